"""A map from all of R^k onto the parameters that have a likelihood, for NUTS to move in.

The parameters are made one after another. Each starts as its conditional mean plus z times its
conditional standard deviation, under a normal approximation to the posterior, and is then
squeezed into the interval that the earlier ones leave it. So the posterior of z is close to
standard normal, in any units, and has no edge to diverge at. The Jacobian is triangular, so each
step is a PyMC transform of one variable.

The support of a GEV or GPD is 1 + shape (x - loc) / scale > 0 for every x. The location is free.
The scale is held large enough for one allowed shape, the anchor, which is 0 unless the shape is
fixed or given, or its prior excludes 0. The shape then has an interval around the anchor.

Importing this needs PyMC.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from evworkbench.bayes import _graphs
from evworkbench.bayes._graphs import Tensor, dot, number
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._priors import Prior
from evworkbench.inference.covariance import inverse
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample

Belief = tuple[Callable[[np.ndarray], Any], Prior]  # a function of the parameters, and its prior
_NORMAL_IQR = 1.349
# How many standard deviations from an end the squeeze begins. A wider one follows a curved edge
# better, and a narrower one keeps more of the normal approximation.
_SOFTNESS = 2.0
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The map. A constant scale enters it by its logarithm.

    Attributes
    ----------
    order : the sequence in which the parameters are made.
    centre, pull, width : the mean; each parameter's regression on earlier ones; its residual sd.
    limits : the fixed range of each parameter, as rows.
    logged : whether each is a logarithm.
    """

    likelihood: Likelihood
    order: list[int]
    centre: np.ndarray
    pull: np.ndarray
    width: np.ndarray
    limits: np.ndarray
    logged: np.ndarray

    @staticmethod
    def of(
        likelihood: Likelihood, priors: list[Prior], beliefs: list[Belief], given: Collection[int]
    ) -> "Coordinates":
        """The map that suits a likelihood and its priors. ``given`` parameters come first."""
        logged = np.equal(likelihood.names, "scale")
        centre, precision = _approximation(likelihood, priors, beliefs, logged, given)
        limits = np.array([(prior.low, prior.high) for prior in priors], dtype=float)
        with np.errstate(divide="ignore"):
            limits[logged] = np.log(limits[logged])
        # Slopes come before their intercept, which then follows them however they were squeezed.
        first = [*given, *likelihood.loc[::-1], *likelihood.shape[:0:-1], *likelihood.scale[::-1]]
        order = list(dict.fromkeys([*first, *range(centre.size)]))
        # With precision = U U' and U upper triangular, row i of U' regresses i on those before it.
        back = np.ix_(order[::-1], order[::-1])
        root = np.zeros(precision.shape)
        root[back] = np.linalg.cholesky(precision[back]).T
        width = 1 / root.diagonal()
        pull = np.eye(centre.size) - root * width[:, None]
        return Coordinates(
            likelihood, order, np.clip(centre, *limits.T), pull, width, limits, logged
        )

    def step(self, i: int, earlier: Sequence[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Parameter i's conditional mean, and the ends of its interval (None if it has none)."""
        known = dict(zip(self.order, earlier, strict=False))
        apart = [
            (pt.log(x) if self.logged[j] else x) - number(self.centre[j]) for j, x in known.items()
        ]
        mean = number(self.centre[i]) + dot(self.pull[i, list(known)], apart)
        low, high = (number(end) if np.isfinite(end) else None for end in self.limits[i])
        if i in self.likelihood.scale[:1]:
            return mean, _within(pt.maximum, low, self._least_scale(known)), high
        if i in self.likelihood.shape[:1]:
            least, most = self._shapes(known)
            return mean, _within(pt.maximum, low, least), _within(pt.minimum, high, most)
        return mean, low, high

    def _least_scale(self, known: dict[int, Tensor]) -> Tensor:
        """The log scale's intercept at which the support just holds the data, for the anchor."""
        likelihood, tail = self.likelihood, self.likelihood.tail
        assert tail is not None
        free = [i for i in likelihood.shape if i not in known]
        anchor = np.clip(0, *self.limits[free[0]]) if free else tail.form.fixed_shape
        if anchor == 0 and len(likelihood.shape) < 2:
            return None
        assumed = {likelihood.scale.start: number(tail.form.scale_design.constant)}
        if free:  # with slopes, it is the shape at the covariates' mean that is anchored
            slopes = [known[i] for i in likelihood.shape[1:]]
            assumed[free[0]] = number(anchor) - dot(tail.rows.shape_design.mean(axis=0), slopes)
        sides = self._sides(known | assumed)
        reach = [(-shape * side * pt.maximum(side * z, 0)).max() for side, z, shape in sides]
        return pt.log(pt.maximum(_within(pt.maximum, *reach), _TINY))

    def _shapes(self, known: dict[int, Tensor]) -> tuple[Tensor, Tensor]:
        """The least and greatest intercept of the shape at which the support holds the data."""
        ends = {
            side: -side * (side * shape + 1 / pt.maximum(side * z, 1 if side > 0 else 0.1)).min()
            for side, z, shape in self._sides(known | {self.likelihood.shape.start: number(0)})
        }
        return ends[1], ends.get(-1)

    def _sides(self, known: dict[int, Tensor]) -> list[tuple[int, Tensor, Tensor]]:
        """z and the shape of the rows that can meet the upper (1) and lower (-1) end point."""
        likelihood, tail = self.likelihood, self.likelihood.tail
        assert tail is not None
        params = [known[i] for i in range(likelihood.loc.start, likelihood.shape.stop)]
        found = {side: _graphs.standardised(tail.form, rows, params) for side, rows in self._edges}
        return [(side, z, shape) for side, (z, _, shape) in found.items()]

    @cached_property
    def _edges(self) -> list[tuple[int, Sample]]:
        tail = self.likelihood.tail
        assert tail is not None
        sample, kind = tail.merged_rows, tail.merged_rows.kind
        edges = [(1, sample.take((kind == EVENT) | (kind == LOWER_BOUND)))]
        if tail.form.loc_design:
            edges.append((-1, sample.take((kind == EVENT) | (kind == EXPOSURE))))
        if tail.form.stationary:
            return [(side, rows.take(np.array(np.argmax(side * rows.x)))) for side, rows in edges]
        return edges


class Inside(Transform):
    """One step of the map. Its variable must have the earlier ones as its parameters."""

    name, ndim_supp = "inside", 0

    def __init__(self, coordinates: Coordinates, i: int) -> None:
        self.coordinates, self.i = coordinates, i
        self.width, self.logged = coordinates.width[i], coordinates.logged[i]

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        x = self._squeezed(value, inputs)[0]
        return pt.exp(x) if self.logged else x

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        x, log_slope = self._squeezed(value, inputs)
        return log_slope + x if self.logged else log_slope

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        mean, low, high = self.coordinates.step(self.i, inputs[2:])
        x, soft = pt.log(value) if self.logged else value, number(_SOFTNESS * self.width)
        u = x if low is None else x + soft * pt.log1mexp((low - x) / soft)
        u = u if high is None else u - soft * pt.log1mexp((x - high) / soft)
        return (u - mean) / number(self.width)

    def _squeezed(self, z: Tensor, inputs: Sequence[Any]) -> tuple[Tensor, Tensor]:
        """A smooth, rising map of the line onto (low, high), and the log of its slope.

        It is the identity a few widths inside either end, and nears each end exponentially.
        """
        mean, low, high = self.coordinates.step(self.i, inputs[2:])  # after the rng and size
        u, soft = mean + number(self.width) * z, number(_SOFTNESS * self.width)
        up = 0 if low is None else pt.softplus((low - u) / soft)
        down = 0 if high is None else pt.softplus((u - high) / soft)
        room = 0 if low is None or high is None else pt.log1mexp((low - high) / soft)
        return u + soft * (up - down), number(np.log(self.width)) + room - up - down


def _within(tighter: Callable[..., Tensor], a: Tensor, b: Tensor = None) -> Tensor:
    return a if b is None else b if a is None else tighter(a, b)


def _approximation(
    likelihood: Likelihood,
    priors: list[Prior],
    beliefs: list[Belief],
    logged: np.ndarray,
    given: Collection[int],
) -> tuple[np.ndarray, np.ndarray]:
    """The centre and precision of the product of normals like the likelihood and the priors."""
    centre, precision = likelihood.normal_approximation()
    units = np.where(logged, centre, 1)
    centre[logged], precision = np.log(centre[logged]), precision * np.outer(units, units)
    shift = np.zeros(centre.size)
    for i, prior in enumerate(priors):
        if prior.proper and i not in given:
            quartiles = prior.quantile([0.25, 0.5, 0.75])
            low, middle, high = np.log(quartiles) if logged[i] else quartiles
            weight = (_NORMAL_IQR / (high - low)) ** 2
            precision[i, i] += weight
            shift[i] = weight * (middle - centre[i])
    centre += inverse(precision) @ shift
    if not beliefs:
        return centre, precision

    from scipy.optimize import least_squares

    root = np.linalg.cholesky(precision).T

    def misfits(z: np.ndarray) -> np.ndarray:
        params = centre + np.linalg.solve(root, z)
        params[logged] = np.exp(params[logged])
        quartiles = (prior.quantile([0.25, 0.5, 0.75]) for _, prior in beliefs)
        pairs = zip(beliefs, quartiles, strict=True)
        return np.append(
            z, [_NORMAL_IQR * (g(params) - q[1]) / (q[2] - q[0]) for (g, _), q in pairs]
        )

    found = least_squares(misfits, np.zeros(centre.size))
    slopes = found.jac @ root
    return centre + np.linalg.solve(root, found.x), slopes.T @ slopes
