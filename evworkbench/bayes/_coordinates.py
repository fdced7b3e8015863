"""The coordinates in which NUTS moves: a map from all of R^k onto the support of the posterior.

The parameters are constructed one after another. Each starts as its conditional mean plus z times
its conditional standard deviation, under a normal approximation to the posterior, and is then
squeezed into the interval that the earlier parameters leave to it. The posterior of z is therefore
close to standard normal in any units, and has no edge at which NUTS could diverge. The Jacobian is
triangular, so each step is a PyMC transform of one variable.

Here k is the number of parameters. Those that are "given" belong to the user's own model, which
samples them in its own way.

The support of a GEV or GPD requires 1 + shape (x - loc) / scale > 0 for every value x. The location
is left free. The scale is kept large enough for one reference shape, which is 0 unless the shape is
fixed or given, or its prior excludes 0. That leaves the shape an interval around the reference.

Importing this module needs PyMC.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from evworkbench.bayes._approximation import LevelPrior, approximate_posterior
from evworkbench.bayes._graphs import Params, Tensor, constant, dot, row_parameters
from evworkbench.bayes._likelihood import Likelihood, Range
from evworkbench.bayes._prior import Prior
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample

# The squeeze begins this many standard deviations from an end of the interval. A wider one follows
# a curved edge better, and a narrower one keeps more of the normal approximation.
_SOFTNESS = 2.0
_MIN_SCALE = 1e-100
# The two sides of a tail. They serve as keys, and as the sign that makes distances positive there.
_UPPER = 1
_LOWER = -1
# A standardised value is taken to lie at least this far from the location on each side. That keeps
# the shape's interval finite, and within (-1, 10).
_MIN_DISTANCE = {_UPPER: 1, _LOWER: 0.1}


class Conditional(NamedTuple):
    """The normal approximation of one parameter, given the earlier ones.

    Its mean is ``mean + slopes @ (earlier parameters - their means)``.
    """

    mean: float
    slopes: np.ndarray
    sd: float


class Step(NamedTuple):
    """A parameter's conditional mean and its interval. An end is None if it is infinite."""

    mean: Tensor
    lower: Tensor | None
    upper: Tensor | None


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The map. A constant scale enters it through its logarithm.

    Attributes
    ----------
    likelihood : Likelihood
        The fit.
    conditionals : dict
        The `Conditional` of each parameter, in the order in which they are constructed.
    ranges : dict
        The support of each parameter's prior.
    """

    likelihood: Likelihood
    conditionals: dict[str, Conditional]
    ranges: dict[str, Range]

    @staticmethod
    def of(
        likelihood: Likelihood,
        priors: dict[str, Prior],
        level_priors: list[LevelPrior],
        given: Collection[str],
    ) -> "Coordinates":
        """Build the map for a likelihood and its priors. The ``given`` parameters come first."""
        ranges = {name: prior.support for name, prior in priors.items()}
        if "scale" in ranges:
            with np.errstate(divide="ignore"):
                ranges["scale"] = Range(*np.log(ranges["scale"]))

        order = _construction_order(likelihood, given)
        positions = likelihood.positions(order)
        mean, precision = approximate_posterior(likelihood, priors, level_priors, given)
        mean = mean[positions]
        precision = precision[np.ix_(positions, positions)]

        # Write the precision as L'L with L lower triangular. Then L (params - mean) is standard
        # normal, and row i of L regresses parameter i on those before it.
        root = np.linalg.cholesky(precision[::-1, ::-1]).T[::-1, ::-1]
        conditionals = {}
        for i, name in enumerate(order):
            sd = 1 / root[i, i]
            conditionals[name] = Conditional(np.clip(mean[i], *ranges[name]), -root[i, :i] * sd, sd)
        return Coordinates(likelihood, conditionals, ranges)

    @property
    def order(self) -> list[str]:
        """The parameters in the order in which they are constructed."""
        return list(self.conditionals)

    def step(self, name: str, earlier_values: Sequence[Tensor]) -> Step:
        """Return a parameter's conditional mean and interval, given the earlier parameters."""
        earlier = dict(zip(self.order, earlier_values, strict=False))
        deviations = []
        for other, value in earlier.items():
            coordinate = pt.log(value) if other == "scale" else value
            deviations.append(coordinate - constant(self.conditionals[other].mean))
        conditional = self.conditionals[name]
        mean = constant(conditional.mean) + dot(conditional.slopes, deviations)

        lower = _constant_if_finite(self.ranges[name].lower)
        upper = _constant_if_finite(self.ranges[name].upper)
        coefficients = self.likelihood.coefficients
        # Only the intercepts, which are the first coefficients, are limited by the data.
        if name in coefficients.scale[:1]:
            lower = _tightest(pt.maximum, lower, self._min_log_scale(earlier))
        elif name in coefficients.shape[:1]:
            limits = self._shape_limits(earlier)
            lower = _tightest(pt.maximum, lower, limits[_UPPER])
            upper = _tightest(pt.minimum, upper, limits.get(_LOWER))
        return Step(mean, lower, upper)

    def _min_log_scale(self, earlier: Params) -> Tensor | None:
        """Return the intercept of the log scale at which the support only just holds the data.

        That is where scale = max(-shape (x - loc)), for the reference shape. The result is None if
        the reference is a constant shape of 0, whose support is the whole line.
        """
        tail = self.likelihood.tail
        names = self.likelihood.coefficients
        shape_is_free = any(name not in earlier for name in names.shape)
        reference = tail.form.fixed_shape
        if shape_is_free:
            reference = np.clip(0, *self.ranges[names.shape[0]])
        if reference == 0 and len(names.shape) <= 1:
            return None

        # With a unit scale, the standardised values are in the units of the scale's intercept.
        assumed = {names.scale[0]: constant(1 if tail.form.scale_design.constant else 0)}
        if shape_is_free:
            # If the shape has slopes, the reference holds at the mean of the covariates.
            slopes = [earlier[name] for name in names.shape[1:]]
            mean_effect = dot(tail.rows.shape_design.mean(axis=0), slopes)
            assumed[names.shape[0]] = constant(reference) - mean_effect

        min_scales = []
        for side, rows in self._rows_near_end_points.items():
            parameters = row_parameters(tail.form, rows, {**earlier, **assumed})
            distance = pt.maximum(side * parameters.standardise(constant(rows.x)), 0)
            min_scales.append((-parameters.shape * side * distance).max())
        return pt.log(pt.maximum(reduce(pt.maximum, min_scales), _MIN_SCALE))

    def _shape_limits(self, earlier: Params) -> dict[int, Tensor]:
        """Return the intercept of the shape at which each end point of the tail meets the data.

        A standardised value w = (x - loc) / scale needs shape > -1 / w if it is positive, and
        shape < -1 / w otherwise. The upper end point thus gives the lower limit of the shape, and
        the reverse. The keys of the result are the sides of the end points.
        """
        intercept = self.likelihood.coefficients.shape[0]
        params = {**earlier, intercept: constant(0)}
        limits = {}
        for side, rows in self._rows_near_end_points.items():
            parameters = row_parameters(self.likelihood.tail.form, rows, params)
            w = parameters.standardise(constant(rows.x))
            distance = pt.maximum(side * w, _MIN_DISTANCE[side])
            limits[side] = -side * (side * parameters.shape + 1 / distance).min()
        return limits

    @cached_property
    def _rows_near_end_points(self) -> dict[int, Sample]:
        """The rows that must lie below the upper end point, and those above the lower one."""
        tail = self.likelihood.tail
        sample = tail.merged_rows
        rows = {_UPPER: sample.take(np.isin(sample.kind, (EVENT, LOWER_BOUND)))}
        if not tail.form.is_gpd:
            rows[_LOWER] = sample.take(np.isin(sample.kind, (EVENT, EXPOSURE)))
        if not tail.form.stationary:
            return rows
        # Without covariates only the most extreme value on each side matters.
        return {side: each.take(np.array(np.argmax(side * each.x))) for side, each in rows.items()}


