"""A fit in PyMC: its log-likelihood, its parameters as variables, and the whole model."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import and_
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench import _checks
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._priors import Prior, choose
from evworkbench.bayes._stored import CARRIER, describe
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.inference.adjustment import KINDS
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.messages import warn
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.fitted_levels import FittedLevels
from evworkbench.return_levels.rate_curve import RateCurve

if TYPE_CHECKING:
    from pymc import Model
    from pytensor.tensor import TensorVariable

    from evworkbench.bayes._coordinates import Belief

Priors = Mapping[str, Any] | None
SOURCE = "_evworkbench"  # the attribute in which a PyMC model keeps its Bayesian


def loglike(
    fit: LikelihoodInference,
    params: Mapping[str, Any] | None = None,
    *,
    kind: str = "vertical",
    **named: Any,
) -> "TensorVariable":
    """A fit's ``adjusted_loglike`` as a PyTensor expression, for ``pm.Potential`` in any model.

    Parameters
    ----------
    fit : as for ``posterior``.
    params, **named : a scalar variable or a number for each parameter, by name. Of a route's
        parts (the rate, the tail and theta) any may be left out whole.
    kind : {"vertical", "cholesky", "spectral"}, the adjustment.

    Returns
    -------
    A scalar with exact derivatives, which is -inf where the fit has no likelihood.

    See Also
    --------
    variables : parameters that stay inside the support of the data.
    """
    likelihood = Likelihood.of(fit)
    return _loglike(
        likelihood, _given(likelihood, params, named), _checks.one_of("kind", kind, KINDS)
    )


def variables(
    fit: LikelihoodInference,
    params: Mapping[str, Any] | None = None,
    *,
    priors: Priors = None,
    at: At = None,
    **named: Any,
) -> dict[str, "TensorVariable"]:
    """Add a fit's parameters to the open PyMC model, as variables with their priors.

    The sampler moves them only where the support holds all the data, and in units of their
    standard errors. With variables of your own it meets the edge of the support, and diverges.

    Parameters
    ----------
    fit, priors, at : as for ``posterior``.
    params, **named : those parameters that your model has already, such as a shared shape.

    Returns
    -------
    Every parameter by name, as ``loglike`` takes them.
    """
    likelihood = Likelihood.of(fit)
    given = _given(likelihood, params, named)
    if pymc().Model.get_context(error_if_none=False) is None:
        raise InputError("Variables belong to a model. Call this inside `with pm.Model():`.")
    made = Bayesian.of(likelihood, priors, at).variables(given)
    return dict(zip(likelihood.names, made, strict=True))


def model(fit: LikelihoodInference, *, priors: Priors = None, at: At = None) -> "Model":
    """The PyMC model of a fit, to sample, check or extend.

    Parameters
    ----------
    fit, priors, at : as for ``posterior``.

    Returns
    -------
    pymc.Model
        Each parameter is a free variable, such as ``model["shape"]``, and ``model["loglike"]``
        equals ``fit.adjusted_loglike``. The fit's independent "maxima", "peaks" or "gaps" are an
        observed variable, and the potential "adjustment" holds any rest of the log-likelihood.
        "logprior", "unconstrained" (the sampler's coordinates) and their "logjacobian" are named
        too. The functions of this module take what ``pm.sample`` draws from it.
    """
    return Bayesian.of(Likelihood.of(fit), priors, at).model(observed=True)


@dataclass(frozen=True, eq=False)
class Bayesian:
    """A likelihood with a prior for each parameter, and any for levels by their periods."""

    likelihood: Likelihood
    priors: list[Prior]
    levels: dict[float, Prior]
    at: At

    @staticmethod
    def of(likelihood: Likelihood, priors: Priors, at: At) -> "Bayesian":
        if at is not None:
            curve = _curve(likelihood, at, "at=")
            curve.form.parameters_at(curve.at)  # which refuses covariates that do not suit the fit
            warn(curve.form.extrapolation_warnings(curve.at))
        return Bayesian(likelihood, *choose(likelihood, priors), at)

    @property
    def beliefs(self) -> list["Belief"]:
        """Each level that has a prior, in the data's units, as a function of the parameters."""

        def level(period: float, params: np.ndarray) -> Any:
            fitted = self._curve.return_level(period)(params)
            return self.likelihood.fit.model.record.transform.to_data(fitted)

        return [(partial(level, period), prior) for period, prior in self.levels.items()]

    def model(self, observed: bool) -> "Model":
        """Without the ``observed`` variable the density is the same, and quicker to compile."""
        pm, likelihood = pymc(), self.likelihood
        from evworkbench.bayes._units import Units

        units = Units.of(likelihood) if observed else None
        with pm.Model(model=None) as built:  # never part of a model that the caller has open
            params = self.variables({})
            total = _loglike(likelihood, dict(enumerate(params)), "vertical")
            if units is None:
                pm.Potential("loglike", total)
            else:
                arguments, how = (
                    units.arguments(params),
                    {"logp": units.logp, "random": units.random},
                )
                built.add_coord("unit", range(units.values.size))
                pm.CustomDist(units.name, *arguments, **how, observed=units.values, dims="unit")
                built.add_named_variable(total.copy(name="loglike"))
                if not units.whole:
                    counted = units.logp(units.values, *arguments).sum()
                    pm.Potential(
                        "adjustment", pm.math.switch(total > -np.inf, total - counted, total)
                    )
            if observed:
                self._name_terms(built, params)
                # A coordinate is the one place where pm.sample keeps text.
                built.add_coord(f"{CARRIER}_fit", [json.dumps(describe(likelihood, self.at))])
                pm.Data(CARRIER, np.ones(1), dims=f"{CARRIER}_fit")
        vars(built)[SOURCE] = self
        return built

    def _name_terms(self, built: "Model", params: list[Any]) -> None:
        """Name the log prior, the sampler's coordinates and their log Jacobian, to inspect."""
        steps = [(built.rvs_to_transforms[p], p, p.owner.inputs) for p in params]
        zs = [step.forward(p, *earlier) for step, p, earlier in steps]
        slopes = (s.log_jac_det(z, *earlier) for z, (s, _, earlier) in zip(zs, steps, strict=True))
        terms = (prior.term(p) for prior, p in zip(self.priors, params, strict=True))
        named: dict[str, Any] = {"logprior": sum(terms), "logjacobian": sum(slopes)}
        for name, term in (named | {"unconstrained": pymc().math.stack(zs)}).items():
            built.add_named_variable(term.copy(name=name))

    def variables(self, given: dict[int, Any]) -> list[Any]:
        """The parameters, with those that are not given added to the open model."""
        pm, likelihood = pymc(), self.likelihood
        from evworkbench.bayes._coordinates import Coordinates, Inside

        coordinates, made = (
            Coordinates.of(likelihood, self.priors, self.beliefs, given),
            dict(given),
        )
        for i in coordinates.order[len(given) :]:
            name, prior, transform = likelihood.variables[i], self.priors[i], Inside(coordinates, i)
            made[i] = pm.CustomDist(
                name,
                *made.values(),  # which the prior ignores, and the transform needs
                logp=lambda value, *_, prior=prior: prior.term(value),
                random=partial(_drawn, name, prior),
                support_point=partial(transform.backward, 0),
                default_transform=transform,
                class_name="Prior",
                dtype="float64",
            )
        params = [made[i] for i in range(len(made))]
        for period, prior in self.levels.items():
            pm.Potential(f"level_{period:g}", prior.term(self._level(period, params)))
        return params

    @property
    def _curve(self) -> RateCurve:
        curve = _curve(self.likelihood, self.at, "A prior of a level")
        if isinstance(curve.at, Rows):
            raise InputError(
                "A level of a tail that has seasons has no formula to put a prior on. Give the "
                "prior to a fit without seasons."
            )
        return curve

    def _level(self, period: float, params: Sequence[Any]) -> Any:
        """The twin of a belief's function."""
        from evworkbench.bayes import _graphs

        pm, record = pymc(), self.likelihood.fit.model.record
        level = _graphs.level(self._curve, -math.log1p(-1 / period), params)
        if bound := record.bound:
            distance = pm.math.maximum(pm.math.exp(-level) - _graphs.number(bound.offset), 0)
            return _graphs.number(bound.value) - record.sign * distance
        return record.sign * level


def _curve(likelihood: Likelihood, at: At, asker: str) -> RateCurve:
    if not isinstance(likelihood.fit, FittedLevels):
        raise InputError(
            f"{asker} is for a fit that has return levels, and a "
            f"{type(likelihood.fit.model).__name__} alone has none."
        )
    return likelihood.fit.curve(at)


def _drawn(name: str, prior: Prior, *_: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    if not prior.proper:
        raise InputError(f"The prior of {name} is improper, so it has no draws. Give a proper one.")
    return prior.quantile(rng.random(size))


def _given(likelihood: Likelihood, params: object, named: dict[str, Any]) -> dict[int, Any]:
    """Parameters by name, as scalars by their places."""
    if not isinstance(params, Mapping | None):
        raise InputError(f"Give the parameters by name: {', '.join(likelihood.names)}.")
    pymc()
    import pytensor.tensor as pt

    given = {}
    for name, value in {**(params or {}), **named}.items():
        place = likelihood.place("parameter", name)
        if not hasattr(value, "owner"):
            value = np.array(_checks.number(name, value))
        given[place] = pt.as_tensor(value).astype("float64")
        if given[place].ndim:
            raise InputError(f"{name} must be a scalar. Index your variable, as in {name}[i].")
    return given


def _loglike(likelihood: Likelihood, given: dict[int, Any], kind: str) -> Any:
    """The sum of the parts whose parameters are given."""
    import pytensor.tensor as pt

    from evworkbench.bayes import _graphs

    fit, parts, names = likelihood.fit, likelihood.parts, likelihood.names
    twins: list[tuple[Any, int]] = [
        (partial(_graphs.loglike, part, kind=kind), part.profile().estimate.size) for part in parts
    ]
    if isinstance(fit, BlockMaximaResults) and "theta" in names and len(given) < len(names):
        # The two are adjusted together, but each alone is what the blocks say of it.
        twins = [
            (partial(_graphs.loglike, fit.gev, kind=kind), len(names) - 1),
            (lambda params: _graphs.block_theta(fit, *params), 1),
        ]
    total, start = 0, 0
    for twin, size in twins:
        own, start = range(start, start + size), start + size
        absent = [names[i] for i in own if i not in given]
        if absent and (len(absent) < size or not given):
            raise InputError(
                f"The log-likelihood needs {', '.join(absent)} too. Give a variable or a number, "
                "or let ev.bayes.variables make the rest."
            )
        total += 0 if absent else twin([given[i] for i in own])
    inside = [~pt.isnan(total)]
    for i, value in given.items():
        low, high = likelihood.profile.bounds[:, i]
        inside += [
            side for end, side in ((low, value >= low), (high, value <= high)) if np.isfinite(end)
        ]
    return pt.switch(reduce(and_, inside), total, -np.inf)
