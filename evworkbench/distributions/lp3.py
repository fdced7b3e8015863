"""The log-Pearson type III distribution."""

import math

import numpy as np

from evworkbench.distributions.family import Real
from evworkbench.distributions.pe3 import PearsonIII
from evworkbench.errors import FitError

_MAX_LOG10 = 300  # A greater power of ten could overflow.


class LogPearsonIII(PearsonIII):
    """The distribution of x when log10(x) is Pearson III. The parameters are those of log10(x)."""

    title = "Log-Pearson III"

    def to_fitted_scale(self, x: Real) -> Real:
        """Return log10(x), and refuse values that have no logarithm."""
        n_not_positive = np.count_nonzero(x <= 0)
        if n_not_positive:
            raise FitError(
                f"Log-Pearson III is fitted to logarithms, and {n_not_positive} of the values are "
                "zero or negative. Use another distribution or, for floods with dry years, "
                "Bulletin17C."
            )
        return np.log10(x)

    @np.errstate(all="ignore")
    def logpdf(self, x: Real, params: Real) -> Real:
        """Return the log-density of x itself, so that likelihoods compare between families."""
        log_density = super().logpdf(np.log10(x), params) - np.log(x * math.log(10))
        return np.where(x <= 0, -np.inf, log_density)

    @np.errstate(divide="ignore")
    def logsf(self, x: Real, params: Real) -> Real:
        """Return the logarithm of the probability of exceeding x."""
        return super().logsf(np.log10(np.maximum(x, 0)), params)

    def quantile_on_fitted_scale(self, p: Real, params: Real) -> Real:
        """Return the quantile of log10(x)."""
        return super().quantile(p, params)

    def quantile(self, p: Real, params: Real) -> Real:
        """Return the value that is not exceeded with probability p."""
        return 10 ** np.minimum(self.quantile_on_fitted_scale(p, params), _MAX_LOG10)
