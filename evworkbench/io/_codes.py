"""Find numbers that stand for a missing value, without dropping a real 99.0 or 999."""

import numpy as np

from evworkbench.errors import InputError
from evworkbench.io._options import Notes, option

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 11) for decimals in range(6)
]
_OTHERS = [8888, 9998, 32767, 65535, 2147483647]
_NEGATIVE = [9, 9.9, 9.99, 9.999, 666, 777, 888, 998, 999.25, 6999, 7777, 7999, 32768, 2147483648]
_USUAL = np.array([9.99, 9.999, *_NINES, *_OTHERS, *(-c for c in (*_NINES, *_OTHERS, *_NEGATIVE))])
_FILL = 1e19  # NetCDF and GRIB fill values are 1e20, 9.97e36 and the like


def find_codes(values: np.ndarray, lines: np.ndarray, name: str, notes: Notes) -> list[float]:
    """The values to treat as missing. Raises InputError where a value could be either.

    A number that looks like a code is judged by how far it lies outside the other values, in
    units of their range, and by whether it is far commoner than the values nearest to it.
    """
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # Files written from single precision hold -99.900002 for -99.9.
    rough = np.clip(levels, -_FILL, _FILL).astype(np.float32)
    short = [code for code in _USUAL if len(f"{abs(code):.15g}") < 7]
    suspect = np.isin(levels, _USUAL) | np.isin(rough, np.array(short, np.float32))
    huge = np.abs(levels) >= _FILL
    suspect |= huge & (huge.sum() < 4)
    rest, weights = levels[~suspect], counts[~suspect]
    codes = []
    for code, count in zip(levels[suspect].tolist(), counts[suspect], strict=True):
        verdict = _judge(code, count, rest, weights)
        if verdict == "real":
            continue
        found = _found(code, count, values, lines, name, rest)
        as_missing, as_real = option("missing", _short(code)), option("missing", "none")
        if verdict == "ask":
            raise _either(found, code)
        if verdict == "missing":
            codes.append(code)
            notes.doubt(f"{found} It was treated as missing. If it is real, give {as_real}.")
        else:
            notes.doubt(f"{found} It was kept. If it means missing, give {as_missing}.")
    # Any other number is suspect when it recurs far from all the rest, as 0 may among pressures.
    if rest.size > 20:
        for end, others in ((0, rest[1:]), (-1, rest[:-1])):
            if weights[end] > 2 and _distance(rest[end], others) > 3:
                raise _either(
                    _found(rest[end], weights[end], values, lines, name, others), rest[end]
                )
    return codes


def _judge(code: float, count: int, rest: np.ndarray, weights: np.ndarray) -> str:
    """One of "missing", "ask", "doubt" (keep it, and say so) and "real"."""
    telling = abs(code) >= 99  # -9 and 9.99 are common as real values
    if not rest.size:
        return "missing" if telling else "real"
    distance, total = _distance(code, rest), weights.sum()
    at = int(np.searchsorted(rest, code))
    heaped = count >= 5 * weights[max(at - 5, 0) : at + 5].max()
    if telling and (distance > 3 or code < 0 <= rest[0]):
        return "missing"
    if (heaped or not -99.8 < code < 9999) and distance > (0.5 if telling else 3):
        return "missing"
    if distance > (0.25 if telling else 1) + 5 / total or (code < 0 <= rest[0] and count > 2):
        return "ask"
    beyond = min(weights[:at].sum(), weights[at:].sum()) / total
    if heaped and beyond < 0.02:
        return "ask"
    return "doubt" if telling and (distance > 0 or (heaped and count > 9)) else "real"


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
