"""Describe each year of a flood record by a flow interval and a perception interval.

The table has a row for each water year about which something is known. The peak lies between the
columns ``lower`` and ``upper``, and would have been measured between ``perception_lower`` and
``perception_upper``. The column ``historic`` marks the years outside the systematic record.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evworkbench.bulletin17c.peaks import Peaks, Period
from evworkbench.errors import InputError
from evworkbench.io.providers import usgs_peaks
from evworkbench.messages import Diagnostic, note

# The Bulletin's procedures are meant for at least this many years of systematic record.
MIN_YEARS = 10
_FLOW = ["lower", "upper"]
_PERCEPTION = ["perception_lower", "perception_upper"]
_UNKNOWN = (0.0, np.inf)
_MAX_LISTED_YEARS = 6


def tabulate_years(
    peaks: Peaks, intervals: list[Period], perception: list[Period]
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """Return the table of years, and the diagnostics on what was assumed."""
    if (intervals or perception) and not peaks.has_years:
        raise InputError(
            "intervals and perception refer to water years, but the peaks have none. Pass a pandas "
            "Series whose index holds the water years or the dates."
        )
    years = _empty_table(peaks, [*intervals, *perception])
    years.loc[peaks.flows.index, "lower"] = peaks.flows
    years.loc[peaks.flows.index, "upper"] = peaks.flows
    diagnostics = _apply_usgs_codes(years, peaks, {period.first for period in intervals})
    _fill_periods(years, _FLOW, intervals)
    _fill_periods(years, _PERCEPTION, perception)

    years["historic"] = _is_historic(years, peaks)
    diagnostics += _assume_historic_perception(years)
    _assume_systematic_perception(years)
    _check_perception(years)

    # Where nothing was recorded, the flood was too small to be noticed.
    is_unrecorded = years["lower"].isna() & (years["perception_lower"] > 0)
    years.loc[is_unrecorded, "lower"] = 0.0
    years.loc[is_unrecorded, "upper"] = years["perception_lower"]

    is_informative = (years["lower"] > 0) | (years["upper"] < np.inf)
    years = years[is_informative].copy()
    if peaks.has_years:
        diagnostics += _describe_gaps(years) + _describe_isolated_peaks(years, perception)
    return years, diagnostics


def list_years(years: Collection[int]) -> str:
    """Return the first few years as text."""
    text = ", ".join(str(year) for year in list(years)[:_MAX_LISTED_YEARS])
    if len(years) > _MAX_LISTED_YEARS:
        text += f" and {len(years) - _MAX_LISTED_YEARS} more"
    return text


def _empty_table(peaks: Peaks, periods: list[Period]) -> pd.DataFrame:
    """Return a table of NaN for all the years that may be used."""
    spans = [np.arange(period.first, period.last + 1) for period in periods]
    index = np.unique(np.concatenate([peaks.flows.index.to_numpy(), *spans]))
    if len(index) > 0 and (periods or peaks.coded_years):
        # The years between the floods may be given an assumed perception threshold.
        index = np.arange(index[0], index[-1] + 1)
    return pd.DataFrame(np.nan, pd.Index(index, name="year"), columns=_FLOW + _PERCEPTION)


def _fill_periods(years: pd.DataFrame, columns: list[str], periods: list[Period]) -> None:
    """Write the limits of each period into two columns. A later period overrides an earlier one."""
    limits = years[columns].to_numpy(copy=True)
    for period in periods:
        limits[years.index.slice_indexer(period.first, period.last)] = (period.low, period.high)
    years[columns] = limits


def _apply_usgs_codes(years: pd.DataFrame, peaks: Peaks, overridden: set[int]) -> list[Diagnostic]:
    """Turn coded peaks into intervals or leave them out, unless the user gave an interval."""

    def coded(*codes: str) -> list[int]:
        return [year for year in peaks.years_with(*codes) if year not in overridden]

    diagnostics = []
    years.loc[coded(usgs_peaks.LESS_THAN), "lower"] = 0.0
    years.loc[coded(usgs_peaks.GREATER_THAN), "upper"] = np.inf
    censored = coded(usgs_peaks.LESS_THAN, usgs_peaks.GREATER_THAN)
    if censored:
        text = (
            f"The peaks of {list_years(censored)} stand for a smaller or a greater flow (code 4 or "
            "8), and were taken as intervals."
        )
        diagnostics.append(note("coded_peaks_censored", text, years=censored))

    historic = coded(usgs_peaks.HISTORIC)
    opportunistic = [year for year in coded(usgs_peaks.OPPORTUNISTIC) if year not in historic]
    left_out = sorted({*coded(usgs_peaks.DAM_FAILURE), *opportunistic})
    if left_out:
        text = (
            f"The peaks of {list_years(left_out)} are due to a dam failure or are opportunistic "
            "(code 3 or O), and were left out. To use one, give its flow in intervals=."
        )
        diagnostics.append(Diagnostic("coded_peaks_left_out", text, years=left_out))

    unmeasured = [year for year in peaks.years_without_flow if year not in overridden]
    if unmeasured:
        text = (
            f"The floods of {list_years(unmeasured)} are listed without a flow, and those years "
            "were left out. If a flood was large, give its range in intervals=."
        )
        diagnostics.append(Diagnostic("peaks_without_flow", text, years=unmeasured))
    years.loc[years.index.isin(left_out + unmeasured), _FLOW] = _UNKNOWN

    altered = coded(usgs_peaks.REGULATED, usgs_peaks.URBANISED)
    if altered:
        text = (
            f"{len(altered)} peak(s) are affected by regulation, diversion or urbanization (code 6 "
            "or C), and were used. Bulletin 17C assumes natural flows from an unchanging watershed."
        )
        diagnostics.append(Diagnostic("regulated_peaks", text, years=altered))
    return diagnostics


def _is_historic(years: pd.DataFrame, peaks: Peaks) -> pd.Series:
    """Mark the years in which a flood was recorded only if it was large.

    They have USGS's code for a historic peak, or a perception threshold above the median peak, or
    a flow interval that lies apart from the years of the peaks and has no perception period.
    """
    has_code = years.index.isin(peaks.years_with(usgs_peaks.HISTORIC))
    has_peak = years.index.isin(peaks.flows.index) & ~has_code
    threshold = years["perception_lower"]
    is_fully_gauged = has_peak & ~(threshold > 0)
    if is_fully_gauged.sum() >= MIN_YEARS:
        median_peak = years.loc[is_fully_gauged, "upper"].median()
    else:  # A crest-stage gauge has a threshold in every year.
        median_peak = years.loc[has_peak, "upper"].median()

    gauged_years = years.index[has_peak]
    is_apart = (years.index < gauged_years.min() - 1) | (years.index > gauged_years.max() + 1)
    is_lone_interval = is_apart & (years["lower"] > 0) & threshold.isna()
    return (threshold > median_peak) | has_code | is_lone_interval


def _assume_historic_perception(years: pd.DataFrame) -> list[Diagnostic]:
    """Give a threshold to each ungauged stretch that has historic floods but no perception period.

    The threshold is the least of these floods.
    """
    is_undescribed = years["perception_lower"].isna()
    is_left_out = (years["lower"] == 0) & (years["upper"] == np.inf)
    is_ungauged = is_undescribed & (years["historic"] | years["lower"].isna() | is_left_out)
    stretch_number = (~is_ungauged).cumsum()

    diagnostics = []
    for _, stretch in years[is_ungauged].groupby(stretch_number):
        floods = stretch.loc[stretch["lower"] > 0, "lower"]
        if floods.empty:
            continue
        threshold = float(floods.min())
        first = int(stretch.index[0])
        last = int(stretch.index[-1])
        years.loc[first:last, _PERCEPTION] = (threshold, np.inf)
        years.loc[first:last, "historic"] = True
        text = (
            f"No perception threshold was given for the historic flood(s) of "
            f"{list_years(floods.index)}. It was assumed that from {first} to {last} every flood "
            f"of {threshold:g} or more is known: perception={{({first}, {last}): {threshold:g}}}. "
            "Give the period in which such a flood would have been noted. One that begins with a "
            "flood is usually too short, which overstates the return levels."
        )
        diagnostics.append(
            Diagnostic("perception_assumed", text, first=first, last=last, threshold=threshold)
        )
    return diagnostics


def _assume_systematic_perception(years: pd.DataFrame) -> None:
    """Let any flow be measurable in the other years, except beyond a one-sided flow interval."""
    is_less_than = (years["lower"] == 0) & (years["upper"] < np.inf)
    is_greater_than = (years["lower"] > 0) & (years["upper"] == np.inf)
    default_lower = years["upper"].where(is_less_than, 0.0)
    default_upper = years["lower"].where(is_greater_than, np.inf)
    years["perception_lower"] = years["perception_lower"].fillna(default_lower)
    years["perception_upper"] = years["perception_upper"].fillna(default_upper)


def _check_perception(years: pd.DataFrame) -> None:
    """Refuse a measured flood that could not have been measured."""
    is_measured = (years["lower"] > 0) | (years["upper"] == 0)
    is_too_low = is_measured & (years["upper"] < years["perception_lower"])
    is_too_high = (years["lower"] > years["perception_upper"]) & (years["upper"] < np.inf)
    conflicts = years[is_too_low | is_too_high]
    if conflicts.empty:
        return
    first = conflicts.iloc[0]
    raise InputError(
        f"The peaks of {list_years(conflicts.index)} lie outside their perception interval: the "
        f"first is {first['upper']:g}, where only flows from {first['perception_lower']:g} to "
        f"{first['perception_upper']:g} would be known. Leave the gauged years out of that period, "
        "or follow it by a period of those years with a threshold of 0."
    )


def _describe_gaps(years: pd.DataFrame) -> list[Diagnostic]:
    """Say how many years within the record are not used."""
    if years.empty:
        return []
    n_missing = int(years.index[-1] - years.index[0] + 1 - len(years))
    if n_missing == 0:
        return []
    text = (
        f"Nothing is known of {n_missing} year(s) between {years.index[0]} and {years.index[-1]}, "
        "which were left out. If a large flood would have been noted then, give perception=."
    )
    return [note("years_without_peak", text, count=n_missing)]


def _describe_isolated_peaks(years: pd.DataFrame, perception: list[Period]) -> list[Diagnostic]:
    """Warn of large peaks that stand alone before the gauged years, and may be historic."""
    systematic = years[~years["historic"]]
    begins_run = systematic.index.isin(systematic.index - 1)
    if not begins_run.any():
        return []
    early = systematic.iloc[: begins_run.argmax()]
    large = early.index[early["lower"] > systematic["lower"].quantile(0.75)]
    suspects = [
        year
        for year in large.tolist()
        if not any(period.first <= year <= period.last for period in perception)
    ]
    if not suspects:
        return []
    text = (
        f"The large peak(s) of {list_years(suspects)} stand alone before the gauged years, and "
        "were taken as ordinary years. If they were noted for their size, that overstates the "
        "return levels: give their period and its threshold in perception=."
    )
    return [Diagnostic("possible_historic_peaks", text, years=suspects)]
