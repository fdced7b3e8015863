"""The point process log-likelihood, of which the GEV and GPD log-densities are special cases.

Events exceed x at the yearly rate t = exp(-y), where y is the reduced variate of x. The likelihood
of the process (Coles 2001, section 7.5) is a sum of terms::

    l = e (-log scale - (1 + shape) y) - r t,

where e is 1 if an event was observed at x and otherwise 0, and r is the exposure: the number of
years for which all events above x were observed. The GEV log-density has e = 1 and r = 1, and the
GPD log-density has e = 1 and r = 0.

The functions here are called many times in a fit, and leave it to the caller to silence numpy's
warnings about points outside the support.
"""

import numpy as np

from evworkbench._compile import kernel_helper
from evworkbench.distributions.family import Real
from evworkbench.distributions.variate import shape_derivatives

# The position of each entry of a symmetric 3 x 3 matrix in its upper triangle, listed by rows.
SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def log_intensity(y: Real, log_scale: Real, shape: Real) -> np.ndarray:
    """Return -log scale - (1 + shape) y, or -inf outside the support."""
    return np.where(np.isfinite(y), (-1.0 - shape) * y - log_scale, -np.inf)


def term_derivatives(
    z: np.ndarray, y: np.ndarray, scale: Real, shape: np.ndarray, events: Real, expected: Real
) -> tuple[np.ndarray, np.ndarray]:
    """Return the derivatives of the terms l with respect to loc, log scale and shape.

    Parameters
    ----------
    z, y : ndarray
        The standardised values, (x - loc) / scale, and their reduced variates.
    scale, shape : ndarray
        The parameters of each term.
    events : float or ndarray
        e in the formula of the module.
    expected : float or ndarray
        r t, the expected number of events above x.

    Returns
    -------
    gradient : ndarray of shape (3, ...)
    hessian : ndarray of shape (3, 3, ...)
    """
    y_shape, y_shape_shape = shape_derivatives(z, shape, y)
    gradient, hessian = chain_rule(z, y, y_shape, y_shape_shape, scale, shape, events, expected)
    return np.array(gradient), np.array(hessian)[SYMMETRIC]


@kernel_helper
def chain_rule(
    z: Real,
    y: Real,
    y_shape: Real,
    y_shape_shape: Real,
    scale: Real,
    shape: Real,
    events: Real,
    expected: Real,
) -> tuple[tuple[Real, Real, Real], tuple[Real, Real, Real, Real, Real, Real]]:
    """Return the gradient of `term_derivatives`, and the upper triangle of its Hessian by rows.

    A suffix names the variables of differentiation: l_z_shape is d2l / dz dshape. The term l is
    differentiated first with respect to z and the shape, through y = log(1 + shape z) / shape::

        y_z = 1 / (1 + shape z),    y_z_z = -shape y_z**2,    y_z_shape = -z y_z**2.

    Since ``expected`` is r exp(-y), its derivative with respect to y is ``-expected``.
    """
    y_z = 1.0 / (1.0 + shape * z)
    l_y = expected - events * (1.0 + shape)
    l_z = l_y * y_z
    z_l_z = z * l_z  # This is a product, and the suffix belongs to l alone.
    # The shape acts on l_y both directly and through y.
    minus_l_y_shape = events + expected * y_shape
    l_z_z = -(expected + shape * l_y) * y_z * y_z
    minus_l_z_shape = (minus_l_y_shape + z_l_z) * y_z
    l_shape = l_y * y_shape - events * y
    l_shape_shape = l_y * y_shape_shape - y_shape * (events + minus_l_y_shape)

    # From z to the parameters, with dz/dloc = -1 / scale and dz/dlogscale = -z.
    inverse_scale = 1.0 / scale
    l_loc = -inverse_scale * l_z
    l_logscale = -events - z_l_z
    derivative_of_z_l_z = l_z + z * l_z_z
    l_loc_loc = inverse_scale * inverse_scale * l_z_z
    l_loc_logscale = inverse_scale * derivative_of_z_l_z
    l_loc_shape = inverse_scale * minus_l_z_shape
    l_logscale_logscale = z * derivative_of_z_l_z
    l_logscale_shape = z * minus_l_z_shape

    gradient = (l_loc, l_logscale, l_shape)
    hessian = (
        l_loc_loc,
        l_loc_logscale,
        l_loc_shape,
        l_logscale_logscale,
        l_logscale_shape,
        l_shape_shape,
    )
    return gradient, hessian
