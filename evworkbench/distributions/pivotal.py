"""The uncertainty of an L-moment fit, by a parametric bootstrap that is solved for the parameters.

A sample is x_i = Q(u_i; parameters), where Q is the quantile function and the u_i are uniform. The
usual bootstrap fixes the parameters at their estimates, and so gives intervals that are too short
whenever the skewness was underestimated. Here each simulated set of u_i is held fixed instead, and
the parameters are found at which it would have given the observed mean l1, L-scale l2 and
L-skewness t3. The percentiles of a quantity over these solutions are its confidence limits.

The solutions are generalised pivotal quantities (Weerahandi 1993). The intervals are exact, apart
from simulation error, for the shape and for any quantile of a family without a shape.

References
----------
Weerahandi, S. (1993). Generalized confidence intervals. Journal of the American Statistical
Association 88, 899-905.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.distributions.family import Family
from evworkbench.distributions.lmoments import sample_lmoments
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import Function

# The probability beyond a limit of a 95% interval then has a simulation error of 0.0035.
_N_SAMPLES = 2000
# The L-moments of each simulated sample are computed at this many L-skewnesses, and interpolated.
_N_LSKEWNESSES = 48
# The normal scores of the u_i are rounded to this grid, so that each quantile function, which
# may be slow, is evaluated at a thousand points and not at every simulated value.
_NORMAL_SCORES = np.linspace(-5, 5, 1001)


@dataclass(frozen=True, eq=False)
class PivotalDraws(Posterior):
    """The `Uncertainty` of an L-moment fit: its own estimates, with limits from the draws.

    Attributes
    ----------
    estimate : ndarray
        The L-moment estimates of the parameters.
    """

    estimate: np.ndarray = field(kw_only=True)

    def point_estimate(self, quantity: Function) -> float:
        """Return a quantity at the L-moment estimates."""
        return float(quantity(self.estimate))

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """Return a row for each quantity: estimate, standard error, lower and upper limit.

        An interval is extended to the estimate, whose bias could otherwise leave it outside.
        """
        _, se, lower, upper = super().table(quantities, alpha).T
        estimates = np.array([self.point_estimate(quantity) for quantity in quantities])
        lower = np.minimum(lower, estimates)
        upper = np.maximum(upper, estimates)
        return np.column_stack((estimates, se, lower, upper))


class _SimulatedLMoments(NamedTuple):
    """The sample L-moments of distributions that have the mean 0 and the L-scale 1.

    Each table has a row for each set of uniforms, and a column for each ``true_lskewness``.
    """

    true_lskewness: np.ndarray
    l1: np.ndarray
    l2: np.ndarray
    t3: np.ndarray


def pivotal_draws(family: Family, x: np.ndarray) -> PivotalDraws:
    """Fit a family by L-moments, and draw its parameters. The draws are the same at every call."""
    l1, l2, t3 = family.checked_lmoments(x)
    estimate = family.from_lmoments(l1, l2, t3)
    simulated = _simulate(family, x.size)

    column, fraction = _locate(simulated.t3, t3)
    rows = np.arange(_N_SAMPLES)

    def at_solution(table: np.ndarray) -> np.ndarray:
        return (1 - fraction) * table[rows, column] + fraction * table[rows, column + 1]

    lskewness = at_solution(np.broadcast_to(simulated.true_lskewness, simulated.t3.shape))
    lscale = l2 / at_solution(simulated.l2)
    mean = l1 - lscale * at_solution(simulated.l1)
    draws = family.from_lmoments(mean, lscale, lskewness)
    return PivotalDraws(draws, np.ones(_N_SAMPLES), family.names, estimate=estimate)


@np.errstate(divide="ignore", invalid="ignore")
def _locate(table: np.ndarray, target: float) -> tuple[np.ndarray, np.ndarray]:
    """Return where each increasing row reaches a target: a column, and a fraction of the next step.

    A row that never reaches it gives its nearer end. For a family without a shape the columns are
    all alike, and any of them serves.
    """
    rows = np.arange(len(table))
    column = np.clip(np.sum(table < target, axis=1) - 1, 0, table.shape[1] - 2)
    left = table[rows, column]
    right = table[rows, column + 1]
    fraction = np.nan_to_num((target - left) / (right - left))
    return column, fraction.clip(0, 1)


@lru_cache(maxsize=32)
@np.errstate(divide="ignore", invalid="ignore")
def _simulate(family: Family, n: int) -> _SimulatedLMoments:
    """Return the L-moments of simulated samples of n values, over the range of L-skewness."""
    scores = np.random.default_rng(0).standard_normal((_N_SAMPLES, n))
    cell_edges = (_NORMAL_SCORES[1:] + _NORMAL_SCORES[:-1]) / 2
    grid_index = cell_edges.searchsorted(np.sort(scores))

    n_columns = _N_LSKEWNESSES if len(family.names) > 2 else 2
    true_lskewness = np.linspace(*family.lskewness_range, n_columns)
    l1, l2, l3 = np.empty((3, _N_SAMPLES, n_columns))
    for column, lskewness in enumerate(true_lskewness):
        params = family.from_lmoments(0.0, 1.0, lskewness)
        quantiles = family.quantile_on_fitted_scale(special.ndtr(_NORMAL_SCORES), params)
        l1[:, column], l2[:, column], l3[:, column] = sample_lmoments(quantiles[grid_index])
    return _SimulatedLMoments(true_lskewness, l1, l2, l3 / l2)
