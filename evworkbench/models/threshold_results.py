"""The results of the threshold route."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from evworkbench.formulas import At, Rows
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.results import LikelihoodResults
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, distinct
from evworkbench.models.gpd import GPDResults
from evworkbench.models.proportion import Proportion
from evworkbench.models.route import JointEstimate, Refit, RouteResults
from evworkbench.models.threshold_theta import ThetaFit
from evworkbench.record import Record
from evworkbench.return_levels.curves import ALL_EXCEEDANCES, ExcessCurve
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_peaks
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.form import TailForm
from evworkbench.tails.goodness import FitTest
from evworkbench.theta.automatic.line import ThetaLine
from evworkbench.thresholds.storms import Storms


class ThresholdFits(NamedTuple):
    """The three independent parts of a threshold model."""

    rate: Proportion
    gpd: GPDResults
    theta: ThetaFit


def count_trials(record: Record) -> int:
    """Return the number of binomial trials in which an exceedance could have occurred.

    For a series these are its values. For a list of events they are the days of its period, or
    hours or shorter units if events would otherwise fill more than half of them.
    """
    if record.years is None:
        return record.n
    trials = 365.25 * record.years
    while trials < 2 * record.n:
        trials *= 24
    return round(trials)


class ThresholdResults(RouteResults):
    """The results of fitting `PeaksOverThreshold`.

    The parameters are "rate", the probability of a fitted exceedance, then the GPD's, then theta.

    Attributes
    ----------
    gpd : GPDResults
        The GPD fit of the excesses, a statsmodels result.
    llf, aic : float
        Those of the three parts together. The AIC is NaN if all excesses are fitted, since they are
        dependent. Compare it only between fits that have the same threshold and clusters.
    """

    _title = "Return levels: peaks over a threshold"

    def __init__(
        self,
        model: Any,
        refit: Refit,
        storms: Storms,
        fits: ThresholdFits,
        grouping: str,
        warnings: Iterable[Diagnostic],
    ) -> None:
        super().__init__(model, refit)
        self.gpd = fits.gpd
        self.warnings = distinct(warnings)
        self._fits = fits
        self._storms = storms
        self._grouping = grouping

    @property
    def llf(self) -> float:
        """The sum of the log-likelihoods of the rate, the GPD and theta."""
        return float(sum(part.llf for part in self.parts))

    @property
    def aic(self) -> float:
        """Akaike's information criterion, or NaN if it has no meaning."""
        is_independent = self.model.clustering not in ALL_EXCEEDANCES
        return self._aic(self.llf, self.params.size, independent=is_independent)

    def goodness_of_fit(self) -> FitTest:
        """Test the GPD by the Anderson-Darling statistic, on the peaks of clusters.

        Returns
        -------
        FitTest
            The statistic and its p-value.
        """
        return self.gpd.goodness_of_fit()

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        return self.gpd.tail_fit

    @property
    def parts(self) -> list[Proportion | LikelihoodResults]:
        """Internal: the fits of the rate, the GPD and any theta, whose log-likelihoods add."""
        return [part for part in self._fits if part is not None]

    def curve(self, at: At | Rows = None) -> ExcessCurve:
        """Internal: the rate curve at given values of the covariates."""
        record = self.model.record
        per_year = self.model.calendar.per_year
        if record.years is not None:
            per_year = count_trials(record) / record.years
        return ExcessCurve(
            self._form,
            at,
            per_year=per_year,
            clustering=self.model.clustering,
            exceedance_probability=self._storms.exceedances.rate,
            estimate=self.params,
        )

    @cached_property
    def _form(self) -> TailForm:
        """The form of the GPD, with the year of each fitted value if it has covariates."""
        form = self.tail_fit.likelihood.form
        years = None if form.stationary else self.model.calendar.years
        if years is None:
            return form
        if self.model.clustering == "peaks":
            return replace(form, years=years[self._storms.peaks(self.model.k)])
        return replace(form, years=years[self._storms.exceedances.index])

    def _estimate_jointly(self) -> JointEstimate:
        names = ["rate", *self.gpd.param_names]
        if self._fits.theta is not None:
            names.append("theta")
        joint = joined([part.profile() for part in self.parts])
        return JointEstimate(names, joint.estimate, joint.cov, joint.bounds)

    def _loglike(self, kind: str) -> Function:
        return joined([part.profile(kind) for part in self.parts]).loglike

    def _level_profile(self) -> Profile:
        if self.model.clustering != "peaks":
            return self.profile()
        # Levels from peaks do not depend on theta, which often lies on its bound.
        without_theta = joined([self._fits.rate.profile(), self.gpd.profile()])
        return replace(without_theta, names=["rate", *self.gpd.param_names])

    def _marginal_model(self) -> MarginalModel:
        return MarginalModel(self.profile(), self.model.record, self._theta_line)

    def _theta_line(self) -> ThetaLine | None:
        if self.model.clustering != "peaks":  # The GPD then describes single values already.
            return None
        return ThetaLine.of_peaks(self.model.record, self._storms.peaks(self.model.k))

    def _observed_extremes(self, at: At) -> ObservedExtremes | None:
        """Return the cluster peaks whatever was fitted, since other excesses are not events."""
        if at is not None:
            return None
        peaks = self._storms.peaks(self.model.k)
        return observed_peaks(self.model.record, peaks, self.model.per_year)

    def _facts(self) -> dict[str, object]:
        model = self.model
        n_exceedances = self._storms.exceedances.count
        facts: dict[str, object] = {"Threshold": model.threshold, "Exceedances": n_exceedances}
        if model.record.years is not None:
            facts["Exceedances a year"] = n_exceedances / model.record.years
        else:
            facts["Clustering"] = model.clustering
            facts[f"Clusters at k = {model.k}"] = self._storms.cluster_starts(model.k).size
        facts["Method"] = self.gpd.method
        facts["GPD covariance"] = self.gpd.cov_type
        facts["Groups"] = self._grouping
        return facts
