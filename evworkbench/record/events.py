"""Lists of events, such as storm peaks or losses: telling one from a series, and its length.

Throughout, ``waits`` are the times between successive events. They are in seconds where a list is
told from a series, and in years where its length is judged.
"""

import math
from typing import Literal

import numpy as np
from scipy import special

from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic
from evworkbench.record.event_threshold import has_period_without_small_values
from evworkbench.record.serial import is_ranked, neighbours_are_alike
from evworkbench.record.stamps import YEAR, Stamps
from evworkbench.record.timeline import MAX_ANNUAL_WAIT, by_calendar

# The length of the period of observation of a list of events. It is "auto" if the dates are to
# show whether the data are such a list, and None if they are a series.
Years = float | Literal["auto"] | None

_MIN_DISTINCT_TIMES = 5
# The times of a Poisson process put about a tenth of their waits within 15% of any one length. A
# series has a larger proportion at its step: more than these limits, for each kind of record.
_SAME_STEP_RATIO = 1.3
_MAX_AT_ONE_STEP = 0.2
_MAX_AT_ONE_STEP_IF_SPARSE = 0.5
_MAX_AT_ONE_STEP_IF_SIMULTANEOUS = 0.8
# A given length is questioned if it is outside these multiples of what the dates suggest, and if
# dates so far from it have less than this probability.
_MIN_YEARS_RATIO = 0.5
_MAX_YEARS_RATIO = 1.5
_YEARS_ALPHA = 0.001
# Maxima that fall anywhere in their years miss a wait of one year by 0.33 years on average, and
# events at random times by 0.58 or more.
_MAX_ANNUAL_DEVIATION = 0.42
_MIN_WAITS_FOR_ANNUAL = 15


def asked_years(years: float | None, per_year: float | None) -> Years:
    """Combine a user's two options. Giving ``per_year`` says that the data are a series."""
    if years is not None and per_year is not None:
        raise InputError("Give years for a list of events, or per_year for a series, not both.")
    if years is None and per_year is None:
        return "auto"
    return years


