"""The Bulletin 17C model."""

from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.bulletin17c import reliability
from evworkbench.bulletin17c.censoring import censored_sample, choose_low_threshold, is_low
from evworkbench.bulletin17c.expected_moments import expected_moments
from evworkbench.bulletin17c.limits import ConfidenceLimits
from evworkbench.bulletin17c.peaks import read_intervals, read_peaks, read_perception
from evworkbench.bulletin17c.results import Bulletin17CResults
from evworkbench.bulletin17c.sample import Sample
from evworkbench.bulletin17c.skew import RegionalSkew, SamplingModel
from evworkbench.bulletin17c.years import MIN_YEARS, tabulate_years
from evworkbench.errors import FitError, InputError
from evworkbench.messages import entry_point

# The test for low floods leaves at least this many peaks of the shortest record.
_MIN_EXACT_PEAKS = MIN_YEARS // 2
_MIN_DISTINCT_PEAKS = 3


class Bulletin17C:
    """Flood frequency analysis by the United States' guidelines, Bulletin 17C.

    A Pearson III distribution is fitted to the base-10 logarithms of the annual peaks by the
    expected moments algorithm, after the multiple Grubbs-Beck test has censored the low floods.

    Parameters
    ----------
    peaks : Series or array_like
        The annual peak flows, indexed by water year or by date. A water year runs from October to
        September, and is named after the year in which it ends. Zeros are allowed, and NaN is a
        year without a peak. The qualification codes of a USGS peak file from `read` are applied.
    regional_skew : float, optional
        A regional skew of the logarithms, to be weighted with the station skew.
    regional_skew_mse : float, optional
        Its mean square error, which is the square of its standard error of prediction.
    low_threshold : float, optional
        Peaks below this flow count only as being below it. By default the multiple Grubbs-Beck test
        chooses it. With 0, only zero flows are censored.
    intervals : mapping, sequence or DataFrame, optional
        Floods that are known only within limits, as ``{year: (low, high)}`` or as rows of
        ``(year, low, high)``. Use 0 or ``inf`` for a missing limit. An interval replaces the peak
        of its year.
    perception : mapping, sequence or DataFrame, optional
        Periods in which only the floods above a threshold would be known, as
        ``{(first, last): low}`` or as rows of ``(first, last, low)``. Both years are included, and
        a year in the period that has no flood is taken to be below the threshold. An upper
        threshold may follow the lower one. A later period overrides an earlier one.

    Raises
    ------
    InputError
        If a flow is negative, a water year has two peaks, a peak contradicts its perception
        threshold, or only one of the regional skew and its mean square error is given.

    Notes
    -----
    The station skew and the regional skew are weighted inversely to their mean square errors, as in
    the Bulletin and PeakFQ 7.4. For a censored record, later versions of PeakFQ and HEC-SSP 2.3
    use other weights, and can give quite different levels.

    References
    ----------
    England, J. F., Cohn, T. A., Faber, B. A., Stedinger, J. R., Thomas, W. O., Veilleux, A. G.,
    Kiang, J. E. and Mason, R. R. (2018). Guidelines for determining flood flow frequency: Bulletin
    17C. U.S. Geological Survey Techniques and Methods, book 4, chapter B5.

    Examples
    --------
    Twenty gauged years, and one flood that is known to be the only one above 9,000 in 1901-2000:

    >>> import pandas as pd
    >>> import evworkbench as ev
    >>> flows = [2010, 3740, 2530, 3420, 4520, 5090, 3690, 3940, 3150, 2990,
    ...          1810, 3460, 2700, 2700, 3740, 5380, 3020, 2370, 3580, 4500]
    >>> peaks = pd.Series(flows, index=range(2001, 2021))
    >>> model = ev.Bulletin17C(
    ...     peaks, intervals={1936: (10000, 12000)}, perception={(1901, 2000): 9000}
    ... )
    >>> fit = model.fit()
    >>> fit.nobs
    120
    >>> fit.return_levels(100).loc[100, ["level", "lower", "upper"]].round(-2).tolist()
    [8200.0, 6300.0, 11600.0]
    """

    def __init__(
        self,
        peaks: Any,
        *,
        regional_skew: float | None = None,
        regional_skew_mse: float | None = None,
        low_threshold: float | None = None,
        intervals: Any = None,
        perception: Any = None,
    ) -> None:
        self._regional = _checked_regional_skew(regional_skew, regional_skew_mse)
        if low_threshold is not None:
            low_threshold = _checks.number("low_threshold", low_threshold)
            if low_threshold < 0:
                raise InputError(f"low_threshold must be 0 or more, not {low_threshold:g}.")
        self._low_threshold = low_threshold
        checked_peaks = read_peaks(peaks)
        self._label = checked_peaks.label
        self._years, self._diagnostics = tabulate_years(
            checked_peaks, read_intervals(intervals), read_perception(perception)
        )

    @entry_point
    def fit(self) -> Bulletin17CResults:
        """Censor the low floods, and estimate the moments.

        Returns
        -------
        Bulletin17CResults
            The moments, return levels with confidence limits, and diagnostics.

        Raises
        ------
        FitError
            If there are fewer than 10 systematic years, or too few distinct peaks above the low
            threshold, or the algorithm does not converge.
        """
        self._check_length()
        threshold = choose_low_threshold(self._years, self._low_threshold)
        years = self._years.assign(low=is_low(self._years, threshold.flow))
        sample = censored_sample(years, threshold.flow)
        _check_exact_peaks(sample, threshold.flow)

        test_found_low_floods = threshold.test is not None and threshold.flow > 0
        sampling = SamplingModel(sample.perception, self._regional, test_found_low_floods)
        station = expected_moments(sample)
        station_mse = sampling.station_skew_mse(station)
        moments = station
        if self._regional is not None:
            regional_years = sample.n_years * station_mse / self._regional.mse
            moments = expected_moments(sample, self._regional.skew, regional_years)

        limits = ConfidenceLimits(moments, sampling)
        diagnostics = [
            *self._diagnostics,
            *reliability.describe_low_floods(years, threshold.flow),
            *reliability.check_moments(moments, years),
            *reliability.check_skew(station.skew, station_mse, self._regional, len(sample.exact)),
            *reliability.check_limits(limits),
        ]
        return Bulletin17CResults(
            station_skew=station.skew,
            station_skew_mse=station_mse,
            low_threshold=threshold.flow,
            low_flood_test=threshold.test,
            years=years,
            warnings=tuple(each for each in diagnostics if each.severity == "warning"),
            notes=tuple(each for each in diagnostics if each.severity == "note"),
            _moments=moments,
            _regional=self._regional,
            _limits=limits,
            _label=self._label,
        )

    def _check_length(self) -> None:
        """Refuse a systematic record that is shorter than the Bulletin allows."""
        n_systematic = int((~self._years["historic"]).sum())
        if n_systematic < MIN_YEARS:
            raise FitError(
                f"The record is too short: Bulletin 17C needs at least {MIN_YEARS} years of "
                f"systematic peaks, and there are {n_systematic}."
            )


