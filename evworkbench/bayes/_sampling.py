"""Sampling a fit's posterior, and checking the chains."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._model import FREE, SOURCE, model
from evworkbench.bayes._priors import Prior
from evworkbench.bayes._stored import describe, sampling_doubts
from evworkbench.errors import InputError, warn
from evworkbench.inference.intervals import LikelihoodInference

if TYPE_CHECKING:
    from pymc import Model

_CURVE_POINTS = 400


def posterior(
    fit: "LikelihoodInference | Model",
    *,
    priors: Mapping[str, Any] | None = None,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 4,
    seed: Seed = None,
    cores: int = 1,
    target_accept: float = 0.9,
    progress: bool = False,
) -> Any:
    """Sample the posterior of a fit's parameters with PyMC's NUTS.

    The likelihood is ``fit.adjusted_loglike``, so the posterior allows for dependence wherever
    the fit does.

    Parameters
    ----------
    fit : a fitted SemiparametricMaxima, KGaps, DGaps, GEV, GPD, BlockMaxima or
        PeaksOverThreshold; or what ``model`` made of one, perhaps extended.
    priors : parameter names with PyMC distributions, such as ``{"theta": pm.Beta.dist(2, 2)}``.
        They are in the data's own units and sign, and are cut to what each parameter can take.
    draws, tune : the steps of each chain that are kept, and that come first to tune it.
    chains : the number of chains.
    seed : a whole number or a numpy Generator. The draws do not depend on ``cores``.
    cores : the number of processes.
    target_accept : nearer 1 takes smaller steps, which is the mend for divergences.
    progress : whether to show PyMC's progress bar.

    Returns
    -------
    arviz.InferenceData (ArviZ 0) or xarray.DataTree (ArviZ 1)
        ``posterior`` has a variable for each parameter. Its ``attrs`` hold the worst ``r_hat``,
        ``ess_bulk`` and ``ess_tail``, the number of ``divergences``, and the ``warnings`` as JSON.

    See Also
    --------
    return_levels, summary, model

    Notes
    -----
    With s the maxima's interquartile range or the median excess, the default priors are
    Beta(1, 1) for theta, Beta(1/2, 1/2) for the rate, Normal(median, 10 s) for the location,
    LogNormal(log s, 2) for the scale, and Normal(0, 0.5) within (-1, 5) for the shape.
    """
    options = {
        "draws": _checks.whole("draws", draws, 10),
        "tune": _checks.whole("tune", tune, 0),
        "chains": _checks.whole("chains", chains),
        "cores": _checks.whole("cores", cores),
        "target_accept": _checks.probability("target_accept", target_accept),
        "progressbar": bool(progress),
    }
    if not (seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)):
        seed = _checks.whole("seed", seed, 0)
    built, rng = _built(fit, priors), np.random.default_rng(seed)
    likelihood, chosen = getattr(built, SOURCE)
    with _without_logging(), np.errstate(all="ignore"):
        sampled = pymc().sample(
            model=built,
            random_seed=int(rng.integers(2**63)),
            nuts_sampler="pymc",  # or the draws would depend on what else is installed
            compute_convergence_checks=False,
            **options,
        )
    del sampled.posterior[FREE], sampled.posterior[f"{FREE}_dim_0"]
    attrs = sampled.posterior.attrs
    attrs |= describe(likelihood) | _diagnostics(sampled)
    attrs["warnings"] = json.dumps([*likelihood.fit.warnings, *warn(sampling_doubts(attrs))])
    _add_priors(sampled, dict(zip(likelihood.variables, chosen, strict=True)), rng)
    return sampled


def _built(fit: Any, priors: Mapping[str, Any] | None) -> Any:
    if not hasattr(fit, "free_RVs"):
        return model(fit, priors=priors)
    if not hasattr(fit, SOURCE):
        raise InputError("This PyMC model was not made by ev.bayes.model. Use pm.sample for it.")
    if priors is not None:
        raise InputError("This model has its priors already. Give them to ev.bayes.model.")
    return fit


@contextmanager
def _without_logging() -> Iterator[None]:
    """PyMC narrates each run on stderr. What matters of that is checked and warned of here."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _diagnostics(sampled: Any) -> dict[str, Any]:
    """The worst of each diagnostic, over every variable that varies."""
    import arviz as az

    arrays = [variable.to_numpy() for variable in sampled.posterior.data_vars.values()]
    traces = [a[:, :, *i].astype(float) for a in arrays for i in np.ndindex(a.shape[2:])]
    traces = [trace for trace in traces if np.ptp(trace)] or traces
    with np.errstate(all="ignore"):
        r_hat = [az.rhat(trace) if len(trace) > 1 else np.nan for trace in traces]
        bulk = [az.ess(trace, method="bulk") for trace in traces]
        tail = [az.ess(trace, method="tail", prob=(0.05, 0.95)) for trace in traces]
    return {
        "r_hat": float(np.max(r_hat)),
        "ess_bulk": float(np.min(bulk)),
        "ess_tail": float(np.min(tail)),
        "divergences": int(sampled.sample_stats["diverging"].sum()),
    }


def _add_priors(sampled: Any, priors: dict[str, Prior], rng: np.random.Generator) -> None:
    """Add draws of the priors for ArviZ, and their densities where the posterior lies.

    A weak prior has too few draws there to show its density.
    """
    import xarray as xr

    group = sampled.posterior
    values, density = np.full((2, len(priors), _CURVE_POINTS), np.nan)
    drawn = {}
    for i, (name, prior) in enumerate(priors.items()):
        low, high = np.quantile(group[name], [0.001, 0.999])
        reach = np.inf if name == "theta" else (high - low) / 2
        edges = max(low - reach, prior.low), min(high + reach, prior.high)
        values[i] = np.linspace(*edges, 2 * _CURVE_POINTS + 1)[1::2]
        if prior.proper:
            density[i] = prior.density(values[i])
            drawn[name] = ("chain", "draw"), prior.quantile(rng.random(group[name].shape))
    dims = ("parameter", "point")
    curves = {"value": (dims, values), "density": (dims, density)}
    groups = {"prior_density": xr.Dataset(curves, {"parameter": list(priors)})}
    if drawn:
        groups["prior"] = xr.Dataset(
            drawn, {dim: group[dim].to_numpy() for dim in ("chain", "draw")}
        )
    if isinstance(sampled, xr.DataTree):
        sampled.update({name: xr.DataTree(dataset) for name, dataset in groups.items()})
    else:
        sampled.add_groups(groups)
