"""The log-likelihood of each kind of fit as a PyTensor graph. Importing this needs PyTensor.

Each is tested to equal the fit's own ``adjusted_loglike``.

References
----------
Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
loglikelihood. Biometrika 94, 167-183.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce, singledispatch
from operator import add, and_
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from evworkbench.bayes._graphs import (
    Params,
    Tensor,
    constant,
    dot,
    event_log_density,
    reduced_variate,
    row_parameters,
)
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.errors import InputError
from evworkbench.inference.adjustment import Adjusted
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.proportion import Proportion
from evworkbench.models.tail_model import TailResults
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND
from evworkbench.theta.gaps.models import GapsResults
from evworkbench.theta.maxima.semiparametric import MaximaResults

# The vertical adjustment is 0 / 0 at the estimate. Within this deviance its limit is used.
_MIN_DEVIANCE = 1e-8


class _Term(NamedTuple):
    """One term of a log-likelihood: the names of its parameters, and its function of them."""

    names: list[str]
    loglike: Callable[[Params], Tensor]


def total_loglike(likelihood: Likelihood, params: Params, kind: str) -> Tensor:
    """Sum the adjusted log-likelihoods of the parts whose parameters are given.

    The result is -inf wherever the fit has no likelihood.
    """
    total = 0
    for term in _terms(likelihood, params, kind):
        missing = [name for name in term.names if name not in params]
        if not missing:
            total += term.loglike({name: params[name] for name in term.names})
        elif missing != term.names or not params:
            # A term may be left out as a whole, but not in part, and not all terms may be.
            raise InputError(
                f"The log-likelihood needs {', '.join(missing)} too. Give a variable or a number, "
                "or let ev.bayes.variables create the rest."
            )

    conditions = [~pt.isnan(total)]
    for name, value in params.items():
        lower, upper = likelihood.bounds[name]
        if np.isfinite(lower):
            conditions.append(value >= np.float64(lower))
        if np.isfinite(upper):
            conditions.append(value <= np.float64(upper))
    return pt.switch(reduce(and_, conditions), total, -np.inf)


def _terms(likelihood: Likelihood, params: Params, kind: str) -> list[_Term]:
    """List the terms of the log-likelihood, each of which may be left out as a whole."""
    fit = likelihood.fit
    has_block_theta = isinstance(fit, BlockMaximaResults) and "theta" in likelihood.names
    if has_block_theta and len(params) < len(likelihood.names):
        # The GEV and theta are adjusted jointly, but each also has a likelihood of its own.
        assert isinstance(fit, BlockMaximaResults)
        return [
            _Term(list(fit.gev.param_names), partial(_adjusted_loglike, fit.gev, kind=kind)),
            _Term(["theta"], partial(_block_theta_loglike, fit)),
        ]
    return [
        _Term(part.names, partial(_adjusted_loglike, part.fit, kind=kind))
        for part in likelihood.parts
    ]


def _adjusted_loglike(fit: Any, params: Params, kind: str) -> Tensor:
    """Apply a fit's Chandler-Bate adjustment. ``params`` must be in the fit's own order.

    With l the independence log-likelihood, m its maximiser, d = params - m, H its information and
    A the adjusted precision, the vertical adjustment is

        l(m) + (d'A d / d'H d) (l(params) - l(m)),

    and the horizontal ones are l(m + C d), where C'H C = A. ``kind`` is "vertical", or else names
    the matrix square root that gives C.
    """
    adjustment = fit.profile(kind).loglike
    if not isinstance(adjustment, Adjusted):
        return _independence_loglike(fit, params, kind)

    estimates = dict(zip(params, adjustment.estimate, strict=True))
    deviations = [params[name] - constant(estimates[name]) for name in params]
    if kind != "vertical":
        stretched = {
            name: constant(estimates[name]) + dot(row, deviations)
            for name, row in zip(params, adjustment.stretch, strict=True)
        }
        return _independence_loglike(fit, stretched, kind)

    maximum = constant(adjustment.maximum)
    difference = _independence_loglike(fit, params, kind) - maximum
    if len(params) == 1:
        ratio = constant(adjustment.precision / adjustment.information)[0, 0]
        return maximum + ratio * difference
    naive_deviance = _quadratic_form(adjustment.information, deviations)
    adjusted_deviance = _quadratic_form(adjustment.precision, deviations)
    difference_per_deviance = pt.switch(
        naive_deviance > _MIN_DEVIANCE, difference / pt.maximum(naive_deviance, _MIN_DEVIANCE), -0.5
    )
    return maximum + adjusted_deviance * difference_per_deviance


@singledispatch
def _independence_loglike(fit: Any, params: Params, kind: str) -> Tensor:
    """Return the log-likelihood that a fit adjusts. It may be NaN out of bounds."""
    raise InputError(f"A {type(fit).__name__} cannot be sampled with PyMC.")


@_independence_loglike.register
def _tail_loglike(fit: TailResults, params: Params, kind: str) -> Tensor:
    """Sum the rows of a tail, whose terms are listed in ``tails.sample``, and add any penalty."""
    form = fit.tail_fit.likelihood.form
    sample = fit.tail_fit.likelihood.merged_rows

    def expected_count(index: np.ndarray) -> Tensor:
        rows = sample.take(index)
        tail = row_parameters(form, rows, params)
        y = reduced_variate(tail.standardise(constant(rows.x)), tail.shape)
        return pt.switch(rows.exposure > 0, constant(rows.exposure) * pt.exp(-y), 0)

    events = sample.take(sample.kind == EVENT)
    event_tail = row_parameters(form, events, params)
    log_densities = event_log_density(constant(events.x), event_tail, events.exposure)
    total = (constant(events.weight) * log_densities).sum()

    exposures = np.flatnonzero(sample.kind == EXPOSURE)
    if exposures.size:
        total -= (constant(sample.weight[exposures]) * expected_count(exposures)).sum()

    lower_bounds = np.flatnonzero(sample.kind == LOWER_BOUND)
    if lower_bounds.size:
        upper_bounds = lower_bounds - 1  # Each is in the row before its lower bound.
        log_probabilities = pt.log1mexp(expected_count(upper_bounds) - expected_count(lower_bounds))
        total += (constant(sample.weight[lower_bounds]) * log_probabilities).sum()

    if fit.tail_fit.method == "penalized":
        # The log density of a Beta(3, 3) on (-0.5, 0.5), up to a constant.
        total += 2 * pt.log1p(-4 * params["shape"] ** 2)
    return total


@_independence_loglike.register
def _block_maxima_loglike(fit: BlockMaximaResults, params: Params, kind: str) -> Tensor:
    """Add the GEV's own adjusted log-likelihood and that of any theta."""
    gev_params = {name: params[name] for name in fit.gev.param_names}
    gev_loglike = _adjusted_loglike(fit.gev, gev_params, kind)
    if "theta" not in params:
        return gev_loglike
    return gev_loglike + _block_theta_loglike(fit, params)


