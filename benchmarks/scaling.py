"""How time and memory grow with the length of the series.

Run ``python -m benchmarks.scaling``. Times are CPU times.
"""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.speed import best_time
from evworkbench.messages import quietly
from evworkbench.theta.registry import ESTIMATORS


def ten_million():
    x = ev.processes.ARMAX(0.5).sample(10_000_000, rng=1)
    sort = best_time(lambda: np.sort(x))[1]
    for size in (100, 101, 1000, 3162):
        seconds = best_time(lambda size=size: ev.SemiparametricMaxima(x, size).fit().se)[1]
        tracemalloc.start()
        ev.SemiparametricMaxima(x, size).fit()
        memory = tracemalloc.get_traced_memory()[1] / x.nbytes
        tracemalloc.stop()
        print(f"n = 1e7, b = {size}: {seconds / sort:.1f} sorts, {memory:.1f} times its memory")


def _shapes(n):
    x = ev.processes.ARMAX(0.5).sample(n, rng=1)
    flat = np.where(np.arange(n) * 10 // n % 2, 1.0, x)
    return {"plain": x, "rising": np.sort(x), "constant stretches": flat, "tied": np.log(x).round()}


def _estimate(x, method):
    """The estimate, with its se where that needs no bootstrap."""
    found = ev.extremal_index(x, method)
    return found.theta if "bootstrap" in ESTIMATORS[method].interval else found.se


def growth():
    small, large, rows = _shapes(100_000), _shapes(1_000_000), {}
    for method in ESTIMATORS:
        for shape in small:
            try:
                times = [
                    best_time(partial(_estimate, x[shape], method), 0.2)[1] for x in (small, large)
                ]
                rows.setdefault(method, {})[shape] = times[1] / times[0]
            except ev.InputError:
                rows.setdefault(method, {})[shape] = np.nan
    print("Time at n = 1,000,000 over time at 100,000 (NaN: the series is refused)")
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    with quietly():
        ten_million()
        growth()
