"""The averaged answer of an analysis, and what to say of that choice."""

from evworkbench.analysis import covariates
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.routes import Fit
from evworkbench.analysis.settings import Settings
from evworkbench.averaging.average import Average
from evworkbench.averaging.covariate_average import CovariateAverage
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.thresholds.candidates import CandidateThresholds


def over_thresholds(record: Record, settings: Settings) -> ThresholdAverage:
    if drift := covariates.drift(record, settings):
        return CovariateAverage(drift.with_initial_slope().with_fitted_slope())
    return ThresholdAverage(CandidateThresholds.of(Calendar.of(record, settings.per_year)))


def not_averaged(error: InputError, settings: Settings) -> str:
    """Why a route answers in its place. An average that was asked for by name must not fail."""
    if settings.answer is not None:
        raise error
    return f"The levels are from one classical fit, and not averaged. {error}"


def answer_choice(answer: Average | Fit, settings: Settings) -> Choice:
    if isinstance(answer, ThresholdAverage):
        counts, k = answer.candidates.counts.tolist(), answer.candidates.peaks.k
        peaks = f"peaks, each the most extreme of {2 * k + 1} values in a row" if k else "values"
        if len(answer.models) > len(counts):
            peaks += f"; and the GEV of {answer.models[-1].extremes} years' extremes"
        over = f"{len(counts)} thresholds, beyond which lie {counts[-1]} to"
        over = over if counts[1:] else "one threshold, beyond which lie"
        return Choice(
            "averaged",
            f"Over {over} {counts[0]} {peaks}. The choices below are those of the classical fits, "
            "and do not enter it.",
        )
    if isinstance(answer, Average):
        return Choice("averaged", "Maxima leave no tuning: over the parameters of one GEV.")
    if settings.averaged:
        return Choice("route", "The record is too poor for an average.")
    return Choice("route", "As given." if settings.answer else "A route or its tuning was named.")
