"""The market risk of one series, as sentences, as tables, as a report and as JSON."""

import math
from collections.abc import Callable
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
from evworkbench.analysis.source import Source, checksum
from evworkbench.messages import Diagnostic
from evworkbench.plots.fit import PANELS
from evworkbench.record import Record
from evworkbench.report.command_line import command_line
from evworkbench.report.parts import Code, Figure, Listing, Part, Report, Section, Table
from evworkbench.return_levels.panels import residual_panels
from evworkbench.risk.backtest import (
    COLUMN_LABELS,
    SIGNIFICANCE_LEVEL,
    TABLE_EXPLANATION,
    TEST_SUBJECTS,
    Backtest,
    describe_tests,
    significant_tests,
)
from evworkbench.risk.forecasts import METHOD_LABELS
from evworkbench.risk.model import RiskResults

# The range of the number of values in a year for which a time step has each name.
_TIME_STEPS = {"day": (200, 370), "week": (50, 54), "month": (11, 13)}
_LOG_RETURN_DATASETS = ("sp500", "dax")
_PANEL_CAPTIONS = {
    "quantile": "The largest residuals against the quantiles of the GPD, with a pointwise band.",
    "density": "The histogram of the largest residuals, and the fitted density.",
}


@dataclass(frozen=True, eq=False)
class RiskAnalysis:
    """Everything that the ``risk`` subcommand computed.

    Attributes
    ----------
    fit : RiskResults
        The fit, to a series in which losses are positive.
    forecast : DataFrame
        The next value at risk and shortfall. The first row is the headline.
    backtest : Backtest or None
        The backtest, if there was one.
    source : Source
        Where the data came from.
    options : dict
        The flags that were given for the model, the tail, the units and the title.
    notes, warnings : tuple of Diagnostic
        Those of the data, the fit and the backtest.
    """

    fit: RiskResults
    forecast: pd.DataFrame
    backtest: Backtest | None
    source: Source
    options: dict[str, Any]
    notes: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...]

    @property
    def record(self) -> Record:
        """The series of losses."""
        return self.fit.model.record

    @property
    def last_time(self) -> str:
        """The time of the last value, or its number if there are no dates."""
        return self.record.label(self.record.n - 1)

    @property
    def rejection(self) -> list[Diagnostic]:
        """The warning that the backtest rejects the model, in a list that is otherwise empty."""
        if self.backtest is None:
            return []
        return [
            warning for warning in self.backtest.warnings if warning.code == "backtest_rejected"
        ]


def headline(analysis: RiskAnalysis) -> list[str]:
    """State the first value at risk, and then its expected shortfall."""
    probability = analysis.forecast.index[0]
    forecast = analysis.forecast.iloc[0]
    value_at_risk = _format_loss(forecast["value_at_risk"], analysis)
    shortfall = _format_loss(forecast["shortfall"], analysis)
    return [
        f"For the {_time_step(analysis.record)} after {analysis.last_time}, the "
        f"{100 * probability:g}% value at risk is {value_at_risk}.",
        f"A larger loss has a probability of 1 in {1 / probability:.4g}. The expected shortfall, "
        f"which is the mean of such losses, is {shortfall}.",
    ]


def clustering(analysis: RiskAnalysis) -> str:
    """State the extremal index before and after the volatility model is filtered out."""
    theta = {
        stage: f"{row['theta']:.2f} ({row['lower']:.2f} to {row['upper']:.2f})"
        for stage, row in analysis.fit.theta.iterrows()
    }
    return (
        f"The extremal index theta is {theta['before']} for the losses, and {theta['after']} for "
        "the standardised residuals. These intervals are conservative. A value near 1 for the "
        "residuals means that the volatility model accounts for the clustering."
    )


