"""Estimators that compare the GEV of block maxima with that of the series shuffled.

If G is the distribution of a maximum of the shuffled values, that of the series' own is G^theta
(Ferreira 2018, section 1).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, special

from evworkbench._types import Seed
from evworkbench.errors import FitError, InputError
from evworkbench.record import Record
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.theta.estimate import Found
from evworkbench.theta.maxima.ranks import on_blocks
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.uncertainty import SEED, seed_number

_REPLICATES = 100  # each one fits GEVs
_LOG_THETA = (-8.0, 2.0)
_LogTheta = Callable[[np.ndarray, np.ndarray], float]


def gomes(
    record: Record,
    *,
    block_size: int | None = None,
    replicates: int = _REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Gomes' (s1 / s0)^((m0 - m1) / (s0 - s1)), from GEVs of the series (1) and shuffle (0)."""
    return _on_shuffle(_gomes, record, block_size, replicates, seed)


def ancona_tawn(
    record: Record,
    *,
    block_size: int | None = None,
    replicates: int = _REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Ancona-Navarrete and Tawn's joint fit of G and G^theta to the two sets of maxima."""
    return _on_shuffle(_ancona_tawn, record, block_size, replicates, seed)


def _on_shuffle(
    statistic: _LogTheta, record: Record, block_size: int | None, replicates: int, seed: Seed
) -> Found:
    whole, seed = WholeBlocks.of(record, block_size, False), seed_number(seed)
    of_blocks = partial(_of_blocks, statistic, seed)
    return on_blocks(of_blocks, record, whole, {"seed": seed}, replicates, seed)


def _of_blocks(statistic: _LogTheta, seed: int, whole: WholeBlocks) -> float:
    shuffled = replace(whole, values=np.random.default_rng(seed).permutation(whole.values))
    own, independent = whole.maxima(), shuffled.maxima()
    try:
        log_theta = statistic(own, independent)
    except InputError as error:
        raise FitError(
            f"No GEV fits the {own.size} block maxima; try another block_size. {error}"
        ) from None
    if not _LOG_THETA[0] + 0.01 < log_theta < _LOG_THETA[1] - 0.01:
        raise FitError(
            "The GEVs of the block maxima and of the shuffled series are too unlike to give theta. "
            "Check that the series is stationary, or change block_size."
        )
    return math.exp(log_theta)


def _gomes(own: np.ndarray, independent: np.ndarray) -> float:
    (m1, s1, _), (m0, s0, _) = _regular(_gev(own)), _regular(_gev(independent))
    # This is (m1 - m0) log(s1 / s0) / (s1 - s0), in a form that holds at s1 = s0 too.
    return float((m1 - m0) / (s0 * special.exprel(math.log(s1 / s0))))


def _ancona_tawn(own: np.ndarray, independent: np.ndarray) -> float:
    """A maximum with the distribution G^theta is one whose block has the coverage theta."""
    both = np.append(own, independent)

    def fit(log_theta: float) -> TailFit:
        powers = np.exp(np.array([log_theta, 0]) - max(log_theta, 0))
        return _gev(both, np.repeat(powers, own.size))

    best = optimize.minimize_scalar(
        lambda x: -fit(x).llf, bounds=_LOG_THETA, method="bounded", options={"xatol": 1e-4}
    )
    _regular(fit(best.x))
    return float(best.x)


def _gev(maxima: np.ndarray, share: np.ndarray | float = 1.0) -> TailFit:
    return fit_tail(TailLikelihood.of_maxima(maxima, share))


def _regular(fit: TailFit) -> np.ndarray:
    if np.isnan(fit.bse).any():
        raise FitError("Their likelihood has no regular maximum.")
    return fit.params
