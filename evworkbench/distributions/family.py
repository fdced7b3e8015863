"""The base class of a family of distributions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from evworkbench.distributions.lmoments import sample_lmoments
from evworkbench.errors import FitError, InputError

Real = Any  # a number, or an array that broadcasts with the other arguments

# The L-skewness is 1 or -1 if all values but one are tied. Close to that, no fit is meaningful.
MAX_LSKEWNESS = 0.95
# A search for the maximum likelihood starts within this range, where every family is regular.
_STARTING_LSKEWNESS = (-0.1, 0.25)
_WIDENING_FACTORS = 1.2 ** np.arange(40)


class Family(ABC):
    """A parametric family of continuous distributions.

    A subclass states its `parameters`, and defines `logpdf`, `logsf`, `quantile`, and at least one
    of `from_lmoments` and `starting_values`. Once it is listed in ``registry.FAMILIES``,
    ``AnnualMaxima`` fits it by maximum likelihood and, with `from_lmoments`, by L-moments.

    The argument ``params`` of the methods has one entry for each parameter, in the order of
    `parameters`. An entry is a number, or an array that broadcasts with the other arguments.

    Attributes
    ----------
    parameters : mapping
        The name of each parameter, with the lower and upper bound of its open range. Only
        maximum likelihood is confined to these ranges.
    title : str
        The name of the distribution in summaries and legends.
    lskewness_range : tuple of float
        The least and the greatest L-skewness that `from_lmoments` accepts.
    mirrored_for_minima : bool
        Whether minima are negated before they are fitted, as for the limit laws of maxima.
        Otherwise the distribution is fitted to the minima as they are.
    """

    parameters: ClassVar[Mapping[str, tuple[float, float]]]
    title: ClassVar[str] = ""
    lskewness_range: ClassVar[tuple[float, float]] = (-MAX_LSKEWNESS, MAX_LSKEWNESS)
    mirrored_for_minima: ClassVar[bool] = False

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return list(self.parameters)

    @property
    def bounds(self) -> np.ndarray:
        """The lower and the upper bounds of the parameters, as two rows."""
        return np.array(list(self.parameters.values()), dtype=float).T

    @property
    def has_lmoments(self) -> bool:
        """Whether the family defines `from_lmoments`."""
        return type(self).from_lmoments is not Family.from_lmoments

    def starting_values(self, x: np.ndarray) -> np.ndarray:
        """Return rough estimates, under which every value of the sample has a positive density.

        The default is the L-moment fit with a moderate skewness, widened as far as necessary.
        """
        l1, l2, l3 = sample_lmoments(self.to_fitted_scale(x))
        lskewness = np.clip(l3 / l2, *_STARTING_LSKEWNESS)
        for factor in _WIDENING_FACTORS:
            params = self.from_lmoments(l1, factor * l2, lskewness)
            if np.isfinite(self.logpdf(x, params)).all():
                break
        return params

    @abstractmethod
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""

    @abstractmethod
    def logsf(self, x: Real, params: Real) -> Real:
        """Return the logarithm of the probability of exceeding x."""

    @abstractmethod
    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value that is not exceeded with probability p."""

    def logpdf_derivatives(self, x: Real, params: Real) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the gradient and the Hessian of `logpdf`, with the parameters on the first axes.

        The default is None, and the optimiser then uses finite differences.
        """
        return None

    def to_fitted_scale(self, x: Real) -> Real:
        """Map values to the scale on which the family has a location and a scale parameter.

        L-moments are taken on this scale. It is that of the data, unless the family is logarithmic.
        """
        return x

    def quantile_on_fitted_scale(self, p: Real, params: Real) -> Real:
        """Return the `quantile` on the scale of `to_fitted_scale`."""
        return self.quantile(p, params)

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Return the parameters that have this mean, L-scale and L-skewness.

        The arguments have the same shape, and the parameters are on a new first axis. A family
        without a shape parameter ignores the L-skewness.
        """
        raise InputError("This distribution cannot be fitted by L-moments. Use method='mle'.")

    def fit_lmoments(self, x: np.ndarray) -> np.ndarray:
        """Return the parameters whose L-moments are those of the sample."""
        return self.from_lmoments(*self.checked_lmoments(x))

    def checked_lmoments(self, x: np.ndarray) -> tuple[float, float, float]:
        """Return l1, l2 and t3 of a sample, or raise a FitError if the family cannot have them."""
        l1, l2, l3 = sample_lmoments(self.to_fitted_scale(x))
        least, greatest = self.lskewness_range
        if len(self.names) > 2 and not least <= l3 / l2 <= greatest:
            raise FitError(
                f"The L-skewness of the values is {l3 / l2:.3f}, and this distribution can be "
                f"fitted only from {least:g} to {greatest:g}. Check for outliers and ties, or use "
                "another distribution."
            )
        return l1, l2, l3 / l2

    def parameter_units(self, params: np.ndarray) -> np.ndarray:
        """Return the size of a substantial change in each parameter.

        The optimiser works in these units, so that a fit does not depend on those of the data.
        By default the parameters named "loc" and "scale" are measured in units of the scale, and
        all others are dimensionless. A family with other names for them overrides this.
        """
        scale = dict(zip(self.names, params, strict=True)).get("scale", 1.0)
        return np.array([scale if name in ("loc", "scale") else 1.0 for name in self.names])
