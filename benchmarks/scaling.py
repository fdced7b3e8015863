"""How CPU time and memory grow with the length of the series.

python -m benchmarks.scaling
"""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.common import ignore_fit_warnings, time_calls
from evworkbench.theta.registry import ESTIMATORS

SECONDS_PER_TIMING = 0.2


def semiparametric_se(x, block_size):
    return ev.SemiparametricMaxima(x, block_size).fit().se


def peak_bytes(function):
    """Return the most memory that a call holds at once."""
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def report_long_series(n=10_000_000):
    """Print the cost of the semiparametric estimator, relative to sorting and to the series."""
    x = ev.processes.ARMAX(0.5).sample(n, rng=1)
    sort_seconds = time_calls(partial(np.sort, x)).fastest
    for block_size in (100, 101, 1000, 3162):
        estimate = partial(semiparametric_se, x, block_size)
        sorts = time_calls(estimate).fastest / sort_seconds
        memory = peak_bytes(estimate) / x.nbytes
        print(f"n = {n:,}, b = {block_size}: {sorts:.1f} sorts, {memory:.1f} times its memory")


def awkward_series(n):
    """Return an ordinary series, and variants on which a careless algorithm is quadratic."""
    x = ev.processes.ARMAX(0.5).sample(n, rng=1)
    tenth = np.arange(n) * 10 // n
    return {
        "plain": x,
        "rising": np.sort(x),
        "constant stretches": np.where(tenth % 2 == 1, 1.0, x),
        "tied": np.log(x).round(),
    }


def estimate_theta(x, method):
    """Estimate theta, with its standard error where that needs no bootstrap."""
    estimate = ev.extremal_index(x, method)
    if "bootstrap" in ESTIMATORS[method].interval:
        return estimate.theta
    return estimate.se


def time_ratio(method, short, long):
    """Return the time on the long series over that on the short one, or NaN if one is refused."""
    try:
        short_timing = time_calls(partial(estimate_theta, short, method), SECONDS_PER_TIMING)
        long_timing = time_calls(partial(estimate_theta, long, method), SECONDS_PER_TIMING)
    except ev.InputError:
        return np.nan
    return long_timing.fastest / short_timing.fastest


def report_growth(n=100_000):
    """Print how much longer each estimator takes on a series that is ten times as long."""
    short = awkward_series(n)
    long = awkward_series(10 * n)
    ratios = {}
    for method in ESTIMATORS:
        ratios[method] = {kind: time_ratio(method, short[kind], long[kind]) for kind in short}
    print(f"Time at n = {10 * n:,} over time at {n:,} (NaN: the series is refused)")
    print(pd.DataFrame(ratios).T.round(1).to_string())


@ignore_fit_warnings()
def main():
    report_long_series()
    report_growth()


if __name__ == "__main__":
    main()
