"""Partial pooling of a parameter across sites, by a hierarchical prior that is learnt on a grid.

The parameter of each site is drawn from a Student's t with 4 degrees of freedom, which shrinks an
unusual site less than a normal distribution would. Its centre and its standard deviation, the
spread, are unknown. A site enters through the marginal likelihood of that parameter on a grid,
with its other parameters integrated out. ``docs/methods/pooling.md`` gives the method.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.formulas import At
from evworkbench.messages import Diagnostic
from evworkbench.return_levels.level_model import LevelModel

# These are the values of the spread that are tried.
_SPREAD_GRID = np.geomspace(0.01, 0.5, 20)
_SPREAD_PRIOR_SD = 0.15  # The prior of the spread is half-normal.
_NEGLIGIBLE_LOG_WEIGHT = -15  # Points of the posterior this far below its mode are dropped.
# Equally likely values of a standard normal variable, for integrating over the shared error.
_NORMAL_QUANTILES = special.ndtri((np.arange(64) + 0.5) / 64)
_SITES_PER_CHUNK = 1000  # Work on this many sites at a time limits the memory that is used.
_MAX_CORRELATION = 0.9  # At 1 the sites would have no error of their own.


@dataclass(frozen=True, eq=False)
class ParameterGrid:
    """A parameter that can be pooled, and the grids on which that is done.

    Attributes
    ----------
    name : str
        The name of the parameter.
    points : ndarray
        Equally spaced values of the parameter at one site.
    centres : ndarray
        Equally spaced values of the centre of its distribution over the sites.
    centre_sd : float
        The standard deviation of the prior of the centre, which is normal with mean 0.
    """

    name: str
    points: np.ndarray
    centres: np.ndarray
    centre_sd: float

    @property
    def edges(self) -> np.ndarray:
        """The edges of the cells around the points."""
        step = self.points[1] - self.points[0]
        return np.append(self.points, self.points[-1] + step) - step / 2

    def clip(self, values: np.ndarray) -> np.ndarray:
        """Move the values that lie outside the grid to its ends."""
        # The lower end is excluded: the GPD's prior has zero density at a shape of -1.
        return np.clip(values, self.points[0] + 1e-9, self.points[-1])

    def histogram(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the distribution of weighted values on the grid, by linear binning."""
        size = self.points.size
        position = np.interp(values, self.points, np.arange(size))
        below, fraction = np.divmod(position, 1)
        below = below.astype(int)
        to_lower_point = np.bincount(below, weights * (1 - fraction), size)
        to_upper_point = np.bincount(below + 1, weights * fraction, size)[:size]
        return (to_lower_point + to_upper_point) / weights.sum()

    def student_masses(self, centres: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """Return the mass of each cell under a t with 4 degrees of freedom, a row for each t."""
        # With z in standard deviations, the distribution function is 1/2 + (3u - u^3) / 4.
        z = (self.edges - centres[:, None]) / spreads[:, None]
        u = z / np.sqrt(2 + z * z)
        masses = np.diff(3 * u - u**3)
        return masses / masses.sum(axis=1, keepdims=True)


SHAPE = ParameterGrid("shape", np.linspace(-1, 1.5, 101), np.linspace(-0.7, 1.1, 181), 0.3)
THETA = ParameterGrid("theta", np.linspace(0.0025, 0.9975, 200), np.linspace(0, 1, 201), math.inf)


def shape_likelihood(model: LevelModel, at: At = None) -> np.ndarray:
    """Return the marginal likelihood of the shape on its grid: the posterior over the prior."""
    shapes = _shape_draws(model, at)
    weights = model.posterior().weights / np.exp(model.shape_log_prior(shapes))
    return SHAPE.histogram(shapes, weights)


def with_shape_prior(model: LevelModel, at: At, prior: np.ndarray) -> LevelModel:
    """Reweight the posterior of a model to another prior for the shape, given on the grid."""

    def log_prior(shapes: np.ndarray) -> np.ndarray:
        return np.interp(shapes, SHAPE.points, np.log(prior))

    shapes = _shape_draws(model, at)
    # The weights matter only up to a factor, so softmax serves as an exp that cannot overflow.
    prior_ratio = special.softmax(log_prior(shapes) - model.shape_log_prior(shapes))
    alone = model.posterior()
    pooled = replace(alone, weights=alone.weights * prior_ratio)
    return replace(
        model,
        uncertainty=pooled,
        posterior=lambda: pooled,
        shape_log_prior=log_prior,
        marginal=None,  # It has an uncertainty of its own, which would still be the unpooled one.
    )


def _shape_draws(model: LevelModel, at: At) -> np.ndarray:
    """Return the shape at each point of the model's posterior, kept within the grid."""
    _, _, shapes = model.curve(at).tail_parameters(model.posterior().params)
    return SHAPE.clip(shapes)


def error_correlation(maxima: np.ndarray) -> float:
    """Estimate the mean correlation between the estimation errors of two sites.

    For a pair of sites it is taken as r |r| times the fraction of years that they have in common,
    where r is the correlation of the normal scores of their annual maxima.

    This is a rule of thumb, not an exact result. The error of a shape is a nonlinear function of
    the maxima, and if their normal scores are jointly normal, the parts of degree k of two such
    functions have the correlation r^k (Mehler's formula). The location and the scale absorb most
    of the first two degrees, which leaves about r^3. In that model the worst storms are local. If
    they strike all sites together instead, the correlation can exceed r^2. The square is a
    compromise between the two, and r |r| keeps its sign, so that the noise in r averages to zero
    over independent pairs.

    Parameters
    ----------
    maxima : ndarray
        The annual maxima, with a row for each site and NaN for a missing year.
    """
    # The cost grows with the number of pairs, so evenly spaced sites represent a large set.
    stride = math.ceil(len(maxima) / _SITES_PER_CHUNK)
    ranks = pd.DataFrame(maxima[::stride].T).rank()
    normal_scores = special.ndtri(ranks / (ranks.count() + 1))
    r = np.nan_to_num(normal_scores.corr(min_periods=5).to_numpy())

    is_observed = ranks.notna().to_numpy(float)
    n_years = np.maximum(is_observed.sum(axis=0), 1)
    overlap = is_observed.T @ is_observed / np.sqrt(np.outer(n_years, n_years))

    correlations = r * np.abs(r) * overlap
    pairs = np.triu_indices(len(correlations), 1)
    return float(np.clip(correlations[pairs].mean(), 0, _MAX_CORRELATION))


class _TwoSigmaRange(NamedTuple):
    """The median of a distribution, and its quantiles two normal standard deviations away."""

    low: float
    median: float
    high: float


@dataclass(frozen=True, eq=False)
class Pool:
    """The posterior of the centre and the spread of a parameter over the sites.

    Sites that are struck by the same storms share a part of their estimation error. That part does
    not scatter their estimates, and no number of sites averages it out. The spread is therefore
    learnt from likelihoods without it, and it is added back to the prior of each site.

    Attributes
    ----------
    grid : ParameterGrid
        The parameter.
    centres, spreads, weights : ndarray
        The posterior, as weighted points.
    correlation : float
        The fraction of the error variance that the sites share.
    n_sites : int
        The number of sites.
    site_se : float
        The median standard error of one site's estimate.
    """

    grid: ParameterGrid
    centres: np.ndarray
    spreads: np.ndarray
    weights: np.ndarray
    correlation: float
    n_sites: int
    site_se: float

    @staticmethod
    def of(grid: ParameterGrid, likelihoods: np.ndarray, correlation: float) -> "Pool":
        """Learn the pool from the marginal likelihoods on the grid, a row for each site.

        Each row must sum to 1, since it is used as a distribution to find the site's variance.
        """
        centre_mesh, spread_mesh = np.meshgrid(grid.centres, _SPREAD_GRID)
        centres = centre_mesh.ravel()
        spreads = spread_mesh.ravel()
        log_prior = -((centres / grid.centre_sd) ** 2 + (spreads / _SPREAD_PRIOR_SD) ** 2) / 2
        # The cells of the geometric grid of spreads have widths proportional to the spread.
        log_posterior = log_prior + np.log(spreads)

        masses = grid.student_masses(centres, spreads)
        for chunk in np.array_split(likelihoods, len(likelihoods) // _SITES_PER_CHUNK + 1):
            site_likelihoods = _without_shared_error(chunk, correlation) @ masses.T
            log_posterior += np.log(site_likelihoods).sum(axis=0)
        kept = log_posterior > log_posterior.max() + _NEGLIGIBLE_LOG_WEIGHT

        site_variances = likelihoods @ grid.points**2 - (likelihoods @ grid.points) ** 2
        return Pool(
            grid,
            centres[kept],
            spreads[kept],
            weights=special.softmax(log_posterior[kept]),
            correlation=correlation,
            n_sites=len(likelihoods),
            site_se=math.sqrt(np.median(site_variances)),
        )

    @property
    def shift_sd(self) -> float:
        """The standard deviation of the shift that the shared error gives to a site's prior.

        For normal likelihoods, the variance rho (s^2 + 2 tau^2) makes the variance of the pooled
        estimate exact. Here rho is ``correlation``, s is ``site_se``, and tau is the spread.

        The pooled estimate gives the weight w = tau^2 / (tau^2 + s^2) to the site and 1 - w to the
        centre. The shared error moves both, so all of its variance rho s^2 remains, of which the
        posterior allows for only the fraction w^2. It thus adds rho s^2 (1 - w^2). A shift of the
        prior with variance v adds (1 - w)^2 v, and equating the two gives v.
        """
        mean_spread = self.weights @ self.spreads
        return math.sqrt(self.correlation * (self.site_se**2 + 2 * mean_spread**2))

    def prior(self, likelihood: np.ndarray) -> np.ndarray:
        """Return the prior on the grid for the site that has this likelihood.

        It is the distribution learnt from the other sites, mixed over shifts by the shared error.
        The site's own data have the same error, so they must not favour one shift over another.
        Each shifted prior is therefore divided by its marginal likelihood.

        The result is not normalised. Only the ratios between its values have a meaning.
        """
        points = self.grid.points
        shifts = self.shift_sd * _NORMAL_QUANTILES[:, None]
        shifted_priors = np.interp(points - shifts, points, self._leave_one_out(likelihood))
        marginal_likelihoods = shifted_priors @ likelihood
        return np.mean(shifted_priors / marginal_likelihoods[:, None], axis=0)

    def distance(self, likelihood: np.ndarray) -> float:
        """Return by how many standard deviations the median of a site lies above the others'.

        Both distributions may be skewed, so each standard deviation is measured on the side that
        faces the other distribution.
        """
        site = self._two_sigma_range(likelihood)
        others = self._two_sigma_range(self._leave_one_out(likelihood))
        difference = site.median - others.median
        lower, upper = (others, site) if difference > 0 else (site, others)
        sd_of_lower = (lower.high - lower.median) / 2
        sd_of_upper = (upper.median - upper.low) / 2
        return difference / math.hypot(sd_of_lower, sd_of_upper)

    def outlier_warnings(self, distance: float) -> list[Diagnostic]:
        """Warn of a site whose distance is significant at 5%, after a Bonferroni correction."""
        if special.ndtr(-abs(distance)) > 0.025 / self.n_sites:
            return []
        side = "above" if distance > 0 else "below"
        text = (
            f"It does not belong with the others, and is not pooled: its {self.grid.name} is "
            f"{abs(distance):.1f} standard deviations {side} theirs. Check its most extreme values."
        )
        return [Diagnostic("outlying_site", text, distance=float(distance))]

    def _two_sigma_range(self, masses: np.ndarray) -> _TwoSigmaRange:
        """Return the quantiles of a distribution on the grid at the normal scores -2, 0 and 2."""
        cdf = np.cumsum(masses) / masses.sum()
        return _TwoSigmaRange(*np.interp(special.ndtr([-2, 0, 2]), cdf, self.grid.edges[1:]))

    def _leave_one_out(self, likelihood: np.ndarray) -> np.ndarray:
        """Return the predictive distribution of the parameter, learnt without this site."""
        # Dividing the posterior by the site's own factor in it takes that site out.
        own_contribution = self._masses @ _without_shared_error(likelihood, self.correlation)
        return (self.weights / own_contribution) @ self._masses

    @cached_property
    def _masses(self) -> np.ndarray:
        """The distribution of a site's parameter: a row of cell masses for each posterior point."""
        return self.grid.student_masses(self.centres, self.spreads)


def _without_shared_error(likelihoods: np.ndarray, correlation: float) -> np.ndarray:
    """Sharpen each likelihood, so that its variance is only that of the site's own error."""
    relative = likelihoods / likelihoods.max(axis=-1, keepdims=True)
    return relative ** (1 / (1 - correlation))
