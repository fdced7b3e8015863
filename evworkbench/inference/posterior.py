"""Posteriors as weighted points, found without randomness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from evworkbench.errors import FitError
from evworkbench.inference.uncertainty import ONE_SIGMA, Function, cutoff

_DF = 5  # of the Student proposal, whose tails must be heavier than the posterior's
_FEWEST = 50  # points that count: with fewer, the ends of an interval are single points


@dataclass(frozen=True, eq=False)
class Posterior:
    """A posterior. It answers as a ``Profile`` does, with medians and equal tails.

    A quantity takes all the points at once. Those at which it is NaN have no say in it.

    Attributes
    ----------
    params : the points, as columns.
    weights : theirs, in any proportion.
    """

    params: np.ndarray
    weights: np.ndarray
    names: Sequence[str] = ()

    def point_estimate(self, quantity: Function) -> float:
        return float(self.quantiles(quantity, [0.0])[0])

    def standard_error(self, quantity: Function) -> float:
        """Half the central 68%: a far level's posterior need not have a variance."""
        low, high = self.interval(quantity, ONE_SIGMA)
        return (high - low) / 2

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """A row for each quantity: its centre, its se, and with a cut-off its interval."""
        score = np.nan if alpha is None else cutoff(alpha) ** 0.5
        rows = np.array([self.quantiles(each, [0, 1, -score, score, -1]) for each in quantities])
        rows[:, 1] = (rows[:, 1] - rows[:, 4]) / 2
        return rows[:, :4]

    def interval(self, quantity: Function, alpha: float) -> tuple[float, float]:
        low, high = self.quantiles(
            quantity, [-(cutoff(alpha) ** 0.5), cutoff(alpha) ** 0.5]
        ).tolist()
        return low, high

    def quantiles(self, quantity: Function, scores: list[float]) -> np.ndarray:
        """The quantiles that have these normal scores."""
        values = np.asarray(quantity(self.params))
        (known,) = (~np.isnan(values)).nonzero()  # a NaN would make the sort much slower too
        if not known.size:
            return np.full(len(scores), np.nan)
        order = known[values[known].argsort()]
        weights = self.weights[order]
        below = weights.cumsum()
        return np.interp(special.ndtr(scores) * below[-1], below - 0.5 * weights, values[order])

    @property
    def effective_sample_size(self) -> float:
        """The number of equally weighted points that would tell as much."""
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))


def sobol_points(dimensions: int, count: int) -> np.ndarray:
    """The first of Sobol's points in the unit cube, as columns."""
    return _sobol(dimensions, (count - 1).bit_length())[0][:, :count]


def normal_points(dimensions: int, count: int) -> np.ndarray:
    """Their normal scores."""
    return _sobol(dimensions, (count - 1).bit_length())[1][:, :count]


@cache
def _sobol(dimensions: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.stats import qmc

    cube = qmc.Sobol(dimensions, scramble=False).random_base2(power).T.copy() + 0.5 / 2**power
    return cube, special.ndtri(cube)


def gamma_quantiles(size: float | np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of the mean of ``size`` unit exponentials at normal scores, by Wilson and Hilferty."""
    root = 1 - 1 / (9 * size) + scores / (3 * size**0.5)
    return root * root * root


@cache
def _students(dimensions: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Even points of a standard Student's t, and its log-density at each."""
    cube = sobol_points(dimensions + 1, count)
    z = normal_points(dimensions + 1, count)[1:] * np.sqrt(_DF / special.chdtri(_DF, cube[0]))
    return z, -(_DF + dimensions) / 2 * np.log1p(np.sum(z * z, 0) / _DF)


def importance_sample(
    log_density: Function, centre: np.ndarray, cov: np.ndarray, count: int
) -> Posterior:
    """A density that is known up to a factor, and takes points as columns.

    The points are spread as a Student's t. It starts from a rough centre and covariance, which
    two smaller rounds move to the density's own. While few points count, it takes more rounds.
    """
    for size in (count // 8, count // 4, count, 4 * count, 16 * count):
        z, log_proposal = _students(centre.size, size)
        points = centre[:, None] + np.linalg.cholesky(cov) @ z
        logs = log_density(points) - log_proposal
        inside = np.isfinite(logs)
        if not inside.any():
            raise FitError("The likelihood is zero all around this fit. See its warnings.")
        draws = Posterior(points[:, inside], special.softmax(logs[inside]))
        if size >= count and draws.effective_sample_size > count / 8:
            break
        trust = draws.effective_sample_size / (draws.effective_sample_size + 10 * centre.size)
        mean = draws.params @ draws.weights
        apart = draws.params - mean[:, None]
        centre = centre + trust * (mean - centre)
        cov = cov + trust * (apart * draws.weights @ apart.T - cov)
    if draws.effective_sample_size < _FEWEST:
        raise FitError(
            "The posterior is too irregular to be found, as happens with few extremes for the "
            "parameters. Use a simpler model, or a longer record."
        )
    return draws
