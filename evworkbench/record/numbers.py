"""Converting a user's values to an array of floats.

The columns of a table are stretches: independent parts of one series, such as seasons.
"""

from numbers import Number
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError


def as_floats(data: Any) -> np.ndarray:
    """Return a 1-D or 2-D float array with NaN for missing values, or raise an InputError."""
    if isinstance(data, str | bytes | PathLike):
        raise InputError("The data are text, not numbers. To use a file, read it with ev.read().")
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, as_floats(data.data))
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(
            "The stretches differ in length. Make them columns of equal length, padded with NaN."
        ) from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"The data are a {type(data).__name__} with {array.ndim} dimensions. Pass a series "
            "of numbers, or a table with one stretch per column."
        )
    if array.size == 0:
        raise InputError("The data are empty. Pass a series of numbers.")
    if array.dtype.kind in "OUST":
        array = _from_objects(np.asarray(data, dtype=object))
    elif array.dtype.kind not in "fiu":
        raise InputError(f"The data are of type {array.dtype}. Pass real numbers.")
    array = array.astype(float, copy=False)
    is_infinite = np.isinf(array)
    if is_infinite.any():
        raise InputError(
            f"The data hold {is_infinite.sum()} infinite value(s), the first at position "
            f"{np.argwhere(is_infinite)[0, 0]}. Correct them, or set them to NaN to mark a gap."
        )
    return array


def _from_objects(array: np.ndarray) -> np.ndarray:
    """Replace None and pandas' NA with NaN, and name the first entry that is not a real number."""
    is_missing = pd.isna(array)
    for position, value in np.ndenumerate(array):
        is_real = isinstance(value, Number) and not isinstance(value, complex)
        if not is_real and not is_missing[position]:
            kind = "text" if isinstance(value, str | bytes) else f"a {type(value).__name__}"
            raise InputError(
                f"The data hold {kind} at position {position[0]}: {value!r}. Pass numbers only, "
                "with NaN for what is missing and any dates as the index."
            )
    return np.where(is_missing, np.nan, array)
