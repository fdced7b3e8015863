"""Running statistics of a record, for extremes that last a given duration."""

from dataclasses import replace

import numpy as np

from evworkbench.errors import FitError
from evworkbench.record.durations import Duration, require_continuous
from evworkbench.record.record import Record
from evworkbench.record.windows import sliding_maxima

# Sums are rounded to about this many digits, so that sums in another order stay tied.
_SIGNIFICANT_DIGITS = 13


def running_statistic(record: Record, duration: object, statistic: str = "mean") -> Record:
    """Return a statistic of each window of consecutive values, dated by the window's last value.

    Parameters
    ----------
    record : Record
        A continuous series without a bound. No window spans a gap, a season or a column.
    duration : int, str or timedelta
        The length of a window, as a number of values or a length of time such as "6h".
    statistic : {"mean", "sum", "sustained"}, default "mean"
        The sustained level is the window's least extreme value: its minimum for the upper tail,
        and its maximum for the lower.

    Returns
    -------
    Record
        The statistic of each complete window.

    Raises
    ------
    InputError
        If the record's time step does not divide the duration.
    FitError
        If over half of the record is lost at its gaps and ends.

    Examples
    --------
    >>> record = Record.of([3, 1, 4, 5, np.nan, 9, 2, 6, 7])
    >>> running_statistic(record, 2, "sustained").values.tolist()
    [1.0, 1.0, 4.0, 2.0, 2.0, 6.0]
    """
    return running_statistics([record], duration, statistic)[0]


def running_statistics(records: list[Record], duration: object, statistic: str) -> list[Record]:
    """Apply `running_statistic` to records that share a time axis. The results share one too."""
    first = records[0]
    duration = Duration.of(duration)
    length = duration.steps(first)
    if length == 1:
        return records
    require_continuous(first)
    window_ends = complete_windows(first, length)
    if window_ends.size < max(first.n / 2, 2):
        raise FitError(
            f"With duration={duration.key!r}, over half of the record is lost at its gaps and "
            f"ends: the longest unbroken run has {np.diff(first.starts).max()} values. Use a "
            "shorter duration."
        )

    # A row of spans holds the start and the end of a column or season on the grid of time. Each now
    # starts length - 1 steps later, and one that is shorter than that disappears.
    spans = first.spans + np.array([length - 1, 0])
    spans = spans[spans[:, 0] < spans[:, 1]]
    timeline = first.timeline
    if timeline is not None and timeline.breaks:  # each year's season has fewer windows than values
        timeline = replace(timeline, per_year=timeline.per_year - length + 1)
    axis = replace(first.axis, timeline=timeline).subset(window_ends, spans)

    results = []
    for record in records:
        if statistic == "sustained":
            values = sustained_levels(record, length)
        else:
            divisor = {"mean": length, "sum": 1}[statistic]
            # Entry i of the convolution is the sum of the window that ends at value i.
            sums = np.convolve(record.values, np.ones(length))[window_ends]
            values = _without_rounding_error(sums / divisor)
        results.append(replace(record, values=values, axis=axis))
    return results


def sustained_levels(record: Record, length: int) -> np.ndarray:
    """Return the minimum, on the model scale, of each window of ``length`` values without a gap."""
    return -sliding_maxima(-record.values, record.starts, length)


def complete_windows(record: Record, length: int) -> np.ndarray:
    """Return the position of the last value of each window that has no gap."""
    segment_lengths = np.diff(record.starts)
    position_in_segment = np.arange(record.n) - np.repeat(record.starts[:-1], segment_lengths)
    return np.flatnonzero(position_in_segment >= length - 1)


def _without_rounding_error(values: np.ndarray) -> np.ndarray:
    largest = np.abs(values).max()
    if largest == 0:
        return values
    return values.round(_SIGNIFICANT_DIGITS - int(np.log10(largest)))
