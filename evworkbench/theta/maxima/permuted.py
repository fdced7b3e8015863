"""Estimators that compare the GEV of the block maxima with that of the permuted series.

Permutation removes the dependence. If the block maxima of the permuted series have the distribution
G, those of the series itself have the distribution G^theta (Ferreira 2018, section 1).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, special

from evworkbench._types import Seed
from evworkbench.errors import FitError
from evworkbench.record import Record
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.maxima.ranks import bootstrapped_output
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.uncertainty import DEFAULT_SEED, integer_seed

_REPLICATES = 100  # fewer than for other estimators, because each one fits GEVs
# The range of log(theta) that is searched. An estimate within the margin of an end is refused.
_MIN_LOG_THETA = -8.0
_MAX_LOG_THETA = 2.0
_MARGIN = 0.01

# A function of the maxima of the series and of its permutation that returns log(theta).
_LogThetaEstimator = Callable[[np.ndarray, np.ndarray], float]


def gomes(
    record: Record,
    *,
    block_size: int | None = None,
    replicates: int = _REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the estimator of Gomes (1993), from two separate GEV fits.

    With the location m and the scale s of the series (1) and of its permutation (0)::

        theta = (s1 / s0)^((m0 - m1) / (s0 - s1))
    """
    return _output(_gomes_log_theta, record, block_size, replicates, seed)


def ancona_tawn(
    record: Record,
    *,
    block_size: int | None = None,
    replicates: int = _REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the estimator of Ancona-Navarrete and Tawn (2000).

    G and G^theta are fitted jointly to the two sets of maxima, by maximum likelihood.
    """
    return _output(_ancona_tawn_log_theta, record, block_size, replicates, seed)


def _output(
    estimator: _LogThetaEstimator,
    record: Record,
    block_size: int | None,
    replicates: int,
    seed: Seed,
) -> EstimatorOutput:
    """Apply an estimator to disjoint blocks, with one seed for permutation and bootstrap."""
    whole_blocks = WholeBlocks.of(record, block_size, sliding=False)
    seed = integer_seed(seed)
    statistic = partial(_theta, estimator=estimator, seed=seed)
    return bootstrapped_output(statistic, record, whole_blocks, {"seed": seed}, replicates, seed)


def _theta(whole_blocks: WholeBlocks, *, estimator: _LogThetaEstimator, seed: int) -> float:
    """Permute the values, and compute the point estimate."""
    permuted_values = np.random.default_rng(seed).permutation(whole_blocks.values)
    maxima = whole_blocks.maxima()
    permuted_maxima = replace(whole_blocks, values=permuted_values).maxima()
    try:
        log_theta = estimator(maxima, permuted_maxima)
    except FitError as error:
        raise FitError(
            f"No GEV fits the {maxima.size} block maxima; try another block_size. {error}"
        ) from None
    if not _MIN_LOG_THETA + _MARGIN < log_theta < _MAX_LOG_THETA - _MARGIN:
        raise FitError(
            "The GEVs of the block maxima and of the permuted series differ too much to give "
            "theta. Check that the series is stationary, or change block_size."
        )
    return math.exp(log_theta)


def _gomes_log_theta(maxima: np.ndarray, permuted_maxima: np.ndarray) -> float:
    """Return (m1 - m0) log(s1 / s0) / (s1 - s0), in a form that also holds at s1 = s0."""
    m1, s1, _ = _require_regular(_fit_gev(maxima)).params
    m0, s0, _ = _require_regular(_fit_gev(permuted_maxima)).params
    return float((m1 - m0) / (s0 * special.exprel(math.log(s1 / s0))))


def _ancona_tawn_log_theta(maxima: np.ndarray, permuted_maxima: np.ndarray) -> float:
    """Maximise the profile likelihood of log(theta).

    A maximum with the distribution G^theta is like that of a block of which only the fraction theta
    was observed, so the GEV likelihood for incomplete blocks serves.
    """
    all_maxima = np.append(maxima, permuted_maxima)

    def fit_at(log_theta: float) -> TailFit:
        # Only the ratio of the two exposures matters, and neither may be above 1.
        log_exposures = np.array([log_theta, 0]) - max(log_theta, 0)
        return _fit_gev(all_maxima, exposure=np.repeat(np.exp(log_exposures), maxima.size))

    optimum = optimize.minimize_scalar(
        lambda log_theta: -fit_at(log_theta).llf,
        bounds=(_MIN_LOG_THETA, _MAX_LOG_THETA),
        method="bounded",
        options={"xatol": 1e-4},
    )
    _require_regular(fit_at(optimum.x))
    return float(optimum.x)


def _fit_gev(maxima: np.ndarray, exposure: np.ndarray | float = 1.0) -> TailFit:
    """Fit a GEV by maximum likelihood."""
    return fit_tail(TailLikelihood.of_maxima(maxima, exposure))


def _require_regular(fit: TailFit) -> TailFit:
    """Return a fit that has standard errors, or raise FitError."""
    if np.isnan(fit.bse).any():
        raise FitError("Their likelihood has no regular maximum.")
    return fit
