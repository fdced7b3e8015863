"""How long the extremes last: the opening of the section on clustering.

Everything here is read off the series as it was given, with no model and in a few passes over it.
"""

import math

import numpy as np
import pandas as pd

from evworkbench.analysis.duration import window_length
from evworkbench.analysis.result import AnalysisResult
from evworkbench.diagnostics.extremogram import Extremogram
from evworkbench.errors import FitError, InputError
from evworkbench.record import Exceedances, Record
from evworkbench.record.durations import Duration
from evworkbench.record.running import complete_windows, sustained_levels
from evworkbench.record.stamps import DAY, YEAR, duration
from evworkbench.report.parts import Figure, Part, Table
from evworkbench.report.tables import decimals_for, format_level
from evworkbench.theta.counting.clusters import cluster_lengths
from evworkbench.theta.gaps.weighted_times import WeightedTimes

# The threshold is the most extreme of these quantiles that leaves 2 sqrt(n) exceedances.
_QUANTILES = (0.999, 0.995, 0.99, 0.98, 0.95, 0.9)
_MIN_EXCEEDANCES = 10
_SHORTEST_LAG_AXIS = 10
_MAX_LAGS = 48
# The durations that the table chooses from: times where the step divides them, or else counts.
_ROUND_TIMES = (
    *("10min", "30min", "1h", "3h", "6h", "12h"),
    *("1D", "2D", "3D", "5D", "7D", "14D", "30D", "60D", "90D", "180D"),
)
_ROUND_COUNTS = (2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_MAX_DURATIONS = 5
_SHORTEST_TABLE_STEPS = 5
# The median is taken over years that have this fraction of their values, if there are enough.
_MIN_YEAR_COVERAGE = 0.8
_MIN_YEARS = 3
# A time of more than 72 hours or minutes is given in a larger unit, and a long one in whole days.
_MAX_COUNT_OF_UNIT = 72
_WHOLE_DAYS_FROM = 10 * DAY


def persistence_parts(result: AnalysisResult) -> list[Part]:
    """Return the paragraphs, the extremogram and the table of sustained levels.

    There are none if the record is too short, or its extremes too tied, to have clusters.
    """
    record = result.input_record
    try:
        exceedances = record.exceedances(quantile=_quantile(record.n))
        if exceedances.count < _MIN_EXCEEDANCES:
            return []
        run_length = max(WeightedTimes.of(exceedances).run_length(), 1)
    except FitError:
        return []
    # A spell is an unbroken run of exceedances, which is a cluster for a run length of 1.
    longest_spell = int(cluster_lengths(exceedances, 1).max())
    extremogram = Extremogram.of(record, exceedances, _lags(longest_spell), result.settings.alpha)
    return [
        _clusters_paragraph(result, exceedances, run_length),
        _extremogram_figure(extremogram, record),
        _sustained_paragraph(record),
        _sustained_table(result, _table_lengths(record, longest_spell)),
    ]


def _quantile(n_values: int) -> float:
    """Choose the quantile that serves as the threshold for a record of this length."""
    for quantile in _QUANTILES:
        if n_values * (1 - quantile) >= 2 * math.sqrt(n_values):
            return quantile
    return _QUANTILES[-1]


def _lags(longest_spell: int) -> np.ndarray:
    """Return lag 1, and evenly spaced lags up to three times the longest unbroken spell."""
    longest = max(3 * longest_spell, _SHORTEST_LAG_AXIS)
    spacing = math.ceil(longest / _MAX_LAGS)
    return np.union1d([1], np.arange(spacing, longest + 1, spacing))


def _clusters_paragraph(result: AnalysisResult, exceedances: Exceedances, run_length: int) -> str:
    """Say how many clusters there were, and how long a typical and the longest one lasted."""
    record = result.input_record
    lengths = cluster_lengths(exceedances, run_length)
    spells = cluster_lengths(exceedances, 1)
    typical = np.quantile(lengths, 0.5, method="lower")
    side = "above" if record.tail == "upper" else "below"
    threshold = f"{record.transform.to_data(exceedances.level):.4g} {result.settings.units or ''}"

    sentences = [
        f"The series is {side} {threshold.strip()} for {100 * exceedances.rate:.2g}% of the time, "
        f"in {lengths.size:,} clusters.",
        f"A typical (median) cluster lasted {_lasted(typical, record)}, and the longest lasted "
        f"{_lasted(lengths.max(), record)}.",
    ]
    if run_length > 1:
        sentences.append(
            f"Those times include lulls, since a cluster ends only after "
            f"{_lasted(run_length, record)} without an exceedance. The longest unbroken spell "
            f"{side} that level lasted {_lasted(spells.max(), record)}."
        )
    if record.n_segments > 1:
        sentences.append("A gap in the record also ends a cluster, so some may have lasted longer.")
    if record.timeline is None:
        sentences.append(
            f"If the values are spread evenly over the year, they are "
            f"{duration(YEAR / result.per_year)} apart."
        )
    if window_length(record, result.settings) > 1:
        sentences.append(
            "These times, the extremogram and the table describe the series itself, and not the "
            f"{result.record.name}."
        )
    return " ".join(sentences)


def _lasted(n_steps: int, record: Record) -> str:
    """Describe a number of time steps, in the unit that a reader would use."""
    length = Duration.of_steps(int(n_steps), record)
    if length.seconds is None or length.number <= _MAX_COUNT_OF_UNIT:
        return str(length)
    if length.seconds >= _WHOLE_DAYS_FROM:
        return f"{length.seconds / DAY:,.0f} days"
    return duration(length.seconds)


def _extremogram_figure(extremogram: Extremogram, record: Record) -> Figure:
    first_lag = extremogram.table.iloc[0]
    caption = "The extremogram: the probability of another exceedance at each lag after one."
    if first_lag["pairs"] > 0:
        season = " at the same time of year" if extremogram.seasonal else ""
        caption += (
            f" It is {first_lag['estimate']:.0%} after {_lasted(1, record)}, against "
            f"{100 * first_lag['independent']:.2g}% for independent values{season}. Where the "
            "curve is above the hatched band, one extreme makes another more likely."
        )
    return Figure(extremogram.plot, caption, wide=True)


def _sustained_paragraph(record: Record) -> str:
    side = "above" if record.tail == "upper" else "below"
    return (
        f"A level is sustained if the series stays at or {side} it throughout a duration. The "
        "table gives the sustained levels that were observed, with no model. For their return "
        'levels, repeat the analysis with a duration and the statistic "sustained".'
    )


def _table_lengths(record: Record, longest_spell: int) -> list[int]:
    """Choose a few round durations, in time steps, up to twice the longest unbroken spell."""
    lengths = []
    for text in _ROUND_TIMES:
        try:
            lengths.append(Duration.of(text).steps(record))
        except InputError:  # the record has no time step that divides it
            continue
    longest_segment = np.diff(record.starts).max()  # the most values without a gap
    limit = min(max(2 * longest_spell, _SHORTEST_TABLE_STEPS), longest_segment)
    lengths = [length for length in lengths if 1 < length <= limit]
    if len(lengths) < 2:
        lengths = [length for length in _ROUND_COUNTS if length <= limit]
    lengths = [1, *lengths]
    chosen = np.linspace(0, len(lengths) - 1, _MAX_DURATIONS).round().astype(int)
    return [lengths[i] for i in np.unique(chosen)]


def _sustained_table(result: AnalysisResult, lengths: list[int]) -> Table:
    """Tabulate, for each duration, the median annual extreme and the record's most extreme."""
    record = result.input_record
    year_starts = _year_starts(record, result.per_year)
    is_full_year = np.diff(year_starts) >= _MIN_YEAR_COVERAGE * result.per_year
    medians = []
    extremes = []
    endings = []
    for length in lengths:
        levels = sustained_levels(record, length)
        window_ends = complete_windows(record, length)
        # A window belongs to the year in which it ends.
        edges = np.searchsorted(window_ends, year_starts)
        has_window = np.diff(edges) > 0
        highest_by_year = np.maximum.reduceat(levels, edges[:-1][has_window])
        annual = highest_by_year[is_full_year[has_window]]
        medians.append(np.median(annual) if annual.size >= _MIN_YEARS else np.nan)
        extremes.append(levels.max())
        endings.append(record.label(window_ends[levels.argmax()]))

    to_data = record.transform.to_data
    # The differences between the levels decide how many digits are worth showing.
    shown = to_data(np.array([*medians, *extremes]))
    precision = (np.nanmax(shown) - np.nanmin(shown)) / 10
    decimals = decimals_for(pd.DataFrame({"level": shown, "lower": -precision, "upper": precision}))
    units = f" ({result.settings.units})" if result.settings.units else ""
    superlative = "Highest" if record.tail == "upper" else "Lowest"

    columns = {}
    if not np.isnan(medians).all():
        heading = f"{superlative} in a median year{units}"
        columns[heading] = [format_level(to_data(level), decimals) for level in medians]
    heading = f"{superlative} on record{units}"
    columns[heading] = [format_level(to_data(level), decimals) for level in extremes]
    columns["Ending"] = endings
    durations = [str(Duration.of_steps(length, record)) for length in lengths]
    return Table(pd.DataFrame(columns, pd.Index(durations, name="Sustained for")))


def _year_starts(record: Record, per_year: float) -> np.ndarray:
    """Return the position at which each year begins, followed by the number of values."""
    years = record.axis.year_numbers(per_year)
    assert years is not None
    return np.searchsorted(years, np.arange(years[-1] + 2))
