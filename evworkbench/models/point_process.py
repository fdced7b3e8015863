"""Exceedances as a point process, whose threshold and tail may change with time and season."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import Design, Table, covariate_table, quantile_regression
from evworkbench.models import dry_season
from evworkbench.models.process_results import PointProcessResults
from evworkbench.models.tail_model import TailModel
from evworkbench.models.threshold_theta import CLUSTERINGS, ThetaFit, fit_theta, theta_warnings
from evworkbench.record import Data, Record
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.seasons import is_seasonal, same_every_year
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.extremes import unrounded
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of, stacked
from evworkbench.tails.sample import EXPOSURE
from evworkbench.theta.gaps.models import GapsResults
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.storms import Storms

_DEFAULT_QUANTILE = 0.95
_MIN_PEAKS_PER_PARAMETER = 30
# With an extremal index above this, the exceedances are by default treated as independent.
_NEGLIGIBLE_CLUSTERING = 0.9


class PointProcess(TailModel[PointProcessResults]):
    """A Poisson process of the exceedances of a threshold.

    Values exceed x at the annual rate ``(1 + shape (x - loc) / scale)^(-1 / shape)``. The
    parameters are therefore those that the GEV of the annual maximum would have if the fitted
    values were independent. Return levels also allow for theta, and sum the rate over the seasons.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : float, array_like or str, optional
        A number, a number for each value of the data, or a formula whose terms the ``quantile`` is
        regressed on. The default is the formula of ``loc``. With a formula, rounded values are
        spread evenly over their rounding intervals.
    k : int, optional
        The run parameter. By default it is chosen from the data.
    quantile : float, optional
        The fraction of the values that are not extreme. By default the threshold starts at the
        0.95 quantile, and is raised as far as `PeaksOverThreshold` would raise it.
    per_year : float, optional
        The number of values a year, if the data have no dates.
    clustering : {"kgaps", "dgaps", "peaks", "ignore"}
        How clusters are treated, as for `PeaksOverThreshold`.
    harmonics : int
        The number of annual sine and cosine pairs to add to the location and to the log scale.
    loc, scale, shape, proportional, covariates, tail : optional
        As for `GEV`. Dated data also have the covariate ``season``, the elapsed fraction of the
        year.

    Notes
    -----
    In ``fit``, ``cov_type`` may also be "effective", as for `PeaksOverThreshold`. That is the
    default if all exceedances are fitted and theta is below 0.9.

    Harmonics cannot describe a season in which a non-negative quantity all but stops. If a seasonal
    model is fitted to such a record, the rate on each day of the year is multiplied by how often
    that day is wet, relative to the wettest month. The default threshold then has no harmonics, a
    month without events adds nothing to the annual rate, and the fit has the note "dry_season".

    References
    ----------
    .. [1] Smith, R. L. (1989). Extreme value analysis of environmental time series: an application
       to trend detection in ground-level ozone. Statistical Science 4, 367-377.
    .. [2] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Chapter 7.

    Examples
    --------
    >>> import evworkbench as ev
    >>> surges = ev.datasets.newlyn()
    >>> fit = ev.PointProcess(surges, quantile=0.9, k=2, per_year=584.4).fit()
    >>> fit.return_levels(10)["level"].round(2).tolist()
    [0.7]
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
        self._calendar = Calendar.of(record, per_year)
        self.per_year = record.per_year(per_year)
        _require_regular_series(record)
        self.clustering = _checks.one_of("clustering", clustering, CLUSTERINGS)

        seasonal_loc = _with_harmonics(loc, harmonics, record)
        seasonal_scale = _with_harmonics(scale, harmonics, record)
        formulas = (seasonal_loc, seasonal_scale, shape)
        frame = covariate_table(data, record, covariates, *formulas, threshold)
        form = TailForm.of(frame, record.n, *formulas, sign=record.sign, proportional=proportional)
        if not form.stationary:
            form = replace(form, years=self._calendar.years)
        wet_level = _wet_level(record, form, frame)

        # Each value gets its own threshold. By default it follows the formula of the location,
        # but without the harmonics if there is a dry season, which they cannot describe.
        if threshold is None:
            threshold = seasonal_loc if wet_level is None else loc
        is_estimated = threshold is None or isinstance(threshold, str)
        if isinstance(threshold, str):
            record = unrounded(record, _DEFAULT_QUANTILE)
            thresholds = _regression_thresholds(record, threshold, quantile, frame)
        else:
            thresholds = _given_thresholds(data, record, threshold, quantile)
        if is_estimated and wet_level is not None:
            thresholds = np.maximum(thresholds, wet_level)  # A quantile may lie among the zeros.
        if is_estimated and quantile is None:
            excess_calendar = replace(self._calendar, record=_excesses(record, thresholds))
            rise, k = _automatic_rise(excess_calendar, k, n_params=len(form.names))
            thresholds = thresholds + rise
        is_constant = np.ptp(thresholds) == 0
        self.threshold = record.sign * (float(thresholds[0]) if is_constant else thresholds)

        # The fitted events are all the exceedances, or only the peak of each cluster.
        excesses = _excesses(record, thresholds)
        self._storms = Storms.of(excesses, excesses.exceedances(0.0))
        self.k = self._storms.default_run_length() if k is None else _checks.whole("k", k, 0)
        if clustering == "peaks":
            positions = self._storms.peaks(self.k)
        else:
            positions = self._storms.exceedances.index
        self._fitted_positions = positions

        # The exposure is the time in years that each value stands for. With a dry season, it is
        # scaled by how often that day of the year is wet.
        exposure = np.full(record.n, 1 / self.per_year)
        self._wet_frequency = None
        if wet_level is not None and record.stamps is not None:
            is_wet = record.values > np.minimum(thresholds, wet_level)
            self._wet_frequency = dry_season.wet_frequency(record, is_wet, positions)
            exposure *= self._wet_frequency[record.stamps.days]
        likelihood = _likelihood(form, record, positions, thresholds, exposure)
        super().__init__(record, record.values[positions], likelihood)

    @cached_property
    def _theta(self) -> ThetaFit:
        return fit_theta(self._storms, self.k, self.clustering)

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        cov_type = cov_type or self._default_cov_type(has_groups=groups is not None)
        group_of_value = None
        if cov_type != "nonrobust" or groups is not None:
            group_of_value, _ = self._calendar.groups(groups)
        return self._storms.dependence(
            self._fitted_positions, self.k, self.clustering, cov_type, group_of_value
        )

    def _default_cov_type(self, *, has_groups: bool) -> str:
        if has_groups:
            return "sandwich"
        if isinstance(self._theta, GapsResults) and self._theta.theta < _NEGLIGIBLE_CLUSTERING:
            return "effective"
        return "nonrobust"

    def _results(self, tail_fit: TailFit) -> PointProcessResults:
        warnings = [
            *self.record.warnings,
            *self._storms.exceedances.warnings,
            *theta_warnings(self._theta),
            *self._calendar.warnings(stationary=same_every_year(tail_fit.likelihood.form)),
        ]
        timeline = self.record.timeline
        if self._wet_frequency is not None and timeline is not None:
            warnings.append(dry_season.dry_season_note(self._wet_frequency, timeline.season))
        return PointProcessResults(
            self, tail_fit, warnings, self._storms, self._theta, self._wet_frequency
        )


