"""Arranging a validated table of values in time order, as a series or as a list of events."""

from typing import NamedTuple

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record.axis import TimeAxis, segment_starts
from evworkbench.record.events import Years, are_events, estimate_years
from evworkbench.record.stamps import Stamps
from evworkbench.record.timeline import infer_timeline, ordered_rows
from evworkbench.record.transform import Transform


class Assembled(NamedTuple):
    """The observed values on the model scale, their times, and notes on what was done."""

    values: np.ndarray
    axis: TimeAxis
    notes: tuple[Diagnostic, ...] = ()


def assemble(
    table: np.ndarray, stamps: Stamps | None, transform: Transform, years: Years
) -> Assembled:
    """Arrange a table, with time down its rows and NaN for missing values."""
    n_columns = table.shape[1]
    if years is None or (years == "auto" and (stamps is None or n_columns > 1)):
        return _series(table, stamps, transform)
    if n_columns > 1:
        raise InputError("With years=, the data are one list of events. Pass a single column.")
    return _event_list(table, stamps, transform, years) or _series(table, stamps, transform)


def _event_list(
    table: np.ndarray, stamps: Stamps | None, transform: Transform, years: Years
) -> Assembled | None:
    """Arrange one column as a list of events. With years="auto", return None for a series."""
    rows = np.flatnonzero(~np.isnan(table[:, 0]))
    if stamps is not None:
        rows = rows[np.argsort(stamps.seconds[rows], kind="stable")]
        if not np.array_equal(rows, np.arange(len(table))):
            stamps = stamps.take(rows)
    values = transform.to_model(table[rows, 0])

    advice = ""
    if years == "auto":
        if stamps is None or not are_events(stamps, values):
            return None
        years = estimate_years(stamps)
        advice = " The dates suggest that length. If you know it, pass years= (--years)."
    years = _checks.positive("years", years)
    text = f"The data were taken as {rows.size:,} separate events in {years:.3g} years.{advice}"
    axis = TimeAxis(
        starts=np.array([0, rows.size]),
        stamps=stamps,
        event_years=years,
        input_positions=rows,
        input_shape=table.shape,
    )
    return Assembled(values, axis, (note("event_list", text, events=rows.size, years=years),))


def _series(table: np.ndarray, stamps: Stamps | None, transform: Transform) -> Assembled:
    """Arrange the columns end to end as stretches of a regular series."""
    n_rows, n_columns = table.shape
    is_missing = np.isnan(table)
    if stamps is None and n_columns == 1 and not is_missing.any():
        return Assembled(transform.to_model(table[:, 0]), TimeAxis(np.array([0, n_rows])))

    # First place the rows on the grid of time, as if there were one column.
    rows = np.arange(n_rows)
    slots = rows
    spans = np.array([[0, n_rows]])
    timeline = None
    notes: list[Diagnostic] = []
    if stamps is not None:
        order, notes = ordered_rows(stamps, table)
        if order is not None:
            rows = order
            stamps = stamps.take(order)
            is_missing = is_missing[order]
        has_value = ~is_missing.all(axis=1)
        if has_value.sum() < 2:
            raise InputError("The data have one time only. Put time down the rows.")
        timeline = infer_timeline(stamps, has_value)
        notes += timeline.notes
        slots = np.zeros(rows.size, dtype=int)
        slots[has_value] = timeline.slots
        spans = timeline.spans

    # Then repeat that grid for each column, with an empty slot between one column and the next.
    slots_per_column = spans[-1, 1] + 1
    column_offsets = slots_per_column * np.arange(n_columns)
    spans = (spans + column_offsets[:, None, None]).reshape(-1, 2)
    positions = rows
    if n_columns > 1 or is_missing.any():
        column, row = np.nonzero(~is_missing.T)
        slots = slots[row] + column_offsets[column]
        positions = rows[row] + n_rows * column
        if stamps is not None:
            stamps = stamps.take(row)

    axis = TimeAxis(
        starts=segment_starts(slots),
        stamps=stamps,
        timeline=timeline,
        stored_slots=slots,
        stored_spans=spans,
        input_positions=positions,
        input_shape=(n_rows, n_columns),
    )
    values = transform.to_model(table.ravel(order="F")[positions])
    return Assembled(values, axis, tuple(notes))
