"""Whether a record can give return levels at all, and whether it bears out those it gave."""

import numpy as np

from evworkbench.analysis.settings import Settings
from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.tails.form import extrapolation

_SHORTEST_YEARS = 0.25


def record_doubts(record: Record, settings: Settings) -> list[str]:
    """Why return levels from this record are doubtful. Hopeless ones need a route to be named."""
    per_year = record.per_year(settings.per_year)
    years, doubts = record.n / per_year, []
    if settings.history is not None and (
        settings.covariate or not record.annual or len(record.spans) > 1
    ):
        raise InputError(
            "history is for one series of annual maxima, indexed by date or by 'year', without a "
            "covariate. For anything else, give censored= to GEV."
        )
    hopeless = None
    if years < _SHORTEST_YEARS:
        hopeless = (
            f"The record holds only {years * 365.25:.0f} days of values, which is too short to "
            "say what happens once in years. Use a longer record. Its theta can still be had, "
            "from extremal_index() or `evworkbench theta`."
        )
    elif settings.covariate is None and not record.events and _wanders(record, per_year):
        hopeless = (
            "The series wanders, as prices do, and does not return to a usual range. So it is "
            "not stationary and has no return levels. For prices, analyse their log returns: "
            "log_returns() or --transform losses."
        )
    if hopeless and settings.route is None:
        raise InputError(f"{hopeless} To fit it all the same, name a route (--route).")
    if hopeless:
        doubts.append(hopeless)
    elif years < 0.95:
        doubts.append("The record is shorter than a year, so it has not seen every season.")
    if record.stamps is None and not record.events and 1 < per_year < 12 and per_year % 1:
        doubts.append(
            f"With per_year={per_year:g} the values are taken as a regular series. If they are "
            f"separate events, such as storm peaks, pass years={years:.4g} (--years) instead."
        )
    if covariate := settings.covariate:
        doubts += extrapolation(
            covariate.name, covariate.along(record), settings.at[covariate.name]
        )
    return doubts


def far_doubts(record: Record, settings: Settings) -> list[str]:
    """One, if the longest period is far beyond the record."""
    period, years = settings.periods[-1], record.n / record.per_year(settings.per_year)
    if period <= 10 * years:
        return []
    return [
        f"The {period:g}-year level is extrapolated from {years:.2g} years of values. Its "
        "interval assumes that the fitted tail holds that far, which the record cannot show."
    ]


def disagree(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two levels, each followed by its se, are further apart than either's doubt."""
    return bool(abs(one[0] - other[0]) > 2 * np.fmax(one[1], other[1]))


def _wanders(record: Record, per_year: float) -> bool:
    """Whether changes keep growing with the lag, beyond any season, as a random walk's do."""
    x, year = record.values, round(per_year)
    if year < 12 or record.n < year // 2:
        return False

    def change(lag: int) -> float:
        return float(np.abs(x[lag:] - x[:-lag]).sum()) / (x.size - lag)

    if record.n < 2 * year:  # too short to tell a season from a drift, unless markets set it
        trading = record.timeline is not None and bool(record.timeline.notes)
        return trading and change(record.n // 4) > 4 * change(1)
    lag = max(record.n // 8 // year, 1) * year
    far = change(lag)
    return all(
        far > times * change(near) for times, near in ((3, 1), (1.15, lag // 2), (2, lag // 12))
    )