def _require_regular_series(record: Record) -> None:
    if record.events:
        raise InputError(
            "A list of events does not show when the record was kept. Use PeaksOverThreshold, "
            "or put the events in a regular series whose other values are below the threshold."
        )
    if record.annual:
        raise InputError("The series has one value a year, so it is annual maxima. Use GEV.")


def _with_harmonics(formula: str | None, n_harmonics: int, record: Record) -> str | None:
    """Add the first harmonics of the annual cycle to a formula."""
    if _checks.whole("harmonics", n_harmonics, 0) == 0:
        return formula
    if record.stamps is None:
        raise InputError("harmonics need dates. Give the data some, or give your own covariates.")
    terms = [formula or "~ 1"]
    for harmonic in range(1, n_harmonics + 1):
        angle = f"{2 * harmonic} * np.pi * season"
        terms += [f"np.sin({angle})", f"np.cos({angle})"]
    return " + ".join(terms)


def _wet_level(record: Record, form: TailForm, frame: pd.DataFrame | None) -> float | None:
    """Return the level above which a value is wet, or None if no dry season is modelled.

    A dry season, in which rain or snow all but stops, is modelled only if the parameters vary
    through the year. They may do so through ``season``, or through a periodic function of ``time``.
    """
    if frame is None or record.timeline is None or not form.variables & {"season", "time"}:
        return None
    # A month also counts as dry if it lies far below the cycle that these regressors can follow.
    regressors = np.hstack(form.fitted_regressors(slice(None)))
    level = dry_season.wet_level(record, regressors)
    # A formula in ``time`` may be a mere trend, which is not seasonal.
    if level is None or not is_seasonal(form, frame):
        return None
    return level


