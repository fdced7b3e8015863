"""Estimators from the fraction of blocks that contain an exceedance.

N values, a fraction q of the record, exceed the threshold. The record holds k disjoint blocks of b
values. P is the fraction of the blocks that are quiet, which means that they contain no exceedance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.record import Exceedances, Record
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.reliability import few_clusters_warnings, merged_clusters_warnings
from evworkbench.theta.uncertainty import Estimate, RatioEstimate

_MIN_QUIET_BLOCKS = 5
# If cluster sizes did not vary, the variance would be least at a threshold that nothing exceeds.
_MIN_SQUARED_CV = 0.05
# The range of the mean number of clusters in a block over which the variance is minimised.
_CLUSTERS_PER_BLOCK_RANGE = (0.1, 3)


def blocks(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
) -> EstimatorOutput:
    """Estimate theta by the blocks estimator (Smith and Weissman 1994).

    The exceedances in one disjoint block count as one cluster::

        theta = (number of blocks with an exceedance) / N

    Long blocks merge clusters and short ones split them. The default size, sqrt(2 / q), makes the
    two errors about equal.
    """
    exceedances = record.exceedances(threshold, quantile)
    default_size = round(math.sqrt(2 / exceedances.rate))
    whole_blocks = WholeBlocks.of(record, block_size, sliding=False, default_size=default_size)
    counts = _exceedance_counts(whole_blocks, exceedances.level)
    estimate = RatioEstimate(counted=counts > 0, sizes=counts)

    # On average, half of a block remains after a cluster begins.
    merging_distance = whole_blocks.size / 2
    warnings = [
        *_common_warnings(exceedances, whole_blocks, estimate.value),
        *merged_clusters_warnings(exceedances, estimate.value, merging_distance, "block_size"),
    ]
    return EstimatorOutput(estimate, _tuning(record, exceedances, whole_blocks), warnings)


def log_blocks(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
) -> EstimatorOutput:
    """Estimate theta by the logarithmic blocks estimator (Smith and Weissman 1994).

    A block is quiet with probability (1 - q)^(b theta), so::

        theta = log(P) / (b log(1 - q))

    The default size, 1 / q, gives a block one exceedance on average. The standard error is that
    of the delta method, with the disjoint blocks taken to be independent.
    """
    exceedances = record.exceedances(threshold, quantile)
    default_size = round(1 / exceedances.rate)
    whole_blocks = WholeBlocks.of(record, block_size, sliding=False, default_size=default_size)
    counts = _exceedance_counts(whole_blocks, exceedances.level)
    quiet_fraction = _quiet_fraction(counts, whole_blocks.size)
    rate = counts.mean() / whole_blocks.size
    denominator = whole_blocks.size * math.log1p(-rate)
    theta = math.log(quiet_fraction) / denominator

    # Each block acts on theta through P and through q.
    influence = ((counts == 0) / quiet_fraction + theta * counts / (1 - rate)) / denominator
    se = influence.std(ddof=1) / math.sqrt(counts.size)
    estimate = Estimate(
        theta, sample_se=se, n_trials=exceedances.count, n_independent=whole_blocks.count
    )
    warnings = [
        *_common_warnings(exceedances, whole_blocks, theta),
        *_few_quiet_blocks_warnings(quiet_fraction, whole_blocks),
    ]
    return EstimatorOutput(estimate, _tuning(record, exceedances, whole_blocks), warnings)


def rsf(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
    blocks: str = "sliding",
    bias: str = "full",
) -> EstimatorOutput:
    """Estimate theta by the estimator of Robert, Segers and Ferro (2009).

    With tau = b q, the mean number of exceedances in a block::

        theta = -log(P) / tau

    ``bias="full"`` divides out the asymptotic bias. If no threshold is given, a pilot estimate at
    tau = 1 selects the one with the least asymptotic variance.
    """
    sliding = _checks.sliding("blocks", blocks)
    _checks.one_of("bias", bias, ("full", "none"))
    whole_blocks = WholeBlocks.of(record, block_size, sliding=sliding)
    if threshold is None and quantile is None:
        exceedances = _exceedances_of_least_variance(record, whole_blocks)
    else:
        exceedances = record.exceedances(threshold, quantile)

    raw = _RawRSF.of(whole_blocks, exceedances.level)
    clusters_per_block = raw.theta * raw.tau
    theta = raw.theta
    if bias == "full":
        theta /= 1 + raw.scaled_bias(clusters_per_block) / whole_blocks.count
    se = theta * math.sqrt(raw.scaled_variance(clusters_per_block) / whole_blocks.count)
    estimate = Estimate(
        theta, sample_se=se, n_trials=exceedances.count, n_independent=whole_blocks.count
    )

    tuning = _tuning(record, exceedances, whole_blocks) | {"blocks": blocks, "bias": bias}
    warnings = [
        *_common_warnings(exceedances, whole_blocks, theta),
        *_few_quiet_blocks_warnings(math.exp(-clusters_per_block), whole_blocks),
    ]
    return EstimatorOutput(estimate, tuning, warnings)


@dataclass(frozen=True)
class _RawRSF:
    """The estimate of `rsf` before bias reduction, with its asymptotic variance and bias.

    Both depend on a = theta tau, the mean number of clusters in a block. The formulas were checked
    by simulation, and not against the original article.

    Attributes
    ----------
    theta : float
        The estimate -log(P) / tau.
    tau : float
        The mean number of exceedances in a block.
    squared_cv : float
        c^2, the squared coefficient of variation of the cluster size.
    sliding : bool
        Whether the blocks overlap.
    """

    theta: float
    tau: float
    squared_cv: float
    sliding: bool

    @staticmethod
    def of(whole_blocks: WholeBlocks, level: float) -> "_RawRSF":
        """Estimate theta and c^2 at a threshold on the model scale."""
        counts = _exceedance_counts(whole_blocks, level)
        n_exceedances = np.count_nonzero(whole_blocks.values > level)
        tau = whole_blocks.size * n_exceedances / whole_blocks.values.size
        theta = -math.log(_quiet_fraction(counts, whole_blocks.size)) / tau
        # A block's count is compound Poisson, with the variance tau (1 + c^2) / theta.
        squared_cv = max(theta * counts.var() / tau - 1, _MIN_SQUARED_CV)
        return _RawRSF(theta, tau, squared_cv, sliding=whole_blocks.sliding)

    def scaled_variance(self, a: float) -> float:
        """Return k var(theta) / theta^2, for a clusters in a block.

        ::

            sliding:   2 (exp(a) - 1 - a - a^2 / 2) / a^3 + c^2 / a
            disjoint:  (exp(a) - 1 - a) / a^2 + c^2 / a
        """
        remainder = math.expm1(a) - a
        if self.sliding:
            return 2 * (remainder - a**2 / 2) / a**3 + self.squared_cv / a
        return remainder / a**2 + self.squared_cv / a

    def scaled_bias(self, a: float) -> float:
        """Return k bias(theta) / theta, for a clusters in a block.

        ::

            sliding:   (exp(a) - 1 - a) / a^2 + c^2 / a
            disjoint:  (exp(a) - 1) / (2 a) + c^2 / a
        """
        if self.sliding:
            return (math.expm1(a) - a) / a**2 + self.squared_cv / a
        return math.expm1(a) / (2 * a) + self.squared_cv / a


def _exceedances_of_least_variance(record: Record, whole_blocks: WholeBlocks) -> Exceedances:
    """Return the exceedances of the threshold that minimises the asymptotic variance of `rsf`."""
    pilot_level = _exceedances_at_tau(record, whole_blocks.size, tau=1.0).level
    pilot = _RawRSF.of(whole_blocks, pilot_level)
    optimum = optimize.minimize_scalar(
        pilot.scaled_variance, bounds=_CLUSTERS_PER_BLOCK_RANGE, method="bounded"
    )
    return _exceedances_at_tau(record, whole_blocks.size, tau=float(optimum.x) / pilot.theta)


def _exceedances_at_tau(record: Record, block_size: int, tau: float) -> Exceedances:
    """Return the exceedances of the threshold that a block exceeds tau times on average.

    The threshold is moved if necessary, so that at least two values exceed it and at most half.
    """
    rate = max(tau / block_size, 2 / record.n)
    return record.exceedances(quantile=max(1 - rate, 0.5))


def _exceedance_counts(whole_blocks: WholeBlocks, level: float) -> np.ndarray:
    """Return the number of exceedances in each block, or raise FitError if all are zero."""
    counts = whole_blocks.exceedance_counts(level)
    if not counts.any():
        raise FitError(
            f"No exceedance lies in a whole block of {whole_blocks.size} values. Use a smaller "
            "block_size or a less extreme threshold."
        )
    return counts


def _quiet_fraction(counts: np.ndarray, block_size: int) -> float:
    """Return P, or raise FitError if it is zero and so has no logarithm."""
    if counts.all():
        raise FitError(
            f"Every block of {block_size} values contains an exceedance, so the blocks give no "
            "information on theta. Use a smaller block_size or a more extreme threshold."
        )
    return float(np.mean(counts == 0))


def _tuning(
    record: Record, exceedances: Exceedances, whole_blocks: WholeBlocks
) -> dict[str, object]:
    """Return the threshold and the block size that were used."""
    return {
        "threshold": record.transform.model_to_parameter(exceedances.level),
        "block_size": whole_blocks.size,
    }


def _common_warnings(
    exceedances: Exceedances, whole_blocks: WholeBlocks, theta: float
) -> list[Diagnostic]:
    """Return the warnings about the threshold and the block size."""
    return [*few_clusters_warnings(exceedances, theta), *whole_blocks.size_warnings(theta)]


def _few_quiet_blocks_warnings(
    quiet_fraction: float, whole_blocks: WholeBlocks
) -> list[Diagnostic]:
    """Warn if log(P) rests on very few quiet blocks."""
    if quiet_fraction * whole_blocks.count >= _MIN_QUIET_BLOCKS:
        return []
    warning = Diagnostic(
        "few_quiet_blocks",
        f"Fewer than {_MIN_QUIET_BLOCKS} blocks are without an exceedance, too few to trust the "
        "estimate. Use a smaller block_size or a more extreme threshold.",
    )
    return [warning]
