"""The standard frequency analyses beside the answer: as a table, on a plot and as JSON."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.serialization import table_rows
from evworkbench.analysis.settings import COMPARISONS
from evworkbench.report.tables import format_like, heading_with_units
from evworkbench.return_levels.panels import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def comparison_caption(result: AnalysisResult) -> str:
    """Introduce `standard_methods_table`."""
    methods = []
    if "b17c" in result.comparisons:
        methods.append("Bulletin 17C uses the station skew and no qualification codes")
    if result.comparisons.keys() - {"b17c"}:
        methods.append("each named distribution is fitted by L-moments")
    return (
        "For comparison, these are standard frequency analyses of the annual extremes of the whole "
        f"record, with {result.settings.confidence} intervals: {', and '.join(methods)}. They do "
        "not enter the answer."
    )


def standard_methods_table(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the levels and intervals as text, with a row for each period and method."""
    tables = {"The answer" if result.today is None else "The answer, without trend": result.levels}
    for name, comparison in result.comparisons.items():
        tables[COMPARISONS[name]] = comparison.levels
    rows = []
    for position, period in enumerate(result.levels.index):
        for title, levels in tables.items():
            estimates = levels[["level", "lower", "upper"]].to_numpy()[position]
            level, lower, upper = format_like(estimates, result.levels)
            interval = "none" if lower == "none" else f"{lower} to {upper}"
            rows.append((title, f"{period:g} years", level, interval))
    level_heading = heading_with_units("Return level", result)
    columns = ["Method", "Return period", level_heading, f"{result.settings.confidence} interval"]
    return pd.DataFrame(rows, columns=columns).set_index("Method")


def with_comparison_columns(table: pd.DataFrame, result: AnalysisResult) -> pd.DataFrame:
    """Add columns such as glo, glo_se, glo_lower and glo_upper to a table by period."""
    added = [
        comparison.levels.add_prefix(f"{name}_").rename(columns={f"{name}_level": name})
        for name, comparison in result.comparisons.items()
    ]
    return pd.concat([table, *added], axis=1)


def plot_with_comparisons(result: AnalysisResult, panel: Panel, ax: "Axes | None" = None) -> "Axes":
    """Draw a return level plot, with a curve for each standard analysis that could be fitted."""
    from evworkbench.plots.distributions import add_curves
    from evworkbench.plots.fit import plot_return_levels

    ax = plot_return_levels(**panel, ax=ax)
    curves = {
        COMPARISONS[name]: comparison.fit.return_levels(panel["curve"].index)["level"]
        for name, comparison in result.comparisons.items()
        if comparison.fit is not None
    }
    return add_curves(curves, ax) if curves else ax


def stored_comparisons(result: AnalysisResult) -> dict[str, Any]:
    """Return the levels of each standard analysis, or the reason why it failed."""
    stored: dict[str, Any] = {}
    for name, comparison in result.comparisons.items():
        if comparison.fit is None:
            stored[name] = {"error": comparison.diagnostics[0]}
        else:
            stored[name] = {"return_levels": table_rows(comparison.levels)}
    return stored
