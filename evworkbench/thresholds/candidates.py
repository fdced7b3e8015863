"""A ladder of thresholds: the GPD posterior of the peaks above each, and its weight.

The model of a rung says that peaks follow a GPD above its threshold, and whatever they like below.
So every rung describes the same peaks, and their evidence can be compared.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy import interpolate, special

from evworkbench.errors import InputError
from evworkbench.inference.posterior import (
    Posterior,
    gamma_quantiles,
    normal_points,
    sobol_points,
)
from evworkbench.record.calendar import Calendar
from evworkbench.tails.posterior import GRID
from evworkbench.thresholds.peaks import Peaks

STEP, FEWEST = 1.25, 15  # each rung has this many times the peaks of the next, and at least these
_DISTINCT = 5  # however coarse the rounding, each has this many different values
# The bins' noise and the GPD's slight misfit in any real tail make the raw evidence far too sure.
TEMPER = 0.25
_TAUS = np.expm1(GRID)
_RANKS = np.unique((1.04 ** np.arange(220)).astype(int)) - 1


def shape_prior(shape: np.ndarray) -> np.ndarray:
    """The log-density of a Student's t with 2 degrees of freedom and scale 0.18, above -1.

    It holds nine tenths within 0.5 of zero. Unlike a normal's, its pull weakens far out, so it
    yields to data that show a heavy tail.
    """
    return np.where(shape > -1, -1.5 * np.log1p((shape / 0.18) ** 2 / 2), -np.inf)


@dataclass(frozen=True, eq=False)
class Rungs:
    """Thresholds, and how many of the falling ``values`` lie above each.

    The priors are ``shape_prior``, 1 / scale and 1 / rate. Given tau, log(1 + tau y) / tau is
    exponential with mean ``scale``, so the scale and the rate are Gamma and only tau needs a grid.
    """

    values: np.ndarray
    thresholds: np.ndarray
    counts: np.ndarray

    @property
    def evidence(self) -> np.ndarray:
        """The log-likelihood at its greatest, less what the prior holds against that shape."""
        logs = self.counts[:, None] * self._profile + self._log_prior
        return (
            logs.max(axis=1)
            - np.log(special.softmax(logs, axis=-1).max(axis=1))
            + np.log(self.counts) / 2
        )

    def draws(self, dispersion: np.ndarray, sizes: np.ndarray) -> Posterior:
        """Of the scale, the shape and the expected count: so many for one rung after another.

        Each rung takes up the even sequence where the last left off, so their errors cancel. The
        weights of each add up to 1.
        """
        worth = np.maximum(self.counts / dispersion, np.minimum(self.counts, 5))
        masses = special.softmax(self._profile * worth[:, None] + self._log_prior, axis=-1).cumsum(
            axis=1
        )
        rung, firsts = np.arange(sizes.size).repeat(sizes), sizes.cumsum() - sizes
        u, normal = sobol_points(3, rung.size)[0], normal_points(3, rung.size)[1:]
        share, width = u * u * (3 - 2 * u), u * (1 - u)  # denser at the ends, which make intervals
        # The rungs' grids are laid end to end, and ``at`` is the place along them all.
        masses[:, 0] = 0
        masses = (masses + np.arange(sizes.size)[:, None]).ravel()
        at = np.interp(rung + share, masses, np.arange(masses.size) + 0.5)
        at = np.minimum(at, (rung + 1) * GRID.size - 1.001)
        cell, logs = at.astype(int), self._log_scales.ravel()
        likeliest = np.exp(logs[cell] + (at - cell) * (logs[cell + 1] - logs[cell]))
        shape = np.expm1(GRID[0] + (at - rung * GRID.size) * (GRID[1] - GRID[0])) * likeliest
        precision, count = gamma_quantiles(worth[rung], normal)
        # The grid took the prior at each tau's likeliest scale, which these weights put right.
        prior = shape_prior(shape / precision) - shape_prior(np.maximum(shape, -0.999))
        weights = width * np.exp(prior) / precision
        weights /= np.add.reduceat(weights, firsts)[rung]
        scale = likeliest * self._tops[rung, 0] / precision
        return Posterior(np.array([scale, shape / precision, count * self.counts[rung]]), weights)

    @cached_property
    def _tops(self) -> np.ndarray:
        return self.values[0] - self.thresholds[:, None]

    @cached_property
    def _log_scales(self) -> np.ndarray:
        """Of the likeliest scale for each tau, over the greatest excess.

        Excesses within 4% in rank count as their mean. It is so smooth in tau that a quarter of the
        grid gives the rest to six figures.
        """
        edges = _RANKS[: _RANKS.searchsorted(self.counts.max()) + 1].clip(0, self.counts[:, None])
        sizes, (taus, spline) = np.diff(edges), _knots()
        some, lengths = sizes > 0, np.count_nonzero(sizes, axis=1)
        totals = -np.diff(_from_below(self.values - self.values[-1])[edges])
        means = (totals / sizes.clip(1) + (self.values[-1] - self.thresholds[:, None])) / self._tops
        terms = np.log1p(taus * means[some]) * sizes[some]
        sums = np.add.reduceat(terms, lengths.cumsum() - lengths, axis=1)
        return np.log(sums / (taus * self.counts)).T @ spline

    @cached_property
    def _profile(self) -> np.ndarray:
        """For each peak."""
        return -(self._log_scales + np.log(self._tops) + self._shapes + 1)

    @cached_property
    def _shapes(self) -> np.ndarray:
        return _TAUS * np.exp(self._log_scales)

    @cached_property
    def _log_prior(self) -> np.ndarray:
        """Of each cell of the grid: the shape's, times how fast the shape changes along it."""
        return shape_prior(self._shapes) + GRID + self._log_scales


