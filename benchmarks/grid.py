"""Cells per second and peak memory for a grid of 30 years of daily values, read lazily.

    python -m benchmarks.grid [--cells 2500] [--workers 1] [--chunked]

The grid is written to a temporary NetCDF file by another process, so that making it does not count
towards the memory. The exit status is 1 if the memory exceeds its bound. For Linux and macOS.
"""

import argparse
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from joblib.externals.loky import get_reusable_executor

import evworkbench as ev
from benchmarks.common import ignore_fit_warnings

N_DAYS = 10_957  # 1991 to 2020
BOUND_MB = 600  # for each process, whatever the number of cells
PROCESS = ev.processes.ARMAX(0.5)


def most_square_shape(n_cells: int) -> tuple[int, int]:
    """Return the numbers of rows and columns that are closest to equal and give so many cells."""
    n_rows = max(size for size in range(1, math.isqrt(n_cells) + 1) if n_cells % size == 0)
    return n_rows, n_cells // n_rows


def write_grid(path: Path, n_cells: int) -> None:
    """Write series with Gumbel margins, in single precision and time first, as models save them."""
    import netCDF4

    n_rows, n_columns = most_square_shape(n_cells)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": N_DAYS, "y": n_rows, "x": n_columns}.items():
            file.createDimension(name, size)
            file.createVariable(name, "i4", name)[:] = np.arange(size)
        file["time"].units = "days since 1991-01-01"
        values = file.createVariable("value", "f4", ("time", "y", "x"))
        for row in range(n_rows):
            samples = [PROCESS.sample(N_DAYS, rng=[row, column]) for column in range(n_columns)]
            values[:, row, :] = np.log(samples).T


def peak_megabytes(who: int = resource.RUSAGE_SELF) -> float:
    """Return the peak resident memory, which macOS counts in bytes and Linux in kibibytes."""
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(who).ru_maxrss * bytes_per_unit / 1e6


def analyze_and_report_speed(grid: xr.DataArray, workers: int) -> xr.Dataset:
    start = time.perf_counter()
    cpu_start = time.process_time()
    result = ev.analyze_many(grid, workers=workers).compute(scheduler="sync")
    seconds = time.perf_counter() - start
    cpu_seconds = time.process_time() - cpu_start
    rate = result["status"].size / seconds
    print(f"{seconds:.1f} s ({cpu_seconds:.1f} s of CPU here): {rate:.1f} cells a second")
    return result


def report_memory(before_reading: float, workers: int) -> bool:
    """Print the peak memory of the processes, and return whether each is within the bound."""
    peak = peak_megabytes()
    print(
        f"Peak resident memory: {peak:.0f} MB, "
        f"{before_reading:.0f} MB of it before the grid was read"
    )
    if workers != 1:
        get_reusable_executor(reuse=True).shutdown(wait=True)  # only ended children are counted
        peak_of_children = peak_megabytes(resource.RUSAGE_CHILDREN)
        print(f"The largest other process: {peak_of_children:.0f} MB")
        peak = max(peak, peak_of_children)
    is_within_bound = peak <= BOUND_MB
    print(f"The bound of {BOUND_MB} MB a process {'holds' if is_within_bound else 'is exceeded'}")
    return is_within_bound


def report_accuracy(result: xr.Dataset) -> None:
    """Print how the cells' theta and 100-year level compare with the truth."""
    print("Status:", result["status"].to_series().value_counts().to_dict())
    truths = {"theta": PROCESS.theta, "level": math.log(PROCESS.return_level(100, per_year=365))}
    estimates = result.sel(period=100)
    for name, truth in truths.items():
        covered = (estimates[f"{name}_lower"] <= truth) & (truth <= estimates[f"{name}_upper"])
        print(
            f"{name}: median {float(estimates[name].median()):.3f}, truth {truth:.3f}, "
            f"95% intervals cover {float(covered.mean()):.1%}"
        )


@ignore_fit_warnings()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=2500)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--chunked", action="store_true", help="through Dask, on one thread")
    arguments = parser.parse_args()
    if arguments.cells < 1:
        parser.error("give at least one cell")
    if arguments.chunked and arguments.workers != 1:
        parser.error("give --chunked or --workers, but not both")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.nc"
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_grid, (path, arguments.cells))
        file_megabytes = path.stat().st_size / 1e6
        print(f"{arguments.cells:,} cells x {N_DAYS:,} days, a file of {file_megabytes:.0f} MB")

        chunks = {"y": 2} if arguments.chunked else None
        with xr.open_dataarray(path, chunks=chunks) as grid:
            ev.analyze_many(grid[:, 0, 0].compute(), progress=False)  # loads the compiled code
            memory_before_reading = peak_megabytes()
            result = analyze_and_report_speed(grid, arguments.workers)

    is_within_bound = report_memory(memory_before_reading, arguments.workers)
    report_accuracy(result)
    if not is_within_bound:
        sys.exit(1)


if __name__ == "__main__":
    main()
