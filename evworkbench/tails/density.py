# ruff: noqa: E501
"""The one log-likelihood of all tails, with its derivatives, smooth through shape = 0.

With z = (x - loc) / scale and y = log(1 + shape z) / shape, t = exp(-y) is the yearly rate of
events above x. A row of a sample is one of

    EVENT   -log scale - (1 + shape) y - r t   an event at x, and r years watched above it
    EXPOSURE   -r t                               r years in which all events above x were seen
    LOWER_BOUND   log(1 - exp(t' - t))               some event fell between x and the row before, x'

A maximum is an event with r = 1, or with the observed share of its block (which adds log r). An
excess is an event with r = 0. A year known to lie in (a, b) is a EXPOSURE at b and a LOWER_BOUND at a.

The parameters are the coefficients of loc, those of log scale, the shape's slopes, and its
intercept.
"""

from typing import Any, NamedTuple

import numpy as np

from evworkbench._compile import kernel, kernel_helper
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample

_SMALL = 0.01  # of shape z: below it, the closed forms of the derivatives cancel badly


class Workings(NamedTuple):
    """What ``evaluate`` fills. It finds no derivatives if ``slopes`` is empty.

    Attributes
    ----------
    totals : the log-likelihood of each vector of parameters.
    terms, scores : of each row, unweighted, for the last vector. The score of a LOWER_BOUND is shared
        with the row before it.
    slopes : for each vector, the Hessian of the total, and beside it the gradient.
    regressors : room for those of one row.
    """

    totals: np.ndarray
    terms: np.ndarray
    scores: np.ndarray
    slopes: np.ndarray
    regressors: np.ndarray

    @staticmethod
    def of(count: int, n: int, size: int) -> "Workings":
        matrices = np.empty((n, size)), np.empty((count, size, size + 1))
        return Workings(np.empty(count), np.empty(n), *matrices, np.empty(size))


def plain(x: np.ndarray, maxima: bool) -> Sample:
    """Complete maxima or excesses, without covariates."""
    n = x.shape[-1]
    ones, loc, kind = np.ones(n), np.ones((n, 1 if maxima else 0)), np.zeros(n, np.int64)
    return Sample(x, ones, ones * maxima, kind, loc, np.ones((n, 1)), np.ones((n, 0)))


def loglike(params: np.ndarray, sample: Sample) -> Any:
    """The weighted sum of the terms, for one vector of parameters or for many as rows."""
    totals = evaluated(params, sample, 0).totals
    return totals if params.ndim > 1 else totals.item()


def log_densities(params: np.ndarray, sample: Sample) -> np.ndarray:
    """The term of each row."""
    return evaluated(params, sample, 0).terms


