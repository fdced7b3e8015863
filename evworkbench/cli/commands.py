"""report, levels, theta and study."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evworkbench.analysis.settings import OPTIONS, Settings
from evworkbench.cli.flags import AsJson, Given, with_flags
from evworkbench.cli.output import (
    TABLES,
    chosen_format,
    deliver,
    json_text,
    refuse_ending,
    say,
    table_text,
    tell,
    working,
)
from evworkbench.errors import InputError
from evworkbench.model_file.keys import READER_KEYS, SERIES_KEYS, TRANSFORM_KEYS

if TYPE_CHECKING:
    from evworkbench.analysis.result import AnalysisResult
    from evworkbench.analysis.source import Source as Origin
    from evworkbench.record import Record

Source = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE",
        help="A data file, or several of one series; a model file (.toml); or newlyn, sp500, dax, "
        "portpirie or rain.",
    ),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file to write.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Give the table as CSV.")]
_ANALYSIS = (*SERIES_KEYS, *TRANSFORM_KEYS, *OPTIONS, *READER_KEYS)
_TUNING = ("block_size", "blocks", "threshold", "quantile", "k")


@with_flags(_ANALYSIS)
def report(source: Source, output: Output = None, as_json: AsJson = False, *, flags: Given) -> None:
    """Analyse a series and write an HTML report.

    \b
    Examples:
      evworkbench report newlyn
      evworkbench report gauge.csv --column "Water Level" --units m -o gauge.html
      evworkbench report prices.csv --column Close --transform losses --factor 100 --units %
      evworkbench report models/newlyn.toml --bayes --json
    """
    from evworkbench.report.page import write
    from evworkbench.report.stored import as_dict

    target = output or _own_name(source[0])
    result = _analyse(source, flags, target, [".html"])
    with working("Writing the report"):
        write(result, target)
    deliver(json_text(as_dict(result)) if as_json else _answer(result), None)
    say(f"Wrote {target}")


@with_flags(_ANALYSIS)
def levels(
    source: Source,
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    *,
    flags: Given,
) -> None:
    """Give return levels with intervals.

    \b
    Examples:
      evworkbench levels rain --periods 10,100,1000
      evworkbench levels flow.csv --block-size year --year-start 10 --csv
      evworkbench levels tmin.csv --tail lower --months 11,12,1,2 --json
    """
    from evworkbench.io.output import csv_text
    from evworkbench.report.stored import as_dict

    form = chosen_format(as_json, as_csv, output)
    result = _analyse(source, flags, output)
    with working("Finding the intervals"):
        if form == "json":
            text = json_text(as_dict(result))
        else:
            text = csv_text(result.levels) if form == "csv" else _answer(result)
    deliver(text, output, result.source.paths)


@with_flags(
    [*SERIES_KEYS, *TRANSFORM_KEYS, "duration", "per_year", "tail", "alpha", *_TUNING, *READER_KEYS]
)
def theta(
    source: Source,
    method: Annotated[
        str,
        typer.Option(
            help="An estimator, with any other tuning as NAME:OPTION=VALUE; or all, to compare "
            "them. A wrong name gets the list."
        ),
    ] = "auto",
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    *,
    flags: Given,
) -> None:
    """Estimate the extremal index.

    \b
    Examples:
      evworkbench theta newlyn
      evworkbench theta newlyn --method kgaps --threshold 0.3 --k 2
      evworkbench theta sp500 --method northrop:bias=none --block-size 225 --json
      evworkbench theta dax --method all --csv
    """
    from evworkbench.analysis.duration import running_mean
    from evworkbench.analysis.theta_table import theta_table
    from evworkbench.io.output import csv_text

    form = chosen_format(as_json, as_csv, output)
    tuning = {name: flags.pop(name) for name in _TUNING if name in flags}
    record, settings, origin = _load(source, flags, output)
    record = running_mean(record, settings.duration or 1)
    with working("Estimating"):
        table, result = theta_table(record, method, tuning, settings.alpha, origin.warnings)
    if form == "json":
        text = json_text(result)
    else:
        title = f"Extremal index of {record.name}, with {settings.confidence} intervals"
        text = csv_text(table) if form == "csv" else table_text(table.reset_index(), title)
    deliver(text, output, origin.paths)
    tell([*origin.notes, *record.notes], result["warnings"])


def study(
    process: Annotated[
        list[str] | None,
        typer.Option(
            help="Such as 'ARMAX(0.5)', or berghaus_buecher or ferreira. Repeat for more."
        ),
    ] = None,
    estimator: Annotated[
        list[str] | None,
        typer.Option(help="Such as northrop:block_size=64,128. Repeat for more. Default: auto."),
    ] = None,
    n: Annotated[list[int] | None, typer.Option(help="The sample's length (default 8192).")] = None,
    runs: Annotated[int, typer.Option(help="Samples of each process.")] = 1000,
    intervals: Annotated[bool, typer.Option(help="Measure coverage and width.")] = True,
    alpha: Annotated[float, typer.Option(help="0.05 gives 95% intervals.")] = 0.05,
    seed: Annotated[int, typer.Option(help="Equal seeds give equal tables.")] = 0,
    workers: Annotated[int, typer.Option(help="Processes to use; -1 for all cores.")] = 1,
    client: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Compare estimators of theta on simulated processes.

    \b
    Examples:
      evworkbench study --process "ARMAX(0.5)" --estimator northrop:block_size=64,128 --runs 200
      evworkbench study --process ferreira --estimator kgaps --estimator runs:k=2 -o study.csv
    """
    from evworkbench.analysis.serialization import FORMAT_VERSION, json_safe
    from evworkbench.io.output import check_output, csv_text
    from evworkbench.simulation.study import study as run

    form = chosen_format(as_json, as_csv, output)
    if not process:
        raise InputError("Name a process, for example --process 'ARMAX(0.5)'.")
    if output:
        check_output(output)
        refuse_ending(output, TABLES)
    options: Given = {"runs": runs, "intervals": intervals, "alpha": alpha, "seed": seed}
    table = run(
        process, estimator or "auto", n=n or 8192, workers=workers, client=client, **options
    )
    if form == "json":
        rows = table.to_dict("records")
        text = json_text(json_safe({"format_version": FORMAT_VERSION, **options, "study": rows}))
    elif form == "csv":
        text = csv_text(table, index=False)
    else:
        text = table_text(
            table.drop(columns=["runs", "sd", "rmse", "reason"]).filter(regex="^(?!sd_|rmse_)")
        )
    deliver(text, output)
    failed = table[table["reason"].fillna("") != ""]
    tell(
        warnings=[
            f"{r.estimator} failed at times on {r.process}: {r.reason}" for r in failed.itertuples()
        ]
    )


