"""Values that may not belong to the record: a few far beyond the tail, or years at another level.

Nothing is dropped here. A real disaster looks like an error, and only the user can tell them apart.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.analysis.steps import Step, steps
from evworkbench.record import Exceedances, Record
from evworkbench.record.order import quantiles
from evworkbench.record.stack import Stack
from evworkbench.thresholds.storms import Storms

_MOST_WILD = 12
_SHAPES = np.linspace(-0.9, 1.6, 42)  # none is 0
_SHAPE_PRIOR = -0.5 * ((_SHAPES - 0.1) / 0.5) ** 2
_RARE_ONE, _RARE_SEVERAL = 0.004, 0.0003


class Suspect(NamedTuple):
    """Which of the record's values are in doubt, what was seen, and what the user can do."""

    values: np.ndarray
    seen: str
    advice: str


def suspects(record: Record, per_year: float, stepped: bool = True) -> list[Suspect]:
    return suspects_of_each(Stack.of(record), per_year, stepped)[0]


def suspects_of_each(stack: Stack, per_year: float, stepped: bool = True) -> list[list[Suspect]]:
    peaks = [top_peaks(record, per_year) for record in stack.records]
    found = steps(stack, per_year, peaks) if stepped else [None] * len(peaks)
    return [
        list(filter(None, (_wild(record, per_year, own), step and _other_level(record, step))))
        for record, own, step in zip(stack.records, peaks, found, strict=True)
    ]


def wild_chances(peaks: np.ndarray, most: int) -> np.ndarray:
    """For j = 1 to ``most``: the chance that the j highest peaks all lie so far beyond the next.

    ``peaks`` descend, and the last is the threshold. The chance is averaged over the posterior of
    a GPD that sees of those j peaks only that they pass the next, so it allows for a heavy tail
    that a short record cannot rule out.
    """
    excess, shape = peaks[:-1] - peaks[-1], _SHAPES[:, None]
    spread = np.exp(np.linspace(-6, 6, 25) / math.sqrt(excess.size))
    scale = spread * quantiles(excess, 0.5) / special.boxcox(2, shape)
    # The shape times -log survival; beyond an end point that is so large as to count as infinite.
    logs = np.multiply.outer(excess, shape / scale)
    np.log(np.maximum(np.add(logs, 1, out=logs), 1e-300, out=logs), out=logs)
    j, hazard = np.arange(1, most + 1)[:, None, None], logs[: most + 1] / shape
    below = logs[most + 1 :].sum(axis=0) / shape + np.cumsum(hazard[:0:-1], axis=0)[::-1]
    rest = -(1 + shape) * below - (excess.size - j) * np.log(scale)
    weights = special.softmax(
        (rest - j * hazard[1:] + _SHAPE_PRIOR[:, None]).reshape(most, -1), axis=-1
    )
    return np.vecdot(weights, np.exp(j * np.diff(hazard, axis=0)).reshape(most, -1))


def top_peaks(record: Record, per_year: float) -> np.ndarray:
    """The highest peaks of separate events, about five for each year, in descending order."""
    wanted, peaks = int(min(max(5 * record.n / per_year, 100), 160)), record.values
    repeats = np.flatnonzero(peaks == peaks.max())[1:]
    if repeats.size > 3:  # a code counts once, or it would be the tail itself
        peaks = np.delete(peaks, repeats)
    if per_year > 1 and not record.events:
        length = max(record.n // (10 * wanted), 1)
        peaks = np.maximum.reduceat(peaks, np.arange(0, peaks.size, length))
        beside = np.concatenate(([-np.inf], peaks, [-np.inf]))
        peaks = peaks[(peaks > beside[:-2]) & (peaks >= beside[2:])]
    upper_part = max(peaks.size // 2, min(3 * peaks.size // 4, 30))
    return np.sort(peaks)[::-1][: min(wanted, upper_part)]


def _wild(record: Record, per_year: float, peaks: np.ndarray) -> Suspect | None:
    gaps = peaks[:-1] - peaks[1:]
    if np.count_nonzero(gaps) < 5 or peaks[(gaps.size - 1) // 2] == peaks[-1]:  # mostly tied
        return None
    # Near a sharp end point a tiny gap is improbable too, but it moves no level.
    median = (peaks[gaps.size // 2] + peaks[peaks.size // 2]) / 2
    (wide,) = (gaps[: min(_MOST_WILD, gaps.size // 4)] > 2 * (median - peaks[-1])).nonzero()
    if not wide.size:
        return None
    rare = wide[wild_chances(peaks, wide[-1] + 1)[wide] < np.where(wide, _RARE_SEVERAL, _RARE_ONE)]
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
        values[index[np.repeat(wild, storms.cluster_sizes(run))]] = True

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


def _other_level(record: Record, step: Step) -> Suspect:
    values, shift = step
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
