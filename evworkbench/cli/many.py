"""The subcommand ``many``, which analyses every column of a table or every cell of a grid."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from evworkbench import _checks
from evworkbench.analysis.settings import OPTIONS, Key, Settings
from evworkbench.cli.flags import AsJson, Client, Flags, Workers, flag_name, with_flags
from evworkbench.cli.output import (
    json_text,
    print_diagnostics,
    print_message,
    spinner,
    suffix_of,
    write_result,
)
from evworkbench.errors import InputError
from evworkbench.model_file.keys import READER_KEYS, TRANSFORM_KEYS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_INPUT_KEYS = {
    "variable": Key("data", (str,), "The NetCDF variable, if several have a time dimension."),
    "dim": Key("data", (str,), "The NetCDF time dimension, if its dates do not identify it."),
    "column": Key(
        "data", (str, list), "A column to analyse. Repeat it for more (default: all numeric ones)."
    ),
}
_ANALYSIS_FLAGS = [name for name in OPTIONS if name not in ("bayes", "seed")]
_GRID_ONLY_FLAGS = {"variable", "dim"}
_GRID_FLAGS = {*_GRID_ONLY_FLAGS, "months", "factor", "missing", "time"}
_MAP_SUFFIXES = (".png", ".svg", ".pdf")


class _Series(NamedTuple):
    """Many series in a DataFrame or a DataArray, and the name of their time dimension."""

    data: Any
    time_dimension: str


@with_flags([*TRANSFORM_KEYS, *_ANALYSIS_FLAGS, *READER_KEYS], **_INPUT_KEYS)
def many(
    source: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE", help="Files with a series in each column, or one NetCDF file."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv, .json or .nc file (default: CSV on stdout)."),
    ] = None,
    map_path: Annotated[
        Path | None,
        typer.Option(
            "--map",
            help="Draw a grid's level for the longest return period in this .png, .svg or .pdf "
            "file.",
        ),
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Partially pool the shape parameter across the series.")
    ] = False,
    workers: Workers = 1,
    client: Client = None,
    as_json: AsJson = False,
    *,
    flags: Flags,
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
    from evworkbench.io.output import csv_text
    from evworkbench.io.paths import expand_paths
    from evworkbench.many.analyze import ManySeries
    from evworkbench.many.layout import as_dict, as_table, cell_index, status_summary
    from evworkbench.plots.map import map_dimensions

    paths = expand_paths(source)
    is_grid = _is_grid(paths)
    inputs = list(paths)
    if "covariate" in flags:
        inputs.append(Path(flags["covariate"]))
    _check_output(output, [".json"] if as_json else [".csv", ".json", *netcdf.SUFFIXES], inputs)
    _check_output(map_path, _MAP_SUFFIXES, inputs)
    if map_path and not is_grid:
        raise InputError("--map needs a grid from a NetCDF file. Drop it.")
    to_netcdf = suffix_of(output) in netcdf.SUFFIXES
    if to_netcdf:
        netcdf.import_libraries()  # fails now, and not after the analysis, if they are missing

    # A grid is read lazily, so its file stays open until the results are written.
    with _open_series(paths, flags, is_grid=is_grid, as_array=to_netcdf) as series:
        settings = Settings.of({name: flags[name] for name in flags if name in OPTIONS})
        batch = ManySeries.of(series.data, series.time_dimension, settings, workers, client)
        if map_path:
            map_dimensions(batch.cells.sizes)  # fails now if the grid cannot be drawn
        if pool:
            batch = batch.pooled(progress=None)
        rows = batch.rows(progress=None)
        statuses = set(rows["status"].flat)
        if statuses.isdisjoint({"ok", "warning"}):
            raise InputError(f"No series gave a result. {status_summary(rows)}")

        result = batch.as_output(rows)
        if output and to_netcdf:
            netcdf.write_netcdf(result, output, inputs=inputs)
            print_message(f"Wrote {output}")
        else:
            if is_grid:
                index = cell_index(batch.cells, rows.dtype.names or ())
            else:
                index = series.data.columns
            table = as_table(rows.ravel(), index, batch.job)
            to_json = as_json or suffix_of(output) == ".json"
            write_result(json_text(as_dict(table)) if to_json else csv_text(table), output, inputs)
        if map_path:
            _write_map(result, map_path, inputs)

    if statuses == {"ok"}:
        print_diagnostics(notes=[status_summary(rows)])
    else:
        print_diagnostics(warnings=[status_summary(rows)])


def _is_grid(paths: list[Path]) -> bool:
    """Return whether the source is a NetCDF file, of which there can only be one."""
    from evworkbench.io.netcdf import is_netcdf

    if not any(is_netcdf(path) for path in paths):
        return False
    if len(paths) > 1:
        raise InputError(
            "Give one NetCDF file. Several can be opened with xarray.open_mfdataset, and passed to "
            "analyze_many."
        )
    return True


def _check_output(path: Path | None, suffixes: Collection[str], inputs: list[Path]) -> None:
    """Refuse a file that cannot be written, or whose extension does not name one of the formats."""
    from evworkbench.io.output import check_output

    if path is None:
        return
    check_output(path, inputs=inputs)
    if suffix_of(path) not in suffixes:
        raise InputError(f"{path} must end in one of {', '.join(suffixes)}. Rename it.")


def _open_series(
    paths: list[Path], flags: Flags, *, is_grid: bool, as_array: bool
) -> AbstractContextManager[_Series]:
    """Open a grid or read a table. With ``as_array``, a table is turned into a DataArray."""
    from evworkbench.io.netcdf import import_libraries
    from evworkbench.model_file.transforms import check_transforms

    check_transforms(flags)
    if is_grid:
        return _open_grid(paths[0], flags)

    table = _read_stations(paths, flags)
    time_dimension = table.index.name
    if not as_array:
        return nullcontext(_Series(table, time_dimension))
    xarray, *_ = import_libraries()
    coordinates = {time_dimension: table.index, "series": table.columns.to_numpy(object)}
    return nullcontext(_Series(xarray.DataArray(table.to_numpy(), coordinates), time_dimension))


def _read_stations(paths: list[Path], flags: Flags) -> "pd.DataFrame":
    """Read and transform a table with a series in each column, and print the reader's messages.

    If the file states the number of years that its events cover, that is added to `flags`.
    """
    from evworkbench.io.reader import read_table
    from evworkbench.model_file.loading import reader_notes, reader_options
    from evworkbench.model_file.transforms import apply_transforms

    _refuse_flags(flags.keys() & _GRID_ONLY_FLAGS, only_for="NetCDF files")
    with spinner("Reading"):
        table = read_table(paths, flags.get("column"), **reader_options(flags))
    metadata = table.attrs.pop("source")
    if "years" in metadata and "per_year" not in flags:
        flags.setdefault("years", metadata["years"])
    table, transform_notes = apply_transforms(table, flags)
    print_diagnostics(
        notes=[*reader_notes(metadata), *transform_notes], warnings=metadata["warnings"]
    )
    return table.rename_axis(index=table.index.name or "time", columns="series")


@contextmanager
def _open_grid(path: Path, flags: Flags) -> Iterator[_Series]:
    """Open one variable of a NetCDF file, without reading its values yet."""
    from evworkbench.io.netcdf import damaged_file_error, open_variable

    _refuse_flags(flags.keys() - OPTIONS.keys() - _GRID_FLAGS, only_for="tables")
    if "time" in flags and flags["time"] != ["none"]:
        raise InputError("Name the time dimension of a NetCDF file with --dim, not --time.")
    missing_codes = [
        _checks.number("missing", _checks.number_or_word(code)) for code in flags.get("missing", ())
    ]

    with open_variable(
        path,
        flags.get("variable"),
        flags.get("dim"),
        missing=missing_codes,
        factor=flags.get("factor"),
        dates="time" not in flags,  # the only value that is left for the flag is "none"
    ) as (data, time_dimension):
        if "months" in flags:
            data = _select_grid_months(data, time_dimension, flags["months"])
        sizes = ", ".join(f"{size:,} {name}" for name, size in data.sizes.items())
        print_message(f"Reading {data.name!r} from {path.name!r}: {sizes}.")
        try:
            yield _Series(data, time_dimension)
        except RuntimeError as error:
            # Damage shows only when the values are read, and netCDF4 has no class for that error.
            if not str(error).startswith("NetCDF"):
                raise
            raise damaged_file_error(path, error) from None


def _select_grid_months(
    data: "xr.DataArray", time_dimension: str, months: list[Any]
) -> "xr.DataArray":
    """Keep the time steps of a grid that fall in the given months."""
    import pandas as pd

    from evworkbench.io.transforms import select_months

    positions = pd.Series(range(data.sizes[time_dimension]), data.get_index(time_dimension))
    return data.isel({time_dimension: select_months(positions, months).to_numpy()})


def _refuse_flags(names: set[str], only_for: str) -> None:
    """Raise an error for the first of some flags that do not apply to this kind of source."""
    if names:
        raise InputError(f"{flag_name(min(names))} is for {only_for} only. Drop it.")


def _write_map(result: "xr.Dataset", path: Path, inputs: list[Path]) -> None:
    """Draw a map of the result, in the format that the file's extension names."""
    from matplotlib.figure import Figure

    from evworkbench.io.output import atomic_path
    from evworkbench.plots.map import plot_map

    figure = Figure(figsize=(7.2, 5.0), layout="constrained")
    with warnings.catch_warnings(), atomic_path(path, inputs=inputs) as temporary:
        warnings.filterwarnings("ignore", "Glyph")  # a name may be in a script that the font lacks
        plot_map(result, ax=figure.subplots())
        figure.savefig(temporary, dpi=150, format=suffix_of(path).removeprefix("."))
    print_message(f"Wrote {path}")
