"""The transformation that the GEV and the GPD share.

With z = (x - loc) / scale, the *reduced variate* of x is::

    y = log(1 + shape z) / shape,

and y = z in the limit of a zero shape. It has the standard Gumbel distribution if x is GEV, and the
standard exponential distribution if x is GPD (Coles 2001, sections 6.2.3 and 4.3.5).
"""

import numpy as np

from evworkbench._compile import kernel_helper
from evworkbench.distributions.family import Real

_MAX_EXPONENT = 600.0  # exp overflows a little above 700
_TINY = 1e-300
# The value of 1 + shape z at which `extended_reduced_variate` leaves the curve for its tangent.
_TANGENT_POINT = 1e-7
# Where |shape z| is smaller, the closed forms of the shape derivatives lose over half their digits
# by cancellation, and three terms of their power series are exact to twelve.
SERIES_RADIUS = 1e-4


def level(loc: Real, scale: Real, shape: Real, y: Real) -> Real:
    """Return the value whose reduced variate is y: loc + scale (exp(shape y) - 1) / shape."""
    # The offset avoids 0 / 0 at a zero shape. scipy.special.exprel takes five times as long.
    exponent = np.minimum(shape * y, _MAX_EXPONENT) + _TINY
    return loc + scale * y * (np.expm1(exponent) / exponent)


@np.errstate(divide="ignore", invalid="ignore")
def reduced_variate(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """Return the reduced variate of x. It is infinite beyond an end point of the support."""
    return reduce_standardised(np.divide(x - loc, scale), shape)[()]


def reduce_standardised(z: Real, shape: Real) -> np.ndarray:
    """Return the reduced variate, given z. The caller silences numpy's warnings."""
    y = np.log1p(np.maximum(shape * z, -1.0)) / shape
    return np.where(shape == 0, z, y)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def extended_reduced_variate(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """Return the reduced variate, continued beyond an end point along a steep straight line.

    It is finite and increasing everywhere, so an optimiser can find its way back to the support.
    """
    z = (x - loc) / np.maximum(scale, 1e-200)
    u = shape * z
    u_inside = np.maximum(u, _TANGENT_POINT - 1)
    y = np.log1p(u_inside) / shape + (u - u_inside) * (np.sign(shape) / _TANGENT_POINT)
    if np.count_nonzero(shape == 0):
        return np.where(shape == 0, z, y)[()]
    return y


@np.errstate(over="ignore")
def survival(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """Return t = exp(-y), which is P(X > x) for a GPD and -log P(X <= x) for a GEV."""
    return np.exp(-reduced_variate(loc, scale, shape, x))


def shape_derivatives(
    z: np.ndarray, shape: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return dy/dshape and d2y/dshape2, which are smooth through a zero shape.

    The caller silences numpy's warnings.
    """
    first, second = shape_derivatives_closed_form(z, shape, y)
    u = shape * z
    near_zero = np.abs(u) < SERIES_RADIUS
    if np.count_nonzero(near_zero):
        first[near_zero], second[near_zero] = shape_derivatives_series(z[near_zero], u[near_zero])
    return first, second


@kernel_helper
def shape_derivatives_closed_form(z: Real, shape: Real, y: Real) -> tuple[Real, Real]:
    """Return dy/dshape and d2y/dshape2, unless shape z is within SERIES_RADIUS of zero."""
    ratio = z / (1.0 + shape * z)
    first = (ratio - y) / shape
    second = (-2.0 * first - ratio * ratio) / shape
    return first, second


@kernel_helper
def shape_derivatives_series(z: Real, u: Real) -> tuple[Real, Real]:
    """Return dy/dshape and d2y/dshape2 from their power series in u = shape z."""
    first = -z * z * (1 / 2 - u * (2 / 3 - u * 3 / 4))
    second = z * z * z * (2 / 3 - u * (3 / 2 - u * 12 / 5))
    return first, second
