"""Turn the stored numbers of a NetCDF variable into data values, with NaN where they are missing.

The rules are those of the CF conventions, sections 2.2 (data types), 2.5.1 (missing data) and 8.1
(packed data). Neither library applies them all: xarray ignores the valid range, and netCDF4 ignores
an attribute whose value does not fit the type of its variable, such as 1e20 on single precision.

This module imports xarray, which is optional, so it is imported only when a file is opened.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from evworkbench.errors import InputError

_PACKING_ATTRIBUTES = (
    "_FillValue",
    "_Unsigned",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "scale_factor",
    "add_offset",
)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def unpack_lazily(
    stored: xr.Variable,
    default_fill: float | None,
    user_codes: Sequence[float],
    factor: float | None,
) -> xr.Variable:
    """Return a variable of floats that reads and unpacks only the parts that are indexed.

    Parameters
    ----------
    stored : xarray.Variable
        A variable that was opened without decoding.
    default_fill : float or None
        What the library puts in the values of this type that were never written.
    user_codes : sequence of float
        Further numbers that mean missing, either as stored or in the units of the data.
    factor : float or None
        A number by which to multiply the values.

    Returns
    -------
    xarray.Variable
        The values, without the attributes that have been applied to them.
    """
    packing = _Packing.from_attributes(stored, default_fill, user_codes, factor)
    attrs = {name: value for name, value in stored.attrs.items() if name not in _PACKING_ATTRIBUTES}
    if factor is not None:
        attrs.pop("units", None)
    values = indexing.LazilyIndexedArray(_UnpackedArray(stored, packing))
    return xr.Variable(stored.dims, values, attrs)


@dataclass(frozen=True)
class _Packing:
    """How the numbers of one variable are to be read.

    A number is missing if it is among `codes` or lies outside `valid_min` to `valid_max`. Any other
    stands for ``number * scale + offset``.

    Attributes
    ----------
    number_type : numpy.dtype
        The type of the numbers. It may be unsigned although the file stores them as signed.
    value_type : numpy.dtype
        The floating-point type of the values.
    """

    number_type: np.dtype
    value_type: np.dtype
    codes: np.ndarray
    valid_min: float
    valid_max: float
    scale: float
    offset: float

    @staticmethod
    def from_attributes(
        stored: xr.Variable,
        default_fill: float | None,
        user_codes: Sequence[float],
        factor: float | None,
    ) -> "_Packing":
        """Interpret the attributes of a variable. The arguments are those of `unpack_lazily`."""
        number_type = _number_type(stored)
        valid_min, valid_max = _valid_range(stored, number_type)
        codes = _missing_codes(stored, default_fill, user_codes)
        scale, offset = _scale_and_offset(stored)

        # Values take the precision of the attributes that pack them, or more if they need it.
        attribute_types = [
            _numbers(stored, name).dtype
            for name in ("scale_factor", "add_offset")
            if name in stored.attrs
        ]
        value_type = np.result_type(np.float32, number_type, *attribute_types)
        if factor is not None:
            value_type = np.dtype(float)
            scale *= factor
            offset *= factor
        return _Packing(
            number_type=number_type,
            value_type=value_type,
            codes=_as_type(codes, stored.dtype, number_type),
            valid_min=valid_min,
            valid_max=valid_max,
            scale=scale,
            offset=offset,
        )

    def unpack(self, stored_numbers: np.ndarray) -> np.ndarray:
        """Return the values that some stored numbers stand for."""
        numbers = stored_numbers.astype(self.number_type, copy=False)
        is_missing = np.zeros(numbers.shape, dtype=bool)
        for code in self.codes:
            is_missing |= numbers == code
        if self.valid_min > -np.inf:
            is_missing |= numbers < self.valid_min
        if self.valid_max < np.inf:
            is_missing |= numbers > self.valid_max

        values = numbers.astype(self.value_type)
        values[is_missing] = np.nan
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        return values


class _UnpackedArray(xr.backends.BackendArray):
    """An array that is read in slabs, as described in xarray's guide to writing a backend."""

    def __init__(self, stored: xr.Variable, packing: _Packing) -> None:
        self.shape = stored.shape
        self.dtype = packing.value_type
        self._stored = stored
        self._packing = packing

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        return self._packing.unpack(self._stored[key].to_numpy())


def _numbers(stored: xr.Variable, attribute: str) -> np.ndarray:
    """Return the numbers in an attribute, which may be absent, or text such as "0, 500".

    Whole numbers in text stay integers if they fit 64 bits, since the type of a limit matters.
    """
    given = stored.attrs.get(attribute, [])
    if isinstance(given, str):
        texts = _NUMBER.findall(given)
        given = [
            int(text) if re.fullmatch(r"[-+]?\d{1,18}", text) else float(text) for text in texts
        ]
    numbers = np.ravel(given)
    return numbers if numbers.dtype.kind in "fiu" else np.array([])


def _scale_and_offset(stored: xr.Variable) -> tuple[float, float]:
    """Return the attributes scale_factor and add_offset, which default to 1 and 0."""
    scales = _numbers(stored, "scale_factor").tolist() or [1]
    offsets = _numbers(stored, "add_offset").tolist() or [0]
    if scales[0] == 0 or not np.isfinite([scales[0], offsets[0]]).all():
        raise InputError(
            f"The variable has scale_factor {scales[0]:g} and add_offset {offsets[0]:g}, with "
            "which no value can be recovered. Export the file again."
        )
    return float(scales[0]), float(offsets[0])


def _is_packed(stored: xr.Variable) -> bool:
    """Return whether a variable holds integers that are to be scaled or shifted."""
    return stored.dtype.kind in "iu" and _scale_and_offset(stored) != (1, 0)


