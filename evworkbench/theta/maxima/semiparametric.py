"""The semiparametric maxima estimators of Northrop (2015) and of Berghaus and Bücher (2018)."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.inference.model import SolverOptions
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.record import Data, Record
from evworkbench.record.windows import distinct_runs
from evworkbench.theta.likelihood import ThetaModel, ThetaResults
from evworkbench.theta.maxima.variance import disjoint_variance, sliding_variance
from evworkbench.theta.maxima.whole_blocks import (
    MIN_BLOCKS,
    MIN_COVERAGE,
    MIN_RELATIVE_TIE_BIAS,
    WholeBlocks,
    count_tied_values,
    default_block_size,
)
from evworkbench.theta.uncertainty import clip_theta

OPTIONS = {
    "estimator": ("northrop", "bb", "bb_shifted"),
    "blocks": _checks.BLOCKS,
    "bias": ("full", "simple", "leave_out", "none"),
}
_ZERO_RELATIVE_VARIANCE = 1e-12  # A smaller theta^2 sigma2 is rounding error.
_MAX_STANDARD_ERRORS_ABOVE_ONE = 3


@dataclass(frozen=True, eq=False)
class MaximaEstimate:
    """An estimate of theta from block maxima, with the quantities behind it.

    Attributes
    ----------
    pseudo : ndarray
        The pseudo-observations Y or Z of `SemiparametricMaxima` in time order, with each run of
        equal ones stored once.
    repeats : ndarray
        The length of each of those runs.
    coverage : float
        The fraction of the record's values that lie in a block.
    k : int
        The number of disjoint blocks.
    raw : float
        The estimate 1 / mean(pseudo-observations).
    unclipped : float
        The estimate after the bias reduction and any shift.
    se : float
        The standard error, which is NaN if the variance estimate is not positive.
    tie_bias : float
        Roughly how much ties among the maxima add to the estimate.
    """

    pseudo: np.ndarray
    repeats: np.ndarray
    coverage: float
    k: int
    raw: float
    unclipped: float
    se: float
    tie_bias: float

    @property
    def theta(self) -> float:
        """The estimate, clipped to [0, 1]."""
        return clip_theta(self.unclipped)


def maxima_estimate(
    record: Record,
    b: int,
    estimator: str = "northrop",
    blocks: str = "sliding",
    bias: str = "full",
) -> MaximaEstimate:
    """Compute the estimate of `SemiparametricMaxima`, without building a model.

    It follows equations (1.3) and (1.4) and sections 4 and 5 of Berghaus and Bücher (2018).
    ``b`` is the block size. The class describes the options, and defines F, M, Y, Z and sigma^2.
    """
    whole_blocks = WholeBlocks.of(record, b, sliding=blocks == "sliding")
    values = whole_blocks.values
    k = whole_blocks.count
    northrop = estimator == "northrop"

    # Successive sliding blocks mostly have the same maximum, which is processed only once.
    all_maxima = whole_blocks.maxima()
    n_maxima = all_maxima.size
    run_starts, repeats = distinct_runs(all_maxima)
    maxima = all_maxima[run_starts]
    del all_maxima  # It is as long as the record.

    # To evaluate F at the maxima, only the values above the smallest of them need to be sorted.
    positions = np.flatnonzero(values > maxima.min())
    positions = positions[np.argsort(values[positions])]
    high_values = values[positions]
    n_above = high_values.size - np.searchsorted(high_values, maxima, side="right")
    if bias == "leave_out":
        survival = _survival_without_own_block(n_above, values.size - b, n_maxima)
    else:
        survival = n_above / values.size
    pseudo = -b * np.log1p(-survival) if northrop else b * survival
    raw = n_maxima / float(pseudo @ repeats)

    sigma2 = disjoint_variance(high_values, positions, whole_blocks.starts, b, northrop=northrop)
    if whole_blocks.sliding:
        sigma2 = sliding_variance(sigma2, raw, np.diff(whole_blocks.starts), b)
    if sigma2 * raw**2 <= _ZERO_RELATIVE_VARIANCE:
        sigma2 = math.nan

    shift = 1 / b if estimator == "bb_shifted" else 0
    return MaximaEstimate(
        pseudo=pseudo,
        repeats=repeats,
        coverage=whole_blocks.coverage,
        k=k,
        raw=raw,
        unclipped=raw - shift - _estimated_bias(bias, raw, sigma2, k),
        se=raw**2 * math.sqrt(sigma2 / k),
        tie_bias=_tie_bias(whole_blocks, high_values, maxima, repeats, raw),
    )


def _survival_without_own_block(n_above: np.ndarray, n_outside: int, n_maxima: int) -> np.ndarray:
    """Return 1 - F(M), with F from the ``n_outside`` values that are not in the block of M."""
    smallest_cdf = 1 / (n_outside + n_maxima)  # It replaces 0, which has no logarithm.
    return np.where(n_above < n_outside, n_above / n_outside, 1 - smallest_cdf)


def _estimated_bias(bias: str, theta: float, sigma2: float, k: int) -> float:
    """Return what the option ``bias`` subtracts. Without a variance, "full" acts as "simple"."""
    if bias == "full" and not math.isnan(sigma2):
        return theta / k + theta**3 * sigma2 / k
    if bias in ("full", "simple"):
        return theta / k
    return 0.0


def _tie_bias(
    whole_blocks: WholeBlocks,
    high_values: np.ndarray,
    maxima: np.ndarray,
    repeats: np.ndarray,
    theta: float,
) -> float:
    """Estimate how much ties add to theta.

    F counts a value that is tied with a maximum as below it. Without rounding, half of those values
    would lie above it, and each would add b / n to its pseudo-observation.
    """
    b = whole_blocks.size
    high_values_tied = np.any(high_values[1:] == high_values[:-1])
    # A single value is the maximum of at most b blocks.
    smallest_maximum_tied = repeats[maxima == maxima.min()].sum() > 2 * b
    if not (high_values_tied or smallest_maximum_tied):
        return 0.0
    n_tied = count_tied_values(whole_blocks.values, high_values, maxima)
    mean_tied = (n_tied @ repeats) / repeats.sum()
    unrounded_mean = 1 / theta + (mean_tied / 2) * b / whole_blocks.values.size
    return theta - 1 / unrounded_mean


class SemiparametricMaxima(ThetaModel):
    """The semiparametric maxima model, which estimates theta from block maxima.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    block_size : int, optional
        The number b of values in a block. The default is about sqrt(n).
    estimator : {"northrop", "bb", "bb_shifted"}, default "northrop"
        "northrop" uses Y and "bb" uses Z; see Notes. "bb_shifted" is "bb" minus 1 / b.
    blocks : {"sliding", "disjoint"}, default "sliding"
        Whether the blocks overlap.
    bias : {"full", "simple", "leave_out", "none"}, default "full"
        With k disjoint blocks, "full" subtracts theta / k + theta^3 sigma^2 / k, and "simple"
        subtracts theta / k. "leave_out" leaves each block out of the F for its own maximum.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Raises
    ------
    FitError
        If the record does not hold two whole blocks, or all their maxima are equal.

    See Also
    --------
    choose_block_size : Show the estimate against the block size, and choose one.
    KGaps : Estimate theta from the exceedances of a threshold.

    Notes
    -----
    The maximum M of b values has approximately the distribution F^(b theta). So the
    pseudo-observations of Northrop [1]_ and of Berghaus and Bücher [2]_, ::

        Y = -b log F(M)     and     Z = b (1 - F(M)),

    are approximately exponential with rate theta, and the estimate is the reciprocal of their mean.
    F is the empirical distribution function of the values that the blocks cover. No block spans a
    gap or two stretches.

    ``endog`` holds the Y or Z, scaled by the small factor that makes the bias-reduced estimate the
    maximum of the likelihood. They are dependent, so inference always uses the variance
    theta^4 sigma^2 / k of [2]_, and the likelihood adjusted to it.

    References
    ----------
    .. [1] Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal
       index. Extremes 18, 585-603.
    .. [2] Berghaus, B. and Bücher, A. (2018). Weak convergence of a pseudo maximum likelihood
       estimator for the extremal index. Annals of Statistics 46, 2307-2335.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.SemiparametricMaxima(ev.datasets.newlyn(), block_size=20).fit()
    >>> round(fit.theta, 4), round(fit.se, 4)
    (0.2392, 0.0199)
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
            block_size = default_block_size(record)
        self.block_size = _checks.whole("block_size", block_size, 2)
        self.estimator = _checks.one_of("estimator", estimator, OPTIONS["estimator"])
        self.blocks = _checks.one_of("blocks", blocks, OPTIONS["blocks"])
        self.bias = _checks.one_of("bias", bias, OPTIONS["bias"])

        estimate = maxima_estimate(record, self.block_size, estimator, blocks, bias)
        self._estimate = estimate
        # No scaling can put the maximum of the likelihood at 0.
        self._endog_mean = 1 / estimate.theta if estimate.theta > 0 else 1 / estimate.raw
        scaled_pseudo = estimate.pseudo * (estimate.raw * self._endog_mean)
        super().__init__(np.repeat(scaled_pseudo, estimate.repeats), record)

    def loglike(self, params: ArrayLike) -> float:
        """Return the pseudo-log-likelihood, which treats the blocks as independent.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        float
            The sum of log(theta) - theta Y over the blocks.
        """
        theta = self._theta(params)
        if theta <= 0:
            return -math.inf
        return self.endog.size * (math.log(theta) - theta * self._endog_mean)

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """Return the pseudo-log-likelihood of each block.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (nobs,)
            The terms log(theta) - theta Y.
        """
        theta = self._theta(params)
        log_theta = math.log(theta) if theta > 0 else -math.inf
        return log_theta - theta * self.endog

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """Return the score of each block.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (nobs, 1)
            The terms 1 / theta - Y.
        """
        inverse_theta = self.predict(params)
        return inverse_theta - self.endog[:, None]

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """Return the second derivative of the pseudo-log-likelihood.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (1, 1)
            The Hessian, -nobs / theta^2.
        """
        inverse_theta = self.predict(params)
        return -self.endog.size * inverse_theta[:, None] ** 2

    @entry_point
    def fit(
        self,
        start_params: ArrayLike | None = None,
        *,
        method: str = "newton",
        **solver: Unpack[SolverOptions],
    ) -> "MaximaResults":
        """Estimate theta.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted for compatibility with statsmodels. The estimate has a closed form.
        method : str, default "newton"
            Accepted for compatibility with statsmodels.
        **solver
            The options of statsmodels' solvers, which are accepted likewise.

        Returns
        -------
        MaximaResults
            The fit, with ``theta``, ``se``, ``conf_int()`` and ``summary()``.
        """
        self._ignore_solver(solver, method)
        return MaximaResults(self, self._estimate, self._warnings())

    def _warnings(self) -> list[Diagnostic]:
        """Return the warnings about the record and the estimate."""
        estimate = self._estimate
        warnings = list(self.record.warnings)
        if math.isnan(estimate.se):
            text = (
                "The variance estimate is not positive, so there is no standard error or "
                "interval. This happens when blocks are very short or very few: change "
                "block_size, or use blocks='disjoint'."
            )
            warnings.append(Diagnostic("no_theta_variance", text))
        if estimate.k < MIN_BLOCKS:
            text = (
                f"There are only {estimate.k} disjoint blocks, too few to trust the interval. "
                "Use a smaller block_size."
            )
            warnings.append(Diagnostic("few_theta_blocks", text, blocks=estimate.k))
        if estimate.tie_bias > np.fmax(estimate.se, MIN_RELATIVE_TIE_BIAS * estimate.raw):
            text = (
                f"Ties among the maxima raise theta by about {estimate.tie_bias:.2g}, more than "
                "its standard error. extremal_index(data) allows for ties."
            )
            warnings.append(Diagnostic("ties_bias_theta", text, bias=estimate.tie_bias))

        if self.record.has_gaps and estimate.coverage < MIN_COVERAGE:
            text = (
                f"Gaps leave only {estimate.coverage:.0%} of the values in whole blocks. Use a "
                "smaller block_size, or KGaps."
            )
            warnings.append(Diagnostic("gaps_break_blocks", text, coverage=estimate.coverage))
        largest_plausible = 1 + _MAX_STANDARD_ERRORS_ABOVE_ONE * estimate.se
        if estimate.unclipped <= 0 or estimate.unclipped > largest_plausible:
            text = (
                f"The estimate {estimate.unclipped:.3g} was clipped to {estimate.theta:g}. It lies "
                "so far out that the blocks are too short, or the series is periodic or not "
                "stationary."
            )
            warnings.append(Diagnostic("theta_out_of_range", text, estimate=estimate.unclipped))
        return warnings


