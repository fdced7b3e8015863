"""The sections about tuning: what was chosen and why, and how much it matters."""

from functools import partial

import pandas as pd

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.sensitivity import sensitivity
from evworkbench.diagnostics.tail import mean_excess, parameter_stability
from evworkbench.models.peaks_over_threshold import ThresholdResults
from evworkbench.plots.curve import plot_curve
from evworkbench.plots.sensitivity import plot_sensitivity
from evworkbench.report.parts import Figure, Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.tables import format_levels

_CHOICE_LABELS = {
    "per_year": "Values per year",
    "bound": "Bound",
    "theta": "Theta from",
    "covariate": "Covariate",
    "history": "History",
    "answer": "Answer",
    "route": "Classical route",
    "block_size": "Block size",
    "blocks": "Blocks",
    "gev_method": "GEV fit",
    "threshold": "Threshold",
    "k": "Run length k",
    "clustering": "Excesses fitted",
    "gpd_method": "GPD fit",
}
_INCHES_PER_VARIANT = 0.25


def choices_section(context: Context) -> Section:
    """List each choice with its reason, and show the usual plots for choosing a threshold."""
    result = context.result
    rows = {
        _CHOICE_LABELS.get(name, name): {"Value": choice.text, "Reason": choice.reason}
        for name, choice in result.choices.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Choice")
    parts: list[Part] = [Table(table, prose=True)]
    if result.threshold_fit:
        parts += _threshold_figures(result, result.threshold_fit)
    return Section("Choices and their reasons", parts)


def _threshold_figures(result: AnalysisResult, fit: ThresholdResults) -> list[Figure]:
    """Plot the mean excess and the shape against the threshold (Coles 2001, section 4.3)."""
    record = result.record
    alpha = result.settings.alpha
    clustering = "ignore" if record.events else fit.model.clustering
    excess = mean_excess(record, alpha=alpha)
    stability = parameter_stability(record, k=fit.model.k, clustering=clustering, alpha=alpha)
    axis_label = record.transform.label("Threshold")

    def figure(table: pd.DataFrame, quantity: str, expected: str) -> Figure:
        rows = table.loc[quantity]
        draw = partial(plot_curve, rows, axis_label, quantity, fit.model.threshold, alpha)
        caption = (
            f"The {quantity} against the threshold. Beyond the chosen threshold it should be "
            f"{expected}."
        )
        return Figure(draw, caption)

    return [
        figure(excess.table, "mean excess", expected="linear"),
        figure(stability.table, "shape", expected="constant"),
    ]


def sensitivity_section(context: Context) -> Section:
    """Show the longest return level under other thresholds, block sizes and run lengths."""
    variants = sensitivity(context.result)
    level_name = f"{context.result.settings.periods[-1]:g}-year level"
    figure = Figure(
        partial(plot_sensitivity, variants, f"{level_name}: {context.label}"),
        caption=f"The {level_name} and its interval under other choices of tuning.",
        wide=True,
        height=1 + _INCHES_PER_VARIANT * len(variants),
    )
    table = Table(format_levels(variants).rename(columns=str.capitalize))
    return Section("Sensitivity to tuning", [figure, table])
