"""Posterior distributions as weighted points, computed without random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.errors import FitError
from evworkbench.inference.uncertainty import Function, cutoff

# The degrees of freedom of the Student proposal, whose tails must be heavier than the posterior's.
_PROPOSAL_DF = 5
# With a smaller effective sample size, single points would decide the limits of an interval.
_MIN_EFFECTIVE_SIZE = 50
# The proposal's old moments count as this many points for each parameter when it is updated.
_PRIOR_POINTS = 10


@dataclass(frozen=True, eq=False)
class Posterior:
    """The `Uncertainty` that weighted points describe: medians and equal-tailed intervals.

    A quantity is called once, with all the points. Those at which it is NaN are left out.

    Attributes
    ----------
    params : ndarray
        The points, as columns.
    weights : ndarray
        Their weights, which need not sum to 1.
    names : sequence of str
        The names of the parameters.
    """

    params: np.ndarray
    weights: np.ndarray
    names: Sequence[str] = ()

    def point_estimate(self, quantity: Function) -> float:
        """Return the posterior median of a quantity."""
        return self.quantiles(quantity, [0.0]).item()

    def standard_error(self, quantity: Function) -> float:
        """Return half the width of the central 68% interval of a quantity.

        This replaces the standard deviation, which is infinite for some return levels.
        """
        lower, upper = self.quantiles(quantity, [-1.0, 1.0]).tolist()
        return (upper - lower) / 2

    def interval(self, quantity: Function, alpha: float) -> tuple[float, float]:
        """Return the equal-tailed 1 - alpha credible interval of a quantity."""
        score = cutoff(alpha) ** 0.5
        lower, upper = self.quantiles(quantity, [-score, score]).tolist()
        return lower, upper

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """Return a row for each quantity: median, standard error, lower and upper limit."""
        score = np.nan if alpha is None else cutoff(alpha) ** 0.5
        # All the quantiles are asked for at once, so that each quantity is sorted only once.
        scores = [0.0, -1.0, 1.0, -score, score]
        rows = np.empty((len(quantities), 4))
        for i, quantity in enumerate(quantities):
            median, below, above, lower, upper = self.quantiles(quantity, scores)
            rows[i] = median, (above - below) / 2, lower, upper
        return rows

    def quantiles(self, quantity: Function, scores: list[float]) -> np.ndarray:
        """Return the quantiles of a quantity at the probabilities that have these normal scores.

        The score z stands for the probability Phi(z), so 0 gives the median.
        """
        values = np.asarray(quantity(self.params))
        (defined,) = (~np.isnan(values)).nonzero()
        if not defined.size:
            return np.full(len(scores), np.nan)
        order = defined[values[defined].argsort()]
        weights = self.weights[order]
        cumulative = weights.cumsum()
        total = cumulative[-1]
        # Each point stands at the middle of its own weight.
        return np.interp(special.ndtr(scores) * total, cumulative - 0.5 * weights, values[order])

    @property
    def effective_sample_size(self) -> float:
        """The number of equally weighted points that would be as precise: sum(w)^2 / sum(w^2)."""
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))


class _Sobol(NamedTuple):
    """Sobol points as columns, on the uniform and on the standard normal scale."""

    uniform: np.ndarray
    normal: np.ndarray


def sobol_points(dimensions: int, count: int) -> np.ndarray:
    """Return the first points of Sobol's sequence in the open unit cube, as columns."""
    return _sobol(dimensions, (count - 1).bit_length()).uniform[:, :count]


def normal_points(dimensions: int, count: int) -> np.ndarray:
    """Return the standard normal quantiles at `sobol_points`."""
    return _sobol(dimensions, (count - 1).bit_length()).normal[:, :count]


@cache
def _sobol(dimensions: int, power: int) -> _Sobol:
    """Return 2^power points, each moved from the corner of its cell to the centre."""
    from scipy.stats import qmc

    corners = qmc.Sobol(dimensions, scramble=False).random_base2(power).T.copy()
    uniform = corners + 0.5 / 2**power
    return _Sobol(uniform, special.ndtri(uniform))


def gamma_quantiles(size: float | np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return quantiles of the mean of ``size`` unit exponentials, at these normal scores z.

    The approximation of Wilson and Hilferty (1931) is (1 - 1 / (9 size) + z / (3 sqrt(size)))^3.
    """
    cube_root = 1 - 1 / (9 * size) + scores / (3 * size**0.5)
    return cube_root * cube_root * cube_root


def importance_sample(
    log_density: Function, centre: np.ndarray, cov: np.ndarray, count: int
) -> Posterior:
    """Represent a density by adaptive importance sampling, with a Student's t as the proposal.

    Two small rounds move the proposal towards the density's own mean and covariance. If the
    effective sample size of the main round is still small, up to two larger rounds follow.

    Parameters
    ----------
    log_density : callable
        The log-density up to a constant, at points that are given as columns.
    centre, cov : ndarray
        A rough mean and covariance.
    count : int
        The number of points in the main round.

    Raises
    ------
    FitError
        If too few points have any weight.
    """
    for size in (count // 8, count // 4, count, 4 * count, 16 * count):
        standard_points, log_proposal = _student_points(centre.size, size)
        points = centre[:, None] + np.linalg.cholesky(cov) @ standard_points
        log_weights = log_density(points) - log_proposal
        in_support = np.isfinite(log_weights)
        if not in_support.any():
            raise FitError("The likelihood is zero all around this fit. See its warnings.")
        sample = Posterior(points[:, in_support], special.softmax(log_weights[in_support]))
        is_pilot_round = size < count
        if not is_pilot_round and sample.effective_sample_size > count / 8:
            break
        centre, cov = _updated_proposal(centre, cov, sample)
    if sample.effective_sample_size < _MIN_EFFECTIVE_SIZE:
        raise FitError(
            "The posterior is too irregular to be computed, as happens with few extremes for the "
            "parameters. Use a simpler model, or a longer record."
        )
    return sample


def _updated_proposal(
    centre: np.ndarray, cov: np.ndarray, sample: Posterior
) -> tuple[np.ndarray, np.ndarray]:
    """Move the centre and covariance towards a sample's, by more if its effective size is large."""
    effective_size = sample.effective_sample_size
    fraction = effective_size / (effective_size + _PRIOR_POINTS * centre.size)
    sample_mean = sample.params @ sample.weights
    deviations = sample.params - sample_mean[:, None]
    sample_cov = deviations * sample.weights @ deviations.T
    return centre + fraction * (sample_mean - centre), cov + fraction * (sample_cov - cov)


@cache
def _student_points(dimensions: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Sobol points of a standard multivariate t, and its log-density up to a constant."""
    chi_squared = special.chdtri(_PROPOSAL_DF, sobol_points(dimensions + 1, count)[0])
    normals = normal_points(dimensions + 1, count)[1:]
    points = normals * np.sqrt(_PROPOSAL_DF / chi_squared)
    squared_radius = np.sum(points * points, axis=0)
    log_density = -(_PROPOSAL_DF + dimensions) / 2 * np.log1p(squared_radius / _PROPOSAL_DF)
    return points, log_density
