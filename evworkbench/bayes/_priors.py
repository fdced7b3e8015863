"""The default priors, and what must be known of any prior: its support and its quantiles."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.errors import InputError
from evworkbench.tails.sample import EVENT

LogDensity = Callable[[Any], np.ndarray]
SIZE = "mean_cluster_size"
_NODES = 2000


@dataclass(frozen=True, eq=False)
class Prior:
    """A PyMC distribution, cut to the values that its parameter can take.

    Attributes
    ----------
    term, logp : the log-density as given, of a PyTensor variable and of an array.
    low, high : the ends of the support.
    nodes, cumulative : the integral of the density up to each node. Both are empty if the prior
        is improper.
    """

    term: Callable[[Any], Any]
    logp: LogDensity
    low: float
    high: float
    nodes: np.ndarray
    cumulative: np.ndarray

    @property
    def proper(self) -> bool:
        return self.nodes.size > 0

    def quantile(self, p: Any) -> np.ndarray:
        return np.interp(p, self.cumulative / self.cumulative[-1], self.nodes)

    def density(self, values: np.ndarray) -> np.ndarray:
        return np.exp(self.logp(values)) / self.cumulative[-1]


def choose(
    likelihood: Likelihood, given: Mapping[str, Any] | None
) -> tuple[list[Prior], dict[float, Prior]]:
    """A prior for each parameter, the one given or else the default; and those of levels."""
    names, dists, levels = likelihood.names, _defaults(likelihood), {}
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"priors must map names to distributions, as in priors={{{names[-1]!r}: "
            "pm.Beta.dist(2, 2)}."
        )
    given = dict(given or {})
    if SIZE in given:
        if "theta" in given or "theta" not in names:
            raise InputError(
                f"A prior of {SIZE} is one of theta, which this fit must have, and which can have "
                "no other."
            )
        _prior(SIZE, given[SIZE], np.array([1, np.inf]))  # which refuses it by its own name
        given["theta"] = 1 / given.pop(SIZE)
    for name, dist in given.items():
        if str(name).startswith("level"):
            levels[_period(name)] = prior = _prior(name, dist, np.array([-np.inf, np.inf]))
            if not prior.proper:
                raise InputError(f"The prior of {name} is flat, and so says nothing. Drop it.")
        else:
            dists[likelihood.place("prior", name)] = dist
    return [_prior(*each) for each in zip(names, dists, likelihood.limits, strict=True)], levels


def _period(name: str) -> float:
    if not (found := re.fullmatch(r"level_(\d+\.?\d*)", name)):
        raise InputError(f"Name a level's prior by its period, as 'level_100', not {name!r}.")
    return float(found[1])


def _defaults(likelihood: Likelihood) -> list[Any]:
    pm, tail = pymc(), likelihood.tail
    dists = {"theta": pm.Beta.dist(1, 1), "rate": pm.Beta.dist(0.5, 0.5)}
    names = likelihood.names
    if tail is not None:
        rows, spread = tail.rows, tail.robust_scale
        median = tail.form.sign * np.median(rows.x[rows.kind == EVENT])
        for where, design, centre, width in (
            (likelihood.loc, rows.loc_design, median, 10 * spread),
            (likelihood.scale, rows.scale_design, math.log(spread), 2.0),
            (likelihood.shape, np.column_stack((np.ones(rows.x.size), rows.shape_design)), 0, 0.5),
        ):
            # The margins of Zellner's prior, sqrt(n diag (X'X)^-1): as wide, for what a
            # coefficient does to the fit, whatever the covariates' units and correlations.
            root = np.linalg.inv(np.linalg.qr(design / math.sqrt(len(design)), mode="r"))
            for i, factor in zip(where, np.linalg.norm(root, axis=1), strict=False):
                family = pm.LogNormal if names[i] == "scale" else pm.Normal
                mean = centre if i == where.start else 0
                sigma = width * (factor if len(where) > 1 else 1)  # which is 1, but for rounding
                dists[names[i]] = family.dist(np.array(mean, float), np.array(sigma, float))
    return [dists[name] for name in names]


def _prior(name: str, dist: Any, limits: np.ndarray) -> Prior:
    term = _term(name, dist)
    logp, (low, high) = _compiled(name, term), limits
    try:
        # These only find where the mass lies, so their seed is no part of a result's randomness.
        drawn = pymc().draw(dist, _NODES, random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:  # as for pm.Flat
        drawn = np.empty(0)
    nodes = drawn[(drawn > low) & (drawn < high)]
    powers = np.logspace(-12, 12, 241)
    tried = np.concatenate((nodes, powers, -powers, np.linspace(-1, 1, _NODES)))
    tried = tried[(tried > low) & (tried < high)]
    tried = tried[logp(tried) > -np.inf]
    if not tried.size:
        raise InputError(
            f"The prior of {name} has no mass between {low:g} and {high:g}, where {name} must "
            "lie. Give one that has."
        )
    low, high = _end(logp, tried.min(), low), _end(logp, tried.max(), high)
    if math.isfinite(high - low):
        nodes = np.append(nodes, np.linspace(low, high, _NODES))
    nodes = np.unique(nodes)
    mass = np.exp(logp((nodes[1:] + nodes[:-1]) / 2)) * np.diff(nodes)
    if not mass.sum() > 0:
        return Prior(term, logp, low, high, np.empty(0), np.empty(0))
    return Prior(term, logp, low, high, nodes, np.append(0, np.cumsum(mass)))


def _term(name: str, dist: Any) -> Callable[[Any], Any]:
    import pytensor
    import pytensor.tensor as pt
    from pymc.pytensorf import rvs_in_graph

    advice = "Give one continuous, unnamed PyMC distribution, such as pm.Beta.dist(2, 2)."
    if not (isinstance(dist, pt.TensorVariable) and dist.ndim == 0 and "float" in dist.dtype):
        raise InputError(f"The prior of {name} cannot be used. {advice}")
    # For a derived distribution pm.logp copies all that its value depends on, so it gets a dummy.
    point = pt.dscalar()
    try:
        graph = pymc().logp(dist, point, warn_rvs=False)
    except (NotImplementedError, RuntimeError, AttributeError) as error:
        raise InputError(f"PyMC finds no density for the prior of {name}. {advice}") from error
    if rvs_in_graph(graph):
        raise InputError(f"The prior of {name} has random parameters. {advice}")
    return lambda value: pytensor.graph.vectorize_graph(graph, {point: value})


def _compiled(name: str, term: Callable[[Any], Any]) -> LogDensity:
    import pytensor
    from pymc.logprob.utils import ParameterValueError

    value = pytensor.tensor.dvector()
    compiled = pytensor.function(
        [value], term(value), mode="FAST_COMPILE", on_unused_input="ignore"
    )

    def logp(values: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(compiled(np.atleast_1d(values)), np.size(values))

    try:
        logp(0.5)
    except ParameterValueError as error:
        needs = str(error).splitlines()[0]
        raise InputError(f"The prior of {name} has invalid parameters: {needs}.") from error
    return logp


def _end(logp: LogDensity, inside: float, limit: float) -> float:
    """Where the support ends, between a point inside it and a limit.

    It is found from the density, because PyMC states no support for derived distributions.
    """
    outside = limit if math.isfinite(limit) else math.copysign(1e50, limit)
    if logp(outside + (inside - outside) * 1e-15)[0] > -np.inf:
        return limit
    while (points := np.unique(np.linspace(inside, outside, 1024))).size > 2:
        points = points if inside < outside else points[::-1]
        last = np.flatnonzero(logp(points[:-1]) > -np.inf)[-1]
        inside, outside = points[last : last + 2]
    return inside
