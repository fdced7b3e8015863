"""The log-likelihood of the GEV and the GPD, with its derivatives, smooth through shape = 0.

With z = (x - loc) / scale and y = log(1 + shape z) / shape, a maximum from the distribution G^r
has the log-density

    log r - log scale - (1 + shape) y - r exp(-y),

and an excess from the GPD has the same without the two terms in r. So r = 0 stands for the GPD.
Here the parameters are the coefficients of loc, those of log scale, and the shape.
"""

from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel


class Sample(NamedTuple):
    """Values x, how often each counts, each one's r, and the regressors of loc and log scale."""

    x: np.ndarray
    weight: np.ndarray
    share: np.ndarray
    loc: np.ndarray
    scale: np.ndarray


@kernel
def standardised(params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """z and log scale for each value."""
    p, q = sample.loc.shape[1], sample.scale.shape[1]
    z, log_scale = np.empty(sample.x.size), np.empty(sample.x.size)
    last, scale = np.nan, np.nan
    for i in range(z.size):
        centred, eta = sample.x[i], 0.0
        for j in range(p):
            centred -= sample.loc[i, j] * params[j]
        for j in range(q):
            eta += sample.scale[i, j] * params[p + j]
        if eta != last:
            last, scale = eta, np.exp(eta)
        z[i], log_scale[i] = centred / scale, eta
    return z, log_scale


@kernel
def reduced(z: float, shape: float) -> float:
    """y, the value on the Gumbel or exponential scale. It is infinite beyond an end point."""
    u = shape * z
    if u <= -1:
        return np.inf if z > 0 else -np.inf
    return z * np.log1p(u) / u if u != 0 else z


@kernel
def log_densities(params: np.ndarray, sample: Sample) -> np.ndarray:
    """The log-density of each value."""
    z, log_scale = standardised(params, sample)
    shape = params[-1]
    for i in range(z.size):
        y, r = reduced(z[i], shape), sample.share[i]
        z[i] = -log_scale[i] - (1 + shape) * y
        if r > 0:
            z[i] += (np.log(r) if r < 1 else 0.0) - r * np.exp(-y)
        if not np.isfinite(y):
            z[i] = -np.inf
    return z


@kernel
def loglike(params: np.ndarray, sample: Sample) -> float:
    """The weighted sum of the log-densities."""
    terms, total = log_densities(params, sample), 0.0
    for i in range(terms.size):
        total += sample.weight[i] * terms[i]
    return total


@kernel
def _shape_derivatives(z: float, shape: float, y: float) -> tuple[float, float]:
    """The first two derivatives of y in the shape."""
    u = shape * z
    if abs(u) > 0.01:
        first = (z / (1 + u) - y) / shape
        return first, -((z / (1 + u)) ** 2 + 2 * first) / shape
    # The closed forms cancel badly near zero, so their power series in u takes over.
    first = second = 0.0
    for j in range(9, 0, -1):
        first = j / (j + 1) - u * first
        second = j * (j + 1) / (j + 2) - u * second
    return -z * z * first, z**3 * second


@kernel
def derivatives(params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The score of each value (unweighted), and the Hessian of ``loglike``."""
    zs, log_scale = standardised(params, sample)
    p, size, shape = sample.loc.shape[1], params.size, params[-1]
    scores, hessian = np.empty((zs.size, size)), np.zeros((size, size))
    q, last, scale = size - 1 - p, np.nan, np.nan
    for i in range(zs.size):
        if log_scale[i] != last:
            last, scale = log_scale[i], np.exp(log_scale[i])
        z, y, w = zs[i], reduced(zs[i], shape), sample.weight[i]
        y_z = 1 / (1 + shape * z) if np.isfinite(y) else np.nan
        y_s, y_ss = _shape_derivatives(z, shape, y)
        tail = sample.share[i] * np.exp(-y)
        l_y = tail - 1 - shape
        l_z = l_y * y_z
        l_zz = -(tail + shape * l_y) * y_z**2
        l_zs = -(1 + tail * y_s + l_z * z) * y_z
        # The chain rule: z changes by -1 / scale with loc, and by -z with log scale.
        for j in range(p):
            a = sample.loc[i, j] / scale
            scores[i, j] = -l_z * a
            hessian[-1, j] -= w * l_zs * a
            for k in range(j + 1):
                hessian[j, k] += w * l_zz * a * sample.loc[i, k] / scale
            for k in range(q):
                hessian[p + k, j] += w * (l_z + z * l_zz) * a * sample.scale[i, k]
        for j in range(q):
            a = sample.scale[i, j]
            scores[i, p + j] = -(1 + z * l_z) * a
            hessian[-1, p + j] -= w * z * l_zs * a
            for k in range(j + 1):
                hessian[p + j, p + k] += w * z * (l_z + z * l_zz) * a * sample.scale[i, k]
        scores[i, -1] = l_y * y_s - y
        hessian[-1, -1] += w * (l_y * y_ss - y_s * (2 + tail * y_s))
    for j in range(size):
        for k in range(j):
            hessian[k, j] = hessian[j, k]
    return scores, hessian


@kernel
def penalty(shape: float) -> tuple[float, float, float]:
    """A Beta(3, 3) log-density for the shape on (-0.5, 0.5), and its two derivatives."""
    room = 1 - 4 * shape**2
    if room <= 0:
        return -np.inf, np.nan, np.nan
    return 2 * np.log(room), -16 * shape / room, -16 * (2 - room) / room**2
