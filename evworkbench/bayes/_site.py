"""One site of a hierarchical model: its own posterior, and the pools that replace its priors.

A *pool* is the distribution of one parameter, the shape or theta, over all the sites. A site's
posterior is held as weighted *points*, each of which is a vector of all its parameters.
"""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evworkbench.averaging.pooling import SHAPE, ParameterGrid, Pool
from evworkbench.bayes._attributes import fit_attributes
from evworkbench.bayes._convergence import Convergence
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic
from evworkbench.return_levels.fit_posterior import fit_posterior
from evworkbench.tails.posterior import shape_prior

_N_POINTS = 2**15
_CANDIDATES_PER_DRAW = 128


class _Membership(NamedTuple):
    """What a pool says about one parameter of a site.

    Attributes
    ----------
    values, marginal_prior : ndarray
        The parameter at each of the site's points, and its prior density averaged over the pool.
    centres, spreads : ndarray
        The mean and the standard deviation of its prior in each draw.
    """

    values: np.ndarray
    marginal_prior: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray


class Site:
    """A site's posterior as weighted points, which are reweighted as it joins each pool.

    Attributes
    ----------
    name : str
        The name of the site.
    likelihood : Likelihood
        Its fit.
    warnings : list of Diagnostic
        One for each pool to which it does not belong.
    """

    def __init__(self, name: str, fit: Any) -> None:
        self.name = name
        self.likelihood = Likelihood.of(fit)
        self.warnings: list[Diagnostic] = []

        tail_fit = self.likelihood.tail_fit
        if tail_fit is not None and tail_fit.method != "mle":
            raise InputError("The pool takes the place of a penalty. Fit it with method='mle'.")
        self._alone = fit_posterior(self.likelihood.profile, tail_fit, _N_POINTS)
        self._pooled = self._alone
        self._memberships: list[_Membership] = []
        self._unpooled_parameters: list[str] = []

    def marginal_likelihood(self, grid: ParameterGrid) -> np.ndarray:
        """Return the likelihood of one parameter on its grid: its posterior over its prior."""
        return grid.histogram(self._values(grid), self._alone.weights / self._default_prior(grid))

    def join(self, pool: Pool, centres: np.ndarray, spreads: np.ndarray) -> None:
        """Replace the default prior of one parameter by a pool, by reweighting the points.

        A site that is an outlier in the pool keeps its default prior, and gets a warning.
        ``centres`` and ``spreads`` are draws of the pool's mean and standard deviation. They are
        only stored here, for `draws_pooled`.
        """
        grid = pool.grid
        likelihood = self.marginal_likelihood(grid)
        sds_above_other_sites = pool.distance(likelihood)
        outlier_warnings = pool.outlier_warnings(sds_above_other_sites)
        if outlier_warnings:
            self.warnings += outlier_warnings
            self._unpooled_parameters.append(grid.name)
            return

        values = self._values(grid)
        # The pool was learnt from all the sites. It needs this site's likelihood to take the site
        # out again, so that its data do not count twice.
        marginal_prior = np.interp(values, grid.points, pool.prior(likelihood))
        weights = self._pooled.weights * marginal_prior / self._default_prior(grid)
        self._pooled = replace(self._pooled, weights=weights)
        self._memberships.append(_Membership(values, marginal_prior, centres, spreads))

    def draws_alone(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw parameters, as columns, from the posterior without pooling."""
        weights = self._alone.weights
        return self._alone.params[:, rng.choice(weights.size, n_draws, p=weights)]

    def draws_pooled(self, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw parameters, as columns, each given that draw's centres and spreads.

        The weights from `join` average over the pool's centre and spread, whereas draw i must be
        conditional on ``centres[i]`` and ``spreads[i]``. Importance resampling corrects for this.
        Each draw takes candidates from the weighted points, and picks one of them by the ratio of
        its own prior, a Student's t, to the marginal prior.
        """
        weights = self._pooled.weights
        size = (n_draws, _CANDIDATES_PER_DRAW)
        candidates = rng.choice(weights.size, size, p=weights / weights.sum())

        log_weights = np.zeros(size)
        for values, marginal_prior, centres, spreads in self._memberships:
            z = (values[candidates] - centres[:, None]) / spreads[:, None]
            log_student = -2.5 * np.log1p(z * z / 2)  # with 4 degrees of freedom and variance 1
            log_weights += log_student - np.log(marginal_prior[candidates])

        # Adding Gumbel noise and taking the maximum picks each with probability as its weight.
        picks = np.argmax(log_weights + rng.gumbel(size=size), axis=1)
        return self._pooled.params[:, candidates[np.arange(n_draws), picks]]

    def attributes(self, n_draws: int) -> dict[str, Any]:
        """Return the attributes that describe this site's draws, as for a single fit."""
        # The draws are independent, but the Monte Carlo error of the points adds to theirs.
        ess = 1 / (1 / n_draws + 1 / self._pooled.effective_sample_size)
        convergence = Convergence(r_hat=1.0, ess_bulk=ess, ess_tail=ess, divergences=0)
        attrs = fit_attributes(self.likelihood) | convergence._asdict()
        attrs["warnings"] = json.dumps([*self.likelihood.fit.warnings, *self.warnings])
        attrs["apart"] = self._unpooled_parameters  # The key is part of the stored format.
        return attrs

    def _values(self, grid: ParameterGrid) -> np.ndarray:
        """Return one parameter at each point, within the range of its grid."""
        return grid.clip(self._alone.params[self.likelihood.names.index(grid.name)])

    def _default_prior(self, grid: ParameterGrid) -> np.ndarray | float:
        """Return the prior density that the points were weighted with. That of theta is flat."""
        if grid is SHAPE:
            return np.exp(shape_prior(self._values(grid)))
        return 1.0
