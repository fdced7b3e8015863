"""Fitting a tail: the estimate, its covariance, and the doubts about both."""
# ruff: noqa: E501

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse
from evworkbench.inference.profile import Profile
from evworkbench.inference.uncertainty import Function, cutoff
from evworkbench.messages import Diagnostic
from evworkbench.tails import density, lmoments
from evworkbench.tails.covariance import INDEPENDENT, Dependence
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.tails.optimum import Optimum, maximise_each
from evworkbench.tails.sample import Sample

METHODS = ("mle", "penalized", "lmoments")
FEW_EXTREMES = 20
_NATURAL = pd.Index(["loc", "scale", "shape"])  # made once: it takes as long as a fit
_REMEDIES = (
    "Use method='penalized' or method='lmoments' in fit(), or fix the shape (shape=0 is the "
    "Gumbel or exponential)."
)


class Estimate(NamedTuple):
    """The parameters, whether they are regular, and the warnings about them."""

    params: np.ndarray
    regular: bool
    warnings: list[Diagnostic]


@dataclass(frozen=True, eq=False)
class TailFit:
    """A fitted tail, without a user's interface. ``cov`` is NaN if there is none."""

    likelihood: TailLikelihood
    method: str
    dependence: Dependence
    params: np.ndarray
    cov: np.ndarray
    estimate_doubts: list[Diagnostic]

    @property
    def bse(self) -> np.ndarray:
        return np.sqrt(self.cov.diagonal())

    @property
    def llf(self) -> float:
        return self.likelihood(self.params)

    @property
    def cov_type(self) -> str:
        return "jackknife" if self.method == "lmoments" else self.dependence.cov_type

    @property
    def effective_nobs(self) -> int:
        """The effective sample size."""
        return self.dependence.effective_nobs or self.likelihood.nobs

    @property
    def is_plain_gev(self) -> bool:
        """Whether it is the classical fit of three parameters to independent maxima."""
        likelihood = self.likelihood
        plain = likelihood.is_maxima and likelihood.is_classical and likelihood.form.stationary
        return plain and (self.params.size, self.method, self.cov_type) == (3, "mle", "nonrobust")

    @property
    def bounds(self) -> np.ndarray:
        """L-moments do not hold the shape above -1."""
        bounds = self.likelihood.form.bounds
        return np.where(bounds == -1, -np.inf, bounds) if self.method == "lmoments" else bounds

    def parameters(self, at: At = None) -> pd.Series:
        """loc in the user's sign, scale and shape."""
        form = self.likelihood.form
        loc, scale, shape = form.parameters_at(at)(self.params)
        return pd.Series(
            np.array([form.sign * loc, scale, shape], float), _NATURAL.view(), copy=False
        )

    @property
    def penalty_rejected(self) -> bool:
        """Whether the likelihood ratio test rejects a penalised fit."""
        likelihood = self.likelihood
        free = likelihood.maximum(penalised=False)
        if not free.regular and free.params[-1] > 0:  # up there the likelihood has no bound
            return False
        fall = likelihood(free.params) - self.llf
        return 2 * fall * self.effective_nobs / likelihood.nobs > cutoff(0.01)

    @property
    def warnings(self) -> list[Diagnostic]:
        doubts, likelihood = list(self.estimate_doubts), self.likelihood
        if self.method == "penalized" and self.penalty_rejected:
            doubts.append(
                Diagnostic(
                    "penalty_rejected",
                    "The data clearly favour a shape outside -0.5 to 0.5, and the penalty overrules "
                    "them, so the levels may be far off. Use method='mle' or 'lmoments'.",
                )
            )
        if self.effective_nobs < FEW_EXTREMES:
            remedies = f" {_REMEDIES}" if likelihood.form.fixed_shape is None else ""
            doubts.append(
                Diagnostic(
                    "few_extremes",
                    f"There are only {self.effective_nobs} independent {likelihood.noun}: too few to pin "
                    f"down the tail or trust the intervals.{remedies}",
                )
            )
        return doubts + self.dependence.warnings

    def objective(self) -> tuple[Function, np.ndarray]:
        """What the estimate maximises, and its curvature there (NaN without a maximum)."""
        if self.method == "lmoments":  # no likelihood: the estimates' normal limit stands in
            precision, centre = inverse(self.cov), self.params
            return lambda p: -0.5 * (p - centre) @ precision @ (p - centre), precision
        loglike, information = self.likelihood, self.cov
        if not np.isnan(information).any():
            information = _curvature(loglike, self.params, self.method)
        if self.method == "penalized":
            return lambda p: loglike(p) + density.penalty(p[-1])[0], information
        return loglike, information

    def profile(self, kind: str = "vertical") -> Profile:
        """Return the log-likelihood that inference uses, adjusted if the covariance is."""
        loglike, information = self.objective()
        if self.cov_type != "nonrobust":
            loglike = adjust(loglike, self.params, information, self.cov, kind)
        return Profile(loglike, self.params, self.cov, self.bounds, self.likelihood.form.names)

    def influence(self) -> np.ndarray:
        """How each value moves the estimate, to first order, as rows."""
        if np.isnan(self.cov).any():
            return np.full((self.likelihood.nobs, self.params.size), np.nan)
        scores = np.nan_to_num(self.likelihood.score_obs(self.params), posinf=0, neginf=0)
        scores -= scores.mean(axis=0)
        # At an L-moment estimate the likelihood need not be curved.
        return scores @ (self.cov if self.method == "lmoments" else inverse(self.objective()[1]))


