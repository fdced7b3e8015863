"""The independent observations of a fit, which are left out in turn and which are predicted.

If the likelihood is a product over independent values, those are the observations. If it is
adjusted for dependence, they are an independent subset of the data, the one that the goodness of
fit is tested on. Importing this module needs PyTensor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from evworkbench import distributions
from evworkbench.bayes._graphs import (
    Params,
    TailGraph,
    Tensor,
    constant,
    event_log_density,
    row_parameters,
)
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._loglike import gaps_loglike
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.sample import EVENT
from evworkbench.theta.gaps.models import GapsResults


@dataclass(frozen=True, eq=False)
class Observations:
    """Independent observations and their distribution, in the form that ``pm.CustomDist`` takes.

    Attributes
    ----------
    name : {"maxima", "peaks", "gaps"}
        The name of the observed variable.
    values : ndarray
        The observed values.
    is_whole_likelihood : bool
        Whether their log densities add up to the fit's adjusted log-likelihood.
    arguments : callable
        Computes the parameters of their distribution from those of the fit.
    logp, random : callable
        The log density and the random generator, as functions of those arguments.
    """

    name: str
    values: np.ndarray
    is_whole_likelihood: bool
    arguments: Callable[[Params], Sequence[Tensor]]
    logp: Callable[..., Tensor]
    random: Callable[..., np.ndarray]

    @staticmethod
    def of(likelihood: Likelihood) -> "Observations | None":
        """Return None for the semiparametric maxima, each of which depends on the whole record."""
        if likelihood.tail_fit is not None:
            return _independent_extremes(likelihood.tail_fit, likelihood.names)
        if isinstance(likelihood.fit, GapsResults):
            return _complete_gaps(likelihood.fit)
        return None


def _independent_extremes(tail_fit: TailFit, names: list[str]) -> Observations:
    """Describe the greatest value of each independent block or cluster, unless it is censored."""
    tail = tail_fit.likelihood
    form = tail.form
    # An observation may have several rows, such as the r largest values of a year.
    _, first_rows = np.unique(tail.observation, return_index=True)
    index = _independent_index(tail_fit)
    index = index[tail.rows.kind[first_rows[index]] == EVENT]
    rows = tail.rows.take(first_rows[index])
    exposure = np.zeros(index.size)
    if tail.is_maxima:
        exposure = np.bincount(tail.observation, tail.rows.exposure)[index]

    def arguments(params: Params) -> TailGraph:
        loc, log_scale, shape = row_parameters(form, rows, params)
        if tail.thresholds is None:
            return TailGraph(loc + constant(form.origin), log_scale, shape)
        # The excesses of a point process have a GPD (Coles 2001, equation 4.3).
        threshold = constant(tail.thresholds[index])
        excess_scale = pt.exp(log_scale) + shape * (threshold - loc)
        return TailGraph(threshold, pt.log(excess_scale), shape)

    def logp(value: Tensor, loc: Tensor, log_scale: Tensor, shape: Tensor) -> Tensor:
        return event_log_density(form.sign * value, TailGraph(loc, log_scale, shape), exposure)

    def random(loc: Any, log_scale: Any, shape: Any, *, rng: Any, size: Any) -> np.ndarray:
        # The reduced variate of an excess is exponential, and that of a maximum is Gumbel.
        variates = rng.standard_exponential(size)
        if tail.is_maxima:
            variates = np.log(exposure / variates)
        return form.sign * distributions.level(loc, np.exp(log_scale), shape, variates)

    is_unadjusted = tail_fit.dependence.cov_type == "nonrobust" and tail_fit.method == "mle"
    has_every_row = index.size == tail.rows.x.size
    return Observations(
        name="maxima" if tail.is_maxima else "peaks",
        values=form.sign * (rows.x + form.origin),
        is_whole_likelihood=is_unadjusted and has_every_row and names == form.names,
        arguments=arguments,
        logp=logp,
        random=random,
    )


def _independent_index(tail_fit: TailFit) -> np.ndarray:
    """Return the numbers of those observations of a tail that are independent of each other."""
    dependence = tail_fit.dependence
    if dependence.cov_type != "nonrobust" and dependence.independent_index is not None:
        return dependence.independent_index
    if dependence.groups is not None:
        _, first_of_each_group = np.unique(dependence.groups, return_index=True)
        return first_of_each_group
    return np.unique(tail_fit.likelihood.observation)


def _complete_gaps(fit: GapsResults) -> Observations:
    """Describe the uncensored times between exceedances. A time within a cluster counts as 0."""
    scaled_times, powers, scaled_run = fit.model.terms
    # The power of theta is 2 for a whole time between clusters, and less for a censored one.
    is_long = powers == 2
    is_short = (powers == 0) & (scaled_times == 0)
    is_complete = is_long | is_short

    def logp(value: Tensor, theta: Tensor) -> Tensor:
        power = pt.switch(value > 0, 2, 0)
        return gaps_loglike(
            theta, n_short=pt.eq(value, 0), scaled_time=value, power=power, scaled_run=scaled_run
        )

    def random(theta: Any, *, rng: Any, size: Any) -> np.ndarray:
        starts_cluster = rng.random(size) < theta * np.exp(-theta * scaled_run)
        long_times = scaled_run + rng.standard_exponential(size) / theta
        return np.where(starts_cluster, long_times, 0.0)

    return Observations(
        name="gaps",
        values=scaled_times[is_complete],
        is_whole_likelihood=bool(is_complete.all()) and fit.cov_type == "nonrobust",
        arguments=lambda params: [params["theta"]],
        logp=logp,
        random=random,
    )
