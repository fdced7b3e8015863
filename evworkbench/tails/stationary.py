"""Compiled Newton steps for a stationary GEV or GPD: the fast path of the module ``optimum``.

For a few dozen values, numpy's overhead per call is most of the cost of a fit. The loop here has
none, and uses the derivatives of ``distributions.intensity``. It gives up at the first difficulty,
and the general search then starts afresh, so it changes results only by rounding.

The compiled functions use only numbers and tuples, because numba is slow to compile anything else,
and the first fit after installation waits for it.
"""

import math

import numpy as np

from evworkbench._compile import kernel, kernel_helper
from evworkbench.distributions.intensity import SYMMETRIC, chain_rule
from evworkbench.distributions.variate import (
    SERIES_RADIUS,
    shape_derivatives_closed_form,
    shape_derivatives_series,
)
from evworkbench.inference.optimiser import TOLERANCE, Maxima
from evworkbench.tails.sample import Sample

_MAX_ITERATIONS = 20
# The columns of the array in which the loop keeps the state of each sample.
_GRADIENT = 0  # three columns
_HESSIAN = 3  # six columns: the upper triangle, by rows
_LOGLIKE = 9


def newton_maxima(batch: Sample, starts: np.ndarray) -> Maxima:
    """Take Newton steps from a start for each sample of a batch of stationary events.

    A sample has ``converged`` if they reach a maximum that is higher than any at shape = -1.
    """
    # The loop always has three coefficients. For a GPD it holds the first, the location, at zero.
    own = slice(0 if batch.has_loc else 1, 3)
    coefficients = np.zeros((len(starts), 3))
    coefficients[:, own] = starts
    sums = np.empty((len(starts), _LOGLIKE + 1))
    converged = np.zeros(len(starts), dtype=bool)
    # Copies are writeable and contiguous, so one compiled signature serves all callers.
    data = batch.x.copy(), batch.weight.copy(), batch.exposure.copy()
    _newton_loop(*data, batch.has_loc, coefficients, sums, converged)

    # SYMMETRIC has the position of each entry of a 3 x 3 matrix in its upper triangle.
    hessian = sums[:, _HESSIAN + SYMMETRIC[own, own]]
    if batch.has_loc and batch.loc_design[0, 0] < 0:  # a lower tail, whose coefficient is -loc
        coefficients[:, 0] *= -1
        hessian[:, 0] *= -1
        hessian[:, :, 0] *= -1
    omitted_constant = batch.log_coverage @ batch.weight  # The loop leaves this term out.
    loglike = sums[:, _LOGLIKE] + omitted_constant
    return Maxima(coefficients[:, own], loglike, hessian, converged)


@kernel
def _newton_loop(
    x: np.ndarray,
    weight: np.ndarray,
    exposure: np.ndarray,
    has_loc: bool,
    coefficients: np.ndarray,
    sums: np.ndarray,
    converged: np.ndarray,
) -> None:
    """Update each row of ``coefficients`` in place, and fill in ``sums`` and ``converged``."""
    for i in range(len(x)):
        step = (0.0, 0.0, 0.0)
        best = -math.inf
        is_last = False
        for _ in range(_MAX_ITERATIONS):
            _add_terms(x, weight, exposure, coefficients, sums, i)
            loglike = sums[i, _LOGLIKE]
            if is_last:
                converged[i] = loglike > _loglike_on_boundary(x, weight, exposure, has_loc, i)
                break
            if loglike > best:
                best = loglike
                step, decrement = _newton_step(sums, has_loc, i)
                if not decrement >= 0:  # It is NaN where the log-likelihood is not concave.
                    break
                is_last = decrement < TOLERANCE * x.shape[1]
                direction = 1.0
            else:  # go half of the way back to the best point
                step = (step[0] / 2, step[1] / 2, step[2] / 2)
                direction = -1.0
            for j in range(3):
                coefficients[i, j] += direction * step[j]


