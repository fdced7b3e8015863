"""A fit in PyMC: its log-likelihood, its parameters as variables, and its whole model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench import _checks
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._bayesian import BayesianFit
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.inference.adjustment import KINDS
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.messages import entry_point

if TYPE_CHECKING:
    from pymc import Model
    from pytensor.tensor import TensorVariable


@entry_point
def loglike(
    fit: LikelihoodInference,
    params: Mapping[str, Any] | None = None,
    *,
    kind: str = "vertical",
    **named: Any,
) -> "TensorVariable":
    """Express a fit's adjusted log-likelihood in PyTensor, for ``pm.Potential`` in any model.

    Parameters
    ----------
    fit : results
        A fit that has a likelihood, as for `posterior`.
    params : mapping, optional
        A scalar variable or a number for each parameter, by name. Any of the parts of a route (the
        exceedance rate, the tail and theta) may be left out as a whole.
    kind : {"vertical", "cholesky", "spectral"}
        The kind of adjustment for dependence [1]_.
    **named
        Further parameters, as keywords.

    Returns
    -------
    TensorVariable
        A scalar with exact derivatives, equal to ``fit.adjusted_loglike``. It is -inf where the fit
        has no likelihood.

    Raises
    ------
    InputError
        If the fit has no likelihood, or a parameter is unknown, missing or not a scalar.

    See Also
    --------
    variables : Create parameters that stay inside the support of the data.

    References
    ----------
    .. [1] Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
       loglikelihood. Biometrika 94, 167-183.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.GEV(ev.datasets.portpirie()).fit()
    >>> graph = ev.bayes.loglike(fit, loc=3.87, scale=0.198, shape=-0.05)
    >>> round(float(graph.eval(mode="FAST_COMPILE")), 1)
    4.3
    """
    likelihood = Likelihood.of(fit)
    given = _scalars_by_name(likelihood, params, named)
    kind = _checks.one_of("kind", kind, KINDS)

    from evworkbench.bayes._loglike import total_loglike

    return total_loglike(likelihood, given, kind)


@entry_point
def variables(
    fit: LikelihoodInference,
    params: Mapping[str, Any] | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    at: At = None,
    **named: Any,
) -> dict[str, "TensorVariable"]:
    """Add a fit's parameters to the open PyMC model, as variables with their priors.

    The sampler moves these variables in units of their standard errors, and only where the support
    holds all the data. With ordinary variables it would meet the edge of the support, and diverge.

    Parameters
    ----------
    fit : results
        A fit that has a likelihood, as for `posterior`.
    params : mapping, optional
        The parameters that the model already has, such as a shape that several sites share.
    priors : mapping, optional
        PyMC distributions by name, as for `posterior`.
    at : mapping, optional
        The covariates at which the prior of a return level holds.
    **named
        Further parameters that the model already has, as keywords.

    Returns
    -------
    dict
        Every parameter by name, as `loglike` takes them.

    Raises
    ------
    InputError
        If no model is open, or a parameter or a prior is not valid.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.GEV(ev.datasets.portpirie()).fit()
    >>> with ev.bayes.model(ev.KGaps(ev.datasets.newlyn()).fit()) as joint:
    ...     params = ev.bayes.variables(fit, shape=0.0)
    >>> [variable.name for variable in joint.free_RVs]
    ['theta', 'loc', 'scale']
    """
    likelihood = Likelihood.of(fit)
    given = _scalars_by_name(likelihood, params, named)
    if pymc().Model.get_context(error_if_none=False) is None:
        raise InputError("Variables belong to a model. Call this inside `with pm.Model():`.")
    return BayesianFit.of(likelihood, priors, at).add_variables(given)


@entry_point
def model(
    fit: LikelihoodInference, *, priors: Mapping[str, Any] | None = None, at: At = None
) -> "Model":
    """Build the PyMC model of a fit, to sample, check or extend.

    Parameters
    ----------
    fit : results
        A fit that has a likelihood, as for `posterior`.
    priors : mapping, optional
        PyMC distributions by name, as for `posterior`.
    at : mapping, optional
        The covariates at which the prior of a return level holds, and at which the draws give
        levels by default.

    Returns
    -------
    pymc.Model
        Each parameter is a free variable, such as ``model["shape"]``. The functions of this module
        accept what ``pm.sample`` draws from the model.

    Notes
    -----
    The fit's independent "maxima", "peaks" or "gaps" are an observed variable, and the potential
    "adjustment" holds any remainder of the log-likelihood. Four more terms are named: "loglike",
    which equals ``fit.adjusted_loglike``; "logprior"; "unconstrained", the sampler's coordinates;
    and their "logjacobian".

    Examples
    --------
    >>> import evworkbench as ev
    >>> model = ev.bayes.model(ev.GEV(ev.datasets.portpirie()).fit())
    >>> [variable.name for variable in model.basic_RVs]
    ['loc', 'scale', 'shape', 'maxima']
    """
    return BayesianFit.of(Likelihood.of(fit), priors, at).full_model()


def _scalars_by_name(
    likelihood: Likelihood, params: object, named: dict[str, Any]
) -> dict[str, Any]:
    """Check the parameters that a user gave, and convert each to a float64 PyTensor scalar."""
    if not isinstance(params, Mapping | None):
        raise InputError(f"Give the parameters by name: {', '.join(likelihood.names)}.")
    pymc()
    import pytensor.tensor as pt
    from pytensor.graph import Variable

    scalars = {}
    for name, value in {**(params or {}), **named}.items():
        parameter = likelihood.known_name("parameter", name)
        if not isinstance(value, Variable):
            value = np.array(_checks.number(name, value))
        scalars[parameter] = pt.as_tensor(value).astype("float64")
        if scalars[parameter].ndim:
            raise InputError(f"{name} must be a scalar. Index your variable, as in {name}[i].")
    return scalars
