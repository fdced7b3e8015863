"""Predictive levels: those exceeded as often as they say, once the fit's own doubt is counted.

References
----------
Jewson, S., Sweeting, T. and Jewson, L. (2025). Reducing reliability bias in assessments of
extreme weather risk using calibrating priors.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize

from evworkbench.errors import InputError
from evworkbench.inference.profile import Profile, at_columns
from evworkbench.inference.quadrature import Draws, importance_sample
from evworkbench.levels.curve import Curve
from evworkbench.record.order import quantiles
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.form import TailForm
from evworkbench.tails.posterior import gev_posterior, shape_prior


def posterior(profile: Profile, tail: TailFit | None, count: int = 4096) -> Draws:
    """From a fit's own adjusted likelihood.

    But for the shape's, the priors are flat: in the logs of the scale and of the rate, and for a
    change in proportion, in the parameters of ``_to_mean``.
    """
    names, centre, cov = list(profile.names), profile.estimate.copy(), profile.cov.copy()
    if tail and names == ["loc", "scale", "shape"] and _is_plain_gev(tail):
        draws = gev_posterior(tail.likelihood.rows.x, tail.likelihood.rows.share, count)
        draws.params[0] *= tail.likelihood.form.sign
        return draws
    if tail and np.isnan(tail.cov).any() and tail.likelihood.form.shape is None:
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
    return Draws(natural(draws.params), draws.weights)


def _to_mean(form: TailForm, params: np.ndarray) -> np.ndarray:
    """For a change in proportion: loc and scale at the covariates' mean and relative slopes.

    In the fit's own, the posterior is a thin curve, and a flat prior would lean on where the
    covariates have their zero.
    """
    moved = params.copy()
    moved[1 : form.p] /= params[0]
    moved[[0, form.p]] *= _growth(form, moved)
    return moved


def _from_mean(form: TailForm, moved: np.ndarray) -> np.ndarray:
    params = moved.copy()
    params[[0, form.p]] /= _growth(form, moved)
    params[1 : form.p] *= params[0]
    return params


def _growth(form: TailForm, moved: np.ndarray) -> np.ndarray:
    assert form.loc is not None
    return np.exp(np.clip(form.loc.matrix[:, 1:].mean(axis=0) @ moved[1 : form.p], -300, 300))


def _is_plain_gev(tail: TailFit) -> bool:
    plain = tail.likelihood.maxima and tail.likelihood.classical
    return plain and (tail.method, tail.cov_type) == ("mle", "nonrobust")


def predictive_level(draws: Draws, curve: Curve, period: float) -> float:
    """The level, in the user's sign, whose posterior mean chance in a year is 1 / period."""
    levels = curve.form.sign * curve.return_level(period)(draws.params)
    known = ~np.isnan(levels)
    params, weights = draws.params.compress(known, axis=1), draws.weights[known]
    weights = weights * (period / weights.sum())
    low, middle, far, high = quantiles(levels[known], [0, 0.5, 0.9, 1])

    def at(stretched: float) -> float:  # the greatest may lie many powers of ten out
        return middle + (far - middle) * math.sinh(stretched)

    @cache
    def excess(stretched: float) -> float:
        """The log of the chance over that wanted, which is nearly straight."""
        return math.log(max(-weights @ np.expm1(-curve.rate(params, at(stretched))), 1e-300))

    # Every draw gives the least of the levels too high a chance, and the greatest too low.
    least, greatest = np.arcsinh((np.array([low, high]) - middle) / (far - middle)).tolist()
    ends = (least, 0) if excess(0.0) < 0 else (0, 1) if excess(1.0) < 0 else (1, greatest)
    return curve.form.sign * at(optimize.brentq(excess, *ends, xtol=1e-8))
