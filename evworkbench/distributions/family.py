"""The base class of a family of distributions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from evworkbench.errors import InputError

Real = Any  # a number, or an array that broadcasts with the other arguments


class Family(ABC):
    """A parametric family of continuous distributions.

    A subclass states its `parameters`, and defines `starting_values`, `logpdf`, `logsf` and
    `quantile`. Once it is listed in ``registry.FAMILIES``, ``fit.fit_family`` fits it by maximum
    likelihood and gives return levels with profile likelihood intervals. `fit_lmoments` and
    `logpdf_derivatives` are optional.

    The argument ``params`` of the methods has one entry for each parameter, in the order of
    `parameters`. An entry is a number, or an array that broadcasts with the other arguments.

    Attributes
    ----------
    parameters : mapping
        The name of each parameter, with the lower and upper bound of its open range.
    """

    parameters: ClassVar[Mapping[str, tuple[float, float]]]

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return list(self.parameters)

    @property
    def bounds(self) -> np.ndarray:
        """The lower and the upper bounds of the parameters, as two rows."""
        return np.array(list(self.parameters.values()), dtype=float).T

    @abstractmethod
    def starting_values(self, x: np.ndarray) -> np.ndarray:
        """Return rough estimates, under which every value of the sample has a positive density."""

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

    def fit_lmoments(self, x: np.ndarray) -> np.ndarray:
        """Return the parameters whose L-moments are those of the sample."""
        raise InputError("This distribution cannot be fitted by L-moments. Use method='mle'.")

    def parameter_units(self, params: np.ndarray) -> np.ndarray:
        """Return the size of a substantial change in each parameter.

        The optimiser works in these units, so that a fit does not depend on those of the data.
        By default the parameters named "loc" and "scale" are measured in units of the scale, and
        all others are dimensionless. A family with other names for them overrides this.
        """
        scale = dict(zip(self.names, params, strict=True)).get("scale", 1.0)
        return np.array([scale if name in ("loc", "scale") else 1.0 for name in self.names])
