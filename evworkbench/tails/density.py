"""The one log-likelihood of all tails, with its derivatives, smooth through shape = 0.

With z = (x - loc) / scale and y = log(1 + shape z) / shape, t = exp(-y) is the yearly rate of
events above x. A row of a sample is one of

    EVENT   -log scale - (1 + shape) y - r t   an event at x, and r years watched above it
    WATCH   -r t                               r years in which all events above x were seen
    FLOOR   log(1 - exp(t' - t))               some event fell between x and the row before, x'

A maximum is an event with r = 1, or with the observed share of its block (which adds log r). An
excess is an event with r = 0. A year known to lie in (a, b) is a WATCH at b and a FLOOR at a.

The parameters are the coefficients of loc, those of log scale, the shape's slopes, and its
intercept.
"""

from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel

EVENT, WATCH, FLOOR = 0, 1, 2


class Sample(NamedTuple):
    """For each row: x, how often it counts, r, its kind, and the regressors of each parameter.

    The shape's regressors have no intercept, and so usually no columns.
    """

    x: np.ndarray
    weight: np.ndarray
    share: np.ndarray
    kind: np.ndarray
    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray

    def take(self, index: np.ndarray) -> "Sample":
        return Sample(*(column[index] for column in self))


@kernel
def plain(x: np.ndarray, maxima: bool) -> Sample:
    """Complete maxima or excesses, without covariates."""
    n, ones = x.size, np.ones(x.size)
    loc, kind = np.ones((n, 1 if maxima else 0)), np.zeros(n, np.int64)
    return Sample(x, ones, ones * maxima, kind, loc, np.ones((n, 1)), np.ones((n, 0)))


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
def _shape(params: np.ndarray, regressors: np.ndarray, i: int) -> float:
    shape, m = params[-1], regressors.shape[1]
    for j in range(m):
        shape += regressors[i, j] * params[j - m - 1]
    return shape


@kernel
def log_densities(params: np.ndarray, sample: Sample) -> np.ndarray:
    """The term of each row."""
    z, log_scale = standardised(params, sample)
    for i in range(z.size):
        shape, r = _shape(params, sample.shape, i), sample.share[i]
        y = reduced(z[i], shape)
        rate = r * np.exp(-y) if r > 0 else 0.0
        if sample.kind[i] == WATCH:
            z[i] = -rate
        elif sample.kind[i] == FLOOR:
            z[i] = np.log(-np.expm1(-z[i - 1] - rate)) if rate > -z[i - 1] else -np.inf
        elif np.isfinite(y) and (shape >= -1 or shape == params[-1]):  # no slope may cross -1
            z[i] = -log_scale[i] - (1 + shape) * y + ((np.log(r) if 0 < r < 1 else 0.0) - rate)
        else:
            z[i] = -np.inf
    return z


@kernel
def loglike(params: np.ndarray, sample: Sample) -> float:
    """The weighted sum of the terms."""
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
    """The score of each row (unweighted), and the Hessian of ``loglike``.

    The score of a FLOOR is shared with the row before it.
    """
    zs, log_scale = standardised(params, sample)
    n, p, q, size = zs.size, sample.loc.shape[1], sample.scale.shape[1], params.size
    scores, hessian = np.zeros((n, size)), np.zeros((size, size))
    last, scale, h, row = np.nan, np.nan, 0.0, np.ones(size)
    part = np.full(size, 2)  # whether each parameter belongs to loc, log scale or the shape
    part[: p + q] = 1
    part[:p] = 0
    for i in range(n):
        if log_scale[i] != last:
            last, scale = log_scale[i], np.exp(log_scale[i])
        shape, r, w = _shape(params, sample.shape, i), sample.share[i], sample.weight[i]
        z, y, event = zs[i], reduced(zs[i], shape), 1.0 if sample.kind[i] == EVENT else 0.0
        tail = r * np.exp(-y) if r > 0 else 0.0
        # With h = 1 / (exp(t - t') - 1), a FLOOR moves as h t - h t' does, to first order.
        if i + 1 < n and sample.kind[i + 1] == FLOOR:
            h = 1 / np.expm1(np.exp(-reduced(zs[i + 1], shape)) - tail)
            tail *= 1 + h
        elif sample.kind[i] == FLOOR:
            tail = -h * tail if h else 0.0
        if event or tail:
            y_z = 1 / (1 + shape * z) if np.isfinite(y) else np.nan
            y_s, y_ss = _shape_derivatives(z, shape, y)
            l_y = tail - event * (1 + shape)
            l_z = l_y * y_z
            l_zz = -(tail + shape * l_y) * y_z**2
            l_zs = -(event + tail * y_s + l_z * z) * y_z
            # The chain rule: z changes by -1 / scale with loc, and by -z with log scale.
            l_ls = l_z + z * l_zz
            first = (-l_z, -event - z * l_z, l_y * y_s - event * y)
            second = (
                (l_zz, l_ls, -l_zs),
                (l_ls, z * l_ls, -z * l_zs),
                (-l_zs, -z * l_zs, l_y * y_ss - y_s * (2 * event + tail * y_s)),
            )
            for j in range(p):
                row[j] = sample.loc[i, j] / scale
            for j in range(q):
                row[p + j] = sample.scale[i, j]
            for j in range(size - 1 - p - q):
                row[p + q + j] = sample.shape[i, j]
            for j in range(size):
                scores[i, j], curved = first[part[j]] * row[j], second[part[j]]
                for k in range(j + 1):
                    hessian[j, k] += w * curved[part[k]] * row[j] * row[k]
        if sample.kind[i] == FLOOR and h:
            for j in range(size):
                for k in range(j + 1):
                    d_j = scores[i, j] / h + scores[i - 1, j] / (1 + h)
                    d_k = scores[i, k] / h + scores[i - 1, k] / (1 + h)
                    hessian[j, k] -= w * h * (1 + h) * d_j * d_k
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
