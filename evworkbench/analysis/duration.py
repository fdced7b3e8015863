"""Running means."""

from dataclasses import replace

import numpy as np

from evworkbench.errors import InputError
from evworkbench.record import Record


def running_mean(record: Record, length: int) -> Record:
    """The mean of each ``length`` values in a row, dated by the last. None spans a gap."""
    if length == 1:
        return record
    if record.events or record.annual:
        raise InputError(
            "duration takes a running mean of a continuous series, and these data are "
            f"{'separate events' if record.events else 'one value a year'}. Drop it."
        )
    place = np.arange(record.n) - np.repeat(record.starts[:-1], np.diff(record.starts))
    if np.count_nonzero(place >= length - 1) < max(record.n / 2, 2):
        raise InputError(
            f"With duration={length}, over half of the record is lost at its gaps and ends: the "
            f"longest unbroken run has {place.max() + 1} values. Use a shorter duration."
        )
    means = np.convolve(record.values, np.ones(length))[: record.n] / length
    means = means.round(13 - int(np.log10(np.abs(means).max())))  # so that ties stay ties
    spans, line = record.spans + np.array([length - 1, 0]), record.timeline
    if line is not None and line.breaks:  # each season has fewer means than values
        line = replace(line, per_year=line.per_year - length + 1)
    step = f" ({line.step} apart)" if line else ""
    note = f"Levels are those of the mean of {length} values in a row{step}."
    axis = replace(record.axis, timeline=line)
    averaged = replace(record, values=means, axis=axis, notes=(*record.notes, note))
    return averaged.only(place >= length - 1, spans[spans[:, 0] < spans[:, 1]])