@dataclass(frozen=True, eq=False)
class CandidateThresholds:
    """The rungs from the lowest threshold up, and their weights, which add up to 1."""

    peaks: Peaks
    rungs: Rungs
    weights: np.ndarray

    @staticmethod
    def of(calendar: Calendar, k: int | None = None) -> "CandidateThresholds":
        peaks = Peaks.of(calendar, k)
        distinct = np.flatnonzero(
            np.append(True, peaks.values[1:] != peaks.values[:-1])
        )  # the first of each value
        if distinct.size < _DISTINCT:
            raise InputError(
                f"The record has only {distinct.size} distinct peaks of separate storms, too few "
                "to fit a tail to. Use a longer or less rounded record."
            )
        values = peaks.untied
        edges = np.append((values[:-1] + values[1:]) / 2, peaks.floor)  # edge i has i + 1 above it
        steps = max(int(math.log(values.size / max(FEWEST, distinct[_DISTINCT - 1] + 1), STEP)), 0)
        counts = (values.size / STEP ** np.arange(steps + 1)).astype(int)
        rungs = Rungs(values, edges[counts - 1], counts)
        evidence = np.cumsum([0, *_between(values, edges, counts.tolist())]) + rungs.evidence
        # Before the evidence a rung counts by its peaks, as an estimate does by its precision.
        weights = special.softmax(TEMPER * evidence + np.log(counts), axis=-1)
        return CandidateThresholds(peaks, rungs, np.maximum(weights, 1e-200))

    def single_threshold(self) -> float:
        """One threshold for a classical fit, on the scale of the record.

        A single fit does not carry the doubt about its threshold, so it errs on the high side:
        three quarters of the weight lie at or below it. But having no prior, it keeps 30 peaks if
        it can. It is halfway between two values, which suits rounded data.
        """
        enough = self.rungs.counts[: max(np.sum(self.rungs.counts >= 30), 1)]
        count = enough[: np.searchsorted(np.cumsum(self.weights), 0.75) + 1][-1]
        values = self.peaks.calendar.record.values
        least = self.peaks.values[count - 1]
        lower = values[values < least]
        return float((least + lower.max()) / 2) if lower.size else self.peaks.floor


def _between(values: np.ndarray, edges: np.ndarray, counts: list[int]) -> Iterator[float]:
    """The log-likelihood of the peaks between each two rungs, with a hazard of their own.

    The hazard is constant in each of up to three bins. Fitting one gains 1/2 by chance alone.
    """
    # A peak is exposed from its value down to its edge, and then with all above it to the next.
    steps = values - edges + np.arange(values.size) * (np.roll(edges, 1) - edges)
    below = _from_below(steps).item
    for more, fewer in pairwise(counts):
        bins = min(max((more - fewer) // 15, 1), 3)
        cuts = pairwise(fewer + (more - fewer) * i // bins for i in range(bins + 1))
        yield sum((b - a) * (math.log((b - a) / (below(a) - below(b))) - 1) - 0.5 for a, b in cuts)


def _from_below(terms: np.ndarray) -> np.ndarray:
    """The sums of the terms from each on. From the top, one huge value would swamp the rest."""
    return np.append(terms[::-1].cumsum()[::-1], 0)


@cache
def _knots() -> tuple[np.ndarray, np.ndarray]:
    """A column of some taus, and the weight of each in a quintic spline over the grid."""
    knots = np.linspace(GRID[0], GRID[-1], 51)
    return np.expm1(knots)[:, None], interpolate.make_interp_spline(knots, np.eye(51), 5)(GRID).T
