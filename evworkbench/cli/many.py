"""many: every column of a wide file, or every cell of a NetCDF variable."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from evworkbench import _checks
from evworkbench.analysis.settings import OPTIONS, Key, Settings
from evworkbench.cli.flags import AsJson, Given, with_flags
from evworkbench.cli.output import deliver, json_text, say, tell, working
from evworkbench.errors import InputError
from evworkbench.model_file.keys import READER_KEYS, TRANSFORM_KEYS

_INPUT = {
    "variable": Key("data", (str,), "The NetCDF variable, if several lie along time."),
    "dim": Key("data", (str,), "The NetCDF time dimension, if its dates do not show it."),
    "column": Key(
        "data", (str, list), "A column to take; repeat for more. Default: all that hold numbers."
    ),
}
_OPTIONS = [name for name in OPTIONS if name not in ("bayes", "seed")]
_FOR_GRIDS = {"variable", "dim", "months", "factor", "missing", "time"}


@with_flags([*TRANSFORM_KEYS, *_OPTIONS, *READER_KEYS], **_INPUT)
def many(
    source: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE", help="Files with a series in each column, or one NetCDF."),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv, .json or .nc file. Default: CSV on stdout."),
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option("--map", help="Map a grid's rarest level in this .png, .svg or .pdf file."),
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Let the series borrow the tail's shape from each other.")
    ] = False,
    workers: Annotated[int, typer.Option(help="Processes to use; -1 for all cores.")] = 1,
    client: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    as_json: AsJson = False,
    *,
    flags: Given,
) -> None:
    """Analyse many stations, or every cell of a grid.

    \b
    Examples:
      evworkbench many stations.csv -o levels.csv
      evworkbench many floods.csv --pool -o levels.csv
      evworkbench many tmin.csv --tail lower --months 11,12,1,2 --periods 20,50
      evworkbench many rain.nc --variable pr --workers 4 -o levels.nc --map levels.png
      evworkbench many rain.nc --client tcp://127.0.0.1:8786 -o levels.nc
    """
    from evworkbench.io import netcdf
    from evworkbench.io.paths import expand_paths

    source = expand_paths(source)
    gridded = any(map(netcdf.is_netcdf, source))
    if gridded and source[1:]:
        raise InputError(
            "Give one NetCDF file. Several can be opened with xarray.open_mfdataset, and passed to "
            "analyze_many."
        )
    as_netcdf = output is not None and output.suffix.lower() in netcdf.SUFFIXES
    as_json = as_json or (output is not None and output.suffix.lower() == ".json")
    endings = (".json",) if as_json else (".csv", ".json", *netcdf.SUFFIXES)
    inputs = [*source, *([Path(flags["covariate"])] if "covariate" in flags else [])]
    _check_outputs(inputs, (output, endings), (picture, (".png", ".svg", ".pdf")))
    if picture and not gridded:
        raise InputError("--map needs a grid from a NetCDF file. Drop it.")
    if as_netcdf:
        netcdf.import_libraries()

    from evworkbench.io.output import csv_text
    from evworkbench.many.analyze import ManySeries
    from evworkbench.many.layout import as_dict, as_table, cell_index, status_summary
    from evworkbench.plots.map import map_dimensions

    reading = {name: flags.pop(name) for name in flags.keys() - OPTIONS}
    if "months" in reading and "per_year" in flags:
        raise InputError("With months, the dates give the values per year. Drop per_year.")
    opened = _grid(source[0], reading) if gridded else _stations(source, reading, flags, as_netcdf)
    with opened as (data, dim):
        work = ManySeries.of(data, dim, Settings.of(flags), workers, client)
        if picture:
            map_dimensions(work.cells.sizes)
        work = work.pooled(progress=None) if pool else work
        rows = work.rows(progress=None)
        if not {"ok", "warning"} & set(rows["status"].flat):
            raise InputError(f"No series gave a result. {status_summary(rows)}")
        result = work.as_output(rows)
        if output and as_netcdf:
            netcdf.write_netcdf(result, output, inputs=source)
            say(f"Wrote {output}")
        else:
            index = cell_index(work.cells, rows.dtype.names or ()) if gridded else data.columns
            table = as_table(rows.ravel(), index, work.job)
            deliver(json_text(as_dict(table)) if as_json else csv_text(table), output, source)
        if picture:
            _draw(result, picture, source)
    say(
        status_summary(rows)
        if (rows["status"] == "ok").all()
        else f"Warning: {status_summary(rows)}"
    )


def _check_outputs(source: list[Path], *outputs: tuple[Path | None, tuple[str, ...]]) -> None:
    from evworkbench.io.output import check_output

    for path, endings in outputs:
        if path is not None:
            check_output(path, inputs=source)
            if path.suffix.lower() not in endings:
                raise InputError(f"{path} must end in one of {', '.join(endings)}. Rename it.")


@contextmanager
def _stations(
    source: list[Path], reading: Given, options: Given, as_array: bool
) -> Iterator[tuple[Any, str]]:
    from evworkbench.io.netcdf import import_libraries
    from evworkbench.io.reader import read_table
    from evworkbench.model_file.transforms import apply_transforms

    _refuse(reading.keys() & {"variable", "dim"}, "NetCDF files")
    overrides = {name: reading[name] for name in READER_KEYS if name in reading}
    with working("Reading"):
        frame = read_table(source, reading.get("column"), **overrides)
    said = frame.attrs.pop("source")
    frame, done = apply_transforms(frame, reading | options)
    tell([*(n for n in said["notes"] if n not in said["warnings"]), *done], said["warnings"])
    frame = frame.rename_axis(index=frame.index.name or "time", columns="series")
    if as_array:
        coords = {frame.index.name: frame.index, "series": frame.columns.to_numpy(object)}
        yield import_libraries()[0].DataArray(frame.to_numpy(), coords), frame.index.name
    else:
        yield frame, frame.index.name


@contextmanager
def _grid(source: Path, reading: Given) -> Iterator[tuple[Any, str]]:
    import pandas as pd

    from evworkbench.io.netcdf import damaged_file_error, open_variable
    from evworkbench.io.transforms import select_months

    _refuse(reading.keys() - _FOR_GRIDS, "tables")
    if reading.get("time", ["none"]) != ["none"]:
        raise InputError("Name the time dimension of a NetCDF file with --dim, not --time.")
    codes = [
        _checks.number("missing", _checks.number_or_word(c)) for c in reading.get("missing", ())
    ]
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
            raise damaged_file_error(source, error) from None


def _refuse(names: set[str], kind: str) -> None:
    if names:
        raise InputError(f"--{min(names).replace('_', '-')} is for {kind} only. Drop it.")


def _draw(result: Any, picture: Path, source: list[Path]) -> None:
    from matplotlib.figure import Figure

    from evworkbench.io.output import atomic_path
    from evworkbench.plots.map import plot_map

    figure = Figure((7.2, 5.0), layout="constrained")
    with warnings.catch_warnings(), atomic_path(picture, inputs=source) as temporary:
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        plot_map(result, ax=figure.subplots())
        figure.savefig(temporary, dpi=150, format=picture.suffix[1:].lower())
    say(f"Wrote {picture}")
