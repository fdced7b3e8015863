"""The results of the block maxima route."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from evworkbench import distributions
from evworkbench.distributions import Real
from evworkbench.formulas import At, Rows
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse
from evworkbench.inference.profile import Profile
from evworkbench.inference.uncertainty import Function, estimates_with_intervals
from evworkbench.messages import Diagnostic, distinct, note
from evworkbench.models.block_theta import BlockTheta, block_theta, joint_covariance
from evworkbench.models.gev import GEVResults
from evworkbench.models.route import JointEstimate, Refit, RouteResults
from evworkbench.return_levels.curves import BlockCurve
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_maxima
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.goodness import FitTest
from evworkbench.theta.automatic.line import ThetaLine

_MAX_LISTED_BLOCKS = 8


class BlockMaximaResults(RouteResults):
    """The results of fitting `BlockMaxima`. The parameters are the GEV's, followed by theta.

    Return levels do not depend on theta, so it is estimated only when it is first needed.

    Attributes
    ----------
    gev : GEVResults
        The GEV fit of the block maxima, a statsmodels result.
    llf, aic : float
        Those of the GEV. The AIC is NaN for sliding blocks, whose maxima are dependent.
    """

    _title = "Return levels: block maxima"

    def __init__(self, model: Any, refit: Refit, gev: GEVResults) -> None:
        super().__init__(model, refit)
        self.gev = gev

    @property
    def llf(self) -> float:
        """The log-likelihood of the GEV. The term of theta is zero at its estimate."""
        return float(self.gev.llf)

    @property
    def aic(self) -> float:
        """Akaike's information criterion of the GEV, or NaN if it has no meaning."""
        is_disjoint = self.model.blocks == "disjoint"
        return self._aic(self.llf, self.gev.params.size, independent=is_disjoint)

    @cached_property
    def level_warnings(self) -> tuple[Diagnostic, ...]:
        """Internal: the warnings that concern return levels, and so do not need theta."""
        is_stationary = self.model.likelihood.form.stationary
        about_record = self.model.calendar.warnings(stationary=is_stationary)
        return distinct([*self.gev.warnings, *about_record, *self.model.coverage_warnings])

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:  # type: ignore[override]
        """The warnings about the fit. Each has a ``code`` attribute."""
        if self._theta_estimate is None and self.model.partition.size >= 2:
            text = "These blocks are too few or too tied to give theta. Use shorter ones."
            return (*self.level_warnings, Diagnostic("no_block_theta", text))
        return self.level_warnings

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """What was done with the blocks that lack values, and why there may be no theta."""
        notes = []
        if self.model.partition.size < 2:
            text = (
                "Each block holds one value, so the GEV is fitted to the series itself. Theta "
                "cannot be estimated from maxima alone; return levels do not need it, but "
                "marginal quantiles do."
            )
            notes.append(note("maxima_only", text))

        labels_by_action = self.model.partition.incomplete.groupby("action").groups
        for action, labels in labels_by_action.items():
            listed = ", ".join(str(label) for label in labels[:_MAX_LISTED_BLOCKS])
            n_unlisted = len(labels) - _MAX_LISTED_BLOCKS
            if n_unlisted > 0:
                listed += f" and {n_unlisted} more (see incomplete_blocks)"
            text = f"Incomplete blocks, {action}: {listed}."
            notes.append(note("incomplete_blocks", text, count=len(labels)))
        return tuple(notes)

    @property
    def maxima(self) -> pd.Series:
        """The maxima (or minima) that were fitted, labelled by block."""
        record = self.model.record
        partition = self.model.partition
        labels = record.labels(partition.first) if partition.labels is None else partition.labels
        return pd.Series(record.sign * partition.maxima, labels, name=record.name)

    @property
    def incomplete_blocks(self) -> pd.DataFrame:
        """Each block that lacks values: its coverage, its extreme, and what was done with it."""
        return self.model.partition.incomplete.copy()

    def marginal_gev(self, *, alpha: float = 0.05, at: At = None) -> pd.DataFrame:
        """Estimate the GEV that the fit implies for one observation, F = G^(1 / (b theta)).

        Here G is the fitted GEV of the maximum of b values. The result describes only the far tail
        of F.

        Parameters
        ----------
        alpha : float
            The profile likelihood intervals have the level 1 - alpha.
        at : mapping, optional
            The value of each covariate, if the fit has any.

        Returns
        -------
        DataFrame
            With the rows loc, scale and shape, and the columns estimate, se, lower and upper.
        """
        curve = self.curve(at)
        curve.require_theta()

        def clusters_per_block(params: np.ndarray) -> Real:
            return curve.block_size * np.maximum(curve.parameter(params, "theta"), 1e-12)

        def loc(params: np.ndarray) -> Real:
            variate = -np.log(clusters_per_block(params))
            return curve.form.sign * distributions.level(*curve.tail_parameters(params), variate)

        def scale(params: np.ndarray) -> Real:
            block = curve.tail_parameters(params)
            return block.scale * clusters_per_block(params) ** -block.shape

        def shape(params: np.ndarray) -> Real:
            return curve.tail_parameters(params).shape

        rows = estimates_with_intervals(self.profile(), [loc, scale, shape], alpha, "profile")
        return pd.DataFrame(rows, ["loc", "scale", "shape"], ["estimate", "se", "lower", "upper"])

    def goodness_of_fit(self) -> FitTest:
        """Test the GEV by the Anderson-Darling statistic, on blocks that do not overlap.

        Returns
        -------
        FitTest
            The statistic and its p-value.
        """
        return self.gev.goodness_of_fit()

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        return self.gev.tail_fit

    def curve(self, at: At | Rows = None) -> BlockCurve:
        """Internal: the rate curve at given values of the covariates."""
        model = self.model
        return BlockCurve(
            self._form, at, model.block_years, model.partition.size, lambda: self.theta
        )

    @cached_property
    def _form(self) -> TailForm:
        """The form of the GEV, with the year of each block if a year has several."""
        model = self.model
        form = model.likelihood.form
        has_several_blocks_a_year = model.block_years is not None and model.block_years <= 0.5
        if form.stationary or not has_several_blocks_a_year:
            return form
        years = model.calendar.years
        return replace(form, years=None if years is None else years[model.partition.first])

    @cached_property
    def _theta_estimate(self) -> BlockTheta | None:
        """The estimate of theta, or None if the blocks do not determine it."""
        if self.model.partition.size < 2:
            return None
        estimate = block_theta(self.model.record, self.model.partition)
        if estimate.theta > 0 and estimate.se > 0:
            return estimate
        return None

    def _estimate_jointly(self) -> JointEstimate:
        gev = self.tail_fit
        theta = self._theta_estimate
        if theta is None:
            return JointEstimate(self.gev.param_names, gev.params, gev.cov, gev.bounds)
        return JointEstimate(
            names=[*self.gev.param_names, "theta"],
            params=np.append(gev.params, theta.theta),
            cov=joint_covariance(gev.cov, gev.influence(), theta, self.model.partition),
            bounds=np.column_stack((gev.bounds, [0, 1])),
        )

    def _level_profile(self) -> Profile:
        return self.gev.profile()

    def _marginal_model(self) -> MarginalModel:
        return MarginalModel(self.profile(), self.model.record, self._theta_line)

    def _theta_line(self) -> ThetaLine | None:
        if self._theta_estimate is None:
            return None
        return ThetaLine.of_blocks(self.model.record, round(self.model.partition.size))

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        return observed_maxima(self.tail_fit, at, self.model.block_years)

    def _loglike(self, kind: str) -> Function:
        """Add the log-likelihoods of the GEV and of theta, and adjust to their joint covariance.

        That of theta is the exponential pseudo-likelihood n (log r - r + 1), with r the ratio of
        theta to its estimate, and n chosen so that the curvature matches the standard error.
        ``kind`` names the adjustment of Chandler and Bate, as for `profile`.
        """
        gev_loglike = self.gev.profile(kind).loglike
        estimate = self._theta_estimate
        if estimate is None:
            return gev_loglike
        n_gev_params = self.gev.params.size
        effective_count = (estimate.theta / estimate.se) ** 2

        def independence_loglike(params: np.ndarray) -> float:
            gev_params = params[:n_gev_params]
            theta = params[n_gev_params]
            ratio = theta / estimate.theta
            if not ratio > 0:
                return -math.inf
            return gev_loglike(gev_params) + effective_count * (math.log(ratio) - ratio + 1)

        information = block_diag(inverse(self.gev.cov_params()), 1 / estimate.se**2)
        return adjust(independence_loglike, self.params, information, self.cov_params(), kind)

    def _facts(self) -> dict[str, object]:
        partition = self.model.partition
        if partition.labels is None:
            length = f"{partition.size} values"
        else:
            length = f"a {self.model.block_size}"
        return {
            "Blocks": f"{partition.maxima.size} {self.model.blocks}, of {length}",
            "Method": self.gev.method,
            "GEV covariance": self.gev.cov_type,
        }
