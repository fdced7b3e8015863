"""The fits' log-likelihoods in PyTensor. Importing this needs PyTensor.

Each is the twin of a numpy one, and is tested equal to it: see ``tails.density``,
``theta.gaps.terms`` and ``inference.adjustment`` for the formulas. Parameters are lists of
scalars, and every sum over them is written out, so that PyTensor fuses a whole likelihood into a
few loops. A branch that is not taken gets harmless input, or its NaN would reach the gradient.
"""

from collections.abc import Sequence
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from evworkbench.inference.adjustment import Adjusted
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.proportion import Proportion
from evworkbench.models.tail_model import TailResults
from evworkbench.return_levels.curves import BlockCurve, ExcessCurve
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample
from evworkbench.theta.gaps.models import GapsResults

Tensor = Any
Params = Sequence[Tensor]
_SERIES = 1e-3  # within this of 0 a series takes over, as the closed forms' derivatives cancel
_FLAT = 1e-8  # within this deviance of the estimate, a log-likelihood is its quadratic


def number(value: Any) -> Tensor:
    """Data as a constant. PyTensor would give a round number less than double precision."""
    return pt.constant(np.array(value, dtype=float), dtype="float64")


def evaluated(graphs: Params) -> list[np.ndarray]:
    """Graphs without inputs, by numpy and so with no compiling."""
    return pytensor.function([], list(graphs), mode=pytensor.compile.Mode("py", "None"))()


def dot(columns: Any, params: Params) -> Tensor:
    """The sum of each parameter times its number, or its column. Zeros are left out."""
    terms = (number(c) * p for c, p in zip(columns, params, strict=True) if np.any(c))
    return reduce(add, terms, np.float64(0))


def natural(
    form: TailForm, locs: np.ndarray, scales: np.ndarray, shapes: np.ndarray, params: Params
) -> tuple[Tensor, Tensor, Tensor]:
    """loc less ``form.origin``, log scale and shape, for one row of regressors or several."""
    p, stop = form.n_loc, form.n_loc + scales.shape[-1]
    loc, log_scale = number(0), pt.log(params[p]) if form.scale_design.constant else params[p]
    log_scale = log_scale + dot(scales.T[1:], params[p + 1 : stop])
    if p:
        loc, moved = form.sign * params[0], dot(locs.T[1:], params[1:p])
        if form.proportional:
            loc, log_scale = loc * pt.exp(moved / loc), log_scale + moved / loc
        else:
            loc = loc + moved
    shape = params[stop] if form.fixed_shape is None else number(form.fixed_shape)
    return loc, log_scale, shape + dot(shapes.T, params[stop + 1 :])


def standardised(form: TailForm, rows: Sample, params: Params) -> tuple[Tensor, Tensor, Tensor]:
    """z, log scale and shape for each row."""
    loc, log_scale, shape = natural(
        form, rows.loc_design, rows.scale_design, rows.shape_design, params
    )
    return (number(rows.x) - loc) * pt.exp(-log_scale), log_scale, shape


def reduced(z: Tensor, shape: Tensor) -> Tensor:
    """y = log(1 + shape z) / shape, which is infinite beyond an end point."""
    u = shape * z
    near = pt.abs(u) < _SERIES
    safe = pt.switch(near | (u <= -1), 1, u)
    series = 1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5)))
    y = z * pt.switch(near, series, pt.log1p(safe) / safe)
    return pt.switch(u > -1, y, pt.switch(z > 0, np.inf, -np.inf))


def event(z: Tensor, log_scale: Tensor, shape: Tensor, share: np.ndarray) -> Tensor:
    """The term of an event, with ``share`` years watched above it."""
    y = reduced(z, shape)
    term = -log_scale - (1 + shape) * y
    if share.any():
        term = term + number(np.log(np.where(share > 0, share, 1))) - number(share) * pt.exp(-y)
    return pt.switch((shape * z > -1) & (shape >= -1), term, -np.inf)


def tail(fitted: TailFit, params: Params) -> Tensor:
    """The independence log-likelihood of a tail, with any penalty."""
    form, sample = fitted.likelihood.form, fitted.likelihood.merged_rows

    def rate(index: np.ndarray) -> Tensor:
        rows = sample.take(index)
        z, _, shape = standardised(form, rows, params)
        return pt.switch(rows.exposure > 0, number(rows.exposure) * pt.exp(-reduced(z, shape)), 0)

    events = sample.take(sample.kind == EVENT)
    total = (
        number(events.weight) * event(*standardised(form, events, params), events.exposure)
    ).sum()
    if (watches := np.flatnonzero(sample.kind == EXPOSURE)).size:
        total -= (number(sample.weight[watches]) * rate(watches)).sum()
    if (floors := np.flatnonzero(sample.kind == LOWER_BOUND)).size:
        total += (
            number(sample.weight[floors]) * pt.log1mexp(rate(floors - 1) - rate(floors))
        ).sum()
    if fitted.method == "penalized":
        total += 2 * pt.log1p(-4 * params[-1] ** 2)
    return total


