"""The covariate of an analysis: its values along the record, and where levels are given."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.settings import Settings
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.errors import FitError, InputError
from evworkbench.formulas import CLIMATOLOGY, is_climatology
from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.record.transform import Transform
from evworkbench.return_levels.design_life import TRENDING_CORRELATION

# Fewer years than this cannot show whether a covariate has a trend.
_MIN_YEARS = 3
_TREND_SIGNIFICANCE = 0.01


def with_default_at(settings: Settings, record: Record) -> Settings:
    """Fill in ``at``: the covariate's latest value if it has a trend, and else its climatology."""
    if settings.covariate is None or settings.at is not None:
        return settings
    values = settings.covariate.along(record)
    latest = values[-1]
    if record.stamps is not None:  # the last of several columns may end before the others
        latest = values[record.stamps.years.argmax()]
    if settings.covariate.values is None:  # time itself, for which a whole year reads better
        return replace(settings, at=float(np.floor(latest)))
    if _has_trend(values, record, settings.per_year):
        return replace(settings, at=float(latest))
    return replace(settings, at=CLIMATOLOGY)


def _has_trend(values: np.ndarray, record: Record, per_year: float | None) -> bool:
    """Whether the annual means of a covariate are monotone, or strongly correlated with time."""
    if record.stamps is not None:
        years = np.floor(record.stamps.years)
    else:
        years = np.arange(record.n) // max(per_year or 1, 1)
    means = pd.Series(values).groupby(years).mean()
    # Too few years count as a trend, since they are no climatology either.
    if means.size < _MIN_YEARS or means.is_monotonic_increasing or means.is_monotonic_decreasing:
        return True
    correlation = np.corrcoef(means.index, means)[0, 1]
    # Without a trend, the squared correlation of n normal values is Beta(1/2, (n - 2) / 2).
    pvalue = special.betainc((means.size - 2) / 2, 0.5, 1 - correlation**2)
    return bool(abs(correlation) > TRENDING_CORRELATION and pvalue < _TREND_SIGNIFICANCE)


def climatology_notes(settings: Settings) -> list[Diagnostic]:
    """Say that the levels are averaged over the covariate, if they are."""
    if settings.covariate is None or not is_climatology(settings.at):
        return []
    name = settings.covariate.name
    text = (
        f"The levels are averaged over the observed values of {name} (at='climatology'), which is "
        "the default for a covariate without a trend. The parameters are those at its mean. For "
        f"the levels at one value of {name}, give that value as at (--at)."
    )
    return [note("climatology", text, covariate=name)]


def covariate_values(record: Record, settings: Settings) -> np.ndarray | None:
    """Return the value of the covariate for each value of the record, or None without one."""
    if settings.covariate is None:
        return None
    if record.events:
        raise InputError(
            "A covariate or a trend is not fitted to a list of events. Pass each year's maximum, "
            "or the whole series."
        )
    values = settings.covariate.along(record)
    if np.ptp(values) == 0:
        raise FitError(
            f"{settings.covariate.name} is constant along the record, so its effect is unknown."
        )
    return values


def covariate_choice(
    settings: Settings, transform: Transform, effect: CovariateEffect | None
) -> Choice:
    """Say how the extremes follow the covariate.

    `effect` is that of the model average. It is None for a classical fit, whose slope is shown
    among its parameters.
    """
    assert settings.covariate is not None
    name = settings.covariate.name
    is_relative = settings.proportional or transform.bounded
    subject = "Extremes" if transform.bound in (None, 0) else "Distances from the bound"
    verb = "change in proportion" if is_relative else "shift"
    size = "" if effect is None else _size_of_effect(effect, transform)
    if is_climatology(settings.at):
        where = "averaged over its observed values"
    else:
        where = f"at {settings.at[name]:.5g}"
    return Choice(name, f"{subject} {verb} with it{size}. Levels are {where}.")


def _size_of_effect(effect: CovariateEffect, transform: Transform) -> str:
    """Describe the slope in the data's units, or as a percentage if the effect is proportional."""
    if transform.bounded:
        factor = np.exp(-effect.slope)  # the model scale is minus the log of the distance
    elif effect.proportional:
        factor = np.exp(effect.slope)
    else:
        shift = transform.model_to_parameter(effect.slope)
        return f", by {shift:+.3g} a unit (standard error {effect.se:.2g})"
    percent = 100 * (factor - 1)
    percent_se = 100 * factor * effect.se
    return f", by {percent:+.3g}% a unit (standard error {percent_se:.2g})"
