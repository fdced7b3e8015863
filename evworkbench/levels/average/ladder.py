"""A ladder of thresholds: the GPD posterior of the peaks above each, and its weight.

The model of a rung says that peaks follow a GPD above its threshold, and whatever they like below.
So every rung describes the same peaks, and their evidence can be compared.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from evworkbench.errors import InputError
from evworkbench.inference.quadrature import even_points, gamma_quantiles, shares
from evworkbench.levels.average.peaks import Peaks
from evworkbench.levels.calendar import Calendar
from evworkbench.tails.posterior import GRID

STEP, FEWEST = 1.25, 15  # each rung has this many times the peaks of the next, and at least these
_DISTINCT = 5  # however coarse the rounding, each has this many different values
# The bins' noise and the GPD's slight misfit in any real tail make the raw evidence far too sure.
TEMPER = 0.25
_TAUS = np.expm1(GRID)
_POINTS = 512
_RANKS = np.unique((1.04 ** np.arange(220)).astype(int)) - 1


def shape_prior(shape: np.ndarray) -> np.ndarray:
    """The log-density of a Student's t with 2 degrees of freedom and scale 0.18, above -1.

    It holds nine tenths within 0.5 of zero. Unlike a normal's, its pull weakens far out, so it
    yields to data that show a heavy tail.
    """
    return np.where(shape > -1, -1.5 * np.log1p((shape / 0.18) ** 2 / 2), -np.inf)


@dataclass(frozen=True, eq=False)
class Rung:
    """The excesses of the peaks over one threshold, from the greatest down.

    The priors are ``shape_prior``, 1 / scale and 1 / rate. Given tau, log(1 + tau y) / tau is
    exponential with mean ``scale``, so the scale and the rate are Gamma and only tau needs a grid.
    """

    threshold: float
    excesses: np.ndarray

    @property
    def count(self) -> int:
        return self.excesses.size

    @property
    def evidence(self) -> float:
        """The log-likelihood at its greatest, less what the prior holds against that shape."""
        logs = self._profile + self._log_prior
        return logs.max() - math.log(shares(logs).max()) + math.log(self.count) / 2

    def draws(self, dispersion: float) -> tuple[np.ndarray, np.ndarray]:
        """The scale, the shape and the expected count as rows, and the weight of each column."""
        worth = max(self.count / dispersion, min(self.count, 5))
        mass = shares(self._profile * (worth / self.count) + self._log_prior).cumsum()
        uniform, normal = _points()
        place = np.interp(uniform, mass, GRID + (GRID[1] - GRID[0]) / 2)
        likeliest = np.exp(np.interp(place, GRID, np.log(self._scales)))
        precision, count = gamma_quantiles(worth, normal)
        scale = likeliest / precision
        tau = np.expm1(place) / self.excesses[0]
        # The grid took the prior at each tau's likeliest scale, which these weights put right.
        prior = shape_prior(tau * scale) - shape_prior(np.maximum(tau * likeliest, -0.999))
        weights = shares(prior - np.log(precision))
        return np.array([scale, tau * scale, count * self.count]), weights

    @cached_property
    def _taus(self) -> np.ndarray:
        return _TAUS / self.excesses[0]

    @cached_property
    def _scales(self) -> np.ndarray:
        """The likeliest scale for each tau. Excesses within 4% in rank count as their mean."""
        firsts = _RANKS[: np.searchsorted(_RANKS, self.count)]
        sizes = np.concatenate((firsts[1:], [self.count])) - firsts
        means = np.add.reduceat(self.excesses, firsts) / sizes
        return np.log1p(self._taus[:, None] * means) @ sizes / (self.count * self._taus)

    @cached_property
    def _profile(self) -> np.ndarray:
        return -self.count * (np.log(self._scales) + self._taus * self._scales + 1)

    @cached_property
    def _log_prior(self) -> np.ndarray:
        """Of each cell of the grid: the shape's, times how fast the shape changes along it."""
        shapes = self._taus * self._scales
        return shape_prior(shapes) + GRID + np.log(self._scales / self.excesses[0])


@dataclass(frozen=True, eq=False)
class Ladder:
    """The rungs from the lowest threshold up, and their weights, which add up to 1."""

    peaks: Peaks
    rungs: list[Rung]
    weights: np.ndarray

    @staticmethod
    def of(calendar: Calendar, k: int | None = None) -> "Ladder":
        peaks = Peaks.of(calendar, k)
        distinct = np.flatnonzero(np.diff(peaks.values, prepend=np.inf))  # the first of each value
        if distinct.size < _DISTINCT:
            raise InputError(
                f"The record has only {distinct.size} distinct peaks of separate storms, too few "
                "to fit a tail to. Use a longer or less rounded record."
            )
        values = peaks.untied
        edges = np.append((values[:-1] + values[1:]) / 2, peaks.floor)  # edge i has i + 1 above it
        steps = max(int(math.log(values.size / max(FEWEST, distinct[_DISTINCT - 1] + 1), STEP)), 0)
        counts = (values.size / STEP ** np.arange(steps + 1)).astype(int)
        rungs = [Rung(edges[count - 1], values[:count] - edges[count - 1]) for count in counts]
        below = np.cumsum([0, *(_between(values, edges, *pair) for pair in pairwise(counts))])
        evidence = below + [rung.evidence for rung in rungs]
        # Before the evidence a rung counts by its peaks, as an estimate does by its precision.
        weights = shares(TEMPER * evidence + np.log(counts))
        return Ladder(peaks, rungs, np.maximum(weights, 1e-200))

    def threshold(self) -> float:
        """One threshold for a classical fit, on the scale of the record.

        A single fit does not carry the doubt about its threshold, so it errs on the high side:
        three quarters of the weight lie at or below it. But having no prior, it keeps 30 peaks if
        it can. It is halfway between two values, which suits rounded data.
        """
        enough = self.rungs[: max(sum(rung.count >= 30 for rung in self.rungs), 1)]
        rung = enough[: np.searchsorted(np.cumsum(self.weights), 0.75) + 1][-1]
        values = self.peaks.calendar.record.values
        least = self.peaks.values[rung.count - 1]
        lower = values[values < least]
        return float((least + lower.max()) / 2) if lower.size else self.peaks.floor


def _between(values: np.ndarray, edges: np.ndarray, more: int, fewer: int) -> float:
    """The log-likelihood of the peaks between two rungs, with a hazard of their own.

    The hazard is constant in each of up to three bins. Fitting one gains 1/2 by chance alone.
    """
    cuts = np.linspace(fewer, more, min(max((more - fewer) // 15, 1), 3) + 1).astype(int).tolist()
    total = 0.0
    for above, stop in pairwise(cuts):
        low, high = edges[stop - 1], edges[above - 1]
        exposure = above * (high - low) + (values[above:stop] - low).sum()
        total += (stop - above) * (math.log((stop - above) / exposure) - 1) - 0.5
    return total


@cache
def _points() -> tuple[np.ndarray, np.ndarray]:
    """Evenly spread points, as one uniform coordinate and two normal ones."""
    cube = even_points(3, _POINTS)
    return cube[0], special.ndtri(cube[1:])