@kernel_helper
def _add_terms(
    x: np.ndarray,
    weight: np.ndarray,
    exposure: np.ndarray,
    coefficients: np.ndarray,
    sums: np.ndarray,
    i: int,
) -> None:
    """Set row i of ``sums`` to the log-likelihood and its derivatives: NaN outside the support."""
    loc = coefficients[i, 0]
    log_scale = coefficients[i, 1]
    shape = coefficients[i, 2]
    scale = math.exp(log_scale)
    for j in range(_LOGLIKE + 1):
        sums[i, j] = 0.0
    for k in range(x.shape[1]):
        z = (x[i, k] - loc) / scale
        u = shape * z
        y = math.log1p(u) / shape if u != 0 else z
        if abs(u) < SERIES_RADIUS:
            y_shape, y_shape_shape = shape_derivatives_series(z, u)
        else:
            y_shape, y_shape_shape = shape_derivatives_closed_form(z, shape, y)
        expected = exposure[k] * math.exp(-y)
        gradient, hessian = chain_rule(z, y, y_shape, y_shape_shape, scale, shape, 1.0, expected)
        for j in range(3):
            sums[i, _GRADIENT + j] += weight[k] * gradient[j]
        for j in range(6):
            sums[i, _HESSIAN + j] += weight[k] * hessian[j]
        sums[i, _LOGLIKE] -= weight[k] * (log_scale + (1 + shape) * y + expected)


@kernel_helper
def _newton_step(
    sums: np.ndarray, has_loc: bool, i: int
) -> tuple[tuple[float, float, float], float]:
    """Solve -H d = g for the step d by Gaussian elimination, and return it with g'd.

    The second is NaN unless the Hessian H is negative definite. The coefficients are numbered:
    0 is the location, 1 the log scale and 2 the shape.
    """
    g0 = sums[i, _GRADIENT]
    g1 = sums[i, _GRADIENT + 1]
    g2 = sums[i, _GRADIENT + 2]
    h00 = sums[i, _HESSIAN] if has_loc else -math.inf  # infinite curvature holds it in place
    h01 = sums[i, _HESSIAN + 1]
    h02 = sums[i, _HESSIAN + 2]
    # Eliminate the location, and then the log scale.
    h11 = sums[i, _HESSIAN + 3] - h01 / h00 * h01
    h12 = sums[i, _HESSIAN + 4] - h01 / h00 * h02
    h22 = sums[i, _HESSIAN + 5] - h02 / h00 * h02 - h12 / h11 * h12
    reduced_g1 = g1 - h01 / h00 * g0
    reduced_g2 = g2 - h02 / h00 * g0 - h12 / h11 * reduced_g1

    d2 = -reduced_g2 / h22
    d1 = -(reduced_g1 + h12 * d2) / h11
    d0 = -(g0 + h01 * d1 + h02 * d2) / h00
    is_concave = h00 < 0 and h11 < 0 and h22 < 0
    decrement = g0 * d0 + g1 * d1 + g2 * d2 if is_concave else math.nan
    return (d0, d1, d2), decrement


@kernel_helper
def _loglike_on_boundary(
    x: np.ndarray, weight: np.ndarray, exposure: np.ndarray, has_loc: bool, i: int
) -> float:
    """Return the greatest log-likelihood at shape = -1, where the end point is the largest value.

    With n events, it is -n log(end point) for a GPD. For a GEV it is -n (log scale + 1), where the
    scale is the sum of exposure * (end point - x), divided by n.
    """
    end_point = -math.inf
    for k in range(x.shape[1]):
        if x[i, k] > end_point:
            end_point = x[i, k]
    n = 0.0
    total = 0.0
    for k in range(x.shape[1]):
        n += weight[k]
        total += weight[k] * exposure[k] * (end_point - x[i, k])
    if has_loc:
        return -n * (math.log(total / n) + 1)
    return -n * math.log(end_point)
