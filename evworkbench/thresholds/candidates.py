"""Candidate thresholds for the peaks of a record, and the posterior weight of each.

The model of a threshold says that the peaks above it follow a GPD, and that their hazard function
is piecewise constant below it. Every model therefore describes the same peaks, so their marginal
likelihoods can be compared. The weight of a threshold is proportional to

    (number of peaks above it) * (marginal likelihood)^(1/4).

The rule and its constants are this project's own; ``docs/methods/average.md`` describes it.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from evworkbench.errors import FitError
from evworkbench.record.calendar import Calendar
from evworkbench.thresholds.gpd_posteriors import GPDPosteriors, tail_sums
from evworkbench.thresholds.peaks import Peaks

_COUNT_RATIO = 1.25  # Each threshold has this many times the peaks of the next higher one.
_MIN_PEAKS = 15
_MIN_DISTINCT_PEAKS = 5
# No real tail is exactly a GPD, and the hazards of the bins are noisy, so the marginal likelihood
# itself would concentrate the weight too much. It is raised to this power.
_TEMPERING = 0.25
_PEAKS_PER_HAZARD_BIN = 15
_MAX_HAZARD_BINS = 3
# A single fit takes this weighted quantile of the thresholds, if it leaves this many peaks.
_SINGLE_FIT_QUANTILE = 0.75
_SINGLE_FIT_MIN_PEAKS = 30


@dataclass(frozen=True, eq=False)
class CandidateThresholds:
    """The candidate thresholds in ascending order, on the model scale.

    Attributes
    ----------
    peaks : Peaks
        The peaks that all the thresholds share.
    posteriors : GPDPosteriors
        The posterior above each threshold.
    weights : ndarray
        The weight of each threshold. They add up to 1.
    """

    peaks: Peaks
    posteriors: GPDPosteriors
    weights: np.ndarray

    @staticmethod
    def of(calendar: Calendar, k: int | None = None) -> "CandidateThresholds":
        """Find the peaks of a record, with windows of half-width k, and weigh the thresholds."""
        peaks = Peaks.of(calendar, k)
        counts = _candidate_counts(peaks.values)
        values = peaks.values_without_ties
        # Exactly i + 1 peaks lie above midpoints[i].
        midpoints = np.append((values[:-1] + values[1:]) / 2, peaks.threshold)
        posteriors = GPDPosteriors(values, midpoints[counts - 1], counts)

        # The peaks below a threshold are those between it and each lower candidate in turn.
        loglike_below = np.cumsum([0, *loglikes_between_thresholds(values, midpoints, counts)])
        log_marginal_likelihoods = loglike_below + posteriors.log_marginal_likelihoods
        # The prior weight is proportional to the number of peaks, like the precision of a fit.
        weights = special.softmax(_TEMPERING * log_marginal_likelihoods + np.log(counts))
        weights = np.maximum(weights, 1e-200)  # Later steps take their logarithms.
        return CandidateThresholds(peaks, posteriors, weights)

    @property
    def thresholds(self) -> np.ndarray:
        """The thresholds."""
        return self.posteriors.thresholds

    @property
    def counts(self) -> np.ndarray:
        """The number of peaks above each threshold."""
        return self.posteriors.counts

    def single_threshold(self) -> float:
        """Return the one threshold for a classical fit, on the model scale.

        A single fit ignores the uncertainty of its threshold, so it should err on the high side. It
        takes the weighted 75th percentile of the candidates, lowered if needed to keep 30 peaks.
        The threshold lies halfway between two values of the record, which suits rounded data.
        """
        at_quantile = int(np.searchsorted(np.cumsum(self.weights), _SINGLE_FIT_QUANTILE))
        n_with_enough_peaks = int(np.count_nonzero(self.counts >= _SINGLE_FIT_MIN_PEAKS))
        highest_allowed = max(n_with_enough_peaks - 1, 0)
        count = self.counts[min(at_quantile, highest_allowed)]

        lowest_peak = self.peaks.values[count - 1]
        values = self.peaks.calendar.record.values
        lower_values = values[values < lowest_peak]
        if lower_values.size == 0:
            return self.peaks.threshold
        return float((lowest_peak + lower_values.max()) / 2)


def _candidate_counts(peaks: np.ndarray) -> np.ndarray:
    """Return the number of peaks above each candidate threshold, a geometric sequence.

    ``peaks`` has their values in descending order. The counts descend too, from all the peaks.
    """
    first_of_each_value = np.flatnonzero(np.append(True, peaks[1:] != peaks[:-1]))
    if first_of_each_value.size < _MIN_DISTINCT_PEAKS:
        raise FitError(
            f"The record has only {first_of_each_value.size} distinct peaks of separate storms, "
            "too few to fit a tail to. Use a longer or less rounded record."
        )
    # However coarse the rounding, the highest threshold keeps several distinct values.
    fewest = max(_MIN_PEAKS, first_of_each_value[_MIN_DISTINCT_PEAKS - 1] + 1)
    n_steps = max(int(math.log(peaks.size / fewest, _COUNT_RATIO)), 0)
    return (peaks.size / _COUNT_RATIO ** np.arange(n_steps + 1)).astype(int)


def loglikes_between_thresholds(
    values: np.ndarray, midpoints: np.ndarray, counts: np.ndarray
) -> list[float]:
    """Return the log-likelihood of the peaks between each two consecutive thresholds.

    The hazard is constant in each of up to three bins. As in survival analysis, a bin with d peaks
    and total exposure E has the maximised log-likelihood d (log(d / E) - 1). The level takes the
    place of time, so E is the distance that the peaks rise within the bin, summed over the peaks. A
    fitted hazard gains 1/2 by chance alone, which is subtracted.

    Parameters
    ----------
    values : ndarray
        The peaks in descending order.
    midpoints : ndarray
        The level halfway between each peak and the next lower one.
    counts : ndarray
        The number of peaks above each threshold, in descending order.
    """
    # In the interval around peak i, that peak is at risk up to its own value, and the i higher
    # peaks are at risk throughout.
    interval_widths = np.roll(midpoints, 1) - midpoints  # Entry 0 wraps around, but counts 0 times.
    exposures = values - midpoints + np.arange(values.size) * interval_widths
    exposure_from = tail_sums(exposures)

    loglikes = []
    for count_above_lower, count_above_upper in pairwise(counts.tolist()):
        n_between = count_above_lower - count_above_upper
        n_bins = min(max(n_between // _PEAKS_PER_HAZARD_BIN, 1), _MAX_HAZARD_BINS)
        bin_edges = [count_above_upper + n_between * i // n_bins for i in range(n_bins + 1)]
        loglike = 0.0
        for first, stop in pairwise(bin_edges):
            n_peaks = stop - first
            exposure = exposure_from.item(first) - exposure_from.item(stop)
            loglike += n_peaks * (math.log(n_peaks / exposure) - 1) - 0.5
        loglikes.append(loglike)
    return loglikes
