"""What a posterior needs to know of a fit: its parameters by name, their ranges, and its tail."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evworkbench import _checks
from evworkbench.distributions import MAX_SHAPE, MIN_SHAPE
from evworkbench.errors import FitError, InputError
from evworkbench.inference.covariance import inverse
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.profile import Profile, joined
from evworkbench.models.route import Route, RouteResults
from evworkbench.models.tail_model import TailResults
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood

_PENALISED_SHAPES = (-0.5, 0.5)  # the support of the penalty
_UNKNOWN_VARIANCE = 0.1  # about that of a uniform theta, for a parameter that has no standard error


class Range(NamedTuple):
    """The least and the greatest value of a parameter. Either may be infinite."""

    lower: float
    upper: float


class CoefficientNames(NamedTuple):
    """The names of the coefficients of each parameter of a tail, with the intercept first.

    ``loc`` is empty for a GPD, and ``shape`` is empty if the shape is fixed.
    """

    loc: list[str]
    scale: list[str]
    shape: list[str]

    @staticmethod
    def of(form: TailForm) -> "CoefficientNames":
        """Split the names of a form's parameters."""
        scale_start = form.n_loc
        shape_start = scale_start + form.scale_design.matrix.shape[1]
        return CoefficientNames(
            loc=form.names[:scale_start],
            scale=form.names[scale_start:shape_start],
            shape=form.names[shape_start:],
        )


class Part(NamedTuple):
    """A fit whose log-likelihood is one term of a sum, and the names of its parameters."""

    fit: Any
    names: list[str]


