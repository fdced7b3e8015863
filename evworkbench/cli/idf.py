"""The subcommand ``idf``, which fits intensity-duration-frequency curves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evworkbench.analysis.settings import Key, Settings
from evworkbench.cli.flags import AsCsv, AsJson, Flags, Output, with_flags
from evworkbench.cli.output import (
    TABLE_SUFFIXES,
    check_destination,
    json_text,
    paragraphs_text,
    print_diagnostics,
    spinner,
    suffix_of,
    table_format,
    table_text,
    write_result,
)
from evworkbench.errors import InputError
from evworkbench.messages import note
from evworkbench.model_file.keys import READER_KEYS

if TYPE_CHECKING:
    from evworkbench.model_file.loading import LoadedData
    from evworkbench.report.idf import IDFAnalysis

_MODEL_OPTIONS = ("durations", "offset", "shape", "year_start", "min_coverage")
_SETTINGS = ("shape", "year_start", "min_coverage", "periods", "alpha", "units", "title")
_OWN_KEYS = {
    "durations": Key(
        "analysis",
        (list,),
        "The durations to fit, such as 1h,6h,24h. For a table, the default is all its columns.",
    ),
    "at": Key(
        "report", (list,), "The durations to tabulate, within their range (default: those fitted)."
    ),
    "offset": Key("analysis", (bool,), "Estimate the offset (the default), or fit power laws."),
}


@with_flags(["column", "months", "factor", *_SETTINGS, *READER_KEYS], **_OWN_KEYS)
def idf(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE",
            help="The files of a series of rates, a table of annual maxima with columns named such "
            "as 30min and 6h, or the bundled data set rain.",
        ),
    ],
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    *,
    flags: Flags,
) -> None:
    """Fit intensity-duration-frequency curves.

    If the output file ends in .html, it is a report.

    \b
    Examples:
      evworkbench idf hourly.csv --durations 1h,3h,6h,24h --units mm/h -o idf.html
      evworkbench idf maxima.csv --at 45min,4h --periods 10,100 --json
      evworkbench idf rain --durations 1D,2D,4D,8D
    """
    from evworkbench.idf.model import DurationGEV
    from evworkbench.report.idf import IDFAnalysis, idf_report
    from evworkbench.report.page import render

    output_format = table_format(output, as_json=as_json, as_csv=as_csv)
    options = {name: flags[name] for name in (*_SETTINGS, *_OWN_KEYS) if name in flags}
    data_flags = {name: value for name, value in flags.items() if name not in options}
    with spinner("Reading"):
        loaded = _load(source, data_flags)
    inputs = loaded.source.paths
    check_destination(output, (".html", *TABLE_SUFFIXES), inputs)
    given_settings = {name: options[name] for name in _SETTINGS if name in options}
    settings = Settings.of(loaded.options | given_settings)

    model_options: dict[str, Any] = {name: flags[name] for name in _MODEL_OPTIONS if name in flags}
    with spinner("Fitting"):
        fit = DurationGEV(loaded.data, **model_options).fit()
        levels = fit.return_levels(settings.periods, options.get("at"), alpha=settings.alpha)
    analysis = IDFAnalysis(fit, levels, loaded.source, settings, options)
    print_diagnostics(notes=analysis.notes, warnings=analysis.warnings)

    text = _formatted(analysis, output_format)
    if suffix_of(output) == ".html":
        with spinner("Writing the report"):
            page = render(idf_report(analysis))
        write_result(page, output, inputs)
        write_result(text)
    else:
        write_result(text, output, inputs)


def _load(sources: list[str], flags: Flags) -> "LoadedData":
    """Load one series or, if the file has several columns named by durations, those columns."""
    from evworkbench.idf.maxima import is_duration
    from evworkbench.io.paths import expand_paths
    from evworkbench.model_file.loading import LoadedData, is_model_file, load_data

    if any(is_model_file(name) for name in sources):
        raise InputError("A model file describes an analysis of one duration. Give the data file.")
    try:
        return load_data(sources, flags)
    except InputError as error:
        if "column" in flags or not expand_paths(sources)[0].is_file():
            raise
        series_error = error

    # The reader refuses to choose among several columns, which a table of maxima has.
    # The key "stretches" makes it return all of them.
    data, options, source = load_data(sources, flags | {"stretches": True})
    others = [label for label in data.columns if not is_duration(label)]
    if len(others) == len(data.columns):
        raise InputError(
            f"{series_error} In a table of annual maxima, name the columns by their durations, "
            "such as 30min and 6h."
        )
    if others:
        text = f"These columns are not named by durations, and were left out: {others}."
        source = replace(source, notes=(*source.notes, note("idf_columns_ignored", text)))
    return LoadedData(data.drop(columns=others), options, source)


def _formatted(analysis: "IDFAnalysis", output_format: str) -> str:
    """Format the return levels as JSON, as CSV, or for a terminal."""
    from evworkbench.io.output import csv_text
    from evworkbench.report.idf import as_dict, headline, level_tables

    if output_format == "json":
        return json_text(as_dict(analysis))
    if output_format == "csv":
        return csv_text(analysis.levels.reset_index(), index=False)
    tables = [table_text(table.reset_index()) for table in level_tables(analysis)]
    return "\n".join([paragraphs_text(*headline(analysis)), *tables])