def _regression_thresholds(
    record: Record, formula: str, quantile: float | None, frame: pd.DataFrame | None
) -> np.ndarray:
    """Return the threshold of each value by quantile regression, on the model scale."""
    if quantile is None:
        quantile = _DEFAULT_QUANTILE
    quantile = _checks.probability("quantile", quantile)
    design = Design.of("threshold", formula, frame, record.n).matrix
    return design @ quantile_regression(record.values, design, quantile)


def _given_thresholds(
    data: Data, record: Record, threshold: ArrayLike | None, quantile: float | None
) -> np.ndarray:
    """Return the threshold of each value from numbers or a quantile, on the model scale."""
    # `Record.exceedances` gives a constant level, and refuses a threshold with a quantile.
    if threshold is None or np.ndim(threshold) == 0 or quantile is not None:
        level = record.exceedances(threshold, quantile).level  # type: ignore[arg-type]
        return np.full(record.n, level)

    if isinstance(threshold, pd.Series):  # It is matched to the data by date, as a covariate is.
        table = covariate_table(data, record, threshold.rename("u"), "u")
        thresholds = pd.DataFrame(table)["u"].to_numpy(dtype=float)
    elif data is record:  # The caller passed a Record, so the array is already in its order.
        thresholds = np.asarray(threshold, dtype=float)
    else:
        thresholds = record.aligned("threshold", threshold).astype(float)

    missing = np.flatnonzero(~np.isfinite(thresholds))
    if missing.size > 0:
        first_label = record.labels(missing[:1])[0]
        raise InputError(f"The threshold is missing at {first_label}. Give one for every value.")
    return record.sign * thresholds


def _excesses(record: Record, thresholds: np.ndarray) -> Record:
    """Subtract from each value its own threshold, so that the exceedances are those above zero."""
    return replace(record, values=record.values - thresholds)


def _automatic_rise(excesses: Calendar, k: int | None, n_params: int) -> tuple[float, int]:
    """Choose by how much to raise a first threshold, and the run parameter if none is given.

    ``excesses`` holds the values minus the first threshold, so a threshold for them is a rise.
    """
    candidates = CandidateThresholds.of(excesses, k)
    # The peaks are in descending order. The threshold may rise until it lies midway between the
    # last peak that the parameters need and the next.
    peaks_needed = candidates.peaks.values[: _MIN_PEAKS_PER_PARAMETER * n_params + 1]
    highest_allowed = peaks_needed[-2:].mean()
    rise = max(min(candidates.single_threshold(), highest_allowed), 0)
    if k is None:
        k = max(candidates.peaks.k, 1)
    return rise, k


def _likelihood(
    form: TailForm,
    record: Record,
    positions: np.ndarray,
    thresholds: np.ndarray,
    exposure: np.ndarray,
) -> TailLikelihood:
    """Build the likelihood from a row for each fitted event, and one of exposure for each value.

    ``positions`` are those of the events in the record. ``thresholds`` and ``exposure``, which is
    in years, have an entry for each value.

    An observation is an event together with the time since the previous one. The scores of such
    observations are uncorrelated, which the sandwich covariance relies on.
    """
    events = sample_of(form, record.values[positions], 0.0, index=positions)
    exposed = np.flatnonzero(exposure > 0)
    exposures = sample_of(form, thresholds[exposed], exposure[exposed], EXPOSURE, index=exposed)
    # Each row of exposure joins the next event. Those after the last event join that one.
    next_event = np.searchsorted(positions, exposed)
    next_event = np.minimum(next_event, positions.size - 1)
    observation = np.append(np.arange(positions.size), next_event)
    rows = stacked(events, exposures)
    return TailLikelihood.of_rows(form, rows, observation, thresholds[positions])
