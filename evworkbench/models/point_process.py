"""Exceedances as a point process, whose threshold and tail may change with time and season."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Design, Rows, Table, covariate_table, quantile_regression
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.results import LikelihoodResults
from evworkbench.messages import quietly
from evworkbench.models.peaks_over_threshold import CLUSTERINGS, Theta, fit_theta
from evworkbench.models.proportion import Proportion
from evworkbench.models.tail_model import TailModel, TailResults
from evworkbench.record import Data, Record
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels import panels
from evworkbench.return_levels.curves import ProcessCurve
from evworkbench.return_levels.marginals import Marginals
from evworkbench.return_levels.questions import ReturnLevels
from evworkbench.return_levels.seasons import (
    Seasons,
    seasonal_table,
    steady,
    through_year,
    with_harmonics,
)
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.extremes import unrounded
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of, stacked
from evworkbench.tails.sample import EXPOSURE
from evworkbench.theta.gaps.models import GapsResults
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.storms import Storms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNCLUSTERED = 0.9


class PointProcess(TailModel["PointProcessResults"]):
    """Events that pass x at the yearly rate (1 + shape (x - loc) / scale)^(-1/shape).

    The parameters are those of the annual maximum's GEV, were the fitted values independent.
    Levels take in theta too, and add up the seasons.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : a number; one for each value of the data; or a formula, whose terms the
        ``quantile`` is regressed on. The default is the formula of loc. With a formula, rounded
        values are spread evenly over what rounds to them.
    quantile : the share of values that are not extreme. By default the threshold starts at 0.95,
        and is raised as far as ``PeaksOverThreshold`` would raise it.
    k : the run parameter. By default it is chosen from the data.
    per_year : the number of values a year, if the data have no dates.
    clustering : {"kgaps", "dgaps", "peaks", "ignore"}, as for ``PeaksOverThreshold``.
    harmonics : the number of yearly sine and cosine pairs to add to loc and to log scale.
    loc, scale, shape, proportional, covariates, tail : as for ``GEV``. Dated data also have the
        covariate ``season``, the fraction of the year that has gone.

    Notes
    -----
    In ``fit``, ``cov_type`` may also be "effective", as for ``PeaksOverThreshold``. That is the
    default where all exceedances are fitted and theta is below 0.9.

    References
    ----------
    Smith, R. L. (1989). Extreme value analysis of environmental time series. Statistical
    Science 4, 367-377.
    """

    def __init__(
        self,
        data: Data,
        threshold: ArrayLike | str | None = None,
        k: int | None = None,
        *,
        quantile: float | None = None,
        per_year: float | None = None,
        clustering: str = "kgaps",
        harmonics: int = 0,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | str | None = None,
        proportional: bool = False,
        covariates: Table | None = None,
        tail: str = "upper",
    ) -> None:
        record = Record.of(data, tail)
        self._calendar, self.per_year = Calendar.of(record, per_year), record.per_year(per_year)
        if record.events:
            raise InputError(
                "A list of events does not show when the record was kept. Use PeaksOverThreshold, "
                "or put the events in a regular series whose other values are below the threshold."
            )
        if record.annual:
            raise InputError("The series has one value a year, so it is annual maxima. Use GEV.")
        self.clustering = _checks.one_of("clustering", clustering, CLUSTERINGS)
        loc, scale = (with_harmonics(terms, harmonics, record) for terms in (loc, scale))
        frame = covariate_table(data, record, covariates, loc, scale, shape, threshold)
        form = TailForm.of(
            frame, record.n, loc, scale, shape, sign=record.sign, proportional=proportional
        )
        threshold = loc if threshold is None else threshold
        given, record = record, unrounded(record, 0.95) if isinstance(threshold, str) else record
        u = _thresholds(record if data is given else data, record, threshold, quantile, frame)
        if quantile is None and (threshold is None or isinstance(threshold, str)):
            u, k = _raised(replace(self._calendar, record=record), u, k, len(form.names))

        self.threshold = record.sign * (u if np.ptp(u) else float(u[0]))
        excess = replace(record, values=record.values - u)
        self._storms = storms = Storms.of(excess, excess.exceedances(0.0))
        self.k = storms.default_run_length() if k is None else _checks.whole("k", k, 0)
        self._index = index = (
            storms.peaks(self.k) if clustering == "peaks" else storms.exceedances.index
        )
        events = sample_of(form, record.values[index], 0.0, index=index)
        watches = sample_of(form, u, 1 / self.per_year, EXPOSURE)
        # An observation is an event with the wait for it, so that their scores are uncorrelated.
        awaited = np.minimum(np.searchsorted(index, np.arange(record.n)), index.size - 1)
        unit = np.append(np.arange(index.size), awaited)
        likelihood = TailLikelihood.of_rows(form, stacked(events, watches), unit, u[index])
        super().__init__(record, record.values[index], likelihood)

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        if cov_type is None:
            clusters = isinstance(self._theta, GapsResults) and self._theta.theta < _UNCLUSTERED
            cov_type = (
                "sandwich" if groups is not None else "effective" if clusters else "nonrobust"
            )
        plain = cov_type == "nonrobust" and groups is None
        every = None if plain else self._calendar.groups(groups)[0]
        return self._storms.dependence(self._index, self.k, self.clustering, cov_type, every)

    @cached_property
    def _theta(self) -> Theta:
        with quietly():
            return fit_theta(self._storms, self.k, self.clustering)

    def _results(self, fitted: TailFit) -> "PointProcessResults":
        theta, form = self._theta, fitted.likelihood.form
        doubts = self.record.warnings + self._storms.exceedances.warnings
        doubts += [*getattr(theta, "warnings", ()), *self._calendar.doubts(steady(form))]
        return PointProcessResults(self, fitted, doubts, self._storms, theta)


def _thresholds(
    data: Data,
    record: Record,
    threshold: ArrayLike | str | None,
    quantile: float | None,
    frame: pd.DataFrame | None,
) -> np.ndarray:
    """That of each value, on the scale of the record."""
    if isinstance(threshold, str):
        share = 0.95 if quantile is None else _checks.probability("quantile", quantile)
        design = Design.of("threshold", threshold, frame, record.n).matrix
        return design @ quantile_regression(record.values, design, share)
    if threshold is None or np.ndim(threshold) == 0 or quantile is not None:
        return np.full(record.n, record.exceedances(threshold, quantile).level)  # type: ignore[arg-type]
    if isinstance(threshold, pd.Series):
        table = covariate_table(data, record, threshold.rename("u"), "u")
        given = pd.DataFrame(table)["u"].to_numpy(dtype=float)
    else:
        given = np.asarray(
            threshold if data is record else record.aligned("threshold", threshold), float
        )
    if not np.isfinite(given).all():
        first = record.labels(np.flatnonzero(~np.isfinite(given))[:1])[0]
        raise InputError(f"The threshold is missing at {first}. Give one for every value.")
    return record.sign * given


def _raised(calendar: Calendar, u: np.ndarray, k: int | None, size: int) -> tuple[np.ndarray, int]:
    """The threshold and k that the evidence asks for, with 30 peaks left for each parameter."""
    record = calendar.record
    ladder = CandidateThresholds.of(
        replace(calendar, record=replace(record, values=record.values - u)), k
    )
    peaks = ladder.peaks
    rise = min(ladder.single_threshold(), peaks.values[: 30 * size + 1][-2:].mean())
    return u + max(rise, 0), max(peaks.k, 1) if k is None else k


class PointProcessResults(TailResults, ReturnLevels, Marginals):
    """A fitted ``PointProcess``.

    Attributes
    ----------
    theta : the extremal index at the threshold, or NaN if clustering is ignored.

    Notes
    -----
    A level is that of a whole year. If your own covariates make the seasons, give ``at`` as a
    table with a row for each equal part of the year.
    """

    _title = "Point process"

    def __init__(
        self, model: PointProcess, fitted: TailFit, doubts: list[str], storms: Storms, theta: Theta
    ) -> None:
        self.theta = math.nan if theta is None else float(theta.profile().estimate[0])
        self._storms, self._theta, self._thinned = storms, theta, isinstance(theta, GapsResults)
        super().__init__(model, fitted, doubts)

    def seasonal_levels(
        self,
        periods: Numbers = 100,
        seasons: Seasons = "month",
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
    ) -> pd.DataFrame:
        """The levels that each season's maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods, alpha, method, at : as for ``return_levels``.
        seasons : "month", "quarter" (from December), or names with months: ``{"wet": [11, 12]}``.

        Returns
        -------
        DataFrame indexed by period and season: level, se, lower, upper, and share, which is the
        part of the *annual* level's exceedances that fall in the season.
        """
        return seasonal_table(
            self.curve(at), self._level_profile(), periods, seasons, alpha, method
        )

    def plot_seasons(
        self, period: float = 100, *, alpha: float = 0.05, at: At = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot each month's level with its interval, the annual level, and the cluster peaks."""
        from evworkbench.plots.change import plot_seasons

        table = self.seasonal_levels(period, alpha=alpha, at=at).loc[period]
        annual = self.curve(at).return_level(period)(self._level_profile().estimate)
        record, peaks = self.model.record, self._storms.peaks(self.model.k)
        points = pd.Series(record.sign * record.values[peaks], record.stamps.years[peaks] % 1)
        return plot_seasons(table, annual, points, period, record.name, alpha, ax)

    @property
    def parts(self) -> list[Proportion | LikelihoodResults]:
        """Internal: this fit and that of any theta, whose log-likelihoods add."""
        return [self] if self._theta is None else [self, self._theta]

    def curve(self, at: At | Rows = None) -> ProcessCurve:
        """Internal: levels and rates as functions of the parameters."""
        model, form = self.model, self.tail_fit.likelihood.form
        rate = self.nobs * (self.theta if self._thinned else 1) * model.per_year / model.record.n
        observed = model.record.timeline.season if model.record.timeline else None
        year, highest = through_year(form, at, observed), np.max(form.sign * model.threshold)
        return ProcessCurve(
            form,
            year,
            model.per_year,
            model.clustering,
            np.fmin(self.theta, 1),
            rate,
            float(highest),
        )

    def _level_profile(self) -> Profile:
        return self._joint_profile() if self._thinned else self.profile()

    def _joint_profile(self) -> Profile:
        if self._theta is None:
            return self.profile()
        both = joined([self.profile(), self._theta.profile()])
        return replace(both, names=[*self.param_names, "theta"])

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray] | None:
        record, peaks = self.model.record, self._storms.peaks(self.model.k)
        if not steady(self.tail_fit.likelihood.form):
            return None
        rates, levels = panels.observed_peaks(record, peaks, self.model.per_year)
        whole = record.sign * levels > np.max(record.sign * self.model.threshold)
        return (rates[whole], levels[whole]) if whole.any() else None

    def _facts(self) -> dict[str, object]:
        model = self.model
        return super()._facts() | {
            "Values a year": model.per_year,
            "Clustering": f"{model.clustering}, k = {model.k}",
            "Theta": self.theta,
        }
