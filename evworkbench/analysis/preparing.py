"""From the record that was given to the one that is fitted: a duration, and a bound."""

import numpy as np
import pandas as pd

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.settings import Settings
from evworkbench.errors import InputError
from evworkbench.record import Record

BOUND_ALPHA = 0.05
CROSSING = "The interval crosses zero, and the record never does. If it cannot, pass bound=0."


def bounded(record: Record, settings: Settings) -> Record:
    """The record on a scale where no fit can cross the bound."""
    value, top = float(settings.bound or 0), int(record.values.argmax())
    if record.values[top] > record.sign * value:
        side, other = ("an upper", "lower") if record.sign > 0 else ("a lower", "upper")
        raise InputError(
            f"bound={value:g} is {side} limit for this tail, but the value "
            f"{record.sign * record.values[top]:g} {record.when(top)} passes it. Correct that "
            f"value or the bound; or, for the other end, use tail={other!r}."
        )
    distances, offset = record.sign * value - record.values, 0.0
    if not distances.all():  # about half the distance of a usual year's extreme
        share = 0.1 if record.per_year(settings.per_year) > 1 and not record.events else 0.5
        offset = float(np.quantile(distances[distances > 0], share)) / 2
    return record.with_bound(value, offset)


def natural_zero(record: Record) -> bool:
    """Whether values crowd towards zero and spread away from it, as flows do."""
    return bool(np.median(record.values) - record.values.mean() > 0.1 * record.values.std())


def bound_period(settings: Settings) -> float:
    """That of the level whose interval, at ``BOUND_ALPHA``, is asked whether it crosses zero."""
    return max(100, *settings.periods)


def crosses_zero(record: Record, levels: pd.DataFrame) -> bool:
    """Whether a level or its interval goes to the side of zero where the record never does."""
    reach = levels.drop(columns="se", errors="ignore")
    return bool(record.values.max() <= 0 < (record.sign * reach).max(axis=None))


def bound_remarks(record: Record, settings: Settings, value: float) -> tuple[Choice, list[str]]:
    """The choice of a bound for the record as it was given, and any doubts about it."""
    at = np.flatnonzero(record.values == record.sign * value)
    reason, doubts = "As given.", []
    if settings.bound is None:
        side = "negative" if record.sign < 0 else "positive"
        why = "it reaches zero" if at.size else "a plain fit crosses zero"
        reason = (
            f"The record is never {side}, but {why}, so zero was taken as a "
            f"bound. If values can be {side}, pass bound='none'; if not, bound=0."
        )
        doubts = [] if natural_zero(record) and not at.size else [reason]
    if not at.size:
        return Choice(value, f"{reason} The tail is fitted to the log of the distance."), doubts
    reached = (
        f"The record is at the bound {value:g} in {at.size:,} value(s), first "
        f"{record.when(at[0])}, so rare levels are the bound itself. If that is a code for a "
        "missing value, set it to NaN."
    )
    return Choice(value, f"{reason} {reached}"), [f"{doubt} {reached}" for doubt in doubts]
