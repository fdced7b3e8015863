"""The subcommand ``study``, which compares estimators of the extremal index by simulation."""

from typing import Annotated, Any

import typer

from evworkbench.cli.flags import AsCsv, AsJson, Client, Output, Workers
from evworkbench.cli.output import (
    TABLE_SUFFIXES,
    check_destination,
    json_text,
    print_diagnostics,
    table_format,
    table_text,
    write_result,
)
from evworkbench.errors import InputError

_DEFAULT_LENGTH = 8192
_OMITTED_FROM_TEXT = ["runs", "sd", "rmse", "rmse_se", "reason"]  # so that it fits a terminal


def study(
    process: Annotated[
        list[str] | None,
        typer.Option(
            help="A process such as 'ARMAX(0.5)', or the set berghaus_buecher or ferreira. Repeat "
            "it for more."
        ),
    ] = None,
    estimator: Annotated[
        list[str] | None,
        typer.Option(
            help="An estimator and its tuning, such as northrop:block_size=64,128. Repeat it for "
            "more (default: auto)."
        ),
    ] = None,
    n: Annotated[
        list[int] | None,
        typer.Option(help=f"The length of a sample (default: {_DEFAULT_LENGTH})."),
    ] = None,
    runs: Annotated[int, typer.Option(help="The number of samples of each process.")] = 1000,
    intervals: Annotated[
        bool, typer.Option(help="Measure the coverage and width of the confidence intervals.")
    ] = True,
    alpha: Annotated[
        float, typer.Option(help="The significance level: 0.05 gives 95% intervals.")
    ] = 0.05,
    seed: Annotated[int, typer.Option(help="The seed. Equal seeds give equal tables.")] = 0,
    workers: Workers = 1,
    client: Client = None,
    output: Output = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Compare estimators of the extremal index on simulated processes.

    \b
    Examples:
      evworkbench study --process "ARMAX(0.5)" --estimator northrop:block_size=64,128 --runs 200
      evworkbench study --process ferreira --estimator kgaps --estimator runs:k=2 -o study.csv
    """
    from evworkbench.analysis.serialization import FORMAT_VERSION, json_safe
    from evworkbench.io.output import csv_text
    from evworkbench.simulation.study import study as run_study

    output_format = table_format(output, as_json=as_json, as_csv=as_csv)
    if not process:
        raise InputError("Name a process, for example --process 'ARMAX(0.5)'.")
    check_destination(output, TABLE_SUFFIXES)

    options: dict[str, Any] = {"runs": runs, "intervals": intervals, "alpha": alpha, "seed": seed}
    table = run_study(
        process,
        estimator or "auto",
        n=n or _DEFAULT_LENGTH,
        workers=workers,
        client=client,
        **options,
    )

    if output_format == "json":
        result = {"format_version": FORMAT_VERSION, **options, "study": table.to_dict("records")}
        text = json_text(json_safe(result))
    elif output_format == "csv":
        text = csv_text(table, index=False)
    else:
        text = table_text(table.drop(columns=_OMITTED_FROM_TEXT))
    write_result(text, output)

    print_diagnostics(
        warnings=[
            f"{row.estimator} failed in some runs on {row.process}: {row.reason}"
            for row in table.itertuples()
            if row.reason
        ]
    )
