"""The posteriors of a Poisson-GPD model above each of several thresholds, without random numbers.

The priors are 1 / scale, 1 / rate, and a Student's t for the shape. With tau = shape / scale and an
excess y, log(1 + tau y) / tau is exponential with mean ``scale`` (Grimshaw 1993). Given tau, the
inverse scale and the rate therefore have Gamma posteriors, and only tau needs a grid. The *profile*
scale and shape are their maximum likelihood estimates given tau.

The grid is of log(1 + tau y_max), where y_max is the largest excess, so it never leaves the
support. Arrays over it have a row for each threshold and a column for each grid point. Within this
module, excesses, tau and the scale are measured in units of y_max.

References
----------
Grimshaw, S. D. (1993). Computing maximum likelihood estimates for the generalized Pareto
distribution. Technometrics 35, 185-191.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from evworkbench.inference.posterior import gamma_quantiles, normal_points, sobol_points
from evworkbench.tails.posterior import GRID

_SHAPE_PRIOR_SCALE = 0.18
_GRID_TAUS = np.expm1(GRID)
# Excesses whose ranks are within 4% of each other form a bin, and are replaced by their mean.
_RANK_BIN_EDGES = np.unique((1.04 ** np.arange(220)).astype(int)) - 1
_N_SPLINE_KNOTS = 51
# However overdispersed the peaks are, they count as at least this many independent ones.
_MIN_EFFECTIVE_COUNT = 5


def shape_log_prior(shape: np.ndarray) -> np.ndarray:
    """Return the log-density, up to a constant, of the prior of the shape.

    It is a Student's t with 2 degrees of freedom and scale 0.18, truncated below at -1. Nine tenths
    of its mass lie within 0.5 of zero. Its tails are heavy, so data that show a heavy tail
    overrule it.
    """
    log_density = -1.5 * np.log1p((shape / _SHAPE_PRIOR_SCALE) ** 2 / 2)
    return np.where(shape > -1, log_density, -np.inf)


def tail_sums(terms: np.ndarray) -> np.ndarray:
    """Return sum(terms[i:]) for i = 0, ..., n.

    The terms belong to peaks in descending order. Summing from the end keeps one huge value at the
    top from swamping the rest with rounding error.
    """
    return np.append(terms[::-1].cumsum()[::-1], 0)


class GPDDraws(NamedTuple):
    """Weighted posterior points, one threshold after another. The weights of each add up to 1."""

    scale: np.ndarray
    shape: np.ndarray
    expected_count: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class GPDPosteriors:
    """The posterior of the GPD and of the expected number of peaks above each threshold.

    Attributes
    ----------
    values : ndarray
        The peaks in descending order.
    thresholds : ndarray
        The thresholds in ascending order.
    counts : ndarray
        The number of peaks above each threshold.
    """

    values: np.ndarray
    thresholds: np.ndarray
    counts: np.ndarray

    @property
    def log_marginal_likelihoods(self) -> np.ndarray:
        """The log marginal likelihood of the excesses of each threshold, up to a constant."""
        log_joint = self.counts[:, None] * self._mean_profile_loglike + self._log_prior
        # Integrating over tau costs a factor of about count^(-1/2), which would favour the high
        # thresholds merely for having few peaks. The second term gives that factor back.
        return special.logsumexp(log_joint, axis=1) + np.log(self.counts) / 2

    def draws(self, dispersion: np.ndarray, n_points: np.ndarray) -> GPDDraws:
        """Return weighted points from the posterior of each threshold.

        Each threshold continues the Sobol sequence where the previous one stopped, so that their
        integration errors tend to cancel in a mixture.

        Parameters
        ----------
        dispersion : ndarray
            For each threshold, the factor by which its log-likelihood is divided.
        n_points : ndarray
            The number of points for each threshold.
        """
        least_counts = np.minimum(self.counts, _MIN_EFFECTIVE_COUNT)
        effective_counts = np.maximum(self.counts / dispersion, least_counts)
        threshold_index = np.repeat(np.arange(n_points.size), n_points)
        uniform = sobol_points(3, threshold_index.size)[0]
        normal_scores = normal_points(3, threshold_index.size)[1:]

        # The smoothstep 3u^2 - 2u^3 puts more points in the tails of tau, which decide the
        # credible limits. Its derivative, proportional to u (1 - u), is the weight of a point.
        probability = uniform * uniform * (3 - 2 * uniform)
        weights = uniform * (1 - uniform)
        tau, profile_scale = self._tau_quantiles(effective_counts, threshold_index, probability)
        profile_shape = tau * profile_scale

        # Both factors are Gamma variables with mean 1.
        inverse_scale_factor, rate_factor = gamma_quantiles(
            effective_counts[threshold_index], normal_scores
        )
        scale = profile_scale * self._largest_excesses[threshold_index, 0] / inverse_scale_factor
        shape = profile_shape / inverse_scale_factor
        expected_count = rate_factor * self.counts[threshold_index]

        # The grid evaluated the prior, and its Jacobian, at the profile scale of each tau. These
        # importance weights correct that to the scale that was drawn.
        # The profile shape is kept inside the prior's support, so that the ratio is finite.
        log_prior_on_grid = shape_log_prior(np.maximum(profile_shape, -0.999))
        prior_ratio = np.exp(shape_log_prior(shape) - log_prior_on_grid)
        weights = weights * prior_ratio / inverse_scale_factor
        first_points = n_points.cumsum() - n_points
        weights /= np.add.reduceat(weights, first_points)[threshold_index]
        return GPDDraws(scale, shape, expected_count, weights)

    def _tau_quantiles(
        self, effective_counts: np.ndarray, threshold_index: np.ndarray, probability: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Invert the posterior distribution function of tau; also give the profile scale there.

        ``effective_counts`` has an entry for each threshold. The other arguments and the results
        have one for each point that is drawn.
        """
        log_posterior = self._mean_profile_loglike * effective_counts[:, None] + self._log_prior
        cdf = special.softmax(log_posterior, axis=1).cumsum(axis=1)
        cdf[:, 0] = 0

        # Adding i to the distribution function of threshold i lays them all end to end as one
        # increasing function, so that a single interpolation inverts them all.
        joined_cdf = (cdf + np.arange(len(cdf))[:, None]).ravel()
        cell_ends = np.arange(joined_cdf.size) + 0.5
        position = np.interp(threshold_index + probability, joined_cdf, cell_ends)
        # Stop just short of the threshold's last grid point, so that cell + 1 is still its own.
        own_last_position = (threshold_index + 1) * GRID.size - 1.001
        position = np.minimum(position, own_last_position)

        cell = position.astype(int)
        log_scales = self._log_profile_scales.ravel()
        log_scale = log_scales[cell] + (position - cell) * (log_scales[cell + 1] - log_scales[cell])
        own_position = position - threshold_index * GRID.size
        tau = np.expm1(GRID[0] + own_position * (GRID[1] - GRID[0]))
        return tau, np.exp(log_scale)

    @cached_property
    def _largest_excesses(self) -> np.ndarray:
        """The largest excess of each threshold, y_max, as a column."""
        return self.values[0] - self.thresholds[:, None]

    @cached_property
    def _log_profile_scales(self) -> np.ndarray:
        """The log of the maximum likelihood scale given tau, mean(log(1 + tau y)) / tau.

        It is so smooth in tau that a spline through a quarter of the grid gives six figures.
        """
        bin_means, bin_sizes = self._binned_excesses()
        knot_taus, spline_weights = _spline_on_grid()
        # The bins that are not empty are listed one threshold after another, and summed by run.
        occupied = bin_sizes > 0
        n_bins = np.count_nonzero(occupied, axis=1)
        terms = np.log1p(knot_taus * bin_means[occupied]) * bin_sizes[occupied]
        sums = np.add.reduceat(terms, n_bins.cumsum() - n_bins, axis=1)
        log_scales_at_knots = np.log(sums / (knot_taus * self.counts))
        return log_scales_at_knots.T @ spline_weights

    def _binned_excesses(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean excess and the size of each bin of ranks, as a row for each threshold."""
        n_edges = _RANK_BIN_EDGES.searchsorted(self.counts.max()) + 1
        edges = _RANK_BIN_EDGES[:n_edges].clip(0, self.counts[:, None])
        sizes = np.diff(edges)
        lowest = self.values[-1]
        # Measuring from the lowest peak keeps precision if the values are far from zero.
        totals_above_lowest = -np.diff(tail_sums(self.values - lowest)[edges])
        means = totals_above_lowest / sizes.clip(min=1) + (lowest - self.thresholds[:, None])
        return means / self._largest_excesses, sizes

    @cached_property
    def _profile_shapes(self) -> np.ndarray:
        """The maximum likelihood shape given tau."""
        return _GRID_TAUS * np.exp(self._log_profile_scales)

    @cached_property
    def _mean_profile_loglike(self) -> np.ndarray:
        """The profile log-likelihood of tau for each peak, -(log scale + shape + 1)."""
        log_scales = self._log_profile_scales + np.log(self._largest_excesses)
        return -(log_scales + self._profile_shapes + 1)

    @cached_property
    def _log_prior(self) -> np.ndarray:
        """The log prior mass of each grid cell: that of the shape, with the Jacobian."""
        log_jacobian = GRID + self._log_profile_scales
        return shape_log_prior(self._profile_shapes) + log_jacobian


@cache
def _spline_on_grid() -> tuple[np.ndarray, np.ndarray]:
    """Return tau at some knots, as a column, and the matrix of their quintic spline on the grid."""
    knots = np.linspace(GRID[0], GRID[-1], _N_SPLINE_KNOTS)
    basis = interpolate.make_interp_spline(knots, np.eye(_N_SPLINE_KNOTS), k=5)
    return np.expm1(knots)[:, None], basis(GRID).T
