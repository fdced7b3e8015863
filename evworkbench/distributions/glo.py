"""The generalised logistic distribution."""

from typing import ClassVar

import numpy as np
from scipy import special

from evworkbench.distributions.family import Family, Real
from evworkbench.distributions.variate import level, reduced_variate


class GeneralisedLogistic(Family):
    """The distribution F(x) = 1 / (1 + exp(-y)), y = log(1 + shape (x - loc) / scale) / shape.

    The location is the median. The shape is minus the k of Hosking and Wallis (1997), so that a
    positive one is a heavy upper tail. SciPy's ``genlogistic`` is a different distribution.
    """

    # Beyond a shape of 1 or -1 the density is infinite at the end point.
    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf), "shape": (-1.0, 1.0)}
    title = "Generalised logistic"

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density, which is -inf outside the support."""
        loc, scale, shape = params
        y = reduced_variate(loc, scale, shape, x)
        log_density = special.log_expit(y) + special.log_expit(-y) - shape * y - np.log(scale)
        return np.where(np.isinf(y), -np.inf, log_density)

    def logsf(self, x: Real, params: Real) -> Real:
        """Return log(1 - F(x))."""
        loc, scale, shape = params
        return special.log_expit(-reduced_variate(loc, scale, shape, x))

    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value whose y is log(p / (1 - p))."""
        loc, scale, shape = params
        return level(loc, scale, shape, special.logit(p))

    def from_lmoments(self, l1: Real, l2: Real, t3: Real) -> np.ndarray:
        """Solve t3 = shape, l2 = scale / sinc(shape) and l1 = loc + (l2 - scale) / shape."""
        scale = l2 * np.sinc(t3)
        divisor = np.where(t3 == 0, 1.0, t3)  # The numerator is then zero, as is the limit.
        return np.array([l1 - (l2 - scale) / divisor, scale, t3])
