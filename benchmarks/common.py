"""What the benchmarks share: their folders, their command line, and timers."""

import argparse
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import evworkbench as ev

CHECKOUT = Path(__file__).resolve().parents[1]
RESULTS = CHECKOUT / "benchmarks" / "results"
# Public data that may not be bundled with the package.
SHARED_DATA = CHECKOUT.parent / "shared" / "data"
SEED = 2026


@contextmanager
def ignore_fit_warnings() -> Iterator[None]:
    """Hide the warnings of simulated fits. A result still lists its own in ``.warnings``.

    This also works as a decorator, which a function that runs in a worker process needs.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.FitWarning)
        yield


def parse_with_parts(
    parser: argparse.ArgumentParser, parts: Collection[str], *, all_by_default: bool = True
) -> argparse.Namespace:
    """Parse a command line that names the parts to run, which are returned as ``.parts``."""
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    arguments = parser.parse_args()
    unknown = [name for name in arguments.parts if name not in parts]
    if unknown:
        parser.error(f"unknown part: {', '.join(unknown)}. Choose from {', '.join(parts)}.")
    if all_by_default and not arguments.parts:
        arguments.parts = list(parts)
    return arguments


def parse_runs(description: str | None, default: int) -> int:
    """Parse a command line whose only argument is the number of simulated samples."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("runs", nargs="?", type=int, default=default, metavar="RUNS")
    return parser.parse_args().runs


class Timing(NamedTuple):
    """What a function returned, as a flat array, and the CPU seconds of each timed call."""

    result: np.ndarray
    seconds: list[float]

    @property
    def fastest(self) -> float:
        return min(self.seconds)


def time_calls(function: Callable[[], Any], budget: float = 2.0) -> Timing:
    """Call the function once to warm up, and then until ``budget`` CPU seconds are spent."""
    result = function()
    seconds: list[float] = []
    started = time.process_time()
    while not seconds or time.process_time() - started < budget:
        before = time.process_time()
        function()
        seconds.append(time.process_time() - before)
    return Timing(np.ravel(result), seconds)
