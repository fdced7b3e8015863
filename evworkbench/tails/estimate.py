"""Fitting a tail: the estimate by each method, its covariance, and the warnings about both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.distributions import MIN_SHAPE
from evworkbench.errors import FitError, InputError
from evworkbench.formulas import At
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse, is_positive_definite
from evworkbench.inference.profile import Profile
from evworkbench.inference.uncertainty import Function, cutoff
from evworkbench.messages import Diagnostic
from evworkbench.tails.covariance import INDEPENDENT, Dependence
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.likelihood import Optimum, TailLikelihood
from evworkbench.tails.penalty import log_penalty

METHODS = ("mle", "penalized", "lmoments")
# A fit to fewer independent extremes than this is given a warning.
FEW_EXTREMES = 20
# Below this shape, maximum likelihood estimates are not asymptotically normal (Coles 2001, section
# 3.3.1).
_MIN_REGULAR_SHAPE = -0.5
# The level of the likelihood ratio test of a penalised fit against the unpenalised one.
_PENALTY_ALPHA = 0.01
# It is built once, because building an index takes a good part of the time of a fit.
_PARAMETER_INDEX = pd.Index(["loc", "scale", "shape"])
_REMEDIES = (
    "Use method='penalized' or method='lmoments' in fit(), or fix the shape (shape=0 is the "
    "Gumbel or exponential)."
)


class Estimate(NamedTuple):
    """A point estimate.

    Attributes
    ----------
    params : ndarray
    regular : bool
        False if the search found no interior maximum, so that there can be no covariance.
    warnings : list of Diagnostic
    information : ndarray or None
        Minus the Hessian of what the estimate maximises. It is None for L-moments.
    """

    params: np.ndarray
    regular: bool
    warnings: list[Diagnostic]
    information: np.ndarray | None


@dataclass(frozen=True, eq=False)
class TailFit:
    """A fitted tail, which the results classes of the models present to users.

    Attributes
    ----------
    likelihood : TailLikelihood
    method : {"mle", "penalized", "lmoments"}
    dependence : Dependence
        The dependence between the observations that the covariance allows for.
    params : ndarray
        The estimates, in the order of ``likelihood.form.names``.
    cov : ndarray
        Their covariance, which is NaN if there is none.
    estimate_warnings : list of Diagnostic
        The warnings that arose in computing the estimate and its covariance.
    """

    likelihood: TailLikelihood
    method: str
    dependence: Dependence
    params: np.ndarray
    cov: np.ndarray
    estimate_warnings: list[Diagnostic]

    @property
    def bse(self) -> np.ndarray:
        """The standard errors of the estimates."""
        return np.sqrt(self.cov.diagonal())

    @property
    def llf(self) -> float:
        """The log-likelihood at the estimate, without any penalty or adjustment."""
        return self.likelihood(self.params)

    @property
    def cov_type(self) -> str:
        """The name of the method by which the covariance was computed."""
        return "jackknife" if self.method == "lmoments" else self.dependence.cov_type

    @property
    def effective_nobs(self) -> int:
        """The number of independent extremes."""
        return self.dependence.effective_nobs or self.likelihood.nobs

    @property
    def is_plain_gev(self) -> bool:
        """Whether it is the maximum likelihood fit of three parameters to independent maxima."""
        likelihood = self.likelihood
        form = likelihood.form
        is_plain_sample = likelihood.is_maxima and likelihood.is_classical
        is_plain_form = form.stationary and form.fixed_shape is None
        is_plain_method = self.method == "mle" and self.cov_type == "nonrobust"
        return is_plain_sample and is_plain_form and is_plain_method

    @property
    def bounds(self) -> np.ndarray:
        """The least and the greatest value of each parameter, as two rows."""
        bounds = self.likelihood.form.bounds
        if self.method == "lmoments":  # only the likelihood needs a bound on the shape
            bounds[bounds == MIN_SHAPE] = -np.inf
        return bounds

    def parameters(self, at: At = None) -> pd.Series:
        """Return the location, in the sign of the data, the scale and the shape at covariates."""
        form = self.likelihood.form
        loc, scale, shape = form.parameters_at(at)(self.params)
        values = np.array([form.sign * loc, scale, shape], dtype=float)
        return pd.Series(values, _PARAMETER_INDEX.view(), copy=False)

    def independent_extremes(self) -> Extremes:
        """Return the extremes with their fitted distributions, or an independent subset of them."""
        extremes = self.likelihood.extremes(self.params)
        independent_index = self.dependence.independent_index
        if independent_index is None:
            return extremes
        return extremes.take(independent_index)

    @property
    def penalty_rejected(self) -> bool:
        """Whether a likelihood ratio test rejects this penalised fit for the unpenalised one."""
        likelihood = self.likelihood
        unpenalised = likelihood.maximum(penalised=False)
        if not unpenalised.regular and _least_shape(likelihood, unpenalised.params) > 0:
            return False  # the likelihood is unbounded at large shapes, which is no evidence
        deviance = 2 * (likelihood(unpenalised.params) - self.llf)
        # Dependent observations inflate the deviance, so it is scaled to the independent ones.
        effective_deviance = deviance * self.effective_nobs / likelihood.nobs
        return effective_deviance > cutoff(_PENALTY_ALPHA)

    @property
    def warnings(self) -> list[Diagnostic]:
        """All the warnings about the fit."""
        warnings = list(self.estimate_warnings)
        if self.method == "penalized" and self.penalty_rejected:
            text = (
                "The data clearly favour a shape outside -0.5 to 0.5, and the penalty overrules "
                "them, so the levels may be far off. Use method='mle' or 'lmoments'."
            )
            warnings.append(Diagnostic("penalty_rejected", text))
        if self.effective_nobs < FEW_EXTREMES:
            text = (
                f"There are only {self.effective_nobs} independent {self.likelihood.noun}: too few "
                "to determine the tail or trust the intervals."
            )
            if self.likelihood.form.fixed_shape is None:
                text += f" {_REMEDIES}"
            warnings.append(Diagnostic("few_extremes", text, count=self.effective_nobs))
        return warnings + self.dependence.warnings

    def objective(self) -> tuple[Function, np.ndarray]:
        """Return the function that the estimate maximises, and minus its Hessian there.

        L-moment estimates maximise nothing, so the log-density of their normal approximation
        takes its place. The Hessian is NaN if there is no covariance.
        """
        if self.method == "lmoments":
            precision = inverse(self.cov)
            return _Objective(partial(_normal_loglike, self.params, precision)), precision
        loglike: Function = self.likelihood
        penalised = self.method == "penalized"
        if penalised:
            loglike = _Objective(partial(_penalised_loglike, self.likelihood))
        if np.isnan(self.cov).any():
            return loglike, self.cov
        if self.cov_type == "nonrobust":
            return loglike, inverse(self.cov)
        return loglike, self.likelihood.information(self.params, penalised=penalised)

    def profile(self, kind: str = "vertical") -> Profile:
        """Return the profile likelihood, with this kind of adjustment if the covariance has one."""
        loglike, information = self.objective()
        if self.cov_type != "nonrobust":
            loglike = adjust(loglike, self.params, information, self.cov, kind)
        return Profile(loglike, self.params, self.cov, self.bounds, self.likelihood.form.names)

    def influence(self) -> np.ndarray:
        """Return the first-order effect of each observation on the estimate, as rows.

        It is the observation's centred score, times the inverse of the information.
        """
        if np.isnan(self.cov).any():
            return np.full((self.likelihood.nobs, self.params.size), np.nan)
        scores = np.nan_to_num(self.likelihood.score_obs(self.params), posinf=0, neginf=0)
        scores -= scores.mean(axis=0)
        _, information = self.objective()
        return scores @ inverse(information)


@dataclass(frozen=True, eq=False)
class _Objective:
    """A function of one vector of parameters, given its form for many vectors as columns."""

    at_columns: Callable[[np.ndarray], np.ndarray]

    def __call__(self, params: np.ndarray) -> float:
        return self.at_columns(params[:, None]).item()


def _normal_loglike(mean: np.ndarray, precision: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return a normal log-density at each column, up to a constant."""
    deviations = points - mean[:, None]
    return -0.5 * (deviations * (precision @ deviations)).sum(axis=0)


