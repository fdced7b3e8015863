"""Estimators from the share of blocks that hold an exceedance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.doubts import few_clusters, merging
from evworkbench.theta.estimate import Found
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.uncertainty import Share, Uncertainty

# With c2 = 0 the variance is least at a threshold that nothing exceeds.
_LEAST_C2 = 0.05


def blocks(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
) -> Found:
    """Blocks with an exceedance, divided by exceedances.

    Long blocks merge clusters and short ones cut them. The default, sqrt(2 / q), makes the two
    errors about equal.
    """
    above = record.exceedances(threshold, quantile)
    whole = WholeBlocks.of(record, block_size, False, round(math.sqrt(2 / above.rate)))
    counts = _counts(whole, above.level)
    share = Share(counts > 0, counts)
    doubts = merging(above, share.value, whole.size / 2, "block_size")
    return _found(record, above, whole, share, doubts)


def log_blocks(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
) -> Found:
    """log(share of quiet blocks) / (b log(1 - q)). By default a block expects one exceedance."""
    above = record.exceedances(threshold, quantile)
    whole = WholeBlocks.of(record, block_size, False, round(1 / above.rate))
    counts, b = _counts(whole, above.level), whole.size
    quiet, q = _quiet_share(counts, b), counts.mean() / b
    divisor = b * math.log1p(-q)
    theta = math.log(quiet) / divisor
    influence = ((counts == 0) / quiet + theta * counts / (1 - q)) / divisor
    se = influence.std(ddof=1) / math.sqrt(counts.size)
    spread = Uncertainty(theta, above.count, whole.count, se)
    return _found(record, above, whole, spread, _doubts_of_saturation(quiet, whole))


def rsf(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    block_size: int | None = None,
    blocks: str = "sliding",
    bias: str = "full",
) -> Found:
    """Robert, Segers and Ferro's -log(share of quiet blocks) / tau, where tau = b q.

    Without a threshold, a pilot at tau = 1 finds the one with the least asymptotic variance.
    """
    sliding = _checks.sliding("blocks", blocks)
    _checks.one_of("bias", bias, ("full", "none"))
    whole = WholeBlocks.of(record, block_size, sliding)
    if threshold is None and quantile is None:
        pilot = _Limit.of(whole, _above_at(record, whole, 1.0).level)
        above = _above_at(record, whole, pilot.best_tau())
    else:
        above = record.exceedances(threshold, quantile)
    limit = _Limit.of(whole, above.level)
    a = limit.theta * limit.tau
    theta = limit.theta / (1 + limit.bias(a) / whole.count) if bias == "full" else limit.theta
    se = theta * math.sqrt(limit.variance(a) / whole.count)
    spread = Uncertainty(theta, above.count, whole.count, se)
    found = _found(record, above, whole, spread, _doubts_of_saturation(math.exp(-a), whole))
    found.tuning.update(blocks=blocks, bias=bias)
    return found


@dataclass(frozen=True)
class _Limit:
    """The raw estimate, and its relative variance and bias, times the number of blocks.

    Those depend on a = theta tau and on c2, the squared coefficient of variation of cluster size.
    """

    theta: float
    tau: float
    c2: float
    sliding: bool

    @staticmethod
    def of(whole: WholeBlocks, level: float) -> "_Limit":
        counts = _counts(whole, level)
        tau = whole.size * np.count_nonzero(whole.values > level) / whole.values.size
        theta = -math.log(_quiet_share(counts, whole.size)) / tau
        return _Limit(theta, tau, max(theta * counts.var() / tau - 1, _LEAST_C2), whole.sliding)

    def variance(self, a: float) -> float:
        rest = math.expm1(a) - a
        return (2 * (rest - a**2 / 2) / a**3 if self.sliding else rest / a**2) + self.c2 / a

    def bias(self, a: float) -> float:
        rise = math.expm1(a)
        return ((rise - a) / a**2 if self.sliding else rise / (2 * a)) + self.c2 / a

    def best_tau(self) -> float:
        best = optimize.minimize_scalar(self.variance, bounds=(0.1, 3), method="bounded")
        return float(best.x) / self.theta


def _above_at(record: Record, whole: WholeBlocks, tau: float) -> Exceedances:
    """The exceedances of the threshold that a block exceeds about tau times."""
    share = max(tau / whole.size, 2 / record.n)
    return record.exceedances(quantile=max(1 - share, 0.5))


def _counts(whole: WholeBlocks, level: float) -> np.ndarray:
    counts = whole.counts(level)
    if not counts.any():
        raise FitError(
            f"No exceedance lies in a whole block of {whole.size} values. Use a smaller "
            "block_size or a less extreme threshold."
        )
    return counts


def _quiet_share(counts: np.ndarray, size: int) -> float:
    if counts.all():
        raise FitError(
            f"Every block of {size} values holds an exceedance, so the blocks say nothing of "
            "theta. Use a smaller block_size or a more extreme threshold."
        )
    return float(np.mean(counts == 0))


def _doubts_of_saturation(quiet: float, whole: WholeBlocks) -> list[str]:
    if quiet * whole.count >= 5:
        return []
    return [
        "Fewer than 5 blocks are without an exceedance, too few to trust the estimate. Use a "
        "smaller block_size or a more extreme threshold."
    ]


def _found(
    record: Record, above: Exceedances, whole: WholeBlocks, spread: Uncertainty, doubts: list[str]
) -> Found:
    tuning: dict[str, object] = {"threshold": record.sign * above.level, "block_size": whole.size}
    doubts = few_clusters(above, spread.value) + whole.doubts(spread.value) + doubts
    return Found(spread, tuning, doubts)