def gaps(theta: Tensor, short: Any, x: Any, w: Any, a: float) -> Tensor:
    """The log-likelihood of so many short times, and of long ones with these sums of x and w."""
    within = pt.log1p(-theta * pt.exp(-theta * number(a))) if a else pt.log1p(-theta)
    return _times(short, within) + _times(w, pt.log(theta)) - theta * x


def block_theta(fit: BlockMaximaResults, theta: Tensor) -> Tensor:
    """What the blocks say of theta alone."""
    ratio = theta / number(fit.theta)
    return number((fit.theta / fit.bse[-1]) ** 2) * (pt.log(ratio) - ratio + 1)


def loglike(part: Any, params: Params, kind: str) -> Tensor:
    """The adjusted log-likelihood of one of ``Likelihood.parts``. It may be NaN out of bounds."""
    own = part.profile(kind).loglike
    plain = partial(_independence, part, kind)
    if not isinstance(own, Adjusted):
        return plain(params)
    steps = [p - number(at) for p, at in zip(params, own.estimate, strict=True)]
    if kind != "vertical":
        stretched = zip(own.estimate, own.stretch, strict=True)
        return plain([number(at) + dot(row, steps) for at, row in stretched])
    top = number(own.maximum)
    if len(steps) == 1:
        return top + number(own.precision / own.information)[0, 0] * (plain(params) - top)
    naive, wanted = (_quadratic(matrix, steps) for matrix in (own.information, own.precision))
    fall = pt.switch(naive > _FLAT, (plain(params) - top) / pt.maximum(naive, _FLAT), -0.5)
    return top + wanted * fall


def level(curve: RateCurve, rate: float, params: Params) -> Tensor:
    """The level that is passed at a yearly rate, on the scale of the record."""
    form, thinned = curve.form, getattr(curve, "clustering", None) in ("kgaps", "dgaps")
    theta = params[-1] if thinned else 1
    if isinstance(curve, BlockCurve):
        y = number(-np.log(rate * (curve.block_years or 1)))
    elif isinstance(curve, ExcessCurve):
        y = pt.log(params[0] / -pt.expm1(-number(rate / (curve.per_year or 1)) / theta))
        params = params[1:]
    else:
        y = pt.log(theta / number(rate))
    loc, log_scale, shape = natural(form, *form.regressors(curve.at), params[: len(form.names)])
    u = shape * y
    safe = pt.switch(pt.abs(u) < _SERIES, 1, u)
    series = 1 + u * (1 / 2 + u * (1 / 6 + u / 24))
    rise = y * pt.switch(pt.abs(u) < _SERIES, series, pt.expm1(safe) / safe)
    return number(form.origin) + loc + pt.exp(log_scale) * rise


def _independence(part: Any, kind: str, params: Params) -> Tensor:
    """The log-likelihood that a part's own adjustment starts from."""
    if isinstance(part, TailResults):
        return tail(part.tail_fit, params)
    if isinstance(part, BlockMaximaResults):
        gev = loglike(part.gev, params[: part.gev.params.size], kind)
        return gev if np.isnan(part.theta) else gev + block_theta(part, params[-1])
    (p,) = params
    if isinstance(part, Proportion):
        misses = number(part.trials - part.successes)
        return number(part.weight) * (
            number(part.successes) * pt.log(p) + _times(misses, pt.log1p(-p))
        )
    if isinstance(part, GapsResults):
        x, w, a = part.model.terms
        return gaps(p, number(part.model.terms.n_short), number(x.sum()), number(w.sum()), a)
    if part.theta == 0:  # see MaximaResults
        return -0.5 * (p / number(part.se)) ** 2
    return number(part.model.endog.size) * (pt.log(p) - p / number(part.theta))


def _times(count: Tensor, log: Tensor) -> Tensor:
    return pt.switch(count > 0, count * log, 0)


def _quadratic(matrix: np.ndarray, steps: Params) -> Tensor:
    """d' M d, as a sum of squares."""
    return reduce(add, (pt.square(dot(row, steps)) for row in np.linalg.cholesky(matrix).T))
