"""The threshold route: a GPD for the excesses, their rate, and theta."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, Table, covariate_table
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.results import LikelihoodResults
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import quietly
from evworkbench.models.gpd import GPD, GPDResults
from evworkbench.models.proportion import Proportion
from evworkbench.models.route import Recipe, Route, RouteResults
from evworkbench.record import Data, Record
from evworkbench.record.events import asked_years
from evworkbench.return_levels import panels
from evworkbench.return_levels.curves import ExcessCurve
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.goodness import FitTest
from evworkbench.theta.automatic.line import ThetaLine
from evworkbench.theta.gaps.models import DGaps, GapsResults, KGaps
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.peaks import Peaks
from evworkbench.thresholds.storms import Storms

CLUSTERINGS = ("kgaps", "dgaps", "peaks", "ignore")
Theta: TypeAlias = Proportion | GapsResults | None


class PeaksOverThreshold(Route):
    """Return levels from a GPD above a threshold, the exceedance rate q, and theta.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap. Or a list
        of separate events, with irregular dates or with ``years``.
    threshold : in the data's own units and sign. By default it is chosen from how well a GPD fits
        beyond each of many thresholds. Of a list of events, all are fitted by default.
    k : the run parameter. Exceedances at most k apart belong to one cluster. By default it is
        chosen with the threshold, or is 1 if that is given.
    quantile : in place of ``threshold``, the share of values that are not extreme.
    per_year : the number of values a year, if the data have no dates.
    years : the time in which a list of events was gathered. Events are taken to be independent, so
        ``k`` and ``clustering`` do nothing, and the rate is the chance of an exceedance in a day.
    clustering : {"kgaps", "dgaps", "peaks", "ignore"}
        The first two fit all excesses, and take theta from that gaps model. "peaks" is the
        classic fit to the peak of each cluster: its rate is that of clusters, and its theta is
        the runs estimate. "ignore" takes the values to be independent, for comparison.
    scale, shape, covariates : as for ``GPD``. The rate and theta stay constant.
    tail : {"upper", "lower"}

    See Also
    --------
    BlockMaxima, mean_excess, parameter_stability, choose_threshold

    Notes
    -----
    With y values a year, the T-year level is the one that a single value exceeds with
    probability 1 - (1 - 1/T)^(1 / (y theta)). The log-likelihoods of the rate, the GPD and theta
    are added, after Chandler and Bate's adjustment. Only under ``cov_type="effective"`` is theta's
    adjusted, and does it count the segments without an exceedance.
    """

    def __init__(
        self,
        data: Data,
        threshold: float | None = None,
        k: int | None = None,
        *,
        quantile: float | None = None,
        per_year: float | None = None,
        years: float | None = None,
        clustering: str = "kgaps",
        scale: str | None = None,
        shape: float | None = None,
        covariates: Table | None = None,
        tail: str = "upper",
    ) -> None:
        super().__init__(data, per_year, tail, asked_years(years, per_year))
        record = self.record
        if record.annual:
            raise InputError(
                "The series has one value a year, so it is annual maxima already and has no "
                "clusters. Use BlockMaxima or GEV."
            )
        k = None if k is None else _checks.whole("k", k, 0)
        self.clustering = _checks.one_of("clustering", clustering, CLUSTERINGS)
        if record.events:
            self.clustering = "events"
            threshold = record.floor if threshold is None and quantile is None else threshold
        elif threshold is None and quantile is None:
            ladder = CandidateThresholds.of(self._calendar, k)
            threshold, k = record.sign * ladder.single_threshold(), ladder.peaks.k
        self._k_assumed, k = k is None, 1 if k is None else k
        self.k = k
        self._exceedances = record.exceedances(threshold, quantile)
        self.threshold = record.sign * self._exceedances.level
        self._storms = Storms.of(record, self._exceedances)
        self._fitted = index = self._exceedances.index
        if self.clustering == "peaks":
            self._fitted = index = self._storms.peaks(self.k)
        frame = covariate_table(data, record, covariates, scale)
        beyond = Record.undated(record.values[index], record.sign, record.name)
        frame = None if frame is None else frame.iloc[index]
        self._gpd = GPD(beyond, self.threshold, scale=scale, shape=shape, covariates=frame)
        again = partial(PeaksOverThreshold, threshold=self.threshold, k=k, per_year=per_year)
        self._recipe = Recipe(self._calendar, partial(again, clustering=clustering, shape=shape), k)

    def fit(
        self, *, method: str = "mle", cov_type: str | None = None, groups: ArrayLike | None = None
    ) -> "ThresholdResults":
        """Fit the rate, the GPD and theta.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}, as for ``GPD.fit``.
        cov_type : {"effective", "sandwich", "nonrobust"}
            "effective" divides the GPD's information by the design effect of the groups, and at
            least by the typical size of a cluster. "sandwich" is the plain sandwich of the R
            package lite, whose intervals are too narrow on records of usual length. For all
            excesses the default is "effective", or "sandwich" if the groups are the user's own,
            given as ``groups`` or as ten or more columns. For peaks it is "nonrobust".
        groups : a label for each value of the data; groups are taken to be independent. The
            default is years if there are 20, else stretches if there are 10, else 40 long blocks.
        """
        record, dependent = self.record, self.clustering in ("kgaps", "dgaps")
        if cov_type is None:
            own = groups is not None or (dependent and record.column[-1] >= 9)
            cov_type = "sandwich" if own else "effective" if dependent else "nonrobust"
        index, every, grouping = self._fitted, None, "none"
        if cov_type != "nonrobust" or groups is not None:
            every, grouping = self._calendar.groups(groups)
        dependence = self._storms.dependence(index, self.k, self.clustering, cov_type, every)
        with quietly():
            theta = fit_theta(self._storms, self.k, self.clustering, cov_type == "effective")
            tail = fit_tail(self._gpd.likelihood, method, dependence)
            gpd = GPDResults(self._gpd, tail)
        rate = Proportion(index.size, _trials(record))
        if every is not None and not record.events:
            rate = Proportion.grouped(every[index], every)
        doubts = record.warnings + self._exceedances.warnings
        doubts += [*getattr(theta, "warnings", ()), *gpd.warnings]
        if dependent and gpd.cov_type in ("sandwich", "nonrobust") and tail.effective_nobs < 1000:
            doubts.append(
                f"With under 1,000 clusters, intervals from cov_type={cov_type!r} are "
                "likely to be too narrow. Use cov_type='effective', or clustering='peaks'."
            )
        if self._k_assumed and self.clustering == "peaks":
            doubts += self._split_storms()
        doubts += self._calendar.doubts(tail.likelihood.form.stationary)
        return ThresholdResults(
            self, self._recipe, self._storms, rate, gpd, theta, grouping, doubts
        )

    def _split_storms(self) -> list[str]:
        k = max(Peaks.of(self._calendar).k, 1)
        storms = self._storms.cluster_starts(k).size
        if self._fitted.size < 1.25 * storms:
            return []
        return [
            f"With k=1, storms are split: there are {self._fitted.size} peaks, but only {storms} "
            f"at the k={k} that the data suggest. Pass that k, or leave out the threshold too."
        ]


def fit_theta(storms: Storms, k: int, clustering: str, own: bool = True) -> Theta:
    """Theta at the storms' threshold, as a kind of ``clustering`` estimates it.

    Without ``own``, a gaps model is fitted as the R package lite fits it.
    """
    record, exceedances = storms.record, storms.exceedances
    if clustering in ("ignore", "events"):
        return None
    if clustering == "peaks":
        return Proportion(storms.cluster_starts(k).size, exceedances.count)
    gaps = KGaps if clustering == "kgaps" else DGaps
    model = gaps(record, record.sign * exceedances.level, k, quiet_segments=own)
    fit = model.fit(cov_type="sandwich" if own else "nonrobust")
    if fit.theta == 0:
        raise InputError(
            "All exceedances fall in one cluster, so theta is 0 and there is no return level. "
            "Use a smaller k or another threshold, and check the series for a trend."
        )
    return fit


def _trials(record: Record) -> int:
    """The values of a series. For events the days watched, or shorter times if need be."""
    if record.years is None:
        return record.n
    trials = 365.25 * record.years
    while trials < 2 * record.n:
        trials *= 24
    return round(trials)


class ThresholdResults(RouteResults):
    """A fitted ``PeaksOverThreshold``. Its parameters are the rate, the GPD's, and theta.

    Attributes
    ----------
    gpd : the GPD fit of the excesses.
    """

    _title = "Return levels: peaks over a threshold"
    model: PeaksOverThreshold

    def __init__(
        self,
        model: PeaksOverThreshold,
        recipe: Recipe,
        storms: Storms,
        rate: Proportion,
        gpd: GPDResults,
        theta: Theta,
        grouping: str,
        warnings: list[str],
    ) -> None:
        self.gpd, self._storms, self._grouping = gpd, storms, grouping
        self._parts: list[Proportion | LikelihoodResults] = [rate, gpd]
        self._parts += [] if theta is None else [theta]
        self.llf = float(sum(part.llf for part in self._parts))
        joint = joined([part.profile() for part in self._parts])
        names = ["rate", *gpd.param_names, "theta"][: joint.estimate.size]
        super().__init__(model, recipe, names, joint.estimate, joint.cov, joint.bounds, warnings)

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        return self.gpd.tail_fit

    @property
    def parts(self) -> list[Proportion | LikelihoodResults]:
        """Internal: the fits of the rate, the GPD and any theta, whose log-likelihoods add."""
        return self._parts

    def curve(self, at: At | Rows = None) -> ExcessCurve:
        """Internal: levels and rates as functions of the parameters."""
        form, per_year = self.tail_fit.likelihood.form, self._recipe.calendar.per_year
        if years := self.model.record.years:
            per_year = _trials(self.model.record) / years
        clustering, rate = self.model.clustering, self._storms.exceedances.rate
        return ExcessCurve(form, at, per_year, clustering, rate, self.params)

    def _level_profile(self) -> Profile:
        """Levels from peaks do not depend on theta, which often lies on its bound."""
        parts = self._parts[:2] if self.model.clustering == "peaks" else self._parts
        joint = joined([part.profile() for part in parts])
        return replace(joint, names=self.param_names[: joint.estimate.size])

    def _theta_line(self) -> ThetaLine | None:
        if self.model.clustering != "peaks":  # the GPD then describes single values already
            return None
        return ThetaLine.of_peaks(self.model.record, self._storms.peaks(self.model.k))

    def goodness_of_fit(self) -> FitTest:
        """Anderson and Darling's test of the GPD, on the peaks of clusters: see ``gpd``."""
        return self.gpd.goodness_of_fit()

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray] | None:
        """Cluster peaks, whatever was fitted: the other excesses are not events of their own."""
        model, peaks = self.model, self._storms.peaks(self.model.k)
        return panels.observed_peaks(model.record, peaks, model.per_year) if at is None else None

    def _loglike(self, kind: str) -> Function:
        return joined([part.profile(kind) for part in self._parts]).loglike

    def _facts(self) -> dict[str, object]:
        model = self.model
        count, years = self._storms.exceedances.count, model.record.years
        clusters: dict[str, object] = {
            "Clustering": model.clustering,
            f"Clusters at k = {model.k}": self._storms.cluster_starts(model.k).size,
        }
        return {
            "Threshold": model.threshold,
            "Exceedances": count,
            **({"Exceedances a year": count / years} if years else clusters),
            "Method": self.gpd.method,
            "GPD covariance": self.gpd.cov_type,
            "Groups": self._grouping,
        }
