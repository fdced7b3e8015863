"""Results as plain values, in the layout that is stored as JSON."""

import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1


def result_dict(theta: Any, alpha: float, warnings: Iterable[str], **more: Any) -> dict[str, Any]:
    """The keys that every result has, for any estimate of theta or None, and then ``more``."""
    index = None
    if theta is not None:
        lower, upper = theta.conf_int(alpha)[0]
        index = {"se": theta.se, "lower": lower, "upper": upper, "tuning": theta.tuning}
    common = {
        "format_version": FORMAT_VERSION,
        "theta": None if theta is None else theta.theta,
        "return_levels": [],
        "extremal_index": index,
        "alpha": alpha,
        "warnings": list(warnings),
    }
    return json_safe(common | more | {"evworkbench": version("evworkbench")})


def table_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, each with its index."""
    return table.reset_index().to_dict("records")


def json_safe(value: Any) -> Any:
    """Only what strict JSON can hold: NaN and the infinities become None."""
    if isinstance(value, dict):
        return {str(key): json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_safe(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (
        None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
    )
