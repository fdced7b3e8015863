"""The GEV and GPD formulas as PyTensor graphs. Importing this module needs PyTensor.

Each function is tested against its NumPy counterpart. Parameters are scalars, and every sum over
them is written out, so that PyTensor can fuse a whole likelihood into a few loops. A branch that is
not taken gets harmless input, because a NaN in it would reach the gradient.

The *form* of a tail says how its parameters depend on covariates. The *model scale* is that on
which large values are extreme, whichever tail of the data is fitted.
"""

from collections.abc import Mapping, Sequence
from functools import reduce, singledispatch
from operator import add
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pytensor
import pytensor.tensor as pt

from evworkbench.bayes._likelihood import CoefficientNames
from evworkbench.record.transform import Transform
from evworkbench.return_levels.curves import ALL_EXCEEDANCES, BlockCurve, ExcessCurve, ProcessCurve
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.form import TailForm
from evworkbench.tails.sample import Sample

Tensor: TypeAlias = Any
Params: TypeAlias = Mapping[str, Tensor]

# Nearer to zero than this, a Taylor series replaces a closed form whose derivatives would cancel.
_SERIES_RADIUS = 1e-3


class TailGraph(NamedTuple):
    """The parameters of a tail on the model scale. ``loc`` is measured from the form's origin."""

    loc: Tensor
    log_scale: Tensor
    shape: Tensor

    def standardise(self, x: Tensor) -> Tensor:
        """Return z = (x - loc) / scale."""
        return (x - self.loc) * pt.exp(-self.log_scale)


def constant(value: Any) -> Tensor:
    """Wrap data as a float64 constant. PyTensor would give a round number a narrower type."""
    return pt.constant(np.array(value, dtype=float), dtype="float64")


def evaluate(graphs: Sequence[Tensor]) -> list[np.ndarray]:
    """Evaluate graphs that have no inputs. This uses NumPy, and so compiles nothing."""
    return pytensor.function([], list(graphs), mode=pytensor.compile.Mode("py", "None"))()


def dot(columns: Any, coefficients: Sequence[Tensor]) -> Tensor:
    """Sum each coefficient times its number or its column, leaving out the columns of zeros."""
    pairs = zip(columns, coefficients, strict=True)
    terms = [constant(column) * coefficient for column, coefficient in pairs if np.any(column)]
    return reduce(add, terms, np.float64(0))


def tail_parameters(form: TailForm, regressors: Sequence[np.ndarray], params: Params) -> TailGraph:
    """Compute the tail's parameters at one row of regressors, or at several.

    ``regressors`` holds those of loc, of the log scale and of the shape, as `TailForm.regressors`
    gives them. Only those of the shape lack a column for the intercept.
    """
    loc_regressors, scale_regressors, shape_regressors = regressors
    names = CoefficientNames.of(form)

    def slope_terms(columns: np.ndarray, coefficients: list[str]) -> Tensor:
        return dot(columns, [params[name] for name in coefficients[1:]])

    log_scale = params[names.scale[0]]
    if form.scale_design.constant:  # The parameter is then the scale itself.
        log_scale = pt.log(log_scale)
    log_scale = log_scale + slope_terms(scale_regressors.T[1:], names.scale)

    if form.is_gpd:
        loc = constant(0)
    else:
        intercept = form.sign * params[names.loc[0]]
        effect = slope_terms(loc_regressors.T[1:], names.loc)
        if form.proportional:
            loc = intercept * pt.exp(effect / intercept)
            log_scale = log_scale + effect / intercept
        else:
            loc = intercept + effect

    shape = params[names.shape[0]] if names.shape else constant(form.fixed_shape)
    shape = shape + slope_terms(shape_regressors.T, names.shape)
    return TailGraph(loc, log_scale, shape)


def row_parameters(form: TailForm, rows: Sample, params: Params) -> TailGraph:
    """Compute the tail's parameters for each row of a sample."""
    return tail_parameters(form, (rows.loc_design, rows.scale_design, rows.shape_design), params)


