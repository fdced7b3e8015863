"""Arranging a validated table of values in time order, as a series or as a list of events.

Each column or season of a series becomes an independent *stretch*. A *slot* is a position on a
regular grid of time through all the stretches, and a *span* is a stretch's first slot and the slot
after its last. The *model scale* is that on which large values are extreme; see `Transform`.
"""

from typing import NamedTuple

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record.axis import TimeAxis, segment_starts
from evworkbench.record.event_threshold import find_threshold_change
from evworkbench.record.events import Years, estimate_years, is_irregular
from evworkbench.record.serial import neighbours_are_alike
from evworkbench.record.stamps import YEAR, Stamps
from evworkbench.record.steps import EVENTS_ADVICE
from evworkbench.record.timeline import infer_timeline
from evworkbench.record.transform import Transform


class Assembled(NamedTuple):
    """The observed values on the model scale, their times, and diagnostics on what was done."""

    values: np.ndarray
    axis: TimeAxis
    notes: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()


def assemble(
    table: np.ndarray, stamps: Stamps | None, transform: Transform, years: Years
) -> Assembled:
    """Arrange a table, with time down its rows and NaN for missing values."""
    n_columns = table.shape[1]
    could_be_events = stamps is not None and n_columns == 1
    if years is None or (years == "auto" and not could_be_events):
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

    is_guess = years == "auto"
    if is_guess:
        if stamps is None or not is_irregular(stamps):
            return None
        years = estimate_years(stamps)
    years = _checks.positive("years", years)

    warnings = []
    if stamps is not None:
        complete = find_threshold_change(stamps, values, transform)
        if complete is not None:
            rows = rows[complete.is_kept]
            values = values[complete.is_kept]
            stamps = stamps.take(complete.is_kept)
            warnings.append(complete.warning)
    # This comes second, because a change of threshold also makes neighbours alike.
    if is_guess and neighbours_are_alike(values):
        return None

    axis = TimeAxis(
        starts=np.array([0, rows.size]),
        stamps=stamps,
        event_years=years,
        input_positions=rows,
        input_shape=table.shape,
    )
    notes = (_event_list_note(rows.size, years, stamps, is_guess=is_guess),)
    return Assembled(values, axis, notes, tuple(warnings))


def _event_list_note(
    n_events: int, years: float, stamps: Stamps | None, *, is_guess: bool
) -> Diagnostic:
    """Say that the data were taken as events, and in how many years."""
    text = f"The data were taken as {n_events:,} separate events in {years:.3g} years."
    span = 0.0 if stamps is None else np.ptp(stamps.seconds) / YEAR
    if is_guess:
        text += " The dates suggest that length. If you know it, pass years= (--years)."
    elif span > years + 1:
        text += f" Their dates span {span:.3g} years, so the rest was taken as not observed."
    return note("event_list", text, events=n_events, years=years)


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
        row_values = np.fmax.reduce(table, axis=1)  # NaN only where the whole row is missing
        order, notes = _ordered_rows(stamps, table)
        if order is not None:
            rows = order
            stamps = stamps.take(order)
            is_missing = is_missing[order]
            row_values = row_values[order]
        has_value = ~np.isnan(row_values)
        if has_value.sum() < 2:
            raise InputError("The data have one time only. Put time down the rows.")
        timeline = infer_timeline(stamps, row_values)
        notes += timeline.notes
        slots = np.zeros(rows.size, dtype=int)
        slots[has_value] = timeline.slots
        spans = timeline.spans

    # Then repeat that grid for each column, with an empty slot between one column and the next.
    slots_per_column = spans[-1, 1] + 1
    column_offsets = slots_per_column * np.arange(n_columns)
    spans = (spans + column_offsets[:, None, None]).reshape(-1, 2)
    positions = rows  # of each observed value in the table, counted down the columns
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


def _ordered_rows(stamps: Stamps, table: np.ndarray) -> tuple[np.ndarray | None, list[Diagnostic]]:
    """Return the rows in time order with each time once, or None if they are so already.

    The second result holds notes on what was changed.
    """
    waits = np.diff(stamps.seconds)
    if np.all(waits > 0):
        return None, []
    notes = []
    if np.any(waits < 0):
        notes.append(note("rows_sorted", "The rows were put in time order."))

    # Of the rows with one time, an empty one comes last, and so is the one that is dropped.
    is_empty = np.isnan(table).all(axis=1)
    rows = np.lexsort((is_empty, stamps.seconds))
    repeats = np.flatnonzero(np.diff(stamps.seconds[rows]) == 0) + 1
    earlier = table[rows[repeats - 1]]
    later = table[rows[repeats]]
    differs = (earlier != later) & ~np.isnan(later)
    conflicts = np.flatnonzero(differs.any(axis=1))
    if conflicts.size > 0:
        first = conflicts[0]
        column = differs[first].argmax()
        raise InputError(
            f"The time stamp {stamps.label(rows[repeats[first]])} is repeated with different "
            f"values ({earlier[first, column]:g} and {later[first, column]:g}); {conflicts.size} "
            "stamp(s) are like that. Keep one value for each. If the clocks went back then, give "
            f"the stamps their time zone. {EVENTS_ADVICE}"
        )
    if repeats.size > 0:
        text = f"{repeats.size} repeated row(s) were dropped."
        notes.append(note("repeated_rows", text, count=repeats.size))
    return np.delete(rows, repeats), notes