class MaximaResults(ThetaResults):
    """A fitted `SemiparametricMaxima` model.

    It has the attributes of statsmodels' results, and also ``theta``, ``se``, ``tuning`` and
    ``warnings``.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.SemiparametricMaxima(ev.datasets.newlyn(), block_size=20).fit()
    >>> fit.conf_int().round(2)
    array([[0.2 , 0.28]])
    >>> round(fit.bias_adjustment, 4)
    0.0033
    """

    _title = "Extremal index: semiparametric maxima"

    def __init__(
        self, model: SemiparametricMaxima, estimate: MaximaEstimate, warnings: list[Diagnostic]
    ) -> None:
        self._estimate = estimate
        super().__init__(
            model,
            estimate.theta,
            cov=np.array([[estimate.se**2]]),
            cov_type="berghaus-buecher",
            warnings=warnings,
            tuning={"block_size": model.block_size, "blocks": model.blocks, "bias": model.bias},
            span=model.block_size,
        )

    @property
    def unclipped_theta(self) -> float:
        """The estimate before it was clipped to [0, 1]."""
        return self._estimate.unclipped

    @property
    def bias_adjustment(self) -> float:
        """The amount that the bias reduction and any shift subtracted from the estimate."""
        return self._estimate.raw - self.unclipped_theta

    def _loglike(self, kind: str) -> Function:
        if self.theta > 0:
            return super()._loglike(kind)
        # No exponential likelihood has its maximum at zero, so a normal one replaces it.
        return lambda params: -0.5 * (params[0] / self.se) ** 2

    def _facts(self) -> dict[str, object]:
        model = self.model
        return model.record.facts | {
            "Estimator": model.estimator,
            "Blocks": f"{self.nobs} {model.blocks}, of {model.block_size} values",
            "Bias reduction": f"{model.bias} ({self.bias_adjustment:.4g} subtracted)",
            "Mean cluster size": self.predict().item(),
        }

    def _reestimate(self, resample: Record) -> np.ndarray:
        model = self.model
        estimate = maxima_estimate(
            resample, model.block_size, model.estimator, model.blocks, model.bias
        )
        return np.array([estimate.theta])