def is_irregular(stamps: Stamps) -> bool:
    """Return whether times in order have no usual step, and are not monthly or annual either."""
    all_waits = np.diff(stamps.seconds)
    waits = np.sort(all_waits[all_waits > 0])
    if waits.size + 1 < _MIN_DISTINCT_TIMES:
        return False
    all_distinct = waits.size == all_waits.size
    if all_distinct and waits[0] == waits[waits.size * 9 // 10]:
        return False  # nine waits in ten are equal, as in most series
    if _has_usual_step(waits, proportion_distinct=waits.size / all_waits.size):
        return False
    if all_distinct and np.median(waits) < MAX_ANNUAL_WAIT:
        return by_calendar(stamps, all_waits) is None
    return True


def _has_usual_step(sorted_waits: np.ndarray, proportion_distinct: float) -> bool:
    """Return whether more of the positive waits have one length than a list of events explains.

    ``proportion_distinct`` is the proportion of all the waits that are positive. The others lie
    between events with the same time stamp.
    """
    window_starts = np.searchsorted(sorted_waits, sorted_waits)
    window_stops = np.searchsorted(sorted_waits, _SAME_STEP_RATIO * sorted_waits, side="right")
    n_similar = window_stops - window_starts
    commonest_wait = sorted_waits[n_similar.argmax()]

    limit = _MAX_AT_ONE_STEP + 1 / math.sqrt(sorted_waits.size)  # allowing for sampling error
    # Wet days come in spells, so many are one day apart, although under a fifth of all days are
    # listed. The waits are capped so that one long gap does not make a series look sparse.
    is_sparse = np.minimum(sorted_waits, 20 * commonest_wait).mean() > 5 * commonest_wait
    if is_sparse:
        limit = max(limit, _MAX_AT_ONE_STEP_IF_SPARSE)
    # A list with several events on many days has an event on most days.
    if proportion_distinct < 0.95:
        limit = _MAX_AT_ONE_STEP_IF_SIMULTANEOUS
    return bool(n_similar.max() / sorted_waits.size > limit)


def estimate_years(stamps: Stamps) -> float:
    """Estimate the length of the period of observation from the times of the events.

    It is the time from the first event to the last, plus the time before the first and after the
    last. An arbitrary moment falls in a wait w with a probability in proportion to w, so those two
    ends together last sum(w^2) / sum(w) on average. This is the inspection paradox of renewal
    theory, and it also holds where events have a season.
    """
    waits = np.diff(stamps.seconds) / YEAR
    ordinary = waits[~_is_gap(waits)]
    return float(waits.sum() + ordinary @ ordinary / ordinary.sum())


def event_warnings(stamps: Stamps | None, values: np.ndarray, years: float) -> list[Diagnostic]:
    """Return the signs that a list does not hold all the separate events of so many years."""
    warnings = _size_warnings(values, is_dated=stamps is not None)
    if stamps is not None and np.unique(stamps.seconds).size >= _MIN_DISTINCT_TIMES:
        warnings += _length_warnings(stamps, years)
        warnings += _annual_maxima_warnings(stamps)
    return warnings


def _size_warnings(values: np.ndarray, *, is_dated: bool) -> list[Diagnostic]:
    """Warn if the sizes of the events depend on their place in the list."""
    if is_ranked(values):
        return []
    # With dates, a change of threshold has been confirmed and dealt with already.
    if not is_dated and has_period_without_small_values(values):
        text = (
            "One part of the list lacks the smaller events that the rest has, so its threshold "
            "may have changed, or the events may not be separate. Give the events their dates, or "
            "keep only those beyond the most extreme threshold that was used."
        )
        return [Diagnostic("uneven_event_sizes", text)]
    if neighbours_are_alike(values):
        text = (
            "Neighbouring events are alike in size, so they may not be separate, or their size "
            "may have a trend. Keep one peak for each storm, or analyse the whole series without "
            "years=."
        )
        return [Diagnostic("dependent_events", text)]
    return []


def _length_warnings(stamps: Stamps, years: float) -> list[Diagnostic]:
    """Warn if the dates contradict the length of the period of observation."""
    waits = np.diff(stamps.seconds) / YEAR
    span = float(waits.sum())
    is_gap = _is_gap(waits)
    if is_gap.any() and years > span:
        longest = int(waits.argmax())
        years_observed = float(years - waits[is_gap].sum())
        text = (
            f"No event is listed from {stamps.label(longest)} to {stamps.label(longest + 1)}, "
            "which is unlikely to be chance. If that time was not observed, pass years= (--years) "
            f"as {years_observed:.3g}."
        )
        return [Diagnostic("gap_in_events", text, years_observed=years_observed)]
    if _is_too_short(years, waits) or _is_too_long(years, stamps):
        text = (
            f"years={years:g} was given, but the events span {span:.3g} years. Check that it is "
            "the length of the period of observation without its gaps, and not a return period."
        )
        return [Diagnostic("years_mismatch", text, years=years, span=span)]
    return []


def _is_too_short(years: float, waits: np.ndarray) -> bool:
    """Return whether the events are too far apart to have been observed in so few years.

    The span of the dates does not decide this, because observation may have had gaps. A gap
    lengthens one wait only, so the median wait, log(2) / rate for a Poisson process, still shows
    the rate.
    """
    years_from_median = waits.size * np.median(waits) / math.log(2)
    if years >= _MIN_YEARS_RATIO * min(years_from_median, waits.sum()):
        return False
    median_if_right = math.log(2) * years / waits.size
    n_longer = np.count_nonzero(waits > median_if_right)
    # The sign test: P(B >= n_longer) for B binomial with probability 1/2.
    pvalue = special.bdtrc(n_longer - 1, waits.size, 0.5)
    return bool(pvalue < _YEARS_ALPHA)


def _is_too_long(years: float, stamps: Stamps) -> bool:
    """Return whether the events crowd into too small a part of so many years.

    The range of n uniform times, as a proportion of the period, is Beta(n - 1, 2).
    """
    if years <= _MAX_YEARS_RATIO * estimate_years(stamps):
        return False
    proportion = np.ptp(stamps.seconds) / YEAR / years
    return bool(special.betainc(stamps.seconds.size - 1, 2, proportion) < _YEARS_ALPHA)


def _annual_maxima_warnings(stamps: Stamps) -> list[Diagnostic]:
    """Warn if the events come once a year, more regularly than chance allows."""
    waits = np.diff(stamps.seconds) / YEAR
    deviation = np.minimum(abs(waits - 1), 1).mean()
    if waits.size < _MIN_WAITS_FOR_ANNUAL or deviation >= _MAX_ANNUAL_DEVIATION:
        return []
    text = (
        "These events come about once a year, like annual maxima, but no start of the year puts "
        "each in a year of its own. If they are annual maxima, pass the values without their "
        "dates (--time none), and per_year=1."
    )
    return [Diagnostic("events_like_annual_maxima", text)]


def _is_gap(waits: np.ndarray) -> np.ndarray:
    """Mark the waits, in years, that are too long for chance.

    The longest of n exponential waits exceeds (log(n) + 6) times their mean with a probability of
    about exp(-6) = 0.0025. A further year is allowed for a season without events.
    """
    return waits > 1 + waits.mean() * (math.log(waits.size) + 6)
