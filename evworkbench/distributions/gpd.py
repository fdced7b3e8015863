"""The generalised Pareto distribution (GPD) of excesses over a threshold."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from evworkbench.distributions.family import Real
from evworkbench.distributions.lmoments import sample_lmoments
from evworkbench.distributions.reflected import Reflected
from evworkbench.distributions.tail_family import (
    MAX_SHAPE,
    MIN_SHAPE,
    STARTING_SHAPES,
    TailFamily,
    TailParameters,
)
from evworkbench.distributions.variate import reduced_variate
from evworkbench.errors import FitError

_SUPPORT_MARGIN = 1.05  # keeps the end point of a starting distribution clear of the data


class _ReflectedGPD(Reflected):
    original = stats.genpareto


_GPD_OF_DEFICITS = _ReflectedGPD(name="genpareto_min")


class GPDFamily(TailFamily):
    """The GPD of an excess x > 0, H(x) = 1 - (1 + shape x / scale)^(-1 / shape).

    See Coles (2001), equation 4.2.
    """

    parameters: ClassVar = {"scale": (0.0, np.inf), "shape": (MIN_SHAPE, MAX_SHAPE)}
    title = "Generalised Pareto"
    exposure = 0.0

    def tail_parameters(self, params: Real) -> TailParameters:
        """Return the location, which is 0 for excesses, the scale and the shape."""
        return TailParameters(0.0, *params)

    def reduced_cdf(self, y: Real) -> Real:
        """Return the standard exponential distribution function."""
        return -np.expm1(-np.maximum(y, 0))

    def reduced_quantile(self, p: Real) -> Real:
        """Return the standard exponential quantile."""
        return -np.log1p(-p)

    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""
        return np.where(x < 0, -np.inf, super().logpdf(x, params))

    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - H(x))."""
        scale, shape = params
        return -reduced_variate(0.0, scale, shape, np.maximum(x, 0))

    def starting_values(self, x: np.ndarray) -> np.ndarray:
        """Return L-moment estimates with a moderate shape, for one sample or each row of a table.

        The scale is increased if the support would otherwise exclude a value.
        """
        l1, l2, _ = sample_lmoments(x)
        shape = (2 - l1 / l2).clip(*STARTING_SHAPES)
        least_scale = -shape * x.max(axis=-1)
        return np.array([np.maximum(l1 * (1 - shape), _SUPPORT_MARGIN * least_scale), shape])

    def fit_lmoments(self, x: np.ndarray, shape: float | None = None) -> np.ndarray:
        """Return the L-moment estimates of scale and shape (Hosking and Wallis 1987).

        They are shape = 2 - l1 / l2, unless it is given, and scale = l1 (1 - shape).
        """
        l1, l2, _ = sample_lmoments(x)
        if shape is None:
            if math.isclose(l1, l1 + l2):
                raise FitError("The excesses are nearly all tied, so L-moments cannot be used.")
            shape = 2 - l1 / l2
        return np.array([l1 * (1 - shape), shape])

    def frozen(self, parameters: TailParameters, sign: int = 1) -> Any:
        """Return the frozen SciPy distribution, with the threshold as its location."""
        distribution = stats.genpareto if sign > 0 else _GPD_OF_DEFICITS
        return distribution(parameters.shape, loc=parameters.loc, scale=parameters.scale)
