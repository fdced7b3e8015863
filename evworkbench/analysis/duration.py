"""Running means, for extremes that last a given duration."""

from dataclasses import replace

import numpy as np

from evworkbench.errors import FitError, InputError
from evworkbench.messages import note
from evworkbench.record import Record

# Means are rounded to about this many digits, so that sums in another order stay tied.
_SIGNIFICANT_DIGITS = 13


def running_mean(record: Record, length: int) -> Record:
    """Return the mean of each `length` consecutive values, dated by the last. None spans a gap."""
    return running_means([record], length)[0]


def running_means(records: list[Record], length: int) -> list[Record]:
    """Return the running means of records that share a time axis. The results share one too."""
    if length == 1:
        return records
    first = records[0]
    window_ends = _complete_windows(first, length)

    # Each stretch starts later by length - 1 slots, and one that is shorter than that disappears.
    spans = first.spans + np.array([length - 1, 0])
    spans = spans[spans[:, 0] < spans[:, 1]]
    timeline = first.timeline
    if timeline is not None and timeline.breaks:  # each year's season has fewer means than values
        timeline = replace(timeline, per_year=timeline.per_year - length + 1)
    axis = replace(first.axis, timeline=timeline).subset(window_ends, spans)

    step = "" if timeline is None else f" ({timeline.step} apart)"
    text = f"Levels are those of the mean of {length} values in a row{step}."
    notes = (*first.notes, note("duration", text, length=length))
    return [
        replace(record, values=_means(record.values, length)[window_ends], axis=axis, notes=notes)
        for record in records
    ]


def _complete_windows(record: Record, length: int) -> np.ndarray:
    """Return the position of the last value of each window that has no gap."""
    if record.events or record.annual:
        kind = "separate events" if record.events else "one value a year"
        raise InputError(
            f"duration takes a running mean of a continuous series, and these data are {kind}. "
            "Drop it."
        )
    segment_lengths = np.diff(record.starts)
    position_in_segment = np.arange(record.n) - np.repeat(record.starts[:-1], segment_lengths)
    window_ends = np.flatnonzero(position_in_segment >= length - 1)
    if window_ends.size < max(record.n / 2, 2):
        raise FitError(
            f"With duration={length}, over half of the record is lost at its gaps and ends: the "
            f"longest unbroken run has {segment_lengths.max()} values. Use a shorter duration."
        )
    return window_ends


def _means(values: np.ndarray, length: int) -> np.ndarray:
    """Return the mean of the window that ends at each value, whether or not it is complete."""
    means = np.convolve(values, np.ones(length))[: values.size] / length
    magnitude = int(np.log10(np.abs(means).max()))
    return means.round(_SIGNIFICANT_DIGITS - magnitude)