def backtest_outcome(analysis: RiskAnalysis, backtest: Backtest) -> str:
    """State the number of violations, and what the tests conclude."""
    row = backtest.table.loc["conditional"]  # the fitted model; the other rows are for comparison
    counts = (
        f"In {row['days']:,.0f} forecasts, each from the {backtest.window:,} values before it, "
        f"the {100 * backtest.probability:g}% value at risk was exceeded {row['violations']:.0f} "
        f"times, where {row['expected']:.1f} were expected."
    )
    level = f"{SIGNIFICANCE_LEVEL:.0%} level"
    significant = significant_tests(row, SIGNIFICANCE_LEVEL)
    if not significant:
        return f"{counts} No test rejects the model at the {level}."
    evidence = describe_tests(significant)
    text = f"{counts} At the {level}, there is evidence against the model in {evidence}."
    if not analysis.rejection:
        text += f" That is not enough to reject it, allowing for the {len(TEST_SUBJECTS)} tests."
    return text


def forecast_table(analysis: RiskAnalysis) -> pd.DataFrame:
    """Format the forecasts as text, with a row for each probability."""
    table = analysis.forecast.map(_format_number).rename(
        index=lambda probability: f"{100 * probability:g}%",
        columns={"value_at_risk": "Value at risk", "shortfall": "Expected shortfall"},
    )
    return table.rename_axis("Probability")


def backtest_table(backtest: Backtest) -> pd.DataFrame:
    """Format a backtest as text, with a row for each measure and a column for each method."""
    by_method = backtest.table.rename(index=METHOD_LABELS)
    rows = {
        label: by_method[column].map(partial(_format_backtest_value, column))
        for column, label in COLUMN_LABELS.items()
    }
    return pd.DataFrame(rows).T.rename_axis("")


def _answer_section(analysis: RiskAnalysis) -> Section:
    """State the forecasts. A rejection by the backtest stands directly under the headline."""
    parts: list[Part] = [*headline(analysis)]
    if analysis.rejection:
        parts.append(Listing(analysis.rejection, warn=True))
    parts += [Table(forecast_table(analysis)), clustering(analysis)]
    return Section("The answer", parts)


def _warnings_section(analysis: RiskAnalysis) -> Section | None:
    """List the warnings that the answer has not shown."""
    warnings = [warning for warning in analysis.warnings if warning not in analysis.rejection]
    if not warnings:
        return None
    return Section("Warnings", [Listing(warnings, warn=True)])


def _backtest_section(analysis: RiskAnalysis) -> Section | None:
    """Plot and tabulate the backtest, if there was one."""
    backtest = analysis.backtest
    if backtest is None:
        return None
    caption = "The losses, and each method's forecast of their value at risk."
    parts: list[Part] = [
        backtest_outcome(analysis, backtest),
        Figure(backtest.plot, caption, wide=True, height=4.2),
        Table(backtest_table(backtest)),
        TABLE_EXPLANATION,
    ]
    return Section("Backtest", parts)


def _model_section(analysis: RiskAnalysis) -> Section:
    """Describe the model, and show how well the GPD fits the residuals."""
    fit = analysis.fit
    shape = fit.gpd.summary_frame(method="wald").loc["shape"]
    parts: list[Part] = [
        "Each loss is modelled as its conditional mean plus its volatility times an independent "
        f"residual (McNeil and Frey 2000). The volatility model is {fit.model.filter.name}. A "
        f"generalised Pareto distribution (GPD) is fitted to the largest {fit.gpd.nobs:,} "
        f"residuals. Its shape is {shape['estimate']:.2f}, with a standard error of "
        f"{shape['se']:.2f}. The forecast volatility is {_format_number(fit.volatility)}."
    ]
    panels = residual_panels(fit.gpd.tail_fit, alpha=0.05, label="residual")
    for name, caption in _PANEL_CAPTIONS.items():
        _title, draw = PANELS[name]
        parts.append(Figure(partial(draw, **panels[name]), caption))
    return Section("The model", parts)


def _data_section(analysis: RiskAnalysis) -> Section:
    """List how the data were read and transformed."""
    return Section("The data", [Listing(analysis.notes)])


