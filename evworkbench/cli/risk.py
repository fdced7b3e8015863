"""The subcommand ``risk``, which forecasts and backtests the value at risk of one series."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evworkbench.analysis.settings import Key
from evworkbench.cli.flags import AsJson, Flags, Output, Sources, with_flags
from evworkbench.cli.output import (
    check_destination,
    json_text,
    paragraphs_text,
    print_diagnostics,
    spinner,
    suffix_of,
    table_text,
    write_result,
)
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.model_file.keys import READER_KEYS

if TYPE_CHECKING:
    from evworkbench.model_file.loading import Loaded
    from evworkbench.record import Record
    from evworkbench.report.risk import RiskAnalysis

_DEFAULT_PROBABILITIES = [0.01, 0.025]
# The names that providers give to closing prices, in order of preference.
_CLOSING_PRICE_COLUMNS = ("Adj Close", "Adjusted Close", "Close", "Close/Last", "Price", "Last")
_TAIL = Key(
    "transform",
    (str,),
    "The tail that holds the losses: lower for returns (the default), or upper for losses or a "
    "short position.",
)


@with_flags(["column", "transform", "factor", "units", "title", *READER_KEYS], tail=_TAIL)
def risk(
    source: Sources,
    probability: Annotated[
        list[float] | None,
        typer.Option(
            help="The probability of a loss beyond the value at risk. Repeat it for more; the "
            "first is backtested (default: 0.01 and 0.025)."
        ),
    ] = None,
    volatility: Annotated[str, typer.Option(help="The volatility model: garch or gjr.")] = "garch",
    quantile: Annotated[
        float, typer.Option(help="The quantile of the residuals above which a GPD is fitted.")
    ] = 0.9,
    backtest: Annotated[bool, typer.Option(help="Test rolling forecasts on past data.")] = True,
    window: Annotated[
        int | None,
        typer.Option(
            help="The number of values in each fit of the backtest (default: up to 1000)."
        ),
    ] = None,
    refit: Annotated[
        int, typer.Option(help="The number of values between the fits of the backtest.")
    ] = 20,
    output: Output = None,
    as_json: AsJson = False,
    *,
    flags: Flags,
) -> None:
    """Forecast and backtest the value at risk and expected shortfall.

    Prices are turned into log losses. If the output file ends in .html, it is a report.

    \b
    Examples:
      evworkbench risk sp500
      evworkbench risk prices.csv --column Close --volatility gjr -o risk.html
      evworkbench risk losses.csv --tail upper --units EUR --probability 0.025 --json
    """
    from evworkbench.report.page import render
    from evworkbench.report.risk import RiskAnalysis, as_dict, risk_report
    from evworkbench.risk.model import MIN_BACKTEST_DAYS, MIN_VALUES, ConditionalRisk

    with spinner("Reading"):
        loaded = _load_changes(source, flags)
        losses = _as_losses(loaded, flags)
    inputs = loaded.source.paths
    check_destination(output, (".html", ".json", ".txt"), inputs)

    model_options: dict[str, Any] = {"volatility": volatility, "quantile": quantile}
    with spinner("Fitting"):
        fit = ConditionalRisk(losses, **model_options).fit()
    forecast = fit.forecast(probability or _DEFAULT_PROBABILITIES)

    backtest_result = None
    backtest_warnings: tuple[Diagnostic, ...] = ()
    if backtest and losses.n >= MIN_VALUES + MIN_BACKTEST_DAYS:
        backtest_result = fit.backtest(forecast.index[0], window=window, refit=refit)
        backtest_warnings = backtest_result.warnings
    elif backtest:
        text = "The series is too short for a backtest, so the forecast is untested."
        backtest_warnings = (Diagnostic("backtest_skipped", text),)

    analysis = RiskAnalysis(
        fit=fit,
        forecast=forecast,
        backtest=backtest_result,
        source=loaded.source,
        options=model_options | _data_options(loaded, flags),
        notes=(*loaded.source.notes, *losses.notes),
        warnings=(*loaded.source.warnings, *fit.warnings, *backtest_warnings),
    )
    print_diagnostics(notes=analysis.notes, warnings=analysis.warnings)

    if as_json or suffix_of(output) == ".json":
        text = json_text(as_dict(analysis))
    else:
        text = _risk_text(analysis)
    if suffix_of(output) == ".html":
        with spinner("Writing the report"):
            page = render(risk_report(analysis))
        write_result(page, output, inputs)
        write_result(text)
    else:
        write_result(text, output, inputs)


def _load_changes(sources: list[str], flags: Flags) -> "Loaded":
    """Load the series. If it consists of prices, load it again as log returns or log losses."""
    from evworkbench.model_file.loading import load
    from evworkbench.risk.model import looks_like_prices

    try:
        loaded = load(sources, flags)
    except InputError:
        # The reader refuses to choose among several columns, which most files of prices have.
        column = _closing_price_column(sources, flags)
        if column is None:
            raise
        flags = flags | {"column": column}
        loaded = load(sources, flags)

    keys = loaded.source.keys
    if "file" in keys and "transform" not in keys and looks_like_prices(loaded.record.values):
        # --tail refers to the returns, so that "upper" describes a short position.
        transform = "returns" if "tail" in flags else "losses"
        return load(sources, flags | {"transform": transform})
    return loaded


def _closing_price_column(sources: list[str], flags: Flags) -> str | None:
    """Return the column of closing prices, if the data file has one and the user named none."""
    from evworkbench.io.reader import read
    from evworkbench.model_file.loading import is_model_file, reader_options

    if "column" in flags or is_model_file(sources[0]):
        return None
    for column in _CLOSING_PRICE_COLUMNS:
        try:
            read(sources, column, **reader_options(flags))
        except InputError:
            continue
        return column
    return None


def _tail_was_given(loaded: "Loaded", flags: Flags) -> bool:
    """Return whether a flag or the model file says which tail holds the losses."""
    return "tail" in flags or loaded.settings.tail == "lower"


def _as_losses(loaded: "Loaded", flags: Flags) -> "Record":
    """Return a record in which losses are positive, and whose results are reported that way."""
    from evworkbench.record.transform import Transform

    units = loaded.settings.units
    name = f"Loss ({units})" if units else "Loss"
    # A record stores its chosen tail as the upper one, so only its transform needs to be dropped.
    record = replace(loaded.record, transform=Transform(), name=name)

    keys = loaded.source.keys
    negated_by_transform = keys.get("transform") == "losses"
    negated_by_factor = keys.get("factor", 1) < 0
    negated_once = negated_by_transform != negated_by_factor
    if _tail_was_given(loaded, flags) or negated_once:  # the losses are positive already
        return record

    remedy = "If they are losses already, pass --tail upper."
    if record.values.min() >= 0:
        raise InputError(f"The values are neither prices nor returns: none is negative. {remedy}")
    text = f"The values were taken as returns, so a loss is a negative value. {remedy}"
    notes = (note("taken_as_returns", text), *record.notes)
    return replace(record, values=-record.values, notes=notes)


def _data_options(loaded: "Loaded", flags: Flags) -> dict[str, str]:
    """Return those of the units, the title and the tail that were given."""
    options = {"units": loaded.settings.units, "title": flags.get("title")}
    if _tail_was_given(loaded, flags):
        options["tail"] = loaded.settings.tail
    return {name: value for name, value in options.items() if value}


def _risk_text(analysis: "RiskAnalysis") -> str:
    """Format the forecast and the backtest for a terminal."""
    from evworkbench.report import risk as risk_report

    blocks = [
        paragraphs_text(*risk_report.headline(analysis), *analysis.rejection),
        table_text(risk_report.forecast_table(analysis).reset_index()),
        paragraphs_text(risk_report.clustering(analysis)),
    ]
    if analysis.backtest:
        blocks.append(paragraphs_text(risk_report.backtest_outcome(analysis, analysis.backtest)))
        blocks.append(table_text(risk_report.backtest_table(analysis.backtest).reset_index()))
    return "\n".join(blocks)
