"""Find numbers that stand for a missing value, without dropping a real 99.0 or 999."""

import re

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io.options import Notes, option

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 11) for decimals in range(6)
]
_REPEATED = [float(d * whole + "." + d * n) for d in "678" for whole in (3, 4, 5) for n in range(3)]
# The ends of 16-bit integers, also as tenths and hundredths.
_LIMITS = [end / scale for end in (32766, 32767, 32768, 65534, 65535) for scale in (1, 10, 100)]
_OTHERS = [*_REPEATED, *_LIMITS, 6999, 7999, 9998, 99998, 2147483647]
_NEGATIVE = [9, 9.9, 9.99, 9.999, 998, 999.25, 2147483648]
_USUAL = np.array([9.99, 9.999, *_NINES, *_OTHERS, *(-c for c in (*_NINES, *_OTHERS, *_NEGATIVE))])
_FILL = 1e19  # NetCDF and GRIB fill values are 1e20, 9.97e36 and the like
_WORD = r"(?:missing|no.?data|fill.?value|fehl(?:wert|kenn)|manquant|mancant|faltant|ontbrek)"
_NUMBER = r"(?<![\w.-])(-?\d{1,12}(?:\.\d+|,\d\d?)?)(?![\w/:-]|\.\d)"
_DECLARED = re.compile(rf"(?i){_WORD}\D{{0,40}}?{_NUMBER}|{_NUMBER}\D{{1,20}}?(?={_WORD})")


def declared_codes(preamble: list[str]) -> list[float]:
    """The numbers that the lines above a table call missing, as in "Missing value: 6999"."""
    found = (a or b for line in preamble for a, b in _DECLARED.findall(line[:500]))
    numbers = [float(text.replace(",", ".")) for text in found]
    # "Missing values: 0" counts them.
    return [number for number in numbers if not 0 <= number < 99]


def find_codes(
    values: np.ndarray, lines: np.ndarray, name: str, declared: list[float], notes: Notes
) -> list[float]:
    """The values to treat as missing. Raises InputError where a value could be either.

    A number that looks like a code is judged by how far it lies outside the other values, in
    units of their range, and by whether it is far commoner than the values nearest to it.
    """
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # Files written from single precision hold -99.900002 for -99.9.
    rough = np.clip(levels, -_FILL, _FILL).astype(np.float32)
    short = [code for code in _USUAL if len(f"{abs(code):.15g}") < 7]
    suspect = np.isin(levels, [*_USUAL, *declared]) | np.isin(rough, np.array(short, np.float32))
    huge = np.abs(levels) >= _FILL
    suspect |= huge & (huge.sum() < 4)
    rest, weights = levels[~suspect], counts[~suspect]
    # One wild value must not widen the range by which the others are judged.
    body = _body(rest, _widest_gap(rest, weights))
    codes = []
    for code, count in zip(levels[suspect].tolist(), counts[suspect], strict=True):
        verdict = _judge(code, count, rest[body], weights[body])
        if code in declared and verdict != "missing":
            verdict = "missing" if not rest.size or _distance(code, rest[body]) else "doubt"
        if verdict == "real":
            continue
        found = _found(code, count, values, lines, name, rest[body])
        as_missing, as_real = option("missing", _short(code)), option("missing", "none")
        if verdict == "ask":
            raise _either(found, code)
        if verdict == "missing":
            codes.append(code)
            notes.doubt(f"{found} It was treated as missing. If it is real, give {as_real}.")
        else:
            notes.doubt(f"{found} It was kept. If it means missing, give {as_missing}.")
    # Any other number is suspect when it recurs far from all the rest, as 0 may among pressures.
    near = _body(rest, 3) if rest.size > 20 else body
    remote = []
    for i in (*range(near.start), *range(near.stop, rest.size)):
        if weights[i] > 2 and rest.size > 20:
            raise _either(_found(rest[i], weights[i], values, lines, name, rest[near]), rest[i])
        if weights[i] > 1 or not body.start <= i < body.stop:
            remote.append(rest[i])
    if remote:
        worst = max(remote, key=lambda value: _distance(value, rest[near]))
        more = f" So do {len(remote) - 1} more." if remote[1:] else ""
        notes.doubt(
            f"In column {name}, {_short(worst)} on line {lines[np.argmax(values == worst)]} lies "
            f"far outside the other values, which run from {rest[near][0]:g} to "
            f"{rest[near][-1]:g}.{more} It was kept. If it is a fault or means missing, give "
            f"{option('missing', _short(worst))}."
        )
    return codes


