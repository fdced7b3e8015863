"""Expected shortfall: the mean of the marginal quantiles beyond a probability."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.distributions import Real
from evworkbench.inference.uncertainty import Uncertainty
from evworkbench.messages import warn
from evworkbench.record.bound import Bound
from evworkbench.return_levels.curves import Quantity
from evworkbench.return_levels.questions import level_table

INFINITE = "The shortfall is infinite, because a tail with a shape of 1 or more has no mean."
_DEPTH = 8.0  # beyond p exp(-_DEPTH), every model here has the form of a GPD
_HEAVIEST = 1 - 1e-4  # a shape that is read off the quantiles is not exact
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_DEPTHS = _DEPTH * (1 + _NODES) / 2


class _Integral(NamedTuple):
    """The mean as if the shape were at most _HEAVIEST, and the far GPD, in the data's sign."""

    mean: Real
    shape: Real
    scale: Real


def _integral(quantile: Callable[[float], Real], p: float) -> _Integral:
    """The mean of quantile(s) over s in (0, p), for either tail and for draws too.

    With s = p exp(-t), the mean is the integral of quantile(s) exp(-t). That is by quadrature up
    to _DEPTH, and after it by the shortfall of the GPD through three further quantiles.
    """
    far, farther, farthest = (quantile(p * math.exp(-_DEPTH - step)) for step in range(3))
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.nan_to_num(np.log(np.divide(farthest - farther, farther - far)), posinf=0)
    shape = np.maximum(shape, -50)
    scale = (farther - far) / special.exprel(shape)
    rest = math.exp(-_DEPTH) * scale / (1 - np.minimum(shape, _HEAVIEST))
    near = sum(
        weight * math.exp(-t) * (quantile(p * math.exp(-t)) - far)
        for t, weight in zip(_DEPTHS, _DEPTH * _WEIGHTS / 2, strict=True)
    )
    return _Integral(far + near + rest, shape, scale)


def shortfall_table(
    evidence: Uncertainty,
    marginal: Callable[[float], Quantity],
    bound: Bound,
    probabilities: Numbers,
    alpha: float,
    method: str,
) -> pd.DataFrame:
    """level, se, lower and upper of the shortfall, in the data's units, by probability."""
    index = pd.Index(_checks.probabilities("probability", probabilities), name="probability")
    marginal = cache(marginal)
    marginal(index.max())  # refuses a probability that the model does not describe

    def part(name: str, probability: float) -> Quantity:
        return lambda params: getattr(
            _integral(lambda s: bound.outward(marginal(s)(params)), probability), name
        )

    table = level_table(evidence, [part("mean", p) for p in index], index, alpha, method)
    if bound:
        return table
    shape = part("shape", index.min())
    endless = math.copysign(math.inf, evidence.point_estimate(part("scale", index.min())))
    near, far = ("lower", "upper") if endless > 0 else ("upper", "lower")
    lightest = heaviest = centre = evidence.point_estimate(shape)
    if method == "profile" and evidence.standard_error(shape) > 1e-3:  # or else it was fixed
        lightest, heaviest = evidence.interval(shape, alpha)
    if centre >= _HEAVIEST:
        table[["level", "se", far]] = endless, math.nan, endless
        if lightest >= _HEAVIEST:
            table[near] = endless if method == "profile" else math.nan
        warn([INFINITE])
    elif heaviest >= _HEAVIEST:
        table[far] = endless
        warn([f"The shortfall has no {far} limit: the data allow a shape of 1, which has no mean."])
    return table
