"""The market risk of one series: as sentences, as JSON and as a report."""

import math
import shlex
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import pandas as pd

from evworkbench.analysis.serialization import FORMAT_VERSION, json_safe, table_rows
from evworkbench.analysis.source import Source, checksum
from evworkbench.io.options import as_list
from evworkbench.plots.fit import PANELS
from evworkbench.report.parts import Code, Figure, Listing, Part, Report, Section, Table
from evworkbench.return_levels.panels import residual_panels
from evworkbench.risk.backtest import COLUMN_LABELS, TABLE_EXPLANATION, Backtest
from evworkbench.risk.forecasts import METHOD_LABELS
from evworkbench.risk.model import RiskResults

_STEPS = (("day", 200, 370), ("week", 50, 54), ("month", 11, 13))  # by values a year
_TESTS = {
    "kupiec": "the number of violations",
    "christoffersen": "violations on successive days",
    "shortfall": "the size of the violations",
    "clustering": "clustering",
}


@dataclass(frozen=True, eq=False)
class RiskFindings:
    """A fit to losses, with its forecast and any backtest.

    Attributes
    ----------
    options : the flags that give these findings again, beside the source's keys.
    """

    fit: RiskResults
    forecast: pd.DataFrame
    backtest: Backtest | None
    source: Source
    options: dict[str, Any]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def last(self) -> str:
        """The time of the last value, or without dates its number."""
        record = self.fit.model.record
        return record.label(record.n - 1)


def headline(found: RiskFindings) -> str:
    probability, (level, shortfall) = found.forecast.index[0], found.forecast.iloc[0]
    units, keys = found.options.get("units"), found.source.keys
    logs = "transform" in keys or keys.get("dataset") in ("sp500", "dax")
    of_prices = logs and "factor" not in keys and found.options.get("tail") != "upper"
    line = found.fit.model.record.timeline
    per_year = line.per_year if line else 0
    step = next((name for name, low, high in _STEPS if low < per_year < high), "period")

    def text(loss: float) -> str:
        if math.isinf(loss):
            return "infinite"
        fall = f" (a fall of {-math.expm1(-loss):.2%})" if of_prices else ""
        return f"{_number(loss)}{f' {units}' if units else ''}{fall}"

    return (
        f"For the {step} after {found.last}, the {100 * probability:g}% value at risk is "
        f"{text(level)}: a worse loss has a chance of 1 in {1 / probability:.4g}. The expected "
        f"shortfall, which is the mean of such losses, is {text(shortfall)}."
    )


def clustering(found: RiskFindings) -> str:
    before, after = (
        f"{row.theta:.2f} ({row.lower:.2f} to {row.upper:.2f})"
        for row in found.fit.theta.itertuples()
    )
    return (
        f"The extremal index theta is {before} for the losses, and {after} after filtering by "
        "their volatility. Near 1 afterwards means that the filter caught the clustering."
    )


def verdict(backtest: Backtest) -> str:
    row = backtest.table.loc["conditional"]
    failed = [what for test, what in _TESTS.items() if row[test] < 0.05]
    outcome = (
        f"reject the model for {' and '.join(failed)}" if failed else "do not reject the model"
    )
    return (
        f"In {row['days']:,.0f} forecasts, each from the {backtest.window:,} values before it, "
        f"the {100 * backtest.probability:g}% value at risk was violated {row['violations']:.0f} "
        f"times, where {row['expected']:.1f} were expected. At the 5% level the tests {outcome}."
    )


def forecast_cells(found: RiskFindings) -> pd.DataFrame:
    cells = found.forecast.map(_number).rename(index=lambda p: f"{100 * p:g}%")
    return cells.set_axis(["Value at risk", "Shortfall"], axis=1).rename_axis("Probability")


