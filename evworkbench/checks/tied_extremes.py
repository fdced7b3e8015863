"""Whether several events share the record's extreme, as they do when a gauge is capped.

Rounding makes ties too. If the values are rounded to the step w, and the tail is locally
exponential with the scale s, the m largest are all equal with a probability of at most

    (1 - exp(-w / s)) ** (m - 1).
"""

import math

import numpy as np

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase
from evworkbench.checks.outliers import largest_peaks
from evworkbench.messages import Diagnostic
from evworkbench.tails.extremes import rounding_step

_MIN_TIES = 3
_ALPHA = 0.001
_WEEKS_PER_YEAR = 52  # ties within a week of each other are one event with a flat top
# The scale is estimated from at least so many of the peaks below the ties.
_PEAKS_FOR_SCALE = 10
# In a tail with an end point the scale shrinks towards the top, so the estimate is reduced.
_SCALE_FACTOR = 0.5


def check(case: RecordCase) -> Outcome:
    """Test the ties at the extreme. The statistic is the number of separate events that tie."""
    record = case.record
    top = record.values.max()
    extreme = float(record.transform.to_data(top))
    if extreme == case.bound:
        return NOT_APPLICABLE
    n_tied = _count_events(case, np.flatnonzero(record.values == top))
    if n_tied < _MIN_TIES:
        return Outcome(n_tied)

    peaks = largest_peaks(record, case.per_year)
    lower_peaks = peaks[peaks < top][: max(n_tied, _PEAKS_FOR_SCALE)]
    if lower_peaks.size == 0:
        return Outcome(n_tied)
    # In an exponential tail, the level that m + k peaks exceed lies s log((m + k) / m) below the
    # level that m exceed.
    scale = _SCALE_FACTOR * (top - lower_peaks[-1]) / math.log1p(lower_peaks.size / n_tied)
    pvalue = (-math.expm1(-_resolution(peaks) / scale)) ** (n_tied - 1)
    if pvalue >= _ALPHA:
        return Outcome(n_tied, pvalue)

    text = (
        f"{n_tied} separate events share the record's extreme, {extreme:g}, which rounding does "
        "not explain. If that is the limit of the gauge, the true values were more extreme and the "
        "levels are too mild: fit them as censored, with GEV(censored=). If it is a physical "
        f"limit, pass bound={extreme:g}, and if it is a code, set it to NaN."
    )
    warning = Diagnostic("tied_extremes", text, value=extreme, count=n_tied, pvalue=pvalue)
    return Outcome(n_tied, pvalue, warning)


def _count_events(case: RecordCase, positions: np.ndarray) -> int:
    """Count the separate events among the values at some positions."""
    if case.record.events or case.per_year <= 1:
        return positions.size
    separation = max(case.per_year / _WEEKS_PER_YEAR, 1)
    return 1 + int(np.count_nonzero(np.diff(positions) > separation))


def _resolution(peaks: np.ndarray) -> float:
    """Return the step that the peaks are rounded to, or else the least gap between two of them."""
    lower_peaks = peaks[peaks < peaks.max()]
    return max(rounding_step(lower_peaks), np.diff(np.unique(peaks)).min())
