"""The extremal index from the blocks that a GEV is fitted to, and its covariance with that GEV.

References
----------
Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal index.
Extremes 18, 585-603.

Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood estimator for
the extremal index. Annals of Statistics 46, 2307-2335. Section 4.
"""

import math
from typing import NamedTuple

import numpy as np

from evworkbench.inference import covariance
from evworkbench.record import Record
from evworkbench.record.blocks import Blocks
from evworkbench.theta.maxima.semiparametric import maxima_estimate


class BlockTheta(NamedTuple):
    """The estimate, its standard error, and the influence of each block on it as a column."""

    theta: float
    se: float
    influence: np.ndarray


def block_theta(record: Record, blocks: Blocks) -> BlockTheta:
    """Compute Northrop's bias-reduced estimate for blocks that may differ in length.

    A block of n observed values with the maximum M gives Y = -n log F(M), where F is the empirical
    distribution function. Y is approximately exponential with rate theta whatever n is. Complete
    blocks of one size give exactly the estimate of `SemiparametricMaxima`.
    """
    unreduced, influence = _unreduced_estimate(record, blocks)

    # Only calendar blocks have labels, and they differ in length. Only sliding blocks have slots.
    are_complete_and_equal = blocks.labels is None and not record.missing
    if are_complete_and_equal:
        kind = "disjoint" if blocks.slots is None else "sliding"
        classical = maxima_estimate(record, int(blocks.size), blocks=kind)
        # The standard error is NaN if its variance estimate is not positive, as can happen with
        # very short or very few blocks. The variance of the influence terms is then used instead.
        if not math.isnan(classical.se):
            return BlockTheta(classical.theta, classical.se, influence)

    variance = _variance_of_sum(influence, blocks).item()
    # The first term is the bias from estimating F, and the second that from inverting a mean.
    # `independent` is the number of blocks or, if they slide, of the disjoint ones that they cover.
    bias = unreduced / blocks.independent + variance / unreduced
    return BlockTheta(min(unreduced - bias, 1.0), math.sqrt(variance), influence)


def _unreduced_estimate(record: Record, blocks: Blocks) -> tuple[float, np.ndarray]:
    """Return 1 / mean(Y), and the influence of each block on it, with Y as in `block_theta`."""
    n_started = np.bincount(blocks.first, minlength=record.n + 1).cumsum()
    n_ended = np.bincount(blocks.stop, minlength=record.n + 1).cumsum()
    in_some_block = (n_started > n_ended)[:-1]

    # Only the values above the least maximum affect F at the maxima.
    high = np.flatnonzero(in_some_block & (record.values > blocks.maxima.min()))
    sorted_high = np.sort(record.values[high])
    n_above = sorted_high.size - np.searchsorted(sorted_high, blocks.maxima, side="right")
    cdf_at_maxima = 1 - n_above / in_some_block.sum()
    block_lengths = blocks.stop - blocks.first
    pseudo_observations = -block_lengths * np.log(cdf_at_maxima)
    estimate = 1 / pseudo_observations.mean()

    # The terms B_j of Berghaus and Buecher. A block acts through its own Y, and each of its values
    # acts through F on the Y of every block whose maximum it exceeds.
    # One of N values lowers F by 1 / N, and so raises such a Y by n / (N F). For disjoint blocks N
    # is their total length. Sliding blocks of size b have a total length of about b N, which makes
    # up for `blocks.sums` counting each value in b of them.
    order = np.argsort(blocks.maxima)
    cumulative_effect = np.cumsum((block_lengths / cdf_at_maxima)[order]) / block_lengths.sum()
    n_maxima_exceeded = np.searchsorted(blocks.maxima[order], record.values[high])
    effect_through_cdf = np.zeros(record.n)
    effect_through_cdf[high] = cumulative_effect[n_maxima_exceeded - 1]
    effect_through_cdf -= effect_through_cdf[in_some_block].mean()
    terms = pseudo_observations + blocks.sums(effect_through_cdf)

    influence = -(estimate**2) * (terms - terms.mean()) / terms.size
    return estimate, influence[:, None]


def joint_covariance(
    gev_cov: np.ndarray, gev_influence: np.ndarray, theta: BlockTheta, blocks: Blocks
) -> np.ndarray:
    """Return the covariance of the GEV's parameters followed by theta.

    ``gev_influence`` has a row for each block and a column for each of the GEV's parameters.

    Each part keeps its own covariance. The cross-covariance is that of the stacked influence terms,
    rescaled to agree with those two.
    """
    stacked = _variance_of_sum(np.hstack((gev_influence, theta.influence)), blocks)
    # This is the matrix A nearest to the identity for which A S A' = gev_cov, where S is the GEV's
    # part of `stacked`. It is the matrix analogue of the ratio of standard errors below.
    gev_rescaling = covariance.least_change(stacked[:-1, :-1], gev_cov)
    theta_rescaling = theta.se / math.sqrt(stacked[-1, -1])
    cross_covariance = gev_rescaling @ stacked[:-1, -1] * theta_rescaling

    joint = np.empty(stacked.shape)
    joint[:-1, :-1] = gev_cov
    joint[-1, -1] = theta.se**2
    joint[-1, :-1] = cross_covariance
    joint[:-1, -1] = cross_covariance
    return joint


def _variance_of_sum(influence: np.ndarray, blocks: Blocks) -> np.ndarray:
    """Return the covariance of the sum of the blocks' terms, allowing for any overlap."""
    if blocks.slots is None:  # The blocks are disjoint.
        return influence.T @ influence
    return covariance.overlap_variance(influence, blocks.slots, int(blocks.size))
