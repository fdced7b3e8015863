"""The posterior of a fit's parameters under default priors, as weighted points.

The likelihood is the fit's own, with its adjustment for dependence. The shape has a Normal(0, 0.5)
prior. The priors of the log scale, the log exceedance rate and the other parameters are flat.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench.errors import FitError
from evworkbench.inference.posterior import Posterior, importance_sample
from evworkbench.inference.profile import Profile, at_columns
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.form import TailForm
from evworkbench.tails.posterior import Maxima, gev_posterior, shape_prior


def fit_posterior(profile: Profile, tail: TailFit | None, n_points: int = 4096) -> Posterior:
    """Compute the posterior by importance sampling on Sobol points.

    Parameters
    ----------
    profile : Profile
        The adjusted log-likelihood, with the names of its parameters.
    tail : TailFit or None
        The tail among those parameters, or None for a model of theta alone.
    n_points : int
        The number of points. More are used if their effective sample size is small.
    """
    names = list(profile.names)
    if tail is not None and tail.is_plain_gev and names == tail.likelihood.form.names:
        return _plain_gev_posterior(tail, n_points)

    centre, cov = _normal_approximation(profile, tail)
    proportional_form = None
    if tail is not None and tail.likelihood.form.proportional:
        proportional_form = tail.likelihood.form
    coordinates = _FlatCoordinates(np.isin(names, ("scale", "rate")), proportional_form)
    lower_bounds, upper_bounds = profile.bounds

    def log_posterior(points: np.ndarray) -> np.ndarray:
        params = coordinates.to_params(points)
        in_bounds = np.all((lower_bounds < params.T) & (upper_bounds > params.T), axis=1)
        log_density = np.full(points.shape[1], -np.inf)
        log_density[in_bounds] = at_columns(profile.loglike, params[:, in_bounds])
        if "shape" in names:
            log_density += shape_prior(params[names.index("shape")])
        return log_density

    centre, cov = coordinates.from_normal_approximation(centre, cov)
    sample = importance_sample(log_posterior, centre, cov, n_points)
    return Posterior(coordinates.to_params(sample.params), sample.weights, names)


def _plain_gev_posterior(tail: TailFit, n_points: int) -> Posterior:
    """Use the sampler that is tailored to a stationary GEV of independent maxima."""
    form = tail.likelihood.form
    rows = tail.likelihood.rows
    maxima = Maxima(rows.x, rows.exposure, rows.x.size)
    posterior = gev_posterior(maxima, n_points, shape_prior).draws
    loc, scale, shape = posterior.params
    # A fit's location parameter has the sign of the data.
    return Posterior(np.array([form.sign * loc, scale, shape]), posterior.weights, form.names)


def _normal_approximation(profile: Profile, tail: TailFit | None) -> tuple[np.ndarray, np.ndarray]:
    """Return a centre and a covariance from which the sampler can start."""
    centre = profile.estimate.copy()
    cov = profile.cov.copy()
    if tail is not None and np.isnan(tail.cov).any() and tail.likelihood.form.fixed_shape is None:
        # A likelihood without a regular maximum still has a posterior, near the penalised fit.
        penalised = fit_tail(tail.likelihood, "penalized", tail.dependence)
        positions = [profile.names.index(name) for name in tail.likelihood.form.names]
        centre[positions] = penalised.params
        cov[np.ix_(positions, positions)] = penalised.cov
    if np.isnan(cov).any():
        raise FitError("This fit has no covariance, so it has no posterior. See its warnings.")
    return centre, cov


@dataclass(frozen=True, eq=False)
class _FlatCoordinates:
    """The coordinates in which the priors, other than that of the shape, are flat.

    In a proportional model the covariates multiply both the location and the scale. Its coordinates
    are the location and scale at the mean of the covariates, and the slopes relative to the
    intercept, which is ``params[0]``. In the fit's own parameters the posterior is a thin curved
    ridge, and a flat prior would depend on where the covariates have their zero.

    Attributes
    ----------
    is_logged : ndarray of bool
        Which parameters are replaced by their logarithms.
    proportional_form : TailForm or None
        The form of the tail, if it is proportional. Its parameters then come first.
    """

    is_logged: np.ndarray
    proportional_form: TailForm | None

    def to_params(self, points: np.ndarray) -> np.ndarray:
        """Map points, as columns, to the parameters of the fit."""
        params = points.copy()
        params[self.is_logged] = np.exp(params[self.is_logged])
        form = self.proportional_form
        if form is not None:
            slopes, intercept_and_scale = _proportional_positions(form)
            params[intercept_and_scale] /= _factor_at_mean(form, params[slopes])
            params[slopes] *= params[0]
        return params

    def from_normal_approximation(
        self, params: np.ndarray, cov: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Map an estimate and its covariance to these coordinates, by the delta method."""
        centre = params.copy()
        form = self.proportional_form
        if form is not None:
            centre = _centred_on_mean(form, params)
            steps = 1e-6 * np.sqrt(np.diag(cov))
            stepped = _centred_on_mean(form, params[:, None] + np.diag(steps))
            jacobian = (stepped - centre[:, None]) / steps
            cov = jacobian @ cov @ jacobian.T
        divisors = np.where(self.is_logged, centre, 1)  # The derivative of log(x) is 1 / x.
        centre[self.is_logged] = np.log(centre[self.is_logged])
        return centre, cov / np.outer(divisors, divisors)


def _proportional_positions(form: TailForm) -> tuple[slice, list[int]]:
    """Return the positions of the location's slopes, and those of its intercept and the scale."""
    return slice(1, form.n_loc), [0, form.n_loc]


def _centred_on_mean(form: TailForm, params: np.ndarray) -> np.ndarray:
    """Map a proportional model to relative slopes, and to loc and scale at the mean covariates."""
    slopes, intercept_and_scale = _proportional_positions(form)
    centred = params.copy()
    centred[slopes] /= params[0]
    centred[intercept_and_scale] *= _factor_at_mean(form, centred[slopes])
    return centred


def _factor_at_mean(form: TailForm, relative_slopes: np.ndarray) -> np.ndarray:
    """Return the factor exp(relative slopes . covariates) at the mean of the covariates."""
    assert form.loc_design is not None
    mean_covariates = form.loc_design.matrix[:, 1:].mean(axis=0)
    return np.exp(np.clip(mean_covariates @ relative_slopes, -300, 300))
