"""Finding the maximum of a tail's likelihood, whatever the units.

The data and regressors are standardised, so that the search is the same in all units. Damped
Newton steps then climb from a rough fit and, where there is doubt, from a bounded and a heavy tail.
The likelihood has no upper bound below shape = -1, nor at very large shapes, so the estimate is
by convention the best local maximum between the two limits.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.distributions import MIN_SHAPE
from evworkbench.tails.climb import climbed
from evworkbench.tails.density import loglike, plain
from evworkbench.tails.sample import EVENT, EXPOSURE, Sample


class Optimum(NamedTuple):
    """The parameters; whether they are a local maximum; whether shape = -1 is likelier still."""

    params: np.ndarray
    regular: bool
    beaten: bool


def maximise(sample: Sample, shape: float | None = None, penalised: bool = False) -> Optimum:
    """Fit a sample whose first regressors are constant. A ``shape`` given is held fixed."""
    (loc, unloc), (scale, unscale) = (
        _orthogonal(sample.loc_design),
        _orthogonal(sample.scale_design),
    )
    p, m, x = loc.shape[1], sample.shape_design.shape[1], sample.x
    slopes, unslope, drift = sample.shape_design, np.ones((1, 1)), np.zeros(p)
    if m:
        slopes, unslope = _orthogonal(np.column_stack((np.ones(x.size), slopes)))
        slopes = np.ascontiguousarray(slopes[:, 1:])
    if p > 1 and sample.kind.any():  # a threshold's seasons can dwarf the scale
        drift = loc.T @ x / x.size
        x = x - loc @ drift
    (params,), (regular,), (beaten,), _, _ = _maximise(
        Sample(x[None], sample.weight, sample.exposure, sample.kind, loc, scale, slopes),
        shape,
        penalised,
    )
    params[:p], params[p : -1 - m] = unloc @ (params[:p] + drift), unscale @ params[p : -1 - m]
    if m:
        params[-1 - m :] = np.roll(unslope @ np.roll(params[-1 - m :], 1), -1)
    return Optimum(params, bool(regular), bool(beaten))


def maximise_each(sample: Sample) -> list[Optimum]:
    """``maximise`` for each row of a plain GEV's x."""
    params, regular, beaten, _, _ = _maximise(
        sample._replace(loc_design=np.abs(sample.loc_design)), None, False
    )
    params[:, 0] *= sample.loc_design[0, 0]
    return list(map(Optimum, params, regular.tolist(), beaten.tolist()))


def maximise_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A plain GEV for each row, skipping NaN: the parameters and llf, and the Hessian.

    Both are NaN where there is no regular maximum, or where the boundary beats it.
    """
    found, hessians = np.full((len(table), 4), np.nan), np.full((len(table), 3, 3), np.nan)
    table, sizes = np.sort(table), np.count_nonzero(~np.isnan(table), axis=1)
    for n in np.unique(sizes[sizes > 3]):
        rows = np.flatnonzero((sizes == n) & (table[:, 0] < table[:, n - 1]))
        params, regular, beaten, llf, hessian = _maximise(plain(table[rows, :n], True), None, False)
        good = regular & ~beaten
        found[rows[good]], hessians[rows[good]] = (
            np.column_stack((params, llf))[good],
            hessian[good],
        )
    return found, hessians


def sturdy_rows(table: np.ndarray, maxima: bool, shape: float | None) -> np.ndarray:
    """loc, log scale and shape of a plain fit to each row, penalised where it is not regular.

    A GPD's loc is 0.
    """
    params, regular, *_ = _maximise(plain(table, maxima), shape, False)
    if shape is None and not regular.all():
        params[~regular] = _maximise(plain(table[~regular], maxima), None, True)[0]
    return params if maxima else np.column_stack((np.zeros(len(table)), params))


def _orthogonal(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal regressors of unit size, ones first, and the map back to the coefficients."""
    if design.shape[1] < 2:
        return np.abs(design), design[: design.shape[1]]
    q, r = np.linalg.qr(design)
    return np.ascontiguousarray(q / q[0, 0]), np.linalg.inv(r) / q[0, 0]