def _reproduction_section(analysis: RiskAnalysis) -> Section:
    """Give the command, the versions of the software and the checksum of the data."""
    facts = {
        "evworkbench": version("evworkbench"),
        "arch": version("arch"),
        "SHA-256 of the losses": checksum(analysis.record),
    }
    return Section("Reproducing this report", [Code(_command(analysis)), Table.of_facts(facts)])


SECTIONS: tuple[Callable[[RiskAnalysis], Section | None], ...] = (
    _answer_section,
    _warnings_section,
    _backtest_section,
    _model_section,
    _data_section,
    _reproduction_section,
)


def risk_report(analysis: RiskAnalysis) -> Report:
    """Assemble the sections that apply."""
    sections = [build_section(analysis) for build_section in SECTIONS]
    return Report(
        title=analysis.options.get("title", f"Market risk: {analysis.source.name}"),
        subtitle=f"{analysis.record.n:,} losses, up to {analysis.last_time}",
        sections=[section for section in sections if section is not None],
    )


def as_dict(analysis: RiskAnalysis) -> dict[str, Any]:
    """Return the results as plain values that strict JSON can hold."""
    backtest = None
    if analysis.backtest is not None:
        backtest = {
            "probability": analysis.backtest.probability,
            "window": analysis.backtest.window,
            "refit": analysis.backtest.refit,
            "methods": table_rows(analysis.backtest.table),
        }
    data = {
        "source": analysis.source.name,
        "units": analysis.options.get("units"),
        "values": analysis.record.n,
        "file_sha256": analysis.source.sha256,
        "values_sha256": checksum(analysis.record),
        "notes": analysis.notes,
    }
    fit = analysis.fit
    return json_safe(
        {
            "format_version": FORMAT_VERSION,
            "evworkbench": version("evworkbench"),
            "forecast": table_rows(analysis.forecast),
            "after": analysis.last_time,
            "mean": fit.mean,
            "volatility": fit.volatility,
            "converged": fit.converged,
            "filtering": fit.theta.to_dict("index"),
            "backtest": backtest,
            **warning_entries(analysis.warnings),
            "data": data,
            "command": _command(analysis),
        }
    )


def _command(analysis: RiskAnalysis) -> str:
    """Build the shell command that reproduces the analysis in the folder of its data."""
    keys = analysis.source.keys | analysis.options
    keys["probability"] = analysis.forecast.index.tolist()
    if analysis.backtest is None:
        keys["backtest"] = False
    else:
        keys["window"] = analysis.backtest.window
        keys["refit"] = analysis.backtest.refit
    return command_line("risk", keys)


def _time_step(record: Record) -> str:
    """Name the time between two values."""
    if record.timeline:
        for name, (fewest, most) in _TIME_STEPS.items():
            if fewest < record.timeline.per_year < most:
                return name
    return "period"


def _is_log_price_fall(analysis: RiskAnalysis) -> bool:
    """Return whether a loss is known to be ``-log(price / previous price)``, without a factor."""
    keys = analysis.source.keys
    from_prices = "transform" in keys or keys.get("dataset") in _LOG_RETURN_DATASETS
    return from_prices and "factor" not in keys and analysis.options.get("tail") != "upper"


def _format_loss(loss: float, analysis: RiskAnalysis) -> str:
    """Format a loss with its units, and as a percentage of the price if that is known."""
    if math.isinf(loss):
        return "infinite"
    text = _format_number(loss)
    if "units" in analysis.options:
        text += f" {analysis.options['units']}"
    if _is_log_price_fall(analysis):
        text += f" (a fall of {-math.expm1(-loss):.2%})"
    return text


def _format_backtest_value(column: str, value: float) -> str:
    """Format a count, a score, a ratio or a p-value from a column of the backtest's table."""
    if column in ("violations", "score") or math.isnan(value):
        return _format_number(value)
    if column in ("ratio", "theta"):
        return f"{value:.2f}"
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _format_number(value: float) -> str:
    """Format a number to four significant digits, but without an exponent if it is large."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
