"""The stages that follow up a warning by fitting again, to show how much it matters."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from evworkbench.analysis import fitting, screening
from evworkbench.analysis.covariates import with_default_at
from evworkbench.analysis.draft import Draft, Stage, for_each, run_stages
from evworkbench.analysis.settings import Settings
from evworkbench.checks.base import Suspect
from evworkbench.errors import FitError
from evworkbench.record import Record
from evworkbench.record.covariate import TIME

# A non-negative record with at least this coefficient of variation, and this ratio of its mean to
# its median, is taken to have a true zero.
_MIN_VARIATION = 0.25
_MIN_MEAN_OVER_MEDIAN = 1.03


@for_each
def refit_without_suspects(draft: Draft) -> None:
    """Add to each warning about suspect values the longest return level without them."""
    for name, outcome in draft.checks.items():
        if outcome.suspect is not None and outcome.warning is not None:
            effect = _effect_of_removing(draft, outcome.suspect)
            sentences = [outcome.warning, effect, outcome.suspect.advice]
            _reword(draft, name, " ".join(filter(None, sentences)))


@for_each
def refit_with_trend(draft: Draft) -> None:
    """If the record has a trend, analyse its last year with that trend, and quote the result."""
    if draft.checks["trend"].warning is None:
        return
    trend = draft.setup.calendar.trend
    assert trend is not None
    record = draft.input_record
    if record.stamps is None or record.events or draft.settings.history is not None:
        text = (
            f"{trend.description} These levels describe its average, not the present. A trend "
            "(covariate='time') can be fitted only to a dated series or to dated annual maxima, "
            "without a history."
        )
        _reword(draft, "trend", text)
        return
    if draft.settings.method == "lmoments":  # L-moments cannot fit a trend
        return

    today = Draft(record, _settings_for_today(record, draft.settings), draft.source)
    stages = (fitting.fit_answers, fitting.fit_beside_average, screening.check_answers)
    if _succeeds(stages, today):
        draft.today = today
        # A report leads with today's levels, so it must explain any row that they lack.
        draft.notes += [note.as_note("With the trend fitted: ") for note in today.notes]
        _reword(draft, "trend", f"{trend.description} {_compare_with_today(draft, today)}")


def is_milder(levels: pd.DataFrame, reference: pd.DataFrame, tail: str) -> bool:
    """Return whether any return level is less extreme than a reference's, or is missing."""
    difference = levels["level"].reindex(reference.index) - reference["level"]
    as_extreme = difference >= 0 if tail == "upper" else difference <= 0
    return not as_extreme.all()


def _succeeds(stages: Iterable[Stage], refit: Draft) -> bool:
    """Run a refit, and return False if its model cannot be fitted. Any other error is raised."""
    run_stages(stages, [refit])
    if refit.error is None:
        return True
    if isinstance(refit.error, FitError):
        return False
    raise refit.error


def _reword(draft: Draft, check: str, text: str) -> None:
    outcome = draft.checks[check]
    assert outcome.warning is not None
    draft.checks[check] = replace(outcome, warning=outcome.warning.reworded(text))


def _effect_of_removing(draft: Draft, suspect: Suspect) -> str | None:
    """Return a sentence that compares the level with and without some values, if both exist."""
    refit = Draft(draft.input_record.only(~suspect.mask), draft.settings, draft.source)
    if not _succeeds([fitting.fit_answers], refit):
        return None
    them = "it" if suspect.mask.sum() == 1 else "those values"
    return (
        f"Without {them}, the {draft.settings.periods[-1]:g}-year level is "
        f"{_longest_level(refit):.4g}, not {_longest_level(draft):.4g}."
    )


def _longest_level(draft: Draft) -> float:
    settings = draft.settings
    # No interval is needed, and Wald's is the quickest.
    table = draft.estimates.answer.return_levels(
        settings.periods[-1], method="wald", at=settings.at
    )
    return table["level"].item()


def _settings_for_today(record: Record, settings: Settings) -> Settings:
    """Return the settings that fit a trend in time, and give the levels of the last year."""
    with_trend = replace(settings, covariate=TIME, proportional=_has_true_zero(record), bayes=False)
    return with_default_at(with_trend, record)


def _has_true_zero(record: Record) -> bool:
    """Return whether the data are like rain, flows and waves, whose extremes grow by a factor."""
    data = record.transform.to_data(record.values)
    median = record.transform.to_data(record.quantiles(0.5))
    mean = data.mean()
    is_variable = data.std() > _MIN_VARIATION * mean
    is_skewed = mean > _MIN_MEAN_OVER_MEDIAN * median
    return bool(data.min() >= 0 and is_variable and is_skewed)


def _compare_with_today(draft: Draft, today: Draft) -> str:
    settings = today.settings
    period = settings.periods[-1]
    row = today.levels.iloc[-1]
    if is_milder(today.levels, draft.levels, settings.tail):
        role = "and is the safer choice unless the trend is known to last"
    else:
        role = "and describes the past"
    if settings.proportional:
        options = "covariate='time', proportional=True (--covariate time --proportional)"
    else:
        options = "covariate='time' (--covariate time)"
    return (
        f"With that trend fitted, the {period:g}-year level in {settings.at['time']:g} is "
        f"{row['level']:.4g} ({row['lower']:.4g} to {row['upper']:.4g}). The stationary "
        f"{_longest_level(draft):.4g} is the record's average, {role}. To have "
        f"every result for the present, pass {options}."
    )