@np.errstate(all="ignore")
def _maximise(sample: Sample, fixed: float | None, penalised: bool) -> tuple[np.ndarray, ...]:
    """``maximise`` for orthogonal regressors, and for each row of x.

    After the fields of an ``Optimum`` come the height and the Hessian of each regular maximum.
    """
    p, free = sample.loc_design.shape[1], fixed is None
    ordered = np.sort(sample.x.compress(sample.kind == EVENT, axis=1))
    n, size = ordered.shape[1], p + sample.scale_design.shape[1] + sample.shape_design.shape[1] + 1
    centre, spread = np.zeros((len(ordered), 1)), ordered[:, n // 2, None]
    if p:
        centre, spread = spread, ordered[:, 3 * n // 4, None] - ordered[:, n // 4, None]
        spread = np.where(spread > 0, spread, ordered[:, -1:] - ordered[:, :1])
    unit = Sample(np.ascontiguousarray((sample.x - centre) / spread), *sample[1:])
    near = None
    if free and size == 2 + p < 4 and (sample.exposure[0] > 0) == p:
        near = _by_moments((ordered - centre) / spread, p)
    best, height, regular, slopes = _summits(unit, size, near, fixed, penalised)
    beaten = np.zeros(len(best), bool)
    if free and not penalised and size == 2 + min(p, 1):
        corner = _corner(unit)
        beaten = loglike(corner, unit) > height + 1e-9
        best = np.where((beaten & ~regular)[:, None], corner, best)
    units, log_spread = np.ones(best.shape), np.log(spread[:, 0])
    units[:, :p] = spread
    best *= units
    best[:, : min(p, 1)] += centre
    best[:, p] += log_spread
    height -= log_spread * (sample.weight @ (sample.kind == EVENT))
    return best, regular, beaten, height, slopes[:, :, :-1] / (units[:, None] * units[:, :, None])


def _summits(
    sample: Sample, size: int, near: np.ndarray | None, fixed: float | None, penalised: bool
) -> tuple[np.ndarray, ...]:
    """The best of the climbs for each row, as ``climbed`` gives them. ``near`` is tried first."""
    p, free = sample.loc_design.shape[1], fixed is None

    def try_again(wanted: np.ndarray, shape: float) -> None:
        rows, some = np.flatnonzero(wanted), sample._replace(x=sample.x[wanted])
        new = climbed(_start(some.x, p, size, shape), some, free, penalised)
        _, reached, summit, _ = new
        better = np.where(summit == regular[rows], reached > height[rows], summit)
        for old, each in zip(ends, new, strict=True):
            old[rows[better]] = each[better]

    first = _start(sample.x, p, size, fixed or 0.0) if near is None else near
    best, height, regular, _ = ends = climbed(first, sample, free, penalised)
    if near is not None and (outside := height == -np.inf).any():
        try_again(outside, 0.0)
    # A second summit is a thing of small samples and odd shapes.
    enough = np.count_nonzero(sample.kind == EVENT) >= 10 * size
    sure = regular & (best[:, -1] > -0.4) & (best[:, -1] < 0.7) & enough
    if free and not sure.all():
        try_again(~sure, -0.4)
        try_again(~sure, 0.45)
    return ends


def _corner(sample: Sample) -> np.ndarray:
    """The best parameters with shape = -1: the end point lies at the greatest value."""
    seen = sample.kind != EXPOSURE
    top = sample.x[:, seen].max(axis=1) + 1e-9
    least = np.full(top.size, MIN_SHAPE)
    if not sample.loc_design.shape[1]:
        return np.array([np.log(top), least]).T
    watched = np.maximum(top[:, None] - sample.x, 0) @ (sample.weight * sample.exposure)
    scale = watched / (sample.weight @ seen)
    return np.array([top - scale, np.log(scale), least]).T


def _start(x: np.ndarray, p: int, size: int, shape: float) -> np.ndarray:
    """A rough fit with this shape, widened until it holds every value."""
    loc, log_scale = (-0.25, -0.45) if p else (0, 0)  # a Gumbel with median 0 and quartiles 1 apart
    z, params = (x - loc) / np.exp(log_scale), np.zeros((len(x), size))
    widest = np.maximum(-1.2 * shape * z, -z / 3).max(axis=1, initial=1.0)
    params[:, 0], params[:, -1] = loc, shape
    params[:, p] = log_scale + np.log(widest)
    return params


def _by_moments(ordered: np.ndarray, p: int) -> np.ndarray:
    """A start for a plain GEV or GPD that saves half the steps: Hosking's L-moment fits."""
    n = ordered.shape[1]
    i = np.arange(n)
    weights = np.array([np.ones(n), i / (n - 1), i * (i - 1) / ((n - 1) * (n - 2))]) / n
    zero, one, two = ((each * ordered).sum(axis=1) for each in weights)  # BLAS rounds rows unalike
    c = (2 * one - zero) / (3 * two - zero) - np.log(2) / np.log(3)
    shape = -7.859 * c - 2.9554 * c * c if p else 2 - zero / (2 * one - zero)
    shape = np.minimum(np.maximum(shape, -0.4), 0.45) + 1e-6
    if not p:
        scale = np.maximum((1 - shape) * zero, -1.05 * shape * ordered[:, -1])
        return np.array([np.log(scale), shape]).T.copy()
    gamma = special.gamma(1 - shape)
    scale = (2 * one - zero) * shape / (gamma * (2**shape - 1))
    return np.array([zero - scale * (gamma - 1) / shape, np.log(scale), shape]).T.copy()
