"""What a posterior needs of a fit: its parts, its parameters' ranges, and its tail."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.distributions import MAX_SHAPE
from evworkbench.errors import InputError
from evworkbench.inference.covariance import inverse
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.profile import Profile, joined
from evworkbench.models.route import Route, RouteResults
from evworkbench.models.tail_model import TailResults
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.likelihood import TailLikelihood


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A fit that can be sampled.

    Attributes
    ----------
    fit : the results.
    parts : the fits whose log-likelihoods add up to its own, their parameters one after another.
    profile : that sum. A point process has theta here, though not among its ``params``.
    fitted : its tail, or None for a model of theta alone.
    loc, scale, shape : where the coefficients of each lie among the parameters, intercept first.
    """

    fit: LikelihoodInference
    parts: list[Any]
    profile: Profile
    fitted: TailFit | None
    loc: range = range(0)
    scale: range = range(0)
    shape: range = range(0)

    @staticmethod
    def of(fit: Any) -> "Likelihood":
        fitted = fit.tail_fit if isinstance(fit, RouteResults | TailResults) else None
        _refuse(fit, fitted)
        parts = getattr(fit, "parts", [fit])
        profile = joined([part.profile() for part in parts])
        names = [*fit.param_names, "theta"][: profile.estimate.size]
        likelihood = Likelihood(fit, parts, replace(profile, names=names), fitted)
        if fitted is None:
            return likelihood
        form = fitted.likelihood.form
        first = names.index(form.names[0])
        scale = range(first + form.n_loc, first + form.n_loc + form.scale_design.matrix.shape[1])
        shape = range(scale.stop, first + len(form.names))
        return replace(likelihood, loc=range(first, scale.start), scale=scale, shape=shape)

    @property
    def tail(self) -> TailLikelihood | None:
        return self.fitted.likelihood if self.fitted else None

    @property
    def names(self) -> list[str]:
        return list(self.profile.names)

    @property
    def variables(self) -> list[str]:
        """The parameters' names as netCDF can hold them: a slash would start a group."""
        return [name.replace("/", "\N{DIVISION SIGN}") for name in self.names]

    def place(self, kind: str, name: str) -> int:
        """That of a parameter, by either of its names."""
        known = self.variables if name in self.variables else self.names
        return known.index(_checks.one_of(kind, name, known))

    @cached_property
    def limits(self) -> np.ndarray:
        """The least and greatest value of each parameter, as rows."""
        limits = np.array(self.profile.bounds.T, dtype=float)
        if self.fitted and len(self.shape) == 1:
            penalised = self.fitted.method == "penalized"
            limits[self.shape] = (-0.5, 0.5) if penalised else (-1, MAX_SHAPE)
        return limits

    def normal_approximation(self) -> tuple[np.ndarray, np.ndarray]:
        """A rough centre and precision of the parameters, to guide the sampler."""
        centre, cov = self.profile.estimate.copy(), self.profile.cov
        precision = inverse(cov)
        if not np.isnan(precision).any():
            return centre, precision
        # A likelihood without a regular maximum still has a posterior. Its size is guessed from
        # a fit with shape 0, whose information is about one unit for each value.
        precision = np.diag(1 / np.where(cov.diagonal() > 0, cov.diagonal(), 0.1))
        if (tail := self.tail) is not None:
            rows, spread, constant = tail.rows, tail.robust_scale, tail.form.scale_design.constant
            centre[self.loc.start : self.shape.stop] = 0
            centre[self.loc[:1]] = tail.form.sign * np.median(rows.x)
            centre[self.scale.start] = spread if constant else math.log(spread)
            for where, design in (
                (self.loc, rows.loc_design / spread),
                (self.scale, rows.scale_design / (spread if constant else 1)),
                (self.shape, np.column_stack((np.ones(rows.x.size), rows.shape_design))),
            ):
                precision[np.ix_(where, where)] = design.T @ design
        return centre, precision


def _refuse(fit: object, fitted_tail: TailFit | None) -> None:
    if isinstance(fit, LikelihoodModel | Route):
        raise InputError(f"This {type(fit).__name__} is not fitted. Pass its .fit().")
    if not isinstance(fit, LikelihoodInference):
        method = getattr(fit, "method", None)
        what = (
            f"The {method!r} estimate" if isinstance(method, str) else f"This {type(fit).__name__}"
        )
        raise InputError(
            f"{what} has no likelihood, so no posterior. Pass the fit of a SemiparametricMaxima, "
            "KGaps, DGaps, a tail or a route, or an analysis's .fit."
        )
    if fitted_tail is not None and fitted_tail.method == "lmoments":
        raise InputError(
            "A fit by L-moments has no likelihood, so no posterior. Use method='mle' or "
            "'penalized'."
        )
    if math.isnan(fit.adjusted_loglike(fit.params)):
        mend = "Mend what its warnings name"
        if fitted_tail is not None:
            mend = "Fit it with method='penalized' or a fixed shape"
        raise InputError(
            f"This {type(fit.model).__name__} fit has no covariance to adjust its likelihood to, "
            f"and the unadjusted one would give a posterior that is too narrow. {mend}."
        )
