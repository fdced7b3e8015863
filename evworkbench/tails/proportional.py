"""The likelihood of a tail whose location and scale change in proportion.

With covariates c, both carry the same factor::

    loc = loc0 exp(g c),    scale = scale0 exp(g c),    where g = slopes / loc0.

The *rescaled* values x exp(-g c) are therefore stationary, with the parameters loc0, scale0 and
shape. The log-likelihood is theirs, plus the log Jacobian, which is -g c for each event. A vector
of coefficients holds loc0, the slopes, log scale0 and the shape.
"""

import numpy as np

from evworkbench.errors import FitError
from evworkbench.inference import differences, optimiser
from evworkbench.tails import optimum
from evworkbench.tails.density import SampleDensity
from evworkbench.tails.form import MAX_LOG_FACTOR, TailForm
from evworkbench.tails.optimum import Optima
from evworkbench.tails.penalty import log_penalty
from evworkbench.tails.sample import EVENT, Sample

# A smooth profile needs under ten steps. One whose inner fits lie on a boundary is not smooth and
# never converges, while each step of it costs several slow fits.
_MAX_PROFILE_STEPS = 20


class ProportionalDensity:
    """The log-likelihood of a sample under a proportional form, with methods as `SampleDensity`."""

    def __init__(self, form: TailForm, sample: Sample) -> None:
        self._form = form
        # The design of the location carries the sign of the tail, which is taken out again here.
        self._covariates = form.sign * sample.loc_design[:, 1:]
        self._is_event = sample.kind == EVENT
        self._stationary = sample._replace(loc_design=sample.loc_design[:, :1])
        self._density = SampleDensity(self._stationary)
        # These are positions in a vector of coefficients.
        self._slopes = slice(1, form.n_loc)
        self._intercepts = [0, form.scale_index, form.shape_index]

    def loglike(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the weighted sum of the terms, for each row of coefficients."""
        return self._loglike(coefficients[:, self._intercepts], self._log_factors(coefficients))

    def terms(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the unweighted term of each row, for one vector."""
        log_factors = self._log_factors(coefficients)
        rescaled = SampleDensity(self._rescaled(log_factors))
        return rescaled.terms(coefficients[self._intercepts]) - self._is_event * log_factors

    def scores(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the unweighted score of each row, for one vector."""
        rescaled = self._rescaled(self._log_factors(coefficients))
        scores = np.empty((rescaled.x.size, coefficients.size))
        scores[:, self._intercepts] = SampleDensity(rescaled).scores(coefficients[self._intercepts])

        # A term depends on its value only through x - loc, so dl/dx = -dl/dloc.
        by_log_factor = self._form.sign * rescaled.x * scores[:, 0] - self._is_event
        # The chain rule, with log factor = slopes c / loc0.
        loc0 = coefficients[0]
        scores[:, self._slopes] = by_log_factor[:, None] * self._covariates / loc0
        scores[:, 0] -= scores[:, self._slopes] @ coefficients[self._slopes] / loc0
        return scores

    def maximise(self, spread: float, *, penalised: bool) -> tuple[np.ndarray, Optima]:
        """Return the best coefficients, and the stationary fit to their rescaled values.

        For a given g the problem is a stationary fit, so only g is searched for, on its profile
        likelihood. ``spread`` is a robust scale of the values.
        """
        events = self._stationary.x[self._is_event]
        if events.min() < 0 < events.max():
            raise FitError(
                "A change in proportion needs extremes of one sign, measured from a true zero. "
                "These have both signs: drop proportional=True, for a shift."
            )
        # The search is for u, where g = to_g @ u, because its standard errors are all near 1.
        centre = self._covariates[self._is_event].mean(axis=0)
        centred = self._covariates - centre
        triangle = np.linalg.qr(centred[self._is_event], mode="r")
        to_g = np.linalg.pinv(triangle * abs(events.mean()) / spread)

        def log_factors_at(u: np.ndarray) -> np.ndarray:
            return _clipped(u.reshape(-1, centre.size) @ (centred @ to_g).T)

        def profile_loglike(u: np.ndarray) -> np.ndarray:
            log_factors = log_factors_at(u)
            fits = self._fit_rescaled(log_factors, penalised=penalised)
            values = self._loglike(fits.coefficients, log_factors)
            if penalised:
                values += log_penalty(fits.coefficients[:, self._stationary.shape_index])
            return values.reshape(u.shape[:-1])

        search = optimiser.maximise(
            lambda _, u: differences.expand(profile_loglike, u),
            starts=np.zeros((1, centre.size)),
            max_iterations=_MAX_PROFILE_STEPS,
        )
        fit = self._fit_rescaled(log_factors_at(search.params), penalised=penalised)
        # The fit holds at the mean of the covariates, and the intercepts are defined at c = 0.
        loc_at_centre, log_scale_at_centre, shape = fit.coefficients[0]
        g = to_g @ search.params[0]
        loc0 = loc_at_centre * np.exp(-g @ centre)
        coefficients = np.array([loc0, *(loc0 * g), log_scale_at_centre - g @ centre, shape])
        return coefficients, fit._replace(regular=fit.regular & search.converged)

    @np.errstate(all="ignore")
    def _log_factors(self, coefficients: np.ndarray) -> np.ndarray:
        """Return g c for each row of the sample, along the last axis."""
        g = coefficients[..., self._slopes] / coefficients[..., :1]
        return _clipped(g @ self._covariates.T)

    def _rescaled(self, log_factors: np.ndarray) -> Sample:
        """Return the stationary sample, or a batch of them, of the values over their factors."""
        return self._stationary._replace(x=self._stationary.x * np.exp(-log_factors))

    def _loglike(self, intercepts: np.ndarray, log_factors: np.ndarray) -> np.ndarray:
        """Return the log-likelihood for each row of loc0, log scale0 and shape, and of g c."""
        log_jacobian = -log_factors @ (self._stationary.weight * self._is_event)
        return self._density.loglike(intercepts, self._rescaled(log_factors).x) + log_jacobian

    def _fit_rescaled(self, log_factors: np.ndarray, *, penalised: bool) -> Optima:
        """Fit the rescaled values, for each row of g c."""
        batch = self._rescaled(log_factors)
        return optimum.maximise(batch, self._form.fixed_shape, penalised=penalised)


def _clipped(log_factors: np.ndarray) -> np.ndarray:
    """Keep exp(g c) finite at the remote points that a search tries."""
    return np.clip(log_factors, -MAX_LOG_FACTOR, MAX_LOG_FACTOR)
