"""What a cell of 30 daily years costs, and how much faster two cores are than one.

    python -m benchmarks.cells cost     # CPU time, in fits of scipy's genextreme to its maxima
    python -m benchmarks.cells cores    # wall time, so it needs an idle machine

The things compared take turns. Each figure is the median of the rounds, with their range.
"""

import argparse
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import dask
import joblib
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import evworkbench as ev
from evworkbench.messages import quietly

DAYS = pd.date_range("1991", "2020-12-31", name="time")
ENVIRON = "distributed.nanny.pre-spawn-environ"
KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": 2**27, "MALLOC_MMAP_THRESHOLD_": 2**25}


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


def _part(path, answer, cells):
    with quietly(), xr.open_dataarray(path) as grid:
        ev.analyze_many(grid[cells], answer=answer, progress=False)


def cores(answer, cells):
    """The grid is a file, and processes are started beforehand.

    Two separate jobs, each on half of the cells, show what the machine allows.
    """
    from distributed import Client

    fit = partial(ev.analyze_many, answer=answer, progress=False)
    with ExitStack() as stack:
        path = Path(stack.enter_context(TemporaryDirectory()), "grid.nc")
        make(cells).T.to_netcdf(path)
        grid = stack.enter_context(xr.open_dataarray(path, cache=False))
        chunked = grid.chunk(cell=47)
        halves = slice(cells // 2), slice(cells // 2, None)
        works = {
            "one core": partial(fit, grid),
            "workers=2": partial(fit, grid, workers=2),
            "lazy, 2 threads": lambda: fit(chunked).compute(scheduler="threads", num_workers=2),
            "two jobs apart": lambda: joblib.Parallel(2, max_nbytes=None)(
                joblib.delayed(_part)(path, answer, half) for half in halves
            ),
        }
        _gains(answer, cells, works)
        # Even an idle cluster takes some of the two cores, so it comes last.
        options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
        for name, memory in (("cluster of 2", {}), ("cluster, keeping memory", KEEP_MEMORY)):
            with dask.config.set({ENVIRON: dask.config.get(ENVIRON) | memory}):
                client = Client(**options, set_as_default=False)
            with client:
                cluster = partial(fit, chunked, client=client)
                _gains(answer, cells, {"one core": works["one core"], name: cluster})


def _gains(answer, cells, works):
    first = in_turns(works, time.perf_counter, 1)
    seconds = in_turns(works, time.perf_counter, 7)
    show(f"{answer}: cells a second", cells / seconds)
    gains = seconds.iloc[:, 1:].rdiv(seconds["one core"], axis=0)
    show(f"{answer}: times as fast as one core", gains)
    print(f"Seconds more in the first round\n{(first - seconds.median()).iloc[0].round(1)}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["cost", "cores"])
    with quietly():
        if parser.parse_args().what == "cost":
            cost()
        else:
            cores("averaged", 752)
            cores("route", 1504)
