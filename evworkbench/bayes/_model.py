"""The PyMC model of a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench.bayes._backend import pymc
from evworkbench.bayes._coordinates import coordinates
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._priors import choose
from evworkbench.inference.intervals import LikelihoodInference

if TYPE_CHECKING:
    from pymc import Model

FREE = "unconstrained"
SOURCE = "_evworkbench"  # the attribute in which a PyMC model keeps its likelihood and priors


def model(fit: LikelihoodInference, *, priors: Mapping[str, Any] | None = None) -> "Model":
    """The PyMC model of a fit, to inspect or extend.

    Parameters
    ----------
    fit, priors : as for ``posterior``.

    Returns
    -------
    pymc.Model
        Each parameter is a named variable, such as ``model["shape"]``, that further terms can
        use. The potential "loglike" equals ``fit.adjusted_loglike``; the others are "logprior"
        and "logjacobian". Pass the extended model to ``posterior``.

    Notes
    -----
    The one free variable, "unconstrained", is mapped onto the parameters whose support holds all
    the data. The likelihood runs in Python, so it serves PyMC's own samplers but not JAX's, and
    the model has no predictive distribution for PyMC to draw from.
    """
    likelihood, pm = Likelihood.of(fit), pymc()
    from evworkbench.bayes._op import Constrained

    chosen = choose(likelihood, priors)
    operation: Any = Constrained(fit, coordinates(likelihood, chosen))
    with pm.Model(model=None) as built:  # never part of a model that the caller has open
        values = operation(pm.Flat(FREE, shape=len(chosen)))[0]
        params = [pm.Deterministic(name, values[i]) for i, name in enumerate(likelihood.variables)]
        terms = [prior.term(value) for prior, value in zip(chosen, params, strict=True)]
        pm.Potential("logprior", sum(terms, np.float64(0)))
        pm.Potential("logjacobian", values[-2])
        pm.Potential("loglike", values[-1])
    vars(built)[SOURCE] = likelihood, chosen
    return built
