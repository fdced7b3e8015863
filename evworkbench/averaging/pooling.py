"""Pooling sites: the distribution of a parameter over them is learnt, and is the prior of each.

It is a Student's t of 4 degrees of freedom, which pulls an odd site less than a normal would. Its
centre and spread are unknown. A site enters by the likelihood of that parameter on a grid, with
its others integrated out.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.formulas import At, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.record import Record
from evworkbench.return_levels.curves import RateCurve
from evworkbench.return_levels.questions import Questions

_SPREADS, _SPREAD_SD = np.geomspace(0.01, 0.5, 20), 0.15  # a grid, and a half-normal prior
_MOVES = special.ndtri((np.arange(64) + 0.5) / 64)
_MOST_COMPARED = 1000


@dataclass(frozen=True, eq=False)
class Axis:
    """A parameter's even grid, and that of its centre, whose prior is Normal(0, centre_sd)."""

    name: str
    grid: np.ndarray
    centres: np.ndarray
    centre_sd: float

    @property
    def edges(self) -> np.ndarray:
        step = self.grid[1] - self.grid[0]
        return np.append(self.grid, self.grid[-1] + step) - step / 2

    def within(self, values: np.ndarray) -> np.ndarray:
        return np.clip(values, self.grid[0] + 1e-9, self.grid[-1])

    def likelihood(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weights of some values, shared between the two nearest points of the grid."""
        size = self.grid.size
        cell, part = np.divmod(np.interp(values, self.grid, np.arange(size)), 1)
        below, above = (
            np.bincount(cell.astype(int) + up, weights * share, size)[:size]
            for up, share in enumerate((1 - part, part))
        )
        return (below + above) / weights.sum()

    def students(self, centres: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """The mass in each cell, as a row for each centre and standard deviation."""
        z = (self.edges - centres[:, None]) / spreads[:, None]
        u = z / np.sqrt(2 + z * z)
        masses = np.diff(3 * u - u**3)  # the cdf is 1/2 + (3u - u^3) / 4
        return masses / masses.sum(axis=1, keepdims=True)


SHAPE = Axis("shape", np.linspace(-1, 1.5, 101), np.linspace(-0.7, 1.1, 181), 0.3)
THETA = Axis("theta", np.linspace(0.0025, 0.9975, 200), np.linspace(0, 1, 201), math.inf)


def shape_likelihood(answer: Questions, at: At = None) -> np.ndarray:
    """The posterior of the shape on its grid, with the prior divided out."""
    shapes = _shapes(answer, at)
    weights = answer.posterior_draws.weights / np.exp(answer.shape_prior(shapes))
    return SHAPE.likelihood(shapes, weights)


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


@dataclass(frozen=True, eq=False)
class Pool:
    """The posterior of the centre and the spread, as weighted points.

    Sites that share storms share a part ``correlation`` of their errors' variance. That part does
    not scatter their estimates, and no number of sites averages it out. So the spread is learnt
    from likelihoods without it, and each site's prior puts it back.

    Attributes
    ----------
    sites, error : how many there are, and the usual standard error of one.
    """

    axis: Axis
    centres: np.ndarray
    spreads: np.ndarray
    weights: np.ndarray
    correlation: float
    sites: int
    error: float

    @staticmethod
    def of(axis: Axis, likelihoods: np.ndarray, correlation: float) -> "Pool":
        """From a row of ``Axis.likelihood`` for each site."""
        centres, spreads = (each.ravel() for each in np.meshgrid(axis.centres, _SPREADS))
        logs = np.log(spreads) - ((centres / axis.centre_sd) ** 2 + (spreads / _SPREAD_SD) ** 2) / 2
        densities = axis.students(centres, spreads)
        for part in np.array_split(likelihoods, len(likelihoods) // 1000 + 1):
            logs += np.log(_own_part(part, correlation) @ densities.T).sum(axis=0)
        kept = logs > logs.max() - 15
        error = math.sqrt(np.median(likelihoods @ axis.grid**2 - (likelihoods @ axis.grid) ** 2))
        points = centres[kept], spreads[kept], special.softmax(logs[kept], axis=-1)
        return Pool(axis, *points, correlation, len(likelihoods), error)

    @property
    def move(self) -> float:
        """The sd by which the shared error moves a prior. Only a part reaches the posterior."""
        return math.sqrt(
            self.correlation * (self.error**2 + 2 * (self.weights @ self.spreads) ** 2)
        )

    def prior(self, likelihood: np.ndarray) -> np.ndarray:
        """On the grid, for one of the sites: what the others say, moved by the shared error.

        The site's own data have that error too, so they get no say in how large it is.
        """
        grid = self.axis.grid
        moved = np.interp(grid - self.move * _MOVES[:, None], grid, self._others(likelihood))
        return np.mean(moved / (moved @ likelihood)[:, None], axis=0)

    def distance(self, likelihood: np.ndarray) -> float:
        """By how many standard deviations a site is above the others, on the sides that face."""
        site, rest = (
            np.interp(special.ndtr([-2, 0, 2]), np.cumsum(each) / each.sum(), self.axis.edges[1:])
            for each in (likelihood, self._others(likelihood))
        )
        low, high = sorted((site, rest), key=lambda quantiles: quantiles[1])
        return 2 * (site[1] - rest[1]) / math.hypot(low[2] - low[1], high[1] - high[0])

    def doubts(self, distance: float) -> list[str]:
        """One, beyond the distance that any of so many sites passes in one network of 20."""
        if special.ndtr(-abs(distance)) > 0.025 / self.sites:
            return []
        return [
            f"It does not belong with the others, and is not pooled: its {self.axis.name} is "
            f"{abs(distance):.1f} standard deviations {'above' if distance > 0 else 'below'} "
            "theirs. Check its most extreme values."
        ]

    def _others(self, likelihood: np.ndarray) -> np.ndarray:
        """The parameter's density, as learnt without this site."""
        own = self._densities @ _own_part(likelihood, self.correlation)
        return self.weights / own @ self._densities

    @cached_property
    def _densities(self) -> np.ndarray:
        return self.axis.students(self.centres, self.spreads)


class Pooled(Questions):
    """An answer with another prior on its shape, which is given on the grid."""

    def __init__(self, alone: Questions, record: Record, at: At, prior: np.ndarray) -> None:
        self._alone, self._fitted = alone, record
        shapes, draws = _shapes(alone, at), alone.posterior_draws
        logs = np.interp(shapes, SHAPE.grid, np.log(prior)) - alone.shape_prior(shapes)
        self.posterior_draws = Posterior(
            draws.params, draws.weights * special.softmax(logs, axis=-1)
        )

    def curve(self, at: At | Rows = None) -> RateCurve:
        return self._alone.curve(at)

    @property
    def _record(self) -> Record:
        return self._fitted

    def _level_profile(self) -> Posterior:
        return self.posterior_draws


def _shapes(answer: Questions, at: At) -> np.ndarray:
    return SHAPE.within(answer.curve(at).tail(answer.posterior_draws.params)[2])


def _own_part(likelihoods: np.ndarray, correlation: float) -> np.ndarray:
    peaks = likelihoods.max(axis=-1, keepdims=True)
    return (likelihoods / peaks) ** (1 / (1 - correlation))
