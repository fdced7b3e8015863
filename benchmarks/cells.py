"""What a cell of 30 daily years costs, and how much faster two cores are than one.

    python -m benchmarks.cells cost     # CPU time, in fits of scipy's genextreme to its maxima
    python -m benchmarks.cells cores    # wall time, so it needs an idle machine

The tasks that are compared run in turn, so that a slow period of the machine affects them all.
Each figure is the median of the rounds, with their range.
"""

import argparse
import time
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
from benchmarks.common import ignore_fit_warnings

DAYS = pd.date_range("1991", "2020-12-31", name="time")
CELLS_PER_CHUNK = 47
WORKER_ENVIRONMENT = "distributed.nanny.pre-spawn-environ"
# By default Dask makes its workers return freed memory to the system at once. These undo that.
KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": 2**27, "MALLOC_MMAP_THRESHOLD_": 2**25}


def simulate_grid(n_cells):
    """Simulate ARMAX series with Gumbel margins, in single precision as models save them."""
    samples = [ev.processes.ARMAX(0.5).sample(DAYS.size, rng=cell) for cell in range(n_cells)]
    values = np.log(samples).T.astype(np.float32)
    return xr.DataArray(values, coords={"time": DAYS}, dims=("time", "cell"))


def time_in_turn(tasks, clock, n_rounds):
    """Return the seconds that each task (a column) took in each round (a row)."""
    rounds = []
    for _ in range(n_rounds):
        seconds = {}
        for name, task in tasks.items():
            start = clock()
            task()
            seconds[name] = clock() - start
        rounds.append(seconds)
    return pd.DataFrame(rounds)


def show(title, rounds):
    summary = rounds.agg(["median", "min", "max"]).T.round(2)
    print(f"{title}\n{summary.to_string()}\n")


def fit_with_scipy(annual_maxima):
    for cell_maxima in annual_maxima:
        stats.genextreme.fit(cell_maxima)


def report_cost(name, grid):
    """Print the CPU time of a cell, in milliseconds and in SciPy fits to its annual maxima."""
    annual_maxima = grid.to_pandas().groupby(DAYS.year).max().to_numpy(float).T
    tasks = {"scipy": partial(fit_with_scipy, annual_maxima)}
    for answer in ("route", "averaged"):
        ev.analyze_many(grid[:, :2], answer=answer)  # loads the compiled code
        tasks[answer] = partial(ev.analyze_many, grid, answer=answer, progress=False)
    seconds = time_in_turn(tasks, time.process_time, n_rounds=5)
    show(f"{name}: ms a cell", 1e3 * seconds / grid.sizes["cell"])
    show(f"{name}: in scipy's fits", seconds.drop(columns="scipy").div(seconds["scipy"], axis=0))


def cost(n_cells=100):
    plain = simulate_grid(n_cells)
    report_cost("Plain", plain)
    season = 2 * np.sin(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
    report_cost("Seasonal and rounded", (plain + season[:, None]).round(1))


@ignore_fit_warnings()
def analyze_part_of_file(path, answer, cells):
    with xr.open_dataarray(path) as grid:
        ev.analyze_many(grid[cells], answer=answer, progress=False)


def analyze_halves_separately(path, answer, n_cells):
    """Run two independent jobs, which shows the most that the machine's two cores allow."""
    halves = [slice(n_cells // 2), slice(n_cells // 2, None)]
    jobs = (joblib.delayed(analyze_part_of_file)(path, answer, half) for half in halves)
    joblib.Parallel(n_jobs=2, max_nbytes=None)(jobs)


def start_cluster(extra_environment):
    """Return the client of a new local Dask cluster of two processes."""
    from distributed import Client

    environment = dask.config.get(WORKER_ENVIRONMENT) | extra_environment
    with dask.config.set({WORKER_ENVIRONMENT: environment}):
        return Client(
            n_workers=2, threads_per_worker=1, dashboard_address=None, set_as_default=False
        )


def report_speedups(answer, n_cells, tasks):
    """Print each task's speed relative to "one core", once a first round has started processes."""
    first_round = time_in_turn(tasks, time.perf_counter, n_rounds=1).iloc[0]
    seconds = time_in_turn(tasks, time.perf_counter, n_rounds=7)
    show(f"{answer}: cells a second", n_cells / seconds)
    speedups = seconds.drop(columns="one core").rdiv(seconds["one core"], axis=0)
    show(f"{answer}: times as fast as one core", speedups)
    start_up = first_round - seconds.median()
    print(f"Seconds more in the first round\n{start_up.round(1)}\n")


def cores(answer, n_cells):
    """Compare the ways to analyse a grid in a file on two cores."""
    analyze = partial(ev.analyze_many, answer=answer, progress=False)
    with TemporaryDirectory() as folder:
        path = Path(folder, "grid.nc")
        simulate_grid(n_cells).T.to_netcdf(path)
        with xr.open_dataarray(path, cache=False) as grid:
            chunked = grid.chunk(cell=CELLS_PER_CHUNK)

            def on_two_threads():
                analyze(chunked).compute(scheduler="threads", num_workers=2)

            on_one_core = partial(analyze, grid)
            tasks = {
                "one core": on_one_core,
                "workers=2": partial(analyze, grid, workers=2),
                "lazy, 2 threads": on_two_threads,
                "two jobs apart": partial(analyze_halves_separately, path, answer, n_cells),
            }
            report_speedups(answer, n_cells, tasks)

            # Even an idle cluster takes some of the two cores, so clusters come last.
            clusters = {"cluster of 2": {}, "cluster, keeping memory": KEEP_MEMORY}
            for name, environment in clusters.items():
                with start_cluster(environment) as client:
                    on_cluster = partial(analyze, chunked, client=client)
                    report_speedups(answer, n_cells, {"one core": on_one_core, name: on_cluster})


@ignore_fit_warnings()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cost", "cores"])
    if parser.parse_args().part == "cost":
        cost()
    else:
        cores("averaged", n_cells=16 * CELLS_PER_CHUNK)
        cores("route", n_cells=32 * CELLS_PER_CHUNK)


if __name__ == "__main__":
    main()
