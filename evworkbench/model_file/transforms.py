"""The transforms that a model file or the command applies to the data before an analysis."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.io.transforms import log_returns, select_months
from evworkbench.messages import Diagnostic, note

PandasData: TypeAlias = pd.Series | pd.DataFrame

# A whole number and a unit, in lower case, as in "30min" or "1 d".
_STEP = re.compile(r"\s*(?P<count>[1-9]\d{0,4})\s*(?P<unit>s|min|h|d)\s*")


class Transformed(NamedTuple):
    """The transformed data, and a note for each transform that was applied."""

    data: PandasData
    notes: list[Diagnostic]


def apply_transforms(data: PandasData, keys: Mapping[str, Any]) -> Transformed:
    """Apply those of ``step``, ``transform``, ``months`` and ``factor`` that are among the keys."""
    check_transforms(keys)
    notes = []
    if "step" in keys:
        # The factor is applied last, and a negative one exchanges the tails.
        lower_tail = keys.get("tail") == "lower"
        negated = keys.get("factor", 1) < 0
        data = _resample_extremes(data, keys["step"], minima=lower_tail != negated)
        notes.append(note("resampled", f"The most extreme value in each {keys['step']} was taken."))
    if "transform" in keys:
        kind = _checks.one_of("transform", keys["transform"], ("returns", "losses"))
        data = log_returns(data, losses=kind == "losses")
        notes.append(note("log_returns", f"Prices were turned into log {kind}."))
    if "months" in keys:
        data = select_months(data, keys["months"])
        months = ", ".join(str(month) for month in keys["months"])
        notes.append(note("months_selected", f"Only these months were kept: {months}."))
    if "factor" in keys:
        data = data * keys["factor"]
        notes.append(note("rescaled", f"The values were multiplied by {keys['factor']:g}."))
    return Transformed(data, notes)


def check_transforms(keys: Mapping[str, Any]) -> None:
    """Make the checks of the transforms that do not need the data."""
    if "months" in keys and "per_year" in keys:
        raise InputError("With months, the dates give the values per year. Drop per_year.")
    if "factor" in keys and _checks.number("factor", keys["factor"]) == 0:
        raise InputError("factor must not be zero.")


def _resample_extremes(data: PandasData, step: str, *, minima: bool) -> PandasData:
    """Return the maximum, or the minimum, of each period of length ``step`` that has data."""
    if not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("step needs dates, and the data have none.")
    match = _STEP.fullmatch(step.lower())
    if match is None:
        raise InputError(f"step={step!r} is not a length of time. Write it as 30min, 1h or 1D.")
    length = pd.Timedelta(int(match["count"]), unit=match["unit"].replace("d", "D"))

    # UTC is used because daylight saving would make some local periods ambiguous.
    times = data.index if data.index.tz is None else data.index.tz_convert(None)
    periods = data.groupby(times.floor(length))
    return periods.min() if minima else periods.max()