def _to_stored_units(stored: xr.Variable, values: np.ndarray) -> np.ndarray:
    """Return the integers that a packed variable would store for some data values."""
    scale, offset = _scale_and_offset(stored)
    return np.rint((values.astype(float) - offset) / scale)


def _limits_as_written(stored: xr.Variable) -> list[np.ndarray]:
    """Return the lower and the upper valid limit, each as an array of one number or none."""
    valid_range = _numbers(stored, "valid_range")
    if valid_range.size == 2:
        return [valid_range[:1], valid_range[1:]]
    return [_numbers(stored, "valid_min")[:1], _numbers(stored, "valid_max")[:1]]


def _are_in_data_units(stored: xr.Variable, limits: np.ndarray) -> bool:
    """Return whether valid limits are in the units of the data, and not those of the storage.

    CF asks for stored units, but many producers of packed integers give the limits as floats in
    data units. Floats are taken so, unless they would then lie far beyond the stored type.
    """
    if limits.dtype.kind != "f" or not _is_packed(stored):
        return False
    n_integers = 2 ** (8 * stored.dtype.itemsize)
    return bool(np.all(np.abs(_to_stored_units(stored, limits)) <= n_integers))


def _number_type(stored: xr.Variable) -> np.dtype:
    """Return the type as which the stored numbers are meant to be read.

    The classic formats have no unsigned types. A producer declares one with the attribute
    _Unsigned or, for bytes and shorts, with a valid range that only unsigned numbers can fill.
    """
    if stored.dtype.kind == "f":
        return stored.dtype.newbyteorder("=")
    signed = np.dtype(f"i{stored.dtype.itemsize}")
    unsigned = np.dtype(f"u{stored.dtype.itemsize}")
    declared = str(stored.attrs.get("_Unsigned", "")).strip().lower()
    if declared in ("true", "false"):
        return unsigned if declared == "true" else signed
    if stored.dtype.kind == "u":
        return unsigned

    lower, upper = _limits_as_written(stored)
    if stored.dtype.itemsize > 2 or not upper.size or np.any(lower < 0):
        return signed
    if _are_in_data_units(stored, np.concatenate([lower, upper])):
        return signed
    exceeds_signed_type = np.iinfo(signed).max < upper[0] <= np.iinfo(unsigned).max
    # In the signed type of the variable itself, the range from 0 to 255 reads as 0 to -1.
    has_wrapped = lower.size > 0 and upper.dtype == signed and upper[0] < 0
    return unsigned if exceeds_signed_type or has_wrapped else signed


def _valid_range(stored: xr.Variable, number_type: np.dtype) -> tuple[float, float]:
    """Return the smallest and the largest valid number. Either may be infinite."""
    lower, upper = _limits_as_written(stored)
    # An empty array has the type float, and must not make floats of the other limit.
    written = np.concatenate([limit for limit in (lower, upper) if limit.size] or [lower])
    in_data_units = _are_in_data_units(stored, written)

    limits = []
    for limit, default in ((lower, -np.inf), (upper, np.inf)):
        if not limit.size:
            limits.append(default)
        elif in_data_units:
            limits.append(float(limit[0]))
        elif number_type.kind == "f":
            # A limit of 90.1 in double precision must not exclude 90.1 in single precision.
            with np.errstate(over="ignore"):
                limits.append(limit.astype(number_type).item())
        elif limit.dtype == stored.dtype:
            limits.append(limit.astype(number_type).item())
        else:
            limits.append(limit.item())
    if not limits[0] <= limits[1]:
        return -np.inf, np.inf  # No value would be valid, so the attributes are a mistake.
    if in_data_units:
        limits = sorted(_to_stored_units(stored, np.array(limits)).tolist())
    return limits[0], limits[1]


def _missing_codes(
    stored: xr.Variable, default_fill: float | None, user_codes: Sequence[float]
) -> list[float]:
    """Return every stored number that means missing."""
    declared = _numbers(stored, "missing_value")
    codes = [*_numbers(stored, "_FillValue").tolist(), *declared.tolist(), *user_codes]
    if _is_packed(stored):
        # A code that is not an integer in the file may be meant in the units of the data.
        in_data_units = [*user_codes, *(declared if declared.dtype.kind == "f" else [])]
        limits = np.iinfo(_number_type(stored))
        converted = _to_stored_units(stored, np.array(in_data_units, dtype=float))
        codes += [code for code in converted.tolist() if limits.min <= code <= limits.max]

    # The NetCDF User Guide assumes no default for bytes, since every byte may be a value.
    has_default = stored.dtype.itemsize > 1
    if default_fill is not None and has_default and "_FillValue" not in stored.attrs:
        codes.append(default_fill)
    return codes


def _as_type(codes: list[float], stored_type: np.dtype, number_type: np.dtype) -> np.ndarray:
    """Return those codes that the stored numbers can equal, in their type."""
    if number_type.kind == "f":
        codes = [code for code in codes if abs(code) <= float(np.finfo(number_type).max)]
        # A code that was written in single precision stands for its shortest decimal form.
        decimals = [float(str(np.float32(code))) for code in codes if abs(code) < 1e38]
        return np.unique(np.array(codes + decimals, dtype=number_type))

    # A code may be written in either type: the same bits are -1 if signed and 65535 if unsigned.
    converted = []
    for integer_type in (stored_type, number_type):
        limits = np.iinfo(integer_type)
        fitting = [code for code in codes if limits.min <= code <= limits.max and code % 1 == 0]
        converted.append(np.array(fitting, dtype=integer_type).astype(number_type))
    return np.unique(np.concatenate(converted))
