"""Values that may not belong to the record: a few far beyond the tail, or years at another level.

Nothing is dropped here. A real disaster looks like an error, and only the user can tell them apart.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.levels.storms import Storms
from evworkbench.record import Exceedances, Record
from evworkbench.record.order import quantiles

_MOST_WILD = 12
_SHAPES = np.linspace(-0.9, 1.6, 42)  # none is 0
_SHAPE_PRIOR = -0.5 * ((_SHAPES - 0.1) / 0.5) ** 2
_RARE_ONE, _RARE_SEVERAL, _RARE_STEP = 0.004, 0.0003, 1e-4
_MOST_CELLS = 240


class Suspect(NamedTuple):
    """Which of the record's values are in doubt, what was seen, and what the user can do."""

    values: np.ndarray
    seen: str
    advice: str


def suspects(record: Record, per_year: float, steps: bool = True) -> list[Suspect]:
    peaks = top_peaks(record, per_year)
    found = (_wild(record, per_year, peaks), _step(record, per_year, peaks) if steps else None)
    return [suspect for suspect in found if suspect is not None]


def wild_chances(peaks: np.ndarray) -> np.ndarray:
    """For j = 1, 2, ...: the chance that the j highest peaks all lie so far beyond the next.

    ``peaks`` descend, and the last is the threshold. The chance is averaged over the posterior of
    a GPD that sees of those j peaks only that they pass the next, so it allows for a heavy tail
    that a short record cannot rule out.
    """
    excess = peaks[:-1] - peaks[-1]
    shape, most = _SHAPES[:, None, None], min(_MOST_WILD, excess.size // 4)
    spread = np.exp(np.linspace(-6, 6, 25) / math.sqrt(excess.size))[:, None]
    scale = spread * np.median(excess) / special.boxcox(2, shape)
    # -log survival; beyond an end point it is so large that it counts as infinite
    hazard = np.log(np.maximum(1 + shape * excess / scale, 1e-300)) / shape
    terms = -(1 + shape) * hazard - np.log(scale)
    j = np.arange(1, most + 1)
    rest = terms.sum(axis=2, keepdims=True) - np.cumsum(terms[..., :most], axis=2)
    weights = special.softmax(rest - j * hazard[..., j] + _SHAPE_PRIOR[:, None, None], axis=(0, 1))
    return (weights * np.exp(-j * (hazard[..., j - 1] - hazard[..., j]))).sum(axis=(0, 1))


def top_peaks(record: Record, per_year: float) -> np.ndarray:
    """The highest peaks of separate events, about five for each year, in descending order."""
    wanted, peaks = int(np.clip(5 * record.n / per_year, 100, 160)), record.values
    repeats = np.flatnonzero(peaks == peaks.max())[1:]
    if repeats.size > 3:  # a code counts once, or it would be the tail itself
        peaks = np.delete(peaks, repeats)
    if per_year > 1 and not record.events:
        length = max(record.n // (10 * wanted), 1)
        peaks = np.maximum.reduceat(peaks, np.arange(0, peaks.size, length))
        beside = np.pad(peaks, 1, constant_values=-np.inf)
        peaks = peaks[(peaks > beside[:-2]) & (peaks >= beside[2:])]
    upper_part = max(peaks.size // 2, min(3 * peaks.size // 4, 30))
    return np.sort(peaks)[::-1][: min(wanted, upper_part)]


def _wild(record: Record, per_year: float, peaks: np.ndarray) -> Suspect | None:
    if np.unique(peaks).size < 6 or np.median(peaks[:-1]) == peaks[-1]:
        return None
    # Near a sharp end point a tiny gap is improbable too, but it moves no level.
    wide = np.flatnonzero(-np.diff(peaks) > 2 * (np.median(peaks) - peaks[-1]))
    wide = wide[wide < min(_MOST_WILD, (peaks.size - 1) // 4)]
    limits = np.where(wide, _RARE_SEVERAL, _RARE_ONE)
    rare = wide[wild_chances(peaks)[wide] < limits] if wide.size else wide
    if not rare.size:
        return None
    count = rare[-1] + 1
    index = np.flatnonzero(record.values > peaks[-1])
    storms = Storms.of(record, Exceedances(peaks[-1], index, record.starts))
    run = max(round(per_year / 365), 1) if per_year > 1 else 0  # the rest of a bad day goes too
    tops = storms.peaks(run)
    wild = record.values[tops] > peaks[count]
    values = record.values > peaks[count]
    if wild.sum() <= count:  # more are repeats of a code, whose neighbours are sound
        values[index[np.repeat(wild, storms.sizes(run))]] = True

    tops = tops[wild][np.argsort(-record.values[tops[wild]], kind="stable")]
    first, *others = ((record.sign * record.values[i], record.when(i)) for i in tops)
    also = ", ".join(f"{value:g} {when}" for value, when in others[:2])
    also += f" and {len(others) - 2} more" if len(others) > 2 else ""
    seen = (
        f"{first[1].capitalize()}, the value {first[0]:g} lies far beyond the tail that the rest "
        f"of the record shows, whose extreme is {record.sign * peaks[count]:g}."
    )
    return Suspect(
        values,
        f"{seen} The same holds for {also}." if others else seen,
        "Nothing was dropped, since a real disaster looks the same. Check the source, and set an "
        "error, another unit or a code to NaN (in a file: --missing VALUE).",
    )


def clearest_step(means: np.ndarray, time: np.ndarray, per_year: int) -> tuple[int, int, float]:
    """The run of cells that stands out most from a straight line, and the chance of one so clear.

    The noise is judged from the residuals' yearly means, so it includes slow weather. The chance is
    that of Student's t, times the number of runs of whole years.
    """
    n, (line, worth) = means.size, _runs(tuple(time.tolist()), 3 if per_year == 1 else per_year)
    residual = means - line @ (line.T @ means)
    sums = np.append(0, np.cumsum(residual))
    first, stop = divmod(int(np.argmax((sums - sums[:, None]) ** 2 * worth)), n + 1)
    total, inside = sums[stop] - sums[first], (np.arange(n) >= first) & (np.arange(n) < stop)
    residual -= total * worth[first, stop] * (inside - line @ (line.T @ inside))
    years = n // per_year
    yearly = residual[: years * per_year].reshape(years, -1).mean(axis=1)
    noise = max(per_year * yearly @ yearly / (years - 3), residual.var(), 1e-300)
    t = abs(total) * math.sqrt(worth[first, stop] / noise)
    return first, stop, special.stdtr(years - 3, -t) * years**2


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


def _tamed(values: np.ndarray, time: np.ndarray, per_year: float) -> np.ndarray:
    """Clipped, so that one great storm makes no step, and a change of scale moves the mean too."""
    low, upper, high = quantiles(values[:: 1 + values.size // 50_000], [0.25, 0.75, 0.99])
    if per_year <= 1:
        return np.clip(values, low - 1.5 * (upper - low), upper + 1.5 * (upper - low))
    time = time - time.mean()  # clipping would bend a trend, so that goes first
    values = values - time * (np.minimum(values, high) @ time) / (time @ time)
    return np.clip(values, *quantiles(values[:: 1 + values.size // 50_000], [0.25, 0.99]))


def _step(record: Record, per_year: float, peaks: np.ndarray) -> Suspect | None:
    years = record.n / per_year
    if record.events or years < 8 or peaks.size < 2:
        return None
    cells = int(np.clip(min(per_year, _MOST_CELLS / years), 1, 12))  # months, if there is room
    time = (record.slots - record.spans[record.stretch, 0]) / per_year
    if len(record.spans) > 1:  # seasons or columns, each begun in a year of its own
        time += np.append(0, np.cumsum(np.ceil(np.diff(record.spans) / per_year - 0.05)))[
            record.stretch
        ]
    place = (time * cells / math.ceil(years / _MOST_CELLS) + 1e-9).astype(int)
    starts = np.flatnonzero(np.diff(place, prepend=-1))
    counts = np.diff(starts, append=record.n)
    full = counts >= np.median(counts) / 2
    if full.sum() < 8 * cells:
        return None

    def less_season(by_cell: np.ndarray) -> np.ndarray:
        season = np.unique(place[starts[full]] % cells, return_inverse=True)[1]
        return by_cell[full] - (np.bincount(season, by_cell[full]) / np.bincount(season))[season]

    means = less_season(np.add.reduceat(_tamed(record.values, time, per_year), starts) / counts)
    if not means.any():
        return None
    first, stop, chance = clearest_step(means, place[starts[full]], cells)
    if not chance < _RARE_STEP:
        return None
    inside = (np.arange(means.size) >= first) & (np.arange(means.size) < stop)
    inside = inside if inside.mean() <= 0.5 else ~inside
    extremes = less_season(np.maximum.reduceat(record.values, starts))
    shift = record.sign * (np.median(extremes[inside]) - np.median(extremes[~inside]))
    values = np.repeat(inside[np.maximum(np.cumsum(full) - 1, 0)], counts)
    moved = abs(np.median(record.values[values]) - np.median(record.values[~values]))
    spell = inside.sum() < 4 * cells and moved < abs(shift) / 4  # only stormier, as markets get
    if spell or abs(shift) < np.std(peaks[peaks.size // 10 :]) / 2:  # or small beside the tail
        return None
    runs = np.flatnonzero(np.diff(values, prepend=False, append=False)).reshape(-1, 2)
    cut = None if record.stamps is None else len("YYYY-MM-DD")
    when = " and ".join(f"{record.label(a)[:cut]} to {record.label(b - 1)[:cut]}" for a, b in runs)
    return Suspect(
        values,
        f"There is a step in level: from about {when}, values run {abs(shift):.2g} "
        f"{'higher' if shift > 0 else 'lower'} than in the rest of the record.",
        "Nothing was dropped, since the change may be real. Check for a new datum, gauge or unit, "
        "and correct that part or set it to NaN.",
    )
