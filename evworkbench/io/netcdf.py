"""Reading one variable of a NetCDF file lazily, and writing a Dataset."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evworkbench._checks import number_or_word
from evworkbench.errors import InputError
from evworkbench.io import netcdf_classic
from evworkbench.io.options import listed, option, quote
from evworkbench.io.output import PathLike, atomic_path

if TYPE_CHECKING:
    from xarray import DataArray, Dataset, Variable

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def is_netcdf(path: Path) -> bool:
    """By the file's first bytes or its ending."""
    return path.suffix.lower() in SUFFIXES or _start(path) in (*netcdf_classic.MARKS, b"\x89HDF")


def import_libraries() -> tuple[Any, Any]:
    """xarray and netCDF4, or an error that says how to get them."""
    try:
        with warnings.catch_warnings():
            # Harmless, and hidden by numpy itself unless the filters have been reset.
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
    """A variable, whose values are read only as they are used, and the name of its time dimension.

    Parameters
    ----------
    variable : needed if several lie along time.
    dim : the time dimension. By default the one that has dates, or is called time or year.
    missing : stored numbers that mean missing, beside those that the file declares.
    factor : multiplies the values.
    dates : whether to decode the times.
    """
    xr, netcdf4 = import_libraries()
    if not path.is_file():
        raise InputError(f"There is no file {quote(path, 200)}. Check the path.")
    if _start(path) in netcdf_classic.MARKS:
        with path.open("rb") as file:
            if not netcdf_classic.is_whole(file, path.stat().st_size):
                raise damaged_file_error(path, "it is shorter than its header says")
    try:
        raw = xr.open_dataset(path.resolve(), engine="netcdf4", decode_cf=False, cache=False)
    except Exception as error:  # the libraries have many errors for a damaged file
        raise damaged_file_error(path, getattr(error, "strerror", None) or error) from None
    with raw:
        dim = _time_dimension(raw, dim)
        name = _variable(_decoded(xr, raw, dates=False), variable, dim)
        stored = raw.variables[name]
        default = netcdf4.default_fillvals.get(stored.dtype.str[1:])
        # What was never written holds the library's fill value, which xarray takes for a number.
        unwritten = "_FillValue" not in stored.attrs and stored.dtype.itemsize > 1
        _declare_missing(stored, [*missing, *[default] * unwritten])
        screened = raw.assign({name: _within_valid_range(xr, stored)})
        if factor is not None:
            _declare_factor(screened.variables[name], factor)
        unused = [other for other in raw.data_vars if other != name and dim in raw[other].dims]
        yield _decoded(xr, screened.drop_vars(unused), dates)[name], dim