def fit_tail(
    likelihood: TailLikelihood, method: str = "mle", dependence: Dependence = INDEPENDENT
) -> TailFit:
    """The estimate by one of ``METHODS``, with the covariance that its dependence asks for."""
    return _with_covariance(likelihood, method, dependence, *estimate(likelihood, method))


def fit_tails(like: TailLikelihood, table: np.ndarray) -> list[TailFit]:
    """``fit_tail`` of a plain GEV with each row of maxima in place of its own, all at once."""
    optima, fits = maximise_each(like.merged_rows._replace(x=table)), []
    for row, found in zip(table, optima, strict=True):
        own = TailLikelihood(like.form, Sample(row, *like.rows[1:]), like.observation)
        found = found._replace(params=like.form.outer(found.params))
        fits.append(_with_covariance(own, "mle", INDEPENDENT, *_judged(own, found)))
    return fits


def _with_covariance(
    likelihood: TailLikelihood,
    method: str,
    dependence: Dependence,
    params: np.ndarray,
    regular: bool,
    doubts: list[Diagnostic],
) -> TailFit:
    cov = np.full((params.size, params.size), np.nan)
    if regular:
        found = _covariance(likelihood, params, method, dependence)
        if np.isnan(inverse(found)).any():
            doubts.append(
                Diagnostic(
                    "singular_covariance",
                    "The covariance is singular, so there are no intervals. Use more data.",
                )
            )
        else:
            cov = found
    return TailFit(likelihood, method, dependence, params, cov, doubts)


def estimate(likelihood: TailLikelihood, method: str) -> Estimate:
    return Estimate(*_estimate(likelihood, method))


def _estimate(likelihood: TailLikelihood, method: str) -> tuple:
    """The parameters, whether they are regular, and the doubts about them."""
    form = likelihood.form
    if _checks.one_of("method", method, METHODS) == "lmoments":
        params = _by_lmoments(likelihood)
        if np.isfinite(likelihood(params)):
            return params, True, []
        beyond = "Some of the data lie beyond the end point of the L-moment fit."
        return (
            params,
            True,
            [Diagnostic("beyond_end_point", f"{beyond} Use method='penalized' or shape=0.")],
        )
    if method == "penalized" and (form.fixed_shape is not None or form.shape_design):
        raise InputError(
            "A fixed shape cannot be penalized, nor one that varies. Drop one of them."
        )
    return _judged(likelihood, likelihood.maximum(method == "penalized"))


def _judged(likelihood: TailLikelihood, found: Optimum) -> Estimate:
    form, doubt = likelihood.form, None
    params, shape = found.params, found.params[-1] if form.fixed_shape is None else form.fixed_shape
    if form.shape_design:
        shape = likelihood.row_distributions(params).shape.min()
    if not found.regular:
        code = "no_regular_maximum"
        doubt = (
            "The likelihood has no regular maximum: it rises to a boundary (shape "
            f"{shape:.2f}), so these estimates are not to be used and have no intervals."
        )
    elif form.fixed_shape is None and shape < -0.5:
        code = "irregular_shape"
        doubt = f"The shape {shape:.2f} is below -0.5, where likelihood intervals do not hold."
    elif found.beaten:
        code = "local_maximum"
        doubt = "This is a local maximum: the likelihood is higher on the boundary shape = -1."
    elif form.fixed_shape is None and shape > 1:
        heavy = f"The shape {shape:.2f} is above 1: a tail so heavy that it has no mean."
        return (
            params,
            True,
            [Diagnostic("heavy_tail", f"{heavy} Check the data for outliers and ties.")],
        )
    return params, found.regular, [Diagnostic(code, f"{doubt} {_REMEDIES}")] if doubt else []


def _covariance(
    likelihood: TailLikelihood, params: np.ndarray, method: str, dependence: Dependence
) -> np.ndarray:
    if method == "lmoments":
        return dependence.jackknife(
            lambda kept: _by_lmoments(likelihood.take(kept)), likelihood.nobs, params.size
        )
    information = _curvature(likelihood, params, method)
    if dependence.cov_type == "nonrobust":
        return inverse(information)
    scores = likelihood.score_obs(params)  # infinite for a value at the very end point
    return dependence.sandwich(information, np.where(np.isfinite(scores), scores, np.nan))


def _curvature(likelihood: TailLikelihood, params: np.ndarray, method: str) -> np.ndarray:
    information = -likelihood.hessian(params)
    if method == "penalized":
        information[-1, -1] -= density.penalty(params[-1])[2]
    return information


def _by_lmoments(likelihood: TailLikelihood) -> np.ndarray:
    form, rows = likelihood.form, likelihood.rows
    if not likelihood.is_classical:
        raise InputError("L-moments take plain maxima or excesses only. Use method='penalized'.")
    if not form.stationary or (likelihood.is_maxima and rows.exposure.min() < 1):
        raise InputError(
            "L-moments take neither covariates nor incomplete blocks. Use "
            "method='penalized', or drop those blocks with min_coverage=1."
        )
    if form.fixed_shape is not None and form.fixed_shape >= 1:
        raise InputError("L-moments do not exist at a shape of 1 or more. Use method='mle'.")
    params = (lmoments.gev if likelihood.is_maxima else lmoments.gpd)(
        np.repeat(rows.x, rows.weight.astype(int)), form.fixed_shape
    )
    params[: form.n_loc] *= form.sign
    return params[: len(form.names)]