class SupportTransform(Transform):
    """One step of the map. Its variable must have the earlier variables as its parameters.

    With u = mean + sd z and s a multiple of sd, the squeeze into (lower, upper) is

        x = u + s softplus((lower - u) / s) - s softplus((u - upper) / s).

    This is the identity well inside the interval, and approaches each end exponentially.
    """

    name = "inside"  # PyMC appends this to the name of the transformed variable.
    ndim_supp = 0

    def __init__(self, coordinates: Coordinates, parameter: str) -> None:
        self._coordinates = coordinates
        self._parameter = parameter
        self._sd = coordinates.conditionals[parameter].sd
        self._is_logged = parameter == "scale"

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        """Map z to the parameter."""
        x, _ = self._squeeze(value, inputs)
        return pt.exp(x) if self._is_logged else x

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        """Return the log of the derivative of the parameter with respect to z."""
        x, log_derivative = self._squeeze(value, inputs)
        return log_derivative + x if self._is_logged else log_derivative

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        """Map the parameter to z."""
        mean, lower, upper = self._step(inputs)
        softness = constant(_SOFTNESS * self._sd)
        x = pt.log(value) if self._is_logged else value
        u = x
        if lower is not None:
            u = u + softness * pt.log1mexp((lower - x) / softness)
        if upper is not None:
            u = u - softness * pt.log1mexp((x - upper) / softness)
        return (u - mean) / constant(self._sd)

    def _squeeze(self, z: Tensor, inputs: Sequence[Any]) -> tuple[Tensor, Tensor]:
        """Return x, and the log of its derivative with respect to z."""
        mean, lower, upper = self._step(inputs)
        softness = constant(_SOFTNESS * self._sd)
        u = mean + constant(self._sd) * z

        push_up = 0 if lower is None else pt.softplus((lower - u) / softness)
        push_down = 0 if upper is None else pt.softplus((u - upper) / softness)
        x = u + softness * (push_up - push_down)

        log_derivative = constant(np.log(self._sd))
        if lower is not None and upper is not None:
            log_derivative = log_derivative + pt.log1mexp((lower - upper) / softness)
        return x, log_derivative - push_up - push_down

    def _step(self, inputs: Sequence[Any]) -> Step:
        _rng, _size, *earlier_values = inputs
        return self._coordinates.step(self._parameter, earlier_values)


def _construction_order(likelihood: Likelihood, given: Collection[str]) -> list[str]:
    """Order the parameters so that each limit of the support depends only on earlier ones.

    Slopes come before their intercept, which can then follow them however they were squeezed.
    """
    names = likelihood.coefficients
    shape_slopes = names.shape[1:]
    first = [*given, *reversed(names.loc), *reversed(shape_slopes), *reversed(names.scale)]
    return list(dict.fromkeys([*first, *likelihood.names]))


def _constant_if_finite(value: float) -> Tensor | None:
    return constant(value) if np.isfinite(value) else None


def _tightest(combine: Callable[..., Tensor], *limits: Tensor | None) -> Tensor | None:
    """Combine those of some limits that exist."""
    existing = [limit for limit in limits if limit is not None]
    return reduce(combine, existing) if existing else None