def write_netcdf(dataset: "Dataset", path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write all or nothing, and never over one of the inputs."""
    import_libraries()
    encoding = {name: {"_FillValue": None} for name in dataset.indexes}
    with atomic_path(path, inputs=inputs) as temporary:
        try:
            dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # the library's way to report a full disk
            raise OSError(str(error)) from None


def damaged_file_error(path: Path, cause: object) -> InputError:
    return InputError(
        f"{quote(path.name, 120)} cannot be read as NetCDF ({cause}). Download or export it again."
    )


def _start(path: Path) -> bytes:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return b""
    with path.open("rb") as file:
        return file.read(4)


def _decoded(xr: Any, raw: "Dataset", dates: bool) -> "Dataset":
    try:
        with warnings.catch_warnings():
            # They tell of several codes for missing, of cftime being used, and of absent bounds.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            warnings.filterwarnings("ignore", "Variable.s. referenced in")
            return xr.decode_cf(
                raw, decode_times=dates, decode_timedelta=False, decode_coords="all"
            )
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"The file cannot be decoded: {str(error).partition(' Try opening')[0]} If its times "
            "are the cause, give --time none and --per-year."
        ) from None


def _time_dimension(raw: "Dataset", given: str | None) -> str:
    dims = list(map(str, raw.dims))
    if given is not None:
        found = [given] if given in dims else []
    else:
        found = [name for name in dims if " since " in str(raw[name].attrs.get("units"))]
        found = found or [name for name in dims if name.lower() in ("time", "year")]
    if len(found) != 1:
        fault = (
            "Which dimension is time is not clear" if given is None else f"There is no {given!r}"
        )
        raise InputError(f"{fault}. Give one of {listed(dims)} as {option('dim')}.")
    return found[0]


def _variable(dataset: "Dataset", given: str | None, dim: str) -> str:
    along = [
        str(name)
        for name, each in dataset.data_vars.items()
        if dim in each.dims and each.dtype.kind in "fiu"
    ]
    if given in along:
        return str(given)
    if not along:
        raise InputError(f"No variable holds numbers along {dim!r}. Check the file, or give --dim.")
    likely = [name for name in along if not name.endswith(("_bnds", "_bounds"))] or along
    if given is None and len(likely) == 1:
        return likely[0]
    fault = "Several variables lie" if given is None else f"No variable {given!r} lies"
    raise InputError(f"{fault} along {dim!r}. Choose one of {listed(likely)} with --variable.")


def _as_stored(stored: "Variable", attribute: str) -> np.ndarray:
    """The numbers in an attribute, of whatever type, on the scale of the stored values."""
    given = stored.attrs.get(attribute, [])
    if isinstance(given, str):
        given = [number_or_word(text) for text in _NUMBER.findall(given)]
    numbers = np.ravel(given)
    scale, offset = stored.attrs.get("scale_factor", 1), stored.attrs.get("add_offset", 0)
    if stored.dtype.kind == "f" or numbers.dtype.kind != "f" or (scale, offset) == (1, 0):
        return numbers
    # Floats on packed integers are in the data's units, unless they can only be stored numbers.
    unpacked = np.rint((numbers.astype(float) - offset) / scale)
    if attribute == "missing_value":
        return np.append(numbers, unpacked)
    return numbers if np.any(np.abs(unpacked) > 2 * np.iinfo(stored.dtype).max + 2) else unpacked


def _declare_missing(stored: "Variable", codes: list[float]) -> None:
    """xarray finds a code only if it has the variable's own type: 1e20 is not float32(1e20)."""
    codes = [*_as_stored(stored, "missing_value").tolist(), *codes]
    if stored.dtype.kind == "f":
        codes = [code for code in codes if abs(code) <= float(np.finfo(stored.dtype).max)]
        # The other way round, a code in single precision stands for its shortest decimal.
        codes += [float(str(np.float32(code))) for code in codes if abs(code) < 1e38]
    else:
        limits = np.iinfo(stored.dtype)
        codes = [code for code in codes if limits.min <= code <= limits.max and code % 1 == 0]
    stored.attrs.pop("missing_value", None)
    if codes:
        stored.attrs["missing_value"] = np.unique(np.array(codes, stored.dtype))


def _within_valid_range(xr: Any, stored: "Variable") -> "Variable":
    """What lies outside valid_range, valid_min and valid_max is missing. xarray ignores them."""
    from xarray.core import indexing

    both = _as_stored(stored, "valid_range").tolist()
    low = max([-np.inf, *both[:1], *_as_stored(stored, "valid_min")])
    high = min([np.inf, *both[1:], *_as_stored(stored, "valid_max")])
    if not low < high or (low, high) == (-np.inf, np.inf) or "_Unsigned" in stored.attrs:
        return stored
    if stored.dtype.kind == "f":
        with np.errstate(over="ignore"):
            low, high = np.array([low, high], stored.dtype)

    class Screened(xr.backends.BackendArray):
        """Still read slab by slab."""

        shape, dtype = stored.shape, np.result_type(stored.dtype, np.float32)

        def __getitem__(self, key: Any) -> np.ndarray:
            outer = indexing.IndexingSupport.OUTER
            return indexing.explicit_indexing_adapter(key, self.shape, outer, self.read)

        def read(self, key: tuple[Any, ...]) -> np.ndarray:
            values = stored[key].to_numpy()
            return np.where((values < low) | (values > high), np.nan, values).astype(self.dtype)

    return xr.Variable(stored.dims, indexing.LazilyIndexedArray(Screened()), stored.attrs)


def _declare_factor(stored: "Variable", factor: float) -> None:
    """As part of the packing, so that it is applied to each slab as that is read."""
    attrs = stored.attrs
    attrs["scale_factor"] = np.float64(attrs.get("scale_factor", 1)) * factor
    attrs["add_offset"] = np.float64(attrs.get("add_offset", 0)) * factor
    attrs.pop("units", None)
