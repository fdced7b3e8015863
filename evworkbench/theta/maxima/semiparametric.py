"""The semiparametric maxima estimators of Northrop and of Berghaus and Buecher."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import FitError
from evworkbench.inference.model import SolverOptions
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import entry_point
from evworkbench.record import Data, Record
from evworkbench.record.windows import distinct_runs, in_disjoint_blocks, sliding_maxima
from evworkbench.theta.likelihood import ThetaModel, ThetaResults
from evworkbench.theta.maxima.variance import disjoint_variance

OPTIONS = {
    "estimator": ("northrop", "bb", "bb_shifted"),
    "blocks": _checks.BLOCKS,
    "bias": ("full", "simple", "leave_out", "none"),
}
_SLIDING_GAIN = 3 - 4 * math.log(2)  # theorem 3.2: theta^2 (sigma2_dj - sigma2_sl)


@dataclass(frozen=True, eq=False)
class MaximaEstimate:
    """Theta from block maxima, with what it was computed from.

    Attributes
    ----------
    pseudo, repeats : the Y_i or Z_i in time order, with equal neighbours stored once.
    used : the number of values in the blocks.
    k : the number of disjoint blocks.
    raw, reduced : theta before and after the bias reduction and shift, neither clipped.
    se : NaN where the variance estimate is not positive.
    tied : about how much ties among the maxima add to theta.
    """

    pseudo: np.ndarray
    repeats: np.ndarray
    used: int
    k: int
    raw: float
    reduced: float
    se: float
    tied: float

    @property
    def theta(self) -> float:
        return min(max(self.reduced, 0.0), 1.0)


def maxima_estimate(
    record: Record,
    b: int,
    estimator: str = "northrop",
    blocks: str = "sliding",
    bias: str = "full",
) -> MaximaEstimate:
    """Equations (1.3) and (1.4) of Berghaus and Buecher, with their sections 4 and 5."""
    values, starts = covered_by_blocks(record, b, blocks == "sliding")
    m, k = values.size, int((np.diff(starts) // b).sum())
    if blocks == "sliding":
        maxima = sliding_maxima(values, starts, b)
    else:
        maxima = values.reshape(k, b).max(axis=1)
    first, repeats = distinct_runs(maxima)
    count, maxima = maxima.size, maxima[first]

    positions = np.flatnonzero(values > maxima.min())
    if not positions.size:
        raise FitError(
            f"Every block of {b} holds the series' most extreme value, so the maxima are all "
            "tied and say nothing of theta. Use a smaller block_size, or less rounded data."
        )
    positions = positions[np.argsort(values[positions])]
    peaks = values[positions]
    above = peaks.size - np.searchsorted(peaks, maxima, side="right")
    survival = above / m
    if bias == "leave_out":
        survival = np.where(above < m - b, above / (m - b), 1 - 1 / (m - b + count))
    pseudo = -b * np.log1p(-survival) if estimator == "northrop" else b * survival
    raw = count / float(pseudo @ repeats)

    sigma2 = disjoint_variance(peaks, positions, starts, b, estimator == "northrop")
    if blocks == "sliding":
        sigma2 = _sliding_variance(sigma2, raw, np.diff(starts), b)
    positive = sigma2 * raw**2 > 1e-12
    reduced = raw - (1 / b if estimator == "bb_shifted" else 0)
    if bias in ("full", "simple"):
        reduced -= raw / k + (raw**3 * sigma2 / k if bias == "full" and positive else 0)
    se = raw**2 * math.sqrt(sigma2 / k) if positive else math.nan
    # F counts a tied value as below the maximum. Unrounded, half of them would lie above it.
    equal = np.zeros(maxima.size)
    if np.any(peaks[1:] == peaks[:-1]) or repeats[above == peaks.size].sum() > 2 * b:
        equal = peaks.size - above - np.searchsorted(peaks, maxima) - 1.0
        equal[above == peaks.size] = np.count_nonzero(values == maxima.min()) - 1
    tied = raw - 1 / (1 / raw + b * (equal @ repeats) / (2 * m * count))
    return MaximaEstimate(pseudo, repeats, m, k, raw, reduced, se, tied)


def _sliding_variance(disjoint: float, theta: float, lengths: np.ndarray, b: int) -> float:
    """sigma2_sl from sigma2_dj, for segments of the given lengths."""
    if lengths.size == 1:
        return disjoint - _SLIDING_GAIN / theta**2
    # sigma2_dj is 1 / theta^2, the variance of one exponential Y, plus a part due to estimating F.
    # Windows h blocks apart have correlation (1 - h) / (1 + h), which is integrated over each
    # segment. For one long segment this tends to the line above.
    width = (lengths - b + 1) / b
    h = np.minimum(width, 1)
    pairs = 2 * (width * (2 * np.log1p(h) - h) - 2 * (h - np.log1p(h)) + h**2 / 2)
    windows = pairs.sum() / width.sum() ** 2 / theta**2
    return float((lengths // b).sum() * (windows + (disjoint - 1 / theta**2) * b / lengths.sum()))


def covered_by_blocks(record: Record, b: int, sliding: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values that blocks cover, and their segments."""
    lengths = np.diff(record.starts)
    if (lengths // b).sum() < 2:
        room = f"{record.n} values"
        if lengths.size > 1:
            room += f", cut by gaps into segments of at most {lengths.max()}"
        raise FitError(
            f"block_size={b} is too long for the data ({room}): at least two whole blocks are "
            "needed. Use a smaller block_size."
        )
    kept = np.where(lengths >= b, lengths, 0) if sliding else lengths // b * b
    if kept.sum() == record.n:
        return record.values, record.starts
    mask = np.repeat(kept > 0, lengths) if sliding else in_disjoint_blocks(record.starts, b)
    return record.values[mask], np.concatenate(([0], np.cumsum(kept[kept > 0])))


class SemiparametricMaxima(ThetaModel):
    """Theta from block maxima, by an exponential pseudo-likelihood.

    If a block maximum M has the distribution F^(b theta), then Y = -b log F(M) is exponential
    with rate theta, and Z = b (1 - F(M)) nearly so. F is the empirical distribution.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    block_size : b. The default is about sqrt(n); ``choose_block_size`` chooses with more care.
    estimator : {"northrop", "bb", "bb_shifted"}
        Uses Y, uses Z, or uses Z and subtracts 1 / b.
    blocks : {"sliding", "disjoint"}
    bias : {"full", "simple", "leave_out", "none"}
        Subtracts theta / k + theta^3 sigma^2 / k, subtracts theta / k, leaves each block out of
        its own F, or does nothing. k is the number of disjoint blocks.
    tail : {"upper", "lower"}

    See Also
    --------
    extremal_index, KGaps

    Notes
    -----
    ``endog`` holds the Y or Z, scaled by the small factor that makes the bias-reduced estimate
    the maximum of the likelihood. They are dependent, so inference always uses Berghaus and
    Buecher's variance and the likelihood adjusted to it.

    No block spans a gap or two stretches, and F is that of the values the blocks cover.

    References
    ----------
    Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
    Extremes 18, 585-603.

    Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood
    estimator for the extremal index. Annals of Statistics 46, 2307-2335.
    """

    def __init__(
        self,
        data: Data,
        block_size: int | None = None,
        *,
        estimator: str = "northrop",
        blocks: str = "sliding",
        bias: str = "full",
        tail: str = "upper",
    ) -> None:
        record = Record.of(data, tail)
        if block_size is None:
            block_size = max(math.isqrt(record.n), 2)
        self.block_size = _checks.whole("block_size", block_size, 2)
        self.estimator = _checks.one_of("estimator", estimator, OPTIONS["estimator"])
        self.blocks = _checks.one_of("blocks", blocks, OPTIONS["blocks"])
        self.bias = _checks.one_of("bias", bias, OPTIONS["bias"])
        self._estimate = found = maxima_estimate(record, self.block_size, estimator, blocks, bias)
        self._mean = 1 / (found.theta or found.raw)
        pseudo = np.repeat(found.pseudo * (found.raw * self._mean), found.repeats)
        super().__init__(pseudo, record)

    def loglike(self, params: ArrayLike) -> float:
        """The pseudo-log-likelihood."""
        theta = self._vector(params)[0]
        if theta <= 0:
            return -math.inf
        return self.endog.size * (math.log(theta) - theta * self._mean)

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """log theta - theta Y for each block."""
        theta = self._vector(params)[0]
        return (math.log(theta) if theta > 0 else -math.inf) - theta * self.endog

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """1 / theta - Y for each block, as a column."""
        return self.predict(params) - self.endog[:, None]

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """The second derivative of the pseudo-log-likelihood."""
        return -self.endog.size * self.predict(params)[:, None] ** 2

    @entry_point
    def fit(
        self,
        start_params: ArrayLike | None = None,
        *,
        method: str = "newton",
        **solver: Unpack[SolverOptions],
    ) -> "MaximaResults":
        """Estimate theta. It has a closed form, so statsmodels' solver options change nothing."""
        self._ignore_solver(solver, method)
        return MaximaResults(self, self._estimate, self._doubts())

    def _doubts(self) -> list[str]:
        found, doubts = self._estimate, self._record.warnings
        if math.isnan(found.se):
            doubts.append(
                "The variance estimate is not positive, so there is no standard error or "
                "interval. This happens when blocks are very short or very few: change "
                "block_size, or use blocks='disjoint'."
            )
        if found.k < 10:
            doubts.append(
                f"There are only {found.k} disjoint blocks, too few to trust the interval. "
                "Use a smaller block_size."
            )
        if found.tied > np.fmax(found.se, 0.02 * found.raw):
            doubts.append(
                f"Ties among the maxima raise theta by about {found.tied:.2g}, more than its "
                "standard error. extremal_index(data) allows for ties."
            )
        if found.used < 0.7 * self._record.n and self._record.starts.size > 2:
            doubts.append(
                f"Gaps leave only {found.used / self._record.n:.0%} of the values in whole "
                "blocks. Use a smaller block_size, or KGaps."
            )
        if found.reduced <= 0 or found.reduced > 1 + 3 * found.se:
            doubts.append(
                f"The estimate {found.reduced:.3g} was clipped to {found.theta:g}. It lies so far "
                "out that the blocks are too short, or the series is periodic or not stationary."
            )
        return doubts


class MaximaResults(ThetaResults):
    """A fitted ``SemiparametricMaxima``."""

    _title = "Extremal index: semiparametric maxima"

    def __init__(
        self, model: SemiparametricMaxima, found: MaximaEstimate, doubts: list[str]
    ) -> None:
        self._estimate, cov = found, np.array([[found.se**2]])
        super().__init__(model, found.theta, cov, "berghaus-buecher", doubts, model.block_size)

    @property
    def unclipped_theta(self) -> float:
        """The estimate before it was clipped to [0, 1]."""
        return self._estimate.reduced

    @property
    def bias_adjustment(self) -> float:
        """What the bias reduction and the shift subtracted."""
        return self._estimate.raw - self.unclipped_theta

    def _loglike(self, kind: str) -> Function:
        if self.theta > 0:
            return super()._loglike(kind)
        # No exponential likelihood has its maximum at zero, so a normal one stands in.
        return lambda params: -0.5 * (params[0] / self.se) ** 2

    def _facts(self) -> dict[str, object]:
        model = self.model
        return model.record.facts | {
            "Estimator": model.estimator,
            "Blocks": f"{self.nobs} {model.blocks}, of {model.block_size} values",
            "Bias reduction": f"{model.bias} ({self.bias_adjustment:.4g} subtracted)",
            "Mean cluster size": float(self.predict()[0]),
        }

    def _reestimate(self, resample: Record) -> np.ndarray:
        model = self.model
        options = model.block_size, model.estimator, model.blocks, model.bias
        return np.array([maxima_estimate(resample, *options).theta])
