"""What the GEV and the GPD have in common as families."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from evworkbench.distributions.family import Family, Real
from evworkbench.distributions.intensity import log_intensity, term_derivatives
from evworkbench.distributions.variate import level, reduced_variate

# The likelihood is unbounded for a shape below -1, and again at very large shapes. By convention
# the estimate is the best local maximum between these limits.
MIN_SHAPE = -1.0
MAX_SHAPE = 5.0
# A starting shape is kept within this range, where the likelihood is close to quadratic.
STARTING_SHAPES = (-0.4, 0.45)


class TailParameters(NamedTuple):
    """The location, scale and shape of a GEV or GPD. The location of a GPD is its threshold."""

    loc: Real
    scale: Real
    shape: Real


class TailFamily(Family):
    """A family whose reduced variate, log(1 + shape z) / shape, has a fixed distribution.

    Here z = (x - loc) / scale. A positive shape is a heavy tail.

    Attributes
    ----------
    exposure : float
        The exposure r of one observation, in the formula of the module ``intensity``.
    """

    exposure: ClassVar[float]

    @abstractmethod
    def tail_parameters(self, params: Real) -> TailParameters:
        """Return the location, scale and shape."""

    @abstractmethod
    def reduced_cdf(self, y: Real) -> Real:
        """Return the distribution function of the reduced variate."""

    @abstractmethod
    def reduced_quantile(self, p: Real) -> Real:
        """Return the quantile function of the reduced variate."""

    @abstractmethod
    def fit_lmoments(self, x: np.ndarray, shape: float | None = None) -> np.ndarray:
        """Return the parameters whose L-moments are those of the sample, optionally for a shape."""

    @abstractmethod
    def frozen(self, parameters: TailParameters, sign: int = 1) -> Any:
        """Return the frozen SciPy distribution, reflected about its location if ``sign`` is -1."""

    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value that is not exceeded with probability p."""
        loc, scale, shape = self.tail_parameters(params)
        return level(loc, scale, shape, self.reduced_quantile(p))

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""
        loc, scale, shape = self.tail_parameters(params)
        y = reduced_variate(loc, scale, shape, x)
        return log_intensity(y, np.log(scale), shape) - self._expected_events(y)

    @np.errstate(all="ignore")
    def logpdf_derivatives(self, x: Real, params: Real) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and the Hessian of `logpdf` at an array of values."""
        x, loc, scale, shape = np.broadcast_arrays(x, *self.tail_parameters(params))
        z = (x - loc) / scale
        y = reduced_variate(loc, scale, shape, x)
        gradient, hessian = term_derivatives(z, y, scale, shape, 1.0, self._expected_events(y))

        # The chain rule from log scale, which has the position 1, to scale.
        hessian[1, 1] -= gradient[1]
        hessian[1] /= scale
        hessian[:, 1] /= scale
        gradient[1] /= scale
        own = [TailParameters._fields.index(name) for name in self.names]
        return gradient[own], hessian[np.ix_(own, own)]

    def _expected_events(self, y: Real) -> Real:
        """Return r t, the expected number of events above a value with the reduced variate y."""
        if self.exposure == 0:
            return 0.0
        return self.exposure * np.exp(-y)
