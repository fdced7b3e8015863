"""many: every column of a wide file, or every cell of a NetCDF variable."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from evworkbench import _checks
from evworkbench.cli import flags as shared
from evworkbench.cli.flags import number_or_word, with_flags
from evworkbench.cli.output import deliver, say, tell, working
from evworkbench.errors import InputError

Given = dict[str, Any]
_INPUT: shared.Flags = {
    "variable": (str, "The NetCDF variable, if several lie along time."),
    "dim": (str, "The NetCDF time dimension, if its dates do not show it."),
    "column": (list[str], "A column to take; repeat for more. Default: all that hold numbers."),
    **{name: shared.SERIES[name] for name in ("step", "transform", "months", "factor")},
}
_LABELS: shared.Flags = {"units": shared.REPORT["units"], "title": (str, "The result's title.")}
_FOR_GRIDS = {"variable", "dim", "months", "factor", "missing", "time"}


@with_flags(_INPUT, shared.TAIL, shared.LEVELS, shared.TUNING, _LABELS, shared.FILE)
def many(
    source: Annotated[
        Path,
        typer.Argument(metavar="SOURCE", help="A file with a series in each column, or NetCDF."),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv or .nc file. Default: CSV on stdout."),
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option("--map", help="Map a grid's rarest level in this .png, .svg or .pdf file."),
    ] = None,
    workers: Annotated[int, typer.Option(help="Processes to use; -1 for all cores.")] = 1,
    client: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    *,
    flags: Given,
) -> None:
    """Analyse many stations, or every cell of a grid.

    \b
    Examples:
      evworkbench many stations.csv -o levels.csv
      evworkbench many tmin.csv --tail lower --months 11,12,1,2 --periods 20,50
      evworkbench many rain.nc --variable pr --workers 4 -o levels.nc --map levels.png
      evworkbench many rain.nc --client tcp://127.0.0.1:8786 -o levels.nc
    """
    from evworkbench.io import netcdf

    source = Path(os.path.expanduser(source))
    gridded = netcdf.is_netcdf(source)
    as_netcdf = output is not None and output.suffix.lower() in netcdf.SUFFIXES
    _check_outputs(source, output, picture, gridded)
    if as_netcdf:
        netcdf.libraries()

    from evworkbench.analysis.many import Many
    from evworkbench.analysis.many_layout import as_table, cell_index, tally
    from evworkbench.io.output import csv_text
    from evworkbench.plots.map import map_dimensions

    reading = {name: flags.pop(name) for name in (*_INPUT, *shared.FILE) if name in flags}
    if "months" in reading and "per_year" in flags:
        raise InputError("With months, the dates give the values per year. Drop per_year.")
    opened = _grid(source, reading) if gridded else _stations(source, reading, flags, as_netcdf)
    with opened as (data, dim):
        work = Many.of(data, dim, flags, workers, client)
        if picture:
            map_dimensions(work.cells.sizes)
        rows = work.rows(progress=None)
        if not {"ok", "warning"} & set(rows["status"].flat):
            raise InputError(f"No series gave a result. {tally(rows)}")
        result = work.laid_out(rows)
        if output and as_netcdf:
            netcdf.write_netcdf(result, output, inputs=[source])
            say(f"Wrote {output}")
        else:
            index = cell_index(work.cells, rows.dtype.names) if gridded else data.columns
            table = as_table(rows.ravel(), index, work.job.settings)
            deliver(csv_text(table), output, [source])
        if picture:
            _draw(result, picture, source)
    doubtful = (rows["status"] != "ok").any()
    say(f"{'Warning: ' * int(doubtful)}{tally(rows)}")


def _check_outputs(source: Path, output: Path | None, picture: Path | None, gridded: bool) -> None:
    from evworkbench.io.netcdf import SUFFIXES
    from evworkbench.io.output import check_output

    for path, endings in ((output, (".csv", *SUFFIXES)), (picture, (".png", ".svg", ".pdf"))):
        if path is not None:
            check_output(path, inputs=[source])
            if path.suffix.lower() not in endings:
                raise InputError(f"{path} must end in one of {', '.join(endings)}. Rename it.")
    if picture and not gridded:
        raise InputError("--map needs a grid from a NetCDF file. Drop it.")


@contextmanager
def _stations(
    source: Path, reading: Given, options: Given, as_array: bool
) -> Iterator[tuple[Any, str]]:
    from evworkbench.analysis.loading import transformed
    from evworkbench.io.netcdf import libraries
    from evworkbench.io.reader import read_table

    _refuse(reading.keys() & {"variable", "dim"}, "NetCDF files")
    overrides = {name: reading[name] for name in shared.FILE if name in reading}
    with working("Reading"):
        frame = read_table(source, reading.get("column"), **overrides)
    said = frame.attrs.pop("source")
    frame, done = transformed(frame, reading | options)
    tell([*(n for n in said["notes"] if n not in said["warnings"]), *done], said["warnings"])
    frame = frame.rename_axis(index=frame.index.name or "time", columns="series")
    if as_array:
        coords = {frame.index.name: frame.index, "series": frame.columns.to_numpy(object)}
        yield libraries()[0].DataArray(frame.to_numpy(), coords), frame.index.name
    else:
        yield frame, frame.index.name


@contextmanager
def _grid(source: Path, reading: Given) -> Iterator[tuple[Any, str]]:
    import pandas as pd

    from evworkbench.io.netcdf import damaged, open_variable
    from evworkbench.io.transforms import select_months

    _refuse(reading.keys() - _FOR_GRIDS, "tables")
    if reading.get("time", ["none"]) != ["none"]:
        raise InputError("Name the time dimension of a NetCDF file with --dim, not --time.")
    codes = [_checks.number("missing", number_or_word(c)) for c in reading.get("missing", ())]
    if (factor := reading.get("factor")) is not None and _checks.number("factor", factor) == 0:
        raise InputError("factor must not be zero.")
    chosen = reading.get("variable"), reading.get("dim")
    dates = "time" not in reading
    with open_variable(source, *chosen, missing=codes, factor=factor, dates=dates) as (data, dim):
        if "months" in reading:
            steps = pd.Series(range(data.sizes[dim]), data.get_index(dim))
            data = data.isel({dim: select_months(steps, reading["months"]).to_numpy()})
        sizes = ", ".join(f"{size:,} {name}" for name, size in data.sizes.items())
        say(f"Reading {data.name!r} from {source.name!r}: {sizes}.")
        try:
            yield data, dim
        except RuntimeError as error:
            if not str(error).startswith("NetCDF"):
                raise
            raise damaged(source, error) from None


def _refuse(names: set[str], kind: str) -> None:
    if names:
        raise InputError(f"--{min(names).replace('_', '-')} is for {kind} only. Drop it.")


def _draw(result: Any, picture: Path, source: Path) -> None:
    from matplotlib.figure import Figure

    from evworkbench.io.output import atomic_path
    from evworkbench.plots.map import plot_map

    figure = Figure((7.2, 5.0), layout="constrained")
    with warnings.catch_warnings(), atomic_path(picture, inputs=[source]) as temporary:
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        plot_map(result, ax=figure.subplots())
        figure.savefig(temporary, dpi=150, format=picture.suffix[1:].lower())
    say(f"Wrote {picture}")
