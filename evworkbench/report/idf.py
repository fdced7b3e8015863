"""Intensity-duration-frequency curves as sentences, as tables, as a report and as JSON."""

from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import pandas as pd

from evworkbench.analysis.serialization import (
    FORMAT_VERSION,
    json_safe,
    table_rows,
    warning_entries,
)
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.idf.reliability import LACK_OF_FIT_ALPHA
from evworkbench.idf.results import DurationGEVResults
from evworkbench.messages import Diagnostic, distinct
from evworkbench.plots.style import capitalised, plain
from evworkbench.report.command_line import command_line
from evworkbench.report.parts import Code, Figure, Listing, Part, Report, Section, Table
from evworkbench.report.tables import format_levels

_MAX_PLOTTED_PERIODS = 3  # the bands of more would hide each other
_FLAGS_WITH_COMMAS = ("at", "durations", "months", "periods")


@dataclass(frozen=True, eq=False)
class IDFAnalysis:
    """Everything that the ``idf`` subcommand computed.

    Attributes
    ----------
    fit : DurationGEVResults
    levels : DataFrame
        The return levels, by duration and period.
    source : Source
        Where the data came from.
    settings : Settings
        Of these, the periods, alpha, the units and the title are used.
    options : dict
        The flags that were given, other than those that read the data.
    """

    fit: DurationGEVResults
    levels: pd.DataFrame
    source: Source
    settings: Settings
    options: dict[str, Any]

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """The notes of the reader and of the fit."""
        return distinct([*self.source.notes, *self.fit.notes])

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings of the reader and of the fit."""
        return distinct([*self.source.warnings, *self.fit.warnings])


def headline(analysis: IDFAnalysis) -> list[str]:
    """State the rarest level at both ends of the table, and say what the tables hold."""
    settings = analysis.settings
    period = settings.periods[-1]
    levels = analysis.levels.xs(period, level="period")
    units = f" {settings.units}" if settings.units else ""
    ends = []
    for duration in dict.fromkeys([levels.index[0], levels.index[-1]]):  # once, if they are equal
        level = format_levels(levels.loc[[duration]])["level"].item()
        ends.append(f"{level}{units} over {duration}")
    return [
        f"The {period:g}-year return level of the mean rate is {', and '.join(ends)}.",
        "For each duration and return period T, the tables give the mean rate that is exceeded "
        f"with probability 1 / T in a year, and its {settings.confidence} confidence interval. The "
        "intervals allow for the storms that the durations share. They assume that the form of "
        "the curves is right, and that the record represents the future.",
    ]


def level_tables(analysis: IDFAnalysis) -> list[pd.DataFrame]:
    """Format the levels, and then their intervals, by duration and period.

    One table of both would be wider than a page.
    """
    settings = analysis.settings
    by_duration = {
        duration: format_levels(analysis.levels.loc[duration])
        for duration in analysis.levels.index.unique("duration")
    }
    headings = {
        "level": f"Level ({settings.units})" if settings.units else "Level",
        "interval": f"{settings.confidence} interval",
    }
    tables = []
    for column, heading in headings.items():
        table = pd.DataFrame({duration: text[column] for duration, text in by_duration.items()}).T
        table = table.rename(columns=lambda period: f"{period:g} years")
        tables.append(table.rename_axis(index=heading, columns=None))
    return tables


def idf_report(analysis: IDFAnalysis) -> Report:
    """Assemble the report."""
    fit = analysis.fit
    sections = [_answer_section(analysis), _comparison_section(analysis), _model_section(analysis)]
    if analysis.notes:
        sections.append(Section("The data", [Listing(analysis.notes)]))
    sections.append(_reproduction_section(analysis))
    default_title = f"Intensity-duration-frequency curves: {analysis.source.name}"
    return Report(
        title=analysis.settings.title or default_title,
        subtitle=f"{len(fit.maxima)} years, and {len(fit.durations)} durations from "
        f"{fit.durations[0]} to {fit.durations[-1]}",
        sections=sections,
    )


def as_dict(analysis: IDFAnalysis) -> dict[str, Any]:
    """Return the results as plain values that strict JSON can hold."""
    fit = analysis.fit
    settings = analysis.settings
    separate_levels = fit.separate_levels(settings.periods, alpha=settings.alpha)
    data = {
        "source": analysis.source.name,
        "units": settings.units,
        "years": len(fit.maxima),
        "file_sha256": analysis.source.sha256,
        "notes": analysis.notes,
    }
    return json_safe(
        {
            "format_version": FORMAT_VERSION,
            "evworkbench": version("evworkbench"),
            "return_levels": table_rows(analysis.levels),
            "separate_levels": table_rows(separate_levels),
            "alpha": settings.alpha,
            "parameters": fit.summary_frame(settings.alpha).to_dict("index"),
            "reference_duration": fit.reference_duration,
            "durations": table_rows(fit.compare_durations()),
            **warning_entries(analysis.warnings),
            "data": data,
            "command": _command(analysis),
        }
    )


def _answer_section(analysis: IDFAnalysis) -> Section:
    """Tabulate and plot the levels. Any warnings stand directly under the headline."""
    statement, explanation = headline(analysis)
    parts: list[Part] = [statement]
    if analysis.warnings:
        parts.append(Listing(analysis.warnings, warn=True))
    caption = (
        "The fitted curves, with pointwise confidence bands. The points and bars are the level and "
        "its interval from a GEV fitted to each duration alone."
    )
    figure = Figure(partial(_draw_curves, analysis), caption, wide=True, height=4.6)
    levels, intervals = level_tables(analysis)
    parts += [explanation, Table(levels), Table(intervals), figure]
    return Section("The answer", parts)


def _draw_curves(analysis: IDFAnalysis, ax: Any) -> None:
    """Draw the curves of every return period, or of the first, middle and last of many."""
    settings = analysis.settings
    periods = settings.periods
    if len(periods) > _MAX_PLOTTED_PERIODS:
        periods = (periods[0], periods[(len(periods) - 1) // 2], periods[-1])
    analysis.fit.plot_idf(periods, alpha=settings.alpha, ax=ax)
    if settings.units:
        ax.set_ylabel(plain(capitalised(f"{analysis.fit.model.record.name} ({settings.units})")))


def _comparison_section(analysis: IDFAnalysis) -> Section:
    """Compare the rarest level of each fitted duration with that of its own fit."""
    fit = analysis.fit
    alpha = analysis.settings.alpha
    period = analysis.settings.periods[-1]
    from_curves = fit.return_levels(period, alpha=alpha)
    separate = fit.separate_levels(period, alpha=alpha)
    comparison = fit.compare_durations()

    rows = {}
    for duration in fit.durations:
        rows[duration] = {
            "Years": str(comparison.loc[duration, "years"]),
            "From the curves": _with_intervals(from_curves.loc[duration]).item(),
            "From its own fit": _with_intervals(separate.loc[duration]).item(),
            "p-value": _format_pvalue(comparison.loc[duration, "pvalue"]),
        }
    explanation = (
        f"The table compares the {period:g}-year level of the curves with that of a GEV fitted to "
        "each duration alone. A small p-value is evidence that the duration needs a location or a "
        f"scale of its own. With {len(rows)} durations, one below "
        f"{LACK_OF_FIT_ALPHA / len(rows):.2g} gives a warning."
    )
    table = pd.DataFrame(rows).T.rename_axis("Duration")
    return Section("Each duration's own fit", [explanation, Table(table)])


def _model_section(analysis: IDFAnalysis) -> Section:
    """Describe the model, and tabulate its parameters."""
    fit = analysis.fit
    description = (
        "The annual maximum of the mean rate over d hours has a generalised extreme value (GEV) "
        "distribution. Its shape is the same for all durations, and its location and scale are "
        "proportional to (d + offset) to the power -eta (Koutsoyiannis et al. 1998). The "
        "likelihood is adjusted for the dependence between the maxima of a year (Chandler and Bate "
        f"2007). In the table, loc and scale are those for {fit.reference_duration}."
    )
    for name, value in fit.model.likelihood.form.fixed.items():
        description += f" The {name} is fixed at {value:g}."
    estimates = fit.summary_frame(analysis.settings.alpha).rename(columns={"estimate": "level"})
    table = pd.concat([format_levels(estimates.loc[[name]]) for name in estimates.index])
    table.columns = ["Estimate", f"{analysis.settings.confidence} confidence interval"]
    return Section("The model", [description, Table(table.rename_axis("Parameter"))])


def _reproduction_section(analysis: IDFAnalysis) -> Section:
    """Give the command, the version of the software and the checksum of the data."""
    facts = {"evworkbench": version("evworkbench")}
    if analysis.source.sha256:
        facts["SHA-256 of the data file"] = analysis.source.sha256
    return Section("Reproducing this report", [Code(_command(analysis)), Table.of_facts(facts)])


def _command(analysis: IDFAnalysis) -> str:
    """Build the shell command that reproduces the analysis in the folder of its data."""
    keys = analysis.source.keys | analysis.options
    keys.pop("stretches", None)  # this is how a table is read, and the command sets it itself
    for name in keys.keys() & _FLAGS_WITH_COMMAS:
        keys[name] = ",".join(str(item) for item in keys[name])
    return command_line("idf", keys)


def _with_intervals(levels: pd.DataFrame) -> pd.Series:
    """Format each level with its interval in brackets."""
    text = format_levels(levels)
    return text["level"] + " (" + text["interval"] + ")"


def _format_pvalue(pvalue: float) -> str:
    return "<0.0001" if pvalue < 0.0001 else f"{pvalue:.4f}"
