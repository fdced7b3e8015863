"""Build the groups that ArviZ expects beside the posterior, on ArviZ 0 and 1.

A group is one of the named datasets in ArviZ's container, such as ``prior`` or ``observed_data``.
"""

from typing import Any

import numpy as np

from evworkbench.bayes._backend import is_arviz_0
from evworkbench.bayes._bayesian import BayesianFit
from evworkbench.bayes._likelihood import Likelihood, variable_name
from evworkbench.bayes._prior import Prior

DRAW_DIMS = ("chain", "draw")
_DENSITY_POINTS = 400
_CANDIDATES_PER_DRAW = 100  # when draws of the priors are resampled to allow for a level's prior


def from_arrays(arrays: dict[str, np.ndarray]) -> Any:
    """Wrap arrays of shape (chains, draws) as the posterior group of ArviZ's container."""
    import arviz as az

    if is_arviz_0():
        return az.from_dict(arrays)
    return az.from_dict({"posterior": arrays})


def add_group(draws: Any, name: str, variables: dict[str, Any], **coords: Any) -> None:
    """Add a group, whose chains and draws are numbered as those of the posterior are."""
    import xarray as xr

    dataset = xr.Dataset(variables, coords)
    numbering = {dim: draws.posterior[dim].to_numpy() for dim in DRAW_DIMS if dim in dataset.dims}
    dataset = dataset.assign_coords(numbering)
    if isinstance(draws, xr.DataTree):
        draws[name] = xr.DataTree(dataset)
    else:
        draws.add_groups({name: dataset})


def reorder_variables(draws: Any, first: list[str]) -> None:
    """List these variables of the posterior in this order, followed by any others."""
    group = draws.posterior
    for name in dict.fromkeys([*first, *group.data_vars]):
        variable = group[name].variable
        del group[name]
        group[name] = variable


def add_prior_density(draws: Any, priors: dict[str, Prior]) -> None:
    """Add each prior's density where the posterior lies. A weak prior has too few draws there."""
    values = np.empty((len(priors), _DENSITY_POINTS))
    densities = np.full(values.shape, np.nan)
    for i, (name, prior) in enumerate(priors.items()):
        low, high = np.quantile(draws.posterior[variable_name(name)], [0.001, 0.999])
        margin = np.inf if name == "theta" else (high - low) / 2  # Theta is shown on all of (0, 1).
        start = max(low - margin, prior.support.lower)
        stop = min(high + margin, prior.support.upper)
        # These are the midpoints of equal cells, since a density may be infinite at an end.
        values[i] = np.linspace(start, stop, 2 * _DENSITY_POINTS + 1)[1::2]
        if prior.is_proper:
            densities[i] = prior.density(values[i])

    dims = ("parameter", "point")
    variables = {"value": (dims, values), "density": (dims, densities)}
    add_group(draws, "prior_density", variables, parameter=[variable_name(name) for name in priors])


def add_prior_draws(draws: Any, bayesian: BayesianFit, rng: np.random.Generator) -> None:
    """Add as many draws of each proper prior as the posterior has."""
    shape = (draws.posterior.sizes["chain"], draws.posterior.sizes["draw"])
    n_draws = shape[0] * shape[1]
    if bayesian.priors.levels:
        prior_draws = _draws_given_level_priors(bayesian, n_draws, rng)
    else:
        prior_draws = _independent_draws(bayesian.priors.parameters, n_draws, rng)

    variables = {
        variable_name(name): (DRAW_DIMS, values.reshape(shape))
        for name, values in prior_draws.items()
    }
    if variables:
        add_group(draws, "prior", variables)


def _independent_draws(
    priors: dict[str, Prior], n_draws: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    proper = {name: prior for name, prior in priors.items() if prior.is_proper}
    return {name: prior.quantile(rng.random(n_draws)) for name, prior in proper.items()}


def _draws_given_level_priors(
    bayesian: BayesianFit, n_draws: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Resample draws of the parameters' priors, with the density of their levels as the weight.

    There are no draws if a prior is improper, or if no candidate has a positive weight.
    """
    priors = bayesian.priors.parameters
    candidates = _independent_draws(priors, n_draws * _CANDIDATES_PER_DRAW, rng)
    if len(candidates) < len(priors):
        return {}

    params = np.array(list(candidates.values()))
    log_weights = sum(prior.logp(level(params)) for level, prior in bayesian.level_priors)
    weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
    if not weights.any():
        return {}
    chosen = rng.choice(weights.size, n_draws, p=weights / weights.sum())
    return {name: values[chosen] for name, values in candidates.items()}


def add_observed_data(draws: Any, model: Any) -> None:
    """Add the values of a model's observed variables, as ``pm.sample`` does."""
    from pymc.backends.arviz import find_observations

    variables = {}
    coords = {}
    for name, values in find_observations(model).items():
        default_dims = [f"{name}_dim_{i}" for i in range(np.ndim(values))]
        dims = model.named_vars_to_dims.get(name, default_dims)
        variables[name] = (dims, values)
        for dim in dims:
            if model.coords.get(dim) is not None:
                coords[dim] = list(model.coords[dim])
    if variables:
        add_group(draws, "observed_data", variables, **coords)


def add_pointwise(draws: Any, likelihood: Likelihood, rng: np.random.Generator) -> None:
    """Add a fit's independent observations, their log-likelihoods and their predictive draws.

    PyMC's functions would give the same from the model, but they loop over the draws.
    """
    from evworkbench.bayes._graphs import constant, evaluate
    from evworkbench.bayes._observations import Observations

    observations = Observations.of(likelihood)
    if observations is None:
        return
    unit = np.arange(observations.values.size)
    shape = (draws.posterior.sizes["chain"], draws.posterior.sizes["draw"], unit.size)

    def add_by_draw(group_name: str, values: np.ndarray) -> None:
        variables = {observations.name: ((*DRAW_DIMS, "unit"), values)}
        add_group(draws, group_name, variables, unit=unit)

    def arguments_from(group: Any) -> Any:
        # The new last axis broadcasts against the observations.
        params = {
            name: constant(group[variable_name(name)].to_numpy()[..., None])
            for name in likelihood.names
        }
        return observations.arguments(params)

    def simulate(arguments: Any) -> np.ndarray:
        return observations.random(*evaluate(arguments), rng=rng, size=shape)

    add_group(draws, "observed_data", {observations.name: ("unit", observations.values)}, unit=unit)

    arguments = arguments_from(draws.posterior)
    add_by_draw("posterior_predictive", simulate(arguments))
    [log_densities] = evaluate([observations.logp(constant(observations.values), *arguments)])
    add_by_draw("log_likelihood", log_densities)

    prior = getattr(draws, "prior", {})
    if all(name in prior for name in likelihood.variables):
        add_by_draw("prior_predictive", simulate(arguments_from(prior)))
