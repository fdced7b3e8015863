"""The subcommands ``report`` and ``levels``, which analyse one series."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from evworkbench.analysis.settings import OPTIONS
from evworkbench.cli.flags import AsCsv, AsJson, Flags, Output, Sources, with_flags
from evworkbench.cli.output import (
    TABLE_SUFFIXES,
    check_destination,
    json_text,
    paragraphs_text,
    print_diagnostics,
    print_message,
    spinner,
    table_format,
    table_text,
    write_result,
)
from evworkbench.errors import InputError
from evworkbench.model_file.keys import READER_KEYS, SERIES_KEYS, TRANSFORM_KEYS

if TYPE_CHECKING:
    from evworkbench.analysis.result import AnalysisResult

_FLAGS = (*SERIES_KEYS, *TRANSFORM_KEYS, *OPTIONS, *READER_KEYS)


@with_flags(_FLAGS)
def report(
    source: Sources, output: Output = None, as_json: AsJson = False, *, flags: Flags
) -> None:
    """Analyse a series and write an HTML report.

    \b
    Examples:
      evworkbench report newlyn
      evworkbench report gauge.csv --column "Water Level" --units m -o gauge.html
      evworkbench report prices.csv --column Close --transform losses --factor 100 --units %
      evworkbench report models/newlyn.toml --bayes --json
    """
    from evworkbench.report.levels import write_report
    from evworkbench.report.stored import as_dict

    output = output or _default_report_path(source[0])
    result = _analyze(source, flags, output, suffixes=[".html"])
    with spinner("Writing the report"):
        write_report(result, output)
    write_result(json_text(as_dict(result)) if as_json else _answer_text(result))
    print_message(f"Wrote {output}")


@with_flags(_FLAGS)
def levels(
    source: Sources,
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    *,
    flags: Flags,
) -> None:
    """Estimate return levels and their intervals.

    \b
    Examples:
      evworkbench levels rain --periods 10,100,1000
      evworkbench levels flow.csv --block-size year --year-start 10 --csv
      evworkbench levels tmin.csv --tail lower --months 11,12,1,2 --json
    """
    from evworkbench.io.output import csv_text
    from evworkbench.report.comparison import with_comparison_columns
    from evworkbench.report.stored import as_dict

    output_format = table_format(output, as_json=as_json, as_csv=as_csv)
    result = _analyze(source, flags, output, suffixes=TABLE_SUFFIXES)
    with spinner("Computing the intervals"):
        if output_format == "json":
            text = json_text(as_dict(result))
        elif output_format == "csv":
            text = csv_text(with_comparison_columns(result.levels, result))
        else:
            text = _answer_text(result)
    write_result(text, output, result.source.paths)


def _analyze(
    sources: list[str], flags: Flags, output: Path | None, suffixes: Collection[str]
) -> "AnalysisResult":
    """Load the data, check the output file before the slow work, and run the analysis."""
    from evworkbench.analysis.pipeline import analyze_record
    from evworkbench.model_file.loading import load

    with spinner("Reading"):
        loaded = load(sources, flags)
    check_destination(output, suffixes, inputs=loaded.source.paths)
    with spinner("Fitting"):
        result = analyze_record(loaded.record, loaded.settings, loaded.source)
        warnings = result.all_warnings  # this samples the posterior, if one was asked for
    print_diagnostics(notes=result.notes, warnings=warnings)
    return result


def _answer_text(result: "AnalysisResult") -> str:
    """Format the first section of the report for a terminal."""
    from evworkbench.report import comparison, sentences, tables

    leading = sentences.leading_result(result)
    blocks = [
        paragraphs_text(*sentences.headline(leading)),
        table_text(tables.answer_table(leading).reset_index()),
    ]
    blocks += [paragraphs_text(paragraph) for paragraph in sentences.context(result)]
    if result.comparisons:
        blocks.append(paragraphs_text(comparison.comparison_caption(result)))
        blocks.append(table_text(comparison.standard_methods_table(result).reset_index()))
    return "\n".join(blocks)


def _default_report_path(source: str) -> Path:
    """Name the report after its source. Only an earlier report may be replaced unasked."""
    from evworkbench.report.page import is_report

    stem = re.sub(r"[*?]", "", Path(source).stem) or "report"  # the source may be a pattern
    path = Path(f"{stem}.html")
    if path.is_file() and not is_report(path):
        raise InputError(f"{path} exists and is not a report. Name another file with -o.")
    return path