def _penalised_loglike(likelihood: TailLikelihood, points: np.ndarray) -> np.ndarray:
    """Return the log-likelihood plus the penalty on the shape, at each column."""
    return likelihood.at_columns(points) + log_penalty(points[likelihood.form.shape_index])


def fit_tail(
    likelihood: TailLikelihood, method: str = "mle", dependence: Dependence = INDEPENDENT
) -> TailFit:
    """Fit a tail by one of METHODS, with a covariance that allows for the dependence."""
    return _with_covariance(likelihood, method, dependence, estimate(likelihood, method))


def estimate(likelihood: TailLikelihood, method: str) -> Estimate:
    """Return the point estimate by one of METHODS."""
    _checks.one_of("method", method, METHODS)
    if method == "lmoments":
        params = _lmoment_params(likelihood)
        return Estimate(params, True, _support_warnings(likelihood, params), None)

    form = likelihood.form
    penalised = method == "penalized"
    if penalised and (form.fixed_shape is not None or form.shape_design is not None):
        raise InputError(
            "A fixed shape cannot be penalized, nor one that varies. Drop one of them."
        )
    return _from_optimum(likelihood, likelihood.maximum(penalised=penalised))


def _from_optimum(likelihood: TailLikelihood, optimum: Optimum) -> Estimate:
    """Return the estimate at the end of a search, with its warnings."""
    warnings = _optimum_warnings(likelihood, optimum)
    return Estimate(optimum.params, optimum.regular, warnings, optimum.information)


