"""From whatever the user passed to a table of floats."""

from numbers import Number
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError


def as_floats(data: Any) -> np.ndarray:
    """A 1-D or 2-D float array with NaN for what is missing, or an error that says why not."""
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
    infinite = np.isinf(array)
    if infinite.any():
        raise InputError(
            f"The data hold {infinite.sum()} infinite value(s), the first at position "
            f"{np.argwhere(infinite)[0, 0]}. Correct them, or set them to NaN to mark a gap."
        )
    return array


def _from_objects(array: np.ndarray) -> np.ndarray:
    missing = pd.isna(array)
    for position, value in np.ndenumerate(array):
        if not missing[position] and (isinstance(value, complex) or not isinstance(value, Number)):
            kind = "text" if isinstance(value, str | bytes) else f"a {type(value).__name__}"
            raise InputError(
                f"The data hold {kind} at position {position[0]}: {value!r}. Pass numbers only, "
                "with NaN for what is missing and any dates as the index."
            )
    return np.where(missing, np.nan, array)