def reduced_variate(z: Tensor, shape: Tensor) -> Tensor:
    """Return y = log(1 + shape z) / shape, which is infinite beyond an end point of the tail."""
    u = shape * z
    near_zero = pt.abs(u) < _SERIES_RADIUS
    safe_u = pt.switch(near_zero | (u <= -1), 1, u)
    series = 1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5)))
    y = z * pt.switch(near_zero, series, pt.log1p(safe_u) / safe_u)
    return pt.switch(u > -1, y, pt.switch(z > 0, np.inf, -np.inf))


def event_log_density(x: Tensor, tail: TailGraph, exposure: np.ndarray) -> Tensor:
    """Return -log scale - (1 + shape) y + log r - r exp(-y), for the exposure r.

    Here y is the reduced variate of x, and r is the time, in years, for which x was the maximum.

    This is the log density of a GEV for r = 1 (Coles 2001, equation 3.7). For r = 0 the last two
    terms are left out, which gives that of a GPD (equation 4.10).
    """
    z = tail.standardise(x)
    y = reduced_variate(z, tail.shape)
    log_density = -tail.log_scale - (1 + tail.shape) * y
    if exposure.any():
        log_exposure = np.log(np.where(exposure > 0, exposure, 1))
        log_density = log_density + constant(log_exposure) - constant(exposure) * pt.exp(-y)
    in_support = (tail.shape * z > -1) & (tail.shape >= -1)
    return pt.switch(in_support, log_density, -np.inf)


def level_at_rate(curve: RateCurve, rate: float, params: Params) -> Tensor:
    """Return the level on the model scale that is exceeded at an annual rate.

    With y the reduced variate of that rate, it is loc + scale (exp(shape y) - 1) / shape.
    """
    form = curve.form
    tail = tail_parameters(form, form.regressors(curve.at), params)
    y = _variate_at_rate(curve, rate, params)

    u = tail.shape * y
    near_zero = pt.abs(u) < _SERIES_RADIUS
    safe_u = pt.switch(near_zero, 1, u)
    series = 1 + u * (1 / 2 + u * (1 / 6 + u / 24))
    z = y * pt.switch(near_zero, series, pt.expm1(safe_u) / safe_u)
    return constant(form.origin) + tail.loc + pt.exp(tail.log_scale) * z


def to_data_units(transform: Transform, level: Tensor) -> Tensor:
    """Map a level from the model scale to the data's units, as `Transform.to_data` does."""
    if not transform.bounded:
        return transform.sign * level
    distance = pt.maximum(pt.exp(-level) - constant(transform.offset), 0)
    return constant(transform.bound) - transform.sign * distance


@singledispatch
def _variate_at_rate(curve: RateCurve, rate: float, params: Params) -> Tensor:
    """Return the reduced variate of the level that has an annual rate. See each curve's class."""
    raise NotImplementedError(f"A {type(curve).__name__} has no formula in PyTensor.")


@_variate_at_rate.register
def _block_variate(curve: BlockCurve, rate: float, params: Params) -> Tensor:
    return constant(-np.log(rate * (curve.block_years or 1)))


@_variate_at_rate.register
def _excess_variate(curve: ExcessCurve, rate: float, params: Params) -> Tensor:
    rate_per_value = constant(rate / (curve.per_year or 1))
    probability = -pt.expm1(-rate_per_value / _clusters_per_event(curve, params))
    return pt.log(params["rate"] / probability)


@_variate_at_rate.register
def _process_variate(curve: ProcessCurve, rate: float, params: Params) -> Tensor:
    return pt.log(_clusters_per_event(curve, params) / constant(rate))


def _clusters_per_event(curve: ExcessCurve | ProcessCurve, params: Params) -> Tensor:
    """Return theta if every exceedance was fitted, and 1 if each fitted event is a cluster."""
    return params["theta"] if curve.clustering in ALL_EXCEEDANCES else 1
