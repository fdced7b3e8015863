"""Two more estimators from the ranks of block maxima."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError, InputError
from evworkbench.record import Record
from evworkbench.theta.estimate import Found
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.uncertainty import REPLICATES, SEED, StationaryBootstrap


def robert(
    record: Record,
    *,
    block_size: int | None = None,
    tau_min: float = 0.7,
    tau_max: float = 1.3,
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Robert's -log(share of quiet blocks) / tau, averaged over the thresholds of a range of tau.

    tau is the mean number of exceedances in a block.
    """
    whole = WholeBlocks.of(record, block_size, False)
    low, high = _checks.positive("tau_min", tau_min), _checks.positive("tau_max", tau_max)
    if not low < high < whole.size:
        raise InputError(f"tau_max must lie above tau_min and below block_size={whole.size}.")
    tuning = {"tau_min": low, "tau_max": high}
    return on_blocks(partial(_robert, low, high), record, whole, tuning, replicates, seed)


def cfg(
    record: Record,
    *,
    block_size: int | None = None,
    blocks: str = "sliding",
    pseudo: str = "z",
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Buecher and Jennessen's exp(-Euler's constant - mean log Z).

    With F = rank / (n + 1) of a block maximum, ``pseudo`` is Z = b (1 - F) or Y = -b log F.
    """
    sliding = _checks.sliding("blocks", blocks)
    tuning = {"blocks": blocks, "pseudo": _checks.one_of("pseudo", pseudo, ("z", "y"))}
    whole = WholeBlocks.of(record, block_size, sliding)
    return on_blocks(partial(_cfg, pseudo), record, whole, tuning, replicates, seed)


def on_blocks(
    statistic: Callable[[WholeBlocks], float],
    record: Record,
    whole: WholeBlocks,
    tuning: Mapping[str, object],
    replicates: int,
    seed: Seed,
) -> Found:
    """A statistic of block maxima, with its stationary bootstrap."""
    of_record = partial(_of_record, statistic, whole.size, whole.sliding)
    spread = StationaryBootstrap(of_record, record, whole.size, whole.count, replicates, seed)
    doubts = whole.doubts(spread.value) + whole.tie_doubts()
    return Found(spread, {"block_size": whole.size, **tuning}, doubts)


def _of_record(
    statistic: Callable[[WholeBlocks], float], size: int, sliding: bool, record: Record
) -> float:
    return statistic(WholeBlocks.of(record, size, sliding))


def _robert(low: float, high: float, whole: WholeBlocks) -> float:
    """The integral is exact: the threshold is constant while floor(k tau) is."""
    maxima, k = np.sort(whole.maxima()), whole.count
    wanted = np.arange(int(k * low), int(k * high) + 1)
    ordered = _greatest(whole.values, wanted[-1] + 1)
    levels = ordered[-1 - wanted]
    quiet = np.searchsorted(maxima, levels, side="right") / k
    # Ties leave fewer values above a level than were wanted, and so a smaller tau.
    got = ordered.size - np.searchsorted(ordered, levels, side="right")
    if quiet.min() == 0 or got.min() == 0:
        raise FitError(
            f"At some tau from {low:g} to {high:g} every block holds an exceedance, or none does. "
            "Use a smaller block_size, another range of tau, or less rounded data."
        )
    widths = np.diff(np.log(np.clip(np.append(wanted, wanted[-1] + 1) / k, low, high)))
    return float(-(np.log(quiet) * wanted / got) @ widths / (high - low))


def _greatest(values: np.ndarray, count: int) -> np.ndarray:
    """At least so many of the greatest values, in order. ``np.partition`` is slow on many ties."""
    groups = min(4 * count, values.size)
    maxima = values[: values.size // groups * groups].reshape(-1, groups).max(axis=0)
    return np.sort(values[values >= np.sort(maxima)[-count]])


def _cfg(pseudo: str, whole: WholeBlocks) -> float:
    maxima, n = whole.maxima(), whole.values.size
    peaks = np.sort(whole.values[whole.values > maxima.min()])
    survival = (1 + peaks.size - np.searchsorted(peaks, maxima, side="right")) / (n + 1)
    scaled = whole.size * (survival if pseudo == "z" else -np.log1p(-survival))
    return float(np.exp(-np.euler_gamma - np.log(scaled).mean()))
