"""Format return levels and parameters as text, with no more digits than are meaningful."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.analysis.result import AnalysisResult

_MAX_FIXED_POINT = 1e12  # larger numbers, and those that need more decimals, get an exponent
_MAX_DECIMALS = 9


class LevelText(NamedTuple):
    """One return level and its interval, as text without units."""

    level: str
    interval: str


def decimals_for(levels: pd.DataFrame) -> int:
    """Return the number of decimals to show for a table of levels. It is negative for tens, etc.

    The narrowest half-width of an interval gets two significant digits. So does the smallest level,
    unless it is under a thirtieth of the largest.
    """
    half_widths = (levels["upper"] - levels["lower"]) / 2
    half_widths = half_widths[np.isfinite(half_widths) & (half_widths > 0)]
    magnitudes = levels["level"].abs()
    magnitudes = magnitudes[magnitudes > 0]

    precision = half_widths.min() if len(half_widths) else magnitudes.max() / 100
    smallest_level = max(magnitudes.min(), magnitudes.max() / 30)
    scale = np.fmin(precision, smallest_level)
    if not 0 < scale < math.inf:  # every level is zero, missing or infinite
        return 2
    return 1 - math.floor(math.log10(scale))


def format_level(value: float, decimals: int) -> str:
    """Round a level or a limit of its interval, and format it with thousands separators."""
    if math.isnan(value):
        return "none"
    if math.isinf(value):
        return "no limit"
    if abs(value) >= _MAX_FIXED_POINT or decimals > _MAX_DECIMALS:
        return f"{value:.4g}"
    rounded = round(value, decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:,.{max(decimals, 0)}f}"


def format_levels(levels: pd.DataFrame) -> pd.DataFrame:
    """Turn the columns level, lower and upper into the text columns level and interval."""
    decimals = decimals_for(levels)
    rows = []
    for row in levels.itertuples():
        if math.isnan(row.lower):
            interval = "none"
        else:
            interval = f"{format_level(row.lower, decimals)} to {format_level(row.upper, decimals)}"
        rows.append(LevelText(format_level(row.level, decimals), interval))
    return pd.DataFrame(rows, index=levels.index)


def format_like(values: Iterable[float], levels: pd.DataFrame) -> list[str]:
    """Format other values, such as predictive levels, to the precision of a table of levels."""
    decimals = decimals_for(levels)
    return [format_level(value, decimals) for value in values]


def longest_level(result: AnalysisResult) -> LevelText:
    """Format the answer's level for the longest return period."""
    return LevelText(*format_levels(result.levels).iloc[-1])


def with_units(text: str, result: AnalysisResult) -> str:
    """Append the units to a number, if there are any."""
    units = result.units
    return f"{text} {units}" if units else text


def heading_with_units(heading: str, result: AnalysisResult) -> str:
    """Append the units to a heading in parentheses, if there are any."""
    units = result.units
    return f"{heading} ({units})" if units else heading


def interval_name(result: AnalysisResult) -> str:
    """Name the answer's kind of interval, as in "95% credible interval"."""
    kind = "credible" if result.average else "confidence"
    return f"{result.settings.confidence} {kind} interval"


def answer_table(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the answer: the return level, its interval and the predictive level by period."""
    formatted = format_levels(result.levels)
    columns = {
        heading_with_units("Return level", result): formatted["level"],
        interval_name(result): formatted["interval"],
        heading_with_units("Predictive level", result): format_like(
            result.predictive, result.levels
        ),
    }
    return _label_periods(pd.DataFrame(columns))


def comparison_table(result: AnalysisResult, levels: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Put named tables of levels side by side, all rounded alike."""
    formatted = format_levels(pd.concat(levels))
    interval_heading = f"{result.settings.confidence} interval"
    pairs = [
        formatted.loc[name].set_axis([heading_with_units(name, result), interval_heading], axis=1)
        for name in levels
    ]
    # A fit has no level for a period that is too short for its threshold or its blocks.
    table = pd.concat(pairs, axis=1).sort_index().fillna("none")
    return _label_periods(table)


def format_annual_gev(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the answer's parameters, each rounded to suit its own interval."""
    rows = {}
    for name, row in result.params.iterrows():
        if row["se"] == 0:
            rows[name] = [f"{row['estimate']:g}", "fixed", "fixed"]
            continue
        half_width = (row["upper"] - row["lower"]) / 2
        if 0 < half_width < math.inf:
            decimals = 1 - math.floor(math.log10(half_width))  # two significant digits of it
        else:
            as_level = pd.DataFrame([row.rename({"estimate": "level"})])
            decimals = decimals_for(as_level)
        estimate, se, lower, upper = (format_level(value, decimals) for value in row)
        rows[name] = [estimate, se, "none" if math.isnan(half_width) else f"{lower} to {upper}"]
    columns = ["Estimate", "Standard error", interval_name(result)]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("Parameter")


def format_checks(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the checks that apply to an analysis, by what they test."""
    checks = result.check_table.set_index("test").rename_axis("Check")
    checks = checks[checks["outcome"] != "not applicable"]
    columns = {
        "Statistic": checks["statistic"].map("{:.3g}".format, na_action="ignore"),
        "p-value": checks["pvalue"].map("{:.2g}".format, na_action="ignore"),
        "Outcome": checks["outcome"],
    }
    return pd.DataFrame(columns, dtype=object).fillna("")


def format_parameters(
    names: Iterable[str], estimates: Iterable[float], standard_errors: Iterable[float]
) -> dict[str, str]:
    """Format each estimate with its standard error in parentheses."""
    formatted = {}
    for name, estimate, se in zip(names, estimates, standard_errors, strict=True):
        se_text = "none" if math.isnan(se) else f"{se:.2g}"
        formatted[name] = f"{estimate:.4g} ({se_text})"
    return formatted


def parameter_table(columns: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    """Put the formatted parameters of several fits side by side."""
    table = pd.DataFrame(columns).fillna("")
    # The report states one extremal index, which is not this one.
    table = table.rename(index={"theta": "the route's own theta (a check)"})
    return table.rename_axis("Parameter (standard error)")


def _label_periods(table: pd.DataFrame) -> pd.DataFrame:
    """Replace an index of return periods by text."""
    return table.rename(index=lambda period: f"{period:g} years").rename_axis("Return period")
