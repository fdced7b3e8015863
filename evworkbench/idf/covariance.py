"""The covariance of the estimate, given that the maxima of one year often come from one storm.

The sandwich H^-1 V H^-1 takes the variance V of the score from its sums by year. From a few decades
V is noisy, and it is smallest in the samples that lack a great storm, whose levels are too low. The
upper limits are then too low as well. The *calibrated* sandwich corrects this in three steps:

1. The sum B of the outer products of the single scores has much the same error as V, and should
   equal the information H if each maximum has its fitted GEV. So V becomes A V A', where
   A B A' = H.
2. This is averaged with the same matrix for a Gaussian copula that has the correlations of the
   maxima. That one is less noisy, but too small if the durations stay dependent in the far tail.
3. With G years and p parameters, the factor for the degrees of freedom is G / (G - p).
"""

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import qmc

from evworkbench.distributions import GEVFamily
from evworkbench.errors import FitError
from evworkbench.idf.likelihood import DurationLikelihood
from evworkbench.inference.covariance import (
    grouped_variance,
    inverse,
    is_positive_definite,
    least_change,
    sandwich,
)

COV_TYPES = ("calibrated", "sandwich", "nonrobust")
_N_COPULA_YEARS = 256  # a power of 2, as Sobol points need


def covariance(likelihood: DurationLikelihood, params: np.ndarray, cov_type: str) -> np.ndarray:
    """Return the covariance of the estimate, by one of COV_TYPES."""
    n_years = likelihood.n_years
    if n_years <= params.size:
        raise FitError(
            f"There are only {n_years} years, too few for {params.size} parameters. Use a longer "
            "record."
        )
    derivatives = likelihood.derivatives(params)
    information = -derivatives.hessian
    if cov_type == "nonrobust":
        return inverse(information)

    if cov_type == "sandwich":
        score_variance = grouped_variance(derivatives.scores, likelihood.year)
    else:
        observed = _calibrated_variance(derivatives.scores, likelihood.year, information)
        copula = _gaussian_copula_years(likelihood, params)
        smooth = _calibrated_variance(copula.derivatives(params).scores, copula.year, information)
        score_variance = (observed + smooth) / 2 * n_years / (n_years - params.size)
    cov = sandwich(information, score_variance)
    if not is_positive_definite(cov):
        raise FitError(
            "The covariance of the estimates is singular. Use more years, and check that no column "
            "was computed from another."
        )
    return cov


def _calibrated_variance(
    scores: np.ndarray, year: np.ndarray, information: np.ndarray
) -> np.ndarray:
    """Return A V A', without any factor for the degrees of freedom."""
    by_year = np.array([np.bincount(year, column) for column in scores.T])
    calibrated = least_change(scores.T @ scores, information) @ by_year
    return calibrated @ calibrated.T


def _gaussian_copula_years(
    likelihood: DurationLikelihood, params: np.ndarray
) -> DurationLikelihood:
    """Return artificial years with the fitted margins, and the correlations of the normal scores.

    They are built from Sobol points, so they are the same at every call.
    """
    hours, column = np.unique(likelihood.hours, return_inverse=True)
    table = np.full((likelihood.year.max() + 1, hours.size), np.nan)
    table[likelihood.year, column] = likelihood.x
    ranks = pd.DataFrame(table).rank()
    normal_scores = special.ndtri((ranks - 0.5) / ranks.count())
    correlation = normal_scores.corr().fillna(0.0)  # two durations may have no year in common

    # With missing maxima, the matrix of pairwise correlations can have negative eigenvalues.
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    root = eigenvectors * np.sqrt(eigenvalues.clip(min=0)) @ eigenvectors.T
    root /= np.linalg.norm(root, axis=0)

    points = qmc.Sobol(hours.size, scramble=False).random(_N_COPULA_YEARS) + 0.5 / _N_COPULA_YEARS
    # The first point is the corner of the cube, and would be a year of extreme drought.
    uniform = special.ndtr(special.ndtri(points[1:]) @ root)
    maxima = GEVFamily().quantile(uniform, likelihood.form.gev(params, hours))
    year, column = np.indices(maxima.shape).reshape(2, -1)
    coverage = np.ones(maxima.size)
    return DurationLikelihood(likelihood.form, maxima.ravel(), hours[column], coverage, year)