def _load(
    source: list[str], flags: Given, output: Path | None, endings: Iterable[str] = TABLES
) -> tuple["Record", Settings, "Origin"]:
    from evworkbench.io.output import check_output
    from evworkbench.model_file.loading import load

    with working("Reading"):
        record, settings, origin = load(source, flags)
    if output:
        check_output(output, inputs=origin.paths)
        refuse_ending(output, endings)
    return record, settings, origin


def _analyse(
    source: list[str], flags: Given, output: Path | None, endings: Iterable[str] = TABLES
) -> "AnalysisResult":
    from evworkbench.analysis.pipeline import analyze_record

    record, settings, origin = _load(source, flags, output, endings)
    with working("Fitting"):
        result = analyze_record(record, settings, origin)
        doubts = result.all_warnings
    tell(result.notes, doubts)
    return result


def _answer(result: "AnalysisResult") -> str:
    from textwrap import fill

    from evworkbench.report import sentences

    lead = result.today or result
    cells = sentences.answer_table(lead).reset_index()
    after = [sentences.record_average(result)] if result.today else []
    after = [fill(text, 79) + "\n" for text in (*after, sentences.clustering(result))]
    return "\n".join([table_text(cells, fill(sentences.headline(lead), 79)), *after])


def _own_name(source: str) -> Path:
    """SOURCE's name with .html, unless that would replace a file that is no report of ours."""
    target = Path(f"{re.sub(r'[*?]', '', Path(source).stem) or 'report'}.html")
    if target.is_file():
        with target.open("rb") as file:
            if b'name="generator" content="evworkbench"' not in file.read(300):
                raise InputError(f"{target} exists and is not a report. Name another with -o.")
    return target
