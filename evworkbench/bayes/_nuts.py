"""Run PyMC's or nutpie's NUTS on the compiled function of a model of scalars.

PyMC has no public way to sample a function that is already compiled, so this module imitates one
of its private interfaces. `_sampling` falls back on ``pm.sample`` if that interface changes.
Importing this module needs PyMC.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

from evworkbench.bayes._compiled import ModelFunction, model_function
from evworkbench.bayes._options import SamplerOptions
from evworkbench.errors import FitError

# PyMC's names for the sampler statistics that nutpie names differently.
_PYMC_STATISTICS = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_MAX_STARTING_POINTS = 100


def sample(model: Any, options: SamplerOptions, seed: int, *, is_users_model: bool) -> Any:
    """Sample a model whose variables are all continuous scalars.

    The coordinates of this package's own models are centred on zero, and their formulas are
    numerically stable. Neither is assumed of a model that the user passed.
    """
    if is_users_model:
        centre = np.array(list(model.initial_point(seed).values()))
    else:
        centre = np.zeros(len(model.value_vars))
    run = _run_nutpie if options.sampler_for_scalars == "nutpie" else _run_pymc

    with model_function(model, stabilise=is_users_model) as function:

        def variables_at(z: np.ndarray) -> np.ndarray:
            _logp, _gradient, variables = function(z)
            return variables

        draws = run(function, centre, options, seed)
        values = np.apply_along_axis(variables_at, -1, draws.posterior["z"].to_numpy())

    # Replace the sampler's coordinates by the variables of the model.
    for name in {"z", "z_dim_0"} & set(draws.posterior.variables):
        del draws.posterior[name]
    for i, variable in enumerate(model.free_RVs + model.deterministics):
        draws.posterior[variable.name] = xr.Variable(("chain", "draw"), values[..., i])
    return draws


def _run_pymc(
    function: ModelFunction, centre: np.ndarray, options: SamplerOptions, seed: int
) -> Any:
    def logp_and_gradient(z: np.ndarray) -> list[np.ndarray]:
        logp, gradient, _variables = function(z)
        return [logp, gradient]

    # This is all that pm.NUTS asks of a ValueGradFunction.
    value_grad_function = SimpleNamespace(
        _pytensor_function=logp_and_gradient,
        _raveled_inputs=True,
        _extra_vars_shared={},
        dtype="float64",
    )
    starts = [
        {"z": _starting_point(function, centre, [seed, chain])} for chain in range(options.chains)
    ]
    with pytensor.config.change_flags(mode="FAST_COMPILE", floatX="float64"), pm.Model(model=None):
        pm.Flat("z", shape=centre.size)
        return pm.sample(
            options.draws,
            tune=options.tune,
            chains=options.chains,
            cores=options.cores,
            step=pm.NUTS(logp_dlogp_func=value_grad_function, target_accept=options.target_accept),
            initvals=starts,
            random_seed=seed,
            nuts_sampler="pymc",
            progressbar=options.progress,
            compute_convergence_checks=False,
        )


def _run_nutpie(
    function: ModelFunction, centre: np.ndarray, options: SamplerOptions, seed: int
) -> Any:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def logp_and_gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient, _variables = function(z)
        return float(logp), gradient

    def record_draw(z: np.ndarray) -> dict[str, np.ndarray]:
        return {"z": z.copy()}

    # If there is no starting point, say so here. Inside nutpie the error would lose its message.
    _starting_point(function, centre, seed)
    target = from_pyfunc(
        centre.size,
        make_logp_fn=lambda: logp_and_gradient,
        make_expand_fn=lambda *seeds: record_draw,
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[centre.shape],
        expanded_names=["z"],
        make_initial_point_fn=lambda chain_seed: _starting_point(function, centre, chain_seed),
    )
    draws = nutpie.sample(
        target,
        draws=options.draws,
        tune=options.tune,
        chains=options.chains,
        cores=1,  # Its chains are threads, which cannot share the compiled function.
        target_accept=options.target_accept,
        seed=seed,
        save_warmup=False,
        progress_bar=options.progress,
    )
    for nutpie_name, pymc_name in _PYMC_STATISTICS.items():
        draws.sample_stats[pymc_name] = draws.sample_stats[nutpie_name]
    return draws


def _starting_point(function: ModelFunction, centre: np.ndarray, seed: Any) -> np.ndarray:
    """Draw a point near the centre at which the density is positive."""
    jitter = np.random.default_rng(seed).uniform(-1, 1, (_MAX_STARTING_POINTS, centre.size))
    for z in centre + jitter:
        logp, _gradient, _variables = function(z)
        if np.isfinite(logp):
            return z
    raise FitError(
        "No starting point was found that both the priors and the data allow. Widen the priors."
    )
