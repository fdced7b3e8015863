"""Results as plain values, in the layout that is stored as JSON."""

import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1


def result_dict(theta: Any, alpha: float, warnings: Iterable[str], **more: Any) -> dict[str, Any]:
    """Return the keys that every stored result has, followed by `more`.

    `theta` is the result of any estimator of the extremal index, or None.
    """
    result: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "theta": None,
        "return_levels": [],
        "extremal_index": None,
        "alpha": alpha,
        **warning_entries(warnings),
    }
    if theta is not None:
        lower, upper = theta.conf_int(alpha)[0]
        result["theta"] = theta.theta
        result["extremal_index"] = {
            "se": theta.se,
            "lower": lower,
            "upper": upper,
            "tuning": theta.tuning,
        }
    result.update(more)
    result["evworkbench"] = version("evworkbench")
    return json_safe(result)


def warning_entries(warnings: Iterable[str]) -> dict[str, list[str | None]]:
    """Return the texts of the warnings, and their codes in the same order.

    A warning has no code if it is a plain string, as after data were stored with their ``attrs``.
    """
    warnings = list(warnings)
    return {
        "warnings": [str(warning) for warning in warnings],
        "warning_codes": [getattr(warning, "code", None) for warning in warnings],
    }


def table_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows of a table as dicts that include the index."""
    return table.reset_index().to_dict("records")


def json_safe(value: Any) -> Any:
    """Convert nested values to those that strict JSON can hold. NaN and infinities become None."""
    if isinstance(value, dict):
        return {str(key): json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_safe(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return str(value)  # a Diagnostic becomes its text
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
