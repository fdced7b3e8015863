"""The generalised extreme value (GEV) distribution."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from evworkbench.distributions.family import Real
from evworkbench.distributions.lmoments import inverse_of, sample_lmoments
from evworkbench.distributions.reflected import Reflected
from evworkbench.distributions.tail_family import (
    MAX_SHAPE,
    MIN_SHAPE,
    STARTING_SHAPES,
    TailFamily,
    TailParameters,
)
from evworkbench.distributions.variate import survival
from evworkbench.errors import FitError

_MAX_LSKEWNESS = 0.999  # it is 1 or -1 if all values but one are tied
_SUPPORT_MARGIN = 1.05  # keeps the end point of a starting distribution clear of the data


class _ReflectedGEV(Reflected):
    original = stats.genextreme


_GEV_OF_MINIMA = _ReflectedGEV(name="genextreme_min")


class GEVFamily(TailFamily):
    """The GEV distribution, G(x) = exp(-(1 + shape (x - loc) / scale)^(-1 / shape)).

    See Coles (2001), equation 3.2.
    """

    parameters: ClassVar = {
        "loc": (-np.inf, np.inf),
        "scale": (0.0, np.inf),
        "shape": (MIN_SHAPE, MAX_SHAPE),
    }
    title = "GEV"
    mirrored_for_minima = True
    exposure = 1.0

    def tail_parameters(self, params: Real) -> TailParameters:
        """Return the location, scale and shape."""
        return TailParameters(*params)

    @np.errstate(over="ignore")
    def reduced_cdf(self, y: Real) -> Real:
        """Return the standard Gumbel distribution function."""
        return np.exp(-np.exp(-y))

    def reduced_quantile(self, p: Real) -> Real:
        """Return the standard Gumbel quantile."""
        return -np.log(-np.log(p))

    @np.errstate(divide="ignore")
    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - G(x))."""
        loc, scale, shape = params
        return np.log(-np.expm1(-survival(loc, scale, shape, x)))

    def starting_values(self, x: np.ndarray) -> np.ndarray:
        """Return approximate L-moment estimates, for one sample or for each row of a table.

        The shape is the approximation of Hosking, Wallis and Wood (1985). The scale is increased if
        the support would otherwise exclude a value.
        """
        l1, l2, l3 = sample_lmoments(x)
        c = 2 / (3 + l3 / l2) - math.log(2) / math.log(3)
        shape = (-7.859 * c - 2.9554 * c * c).clip(*STARTING_SHAPES)
        loc, scale = _match_loc_and_scale(l1, l2, shape)
        # The support is scale + shape (x - loc) > 0.
        least_scale = (shape[..., None] * (loc[..., None] - x)).max(axis=-1)
        return np.array([loc, np.maximum(scale, _SUPPORT_MARGIN * least_scale), shape])

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Return the parameters, whose shape solves t3 = 2 (3^shape - 1) / (2^shape - 1) - 3."""
        shape = inverse_of(_lskewness, -15, 1)(t3)  # These shapes span t3 from nearly -1 to 1.
        loc, scale = _match_loc_and_scale(l1, l2, shape)
        return np.array([loc, scale, shape])

    def fit_lmoments(self, x: np.ndarray, shape: float | None = None) -> np.ndarray:
        """Return the L-moment estimates of loc, scale and shape (Hosking 1990)."""
        l1, l2, l3 = sample_lmoments(x)
        if shape is None:
            if not abs(l3) < _MAX_LSKEWNESS * l2:
                raise FitError("All maxima but one are tied, so L-moments cannot find the shape.")
            return self.from_lmoments(l1, l2, l3 / l2)
        loc, scale = _match_loc_and_scale(l1, l2, shape)
        return np.array([loc, scale, shape])

    def frozen(self, parameters: TailParameters, sign: int = 1) -> Any:
        """Return the frozen SciPy distribution, whose c is minus the shape."""
        distribution = stats.genextreme if sign > 0 else _GEV_OF_MINIMA
        return distribution(-parameters.shape, loc=parameters.loc, scale=parameters.scale)


def _lskewness(shape: Real) -> Real:
    """Return the L-skewness of a GEV. boxcox(a, shape) is (a^shape - 1) / shape."""
    return 2 * special.boxcox(3, shape) / special.boxcox(2, shape) - 3


def _match_loc_and_scale(l1: Real, l2: Real, shape: Real) -> tuple[Real, Real]:
    """Return the location and scale of the GEV with this shape and these first two L-moments."""
    gamma = special.gamma(1 - shape)
    scale = l2 / (special.boxcox(2, shape) * gamma)
    # The mean of the standard GEV is (gamma - 1) / shape, which tends to Euler's constant.
    is_gumbel = np.abs(shape) < 1e-8
    standard_mean = np.where(is_gumbel, np.euler_gamma, (gamma - 1) / np.where(is_gumbel, 1, shape))
    return l1 - scale * standard_mean, scale
