"""Lists of events, such as storm peaks or losses: telling one from a series, and its length."""

import math
from typing import Literal

import numpy as np

from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic
from evworkbench.record.stamps import DAY, Stamps
from evworkbench.record.timeline import by_calendar

# The time in which a list of events was gathered; "auto" if the dates may show such a list.
Years = float | Literal["auto"] | None
_YEAR = 365.25 * DAY
_HOW = "pass years= (--years)"


def asked_years(years: float | None, per_year: float | None) -> Years:
    """From a user's two options. To give ``per_year`` is to say that the data are a series."""
    if years is not None and per_year is not None:
        raise InputError("Give years for a list of events, or per_year for a series, not both.")
    return "auto" if years is None and per_year is None else years


def are_events(stamps: Stamps, values: np.ndarray) -> bool:
    """Whether values in time order come at no usual step, and each is a new event."""
    return is_irregular(stamps) and not _linked(values)


def is_irregular(stamps: Stamps) -> bool:
    """Whether times in order have no usual step."""
    steps = np.diff(stamps.seconds)
    waits = np.sort(steps[steps > 0])
    if waits.size < 4:
        return False
    if waits.size == steps.size and waits[0] == waits[waits.size * 9 // 10]:  # a plain series
        return False
    # Waits at random put about a tenth of their number within 15% of any one length.
    alike = np.searchsorted(waits, 1.3 * waits, "right") - np.searchsorted(waits, waits)
    share, usual = alike.max() / waits.size, waits[alike.argmax()]
    several_at_once = waits.size < 0.95 * steps.size
    sparse = np.minimum(waits, 20 * usual).mean() > 5 * usual  # as wet days that come in spells
    if share > (0.8 if several_at_once else max(0.2 + waits.size**-0.5, 0.5 if sparse else 0)):
        return False
    yearly_or_monthly = waits.size == steps.size and by_calendar(stamps, steps) is not None
    return not (yearly_or_monthly and np.median(steps) < 550 * DAY)


def estimate_years(stamps: Stamps) -> float:
    """From the first event to the last, and the waits that those two cut short.

    An arbitrary moment falls in a wait with a chance in proportion to its length. So the time
    unseen at the two ends is on average the mean wait, weighted by length.
    """
    waits = np.diff(stamps.seconds) / _YEAR
    usual = waits[~_holes(waits)]
    return float(waits.sum() + usual @ usual / usual.sum())


def event_warnings(stamps: Stamps | None, values: np.ndarray, years: float) -> list[Diagnostic]:
    """Signs that a list is not that of all the separate events in so many years."""
    doubts = []
    if _linked(values) and not is_ranked(values):
        doubts.append(
            Diagnostic(
                "dependent_events",
                "Neighbouring events are alike in size, so they may not be separate, or their size "
                "drifts. Keep one peak for each storm, or analyse the whole series without years=.",
            )
        )
    if stamps is None or np.unique(stamps.seconds).size < 5:
        return doubts
    waits = np.diff(stamps.seconds) / _YEAR
    holes = _holes(waits)
    if holes.any() and years > waits.sum():
        i = int(waits.argmax())
        doubts.append(
            Diagnostic(
                "gap_in_events",
                f"No event is listed from {stamps.label(i)} to {stamps.label(i + 1)}, which is "
                f"hardly chance. If that time was not watched, {_HOW} as "
                f"{years - waits[holes].sum():.3g}.",
            )
        )
    elif not 0.9 * waits[~holes].sum() < years < 1.5 * estimate_years(stamps):
        doubts.append(
            Diagnostic(
                "years_mismatch",
                f"years={years:g} was given, but the events span {waits.sum():.3g} years. It is "
                "the time that was watched, not a return period. Leave it out to use the dates.",
            )
        )
    # Maxima that fall anywhere in their years miss a wait of one year by 0.33 on average, and
    # events at random by 0.58 or more.
    if waits.size >= 15 and np.mean(np.minimum(abs(waits - 1), 1)) < 0.42:
        doubts.append(
            Diagnostic(
                "events_like_annual_maxima",
                "These events come about once a year, like annual maxima, but no start of the year "
                "puts each in a year of its own. If they are annual maxima, pass the values "
                "without their dates (--time none), and per_year=1.",
            )
        )
    return doubts


def is_ranked(values: np.ndarray) -> bool:
    """Whether a list is in order of size, so that its order says nothing of time."""
    return bool(np.all(np.diff(values) >= 0) or np.all(np.diff(values) <= 0))


def _holes(waits: np.ndarray) -> np.ndarray:
    """Waits too long for chance. Up to a year may be a season without events."""
    return waits > 1 + waits.mean() * (math.log(waits.size) + 6)


def _linked(values: np.ndarray) -> bool:
    """Whether each value resembles the last, as in samples of one continuous process."""
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    ranks -= ranks.mean()
    return bool(ranks[1:] @ ranks[:-1] > max(0.3, 4 / math.sqrt(values.size)) * (ranks @ ranks))
