"""Any continuous PyMC distribution as a prior, with its support and its quantiles.

PyMC states neither for a shifted, truncated or mixed distribution, so both are computed
numerically from the density.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Range
from evworkbench.errors import InputError

GraphFunction: TypeAlias = Callable[[Any], Any]
ArrayFunction: TypeAlias = Callable[[Any], np.ndarray]

_N_NODES = 2000  # of the quadrature, both at random and on a regular grid
_EFFECTIVELY_INFINITE = 1e50


@dataclass(frozen=True, eq=False)
class Prior:
    """A PyMC distribution, truncated to the values that its parameter can take.

    Attributes
    ----------
    logp_graph, logp : callable
        The log density before truncation, as a function of a PyTensor variable and of an array.
    support : Range
        Where the truncated density is positive.
    nodes, cumulative_mass : ndarray
        The integral of the density up to each node. Both are empty if the prior is improper.
    """

    logp_graph: GraphFunction
    logp: ArrayFunction
    support: Range
    nodes: np.ndarray
    cumulative_mass: np.ndarray

    @staticmethod
    def of(name: str, distribution: Any, allowed: Range) -> "Prior":
        """Check the distribution that is given for ``name``, and truncate it to a range."""
        logp_graph = _logp_graph(name, distribution)
        logp = _compile_logp(name, logp_graph)
        nodes = _draws_within(distribution, allowed)
        support = _find_support(name, logp, nodes, allowed)

        # The density is integrated by the midpoint rule. Draws put the nodes where the mass is, and
        # a regular grid also covers a bounded support, on which even a flat prior is proper.
        if math.isfinite(support.upper - support.lower):
            nodes = np.append(nodes, np.linspace(*support, _N_NODES))
        nodes = np.unique(nodes)
        midpoints = (nodes[1:] + nodes[:-1]) / 2
        masses = np.exp(logp(midpoints)) * np.diff(nodes)
        if not masses.sum() > 0:  # There is nothing to integrate, so the prior counts as improper.
            return Prior(logp_graph, logp, support, np.empty(0), np.empty(0))
        return Prior(logp_graph, logp, support, nodes, np.append(0, np.cumsum(masses)))

    @property
    def is_proper(self) -> bool:
        """Whether the truncated density has a finite integral."""
        return self.nodes.size > 0

    def quantile(self, probability: Any) -> np.ndarray:
        """Return quantiles of the truncated distribution."""
        return np.interp(probability, self.cumulative_mass / self.cumulative_mass[-1], self.nodes)

    def density(self, values: np.ndarray) -> np.ndarray:
        """Return the normalised density at values within the support."""
        return np.exp(self.logp(values)) / self.cumulative_mass[-1]


def _logp_graph(name: str, distribution: Any) -> GraphFunction:
    """Return the log density as a function of a PyTensor variable, or say why there is none."""
    import pytensor
    import pytensor.tensor as pt
    from pymc.pytensorf import rvs_in_graph

    advice = "Give one continuous, unnamed PyMC distribution, such as pm.Beta.dist(2, 2)."
    is_scalar = isinstance(distribution, pt.TensorVariable) and distribution.ndim == 0
    if not (is_scalar and "float" in distribution.dtype):
        raise InputError(f"The prior of {name} cannot be used. {advice}")

    # For a derived distribution, such as a shifted one, pm.logp copies the graph of the value that
    # it is given, which would detach the density from the model's own variables. It is therefore
    # given a placeholder, which is replaced afterwards.
    placeholder = pt.dscalar()
    try:
        graph = pymc().logp(distribution, placeholder, warn_rvs=False)
    except (NotImplementedError, RuntimeError, AttributeError) as error:
        raise InputError(f"PyMC finds no density for the prior of {name}. {advice}") from error
    if rvs_in_graph(graph):
        raise InputError(f"The prior of {name} has random parameters. {advice}")
    return lambda value: pytensor.graph.vectorize_graph(graph, {placeholder: value})


def _compile_logp(name: str, logp_graph: GraphFunction) -> ArrayFunction:
    """Return the log density as a function of an array, and check the distribution's parameters."""
    import pytensor
    from pymc.logprob.utils import ParameterValueError

    vector = pytensor.tensor.dvector()
    compiled = pytensor.function(
        [vector], logp_graph(vector), mode="FAST_COMPILE", on_unused_input="ignore"
    )

    def logp(values: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.broadcast_to(compiled(np.atleast_1d(values)), np.size(values))

    try:
        logp(0.5)  # Any value serves: PyMC checks the parameters whenever it evaluates the density.
    except ParameterValueError as error:
        requirement = str(error).splitlines()[0]
        raise InputError(f"The prior of {name} has invalid parameters: {requirement}.") from error
    return logp


def _draws_within(distribution: Any, allowed: Range) -> np.ndarray:
    """Return points that show where the mass lies. An improper distribution gives none."""
    try:
        # These only place the nodes of a quadrature, so their seed can be fixed.
        draws = pymc().draw(distribution, _N_NODES, random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:
        return np.empty(0)
    return draws[(draws > allowed.lower) & (draws < allowed.upper)]


def _find_support(name: str, logp: ArrayFunction, draws: np.ndarray, allowed: Range) -> Range:
    """Find the least and the greatest allowed value at which the density is positive."""
    # An improper prior has no draws, so points of every magnitude and sign are tried as well.
    magnitudes = np.logspace(-12, 12, 241)
    points = np.concatenate((draws, magnitudes, -magnitudes, np.linspace(-1, 1, _N_NODES)))
    points = points[(points > allowed.lower) & (points < allowed.upper)]
    points = points[logp(points) > -np.inf]
    if not points.size:
        raise InputError(
            f"The prior of {name} has no mass between {allowed.lower:g} and {allowed.upper:g}, "
            f"where {name} must lie. Give one that has."
        )
    lower = _end_of_support(logp, points.min(), allowed.lower)
    upper = _end_of_support(logp, points.max(), allowed.upper)
    return Range(lower, upper)


def _end_of_support(logp: ArrayFunction, inside: float, limit: float) -> float:
    """Find where the support ends, between a point inside it and a limit."""
    outside = limit
    if math.isinf(limit):
        outside = math.copysign(_EFFECTIVELY_INFINITE, limit)
    # The density may be zero at the limit itself, so it is tested a few rounding errors inside.
    next_to_limit = outside + (inside - outside) * 1e-15
    if logp(next_to_limit)[0] > -np.inf:
        return limit

    # Refine a grid until there is no floating-point number between the two brackets.
    while True:
        grid = np.unique(np.linspace(inside, outside, 1024))
        if grid.size <= 2:
            return inside
        if outside < inside:
            grid = grid[::-1]
        last_inside = np.flatnonzero(logp(grid[:-1]) > -np.inf)[-1]
        inside = grid[last_inside]
        outside = grid[last_inside + 1]
