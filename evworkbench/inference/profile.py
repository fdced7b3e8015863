"""Profile-likelihood intervals and tests, for a parameter or any function of the parameters.

The profile interval of g is the range of g over the region where the deviance is below a
cut-off. Each end is therefore one constrained optimisation, and no model needs to be rewritten
with g as a parameter. ``table`` finds most ends by quick Newton steps. ``end`` is the slow, sure
way, which copes with bounds and with regions that have no end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from scipy import optimize

from evworkbench.inference import uncertainty
from evworkbench.inference.covariance import inverse
from evworkbench.inference.ends import FAR, by_differences, newton_ends
from evworkbench.inference.uncertainty import Function

_ROOM = 1.25  # half-widths of a Wald interval
_OUTSIDE = 1e6  # the deviance that optimisers see where the likelihood is zero


def at_columns(loglike: Function, points: np.ndarray) -> np.ndarray:
    """A log-likelihood at each column. One with a method ``columns`` does them all at once."""
    if hasattr(loglike, "at_columns"):
        return loglike.at_columns(points)
    return np.array([loglike(point) for point in points.T], float)


def roomy(estimate: np.ndarray, cov: np.ndarray, bounds: np.ndarray, cutoff: float) -> Any:
    """Whether a fit, or each of many, is far enough from its lower bounds for Newton's steps.

    Near one, as in very small samples, the region can have a second lobe.
    """
    half_widths = np.sqrt(cutoff * cov.diagonal(0, -2, -1))
    return ((estimate - bounds[0]) / half_widths).min(axis=-1) > _ROOM


@dataclass(frozen=True, eq=False)
class Profile:
    """A log-likelihood around its maximum.

    Attributes
    ----------
    loglike : may be -inf, and is never called outside the bounds.
    estimate : where it is greatest within the bounds.
    cov : the covariance of the estimate. It scales the search and gives standard errors.
    bounds : the least and greatest value of each parameter, as two rows.
    names : the parameters' names.
    """

    loglike: Function
    estimate: np.ndarray
    cov: np.ndarray
    bounds: np.ndarray
    names: Sequence[str] = ()

    @cached_property
    def usable(self) -> bool:
        return bool(np.isfinite(self._steps).all())

    def deviance(self, params: np.ndarray) -> float:
        value = 2 * (self._maximum - self.loglike(self._clip(params)))
        return value if value < _OUTSIDE else _OUTSIDE

    def gradient(self, quantity: Function) -> np.ndarray:
        """The gradient of a quantity at the estimate, by central differences."""
        ups = [self._clip(self.estimate + step) for step in np.diag(10 * self._steps)]
        downs = [self._clip(self.estimate - step) for step in np.diag(10 * self._steps)]
        pairs = zip(ups, downs, strict=True)
        return np.array([(quantity(a) - quantity(b)) / (a - b).sum() for a, b in pairs])

    def point_estimate(self, quantity: Function) -> float:
        return quantity(self.estimate)

    def standard_error(self, quantity: Function) -> float:
        """The delta-method standard error."""
        if not self.usable:
            return math.nan
        gradient = self.gradient(quantity)
        return math.sqrt(gradient @ self.cov @ gradient)

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """A row for each quantity: its value, its se, and with a cut-off its interval.

        The quantities must take points as columns too.
        """
        size, rows = self.estimate.size, np.full((len(quantities), 4), np.nan)
        rows[:, 0] = [quantity(self.estimate) for quantity in quantities]
        if not self.usable:
            return rows
        steps = np.diag(10 * self._steps)
        near = self._clip(self.estimate + np.concatenate((steps, -steps)))
        values, widths = np.empty((len(quantities), 2 * size)), (near[:size] - near[size:]).sum(1)
        for row, quantity in zip(values, quantities, strict=True):
            row[:] = quantity(near.T)
        slopes = (values[:, :size] - values[:, size:]) / widths @ self._root
        rows[:, 1] = np.linalg.norm(slopes, axis=1)
        if alpha is not None:
            cutoff = uncertainty.cutoff(alpha)
            rows[:, 2:] = self._quick_ends(quantities, slopes, cutoff)
            for i, upper in np.argwhere(np.isnan(rows[:, 2:])).tolist():
                rows[i, 2 + upper] = self.end(quantities[i], cutoff, 2 * upper - 1)
        return rows

    def interval(self, quantity: Function, alpha: float) -> tuple[float, float]:
        """The least and greatest quantity at which the deviance is at most ``cutoff``."""
        cutoff = uncertainty.cutoff(alpha)
        return self.end(quantity, cutoff, -1), self.end(quantity, cutoff, 1)

    def end(self, quantity: Function, cutoff: float, side: int) -> float:
        """The lower (side -1) or upper (side 1) end of the interval."""
        if not self.usable:
            return math.nan
        centre = quantity(self.estimate)
        slope = side * self._root.T @ self.gradient(quantity)
        se = math.sqrt(slope @ slope)
        if se == 0:
            return centre

        def gain(params: np.ndarray) -> float:
            # A far return level grows exponentially along the region; asinh keeps it tame.
            return math.asinh(side * (quantity(self._clip(params)) - centre) / se)

        if self.estimate.size == 1:
            z = self._edge(slope / se, cutoff)
        else:
            z = self._climb(gain, slope / se, cutoff)
        params = self._clip(self._at(z))
        unbounded = z @ z >= 0.99 * FAR**2 and np.array_equal(params, self._at(z))
        return side * math.inf if unbounded else quantity(params)

    def profile_deviance(self, index: list[int], values: np.ndarray) -> float:
        """The deviance with some parameters fixed and the others at their best."""
        if not self.usable:
            return math.nan
        free = np.setdiff1d(np.arange(self.estimate.size), index)
        params = self.estimate.copy()
        if not free.size:
            return 2 * (self._maximum - self.loglike(values[np.argsort(index)]))
        precision = inverse(self.cov)
        conditional = inverse(precision[np.ix_(free, free)])
        root = np.linalg.cholesky(conditional)
        pull = -conditional @ precision[free][:, index]

        def moved(start: np.ndarray, z: np.ndarray) -> np.ndarray:
            point = start.copy()
            point[free] += root @ z
            return point

        # The support moves with the parameters, so the fixed ones are led to their values in
        # steps short enough to stay inside it.
        share = 1.0
        for _ in range(100):
            start, shift = params.copy(), share * (values - params[index])
            start[index] += shift
            start[free] += pull @ shift
            if self.deviance(start) == _OUTSIDE:
                share /= 2
                continue
            best = optimize.minimize(
                lambda z, start=start: self.deviance(moved(start, z)),
                np.zeros(free.size),
                method="SLSQP",
                options={"ftol": 1e-10, "eps": 1e-6},
            )
            if share == 1:
                return max(min(float(best.fun), self.deviance(start)), 0.0)
            params = moved(start, best.x) if best.fun < self.deviance(start) else start
            share = 1.0
        return math.inf

    @cached_property
    def _maximum(self) -> float:
        return self.loglike(self.estimate)

    @cached_property
    def _root(self) -> np.ndarray:
        return np.linalg.cholesky(self.cov)

    @cached_property
    def _steps(self) -> np.ndarray:
        """Difference steps: a small part of each parameter's conditional standard error."""
        steps = 1e-5 / np.sqrt(inverse(self.cov).diagonal())
        return np.maximum(steps, 8 * np.spacing(np.abs(self.estimate)))

    @np.errstate(all="ignore")
    def _quick_ends(
        self, quantities: Sequence[Function], slopes: np.ndarray, cutoff: float
    ) -> np.ndarray:
        """The lower and upper end of each quantity, or NaN. End 2 i is the lower one of row i."""
        sides = np.tile([[-1.0], [1.0]], (len(quantities), 1))

        def each(ends: np.ndarray, params: np.ndarray) -> np.ndarray:
            values, edges = (
                np.empty(params.shape[:2]),
                np.searchsorted(ends, range(0, sides.size + 1, 2)),
            )
            for quantity, (a, b) in zip(quantities, pairwise(edges.tolist()), strict=True):
                if a < b:
                    values[a:b].reshape(-1)[:] = quantity(
                        params[a:b].reshape(-1, params.shape[2]).T
                    )
            return values

        def heights(ends: np.ndarray, z: np.ndarray) -> np.ndarray:
            free = self.estimate + z @ self._root.T
            params = self._clip(free)
            falls = self._maximum - at_columns(self.loglike, params.reshape(-1, z.shape[2]).T)
            falls = np.where((params == free).all(axis=2), falls.reshape(z.shape[:2]), np.nan)
            return np.array([falls, sides[ends] * each(ends, params)])

        directions = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        values = np.full(sides.size, np.nan)
        regular = self.estimate.size > 1 and roomy(self.estimate, self.cov, self.bounds, cutoff)
        if regular and np.isfinite(directions).all():
            z = newton_ends(by_differences(heights), sides * directions.repeat(2, axis=0), cutoff)
            ends = np.flatnonzero(~np.isnan(z[:, 0]))
            params = self._clip(self.estimate + z[ends, None] @ self._root.T)
            values[ends] = each(ends, params)[:, 0]
        return values.reshape(-1, 2)

    def _at(self, z: np.ndarray) -> np.ndarray:
        """Parameters from coordinates in which the region is nearly a ball."""
        return self.estimate + self._root @ z

    def _clip(self, params: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(params, self.bounds[0]), self.bounds[1])

    def _edge(self, direction: np.ndarray, cutoff: float) -> np.ndarray:
        """The point at which a ray from the estimate leaves the region."""

        def excess(radius: float) -> float:
            return self.deviance(self._at(radius * direction)) - cutoff

        inner, outer = 0.0, math.sqrt(cutoff)
        while excess(outer) < 0:
            if outer >= FAR:
                return FAR * direction
            inner, outer = outer, min(1.5 * outer, FAR)
        return optimize.brentq(excess, inner, outer, xtol=1e-10) * direction

    def _slope(self, function: Function, z: np.ndarray) -> np.ndarray:
        """The gradient in z, stepping inwards at a bound."""
        params = self._clip(self._at(z))
        here, slope = function(params), np.empty(z.size)
        for i, step in enumerate(self._steps):
            near = params.copy()
            step = max(step, 1e-14 * abs(params[i]))  # a trial point can lie very far out
            near[i] += step if params[i] + step <= self.bounds[1, i] else -step
            slope[i] = (function(near) - here) / (near[i] - params[i])
        return slope @ self._root

    def _climb(self, gain: Function, direction: np.ndarray, cutoff: float) -> np.ndarray:
        """The point of the region with the greatest gain."""
        start = self._edge(direction, cutoff)
        sides, index = np.nonzero(np.isfinite(self.bounds))
        inwards = (1 - 2 * sides) / np.sqrt(self.cov.diagonal()[index])
        walls = inwards[:, None] * self._root[index]
        room = inwards * (self.estimate[index] - self.bounds[sides, index])
        weight = math.sqrt(cutoff * (1 + cutoff))  # makes the Lagrangian's curvature near one

        found = optimize.minimize(
            lambda z: -weight * gain(self._at(z)),
            start,
            jac=lambda z: -weight * self._slope(gain, z),
            constraints={
                "type": "ineq",
                "fun": lambda z: np.append(
                    room + walls @ z, (cutoff - self.deviance(self._at(z))) / 2
                ),
                "jac": lambda z: np.vstack((walls, -self._slope(self.deviance, z) / 2)),
            },
            method="SLSQP",
            options={"ftol": 1e-8, "maxiter": 200},
        )
        inside = self.deviance(self._at(found.x)) < cutoff + 1e-5
        better = inside and gain(self._at(found.x)) >= gain(self._at(start)) - 1e-6
        if found.success and better and found.x @ found.x < FAR**2:
            return found.x
        return self._feel_round(gain, [start, found.x] if better else [start], cutoff)

    def _feel_round(self, gain: Function, known: list[np.ndarray], cutoff: float) -> np.ndarray:
        """Search the edge ray by ray: slow, but it copes where the edge is the support's."""

        def edge(ray: np.ndarray) -> np.ndarray:
            return self._edge(ray / np.linalg.norm(ray), cutoff)

        ray = known[-1] / np.linalg.norm(known[-1])
        found = optimize.minimize(
            lambda ray: (ray @ ray - 1) ** 2 - gain(self._at(edge(ray))),
            ray,
            method="Nelder-Mead",
            options={
                "initial_simplex": np.vstack((ray, ray + 0.2 * np.eye(ray.size))),
                "xatol": 1e-4,
                "fatol": 1e-6,
            },
        )
        return max([*known, edge(found.x)], key=lambda z: gain(self._at(z)))


@dataclass(frozen=True, eq=False)
class _Sum:
    """Of log-likelihoods, each of its own slice of the parameters."""

    pieces: list[tuple[Function, slice]]

    def __call__(self, params: np.ndarray) -> float:
        return sum(loglike(params[where]) for loglike, where in self.pieces)

    def at_columns(self, points: np.ndarray) -> Any:
        return sum(at_columns(loglike, points[where]) for loglike, where in self.pieces)


def joined(parts: Sequence[Profile]) -> Profile:
    """The sum of independent log-likelihoods, of their parameters one after another."""
    estimate = np.concatenate([part.estimate for part in parts])
    edges = np.cumsum([0, *(part.estimate.size for part in parts)])
    pieces, cov = [], np.zeros((estimate.size, estimate.size))
    for part, where in zip(parts, starmap(slice, pairwise(edges)), strict=True):
        pieces.append((part.loglike, where))
        cov[where, where] = part.cov
    return Profile(
        _Sum(pieces),
        estimate,
        cov,
        np.hstack([part.bounds for part in parts]),
        [name for part in parts for name in part.names]
        if all(part.names for part in parts)
        else (),
    )
