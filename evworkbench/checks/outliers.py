"""Whether a few values lie far beyond the tail that the rest of the record shows.

For each j up to 12, the j largest peaks are tested by their posterior predictive p-value under a
GPD that was fitted with those peaks censored. Censoring keeps outliers from masking themselves, and
averaging over the posterior allows for a heavy tail that a short record cannot rule out.
"""

import math

import numpy as np
from scipy import special

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase, Suspect
from evworkbench.messages import Diagnostic
from evworkbench.record import Exceedances, Record
from evworkbench.thresholds.storms import Storms

_PEAKS_PER_YEAR = 5
_MIN_PEAKS = 100
_MAX_PEAKS = 160
_MIN_DISTINCT_GAPS = 5
# A maximum that occurs more often than this is probably a code for a missing value.
_MAX_TIES_AT_MAXIMUM = 4

_MAX_OUTLIERS = 12
# Near a finite upper end point even a tiny gap is improbable, but it moves no return level. So only
# gaps of over this many median excesses are tested.
_MIN_GAP = 2
# The significance level is smaller for groups of outliers, because eleven sizes are tried.
_ALPHA_ONE = 0.004
_ALPHA_SEVERAL = 0.0003

# The posterior is computed on a grid. No shape on it is 0, where the formulas need a limit.
_SHAPES = np.linspace(-0.9, 1.6, 42)[:, None]
_LOG_PRIOR = -0.5 * ((_SHAPES - 0.1) / 0.5) ** 2  # Normal(0.1, 0.5)
_LOG_SCALE_STEPS = np.linspace(-6, 6, 25)  # in units of 1 / sqrt(n), about a standard error

_ADVICE = (
    "Nothing was dropped, since a real disaster looks the same. Check the source, and set an "
    "error, another unit or a code to NaN (in a file: --missing VALUE)."
)


