"""Choose the priors of a fit: those that the user states, and defaults for the rest."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Likelihood, Range
from evworkbench.bayes._prior import Prior
from evworkbench.errors import InputError
from evworkbench.tails.sample import EVENT

# The standard deviations of the default priors. That of loc is in units of the data's spread.
_LOC_SD = 10
_LOG_SCALE_SD = 2.0
_SHAPE_SD = 0.5


class ChosenPriors(NamedTuple):
    """A prior for each parameter by its name, and any priors of return levels by their periods."""

    parameters: dict[str, Prior]
    levels: dict[float, Prior]


def choose_priors(likelihood: Likelihood, stated: Mapping[str, Any] | None) -> ChosenPriors:
    """Interpret the argument ``priors`` of the public functions."""
    if not isinstance(stated, Mapping | None):
        raise InputError(
            f"priors must map names to distributions, as in priors={{{likelihood.names[-1]!r}: "
            "pm.Beta.dist(2, 2)}."
        )
    distributions = _default_distributions(likelihood)
    stated = _with_cluster_size_as_theta(dict(stated or {}), likelihood)

    levels = {}
    for name, distribution in stated.items():
        if str(name).startswith("level"):
            period = _period_in_name(name)
            levels[period] = _level_prior(name, distribution)
        else:
            distributions[likelihood.known_name("prior", name)] = distribution

    parameters = {
        name: Prior.of(name, distributions[name], allowed)
        for name, allowed in likelihood.prior_ranges.items()
    }
    return ChosenPriors(parameters, levels)


def _with_cluster_size_as_theta(stated: dict[str, Any], likelihood: Likelihood) -> dict[str, Any]:
    """Replace a prior of the mean cluster size by the equivalent prior of theta, its reciprocal."""
    if "mean_cluster_size" not in stated:
        return stated
    if "theta" in stated or "theta" not in likelihood.names:
        raise InputError(
            "A prior of mean_cluster_size is a prior of theta. The fit must have theta, and theta "
            "can have no other prior."
        )
    cluster_size = stated.pop("mean_cluster_size")
    # It is checked first, so that an error names what the user gave.
    Prior.of("mean_cluster_size", cluster_size, Range(1, math.inf))
    return stated | {"theta": 1 / cluster_size}


def _period_in_name(name: str) -> float:
    match = re.fullmatch(r"level_(\d+\.?\d*)", name)
    if not match:
        raise InputError(f"Name a level's prior by its period, as 'level_100', not {name!r}.")
    return float(match[1])


def _level_prior(name: str, distribution: Any) -> Prior:
    prior = Prior.of(name, distribution, Range(-math.inf, math.inf))
    if not prior.is_proper:
        raise InputError(f"The prior of {name} is flat, and so says nothing. Drop it.")
    return prior


def _default_distributions(likelihood: Likelihood) -> dict[str, Any]:
    """Return weak priors that follow the location and the spread of the data."""
    pm = pymc()
    defaults = {"theta": pm.Beta.dist(1, 1), "rate": pm.Beta.dist(0.5, 0.5)}
    if likelihood.tail_fit is None:
        return defaults

    tail = likelihood.tail
    # Rows of other kinds, such as censored values, hold a limit rather than an observation.
    exact_values = tail.rows.x[tail.rows.kind == EVENT]
    # Minima are negated in the rows, but the location keeps the sign of the user's data.
    median = tail.form.sign * np.median(exact_values)
    spread = tail.robust_scale
    names = likelihood.coefficients
    designs = likelihood.design_matrices()
    defaults |= _coefficient_priors(names.loc, designs["loc"], median, _LOC_SD * spread)
    defaults |= _coefficient_priors(names.scale, designs["scale"], math.log(spread), _LOG_SCALE_SD)
    defaults |= _coefficient_priors(names.shape, designs["shape"], 0, _SHAPE_SD)
    return defaults


def _coefficient_priors(
    names: list[str], design: np.ndarray, intercept_mean: float, sd: float
) -> dict[str, Any]:
    """Return independent normal priors for the coefficients of one design matrix X.

    Their standard deviations are the marginal ones of Zellner's g-prior, sd sqrt(n diag (X'X)^-1).
    Each prior is then equally wide in its effect on the fit, whatever the units and correlations of
    the covariates.
    """
    pm = pymc()
    factors = np.ones(len(names))
    if len(names) > 1:
        # If X / sqrt(n) = QR, then n (X'X)^-1 = R^-1 (R^-1)'. The square roots of its diagonal are
        # therefore the norms of the rows of R^-1.
        triangle = np.linalg.qr(design / math.sqrt(len(design)), mode="r")
        factors = np.linalg.norm(np.linalg.inv(triangle), axis=1)

    priors = {}
    for name, factor in zip(names, factors, strict=True):
        mean = intercept_mean if name == names[0] else 0
        # A constant scale is the one parameter that is not itself a coefficient: its log is.
        family = pm.LogNormal if name == "scale" else pm.Normal
        priors[name] = family.dist(np.array(mean, float), np.array(sd * factor, float))
    return priors
