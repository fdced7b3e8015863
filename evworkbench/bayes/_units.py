"""The independent observations of a fit: what is left out in turn, and what is predicted.

Where the likelihood is a product over independent values, they are its terms. Where it is adjusted
for dependence, they are an independent part of the data, which the goodness of fit is tested on
too. Importing this needs PyTensor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from evworkbench import distributions
from evworkbench.bayes import _graphs
from evworkbench.bayes._graphs import Params, Tensor, number
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.tails.sample import EVENT
from evworkbench.theta.gaps.models import GapsResults


@dataclass(frozen=True, eq=False)
class Units:
    """Observations with their distribution, in the form that ``pm.CustomDist`` takes.

    Attributes
    ----------
    name, values : what they are, and the values observed.
    whole : whether their log-densities add up to the fit's adjusted log-likelihood.
    arguments : the distribution's own parameters, from the fit's.
    logp, random : functions of those.
    """

    name: str
    values: np.ndarray
    whole: bool
    arguments: Callable[[Params], Params]
    logp: Callable[..., Tensor]
    random: Callable[..., np.ndarray]

    @staticmethod
    def of(likelihood: Likelihood) -> "Units | None":
        """None for the semiparametric maxima, each of which depends on the whole record."""
        if likelihood.fitted is not None:
            return _extremes(likelihood)
        return _gaps(likelihood.fit) if isinstance(likelihood.fit, GapsResults) else None


def _extremes(likelihood: Likelihood) -> Units:
    """The greatest value of each independent block or storm, unless it is censored."""
    fitted = likelihood.fitted
    assert fitted is not None
    tail, dependence, form = fitted.likelihood, fitted.dependence, fitted.likelihood.form
    units, heads = np.unique(tail.observation, return_index=True)
    if dependence.cov_type != "nonrobust" and dependence.independent_index is not None:
        units = dependence.independent_index
    elif dependence.groups is not None:
        units = np.unique(dependence.groups, return_index=True)[1]
    units = units[tail.rows.kind[heads[units]] == EVENT]
    rows = tail.rows.take(heads[units])
    share = np.bincount(tail.observation, tail.rows.exposure)[units] * tail.is_maxima

    def arguments(params: Params) -> Params:
        own = params[likelihood.loc.start : likelihood.shape.stop]
        loc, log_scale, shape = _graphs.natural(
            form, rows.loc_design, rows.scale_design, rows.shape_design, own
        )
        if tail.thresholds is None:
            return loc + number(form.origin), log_scale, shape
        u = number(tail.thresholds[units])
        return u, pt.log(pt.exp(log_scale) + shape * (u - loc)), shape

    def logp(value: Tensor, loc: Tensor, log_scale: Tensor, shape: Tensor) -> Tensor:
        return _graphs.event(
            (form.sign * value - loc) * pt.exp(-log_scale), log_scale, shape, share
        )

    def random(loc: Any, log_scale: Any, shape: Any, *, rng: Any, size: Any) -> np.ndarray:
        drawn = rng.standard_exponential(size)
        y = np.log(share / drawn) if tail.is_maxima else drawn
        return form.sign * distributions.level(loc, np.exp(log_scale), shape, y)

    plain = dependence.cov_type == "nonrobust" and fitted.method == "mle"
    whole = plain and units.size == tail.rows.x.size and likelihood.names == form.names
    values = form.sign * (rows.x + form.origin)
    return Units("maxima" if tail.is_maxima else "peaks", values, whole, arguments, logp, random)


def _gaps(fit: GapsResults) -> Units:
    """The complete times between exceedances, scaled as in ``endog``: 0 within a cluster."""
    x, w, a = fit.model.terms
    complete = (w == 2) | (w + x == 0)

    def logp(value: Tensor, theta: Tensor) -> Tensor:
        return _graphs.gaps(theta, pt.eq(value, 0), value, 2 * (value > 0), a)

    def random(theta: Any, *, rng: Any, size: Any) -> np.ndarray:
        long = rng.random(size) < theta * np.exp(-theta * a)
        return long * (a + rng.standard_exponential(size) / theta)

    whole = complete.all() and fit.cov_type == "nonrobust"
    return Units("gaps", x[complete], bool(whole), lambda params: params, logp, random)
