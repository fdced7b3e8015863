"""The covariate of an analysis: its values along the record, and where levels are given."""

from dataclasses import replace

import numpy as np

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.settings import Settings
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.errors import FitError, InputError
from evworkbench.record import Record
from evworkbench.record.transform import Transform


def with_default_at(settings: Settings, record: Record) -> Settings:
    """Ask for levels at the covariate's latest value in the record, unless ``at`` was given."""
    if settings.covariate is None or settings.at is not None:
        return settings
    values = settings.covariate.along(record)
    latest = values[-1]
    if record.stamps is not None:  # the last of several columns may end before the others
        latest = values[record.stamps.years.argmax()]
    if settings.covariate.values is None:  # time itself, for which a whole year reads better
        latest = np.floor(latest)
    return replace(settings, at=float(latest))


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
    return Choice(name, f"{subject} {verb} with it{size}. Levels are at {settings.at[name]:.5g}.")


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
