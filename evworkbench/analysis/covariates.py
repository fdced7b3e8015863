"""The covariate of an analysis: from what the user gave to a drift along the record."""

from dataclasses import replace

import numpy as np

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.settings import Settings
from evworkbench.averaging.covariate_average import CovariateAverage
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.covariate import TIME


def at_the_end(settings: Settings, record: Record) -> Settings:
    """With the levels asked for at the covariate's latest value, unless the user said where."""
    if settings.covariate is None or settings.at is not None:
        return settings
    values = settings.covariate.along(record)
    latest = values[-1 if record.stamps is None else record.stamps.years.argmax()]
    return replace(
        settings, at=float(np.floor(latest) if settings.covariate.values is None else latest)
    )


def drift(record: Record, settings: Settings) -> CovariateEffect | None:
    """The drift that the settings ask for, without its slope."""
    if (covariate := settings.covariate) is None:
        return None
    if record.events:
        raise InputError(
            "A covariate or a trend is not fitted to a list of events. Pass each year's maximum, "
            "or the whole series."
        )
    values = covariate.along(record)
    if np.ptp(values) == 0:
        raise InputError(
            f"{covariate.name} is constant along the record, so its effect is unknown."
        )
    # Within a bound the logs are fitted, and a shift of those is a change in proportion.
    proportional = settings.proportional and not record.bound
    return CovariateEffect(
        Calendar.of(record, settings.per_year), covariate.name, values, proportional
    )


def choice(record: Record, settings: Settings, answer: object) -> dict[str, Choice]:
    """How the extremes follow it. The classical fits show their slopes among their parameters."""
    if settings.covariate is None or settings.at is None:
        return {}
    scaled, name, size = settings.proportional or record.bound, settings.covariate.name, ""
    if isinstance(answer, CovariateAverage):
        slope, se = record.sign * answer.effect.slope, answer.effect.se
        if scaled:
            factor = np.exp(-answer.effect.slope if record.bound else answer.effect.slope)
            slope, se = 100 * (factor - 1), 100 * factor * se
        size = f", by {slope:+.3g}{'%' if scaled else ''} a unit (standard error {se:.2g})"
    how = "change in proportion" if scaled else "shift"
    what = "Distances from the bound" if record.bound and record.bound.value else "Extremes"
    reason = f"{what} {how} with it{size}. Levels are at {settings.at[name]:.5g}."
    return {"covariate": Choice(name, reason)}


def of_today(record: Record, settings: Settings) -> Settings:
    """Those that fit a trend in time, and give the levels of the record's last year."""
    # Rain, flows and waves are skewed away from a true zero, and their extremes grow by a factor.
    size = record.sign * record.values
    skewed = (
        size.min() >= 0 and size.std() > size.mean() / 4 and size.mean() > 1.03 * np.median(size)
    )
    trend = replace(settings, covariate=TIME, proportional=bool(skewed), bayes=False)
    return at_the_end(trend, record)
