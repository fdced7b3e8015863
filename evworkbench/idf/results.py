"""The results of fitting the duration-dependent GEV."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers, Seed
from evworkbench.errors import FitError, InputError
from evworkbench.formulas import At, Rows
from evworkbench.idf.estimate import estimate
from evworkbench.idf.levels import DurationCurve, DurationLevels
from evworkbench.idf.likelihood import DurationForm
from evworkbench.idf.maxima import in_hours, length_of_time
from evworkbench.idf.reliability import duration_pvalues
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.results import LikelihoodResults
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.gev import GEV, GEVResults
from evworkbench.record.durations import Duration
from evworkbench.return_levels.fit_posterior import fit_posterior
from evworkbench.return_levels.level_model import LevelModel, ObservedExtremes, estimate_table
from evworkbench.return_levels.plotting_positions import maxima_with_history
from evworkbench.tails.form import TailForm
from evworkbench.tails.posterior import Maxima

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Length: TypeAlias = str | timedelta

_PLOTTED_PERIODS = (2, 10, 100)
_N_PLOTTED_DURATIONS = 12  # on logarithmic axes the curves are nearly straight
_LEVEL_COLUMNS = ["level", "se", "lower", "upper"]


class DurationGEVResults(LikelihoodResults):
    """The results of fitting a `DurationGEV`.

    Attributes
    ----------
    params : ndarray
        The estimates of loc and scale at the reference duration, the shape, eta, and the offset in
        hours. A fixed parameter is left out; ``param_names`` names the others.
    notes : tuple of str
        What was done with incomplete years, and whether the best offset was zero.
    """

    _title = "Duration-dependent GEV"

    def __init__(
        self,
        model: Any,
        params: np.ndarray,
        cov: np.ndarray,
        cov_type: str,
        diagnostics: Sequence[Diagnostic],
    ) -> None:
        warnings = [each for each in diagnostics if each.severity == "warning"]
        super().__init__(model, params, cov, model.likelihood.form.bounds, cov_type, warnings)
        self.notes = tuple(each for each in diagnostics if each.severity == "note")

    @property
    def maxima(self) -> pd.DataFrame:
        """The annual maxima, with a row for each year and a column for each duration."""
        return self.model.maxima.table.copy()

    @property
    def durations(self) -> list[str]:
        """The fitted durations, shortest first."""
        return self.model.maxima.table.columns.tolist()

    @property
    def reference_duration(self) -> str:
        """The duration to which the parameters loc and scale refer."""
        label_by_hours = dict(zip(self.model.maxima.hours, self.durations, strict=True))
        return label_by_hours.get(self._form.reference_hours, "1h")

    def parameters(self, duration: Length) -> pd.Series:
        """Return the parameters of the GEV of one duration.

        Parameters
        ----------
        duration : str or timedelta
            Any duration within the fitted range, such as "12h".

        Returns
        -------
        Series
            Indexed by loc, scale and shape.
        """
        hours = in_hours(self._within_range(duration))
        return pd.Series(self._form.gev(self.params, hours)._asdict(), dtype=float)

    def at_duration(self, duration: Length) -> DurationLevels:
        """Select one duration, for design levels, risks, predictive levels and their plot.

        Parameters
        ----------
        duration : str or timedelta
            Any duration within the fitted range, such as "12h".

        Returns
        -------
        DurationLevels
            With the queries of any fit, such as ``design_levels`` and ``plot_return_levels``.

        Raises
        ------
        InputError
            If the duration lies outside the fitted range.
        """
        length = self._within_range(duration)
        hours = in_hours(length)

        def curve(at: At | Rows) -> DurationCurve:
            if at is not None:
                raise InputError("This fit has no covariates. Drop at.")
            return self._curve(hours)

        level_model = LevelModel(
            curve=curve,
            uncertainty=self.profile(),
            transform=self.model.record.transform,
            posterior=lambda: self._posterior,
            observed=lambda at: self._observed(hours),
            series_name=f"{length.adjective} {self.model.record.name}",
        )
        return DurationLevels(str(length.key), level_model)

    @entry_point
    def return_levels(
        self,
        periods: Numbers | None = None,
        duration: Length | Sequence[Length] | None = None,
        *,
        alpha: float = 0.05,
        method: str = "profile",
        period: str = "annual",
    ) -> pd.DataFrame:
        """Estimate the mean rates that the annual maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods : float or sequence of float, optional
            The return periods in years. The default is (10, 50, 100).
        duration : str, timedelta or a sequence of them, optional
            Any durations within the fitted range, such as "12h". The default is all fitted ones.
        alpha : float
            The intervals have the level 1 - alpha.
        method : {"profile", "wald"}
            Intervals from the adjusted profile likelihood, or symmetric ones.
        period : {"annual", "recurrence"}
            With "recurrence", a period is the mean time between storms that exceed the level.

        Returns
        -------
        DataFrame
            With the columns level, se, lower and upper. For one duration it is indexed by period,
            and otherwise by duration and period.
        """

        def table(levels: DurationLevels) -> pd.DataFrame:
            return levels.return_levels(periods, alpha=alpha, method=method, period=period)

        return self._by_duration(table, duration)

    @entry_point
    def return_period(
        self,
        levels: Numbers,
        duration: Length | Sequence[Length],
        *,
        alpha: float = 0.05,
        period: str = "annual",
    ) -> pd.DataFrame:
        """Estimate the return period of each mean rate over a duration.

        Parameters
        ----------
        levels : float or sequence of float
            The mean rates, in the units of the data.
        duration : str, timedelta or a sequence of them
            Any durations within the fitted range, such as "12h".
        alpha : float
            The intervals have the level 1 - alpha.
        period : {"annual", "recurrence"}
            The definition of the return period, as for `return_levels`.

        Returns
        -------
        DataFrame
            With the columns period, se, lower and upper. For one duration it is indexed by level,
            and otherwise by duration and level.
        """

        def table(at_duration: DurationLevels) -> pd.DataFrame:
            return at_duration.return_period(levels, alpha=alpha, period=period)

        return self._by_duration(table, duration)

    @entry_point
    def separate_levels(
        self, periods: Numbers = (10, 50, 100), *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Estimate the return levels of each fitted duration from a GEV of its own maxima alone.

        Parameters
        ----------
        periods : float or sequence of float
            The return periods in years.
        alpha : float
            The profile likelihood intervals have the level 1 - alpha.

        Returns
        -------
        DataFrame
            Indexed by duration and period, with the columns level, se, lower and upper. The rows
            of a duration are NaN if its likelihood has no regular maximum.
        """
        index = pd.Index(_checks.numbers("period", periods), name="period")
        tables = {}
        for key, fit in self._separate_fits.items():
            if fit is None:
                tables[key] = pd.DataFrame(np.nan, index, _LEVEL_COLUMNS)
            else:
                tables[key] = fit.return_levels(index, alpha=alpha)
        return pd.concat(tables, names=["duration"])

    @entry_point
    def compare_durations(self) -> pd.DataFrame:
        """Compare the curves with each duration's own GEV, and test the difference.

        Returns
        -------
        DataFrame
            With a row for each fitted duration, and these columns: years, the number of maxima;
            loc, scale and shape, from the curves; own_loc, own_scale and own_shape, from that
            duration alone; and pvalue. That is from a score test, clustered by year, of whether the
            duration needs its own location or scale. The fit has the warning "idf_lack_of_fit" if
            a p-value is below 0.05 divided by the number of durations.
        """
        table = pd.DataFrame([self.parameters(key) for key in self.durations], self.maxima.columns)
        own = pd.DataFrame(np.nan, table.index, table.columns)
        for key, fit in self._separate_fits.items():
            if fit is not None:
                own.loc[key] = fit.parameters()
        table = table.join(own.add_prefix("own_"))
        table.insert(0, "years", self.maxima.count())
        table["pvalue"] = duration_pvalues(self.model.likelihood, self.params)
        return table

    @entry_point
    def plot_idf(
        self, periods: Numbers = _PLOTTED_PERIODS, *, alpha: float = 0.05, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the return levels against the duration, with each duration's own fit beside them.

        Parameters
        ----------
        periods : float or sequence of float
            The return periods in years. Each has a curve.
        alpha : float
            The bands and the bars have the pointwise level 1 - alpha.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.idf import plot_idf

        periods = sorted(set(_checks.numbers("period", periods)))
        fitted_hours = self.model.maxima.hours
        hours = np.geomspace(fitted_hours[0], fitted_hours[-1], _N_PLOTTED_DURATIONS)
        index = pd.MultiIndex.from_product([hours, periods], names=["hours", "period"])
        levels = [self._curve(length).return_level(period) for length, period in index]
        curves = estimate_table(self.profile(), levels, index, alpha, "profile")
        return plot_idf(
            curves=curves,
            separate=self.separate_levels(periods, alpha=alpha),
            durations=pd.Series(fitted_hours, self.durations),
            label=self.model.record.name,
            alpha=alpha,
            ax=ax,
        )

    @property
    def _form(self) -> DurationForm:
        return self.model.likelihood.form

    def _curve(self, hours: float) -> DurationCurve:
        return DurationCurve(self._stationary_gev, None, duration_form=self._form, hours=hours)

    @cached_property
    def _stationary_gev(self) -> TailForm:
        """The form of one duration's GEV, which tells the queries that it has no covariates."""
        return TailForm.of(None, n=1)

    def _within_range(self, duration: Length) -> Duration:
        """Validate a duration, and refuse to extrapolate to it."""
        length = length_of_time(duration)
        fitted_hours = self.model.maxima.hours
        hours = in_hours(length)
        if not np.isclose(hours, np.clip(hours, fitted_hours[0], fitted_hours[-1]), rtol=1e-6):
            raise InputError(
                f"The duration {length.key} lies outside the fitted range, {self.durations[0]} to "
                f"{self.durations[-1]}, where the curves are untested. Fit a wider range."
            )
        return length

    def _by_duration(
        self, query: Callable[[DurationLevels], pd.DataFrame], duration: Any
    ) -> pd.DataFrame:
        """Put a query to one duration, or to several and stack its tables."""
        if duration is None:
            duration = self.durations
        if not pd.api.types.is_list_like(duration):
            return query(self.at_duration(duration))
        selected = [self.at_duration(each) for each in _checks.several("duration", duration)]
        return pd.concat({each.duration: query(each) for each in selected}, names=["duration"])

    def _observed(self, hours: float) -> ObservedExtremes | None:
        """Return the maxima of a duration at their plotting positions, if it was fitted."""
        likelihood = self.model.likelihood
        own = likelihood.take(np.isclose(likelihood.hours, hours))
        if own.x.size == 0:
            return None
        return maxima_with_history(Maxima(own.x, own.coverage, own.x.size))

    @cached_property
    def _posterior(self) -> Posterior:
        return fit_posterior(self.profile(), None)

    @cached_property
    def _separate_fits(self) -> dict[str, GEVResults | None]:
        """The GEV of each duration alone, or None where it has no regular maximum."""
        likelihood = self.model.likelihood
        shape = self._form.fixed.get("shape")
        fits: dict[str, GEVResults | None] = dict.fromkeys(self.durations)
        for key, hours in zip(self.durations, self.model.maxima.hours, strict=True):
            own = likelihood.take(likelihood.hours == hours)
            try:
                fit = GEV(own.x, coverage=own.coverage, shape=shape).fit()
            except FitError:
                continue
            if fit.mle_retvals["converged"]:
                fits[key] = fit
        return fits

    def _objective(self) -> tuple[Function, np.ndarray]:
        return self.model.likelihood, self._information

    @cached_property
    def _information(self) -> np.ndarray:
        return self.model.information(self.params)

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[np.ndarray], float]:
        """Draw whole years with replacement. A resample is the positions of its maxima."""
        rng = np.random.default_rng(seed)
        year = self.model.likelihood.year
        n_years = self.model.likelihood.n_years

        def resample() -> np.ndarray:
            times_drawn = np.bincount(rng.integers(n_years, size=n_years), minlength=n_years)
            return np.repeat(np.arange(year.size), times_drawn[year])

        return (resample() for _ in range(replicates)), 1.0

    def _reestimate(self, resample: np.ndarray) -> np.ndarray:
        likelihood, params, _ = estimate(self.model.likelihood.take(resample))
        return self._form.vector(likelihood.form.parameters(params))

    def _table(self, alpha: float, names: list[str] | None) -> tuple[pd.DataFrame, list[str]]:
        table, notes = super()._table(alpha, names)
        if not self._is_adjusted:
            notes.append("They take the durations to be independent, and so are too narrow.")
        return table, [*notes, *self.notes]

    def _facts(self) -> dict[str, object]:
        facts = {
            "Series": self.model.endog_names,
            "Durations": f"{len(self.durations)}, from {self.durations[0]} to {self.durations[-1]}",
            "Years": len(self.model.maxima.table),
            "Maxima": self.nobs,
            "loc and scale at": self.reference_duration,
        }
        for name, value in self._form.fixed.items():
            facts[f"{name.capitalize()}, fixed"] = value
        if "offset" in self.param_names:
            facts["Unit of the offset"] = "hours"
        return facts
