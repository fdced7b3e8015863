"""What a cell of 30 daily years costs, and how much faster two cores are than one.

    python -m benchmarks.cells cost     # CPU time, in fits of scipy's genextreme to its maxima
    python -m benchmarks.cells cores    # wall time, so it needs an idle machine

The things compared take turns. Each figure is the median of the rounds, with their range.
"""

import argparse
import time
from contextlib import ExitStack
from functools import partial

import joblib
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import evworkbench as ev
from evworkbench.errors import quietly

DAYS = pd.date_range("1991", "2020-12-31", name="time")


def make(cells):
    """ARMAX series with Gumbel margins, in single precision as models save them."""
    samples = [ev.processes.ARMAX(0.5).sample(DAYS.size, rng=i) for i in range(cells)]
    return xr.DataArray(np.log(samples).T.astype("f4"), {"time": DAYS}, ("time", "cell"))


def in_turns(works, clock, rounds):
    """The seconds of each work (columns) in each round."""
    rows = []
    for _ in range(rounds):
        rows.append({})
        for name, work in works.items():
            start = clock()
            work()
            rows[-1][name] = clock() - start
    return pd.DataFrame(rows)


def show(title, table):
    print(f"{title}\n{table.agg(['median', 'min', 'max']).T.round(2).to_string()}\n")


def cost(cells=100):
    plain = make(cells)
    season = 2 * np.sin(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)[:, None]
    for name, grid in (("Plain", plain), ("Seasonal and rounded", (plain + season).round(1))):
        maxima = grid.to_pandas().groupby(DAYS.year).max().to_numpy(float).T
        works = {"scipy": lambda maxima=maxima: [stats.genextreme.fit(x) for x in maxima]}
        for answer in ("route", "averaged"):
            ev.analyze_many(grid[:, :2], answer=answer)  # loads the kernels
            works[answer] = partial(ev.analyze_many, grid, answer=answer, progress=False)
        seconds = in_turns(works, time.process_time, 5)
        show(f"{name}: ms a cell", 1e3 * seconds / cells)
        show(f"{name}: in scipy's fits", seconds.div(seconds.pop("scipy"), axis=0))


def _spin(count):
    return sum(np.sort(np.arange(1000.0) % 7).size for _ in range(count))


def cores(cells=320):
    """Processes are started beforehand. Two that only spin show what the machine allows."""
    from distributed import Client

    grid, fit = make(cells), partial(ev.analyze_many, progress=False)
    chunked = grid.chunk(cell=20)
    with ExitStack() as stack:
        options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
        client = stack.enter_context(Client(**options, set_as_default=False))
        works = {
            "one core": partial(fit, grid),
            "workers=2": partial(fit, grid, workers=2),
            "lazy, 2 threads": lambda: fit(chunked).compute(scheduler="threads", num_workers=2),
            "cluster of 2": partial(fit, chunked, client=client),
            "spin on one": partial(_spin, 100_000),
            "spin on two": lambda: joblib.Parallel(2, max_nbytes=None)(
                [joblib.delayed(_spin)(50_000)] * 2
            ),
        }
        first = in_turns(works, time.perf_counter, 1)
        seconds = in_turns(works, time.perf_counter, 3)
    gains = seconds.iloc[:, 1:4].rdiv(seconds["one core"], axis=0)
    gains["the machine"] = seconds["spin on one"] / seconds["spin on two"]
    show("Cells a second", cells / seconds.iloc[:, :4])
    show("Times as fast as one core", gains)
    print(f"Seconds more in the first round\n{(first - seconds.median()).iloc[0, :4].round(1)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["cost", "cores"])
    with quietly():
        {"cost": cost, "cores": cores}[parser.parse_args().what]()