def variable_name(parameter: str) -> str:
    """Return a parameter's name as netCDF can hold it. A slash would start a group."""
    return parameter.replace("/", "\N{DIVISION SIGN}")


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A fit that can be sampled.

    Attributes
    ----------
    fit : LikelihoodInference
        The results of the fit.
    parts : list of Part
        The fits whose log-likelihoods add up to its own. The threshold route, for example, has one
        each for the exceedance rate, the GPD and theta.
    profile : Profile
        That sum. For a point process it includes theta, which is not among the fit's ``params``.
    tail_fit : TailFit or None
        The fitted tail, or None for a model of theta alone.
    """

    fit: LikelihoodInference
    parts: list[Part]
    profile: Profile
    tail_fit: TailFit | None

    @staticmethod
    def of(fit: Any) -> "Likelihood":
        """Describe a fit, or explain why it has no posterior."""
        tail_fit = fit.tail_fit if isinstance(fit, RouteResults | TailResults) else None
        _require_likelihood(fit, tail_fit)

        fits = getattr(fit, "parts", [fit])
        profiles = [each.profile() for each in fits]
        joint = joined(profiles)
        names = list(fit.param_names)
        has_unlisted_theta = joint.estimate.size > len(names)  # as for a point process
        if has_unlisted_theta:
            names.append("theta")

        parts = []
        start = 0
        for each, profile in zip(fits, profiles, strict=True):
            stop = start + profile.estimate.size
            parts.append(Part(each, names[start:stop]))
            start = stop
        return Likelihood(fit, parts, replace(joint, names=names), tail_fit)

    @property
    def tail(self) -> TailLikelihood:
        """The data and the form of the tail, which the fit must have."""
        assert self.tail_fit is not None
        return self.tail_fit.likelihood

    @cached_property
    def coefficients(self) -> CoefficientNames:
        """The names of the tail's coefficients. There are none in a model of theta alone."""
        if self.tail_fit is None:
            return CoefficientNames([], [], [])
        return CoefficientNames.of(self.tail.form)

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return list(self.profile.names)

    @property
    def variables(self) -> list[str]:
        """The names of the parameters as variables of a PyMC model and of its draws."""
        return [variable_name(name) for name in self.names]

    def known_name(self, argument: str, name: str) -> str:
        """Return the parameter that a user means by its own name or by that of its variable."""
        if name in self.variables:
            return self.names[self.variables.index(name)]
        return _checks.one_of(argument, name, self.names)

    def positions(self, names: Iterable[str]) -> list[int]:
        """Return the positions of some parameters in a vector of all of them."""
        return [self.names.index(name) for name in names]

    @cached_property
    def bounds(self) -> dict[str, Range]:
        """The range of each parameter within which the likelihood is defined."""
        # The profile's bounds have a row of lower and a row of upper limits.
        pairs = zip(self.names, self.profile.bounds.T.tolist(), strict=True)
        return {name: Range(*limits) for name, limits in pairs}

    @cached_property
    def prior_ranges(self) -> dict[str, Range]:
        """The range to which the prior of each parameter is truncated."""
        ranges = dict(self.bounds)
        if self.tail_fit is not None and "shape" in ranges:
            if self.tail_fit.method == "penalized":
                ranges["shape"] = Range(*_PENALISED_SHAPES)
            else:
                ranges["shape"] = Range(MIN_SHAPE, MAX_SHAPE)
        return ranges

    def design_matrices(self) -> dict[str, np.ndarray]:
        """Return the design matrices of the tail's loc, scale and shape, with their intercepts."""
        rows = self.tail.rows
        return {
            "loc": rows.loc_design,
            "scale": rows.scale_design,
            "shape": np.column_stack((np.ones(rows.x.size), rows.shape_design)),
        }

    def normal_approximation(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a rough mean and precision matrix of the parameters, to guide the sampler."""
        mean = self.profile.estimate.copy()
        precision = inverse(self.profile.cov)
        if not np.isnan(precision).any():
            return mean, precision

        # A likelihood without a regular maximum has no covariance, but it still has a posterior.
        variances = self.profile.cov.diagonal()
        precision = np.diag(1 / np.where(variances > 0, variances, _UNKNOWN_VARIANCE))
        if self.tail_fit is not None:
            self._guess_tail(mean, precision)
        return mean, precision

    def _guess_tail(self, mean: np.ndarray, precision: np.ndarray) -> None:
        """Overwrite the tail's entries with those of a rough stationary fit with shape 0.

        In such a fit each value gives about one unit of information on loc / scale, on the log
        scale and on the shape.
        """
        tail = self.tail
        names = self.coefficients
        spread = tail.robust_scale
        designs = self.design_matrices()

        mean[self.positions(tail.form.names)] = 0
        mean[self.positions(names.loc[:1])] = tail.form.sign * np.median(tail.rows.x)
        designs["loc"] = designs["loc"] / spread
        if tail.form.scale_design.constant:
            mean[self.positions(names.scale)] = spread
            designs["scale"] = designs["scale"] / spread
        else:
            mean[self.positions(names.scale[:1])] = math.log(spread)

        for parameter, design in designs.items():
            positions = self.positions(getattr(names, parameter))
            precision[np.ix_(positions, positions)] = design.T @ design


def _require_likelihood(fit: object, tail_fit: TailFit | None) -> None:
    """Raise an error unless this is a fit whose adjusted log-likelihood exists."""
    if isinstance(fit, LikelihoodModel | Route):
        raise InputError(f"This {type(fit).__name__} is not fitted. Pass its .fit().")
    if not isinstance(fit, LikelihoodInference):
        method = getattr(fit, "method", None)
        subject = f"This {type(fit).__name__}"
        if isinstance(method, str):
            subject = f"The {method!r} estimate"
        raise InputError(
            f"{subject} has no likelihood, and therefore no posterior. Pass the fit of a "
            "SemiparametricMaxima, KGaps, DGaps, a tail or a route, or an analysis's .fit."
        )
    if tail_fit is not None and tail_fit.method == "lmoments":
        raise InputError(
            "A fit by L-moments has no likelihood, and therefore no posterior. Use method='mle' or "
            "'penalized'."
        )
    if math.isnan(fit.adjusted_loglike(fit.params)):
        remedy = "Fix the problems that its warnings name."
        if tail_fit is not None:
            remedy = "Fit it with method='penalized' or a fixed shape."
        raise FitError(
            f"This {type(fit.model).__name__} fit has no covariance to adjust its likelihood to, "
            f"and the unadjusted likelihood would give a posterior that is too narrow. {remedy}"
        )
