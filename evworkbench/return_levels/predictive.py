"""Predictive levels: those exceeded as often as they say, once the fit's own doubt is counted.

References
----------
Jewson, S., Sweeting, T. and Jewson, L. (2025). Reducing reliability bias in assessments of
extreme weather risk using calibrating priors.
"""

import math

import numpy as np

from evworkbench.errors import InputError
from evworkbench.inference.posterior import Posterior, importance_sample
from evworkbench.inference.profile import Profile, at_columns
from evworkbench.record.order import quantiles
from evworkbench.return_levels.curves import RateCurve
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.form import TailForm
from evworkbench.tails.posterior import gev_posterior, shape_prior


def posterior(profile: Profile, tail: TailFit | None, count: int = 4096) -> Posterior:
    """From a fit's own adjusted likelihood.

    But for the shape's, the priors are flat: in the logs of the scale and of the rate, and for a
    change in proportion, in the parameters of ``_to_mean``.
    """
    names, centre, cov = list(profile.names), profile.estimate.copy(), profile.cov.copy()
    if tail and tail.is_plain_gev and names == tail.likelihood.form.names:
        draws = gev_posterior(tail.likelihood.rows.x, tail.likelihood.rows.exposure, count)
        draws.params[0] *= tail.likelihood.form.sign
        return draws
    if tail and np.isnan(tail.cov).any() and tail.likelihood.form.fixed_shape is None:
        # The likelihood need have no maximum: a penalised fit shows where to begin.
        start = fit_tail(tail.likelihood, "penalized", tail.dependence)
        own = [names.index(name) for name in tail.likelihood.form.names]
        centre[own], cov[np.ix_(own, own)] = start.params, start.cov
    if np.isnan(cov).any():
        raise InputError("This fit has no covariance, so no posterior. See its warnings.")
    form = tail.likelihood.form if tail and tail.likelihood.form.proportional else None
    if form:
        steps = 1e-6 * np.sqrt(np.diag(cov))
        moved = _to_mean(form, centre[:, None] + np.diag(steps))
        centre = _to_mean(form, centre)
        jacobian = (moved - centre[:, None]) / steps
        cov = jacobian @ cov @ jacobian.T
    logged = np.isin(names, ("scale", "rate"))
    units = np.where(logged, centre, 1)
    centre[logged] = np.log(centre[logged])

    def natural(points: np.ndarray) -> np.ndarray:
        params = points.copy()
        params[logged] = np.exp(params[logged])
        return _from_mean(form, params) if form else params

    def log_density(points: np.ndarray) -> np.ndarray:
        params, logs = natural(points), np.full(points.shape[1], -np.inf)
        inside = np.all((profile.bounds[0] < params.T) & (profile.bounds[1] > params.T), axis=1)
        logs[inside] = at_columns(profile.loglike, params[:, inside])
        return logs + (shape_prior(params[names.index("shape")]) if "shape" in names else 0)

    draws = importance_sample(log_density, centre, cov / np.outer(units, units), count)
    return Posterior(natural(draws.params), draws.weights)


def _to_mean(form: TailForm, params: np.ndarray) -> np.ndarray:
    """For a change in proportion: loc and scale at the covariates' mean and relative slopes.

    In the fit's own, the posterior is a thin curve, and a flat prior would lean on where the
    covariates have their zero.
    """
    moved = params.copy()
    moved[1 : form.n_loc] /= params[0]
    moved[[0, form.n_loc]] *= _growth(form, moved)
    return moved


def _from_mean(form: TailForm, moved: np.ndarray) -> np.ndarray:
    params = moved.copy()
    params[[0, form.n_loc]] /= _growth(form, moved)
    params[1 : form.n_loc] *= params[0]
    return params


def _growth(form: TailForm, moved: np.ndarray) -> np.ndarray:
    assert form.loc_design is not None
    return np.exp(
        np.clip(form.loc_design.matrix[:, 1:].mean(axis=0) @ moved[1 : form.n_loc], -300, 300)
    )


@np.errstate(all="ignore")
def predictive_level(draws: Posterior, curve: RateCurve, period: float) -> float:
    """The level, in the user's sign, whose posterior mean chance in a year is 1 / period."""
    levels, params = curve.form.sign * curve.return_level(period)(draws.params), draws.params
    weights, known = draws.weights, ~np.isnan(levels)
    if not known.all():
        levels, params, weights = levels[known], params.compress(known, axis=1), weights[known]
    weights, (loc, scale, shape) = weights * (period / weights.sum()), curve.tail(params)
    least, middle, far, greatest = quantiles(levels.clip(-1e300, 1e300), [0, 0.5, 0.9, 1])
    # Newton's steps in z, in which the log of the chance is nearly straight, though the greatest
    # level may lie many powers of ten out. All draws give the least too high a chance.
    unit, z = far - middle, 0.3
    low, high = np.arcsinh((np.array([least, greatest]) - middle) / unit).clip(-700, 700).tolist()
    while high - low > 1e-9:
        level = middle + unit * math.sinh(z)
        rate = np.exp(np.minimum(curve.log_rate(params, level), 5))
        less = np.expm1(-rate)  # the chance of a year without it, less 1
        chance, fall = (
            -weights @ less,
            weights @ ((1 + less) * rate / (scale + shape * (level - loc))),
        )
        step = np.log(chance) * chance / (fall * unit * math.cosh(z))
        if abs(step) < 1e-4 and abs(chance - 1) < 0.01:
            z += step
            break
        low, high = (z, high) if chance > 1 else (low, z)
        z = z + step if low < z + step < high and abs(step) < (high - low) / 2 else (low + high) / 2
    return curve.form.sign * (middle + unit * math.sinh(z))
