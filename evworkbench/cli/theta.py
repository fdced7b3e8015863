"""The subcommand ``theta``, which estimates the extremal index of one series."""

from typing import Annotated

import typer

from evworkbench.cli.flags import AsCsv, AsJson, Flags, Output, Sources, with_flags
from evworkbench.cli.output import (
    TABLE_SUFFIXES,
    check_destination,
    json_text,
    paragraphs_text,
    print_diagnostics,
    spinner,
    table_format,
    table_text,
    write_result,
)
from evworkbench.model_file.keys import READER_KEYS, SERIES_KEYS, TRANSFORM_KEYS

_SETTINGS = ("duration", "statistic", "per_year", "tail", "alpha")
# These flags go to the estimator. In a model file, the keys of these names tune the return levels.
_TUNING = ("block_size", "blocks", "threshold", "quantile", "k")


@with_flags([*SERIES_KEYS, *TRANSFORM_KEYS, *_SETTINGS, *_TUNING, *READER_KEYS])
def theta(
    source: Sources,
    method: Annotated[
        str,
        typer.Option(
            help="The estimator, with any further tuning as NAME:OPTION=VALUE, or 'all' to compare "
            "the estimators. An unknown name prints the list of names."
        ),
    ] = "auto",
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    *,
    flags: Flags,
) -> None:
    """Estimate the extremal index.

    \b
    Examples:
      evworkbench theta newlyn
      evworkbench theta newlyn --method kgaps --threshold 0.3 --k 2
      evworkbench theta sp500 --method northrop:bias=none --block-size 225 --json
      evworkbench theta dax --method all --csv
    """
    from evworkbench.analysis.duration import apply_duration, require_varying_statistic
    from evworkbench.analysis.theta_table import theta_table
    from evworkbench.io.output import csv_text
    from evworkbench.model_file.loading import load

    output_format = table_format(output, as_json=as_json, as_csv=as_csv)
    tuning = {name: flags.pop(name) for name in _TUNING if name in flags}
    with spinner("Reading"):
        loaded = load(source, flags)
    check_destination(output, TABLE_SUFFIXES, inputs=loaded.source.paths)

    settings = loaded.settings
    record = apply_duration([loaded.record], settings)[0]
    require_varying_statistic(record, settings)
    with spinner("Estimating"):
        table, result = theta_table(record, method, tuning, settings.alpha, loaded.source.warnings)

    if output_format == "json":
        text = json_text(result)
    elif output_format == "csv":
        text = csv_text(table)
    else:
        title = f"Extremal index of {record.name}, with {settings.confidence} confidence intervals"
        if "auto" in table.index:
            title += " (conservative for auto)"
        text = paragraphs_text(title) + "\n" + table_text(table.reset_index())
    write_result(text, output, loaded.source.paths)
    print_diagnostics(notes=[*loaded.source.notes, *record.notes], warnings=result["warnings"])
