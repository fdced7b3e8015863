"""Find the numbers that stand for a missing value, without dropping a real 99.0 or 999.

A number that looks like a code is judged by how far it lies outside the other values, in units of
their range, and by whether it is far more common than the values nearest to it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.log import ReadLog
from evworkbench.io.options import Options
from evworkbench.io.phrases import quote
from evworkbench.messages import Diagnostic


def _usual_codes() -> np.ndarray:
    """Return the numbers that are commonly used for missing values."""
    nines = [f"{'9' * whole}.{'9' * decimals}" for whole in range(2, 11) for decimals in range(6)]
    repeated_digits = [
        f"{digit * whole}.{digit * decimals}"
        for digit in "678"
        for whole in (3, 4, 5)
        for decimals in range(3)
    ]
    # The ends of the 16-bit integers, also as tenths and hundredths.
    ends = [end / scale for end in (32766, 32767, 32768, 65534, 65535) for scale in (1, 10, 100)]
    others = [9.99, 9.999, 6999, 7999, 9998, 99998, 2147483647]
    either_sign = np.array([*map(float, nines + repeated_digits), *ends, *others])
    only_negative = [-9, -9.9, -998, -999.25, -2147483648]
    return np.concatenate([either_sign, -either_sign, only_negative])


_USUAL_CODES = _usual_codes()
# A file that was written from single precision holds -99.900002 for -99.9.
_SINGLE_PRECISION_CODES = np.array(
    [code for code in _USUAL_CODES if len(f"{abs(code):.15g}") < 7], dtype=np.float32
)
# The fill values of NetCDF and GRIB are larger than this: 1e20, 9.97e36 and the like.
_HUGE = 1e19
# Smaller codes, such as -9 and 9.99, are also common as real values.
_MIN_DISTINCTIVE_CODE = 99
# With no more distinct values than this, their range says little about what is far outside it.
_FEW_VALUES = 20
# A value is far from the others if it lies more than this many of their ranges outside them.
_FAR = 3

_MISSING_WORD = (
    r"(?:missing|no.?data|fill.?value|fehl(?:wert|kenn)|manquant|mancant|faltant|ontbrek)"
)
# A number that is not part of a word, a date or a time.
_NUMBER = r"(?<![\w.-])(-?\d{1,12}(?:\.\d+|,\d\d?)?)(?![\w/:-]|\.\d)"
# "Missing value: -999" or "-999 = no data". Each order has its own group for the number.
_DECLARATION = re.compile(
    rf"(?i){_MISSING_WORD}\D{{0,40}}?{_NUMBER}|{_NUMBER}\D{{1,20}}?(?={_MISSING_WORD})"
)


class _Verdict(Enum):
    """What to do with a number that looks like a code."""

    MISSING = auto()
    ASK = auto()
    KEEP_AND_WARN = auto()
    REAL = auto()


class _Tally(NamedTuple):
    """Distinct values in increasing order, and how often each occurs."""

    values: np.ndarray
    counts: np.ndarray

    def select(self, which: slice | np.ndarray) -> "_Tally":
        return _Tally(self.values[which], self.counts[which])


@dataclass(frozen=True)
class _Column:
    """The column that is being checked, with what is needed to write messages about it."""

    values: np.ndarray
    name: str
    locate: Callable[[int], str]
    options: Options

    def first_occurrence(self, value: float) -> str:
        return self.locate(int(np.argmax(self.values == value)))

    def describe_code(self, code: float, others: np.ndarray) -> str:
        """Return the sentence that says where a possible code occurs."""
        text = (
            f"In column {quote(self.name)}, {_shortest(code)} looks like a missing-value code: it "
            f"occurs {np.sum(self.values == code)} time(s), first {self.first_occurrence(code)}"
        )
        if others.size:
            text += f"; the other values run from {others[0]:g} to {others[-1]:g}"
        return f"{text}."

    def question(self, code: float, others: np.ndarray) -> InputError:
        """Return the error that asks whether a number is a code."""
        return InputError(
            f"{self.describe_code(code, others)} Give "
            f"{self.options.advise_missing(_shortest(code))} if it is one, or "
            f"{self.options.advise_missing('none')} if the value is real."
        )


def codes_declared_in(preamble: list[str]) -> list[float]:
    """Return the numbers that the lines above a table call missing, as in "Missing value: 6999"."""
    codes = []
    for line in preamble:
        for after_word, before_word in _DECLARATION.findall(line[:500]):
            number = float((after_word or before_word).replace(",", "."))
            # A line such as "Missing values: 0" counts them.
            if not 0 <= number < _MIN_DISTINCTIVE_CODE:
                codes.append(number)
    return codes


def find_missing_codes(
    values: np.ndarray,
    name: str,
    locate: Callable[[int], str],
    declared: list[float],
    options: Options,
    log: ReadLog,
) -> list[float]:
    """Return the numbers in a column that are to be treated as missing.

    Parameters
    ----------
    values : ndarray
        The values of the column.
    name : str
        Its name.
    locate : callable
        Says where the value at a position stands in the file, as in "on line 5".
    declared : list of float
        Numbers that the file suggests as codes.
    options : Options
        The user's options, which any advice has to repeat.
    log : ReadLog
        Receives a warning for each code, and for values far outside the others.

    Raises
    ------
    InputError
        If a number could be either a code or a value.
    """
    column = _Column(values, name, locate, options)
    tally = _Tally(*np.unique(values[~np.isnan(values)], return_counts=True))
    looks_like_code = _look_like_codes(tally.values, declared)
    candidates = tally.select(looks_like_code)
    others = tally.select(~looks_like_code)
    # One outlier must not widen the range by which the candidates are judged.
    plausible = _connected_range(others.values, max_gap=_widest_real_gap(others))
    reference = others.select(plausible)

    codes = []
    for code, count in zip(candidates.values.tolist(), candidates.counts.tolist(), strict=True):
        verdict = _judge(code, count, reference, is_declared=code in declared)
        if verdict is _Verdict.ASK:
            raise column.question(code, reference.values)
        if verdict is _Verdict.MISSING:
            codes.append(code)
            text = (
                f"{column.describe_code(code, reference.values)} It was treated as missing. If it "
                f"is real, give {options.advise_missing('none')}."
            )
            log.add(Diagnostic("missing_code_removed", text, value=code, count=count))
        elif verdict is _Verdict.KEEP_AND_WARN:
            text = (
                f"{column.describe_code(code, reference.values)} It was kept. If it means missing, "
                f"give {options.advise_missing(_shortest(code))}."
            )
            log.add(Diagnostic("possible_missing_code_kept", text, value=code, count=count))
    _check_remote_values(column, others, plausible, log)
    return codes


def _look_like_codes(distinct: np.ndarray, declared: list[float]) -> np.ndarray:
    """Mark the distinct values that are usual codes, declared ones, or huge fill values."""
    in_single_precision = np.clip(distinct, -_HUGE, _HUGE).astype(np.float32)
    is_code = np.isin(distinct, [*_USUAL_CODES, *declared])
    is_code |= np.isin(in_single_precision, _SINGLE_PRECISION_CODES)
    # A column with many different huge numbers really is on that scale.
    is_huge = np.abs(distinct) >= _HUGE
    if is_huge.sum() < 4:
        is_code |= is_huge
    return is_code


def _judge(code: float, count: int, others: _Tally, *, is_declared: bool) -> _Verdict:
    """Decide what a number that looks like a code is, from its place among the other values.

    `count` is how often it occurs. The rules run from the strongest evidence of a code to the
    weakest. Distances are in units of the range of `others`, and are zero within that range.
    """
    is_distinctive = abs(code) >= _MIN_DISTINCTIVE_CODE
    if not others.values.size:
        return _Verdict.MISSING if is_distinctive or is_declared else _Verdict.REAL

    distance = _distance_outside(code, others.values)
    if is_declared:
        return _Verdict.MISSING if distance > 0 else _Verdict.KEEP_AND_WARN

    is_only_negative = code < 0 <= others.values[0]
    is_heaped = _is_heaped(code, count, others)
    # Unlike 99 or 999, such numbers are seldom real, so a smaller distance is evidence enough.
    is_seldom_real = code <= -99.8 or code >= 9999
    if is_distinctive and (distance > _FAR or is_only_negative):
        return _Verdict.MISSING
    if (is_heaped or is_seldom_real) and distance > (0.5 if is_distinctive else _FAR):
        return _Verdict.MISSING

    # The shorter the record, the further outside its range a real value may lie.
    n_others = others.counts.sum()
    max_real_distance = (0.25 if is_distinctive else 1) + 5 / n_others
    if distance > max_real_distance or (is_only_negative and count > 2):
        return _Verdict.ASK
    n_below = others.counts[others.values < code].sum()
    is_in_tail = min(n_below, n_others - n_below) / n_others < 0.02
    if is_heaped and is_in_tail:
        return _Verdict.ASK

    if distance > 0 and (is_distinctive or abs(code) in (9.99, 9.999)):
        return _Verdict.KEEP_AND_WARN
    if is_distinctive and is_heaped and count >= 10:
        return _Verdict.KEEP_AND_WARN
    return _Verdict.REAL


def _is_heaped(code: float, count: int, others: _Tally) -> bool:
    """Return whether a number is five times as common as any of its ten nearest neighbours."""
    position = int(np.searchsorted(others.values, code))
    neighbour_counts = others.counts[max(position - 5, 0) : position + 5].tolist()
    if code % 1 == 0:
        # Where some years were rounded to whole numbers, every whole number stands out.
        is_near_and_whole = (np.abs(others.values - code) <= 5) & (others.values % 1 == 0)
        neighbour_counts += others.counts[is_near_and_whole].tolist()
    return count >= 5 * max(neighbour_counts)


def _check_remote_values(column: _Column, others: _Tally, plausible: slice, log: ReadLog) -> None:
    """Check the numbers that are no usual code but lie far from the rest, as 0 among pressures.

    One that recurs raises an InputError. A rare one is kept, with a warning unless it occurs once
    and is in the `plausible` part of the distinct values.
    """
    has_many_values = others.values.size > _FEW_VALUES
    near = _connected_range(others.values, max_gap=_FAR) if has_many_values else plausible
    near_values = others.values[near]
    remote = []
    for position in (*range(near.start), *range(near.stop, others.values.size)):
        value = float(others.values[position])
        count = others.counts[position]
        if count > 2 and has_many_values:
            raise column.question(value, near_values)
        if count > 1 or not plausible.start <= position < plausible.stop:
            remote.append(value)
    if not remote:
        return

    farthest = max(remote, key=lambda value: _distance_outside(value, near_values))
    text = (
        f"In column {quote(column.name)}, {_shortest(farthest)} "
        f"{column.first_occurrence(farthest)} lies far outside the other values, which run from "
        f"{near_values[0]:g} to {near_values[-1]:g}."
    )
    if len(remote) > 1:
        text += f" So do {len(remote) - 1} more."
    text += (
        " It was kept. If it is a fault or means missing, give "
        f"{column.options.advise_missing(_shortest(farthest))}."
    )
    log.add(Diagnostic("remote_value_kept", text, value=farthest))


def _connected_range(distinct: np.ndarray, max_gap: float) -> slice:
    """Return the part of some sorted values that no gap of over `max_gap` ranges cuts off.

    The part starts without up to ten values at each end, and grows by one value at a time.
    """
    n_trimmed = min(len(distinct) // 4, 10) if len(distinct) > 4 else 0
    start = n_trimmed
    stop = len(distinct) - n_trimmed
    while True:
        inside = distinct[start:stop]
        if start > 0 and _distance_outside(distinct[start - 1], inside) <= max_gap:
            start -= 1
        elif stop < len(distinct) and _distance_outside(distinct[stop], inside) <= max_gap:
            stop += 1
        else:
            return slice(start, stop)


def _widest_real_gap(tally: _Tally) -> float:
    """Return how many ranges a real extreme may lie outside the rest: 5, or up to 30.

    In a Pareto tail with shape xi, the two largest values satisfy::

        P(X_(1) > r * X_(2)) = r ** (-1 / xi)

    For a probability of 1 in 1000 this gives r = 1000 ** xi. The shape is estimated by Hill's
    estimator from the distances to the median, without the three largest, which may be codes.
    """
    if len(tally.values) <= _FEW_VALUES:
        return 30
    median = tally.values[np.searchsorted(tally.counts.cumsum(), tally.counts.sum() / 2)]
    distances = np.sort(np.abs(tally.values.clip(-_HUGE, _HUGE) - median))
    n_largest = min(len(distances) // 2, 33)  # At most 30 remain without the three largest.
    tail = distances[-n_largest:-3]
    threshold = tail[0]
    shape = np.mean(np.log(tail[1:]) - np.log(threshold)) if threshold > 0 else 1
    return float(np.clip(1000 ** min(shape, 1), 5, 30))


def _distance_outside(number: float, sorted_values: np.ndarray) -> float:
    """Return how far a number lies outside some values, in units of their range."""
    lowest = float(sorted_values[0])
    highest = float(sorted_values[-1])
    # A short calm record has a small range, which must not make 999 hPa look remote.
    scale = max(highest - lowest, 0.05 * abs(lowest), 0.05 * abs(highest)) or 1.0
    return max(lowest - float(number), float(number) - highest, 0) / scale


def _shortest(number: float) -> float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(number) if number % 1 == 0 and abs(number) < 1e15 else float(number)
