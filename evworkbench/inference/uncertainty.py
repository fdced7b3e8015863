"""The interface that a profile likelihood and a posterior share."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, Protocol

import numpy as np
from scipy import special

from evworkbench import _checks

# A function of the parameters, such as a return level or a log-likelihood. Given one vector it
# returns a number. A *quantity* must also accept many vectors, as the columns of a matrix.
Function = Callable[[np.ndarray], Any]

# The alpha of an interval that extends one standard deviation to each side of a normal mean.
ONE_SIGMA = 2 * float(special.ndtr(-1.0))


class Uncertainty(Protocol):
    """What is known about a model's parameters, and hence about any function of them.

    A `Profile` gives maximum likelihood estimates and profile likelihood confidence intervals. A
    `Posterior` gives medians and equal-tailed credible intervals.

    Attributes
    ----------
    names : sequence of str
        The names of the parameters, in the order in which a quantity receives them.
    """

    @property
    def names(self) -> Sequence[str]:
        """The names of the parameters."""

    def point_estimate(self, quantity: Function) -> float:
        """Return the estimate of a quantity."""

    def standard_error(self, quantity: Function) -> float:
        """Return the standard error of a quantity."""

    def interval(self, quantity: Function, alpha: float) -> tuple[float, float]:
        """Return the limits of the 1 - alpha interval of a quantity."""

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """Return a row for each quantity: estimate, standard error, lower and upper limit.

        If ``alpha`` is None the limits are not computed, and are NaN.
        """


def parameter(uncertainty: Uncertainty, name: str) -> Function:
    """Return the quantity that is the parameter with this name."""
    _checks.one_of("parameter", name, uncertainty.names)
    return itemgetter(uncertainty.names.index(name))


def cutoff(alpha: float) -> float:
    """Return the 1 - alpha quantile of the chi-squared distribution with 1 degree of freedom.

    It is the deviance at the limits of a profile likelihood interval (Coles 2001, section 2.6.6),
    and the square of the normal quantile that a Wald interval uses.
    """
    alpha = _checks.probability("alpha", alpha)
    return float(special.ndtri(alpha / 2) ** 2)


def estimates_with_intervals(
    uncertainty: Uncertainty, quantities: Sequence[Function], alpha: float, method: str
) -> np.ndarray:
    """Return `Uncertainty.table`, with the limits computed by the method that a user chose.

    With ``method="wald"`` the limits are the estimate plus and minus a multiple of its standard
    error. With ``"profile"`` they are those of the profile likelihood or of the posterior.
    """
    _checks.one_of("method", method, ("profile", "wald"))
    normal_quantile = cutoff(alpha) ** 0.5
    if method == "profile":
        return uncertainty.table(quantities, alpha)
    estimate, se, _, _ = uncertainty.table(quantities, None).T
    half_width = se * normal_quantile
    return np.column_stack((estimate, se, estimate - half_width, estimate + half_width))