def check(case: RecordCase) -> Outcome:
    """Test the largest peaks. The statistic is their widest gap, over the median excess."""
    peaks = largest_peaks(case.record, case.per_year)
    gaps = peaks[:-1] - peaks[1:]  # The peaks descend, and the last serves as the threshold.
    if np.count_nonzero(gaps) < _MIN_DISTINCT_GAPS:
        return NOT_APPLICABLE
    if peaks[(gaps.size - 1) // 2] == peaks[-1]:  # most peaks are tied with the threshold
        return NOT_APPLICABLE

    median_peak = (peaks[gaps.size // 2] + peaks[peaks.size // 2]) / 2
    median_excess = median_peak - peaks[-1]
    top_gaps = gaps[: min(_MAX_OUTLIERS, gaps.size // 4)]
    statistic = float(top_gaps.max() / median_excess)
    # Gap j - 1 lies below the j largest peaks.
    group_sizes = np.flatnonzero(top_gaps > _MIN_GAP * median_excess) + 1
    if group_sizes.size == 0:
        return Outcome(statistic)

    pvalues = outlier_pvalues(peaks, group_sizes[-1])[group_sizes - 1]
    significant = pvalues < np.where(group_sizes == 1, _ALPHA_ONE, _ALPHA_SEVERAL)
    if not significant.any():
        return Outcome(statistic, float(pvalues.min()))

    n_outliers = group_sizes[significant][-1]
    pvalue = float(pvalues[significant][-1])
    mask, positions = _locate(case, peaks, n_outliers)
    warning = _warning(case.record, positions, peaks[n_outliers], pvalue)
    return Outcome(statistic, pvalue, warning, suspect=Suspect(mask, _ADVICE))


def largest_peaks(record: Record, per_year: float) -> np.ndarray:
    """Return the largest peaks of separate events, about five a year, in descending order."""
    n_wanted = int(min(max(_PEAKS_PER_YEAR * record.n / per_year, _MIN_PEAKS), _MAX_PEAKS))
    peaks = record.values
    at_maximum = np.flatnonzero(peaks == peaks.max())
    if at_maximum.size > _MAX_TIES_AT_MAXIMUM:  # count it once, or it would be the tail itself
        peaks = np.delete(peaks, at_maximum[1:])

    if per_year > 1 and not record.events:
        # Decluster: take the maxima of ten blocks for each wanted peak, and their local maxima.
        block_size = max(record.n // (10 * n_wanted), 1)
        maxima = np.maximum.reduceat(peaks, np.arange(0, peaks.size, block_size))
        padded = np.concatenate(([-np.inf], maxima, [-np.inf]))
        peaks = maxima[(maxima > padded[:-2]) & (maxima >= padded[2:])]

    # A GPD describes only the upper part: half of the peaks, or up to three quarters of a few.
    n_upper = max(peaks.size // 2, min(3 * peaks.size // 4, 30))
    return np.sort(peaks)[::-1][: min(n_wanted, n_upper)]


def outlier_pvalues(peaks: np.ndarray, max_outliers: int) -> np.ndarray:
    """Return the p-value of the j largest peaks as outliers, for j = 1 to `max_outliers`.

    `peaks` are in descending order, and the last is the threshold. With the excesses
    y[1] >= y[2] >= ... and the GPD's survival function S and density f, the p-value is

        E[(S(y[j]) / S(y[j + 1])) ** j],

    the probability that j values which exceed y[j + 1] all exceed y[j]. The expectation is over the
    posterior whose likelihood is S(y[j + 1]) ** j times the product of f(y[i]) for i > j.
    """
    excesses = peaks[:-1] - peaks[-1]
    # For each shape, the grid of scales is centred on the one that matches the median excess.
    unit_median = special.boxcox(2, _SHAPES)  # (2 ** shape - 1) / shape
    scales = np.exp(_LOG_SCALE_STEPS / math.sqrt(excesses.size)) * np.median(excesses) / unit_median

    # The cumulative hazard -log S(y), by excess, shape and scale. Beyond an upper end point, the
    # floor makes it so large that the posterior weight is zero.
    base = np.maximum(1 + np.multiply.outer(excesses, _SHAPES / scales), 1e-300)
    hazards = np.log(base) / _SHAPES

    pvalues = np.empty(max_outliers)
    for j in range(1, max_outliers + 1):
        uncensored = hazards[j:]
        # log f(y) = -log(scale) - (1 + shape) * hazard
        log_density = -len(uncensored) * np.log(scales) - (1 + _SHAPES) * uncensored.sum(axis=0)
        posterior = special.softmax(log_density - j * hazards[j] + _LOG_PRIOR)
        pvalues[j - 1] = np.sum(posterior * np.exp(j * (hazards[j] - hazards[j - 1])))
    return pvalues


def _locate(case: RecordCase, peaks: np.ndarray, n_outliers: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the suspect values, and the positions of their peaks, largest first."""
    record = case.record
    threshold = peaks[-1]
    largest_regular = peaks[n_outliers]
    exceeding = np.flatnonzero(record.values > threshold)
    storms = Storms.of(record, Exceedances(threshold, exceeding, record.starts))
    one_day = max(round(case.per_year / 365), 1) if case.per_year > 1 else 0
    storm_peaks = storms.peaks(one_day)
    is_outlier = record.values[storm_peaks] > largest_regular

    mask = record.values > largest_regular
    # A wrong unit spoils the rest of its storm too. But more storms than outliers are the repeats
    # of a code, whose neighbours are sound.
    if is_outlier.sum() <= n_outliers:
        mask[exceeding[np.repeat(is_outlier, storms.cluster_sizes(one_day))]] = True

    positions = storm_peaks[is_outlier]
    return mask, positions[np.argsort(-record.values[positions], kind="stable")]


def _warning(
    record: Record, positions: np.ndarray, largest_regular: float, pvalue: float
) -> Diagnostic:
    """Name up to three of the outliers, with their dates."""
    to_data = record.transform.to_data
    values = to_data(record.values[positions])
    text = (
        f"{record.when(positions[0]).capitalize()}, the value {values[0]:g} lies far beyond the "
        f"tail that the rest of the record shows, whose extreme is {to_data(largest_regular):g}."
    )
    if positions.size > 1:
        named = range(1, min(positions.size, 3))
        others = ", ".join(f"{values[i]:g} {record.when(positions[i])}" for i in named)
        if positions.size > 3:
            others += f" and {positions.size - 3} more"
        text += f" The same holds for {others}."
    return Diagnostic("outlier", text, value=float(values[0]), count=positions.size, pvalue=pvalue)
