"""Posteriors for theta, tails and return levels, sampled by PyMC from a fit's own likelihood.

Only ``model`` and ``posterior`` need PyMC. The other functions read the draws alone.
"""

from evworkbench.bayes._levels import (
    expected_shortfall,
    marginal_quantiles,
    predictive_levels,
    return_levels,
)
from evworkbench.bayes._model import model
from evworkbench.bayes._sampling import posterior
from evworkbench.bayes._summary import (
    mean_cluster_size,
    plot_prior_posterior,
    summary,
    summary_frame,
)

__all__ = [
    "expected_shortfall",
    "marginal_quantiles",
    "mean_cluster_size",
    "model",
    "plot_prior_posterior",
    "posterior",
    "predictive_levels",
    "return_levels",
    "summary",
    "summary_frame",
]
