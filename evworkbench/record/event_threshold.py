"""Detecting a change in the threshold above which events were listed.

An archive often lists only large events in its early years, and smaller ones later. Such a list is
complete only above the highest threshold that was ever used.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.messages import Diagnostic
from evworkbench.record.stamps import YEAR, Stamps
from evworkbench.record.transform import Transform
from evworkbench.record.windows import nearest_higher

THRESHOLD_CHANGE_CODE = "event_threshold_change"

# A bound on the probability that a list in random order is said to have such a period.
_ALPHA = 0.01
# A shorter period without small events may be a season.
_MIN_PERIOD_YEARS = 1.5
# A threshold lies below the smallest of its events by an exponential distance, whose mean is the
# spacing of the smallest events. It is within three spacings with a probability of 0.95.
_MAX_SPACINGS_BELOW_SMALLEST = 3
_N_SPACINGS = 10


class CompleteEvents(NamedTuple):
    """Which events lie above the highest threshold, and the warning that says so."""

    is_kept: np.ndarray
    warning: Diagnostic


def has_period_without_small_values(values: np.ndarray) -> bool:
    """Return whether some run of the values lacks the small ones, beyond what chance explains."""
    return _run_without_small_values(values) is not None


def find_threshold_change(
    stamps: Stamps, values: np.ndarray, transform: Transform
) -> CompleteEvents | None:
    """Return the complete part of a list whose threshold changed, or None if it did not change.

    The values are in time order and on the model scale. The search is repeated on the events that
    remain, since the threshold may have changed several times.
    """
    complete = None
    rows = np.arange(values.size)  # the positions of the events that remain
    while True:
        run = _run_without_small_values(values[rows])
        if run is None or not _has_fewer_events(stamps.seconds[rows], values[rows], run):
            return complete
        period = rows[run]
        threshold = _round_threshold(values[period])
        is_kept = values >= threshold
        # A threshold that drops no further event would be found again on every pass.
        if is_kept.sum() == rows.size:
            return complete
        level = float(transform.to_data(threshold))
        n_dropped = int(np.count_nonzero(~is_kept))
        text = (
            f"The threshold of the list changes: from {stamps.label(period[0])} to "
            f"{stamps.label(period[-1])} only events beyond {level:g} are listed. The whole list "
            f"was taken beyond that threshold, which leaves out {n_dropped:,} of its "
            f"{values.size:,} events."
        )
        warning = Diagnostic(THRESHOLD_CHANGE_CODE, text, threshold=level, dropped=n_dropped)
        complete = CompleteEvents(is_kept, warning)
        rows = np.flatnonzero(is_kept)


def _run_without_small_values(values: np.ndarray) -> slice | None:
    """Return the run that most clearly lacks small values, or None if none is significant.

    Each value is the minimum of a longest run around it. If that run has m values, and r of all n
    values are at least as large as its minimum, then m given places hold only such values with
    the hypergeometric probability::

        p = C(r, m) / C(n, m)

    when the order is random. There are fewer than n^2 runs, which gives a Bonferroni bound.
    """
    n = values.size
    # The run of each value lies strictly between the nearest smaller values on its two sides.
    smaller_before, smaller_after = nearest_higher(-values)
    m = smaller_after - smaller_before - 1
    r = n - np.searchsorted(np.sort(values), values)
    log_p = _log_falling_factorial(r, m) - _log_falling_factorial(n, m)
    best = int(log_p.argmin())
    if log_p[best] > math.log(_ALPHA / n**2):
        return None
    return slice(smaller_before[best] + 1, smaller_after[best])


def _log_falling_factorial(n: np.ndarray | int, m: np.ndarray) -> np.ndarray:
    """Return log(n! / (n - m)!)."""
    return special.gammaln(n + 1) - special.gammaln(n - m + 1)


def _has_fewer_events(seconds: np.ndarray, values: np.ndarray, run: slice) -> bool:
    """Return whether a run lacks small values because they were not listed.

    Its rate of events is then that of the large events elsewhere. If all the values were merely
    larger in that period, as after a change of datum, it is the rate of all the events elsewhere.
    The nearer of the two on a logarithmic scale is chosen.
    """
    years_inside = np.ptp(seconds[run]) / YEAR
    years_outside = np.ptp(seconds) / YEAR - years_inside
    if years_inside < _MIN_PERIOD_YEARS or years_outside <= 0:
        return False
    inside = values[run]
    outside = np.delete(values, run)
    rate_inside = inside.size / years_inside
    rate_of_all = outside.size / years_outside
    rate_of_large = np.count_nonzero(outside >= inside.min()) / years_outside
    return bool(rate_inside < math.sqrt(rate_of_all * rate_of_large))


def _round_threshold(listed: np.ndarray) -> float:
    """Return the roundest number that may have been the threshold of some listed events.

    For example, events that begin 10.02, 10.05, 10.11, ... were probably listed above 10.
    """
    smallest = np.sort(listed)[: _N_SPACINGS + 1]
    margin = _MAX_SPACINGS_BELOW_SMALLEST * np.diff(smallest).mean()
    if margin == 0:
        return float(smallest[0])
    # The finest unit is at most the margin, so it always has a multiple within the margin.
    finest = 10.0 ** math.floor(math.log10(margin))
    for unit in (100 * finest, 50 * finest, 10 * finest, 5 * finest, finest):
        threshold = unit * math.floor(smallest[0] / unit)
        if smallest[0] - threshold <= margin:
            break
    return float(min(threshold, smallest[0]))
