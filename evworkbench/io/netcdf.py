"""Read one variable of a NetCDF file or a Zarr store lazily, and write a Dataset."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evworkbench.errors import InputError
from evworkbench.io import netcdf_classic
from evworkbench.io.output import PathLike, atomic_path
from evworkbench.io.phrases import listed, option, quote

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_HDF5_SIGNATURE = b"\x89HDF"
# The file that marks the root of a Zarr store, in versions 2 and 3 of the format.
_ZARR_MARKERS = (".zgroup", "zarr.json")


def is_netcdf(path: Path) -> bool:
    """Return whether a path is meant for `open_variable`, by its content or by its suffix."""
    return holds_dataset(path) or path.suffix.lower() in (*SUFFIXES, ".zarr")


def holds_dataset(path: Path) -> bool:
    """Return whether a path is a Zarr store, or a file that begins as NetCDF files do."""
    signatures = (*netcdf_classic.SIGNATURES, _HDF5_SIGNATURE)
    return _is_zarr(path) or _first_bytes(path) in signatures


def import_libraries() -> tuple[Any, Any]:
    """Return the modules xarray and netCDF4, or raise an InputError that says how to get them."""
    try:
        with warnings.catch_warnings():
            # The warning is harmless, and numpy hides it unless the filters have been reset.
            warnings.filterwarnings("ignore", "numpy.ndarray size changed")
            return import_module("xarray"), import_module("netCDF4")
    except ImportError:
        raise InputError(
            "NetCDF needs xarray and netCDF4. In the checkout, run: pip install '.[grid]'"
        ) from None


@contextmanager
def open_variable(
    path: Path,
    variable: str | None = None,
    dim: str | None = None,
    *,
    missing: Sequence[float] = (),
    factor: float | None = None,
    dates: bool = True,
) -> Iterator[tuple["DataArray", str]]:
    """Open one variable, whose values are read only as they are used.

    Parameters
    ----------
    path : Path
        A NetCDF file or a Zarr store.
    variable : str, optional
        The name of the variable. It is needed if several lie along time.
    dim : str, optional
        The time dimension, or the variable that holds the times. By default it is the dimension
        that has dates, or else the one that is called time or year.
    missing : sequence of float, optional
        Numbers that mean missing, besides those that the file declares.
    factor : float, optional
        A number by which to multiply the values.
    dates : bool, default True
        Whether to decode the times.

    Yields
    ------
    values : xarray.DataArray
        Floats, with NaN where a value is missing.
    dim : str
        The name of the time dimension of `values`.
    """
    with open_undecoded(path) as raw:
        dataset, dim = index_by_time(raw, dim, keyword="dim")
        name = _choose_variable(variables_along(dataset, dim), variable, dim)
        yield decode_variable(dataset, name, dim, missing=missing, factor=factor, dates=dates), dim


def open_undecoded(path: Path) -> "Dataset":
    """Open a NetCDF file or a Zarr store, with its numbers and attributes as they are stored."""
    xr, _ = import_libraries()
    if _is_zarr(path):
        if find_spec("zarr") is None:
            raise InputError("Reading a Zarr store requires zarr. Run: pip install zarr")
        backend = {"engine": "zarr", "consolidated": False}
    elif path.is_file():
        _check_classic_length(path)
        backend = {"engine": "netcdf4"}
    elif path.is_dir():
        raise InputError(f"The folder {quote(path, 200)} is not a Zarr store. Check the path.")
    else:
        raise InputError(f"There is no file {quote(path, 200)}. Check the path.")
    try:
        return xr.open_dataset(path.resolve(), decode_cf=False, cache=False, **backend)
    except Exception as error:  # The libraries raise many kinds of error for a damaged file.
        raise damaged_file_error(path, getattr(error, "strerror", None) or error) from None


def index_by_time(raw: "Dataset", given: str | None, keyword: str) -> tuple["Dataset", str]:
    """Return the dataset with its times as the labels of a dimension, and that dimension's name.

    Station files often number their observations, and give the times in an auxiliary coordinate.
    That coordinate then replaces the dimension. `keyword` is the option that supplied `given`.
    """
    dimensions = [str(name) for name in raw.dims]
    time_variables = _time_variables(raw)
    if given is not None and given not in (*dimensions, *time_variables):
        names = list(dict.fromkeys([*dimensions, *time_variables]))
        raise InputError(
            f"There is no {given!r}. Give one of {listed(names)} as {option(keyword)}."
        )

    # From here on, `given` is a variable of times, a dimension, or None.
    if given in time_variables:
        candidates = [given]
    elif given is not None:
        candidates = [name for name, dim in time_variables.items() if dim == given] or [given]
    else:
        named_as_time = [name for name in dimensions if name.lower() in ("time", "year")]
        candidates = list(time_variables) or named_as_time
    candidates = _prefer_main_time(raw, candidates)
    if len(candidates) != 1:
        raise InputError(
            f"Which dimension is time is not clear. Give one of {listed(candidates or dimensions)} "
            f"as {option(keyword)}."
        )

    name = candidates[0]
    if name in dimensions:
        return raw, name
    dim = time_variables[name]
    # Any other dimension of the variable has size 1, such as that of a single station.
    times = raw.variables[name].isel({other: 0 for other in raw[name].dims if other != dim})
    return raw.assign_coords({name: times}).swap_dims({dim: name}), name


def variables_along(dataset: "Dataset", dim: str) -> list[str]:
    """Return the names of the numeric variables along a dimension, other than coordinates."""
    with_coordinates = _decode_cf(dataset, dates=False)
    return [
        str(name)
        for name, variable in with_coordinates.data_vars.items()
        if dim in variable.dims and variable.dtype.kind in "fiu" and not _holds_times(variable)
    ]


def without_bounds(names: list[str]) -> list[str]:
    """Leave out the variables that are named as the bounds of a coordinate, if any others exist."""
    return [name for name in names if not name.endswith(("_bnds", "_bounds"))] or names


def decode_variable(
    dataset: "Dataset",
    name: str,
    dim: str,
    *,
    missing: Sequence[float],
    factor: float | None,
    dates: bool,
) -> "DataArray":
    """Return a variable with its coordinates decoded. The options are those of `open_variable`."""
    _, netcdf4 = import_libraries()
    from evworkbench.io.netcdf_packing import unpack_lazily

    stored = dataset.variables[name]
    default_fill = netcdf4.default_fillvals.get(f"{stored.dtype.kind}{stored.dtype.itemsize}")
    dataset = dataset.assign({name: unpack_lazily(stored, default_fill, missing, factor)})
    # Other variables along time are not needed, and a fault in one of them should not matter.
    others = [other for other in dataset.data_vars if other != name and dim in dataset[other].dims]
    return _decode_cf(dataset.drop_vars(others), dates=dates)[name]


def write_netcdf(dataset: "Dataset", path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write a dataset completely or not at all, and never over one of the `inputs`."""
    import_libraries()
    encoding = {name: {"_FillValue": None} for name in dataset.indexes}
    with atomic_path(path, inputs=inputs) as temporary:
        try:
            dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # This is how the library reports a full disk.
            raise OSError(str(error)) from None


