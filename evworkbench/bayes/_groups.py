"""The groups that ArviZ looks for beside the posterior, on its versions 0 and 1."""

from typing import Any

import numpy as np

from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._model import Bayesian

_DRAWS = ("chain", "draw")
_CURVE_POINTS = 400
_CANDIDATES = 100  # for each draw of priors that a level's prior weighs


def container(drawn: dict[str, np.ndarray]) -> Any:
    """What this ArviZ keeps a posterior in."""
    import arviz as az

    return az.from_dict(drawn if az.__version__.startswith("0.") else {"posterior": drawn})


def put_first(sampled: Any, names: list[str]) -> None:
    """List these variables in this order, and then any others."""
    group = sampled.posterior
    for name in dict.fromkeys([*names, *group.data_vars]):
        variable = group[name].variable
        del group[name]
        group[name] = variable


def add_priors(sampled: Any, bayesian: Bayesian, rng: np.random.Generator) -> None:
    """Add draws of the priors, and their densities where the posterior lies.

    A weak prior has too few draws there to show its density.
    """
    group = sampled.posterior
    priors = dict(zip(bayesian.likelihood.variables, bayesian.priors, strict=True))
    values, density = np.full((2, len(priors), _CURVE_POINTS), np.nan)
    for i, (name, prior) in enumerate(priors.items()):
        low, high = np.quantile(group[name], [0.001, 0.999])
        reach = np.inf if name == "theta" else (high - low) / 2
        edges = max(low - reach, prior.low), min(high + reach, prior.high)
        values[i] = np.linspace(*edges, 2 * _CURVE_POINTS + 1)[1::2]
        if prior.proper:
            density[i] = prior.density(values[i])
    dims = ("parameter", "point")
    curves = {"value": (dims, values), "density": (dims, density)}
    add(sampled, "prior_density", curves, parameter=list(priors))

    size, beliefs = group[name].shape, bayesian.beliefs
    count = size[0] * size[1] * (_CANDIDATES if beliefs else 1)
    drawn = {name: p.quantile(rng.random(count)) for name, p in priors.items() if p.proper}
    if not drawn or (beliefs and len(drawn) < len(priors)):
        return
    params = np.array(list(drawn.values()))
    if beliefs:
        logs = sum(prior.logp(level(params)) for level, prior in beliefs)
        weights = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
        if not weights.any():
            return
        params = params[:, rng.choice(count, count // _CANDIDATES, p=weights / weights.sum())]
    add(
        sampled, "prior", {n: (_DRAWS, p.reshape(size)) for n, p in zip(drawn, params, strict=True)}
    )


def add_observed(sampled: Any, model: Any) -> None:
    """Add the values of a model's observed variables, as ``pm.sample`` does."""
    from pymc.backends.arviz import find_observations

    variables = {}
    for name, values in find_observations(model).items():
        unnamed = [f"{name}_dim_{i}" for i in range(np.ndim(values))]
        variables[name] = model.named_vars_to_dims.get(name, unnamed), values
    used = {dim for dims, _ in variables.values() for dim in dims}
    coords = {dim: list(model.coords[dim]) for dim in used if model.coords.get(dim) is not None}
    if variables:
        add(sampled, "observed_data", variables, **coords)


def add_pointwise(sampled: Any, likelihood: Likelihood, rng: np.random.Generator) -> None:
    """Add what PyMC's functions would for the model's observed variable, for all draws at once."""
    from evworkbench.bayes._graphs import evaluated, number
    from evworkbench.bayes._units import Units

    if (units := Units.of(likelihood)) is None:
        return
    dims, unit = (*_DRAWS, "unit"), np.arange(units.values.size)
    add(sampled, "observed_data", {units.name: ("unit", units.values)}, unit=unit)
    for source in ("posterior", "prior"):
        group = getattr(sampled, source, {})
        if not all(name in group for name in likelihood.variables):
            continue
        params = [number(group[name].to_numpy()[..., None]) for name in likelihood.variables]
        arguments, size = units.arguments(params), (*params[0].type.shape[:2], unit.size)
        drawn = units.random(*evaluated(arguments), rng=rng, size=size)
        add(sampled, f"{source}_predictive", {units.name: (dims, drawn)}, unit=unit)
        if source == "posterior":
            [terms] = evaluated([units.logp(number(units.values), *arguments)])
            add(sampled, "log_likelihood", {units.name: (dims, terms)}, unit=unit)


def add(sampled: Any, name: str, variables: dict[str, Any], **coords: Any) -> None:
    """Add a group, with the posterior's chains and draws."""
    import xarray as xr

    dataset = xr.Dataset(variables, coords)
    shared = {dim: sampled.posterior[dim].to_numpy() for dim in _DRAWS if dim in dataset.dims}
    if isinstance(sampled, xr.DataTree):
        sampled[name] = xr.DataTree(dataset.assign_coords(shared))
    else:
        sampled.add_groups({name: dataset.assign_coords(shared)})
