"""Pooling sites: the distribution of their shapes is learnt, and becomes the prior of each.

The shapes follow a Student's t of 4 degrees of freedom, which pulls an odd site less than a normal
would. Its centre and spread are unknown. A site enters by the likelihood of its shape on a grid,
with its other parameters integrated out.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.inference.quadrature import Draws
from evworkbench.levels.curve import Curve
from evworkbench.levels.questions import Questions
from evworkbench.record import Record
from evworkbench.tails.design import At, Rows

SHAPES = np.linspace(-1, 1.5, 101)
CENTRE_SD, SPREAD_SD = 0.3, 0.15  # of the normal prior on the centre, and the half-normal one
_STEP = SHAPES[1] - SHAPES[0]
_CENTRES, _SPREADS = np.linspace(-0.7, 1.1, 181), np.geomspace(0.01, 0.5, 20)
_MOVES = special.ndtri((np.arange(64) + 0.5) / 64)
_MOST_COMPARED = 1000


def shape_likelihood(answer: Questions, at: At = None) -> np.ndarray:
    """On ``SHAPES``, adding up to 1: the posterior with the shape's prior divided out."""
    shapes = _shapes(answer, at)
    weights = answer.posterior_draws.weights / np.exp(answer.shape_prior(shapes))
    cell, part = np.divmod((shapes - SHAPES[0]) / _STEP, 1)
    below, above = (
        np.bincount(cell.astype(int) + up, weights * share, SHAPES.size)[: SHAPES.size]
        for up, share in enumerate((1 - part, part))
    )
    return (below + above) / weights.sum()


def shared_error(maxima: np.ndarray) -> float:
    """The mean correlation of two sites' errors, from a row of yearly maxima for each site.

    It is taken as the square of that of their maxima's normal scores, times the share of years
    that they have in common. It is nearer the cube where the worst storms are not shared, and
    above the square where they are.
    """
    ranks = pd.DataFrame(maxima[:: -(-len(maxima) // _MOST_COMPARED)].T).rank()
    scores, seen = special.ndtri(ranks / (ranks.count() + 1)), ranks.notna().to_numpy(float)
    years = np.maximum(seen.sum(axis=0), 1)
    common = seen.T @ seen / np.sqrt(np.outer(years, years))
    r = np.nan_to_num(scores.corr(min_periods=5).to_numpy())
    pairs = r * np.abs(r) * common
    return float(np.clip(pairs[np.triu_indices(len(pairs), 1)].mean(), 0, 0.9))


class Summary(NamedTuple):
    """A density on ``SHAPES``: its median, and a standard deviation for each side of that."""

    centre: float
    below: float
    above: float

    @staticmethod
    def of(density: np.ndarray) -> "Summary":
        mass = np.cumsum(density) / density.sum()
        low, centre, high = np.interp(special.ndtr([-2, 0, 2]), mass, SHAPES + _STEP / 2)
        return Summary(centre, (centre - low) / 2, (high - centre) / 2)


@dataclass(frozen=True, eq=False)
class Pool:
    """The posterior of the centre and the spread, as weighted points.

    Sites that share storms share a part ``correlation`` of their errors' variance. That part does
    not scatter their estimates, and no number of sites averages it out. So the spread is learnt
    from likelihoods without it, and each site's prior puts it back.

    Attributes
    ----------
    sites, error : how many there are, and the usual standard error of one's shape.
    """

    centres: np.ndarray
    spreads: np.ndarray
    weights: np.ndarray
    correlation: float
    sites: int
    error: float

    @staticmethod
    def of(likelihoods: np.ndarray, correlation: float) -> "Pool":
        """From a row of ``shape_likelihood`` for each site."""
        centres, spreads = (axis.ravel() for axis in np.meshgrid(_CENTRES, _SPREADS))
        logs = np.log(spreads) - ((centres / CENTRE_SD) ** 2 + (spreads / SPREAD_SD) ** 2) / 2
        densities = _students(centres, spreads)
        for part in np.array_split(likelihoods, len(likelihoods) // 1000 + 1):
            logs += np.log(_own_part(part, correlation) @ densities.T).sum(axis=0)
        kept = logs > logs.max() - 15
        variances = likelihoods @ SHAPES**2 - (likelihoods @ SHAPES) ** 2
        error, weights = math.sqrt(np.median(variances)), special.softmax(logs[kept])
        return Pool(centres[kept], spreads[kept], weights, correlation, len(likelihoods), error)

    def prior(self, likelihood: np.ndarray) -> np.ndarray:
        """On ``SHAPES``, for one of the sites: the others' shapes, moved by the shared error.

        The site's own data have that error too, so they get no say in how large it is.
        """
        others, spread = self._others(likelihood), self.weights @ self.spreads
        # Only a part of a move of the prior reaches the posterior, so it is moved that much more.
        error = math.sqrt(self.correlation * (self.error**2 + 2 * spread**2))
        moved = np.interp(SHAPES - error * _MOVES[:, None], SHAPES, others)
        return np.mean(moved / (moved @ likelihood)[:, None], axis=0)

    def distance(self, likelihood: np.ndarray) -> float:
        """By how many standard deviations a site's shape is above the others'."""
        site, rest = Summary.of(likelihood), Summary.of(self._others(likelihood))
        gap = site.centre - rest.centre
        facing = (site.below, rest.above) if gap > 0 else (site.above, rest.below)
        return gap / math.hypot(*facing)

    @property
    def furthest(self) -> float:
        """The distance that any of so many sites that belong passes once in 20 networks."""
        return float(-special.ndtri(0.025 / self.sites))

    def _others(self, likelihood: np.ndarray) -> np.ndarray:
        """The density of a shape, as learnt without this site."""
        own = self._densities @ _own_part(likelihood, self.correlation)
        return self.weights / own @ self._densities

    @cached_property
    def _densities(self) -> np.ndarray:
        return _students(self.centres, self.spreads)


class Pooled(Questions):
    """An answer with another prior on its shape, which is given on ``SHAPES``."""

    def __init__(self, alone: Questions, record: Record, at: At, prior: np.ndarray) -> None:
        self._alone, self._fitted = alone, record
        shapes, draws = _shapes(alone, at), alone.posterior_draws
        logs = np.interp(shapes, SHAPES, np.log(prior)) - alone.shape_prior(shapes)
        self.posterior_draws = Draws(draws.params, draws.weights * special.softmax(logs))

    def curve(self, at: At | Rows = None) -> Curve:
        return self._alone.curve(at)

    @property
    def _record(self) -> Record:
        return self._fitted

    def _level_profile(self) -> Draws:
        return self.posterior_draws


def _shapes(answer: Questions, at: At) -> np.ndarray:
    shapes = answer.curve(at).tail(answer.posterior_draws.params)[2]
    return np.clip(shapes, SHAPES[0] + 1e-9, SHAPES[-1])


def _own_part(likelihoods: np.ndarray, correlation: float) -> np.ndarray:
    peaks = likelihoods.max(axis=-1, keepdims=True)
    return (likelihoods / peaks) ** (1 / (1 - correlation))


def _students(centres: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """The mass around each of ``SHAPES``, as a row for each centre and standard deviation."""
    edges = np.append(SHAPES, SHAPES[-1] + _STEP) - _STEP / 2
    z = (edges - centres[:, None]) / spreads[:, None]
    u = z / np.sqrt(2 + z * z)
    return np.diff(3 * u - u**3) / 4  # the cdf of 4 degrees of freedom is 1/2 + (3u - u^3) / 4
