"""The Bayesian model average of an analysis, and the description of that choice."""

from evworkbench.analysis.block_route import history_of
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.draft import Estimates
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.setup import Setup
from evworkbench.averaging.average import Average
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.averaging.single_fit import SingleFit
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.errors import FitError
from evworkbench.thresholds.candidates import CandidateThresholds


def fit_average(estimates: Estimates) -> None:
    """Store the model average or, if it cannot be fitted, the error that says why.

    The error is raised instead if the user gave ``answer="averaged"``. With a fixed shape, the
    average is the posterior of the main classical fit, which must exist already.
    """
    setup = estimates.setup
    try:
        if setup.settings.shape is not None:
            fit = estimates.routes[estimates.main_route].fit
            estimates.average = SingleFit(setup.calendar, fit)
        elif setup.is_annual_maxima:
            estimates.average = _average_over_censoring(setup)
        else:
            estimates.average = average_over_thresholds(setup)
    except FitError as error:
        if setup.settings.answer == "averaged":
            raise
        estimates.average_failure = error


def average_over_thresholds(setup: Setup) -> ThresholdAverage:
    """Average the GPD posteriors of the candidate thresholds, with any covariate effect."""
    setup = setup.with_year_start()
    if setup.initial_effect is None:
        return ThresholdAverage(CandidateThresholds.of(setup.calendar))
    return ThresholdAverage.with_covariate(setup.initial_effect)


def _average_over_censoring(setup: Setup) -> MaximaAverage:
    """Average the GEVs of annual maxima with more and more of the least extreme years censored."""
    if setup.initial_effect is not None:  # a history with a covariate was refused in screening
        return MaximaAverage.with_covariate(setup.initial_effect)
    return MaximaAverage(setup.calendar, history=history_of(setup))


def answer_choice(average: Average | None, settings: Settings) -> Choice:
    """Say whether the answer is a model average, and over what or why not.

    The value is "averaged", or "route" for one classical fit. ``settings.answer`` is what the user
    asked for, or None. ``settings.averaged`` says whether an average was to be tried, on request
    or by default.
    """
    not_classical = "The choices below are those of the classical fits, and do not enter it."
    if isinstance(average, ThresholdAverage):
        return Choice("averaged", f"Over {_describe_models(average)}. {not_classical}")
    if isinstance(average, MaximaAverage):
        n_censored = average.models[0].extremes - average.models[-1].extremes
        models = f"GEV fits with up to {n_censored} of the least extreme years censored"
        return Choice("averaged", f"Over {models}. {not_classical}")
    if average is not None:
        return Choice("averaged", "The shape is fixed: over the other parameters of one fit.")
    if settings.averaged:
        return Choice("route", "The model average could not be fitted to this record.")
    if settings.answer is not None:
        return Choice.given("route")
    return Choice("route", "A route or its tuning was named.")


def _describe_models(average: ThresholdAverage) -> str:
    """List the models of an average. Its thresholds come first, from the least extreme up."""
    n_thresholds = average.candidates.weights.size
    most_peaks = average.models[0].extremes  # the number of extremes that a model is fitted to
    fewest_peaks = average.models[n_thresholds - 1].extremes
    if n_thresholds == 1:
        text = f"one threshold, beyond which lie {most_peaks}"
    else:
        text = f"{n_thresholds} thresholds, beyond which lie {fewest_peaks} to {most_peaks}"

    k = average.candidates.peaks.k  # a peak is the most extreme value within k steps either way
    if k == 0:
        text += " values"
    else:
        text += f" peaks, each the most extreme of {2 * k + 1} values in a row"

    if len(average.models) > n_thresholds:
        text += f"; and the GEV of {average.models[-1].extremes} years' extremes"
    return text