def backtest_cells(backtest: Backtest) -> pd.DataFrame:
    def text(name: str, value: float) -> str:
        if name in ("violations", "score") or math.isnan(value):
            return _number(value)
        if name in ("ratio", "theta"):
            return f"{value:.2f}"
        return "<0.001" if value < 0.001 else f"{value:.3f}"

    rows = {
        heading: [text(name, value) for value in backtest.table[name]]
        for name, heading in COLUMN_LABELS.items()
    }
    return pd.DataFrame(rows, backtest.table.index.map(METHOD_LABELS)).T.rename_axis("")


def as_dict(found: RiskFindings) -> dict[str, Any]:
    fit, record, backtest = found.fit, found.fit.model.record, found.backtest
    return json_safe(
        {
            "format_version": FORMAT_VERSION,
            "evworkbench": version("evworkbench"),
            "forecast": table_rows(found.forecast),
            "after": found.last,
            "mean": fit.mean,
            "volatility": fit.volatility,
            "converged": fit.converged,
            "filtering": fit.theta.to_dict("index"),
            "backtest": backtest
            and {
                "probability": backtest.probability,
                "window": backtest.window,
                "refit": backtest.refit,
                "methods": table_rows(backtest.table),
            },
            "warnings": found.warnings,
            "data": {
                "source": found.source.name,
                "units": found.options.get("units"),
                "values": record.n,
                "file_sha256": found.source.sha256,
                "values_sha256": checksum(record),
                "notes": found.notes,
            },
            "command": _command(found),
        }
    )


def content(found: RiskFindings) -> Report:
    fit, record, backtest = found.fit, found.fit.model.record, found.backtest
    answer: list[Part] = [headline(found), Table(forecast_cells(found)), clustering(found)]
    sections = [Section("The answer", answer)]
    if found.warnings:
        sections.append(Section("Warnings", [Listing(found.warnings, warn=True)]))
    if backtest:
        caption = "The losses, and each method's forecast of their value at risk."
        figure = Figure(backtest.plot, caption, wide=True, height=4.2)
        parts: list[Part] = [
            verdict(backtest),
            figure,
            Table(backtest_cells(backtest)),
            TABLE_EXPLANATION,
        ]
        sections.append(Section("Backtest", parts))
    facts = {"evworkbench": version("evworkbench"), "arch": version("arch")}
    facts["SHA-256 of the losses"] = checksum(record)
    sections += [
        Section("The model", _model(fit)),
        Section("The data", [Listing(found.notes)]),
        Section("Reproducing this report", [Code(_command(found)), Table.of_facts(facts)]),
    ]
    title = found.options.get("title", f"Market risk: {found.source.name}")
    return Report(title, f"{record.n:,} losses, up to {found.last}", sections)


def _model(fit: RiskResults) -> list[Part]:
    method = (
        f"A loss is its mean plus its volatility times a residual (McNeil and Frey 2000). The "
        f"filter is {fit.model.filter.name}. The largest {fit.gpd.nobs:,} residuals are fitted as "
        f"a GPD, whose shape is {fit.gpd.params[1]:.2f} with a standard error of "
        f"{fit.gpd.bse[1]:.2f}. The next volatility is {_number(fit.volatility)}."
    )
    panels = residual_panels(fit.gpd.tail_fit, 0.05, "residual")
    captions = {
        "quantile": "The largest residuals against the GPD's, with a pointwise band.",
        "density": "Their histogram, and the fitted density.",
    }
    figures = [
        Figure(partial(PANELS[name][1], **panels[name]), captions[name]) for name in captions
    ]
    return [method, *figures]


def _command(found: RiskFindings) -> str:
    keys = found.source.keys | found.options
    names = as_list(keys.get("file") or keys["dataset"])
    words = ["evworkbench", "risk", *(f"./{name}" if name[0] == "-" else name for name in names)]
    for key in sorted(keys.keys() - {"file", "dataset", "sha256"}):
        flag, value = key.replace("_", "-"), keys[key]
        if isinstance(value, bool):
            words.append(f"--{'' if value else 'no-'}{flag}")
        elif isinstance(value, dict):
            words += [f"--{flag}={column}={kept}" for column, kept in value.items()]
        else:
            words += [f"--{flag}={each}" for each in as_list(value)]
    return shlex.join(words)


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
