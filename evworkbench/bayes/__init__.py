"""Posteriors for theta, tails and return levels, sampled by PyMC from a fit's own likelihood.

Sampling and building models need PyMC. The functions that give levels read the draws alone.
"""

from evworkbench.bayes._comparison import compare, loo
from evworkbench.bayes._criticism import plot_predictive_check, predictive_check
from evworkbench.bayes._levels import (
    expected_shortfall,
    marginal_quantiles,
    predictive_levels,
    return_levels,
)
from evworkbench.bayes._maximum import predictive_maximum
from evworkbench.bayes._model import loglike, model, variables
from evworkbench.bayes._pool import plot_pooling, pool
from evworkbench.bayes._sampling import extract, posterior
from evworkbench.bayes._summary import (
    mean_cluster_size,
    plot_prior_posterior,
    summary,
    summary_frame,
)

__all__ = [
    "compare",
    "expected_shortfall",
    "extract",
    "loglike",
    "loo",
    "marginal_quantiles",
    "mean_cluster_size",
    "model",
    "plot_pooling",
    "plot_predictive_check",
    "plot_prior_posterior",
    "pool",
    "posterior",
    "predictive_check",
    "predictive_levels",
    "predictive_maximum",
    "return_levels",
    "summary",
    "summary_frame",
    "variables",
]