def _body(levels: np.ndarray, gap: float) -> slice:
    """The sorted values that are reached from their middle by steps of at most ``gap`` ranges."""
    start = min(len(levels) // 4, 10) if len(levels) > 4 else 0
    stop = len(levels) - start
    while True:
        if start and _distance(levels[start - 1], levels[start:stop]) <= gap:
            start -= 1
        elif stop < len(levels) and _distance(levels[stop], levels[start:stop]) <= gap:
            stop += 1
        else:
            return slice(start, stop)


def _widest_gap(levels: np.ndarray, weights: np.ndarray) -> float:
    """How many ranges a real extreme may lie outside the rest: 5, or up to 30 in a heavy tail.

    In a Pareto tail the largest value is over r times the next with chance r ** (-1 / shape).
    The chance is set to 1 in 1000, and the shape is Hill's, from the values below the top three.
    """
    if len(levels) <= 20:
        return 30
    median = levels[np.searchsorted(weights.cumsum(), weights.sum() / 2)]
    top = np.sort(np.abs(levels.clip(-_FILL, _FILL) - median))[-min(len(levels) // 2, 33) : -3]
    shape = np.mean(np.log(top[1:]) - np.log(top[0])) if top[0] else 1
    return float(np.clip(1000 ** min(shape, 1), 5, 30))


def _judge(code: float, count: int, rest: np.ndarray, weights: np.ndarray) -> str:
    """One of "missing", "ask", "doubt" (keep it, and say so) and "real"."""
    telling = abs(code) >= 99  # -9 and 9.99 are common as real values
    if not rest.size:
        return "missing" if telling else "real"
    distance, total = _distance(code, rest), weights.sum()
    at = int(np.searchsorted(rest, code))
    # Where some years were rounded to whole numbers, every whole number stands out.
    as_round = weights[(np.abs(rest - code) <= 5) & (rest % 1 == 0)] if code % 1 == 0 else []
    heaped = count >= 5 * max([*weights[max(at - 5, 0) : at + 5], *as_round])
    if telling and (distance > 3 or code < 0 <= rest[0]):
        return "missing"
    if (heaped or not -99.8 < code < 9999) and distance > (0.5 if telling else 3):
        return "missing"
    if distance > (0.25 if telling else 1) + 5 / total or (code < 0 <= rest[0] and count > 2):
        return "ask"
    beyond = min(weights[:at].sum(), weights[at:].sum()) / total
    if heaped and beyond < 0.02:
        return "ask"
    if distance > 0 and (telling or abs(code) in (9.99, 9.999)):
        return "doubt"
    return "doubt" if telling and heaped and count > 9 else "real"


def _distance(code: float, rest: np.ndarray) -> float:
    """How far a number lies outside some sorted values, in units of their range."""
    low, high = float(rest[0]), float(rest[-1])
    # A short calm record has a small range, which must not make 999 hPa look remote.
    scale = max(high - low, 0.05 * abs(low), 0.05 * abs(high)) or 1.0
    return max(low - float(code), float(code) - high, 0) / scale


def _short(code: float) -> float:
    return int(code) if code % 1 == 0 and abs(code) < 1e15 else float(code)


def _found(
    code: float, count: int, values: np.ndarray, lines: np.ndarray, name: str, rest: np.ndarray
) -> str:
    others = f"; the other values run from {rest[0]:g} to {rest[-1]:g}" if rest.size else ""
    return (
        f"In column {name}, {_short(code)} looks like a missing-value code: it occurs {count} "
        f"time(s), first on line {lines[np.argmax(values == code)]}{others}."
    )


def _either(found: str, code: float) -> InputError:
    return InputError(
        f"{found} Give {option('missing', _short(code))} if it is one, "
        f"or {option('missing', 'none')} if the value is real."
    )
