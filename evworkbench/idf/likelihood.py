"""The independence log-likelihood of the duration-dependent GEV, with its derivatives.

The annual maximum of the mean rate over d hours is GEV, with one shape for all durations and::

    loc(d) = loc f(d),    scale(d) = scale f(d),    f(d) = ((d + offset) / (d0 + offset))^-eta,

where d0 is the reference duration (Koutsoyiannis, Kozonis and Manetas 1998). Every quantile is
proportional to f(d), so the curves of two return periods cannot cross.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evworkbench.distributions import MAX_SHAPE, MIN_SHAPE, Real, TailParameters
from evworkbench.distributions.intensity import log_intensity, term_derivatives
from evworkbench.distributions.variate import reduced_variate
from evworkbench.idf.maxima import DurationMaxima

# Large values of eta and the offset together tend to an exponential decay, and are not identified.
_MAX_ETA = 2.0
BOUNDS = {
    "loc": (-np.inf, np.inf),
    "scale": (0.0, np.inf),
    "shape": (MIN_SHAPE, MAX_SHAPE),
    "eta": (0.0, _MAX_ETA),
    "offset": (0.0, np.inf),
}
_LOC, _SCALE, _SHAPE, _ETA, _OFFSET = range(len(BOUNDS))
_DECAY = slice(_ETA, _OFFSET + 1)


class Parameters(NamedTuple):
    """All five parameters, whether estimated or fixed. The offset is in hours."""

    loc: Real
    scale: Real
    shape: Real
    eta: Real
    offset: Real


@dataclass(frozen=True, eq=False)
class DurationForm:
    """How the estimated parameters give the GEV of any duration.

    Attributes
    ----------
    reference_hours : float
        The duration d0 to which the parameters loc and scale refer.
    fixed : mapping
        The value of each parameter that is not estimated.
    """

    reference_hours: float
    fixed: Mapping[str, float]

    @cached_property
    def names(self) -> list[str]:
        """The names of the estimated parameters."""
        return [name for name in Parameters._fields if name not in self.fixed]

    @property
    def bounds(self) -> np.ndarray:
        """The least and the greatest value of each estimated parameter, as two rows."""
        return np.array([BOUNDS[name] for name in self.names]).T

    def without_offset(self) -> "DurationForm":
        """Return the form whose offset is fixed at zero."""
        return replace(self, fixed={**self.fixed, "offset": 0.0})

    def parameters(self, params: np.ndarray) -> Parameters:
        """Name the entries of a vector, or the rows of a matrix, and add the fixed parameters."""
        return Parameters(**dict(zip(self.names, params, strict=True)), **self.fixed)

    def vector(self, parameters: Parameters) -> np.ndarray:
        """Select the estimated parameters."""
        return np.array([getattr(parameters, name) for name in self.names], dtype=float)

    def gev(self, params: np.ndarray, hours: Real) -> TailParameters:
        """Return the location, scale and shape for a duration."""
        loc, scale, shape, eta, offset = self.parameters(params)
        factor = ((hours + offset) / (self.reference_hours + offset)) ** -eta
        return TailParameters(loc * factor, scale * factor, shape)


class Derivatives(NamedTuple):
    """The pieces of the chain rule. The first axis of each runs over the observations.

    Attributes
    ----------
    gev_gradient, gev_hessian : ndarray
        The derivatives of each term with respect to its own location, log scale and shape.
    jacobian : ndarray
        The derivatives of those three with respect to the estimated parameters.
    scores : ndarray
        The gradient of each term with respect to the estimated parameters.
    hessian : ndarray
        The Hessian of the sum of the terms.
    """

    gev_gradient: np.ndarray
    gev_hessian: np.ndarray
    jacobian: np.ndarray
    scores: np.ndarray
    hessian: np.ndarray


@dataclass(frozen=True, eq=False)
class DurationLikelihood:
    """The log-likelihood that treats the maxima of all years and durations as independent.

    Attributes
    ----------
    form : DurationForm
    x : ndarray
        The maxima.
    hours, coverage, year : ndarray
        For each maximum: its duration, the proportion r of its year that was observed, and the
        number of its year. The maximum of an incomplete year has the distribution G^r.
    """

    form: DurationForm
    x: np.ndarray
    hours: np.ndarray
    coverage: np.ndarray
    year: np.ndarray

    @staticmethod
    def of(form: DurationForm, maxima: DurationMaxima) -> "DurationLikelihood":
        """List the entries of a table of maxima that are not missing, year by year."""
        values = maxima.table.to_numpy()
        row, column = np.nonzero(~np.isnan(values))
        coverage = maxima.coverage[row, column]
        return DurationLikelihood(form, values[row, column], maxima.hours[column], coverage, row)

    @property
    def n_years(self) -> int:
        """The number of years that have a maximum."""
        return np.unique(self.year).size

    def take(self, index: np.ndarray) -> "DurationLikelihood":
        """Return the likelihood of some of the maxima."""
        return DurationLikelihood(
            self.form, self.x[index], self.hours[index], self.coverage[index], self.year[index]
        )

    def __call__(self, params: np.ndarray) -> float:
        """Return the log-likelihood."""
        return float(self.terms(params).sum())

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Return the log-likelihood at each column of parameters."""
        return self.terms(points[:, :, None]).sum(axis=-1)

    @np.errstate(all="ignore")
    def terms(self, params: np.ndarray) -> np.ndarray:
        """Return the log-density of each maximum, which is -inf outside the support."""
        loc, scale, shape = self.form.gev(params, self.hours)
        y = reduced_variate(loc, scale, shape, self.x)
        terms = log_intensity(y, np.log(scale / self.coverage), shape) - self.coverage * np.exp(-y)
        return np.where(np.isnan(terms), -np.inf, terms)

    @np.errstate(all="ignore")
    def derivatives(self, params: np.ndarray) -> Derivatives:
        """Differentiate the log-likelihood, by the chain rule through each maximum's own GEV."""
        parameters = self.form.parameters(params)
        loc, scale, shape = np.broadcast_arrays(*self.form.gev(params, self.hours))
        z = (self.x - loc) / scale
        y = reduced_variate(loc, scale, shape, self.x)
        gradient, hessian = term_derivatives(z, y, scale, shape, 1.0, self.coverage * np.exp(-y))
        gev_gradient = gradient.T
        gev_hessian = hessian.T

        first, second = self._gev_derivatives(parameters, factor=scale / parameters.scale)
        estimated = [Parameters._fields.index(name) for name in self.form.names]
        jacobian = first[:, :, estimated]
        scores = np.einsum("ia,iap->ip", gev_gradient, jacobian)
        through_first = np.einsum("iap,iaq->pq", jacobian, gev_hessian @ jacobian)
        through_second = np.tensordot(gev_gradient, second)[np.ix_(estimated, estimated)]
        total_hessian = through_first + through_second
        return Derivatives(gev_gradient, gev_hessian, jacobian, scores, total_hessian)

    def _gev_derivatives(
        self, parameters: Parameters, factor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return two derivatives of each loc(d), log scale(d) and shape, in all five parameters.

        With g = log f(d), these three are loc exp(g), log scale + g, and shape.
        """
        g_first, g_second = self._log_factor_derivatives(parameters.eta, parameters.offset)
        f_first = factor[:, None] * g_first
        f_second = factor[:, None, None] * (g_second + g_first[:, :, None] * g_first[:, None, :])
        n_params = len(parameters)

        first = np.zeros((self.x.size, 3, n_params))
        first[:, _LOC, _LOC] = factor
        first[:, _LOC, _DECAY] = parameters.loc * f_first
        first[:, _SCALE, _SCALE] = 1 / parameters.scale
        first[:, _SCALE, _DECAY] = g_first
        first[:, _SHAPE, _SHAPE] = 1.0

        second = np.zeros((self.x.size, 3, n_params, n_params))
        second[:, _LOC, _LOC, _DECAY] = f_first
        second[:, _LOC, _DECAY, _LOC] = f_first
        second[:, _LOC, _DECAY, _DECAY] = parameters.loc * f_second
        second[:, _SCALE, _SCALE, _SCALE] = -1 / parameters.scale**2
        second[:, _SCALE, _DECAY, _DECAY] = g_second
        return first, second

    def _log_factor_derivatives(self, eta: float, offset: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and the Hessian of g = log f(d) with respect to eta and offset."""
        shifted = self.hours + offset
        shifted_reference = self.form.reference_hours + offset
        g_eta = np.log(shifted_reference / shifted)
        g_eta_offset = 1 / shifted_reference - 1 / shifted
        g_offset = eta * g_eta_offset
        g_offset_offset = eta * (shifted**-2 - shifted_reference**-2)
        gradient = np.array([g_eta, g_offset])
        hessian = np.array([[np.zeros_like(g_eta), g_eta_offset], [g_eta_offset, g_offset_offset]])
        return gradient.T, hessian.T