def _checked_regional_skew(skew: float | None, mse: float | None) -> RegionalSkew | None:
    """Check that the regional skew and its mean square error come together."""
    if skew is None and mse is None:
        return None
    if mse is None:
        raise InputError(
            "regional_skew needs regional_skew_mse, its mean square error (MSE), which sets its "
            "weight. The regional study gives it, or its square root, the standard error."
        )
    if skew is None:
        raise InputError("regional_skew_mse was given without regional_skew. Give both or neither.")
    return RegionalSkew(
        _checks.number("regional_skew", skew), _checks.positive("regional_skew_mse", mse)
    )


def _check_exact_peaks(sample: Sample, threshold: float) -> None:
    """Refuse a sample whose exact peaks cannot determine three moments."""
    n_exact = len(sample.exact)
    n_distinct = len(np.unique(sample.exact))
    if n_exact >= _MIN_EXACT_PEAKS and n_distinct >= _MIN_DISTINCT_PEAKS:
        return
    which = "are exact and positive"
    if threshold > 0:
        which = f"are exact and reach the low threshold of {threshold:g}"
    raise FitError(
        f"{n_exact} peak(s) {which}, with {n_distinct} distinct value(s). The fit needs at least "
        f"{_MIN_EXACT_PEAKS} such peaks, with {_MIN_DISTINCT_PEAKS} distinct values."
    )
