"""A fit together with its priors, and the PyMC model of the two."""

import json
import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench.bayes._approximation import LevelPrior
from evworkbench.bayes._attributes import CARRIER, fit_attributes
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._likelihood import Likelihood, variable_name
from evworkbench.bayes._prior import Prior
from evworkbench.bayes._priors import ChosenPriors, choose_priors
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.messages import issue
from evworkbench.models.fitted_levels import FittedLevels
from evworkbench.return_levels.rate_curve import RateCurve

if TYPE_CHECKING:
    from pymc import Model

    from evworkbench.bayes._graphs import Params, Tensor

_MODEL_ATTRIBUTE = "_evworkbench"  # in which a PyMC model keeps the BayesianFit that built it


@dataclass(frozen=True, eq=False)
class BayesianFit:
    """A likelihood with its priors.

    Attributes
    ----------
    likelihood : Likelihood
        The fit.
    priors : ChosenPriors
        The prior of each parameter, and any priors of return levels.
    at : mapping or None
        The covariates at which the prior of a level holds.
    """

    likelihood: Likelihood
    priors: ChosenPriors
    at: At

    @staticmethod
    def of(likelihood: Likelihood, priors: Any, at: At) -> "BayesianFit":
        """Check the arguments ``priors`` and ``at`` of the public functions."""
        if at is not None:
            curve = _rate_curve(likelihood, at, needed_for="at=")
            curve.form.parameters_at(curve.at)  # This raises if the covariates do not suit the fit.
            issue(curve.form.extrapolation_warnings(curve.at))
        return BayesianFit(likelihood, choose_priors(likelihood, priors), at)

    @staticmethod
    def behind(model: "Model") -> "BayesianFit | None":
        """Return the fit that built a PyMC model, or None if the model is the user's own."""
        return getattr(model, _MODEL_ATTRIBUTE, None)

    @property
    def level_priors(self) -> list[LevelPrior]:
        """The priors of levels, each with its level as a NumPy function of the parameters."""
        transform = self.likelihood.fit.model.record.transform

        def level(period: float, params: np.ndarray) -> Any:
            return transform.to_data(self._curve_for_level_priors().return_level(period)(params))

        return [
            LevelPrior(partial(level, period), prior)
            for period, prior in self.priors.levels.items()
        ]

    def minimal_model(self) -> "Model":
        """Build a model with one potential, which has the same density and compiles sooner."""
        pm = pymc()
        with pm.Model(model=None) as model:  # It must not join a model that the caller has open.
            pm.Potential("loglike", self._loglike(self.add_variables({})))
        return model

    def full_model(self) -> "Model":
        """Build the model that users see, with its observed variable and its named terms."""
        pm = pymc()
        with pm.Model(model=None) as model:
            params = self.add_variables({})
            self._add_likelihood(model, params)
            self._add_named_terms(model, params)
            # A coordinate is the only place in which pm.sample passes text on to the draws.
            attributes = json.dumps(fit_attributes(self.likelihood, self.at))
            model.add_coord(f"{CARRIER}_fit", [attributes])
            pm.Data(CARRIER, np.ones(1), dims=f"{CARRIER}_fit")
        setattr(model, _MODEL_ATTRIBUTE, self)
        return model

    def add_variables(self, given: "Params") -> dict[str, "Tensor"]:
        """Add the parameters that are not given to the open model, and return all by name."""
        pm = pymc()
        from evworkbench.bayes._coordinates import Coordinates, SupportTransform

        priors = self.priors.parameters
        coordinates = Coordinates.of(self.likelihood, priors, self.level_priors, given)
        params = dict(given)
        for name in coordinates.order:
            if name in given:
                continue
            transform = SupportTransform(coordinates, name)
            params[name] = pm.CustomDist(
                variable_name(name),
                *params.values(),  # The prior ignores these, but the transform needs them.
                logp=partial(_prior_logp, priors[name]),
                random=partial(_draw_from_prior, name, priors[name]),
                support_point=partial(transform.backward, 0),  # Sampling starts near z = 0.
                default_transform=transform,
                class_name="Prior",
                dtype="float64",
            )

        for period, prior in self.priors.levels.items():
            pm.Potential(f"level_{period:g}", prior.logp_graph(self._level_graph(period, params)))
        return {name: params[name] for name in self.likelihood.names}

    def _loglike(self, params: "Params") -> "Tensor":
        from evworkbench.bayes._loglike import total_loglike

        return total_loglike(self.likelihood, params, "vertical")

    def _add_likelihood(self, model: "Model", params: "Params") -> None:
        """Add the independent observations, and a potential for the rest of the log-likelihood."""
        pm = pymc()
        from evworkbench.bayes._observations import Observations

        loglike = self._loglike(params)
        observations = Observations.of(self.likelihood)
        if observations is None:
            pm.Potential("loglike", loglike)
            return

        arguments = observations.arguments(params)
        model.add_coord("unit", range(observations.values.size))
        pm.CustomDist(
            observations.name,
            *arguments,
            logp=observations.logp,
            random=observations.random,
            observed=observations.values,
            dims="unit",
        )
        model.add_named_variable(loglike.copy(name="loglike"))
        if not observations.is_whole_likelihood:
            remainder = loglike - observations.logp(observations.values, *arguments).sum()
            # Outside the support both terms are -inf, and their difference would be NaN.
            pm.Potential("adjustment", pm.math.switch(loglike > -np.inf, remainder, loglike))

    def _add_named_terms(self, model: "Model", params: "Params") -> None:
        """Name the log prior, the sampler's coordinates and their log Jacobian, for inspection."""
        log_priors = []
        coordinates = []
        log_jacobians = []
        for name, variable in params.items():
            transform = model.rvs_to_transforms[variable]
            z = transform.forward(variable, *variable.owner.inputs)
            coordinates.append(z)
            log_jacobians.append(transform.log_jac_det(z, *variable.owner.inputs))
            log_priors.append(self.priors.parameters[name].logp_graph(variable))

        terms: dict[str, Any] = {
            "logprior": sum(log_priors),
            "logjacobian": sum(log_jacobians),
            "unconstrained": pymc().math.stack(coordinates),
        }
        for name, term in terms.items():
            model.add_named_variable(term.copy(name=name))

    def _level_graph(self, period: float, params: "Params") -> "Tensor":
        """Return a return level in the data's units, as a PyTensor graph."""
        from evworkbench.bayes._graphs import level_at_rate, to_data_units

        annual_rate = -math.log1p(-1 / period)
        level = level_at_rate(self._curve_for_level_priors(), annual_rate, params)
        return to_data_units(self.likelihood.fit.model.record.transform, level)

    def _curve_for_level_priors(self) -> RateCurve:
        curve = _rate_curve(self.likelihood, self.at, needed_for="A prior of a level")
        if isinstance(curve.at, Rows):
            raise InputError(
                "A level of a tail that has seasons, or of a climatology, has no closed form to "
                "put a prior on. Use a fit without seasons, and one value of each covariate."
            )
        return curve


def _rate_curve(likelihood: Likelihood, at: At, needed_for: str) -> RateCurve:
    if not isinstance(likelihood.fit, FittedLevels):
        raise InputError(
            f"{needed_for} is for a fit that has return levels, and a "
            f"{type(likelihood.fit.model).__name__} alone has none."
        )
    return likelihood.fit.curve(at)


def _prior_logp(prior: Prior, value: "Tensor", *_earlier: Any) -> "Tensor":
    return prior.logp_graph(value)


def _draw_from_prior(
    name: str, prior: Prior, *_earlier: Any, rng: np.random.Generator, size: Any
) -> np.ndarray:
    if not prior.is_proper:
        raise InputError(f"The prior of {name} is improper, so it has no draws. Give a proper one.")
    return prior.quantile(rng.random(size))