def _optimum_warnings(likelihood: TailLikelihood, optimum: Optimum) -> list[Diagnostic]:
    """Return the most serious warning about the maximum and its shape, if there is one."""
    shape = _least_shape(likelihood, optimum.params)
    is_estimated = likelihood.form.fixed_shape is None
    if not optimum.regular:
        text = (
            f"The likelihood has no regular maximum: it rises to a boundary (shape {shape:.2f}), "
            f"so these estimates are not to be used and have no intervals. {_REMEDIES}"
        )
        return [Diagnostic("no_regular_maximum", text, shape=shape)]
    if is_estimated and shape < _MIN_REGULAR_SHAPE:
        text = (
            f"The shape {shape:.2f} is below -0.5, where likelihood intervals do not hold. "
            f"{_REMEDIES}"
        )
        return [Diagnostic("irregular_shape", text, shape=shape)]
    if optimum.higher_on_boundary:
        text = (
            "This is a local maximum: the likelihood is higher on the boundary shape = -1. "
            f"{_REMEDIES}"
        )
        return [Diagnostic("local_maximum", text, shape=shape)]
    if is_estimated and shape > 1:
        text = (
            f"The shape {shape:.2f} is above 1: a tail so heavy that it has no mean. Check the "
            "data for outliers and ties."
        )
        return [Diagnostic("heavy_tail", text, shape=shape)]
    return []


def _least_shape(likelihood: TailLikelihood, params: np.ndarray) -> float:
    """Return the shape, or its least fitted value if it depends on covariates."""
    form = likelihood.form
    if form.fixed_shape is not None:
        return form.fixed_shape
    if form.shape_design is None:
        return float(params[form.shape_index])
    return float(likelihood.row_distributions(params).shape.min())


def _lmoment_params(likelihood: TailLikelihood) -> np.ndarray:
    """Return the L-moment estimates, or raise an InputError if the method does not apply."""
    form = likelihood.form
    rows = likelihood.rows
    if not likelihood.is_classical:
        raise InputError("L-moments take plain maxima or excesses only. Use method='penalized'.")
    if not form.stationary or (likelihood.is_maxima and rows.exposure.min() < 1):
        raise FitError(
            "L-moments take neither covariates nor incomplete blocks. Use "
            "method='penalized', or drop those blocks with min_coverage=1."
        )
    if form.fixed_shape is not None and form.fixed_shape >= 1:
        raise InputError("L-moments do not exist at a shape of 1 or more. Use method='mle'.")
    values = np.repeat(rows.x, rows.weight.astype(int))
    params = likelihood.family.fit_lmoments(values, form.fixed_shape)
    params[: form.n_loc] *= form.sign
    return params[: len(form.names)]  # This drops a fixed shape, which comes last.


def _support_warnings(likelihood: TailLikelihood, params: np.ndarray) -> list[Diagnostic]:
    """Return a warning if an L-moment fit gives some of the data no probability."""
    if np.isfinite(likelihood(params)):
        return []
    text = (
        "Some of the data lie beyond the end point of the L-moment fit. Use method='penalized' or "
        "shape=0."
    )
    return [Diagnostic("beyond_end_point", text)]


def _with_covariance(
    likelihood: TailLikelihood, method: str, dependence: Dependence, point: Estimate
) -> TailFit:
    """Complete a fit with the covariance of its estimate, which is NaN if there is none."""
    warnings = point.warnings
    if point.regular:
        cov = _covariance(likelihood, point, dependence)
        if not np.isnan(cov).any():
            return TailFit(likelihood, method, dependence, point.params, cov, warnings)
        text = "The covariance is singular, so there are no intervals. Use more data."
        warnings = [*warnings, Diagnostic("singular_covariance", text)]
    no_cov = np.full((point.params.size, point.params.size), np.nan)
    return TailFit(likelihood, method, dependence, point.params, no_cov, warnings)


def _covariance(likelihood: TailLikelihood, point: Estimate, dependence: Dependence) -> np.ndarray:
    """Return the inverse of the information, a sandwich or a jackknife. It is NaN if singular."""
    if point.information is None:  # an L-moment estimate
        cov = dependence.jackknife(
            lambda kept: _lmoment_params(likelihood.take(kept)), likelihood.nobs, point.params.size
        )
    elif dependence.cov_type == "nonrobust":
        return inverse(point.information)
    else:
        scores = likelihood.score_obs(point.params)
        scores[~np.isfinite(scores)] = np.nan  # a value at the very end point has an infinite score
        cov = dependence.sandwich(point.information, scores)
    return cov if is_positive_definite(cov) else np.full(cov.shape, np.nan)
