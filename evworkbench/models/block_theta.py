"""Theta from the very blocks that a GEV is fitted to, and how the two estimates covary."""

import math

import numpy as np

from evworkbench.inference import covariance
from evworkbench.record import Record
from evworkbench.record.blocks import Blocks
from evworkbench.theta.maxima.semiparametric import maxima_estimate


def block_theta(record: Record, blocks: Blocks) -> tuple[float, float, np.ndarray]:
    """Northrop's bias-reduced estimate, its se, and each block's influence on it.

    A block with n observed values gives Y = -n log F(M), which is exponential with rate theta
    whatever its length. Whole blocks of one size give exactly ``SemiparametricMaxima``.
    """
    edges = np.bincount(blocks.first, minlength=record.n + 1)
    covered = np.cumsum(edges - np.bincount(blocks.stop, minlength=record.n + 1))[:-1] > 0
    least = blocks.maxima.min()
    high = np.flatnonzero(covered & (record.values > least))
    peaks, count = np.sort(record.values[high]), blocks.stop - blocks.first
    above = peaks.size - np.searchsorted(peaks, blocks.maxima, side="right")
    cdf = 1 - above / covered.sum()
    pseudo = -count * np.log(cdf)

    # Berghaus and Buecher's B_j: a block acts through its own Y, and through F on the Y of every
    # block whose maximum its values exceed.
    order = np.argsort(blocks.maxima)
    pull = np.cumsum((count / cdf)[order]) / count.sum()
    through = np.zeros(record.n)
    through[high] = pull[np.searchsorted(blocks.maxima[order], record.values[high]) - 1]
    terms = pseudo + blocks.sums(through - through[covered].mean())
    raw = 1 / pseudo.mean()
    influence = -(raw**2) * (terms - terms.mean())[:, None] / terms.size

    if blocks.labels is None and not record.missing:
        kind = "disjoint" if blocks.slots is None else "sliding"
        found = maxima_estimate(record, int(blocks.size), blocks=kind)
        if not math.isnan(found.se):
            return found.theta, found.se, influence
    variance = _variance(influence, blocks)[0, 0]
    reduced = raw * (1 - 1 / blocks.independent) - variance / raw
    return min(reduced, 1.0), math.sqrt(variance), influence


def joint_covariance(
    cov: np.ndarray, gev_influence: np.ndarray, se: float, influence: np.ndarray, blocks: Blocks
) -> np.ndarray:
    """The GEV's covariance and theta's variance, joined as their stacked influences correlate."""
    stacked = _variance(np.hstack((gev_influence, influence)), blocks)
    joint = np.zeros(stacked.shape)
    joint[:-1, :-1], joint[-1, -1] = cov, se**2
    change = covariance.least_change(stacked[:-1, :-1], cov)
    joint[-1, :-1] = joint[:-1, -1] = change @ stacked[:-1, -1] * se / math.sqrt(stacked[-1, -1])
    return joint


def _variance(influence: np.ndarray, blocks: Blocks) -> np.ndarray:
    if blocks.slots is None:
        return influence.T @ influence
    return covariance.overlap_variance(influence, blocks.slots, int(blocks.size))