def damaged_file_error(path: Path, cause: object) -> InputError:
    """Return the error for a file or store that the libraries cannot read."""
    format_name = "Zarr" if _is_zarr(path) else "NetCDF"
    return InputError(
        f"{quote(path.name, 120)} cannot be read as {format_name} ({cause}). "
        "Download or export it again."
    )


def _is_zarr(path: Path) -> bool:
    """Return whether a path is the folder of a Zarr store."""
    return any(os.path.isfile(path / marker) for marker in _ZARR_MARKERS)


def _first_bytes(path: Path) -> bytes:
    """Return the first four bytes of a regular file. A pipe is left unread."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return b""
    with path.open("rb") as file:
        return file.read(4)


def _check_classic_length(path: Path) -> None:
    """Raise an InputError if a file in one of the classic formats has been cut short."""
    if _first_bytes(path) not in netcdf_classic.SIGNATURES:
        return
    with path.open("rb") as file:
        if not netcdf_classic.is_complete(file, path.stat().st_size):
            raise damaged_file_error(path, "it is shorter than its header says")


def _holds_times(variable: Any) -> bool:
    """Return whether an undecoded variable has units such as "days since 1950-01-01"."""
    return " since " in str(variable.attrs.get("units"))


def _time_variables(raw: "Dataset") -> dict[str, str]:
    """Return the dimension of each variable that holds times and varies along one dimension."""
    dimension_of = {}
    for name, variable in raw.variables.items():
        varying = [dim for dim in variable.dims if raw.sizes[dim] > 1] or variable.dims
        if _holds_times(variable) and len(varying) == 1:
            dimension_of[str(name)] = str(varying[0])
    return dimension_of


def _prefer_main_time(raw: "Dataset", names: list[str]) -> list[str]:
    """Narrow several time variables down to those that may date the observations."""
    names = [name for name in names if raw[name].size > 1] or names
    dimensions = [name for name in names if name in raw.dims]
    if dimensions:
        return dimensions
    # Among auxiliary coordinates, CF marks the main one. Others give the start of a forecast.
    marked = [
        name
        for name in names
        if raw[name].attrs.get("standard_name") == "time" or raw[name].attrs.get("axis") == "T"
    ]
    return marked or [name for name in names if name.lower() == "time"] or names


def _choose_variable(names: list[str], given: str | None, dim: str) -> str:
    """Return the requested variable, or else the only one that lies along time."""
    if given in names:
        return str(given)
    if not names:
        raise InputError(f"No variable holds numbers along {dim!r}. Check the file, or give --dim.")
    candidates = without_bounds(names)
    if given is None and len(candidates) == 1:
        return candidates[0]
    fault = "Several variables lie" if given is None else f"No variable {given!r} lies"
    raise InputError(f"{fault} along {dim!r}. Choose one of {listed(candidates)} with --variable.")


def _decode_cf(raw: "Dataset", *, dates: bool) -> "Dataset":
    """Let xarray identify the coordinates and, with `dates`, decode the times."""
    xr, _ = import_libraries()
    try:
        with warnings.catch_warnings():
            # These warnings tell of several missing-value codes, of cftime, and of absent bounds.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            warnings.filterwarnings("ignore", "Variable.s. referenced in")
            return xr.decode_cf(
                raw, decode_times=dates, decode_timedelta=False, decode_coords="all"
            )
    except (ValueError, OverflowError) as error:
        cause = str(error).partition(" Try opening")[0]
        raise InputError(
            f"The file cannot be decoded: {cause} If its times are the cause, give "
            f"{option('time', 'none')}, and analyse it with {option('per_year')}."
        ) from None
