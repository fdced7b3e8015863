"""Expected shortfall: the mean of the marginal quantiles beyond an exceedance probability.

With Q(s) the level that is exceeded with probability s, and the substitution s = p exp(-t),

    ES(p) = (1 / p) * integral of Q(s) over (0, p) = integral of Q(p exp(-t)) exp(-t) over t > 0.

The integral is taken by Gauss-Legendre quadrature up to t = 8. Beyond that, every model here has
the form of a GPD, whose mean excess is scale / (1 - shape).

If the model describes only the probabilities up to p0 < p, the record supplies the rest:

    ES(p) = (p0 ES(p0) + (p - p0) m) / p,

where m is the mean of the observations between the two empirical quantiles.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.distributions import Real
from evworkbench.inference.uncertainty import Function, Uncertainty
from evworkbench.messages import Diagnostic, issue
from evworkbench.record import Record
from evworkbench.record.transform import Transform
from evworkbench.return_levels.level_model import estimate_table

INFINITE = Diagnostic(
    "infinite_shortfall",
    "The shortfall is infinite, because a tail with a shape of 1 or more has no mean.",
)
_QUADRATURE_END = 8.0
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(10)
_NODES = _QUADRATURE_END * (1 + _LEGENDRE_NODES) / 2
_WEIGHTS = _QUADRATURE_END * _LEGENDRE_WEIGHTS / 2
# The shape is read off three quantiles and is not exact, so from this value on it counts as 1.
_MAX_FINITE_SHAPE = 1 - 1e-4


class _FarTail(NamedTuple):
    """The GPD beyond the quadrature. For a lower tail its scale is negative."""

    threshold: Real
    scale: Real
    shape: Real


class Body(NamedTuple):
    """The observations, for the exceedance probabilities above those that the model describes."""

    record: Record
    model_limit: float

    def mean_between(self, probability: float) -> float:
        """Return the mean, in the data's units, between `model_limit` and a greater probability."""
        descending = self.record.sorted_values[::-1]
        first = math.floor(self.model_limit * descending.size)
        stop = math.ceil(probability * descending.size)
        return float(self.record.transform.to_data(descending[first:stop]).mean())


def shortfall_table(
    uncertainty: Uncertainty,
    marginal_quantile: Callable[[float], Function],
    transform: Transform,
    probabilities: pd.Index,
    alpha: float,
    method: str,
    body: Body | None = None,
) -> pd.DataFrame:
    """Tabulate the expected shortfall in the data's units, with its interval.

    ``marginal_quantile`` gives, for a probability, the quantile on the model scale as a function of
    the parameters.
    """
    marginal_quantile = cache(marginal_quantile)
    model_limit = math.inf if body is None else body.model_limit
    modelled = np.minimum(probabilities, model_limit)
    marginal_quantile(modelled.max())  # This raises if the model does not describe it.

    # The transform need not be linear, so the mean is taken in the data's units.
    def quantile_function(params: np.ndarray) -> Callable[[float], Real]:
        return lambda probability: transform.to_data(marginal_quantile(probability)(params))

    def shortfall(probability: float) -> Function:
        if body is None or probability <= model_limit:
            return lambda params: _mean_beyond(quantile_function(params), probability)

        def quantile_at_limit(params: np.ndarray) -> Real:
            return quantile_function(params)(model_limit)

        # The mean of the body is given the error of the adjacent quantile of the model.
        offset = body.mean_between(probability) - uncertainty.point_estimate(quantile_at_limit)
        tail_mean = shortfall(model_limit)
        tail_weight = model_limit / probability

        def spliced(params: np.ndarray) -> Real:
            body_mean = quantile_at_limit(params) + offset
            return tail_weight * tail_mean(params) + (1 - tail_weight) * body_mean

        return spliced

    def far_shape(params: np.ndarray) -> Real:
        return _far_tail(quantile_function(params), modelled.min()).shape

    shortfalls = [shortfall(probability) for probability in probabilities]
    table = estimate_table(uncertainty, shortfalls, probabilities, alpha, method)
    if not transform.bounded:  # A bounded tail always has a mean.
        _mark_infinite(table, uncertainty, far_shape, transform.sign, alpha, method)
    return table


def _far_tail(quantile: Callable[[float], Real], probability: float) -> _FarTail:
    """Fit a GPD through three quantiles, each rarer than the last by the factor e."""
    first = quantile(probability * math.exp(-_QUADRATURE_END))
    second = quantile(probability * math.exp(-_QUADRATURE_END - 1))
    third = quantile(probability * math.exp(-_QUADRATURE_END - 2))
    # The spacings of such quantiles of a GPD grow by the factor exp(shape).
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.log(np.divide(third - second, second - first))
    # At a bound or an end point the spacings are zero. The shape is then immaterial, if finite.
    shape = np.maximum(np.nan_to_num(shape, posinf=0), -50)
    scale = (second - first) / special.exprel(shape)
    return _FarTail(first, scale, shape)


def _mean_beyond(quantile: Callable[[float], Real], probability: float) -> Real:
    """Return the expected shortfall, with the shape capped so that it stays finite."""
    far = _far_tail(quantile, probability)
    far_mean_excess = far.scale / (1 - np.minimum(far.shape, _MAX_FINITE_SHAPE))
    mean = far.threshold + math.exp(-_QUADRATURE_END) * far_mean_excess
    for t, weight in zip(_NODES, _WEIGHTS, strict=True):
        difference = quantile(probability * math.exp(-t)) - far.threshold
        mean = mean + weight * math.exp(-t) * difference
    return mean


def _mark_infinite(
    table: pd.DataFrame,
    uncertainty: Uncertainty,
    shape: Function,
    sign: int,
    alpha: float,
    method: str,
) -> None:
    """Replace with infinity the entries of the table that belong to a shape of 1 or more."""
    infinity = sign * math.inf
    near_limit, far_limit = ("lower", "upper") if sign > 0 else ("upper", "lower")
    estimate = uncertainty.point_estimate(shape)
    lightest = estimate
    heaviest = estimate
    # A fixed shape has only numerical noise for a standard error, and has no interval.
    is_fixed = not uncertainty.standard_error(shape) > 1e-3
    if method == "profile" and not is_fixed:
        lightest, heaviest = uncertainty.interval(shape, alpha)

    if estimate >= _MAX_FINITE_SHAPE:
        table["level"] = infinity
        table["se"] = math.nan
        table[far_limit] = infinity
        if lightest >= _MAX_FINITE_SHAPE:
            table[near_limit] = infinity if method == "profile" else math.nan
        issue([INFINITE])
    elif heaviest >= _MAX_FINITE_SHAPE:
        table[far_limit] = infinity
        text = (
            f"The shortfall has no {far_limit} limit, because the data allow a shape of 1, at "
            "which the tail has no mean."
        )
        issue([Diagnostic("unbounded_shortfall", text)])
