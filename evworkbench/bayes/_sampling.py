"""Sample a posterior, and store with the draws all that is needed to use them."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.bayes import _groups
from evworkbench.bayes._attributes import THRESHOLD_RATE, average_attributes, fit_attributes
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._bayesian import BayesianFit
from evworkbench.bayes._convergence import Convergence
from evworkbench.bayes._likelihood import Likelihood, variable_name
from evworkbench.bayes._options import MIN_DRAWS, SamplerOptions, random_generator
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.messages import Diagnostic, entry_point, issue, note

_SAMPLERS = ("nutpie", "pymc")
# The points of an average are resampled in the order of the level that has this annual rate.
_ORDERING_RATE = 0.01


@entry_point
def posterior(
    fit: Any,
    *,
    priors: Mapping[str, Any] | None = None,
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
    """Sample the posterior of a fit's parameters with the No-U-Turn Sampler (NUTS).

    The likelihood is ``fit.adjusted_loglike``, so the posterior allows for dependence wherever the
    fit does [1]_.

    Parameters
    ----------
    fit : results, pymc.Model or Analysis
        The fit of a SemiparametricMaxima, KGaps, DGaps, GEV, GPD, PointProcess, RLargest,
        BlockMaxima or PeaksOverThreshold. A PyMC model may come from `model` or be your own; if
        its variables are scalars, it compiles much sooner than in ``pm.sample``. An analysis gives
        the posterior behind its answer. An average over thresholds is a posterior already, and is
        resampled without NUTS; to state priors or run checks, pass ``analysis.fit``.
    priors : mapping, optional
        PyMC distributions by name, such as ``{"theta": pm.Beta.dist(2, 2)}``. A name is that of a
        parameter, "mean_cluster_size", or that of a return level, such as "level_100". Priors are
        in the data's units and sign, and are truncated to the range of each parameter.
    at : mapping, optional
        The covariates at which the prior of a return level holds, and at which the draws give
        levels by default.
    draws : int
        The number of draws that are kept from each chain.
    tune : int
        The number of tuning steps before those.
    chains : int
        The number of chains.
    seed : int or Generator, optional
        With one sampler, equal seeds give equal draws, whatever ``cores`` is.
    sampler : {"nutpie", "pymc"}, optional
        The implementation of NUTS. The default for a model of scalars is nutpie if that is
        installed, and otherwise PyMC.
    cores : int
        The number of processes for PyMC's sampler.
    target_accept : float
        The target acceptance rate. A value nearer 1 gives smaller steps and fewer divergences.
    pointwise : bool
        Whether to add a fit's pointwise log-likelihood and predictive draws, each of which holds a
        number for every draw and independent observation. For a model, PyMC's functions add them.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    InferenceData (ArviZ 0) or DataTree (ArviZ 1)
        The group ``posterior`` has a variable for each parameter. Its ``attrs`` hold the worst
        ``r_hat``, ``ess_bulk`` and ``ess_tail``, the number of ``divergences``, and the
        ``warnings`` as JSON.

    Raises
    ------
    InputError
        If the fit has no likelihood, or a prior or an option is not valid.

    Warns
    -----
    FitWarning
        If there are divergences, R-hat is 1.01 or more, or an effective sample size is below 400.

    See Also
    --------
    return_levels, predictive_check, compare, model

    Notes
    -----
    Let s be the interquartile range of the maxima, or the median excess. The default priors are
    Beta(1, 1) for theta, Beta(1/2, 1/2) for the exceedance rate, Normal(median, 10 s) for the
    location, LogNormal(log s, 2) for the scale, and Normal(0, 0.5) within (-1, 5) for the shape.

    References
    ----------
    .. [1] Ribatet, M., Cooley, D. and Davison, A. C. (2012). Bayesian inference from composite
       likelihoods, with an application to spatial extremes. Statistica Sinica 22, 813-845.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.GEV(ev.datasets.portpirie()).fit()
    >>> draws = ev.bayes.posterior(fit, seed=1)
    >>> draws.posterior["loc"].shape
    (4, 1000)
    >>> round(float(draws.posterior["loc"].median()), 2)
    3.87
    """
    options = SamplerOptions(
        draws=_checks.whole("draws", draws, MIN_DRAWS),
        tune=_checks.whole("tune", tune, 0),
        chains=_checks.whole("chains", chains),
        cores=_checks.whole("cores", cores),
        target_accept=_checks.probability("target_accept", target_accept),
        sampler=None if sampler is None else _checks.one_of("sampler", sampler, _SAMPLERS),
        progress=bool(progress),
    )
    rng = random_generator(seed)

    is_pymc_model = hasattr(fit, "free_RVs")
    if is_pymc_model:
        if priors is not None or at is not None:
            raise InputError("This model has its priors already. Give them to ev.bayes.model.")
        return _sample_pymc_model(fit, options, rng)

    result = getattr(fit, "result", None)  # Only an analysis has one.
    if result is not None:
        if at is None:
            at = result.settings.at
        if isinstance(result.average, ThresholdAverage):
            if priors is not None:
                raise InputError(
                    "This answer averages many thresholds, with priors of its own. To state yours, "
                    "sample one model: analysis.fit, or an analysis with answer='route'."
                )
            return _resample_average(result.average, result.warnings, at, options, rng)
        fit = result.fits[result.route]
        if isinstance(result.average, MaximaAverage):
            issue(result.average.uncensored_fit_warnings())

    bayesian = BayesianFit.of(Likelihood.of(fit), priors, at)
    return _sample_fit(bayesian, options, rng, pointwise=pointwise)


@entry_point
def extract(draws: Any, fit: LikelihoodInference, params: Mapping[str, Any]) -> Any:
    """Extract one fit's parameters from the draws of your own model.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or of ``pm.sample``.
    fit : results
        The fit that was given to `loglike`.
    params : mapping
        For each of its parameters: a variable of the model, the name of one, or a number. An
        expression must have been named with ``pm.Deterministic``.

    Returns
    -------
    InferenceData (ArviZ 0) or DataTree (ArviZ 1)
        Draws that `return_levels` and the other functions of this module accept.

    Raises
    ------
    InputError
        If there are no draws of one of the parameters.

    Examples
    --------
    The draws of a Gumbel model are also those of a GEV whose shape is 0.

    >>> import evworkbench as ev
    >>> sea = ev.datasets.portpirie()
    >>> gumbel = ev.bayes.posterior(ev.GEV(sea, shape=0).fit(), seed=1)
    >>> params = {"loc": "loc", "scale": "scale", "shape": 0}
    >>> draws = ev.bayes.extract(gumbel, ev.GEV(sea).fit(), params)
    >>> ev.bayes.return_levels(draws, 100)["level"].round(1).tolist()
    [4.8]
    """
    likelihood = Likelihood.of(fit)
    sources = {likelihood.known_name("parameter", name): value for name, value in params.items()}
    group = getattr(draws, "posterior", {})
    arrays = {
        variable_name(name): _draws_of(name, sources.get(name), group) for name in likelihood.names
    }

    extracted = _groups.from_arrays(arrays)
    if "diverging" in getattr(draws, "sample_stats", {}):
        diverging = draws.sample_stats["diverging"].variable
        _groups.add_group(extracted, "sample_stats", {"diverging": diverging})
    _set_attributes(extracted, fit_attributes(likelihood), fit.warnings)
    return extracted


def _draws_of(parameter: str, source: Any, group: Any) -> np.ndarray:
    """Return the draws of a parameter that is given as a variable, as its name or as a number."""
    if isinstance(source, Real) and len(group):
        return np.full((group.sizes["chain"], group.sizes["draw"]), float(source))
    name = source if isinstance(source, str) else getattr(source, "name", None)
    if name in group and group[name].ndim == 2:
        return group[name].to_numpy()
    raise InputError(
        f"There are no draws of {parameter}. Give a scalar variable that the sampler kept, such as "
        "a pm.Deterministic, or a number."
    )


def _sample_fit(
    bayesian: BayesianFit, options: SamplerOptions, rng: np.random.Generator, *, pointwise: bool
) -> Any:
    with _silenced():
        draws = _run_nuts(bayesian.minimal_model(), options, rng, is_users_model=False)
        _describe_fit(draws, bayesian, rng)
        if pointwise:
            _groups.add_pointwise(draws, bayesian.likelihood, rng)
    return draws


def _sample_pymc_model(model: Any, options: SamplerOptions, rng: np.random.Generator) -> Any:
    bayesian = BayesianFit.behind(model)
    with _silenced():
        draws = _run_nuts(model, options, rng, is_users_model=True)
        if bayesian is None:
            _set_attributes(draws, {}, fit_warnings=())
        else:
            _describe_fit(draws, bayesian, rng)
    return draws


def _describe_fit(draws: Any, bayesian: BayesianFit, rng: np.random.Generator) -> None:
    """Add the attributes of the fit, and the groups of its priors."""
    likelihood = bayesian.likelihood
    _groups.reorder_variables(draws, first=likelihood.variables)
    _set_attributes(draws, fit_attributes(likelihood, bayesian.at), likelihood.fit.warnings)
    _groups.add_prior_density(draws, bayesian.priors.parameters)
    _groups.add_prior_draws(draws, bayesian, rng)


def _run_nuts(
    model: Any, options: SamplerOptions, rng: np.random.Generator, *, is_users_model: bool
) -> Any:
    """Sample by one compiled function if the model and the libraries allow, or by ``pm.sample``."""
    pm = pymc()
    seed = int(rng.integers(2**63))
    if _has_only_continuous_scalars(model):
        try:
            from evworkbench.bayes._nuts import sample

            draws = sample(model, options, seed, is_users_model=is_users_model)
        except (ImportError, AttributeError, TypeError) as error:
            # This is how a change in the undocumented interfaces that it uses would show.
            text = (
                f"The fast sampler does not work with the installed libraries ({error}). "
                "pm.sample is used instead, which gives the same posterior more slowly."
            )
            issue([note("slow_sampler", text)])
        else:
            _groups.add_observed_data(draws, model)
            return draws

    return pm.sample(
        options.draws,
        tune=options.tune,
        chains=options.chains,
        cores=options.cores,
        target_accept=options.target_accept,
        model=model,
        random_seed=seed,
        nuts_sampler=options.sampler or "pymc",
        progressbar=options.progress,
        compute_convergence_checks=False,
    )


def _has_only_continuous_scalars(model: Any) -> bool:
    if not model.free_RVs:
        return False
    variables = model.free_RVs + model.deterministics
    return all(variable.ndim == 0 and variable.dtype == "float64" for variable in variables)


def _resample_average(
    average: ThresholdAverage,
    warnings: Iterable[Diagnostic],
    at: At,
    options: SamplerOptions,
    rng: np.random.Generator,
) -> Any:
    """Turn the weighted points of an average into equally weighted draws.

    Systematic resampling in the order of a return level keeps the quantiles of that level almost
    exactly. The draws are then shuffled, so that the chains are alike.
    """
    pymc()  # This imports ArviZ quietly, or says what to install.
    attrs = average_attributes(average, at)
    points = average.posterior_draws
    n_draws = options.chains * options.draws

    order = np.argsort(average.curve(at).level(points.params, _ORDERING_RATE))
    cumulative_weights = np.cumsum(points.weights[order]) / points.weights.sum()
    probabilities = (np.arange(n_draws) + rng.random()) / n_draws
    chosen = rng.permutation(order[np.searchsorted(cumulative_weights[:-1], probabilities)])

    params = points.params[:, chosen].reshape(-1, options.chains, options.draws)
    arrays = dict(zip(json.loads(attrs["parameters"]), params, strict=True))
    # The model with the lowest threshold has no limit of its own, and an infinite rate.
    arrays[THRESHOLD_RATE] = np.minimum(arrays[THRESHOLD_RATE], attrs["greatest_rate"])
    draws = _groups.from_arrays(arrays)
    _set_attributes(draws, attrs, warnings)
    return draws


def _set_attributes(draws: Any, attrs: dict[str, Any], fit_warnings: Iterable[Diagnostic]) -> None:
    """Store these attributes, the diagnostics and all warnings, and issue the sampler's."""
    convergence = Convergence.of_draws(draws, draws.posterior.data_vars)
    draws.posterior.attrs |= attrs | convergence._asdict()
    draws.posterior.attrs["warnings"] = json.dumps([*fit_warnings, *convergence.warnings])
    issue(convergence.warnings)


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide PyMC's log and NumPy's floating-point warnings. The diagnostics report what matters."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)
