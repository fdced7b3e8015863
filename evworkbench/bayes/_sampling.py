"""Sampling a posterior, and what is kept with the draws."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.bayes import _groups
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._model import SOURCE, Bayesian, Priors
from evworkbench.bayes._stored import describe, describe_average, diagnostics, sampling_doubts
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.messages import warn

SAMPLERS = ("nutpie", "pymc")


def posterior(
    fit: Any,
    *,
    priors: Priors = None,
    at: At = None,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 4,
    seed: Seed = None,
    sampler: str | None = None,
    cores: int = 1,
    target_accept: float = 0.9,
    pointwise: bool = True,
    progress: bool = False,
) -> Any:
    """Sample the posterior of a fit's parameters with NUTS.

    The likelihood is ``fit.adjusted_loglike``, so the posterior allows for dependence wherever
    the fit does.

    Parameters
    ----------
    fit : the fit of a SemiparametricMaxima, KGaps, DGaps, GEV, GPD, PointProcess, RLargest,
        BlockMaxima or PeaksOverThreshold. Or a PyMC model, from ``model`` or your own: if its
        variables are scalars, it compiles far sooner than in ``pm.sample``. Or an analysis, for
        the posterior behind its answer. An average over thresholds is a posterior already, and is
        drawn from without NUTS; for priors and checks pass ``analysis.fit``.
    priors : names with PyMC distributions, such as ``{"theta": pm.Beta.dist(2, 2)}``. A name is a
        parameter's, "mean_cluster_size", or a return level's, such as "level_100". Priors are in
        the data's own units and sign, and are cut to what each parameter can take.
    at : the covariates at which a level's prior holds, and at which the draws answer by default.
    draws, tune : the steps of each chain that are kept, and that come first to tune it.
    chains : the number of chains.
    seed : a whole number or a numpy Generator. The draws do not depend on ``cores``.
    sampler : {"nutpie", "pymc"}
        Whose NUTS. The default for scalars is nutpie's if that is installed, and else PyMC's.
    cores : the number of processes, for PyMC's.
    target_accept : nearer 1 takes smaller steps, which is the mend for divergences.
    pointwise : whether to add a fit's pointwise log-likelihood and predictive draws. Each holds a
        number for every draw and independent observation. For a model, PyMC's functions add them.
    progress : whether to show a progress bar.

    Returns
    -------
    arviz.InferenceData (ArviZ 0) or xarray.DataTree (ArviZ 1)
        ``posterior`` has a variable for each parameter. Its ``attrs`` hold the worst ``r_hat``,
        ``ess_bulk`` and ``ess_tail``, the number of ``divergences``, and the ``warnings`` as JSON.

    See Also
    --------
    return_levels, predictive_check, compare, model

    Notes
    -----
    With s the maxima's interquartile range or the median excess, the default priors are
    Beta(1, 1) for theta, Beta(1/2, 1/2) for the rate, Normal(median, 10 s) for the location,
    LogNormal(log s, 2) for the scale, and Normal(0, 0.5) within (-1, 5) for the shape.
    """
    options: dict[str, Any] = {
        "draws": _checks.whole("draws", draws, 10),
        "tune": _checks.whole("tune", tune, 0),
        "chains": _checks.whole("chains", chains),
        "cores": _checks.whole("cores", cores),
        "target_accept": _checks.probability("target_accept", target_accept),
        "progressbar": bool(progress),
    }
    sampler = sampler if sampler is None else _checks.one_of("sampler", sampler, SAMPLERS)
    rng = generator(seed)
    if result := getattr(fit, "result", None):
        at = result.settings.at if at is None else at
        if isinstance(result.average, ThresholdAverage):
            if priors is not None:
                raise InputError(
                    "This answer averages many thresholds, with priors of its own. To state yours, "
                    "sample one model: analysis.fit, or an analysis with answer='route'."
                )
            return _of_average(result, at, rng, (options["chains"], options["draws"]))
        fit = result.block_fit if result.average else result.answer
    made = hasattr(fit, "free_RVs")
    if made and (priors is not None or at is not None):
        raise InputError("This model has its priors already. Give them to ev.bayes.model.")
    bayesian = getattr(fit, SOURCE, None) if made else Bayesian.of(Likelihood.of(fit), priors, at)
    with _without_logging(), np.errstate(all="ignore"):
        built = fit if made or not bayesian else bayesian.model(observed=False)
        sampled = _sampled(built, made, sampler, rng, options)
        if bayesian is None:
            _keep(sampled, {}, ())
            return sampled
        likelihood = bayesian.likelihood
        _groups.put_first(sampled, likelihood.variables)
        _keep(sampled, describe(likelihood, bayesian.at), likelihood.fit.warnings)
        _groups.add_priors(sampled, bayesian, rng)
        if pointwise and not made:
            _groups.add_pointwise(sampled, likelihood, rng)
    return sampled


def extract(draws: Any, fit: LikelihoodInference, params: Mapping[str, Any]) -> Any:
    """One fit's parameters from the draws of your own model, as ``return_levels`` takes them.

    Parameters
    ----------
    draws : from ``posterior`` or ``pm.sample``.
    fit, params : as they were given to ``loglike``. Each parameter is a variable of the model, its
        name, or a number. Name an expression by ``pm.Deterministic``.
    """
    group: Any = getattr(draws, "posterior", {})
    likelihood, drawn = Likelihood.of(fit), {}
    given = {likelihood.place("parameter", name): value for name, value in params.items()}
    for i, name in enumerate(likelihood.variables):
        value = given.get(i)
        own = value if isinstance(value, str) else getattr(value, "name", None)
        if own in group and group[own].ndim == 2:
            drawn[name] = group[own].to_numpy()
        elif isinstance(value, Real) and len(group):
            drawn[name] = np.full((group.sizes["chain"], group.sizes["draw"]), float(value))
        else:
            raise InputError(
                f"There are no draws of {name}. Give a scalar variable that the sampler kept, such "
                "as a pm.Deterministic, or a number."
            )
    sampled = _groups.container(drawn)
    if "diverging" in getattr(draws, "sample_stats", {}):
        _groups.add(
            sampled, "sample_stats", {"diverging": draws.sample_stats["diverging"].variable}
        )
    _keep(sampled, describe(likelihood), fit.warnings)
    return sampled


def generator(seed: Seed) -> np.random.Generator:
    if not (seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence)):
        seed = _checks.whole("seed", seed, 0)
    return np.random.default_rng(seed)


def _sampled(
    model: Any, foreign: bool, sampler: str | None, rng: np.random.Generator, options: Any
) -> Any:
    pm = pymc()
    from evworkbench.bayes import _nuts

    if not _nuts.suits(model):
        return pm.sample(
            model=model,
            random_seed=int(rng.integers(2**63)),
            nuts_sampler=sampler or "pymc",
            compute_convergence_checks=False,
            **options,
        )
    sampler = sampler or ("nutpie" if find_spec("nutpie") and options["tune"] else "pymc")
    sampled = _nuts.sample(model, sampler, rng, foreign, **options)
    _groups.add_observed(sampled, model)
    return sampled


def _of_average(result: Any, at: At, rng: np.random.Generator, size: tuple[int, int]) -> Any:
    """Its weighted points, drawn evenly by weight along a long level, and then shuffled."""
    pymc()
    points, count = result.average.posterior_draws, size[0] * size[1]
    attrs = describe_average(result.average, at)
    order = np.argsort(result.average.curve(at).level(points.params, 0.01))
    mass = np.cumsum(points.weights[order]) / points.weights.sum()
    even = (np.arange(count) + rng.random()) / count
    chosen = rng.permutation(order[np.searchsorted(mass[:-1], even)])
    drawn = dict(zip(json.loads(attrs["parameters"]), points.params[:, chosen], strict=True))
    drawn["reach"] = np.minimum(drawn["reach"], attrs["greatest_rate"])
    sampled = _groups.container({name: values.reshape(size) for name, values in drawn.items()})
    _keep(sampled, attrs, result.warnings)
    return sampled


def _keep(sampled: Any, about: dict[str, Any], doubts: tuple[str, ...]) -> None:
    attrs = sampled.posterior.attrs
    attrs |= about | diagnostics(sampled, list(sampled.posterior.data_vars))
    attrs["warnings"] = json.dumps([*doubts, *warn(sampling_doubts(attrs))])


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
