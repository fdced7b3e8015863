"""risk: from a file of prices to tomorrow's value at risk, and its backtest."""

from contextlib import suppress
from dataclasses import replace
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evworkbench.analysis.settings import Key
from evworkbench.cli.commands import Output, Source
from evworkbench.cli.flags import AsJson, Given, with_flags
from evworkbench.cli.output import deliver, json_text, refuse_ending, table_text, tell, working
from evworkbench.errors import InputError
from evworkbench.model_file.keys import READER_KEYS

if TYPE_CHECKING:
    from evworkbench.analysis.source import Source as Origin
    from evworkbench.record import Record
    from evworkbench.report.risk import RiskFindings

_CLOSES = ("Adj Close", "Adjusted Close", "Close", "Close/Last", "Price", "Last")
_TAIL = "Which end is the loss: lower for returns (the default), upper for losses or a short."


@with_flags(
    ("column", "transform", "factor", "units", "title", *READER_KEYS),
    tail=Key("transform", (str,), _TAIL),
)
def risk(
    source: Source,
    probability: Annotated[
        list[float] | None,
        typer.Option(help="The chance of a worse loss; repeat for more. The first is backtested."),
    ] = None,
    volatility: Annotated[str, typer.Option(help="garch or gjr.")] = "garch",
    quantile: Annotated[float, typer.Option(help="The GPD's threshold for the residuals.")] = 0.9,
    backtest: Annotated[bool, typer.Option(help="Test rolling forecasts.")] = True,
    window: Annotated[
        int | None,
        typer.Option(help="Values in each fit of the backtest (default: up to 1000)."),
    ] = None,
    refit: Annotated[int, typer.Option(help="Values between its fits.")] = 20,
    output: Output = None,
    as_json: AsJson = False,
    *,
    flags: Given,
) -> None:
    """Give the next value at risk and shortfall, and backtest them.

    Prices become log losses. The probabilities are 0.01 and 0.025 by default. An output that ends
    in .html is a report.

    \b
    Examples:
      evworkbench risk sp500
      evworkbench risk prices.csv --column Close --volatility gjr -o risk.html
      evworkbench risk losses.csv --tail upper --units EUR --probability 0.025 --json
    """
    from evworkbench.io.output import check_output
    from evworkbench.report import page
    from evworkbench.report.risk import RiskFindings, as_dict, content
    from evworkbench.risk.model import MIN_BACKTEST_DAYS, MIN_VALUES, ConditionalRisk

    with working("Reading"):
        losses, origin, labels = _losses(source, flags)
    if output:
        check_output(output, inputs=origin.paths)
        refuse_ending(output, (".html", ".json", ".txt"))
    options: dict[str, Any] = {"volatility": volatility, "quantile": quantile}
    with working("Fitting"):
        fit = ConditionalRisk(losses, **options).fit()
    forecast, tested = fit.forecast(probability or [0.01, 0.025]), None
    doubts = [*origin.warnings, *fit.warnings]
    if backtest and losses.n < MIN_VALUES + MIN_BACKTEST_DAYS:
        doubts.append("The series is too short for a backtest, so the forecast is untested.")
    elif backtest:
        tested = fit.backtest(forecast.index[0], window=window, refit=refit)
        doubts += tested.warnings
    options |= {"window": tested.window, "refit": refit} if tested else {"backtest": False}
    options |= labels | {"probability": forecast.index.tolist()}
    notes = (*origin.notes, *losses.notes)
    found = RiskFindings(fit, forecast, tested, origin, options, notes, tuple(doubts))

    tell(found.notes, found.warnings)
    ending = output.suffix.lower() if output else ""
    text = json_text(as_dict(found)) if as_json or ending == ".json" else _text(found)
    if ending == ".html":
        with working("Writing the report"):
            report = page.render(content(found))
        deliver(report, output, origin.paths)
    deliver(text, None if ending == ".html" else output, origin.paths)


def _losses(source: list[str], flags: Given) -> tuple["Record", "Origin", dict[str, str]]:
    """The source as losses, where it came from, and the tail, units and title that were named."""
    from evworkbench.model_file.loading import load
    from evworkbench.risk.model import looks_like_prices

    try:
        record, settings, origin = load(source, flags)
    except InputError:
        flags = flags | {"column": column} if (column := _close(source, flags)) else flags
        record, settings, origin = load(source, flags)
    if (
        "file" in origin.keys
        and "transform" not in origin.keys
        and looks_like_prices(record.values)
    ):
        transform = "returns" if "tail" in flags else "losses"
        record, settings, origin = load(source, flags | {"transform": transform})
    labels = {"units": settings.units, "title": flags.get("title")}
    if "tail" in flags or settings.tail == "lower":
        labels["tail"] = settings.tail
    elif (origin.keys.get("transform") == "losses") == (origin.keys.get("factor", 1) < 0):
        mend = "If they are losses already, pass --tail upper."
        if record.values.min() >= 0:
            raise InputError(f"The values are neither prices nor, never falling, returns. {mend}")
        record = replace(record, values=-record.values)
        note = f"The values were taken as returns, so a loss is a negative one. {mend}"
        origin = replace(origin, notes=(*origin.notes, note))
    name = f"Loss ({settings.units})" if settings.units else "Loss"
    named = {key: label for key, label in labels.items() if label}
    return replace(record, transform=replace(record.transform, sign=1), name=name), origin, named


def _close(source: list[str], flags: Given) -> str | None:
    """The column of closing prices, if the file has one and the user named none."""
    from evworkbench.io.reader import read

    if "column" not in flags and not source[0].lower().endswith(".toml"):
        for name in _CLOSES:
            with suppress(InputError):
                read(source, name, **{key: flags[key] for key in READER_KEYS if key in flags})
                return name
    return None


def _text(found: "RiskFindings") -> str:
    from evworkbench.report import risk as words

    parts = [
        table_text(words.forecast_cells(found).reset_index(), fill(words.headline(found), 79)),
        fill(words.clustering(found), 79) + "\n",
    ]
    if found.backtest:
        cells = words.backtest_cells(found.backtest).reset_index()
        parts.append(table_text(cells, fill(words.verdict(found.backtest), 79)))
    return "\n".join(parts)
