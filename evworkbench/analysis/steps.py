"""A run of years at another level than the rest of a record, as after a change of datum."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.record.order import quantiles
from evworkbench.record.stack import Stack

_RARE = 1e-4
_MOST_CELLS = 240


class Step(NamedTuple):
    """Which of the record's values stand apart, and by how much in the user's sign."""

    values: np.ndarray
    shift: float


def steps(stack: Stack, per_year: float, peaks: list[np.ndarray]) -> list[Step | None]:
    """That of each record, if it is clear, and large beside the spread of the record's peaks."""
    record = stack.record
    years = record.n / per_year
    if record.events or years < 8:
        return [None] * len(peaks)
    cells = int(np.clip(min(per_year, _MOST_CELLS / years), 1, 12))  # months, if there is room
    time = (record.slots - record.spans[record.stretch, 0]) / per_year
    if len(record.spans) > 1:  # seasons or columns, each begun in a year of its own
        lengths = np.ceil(np.diff(record.spans) / per_year - 0.05)
        time += np.append(0, np.cumsum(lengths))[record.stretch]
    place = (time * cells / math.ceil(years / _MOST_CELLS) + 1e-9).astype(int)
    starts = np.flatnonzero(np.diff(place, prepend=-1))
    counts = np.diff(starts, append=record.n)
    full = counts >= quantiles(counts, 0.5) / 2
    if full.sum() < 8 * cells:
        return [None] * len(peaks)
    place = place[starts[full]]
    season = place % cells == np.unique(place % cells)[:, None]

    def less_season(by_cell: np.ndarray) -> np.ndarray:
        return by_cell[..., full] - by_cell[..., full] @ season.T / season.sum(axis=1) @ season

    def measured(own: np.ndarray, inside: np.ndarray, peaks: np.ndarray) -> Step | None:
        inside = inside if inside.mean() <= 0.5 else ~inside
        extremes = less_season(np.maximum.reduceat(own, starts))
        shift = record.sign * (np.median(extremes[inside]) - np.median(extremes[~inside]))
        values = np.repeat(inside[np.maximum(np.cumsum(full) - 1, 0)], counts)
        moved = abs(np.median(own[values]) - np.median(own[~values]))
        spell = inside.sum() < 4 * cells and moved < abs(shift) / 4  # only stormier, as markets get
        if spell or peaks.size < 2 or abs(shift) < np.std(peaks[peaks.size // 10 :]) / 2:
            return None
        return Step(values, shift)

    means = np.add.reduceat(_tamed(stack, time, per_year), starts, axis=1) / counts
    runs, chances = clearest_steps(less_season(means), place, cells)
    return [
        measured(own, inside, top) if chance < _RARE else None
        for own, inside, top, chance in zip(stack.values, runs, peaks, chances, strict=True)
    ]


def clearest_steps(
    means: np.ndarray, time: np.ndarray, per_year: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the run of cells that stands out most from a line, and the chance of the like.

    The noise is judged from the residuals' yearly means, so it includes slow weather. The chance is
    that of Student's t, times the number of runs of whole years.
    """
    n, (line, worth) = time.size, _runs(tuple(time.tolist()), 3 if per_year == 1 else per_year)
    residual = means - means @ line @ line.T
    sums, room = np.cumsum(np.insert(residual, 0, 0, axis=1), axis=1), np.empty(worth.shape)

    def clearest(row: np.ndarray) -> np.intp:
        np.square(np.subtract(row, row[:, None], out=room), out=room)
        return np.multiply(room, worth, out=room).argmax()

    first, stop = np.divmod(np.array([clearest(row) for row in sums])[:, None], n + 1)
    inside, worth = (np.arange(n) >= first) & (np.arange(n) < stop), worth[first, stop]
    total = np.sum(residual * inside, axis=1, keepdims=True)
    residual -= total * worth * (inside - inside @ line @ line.T)
    years = n // per_year
    yearly = residual[:, : years * per_year].reshape(len(means), years, -1).mean(axis=2)
    noise = np.maximum(per_year * np.vecdot(yearly, yearly) / (years - 3), residual.var(axis=1))
    t = np.abs(total[:, 0]) * np.sqrt(worth[:, 0] / np.maximum(noise, 1e-300))
    return inside, special.stdtr(years - 3, -t) * years**2


@lru_cache(maxsize=4)  # the cells of a grid share their times
def _runs(times: tuple[int, ...], shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """A basis of straight lines, and by first and stop, 1 / what of a run's indicator is not one.

    That is 0 for a run that is too short, or leaves too little.
    """
    n, time = len(times), np.array(times)
    line = np.linalg.qr(np.column_stack((np.ones(n), time - time.mean())))[0]
    sums = np.cumsum(np.vstack((np.zeros(3), np.column_stack((np.ones(n), line)))), axis=0).T
    length, level, slope = sums[:, None] - sums[:, :, None]
    allowed = (length >= shortest) & (length <= n - shortest)
    return line, 1 / np.where(allowed, length - level**2 - slope**2, np.inf)


def _tamed(stack: Stack, time: np.ndarray, per_year: float) -> np.ndarray:
    """Clipped, so that one great storm makes no step, and a change of scale moves the mean too."""
    values, (low, upper, high) = stack.values, stack.quantiles([0.25, 0.75, 0.99])
    if per_year <= 1:
        return np.clip(values, low - 1.5 * (upper - low), upper + 1.5 * (upper - low))
    time, level = time - time.mean(), np.minimum(values, high)
    # Clipping would bend a trend, so that goes first.
    np.add(values, np.multiply.outer(level @ time / -(time @ time), time, out=level), out=level)
    low, high = quantiles(level[:, :: 1 + time.size // 50_000], [0.25, 0.99]).T[:, :, None]
    return level.clip(low, high, out=level)