def _block_theta_loglike(fit: BlockMaximaResults, params: Params) -> Tensor:
    """Return n (log r - r + 1), where r is theta over its estimate and n = (estimate / se)^2."""
    se = fit.bse[fit.param_names.index("theta")]
    ratio = params["theta"] / constant(fit.theta)
    return constant((fit.theta / se) ** 2) * (pt.log(ratio) - ratio + 1)


@_independence_loglike.register
def _binomial_loglike(fit: Proportion, params: Params, kind: str) -> Tensor:
    [p] = params.values()  # the exceedance rate, or the runs estimate of theta
    successes = constant(fit.successes) * pt.log(p)
    failures = _count_times_log(constant(fit.failures), pt.log1p(-p))
    return constant(fit.weight) * (successes + failures)


@_independence_loglike.register
def _gaps_model_loglike(fit: GapsResults, params: Params, kind: str) -> Tensor:
    terms = fit.model.terms
    return gaps_loglike(
        params["theta"],
        n_short=constant(terms.n_short),
        scaled_time=constant(terms.scaled_times.sum()),
        power=constant(terms.powers.sum()),
        scaled_run=terms.scaled_run,
    )


@_independence_loglike.register
def _semiparametric_loglike(fit: MaximaResults, params: Params, kind: str) -> Tensor:
    """Return the exponential log-likelihood n (log theta - theta / estimate)."""
    theta = params["theta"]
    if fit.theta == 0:  # The bias correction reached the bound, so the fit uses a half-normal.
        return -0.5 * (theta / constant(fit.se)) ** 2
    return constant(fit.model.endog.size) * (pt.log(theta) - theta / constant(fit.theta))


def gaps_loglike(
    theta: Tensor, *, n_short: Tensor, scaled_time: Tensor, power: Tensor, scaled_run: float
) -> Tensor:
    """Return n_short log(1 - theta exp(-theta scaled_run)) + power log theta - theta scaled_time.

    ``n_short`` counts the times between exceedances that lie within a cluster. Any other time T
    adds 2 to ``power``, or less if it is censored. With q the exceedance probability, it adds
    q (T - K) to ``scaled_time`` for K-gaps, and q T for D-gaps. ``scaled_run`` is 0 for K-gaps,
    and q D for D-gaps. The arguments may describe one time, or be sums over all of them.
    """
    probability_long = theta
    if scaled_run:
        probability_long = theta * pt.exp(-theta * constant(scaled_run))
    short_times = _count_times_log(n_short, pt.log1p(-probability_long))
    return short_times + _count_times_log(power, pt.log(theta)) - theta * scaled_time


def _count_times_log(count: Tensor, log: Tensor) -> Tensor:
    """Multiply, with 0 log 0 = 0."""
    return pt.switch(count > 0, count * log, 0)


def _quadratic_form(matrix: np.ndarray, vector: Sequence[Tensor]) -> Tensor:
    """Return v'M v as a sum of squares."""
    root = np.linalg.cholesky(matrix).T
    return reduce(add, [pt.square(dot(row, vector)) for row in root])