def derivatives(params: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The score of each row (unweighted), and the Hessian of ``loglike``."""
    found = evaluated(params, sample, params.size)
    return found.scores, found.slopes[0, :, :-1]


def evaluated(params: np.ndarray, sample: Sample, size: int) -> Workings:
    """At one vector or at many as rows, with derivatives unless ``size`` is 0."""
    vectors, n = np.array(params, float, order="C", ndmin=2), sample.kind.size
    sample = Sample(sample.x.reshape(-1, n), *sample[1:])
    found = Workings.of(len(vectors), n, size)
    if by_numpy(len(vectors), sample):
        _evaluate_at_once(vectors, sample, found)
    else:
        evaluate(vectors, sample, 0, len(vectors), found)
    return found


def by_numpy(count: int, sample: Sample) -> bool:
    """Whether so many vectors are evaluated without the kernel."""
    return False


@kernel
def evaluate(params: np.ndarray, sample: Sample, start: int, stop: int, out: Workings) -> None:
    """The likelihood at each of ``params[start:stop]``. x has one row, or one for each vector."""
    xs, weight, share, kind, locs, scales, shapes = sample
    totals, terms, scores, every, row = out
    p, q, m, size = locs.shape[1], scales.shape[1], shapes.shape[1], row.size
    for v in range(start, stop):
        own, last, scale, h, total = v if len(xs) > 1 else 0, np.nan, np.nan, 0.0, 0.0
        slopes = every[v]
        for j in range(size):
            for k in range(size + 1):
                slopes[j, k] = 0.0
        for i in range(kind.size):
            loc, log_scale, shape, r, w = 0.0, 0.0, params[v, p + q + m], share[i], weight[i]
            for j in range(p + q + m):
                if j < p:
                    loc += locs[i, j] * params[v, j]
                elif j < p + q:
                    log_scale += scales[i, j - p] * params[v, j]
                else:
                    shape += shapes[i, j - p - q] * params[v, j]
            if log_scale != last:
                last, scale = log_scale, np.exp(log_scale)
            z = (xs[own, i] - loc) / scale
            y, event = _reduced(z, shape), 1.0 if kind[i] == EVENT else 0.0
            tail, term = r * np.exp(-y) if r > 0 else 0.0, -np.inf
            if kind[i] == EXPOSURE:
                term = -tail
            elif kind[i] == LOWER_BOUND:
                if tail > -terms[i - 1]:
                    term = np.log(-np.expm1(-terms[i - 1] - tail))
            elif abs(y) < np.inf and (shape >= -1 or shape == params[v, p + q + m]):
                # A shape that varies may not cross -1.
                term = -log_scale - (1 + shape) * y + ((np.log(r) if 0 < r < 1 else 0.0) - tail)
            terms[i] = term
            total += w * term
            if not size:
                continue

            # With h = 1 / (exp(t - t') - 1), a LOWER_BOUND moves as h t - h t' does, to first order.
            if i + 1 < kind.size and kind[i + 1] == LOWER_BOUND:
                h = 1 / np.expm1(np.exp(-_reduced((xs[own, i + 1] - loc) / scale, shape)) - tail)
                tail *= 1 + h
            elif kind[i] == LOWER_BOUND:
                tail = -h * tail if h else 0.0
            first, second = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            if event or tail:
                small = abs(shape * z) <= _SMALL
                y_s, y_ss = _by_series(z, shape) if small else _in_closed_form(z, shape, y)
                y_z = 1 / (1 + shape * z) if abs(y) < np.inf else np.nan
                first, second = _row_derivatives(z, shape, (y, y_z, y_s, y_ss), event, tail)
            for j in range(size):
                part = 0 if j < p else 1 if j < p + q else 2
                if part < 2:
                    row[j] = scales[i, j - p] if part else locs[i, j] / scale
                else:
                    row[j] = shapes[i, j - p - q] if j < size - 1 else 1.0
                scores[i, j] = first[part] * row[j]
                slopes[j, size] += w * scores[i, j]
                for k in range(j + 1):
                    curved = (
                        second[part + (0 if k < p else 2 if k < p + q else 3)] * row[j] * row[k]
                    )
                    if kind[i] == LOWER_BOUND and h:
                        d_j = scores[i, j] / h + scores[i - 1, j] / (1 + h)
                        d_k = scores[i, k] / h + scores[i - 1, k] / (1 + h)
                        curved -= h * (1 + h) * d_j * d_k
                    slopes[j, k] = slopes[k, j] = slopes[j, k] + w * curved
        totals[v] = total


@np.errstate(all="ignore")
def _evaluate_at_once(params: np.ndarray, sample: Sample, out: Workings) -> None:
    """numpy's twin of ``evaluate``, for a sample without a LOWER_BOUND."""
    x, weight, r, kind, locs, scales, shapes = sample
    designs = locs, scales, np.column_stack((shapes, np.ones(kind.size)))
    p, q, event = locs.shape[1], scales.shape[1], kind == EVENT
    places = slice(p), slice(p, p + q), slice(p + q, None)
    loc, log_scale, shape = (
        params[:, at] @ (design[:1] if (design == design[0]).all() else design).T
        for at, design in zip(places, designs, strict=True)
    )
    scale = np.exp(log_scale)
    z = (x - loc) / scale
    u = shape * z
    y = np.where(u == 0, z, np.log1p(np.maximum(u, -1)) / shape)
    inside, tail = np.isfinite(y), np.where(r > 0, r * np.exp(-y), 0)
    density = np.log(np.where(r > 0, np.minimum(r, 1), 1)) - log_scale - (1 + shape) * y
    possible = inside & ((shape >= -1) | (shape == params[:, -1:]))
    terms = np.where(event, np.where(possible, density, -np.inf), 0) - tail
    out.totals[:], out.terms[:] = terms @ weight, terms[-1]
    if not out.regressors.size:
        return

    (y_s, y_ss), small = _in_closed_form(z, shape, y), np.abs(u) <= _SMALL
    if small.any():
        y_s[small], y_ss[small] = _by_series(z[small], np.broadcast_to(shape, z.shape)[small])
    of_y = [y, np.where(inside, 1 / (1 + u), np.nan), y_s, y_ss]
    if not event.all():  # a watch beyond the end point adds nothing
        of_y = [np.where(event | (tail > 0), each, 0) for each in of_y]
    first, second = _row_derivatives(z, shape, of_y, event * 1.0, tail)
    units = 1 / scale, 1, 1
    for i, (at, design) in enumerate(zip(places, designs, strict=True)):
        score = first[i] * units[i]
        out.scores[:, at], out.slopes[:, at, -1] = (
            score[-1, :, None] * design,
            score * weight @ design,
        )
        for j in range(i + 1):
            curved = second[i + (0, 2, 3)[j]] * (weight * units[i] * units[j])
            block = (curved[:, None] * design.T) @ designs[j]
            hessians = out.slopes[:, :, :-1]
            hessians[:, at, places[j]], hessians[:, places[j], at] = block, block.swapaxes(1, 2)


@kernel_helper
def _reduced(z: float, shape: float) -> float:
    """y, the value on the Gumbel or exponential scale. It is infinite beyond an end point."""
    u = shape * z
    if u <= -1:
        return np.inf if z > 0 else -np.inf
    return z * np.log1p(u) / u if u != 0 else z


@kernel_helper
def _row_derivatives(
    z: Any, shape: Any, of_y: Any, event: Any, tail: Any
) -> tuple[tuple[Any, Any, Any], tuple[Any, Any, Any, Any, Any, Any]]:
    """In loc / scale, log scale and shape: the first three, and the second ones as a triangle.

    ``of_y`` is y, its derivative in z, and its first two in the shape.
    """
    y, y_z, y_s, y_ss = of_y
    l_y = tail - event * (1 + shape)
    l_z = l_y * y_z
    l_zz = -(tail + shape * l_y) * y_z * y_z
    l_zs = -(event + tail * y_s + l_z * z) * y_z
    l_ss = l_y * y_ss - y_s * (2 * event + tail * y_s)
    # The chain rule: z changes by -1 / scale with loc, and by -z with log scale.
    l_ls = l_z + z * l_zz
    first = -l_z, -event - z * l_z, l_y * y_s - event * y
    return first, (l_zz, l_ls, -l_zs, z * l_ls, -z * l_zs, l_ss)


@kernel_helper
def _in_closed_form(z: Any, shape: Any, y: Any) -> tuple[Any, Any]:
    """The first two derivatives of y in the shape."""
    ratio = z / (1 + shape * z)
    first = (ratio - y) / shape
    return first, -(ratio * ratio + 2 * first) / shape


@kernel_helper
def _by_series(z: Any, shape: Any) -> tuple[Any, Any]:
    """The same as power series in shape z."""
    u, first, second = shape * z, 0.0, 0.0
    for j in range(9, 0, -1):
        first = j / (j + 1) - u * first
        second = j * (j + 1) / (j + 2) - u * second
    return -z * z * first, z * z * z * second


@kernel_helper
def penalty(shape: float) -> tuple[float, float, float]:
    """A Beta(3, 3) log-density for the shape on (-0.5, 0.5), and its two derivatives."""
    room = 1 - 4 * shape * shape
    if room <= 0:
        return -np.inf, np.nan, np.nan
    return 2 * np.log(room), -16 * shape / room, -16 * (2 - room) / (room * room)
