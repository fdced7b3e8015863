"""Cells per second and peak memory for a grid of 30 years of daily values, read lazily.

    python -m benchmarks.grid [--cells 2500] [--workers 1] [--chunked]

The grid is written to a temporary NetCDF file by another process, so that making it does not count
towards the memory. The exit status is 1 if the bound is passed. For Linux and macOS.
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
from evworkbench.messages import quietly

DAYS = 10_957  # 1991 to 2020
BOUND_MB = 600  # for each process, whatever the number of cells
THETA = 0.5


def write_grid(path: Path, cells: int) -> None:
    """ARMAX series with Gumbel margins, in single precision and time first, as models save them."""
    import netCDF4

    rows = next(size for size in range(math.isqrt(cells), 0, -1) if cells % size == 0)
    columns, process = cells // rows, ev.processes.ARMAX(1 - THETA)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", DAYS), ("y", rows), ("x", columns)):
            file.createDimension(name, size)
            file.createVariable(name, "i4", name)[:] = np.arange(size)
        file["time"].units = "days since 1991-01-01"
        values = file.createVariable("value", "f4", ("time", "y", "x"))
        for y in range(rows):
            samples = [process.sample(DAYS, rng=[y, x]) for x in range(columns)]
            values[:, y, :] = np.log(samples).T


def peak_mb(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=2500)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--chunked", action="store_true", help="through Dask, on one thread")
    arguments = parser.parse_args()
    if arguments.cells < 1 or (arguments.chunked and arguments.workers != 1):
        parser.error("give at least one cell, and --chunked or --workers but not both")

    with tempfile.TemporaryDirectory() as folder, quietly():
        path = Path(folder) / "grid.nc"
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_grid, (path, arguments.cells))
        with xr.open_dataarray(path, chunks={"y": 2} if arguments.chunked else None) as grid:
            ev.analyze_many(grid[:, 0, 0].compute(), progress=False)  # loads the kernels
            before, start, cpu = peak_mb(resource.RUSAGE_SELF), time.time(), time.process_time()
            result = ev.analyze_many(grid, workers=arguments.workers).compute(scheduler="sync")
            seconds, cpu = time.time() - start, time.process_time() - cpu
        size = path.stat().st_size / 1e6

    peak = peak_mb(resource.RUSAGE_SELF)
    print(f"{arguments.cells:,} cells x {DAYS:,} days, a file of {size:.0f} MB")
    print(
        f"{seconds:.1f} s ({cpu:.1f} s of CPU here): {arguments.cells / seconds:.1f} cells a second"
    )
    print(f"Peak resident memory: {peak:.0f} MB, {before:.0f} MB of it before the grid was read")
    if arguments.workers != 1:
        get_reusable_executor(reuse=True).shutdown(wait=True)  # only ended children are counted
        print(f"The largest other process: {peak_mb(resource.RUSAGE_CHILDREN):.0f} MB")
        peak = max(peak, peak_mb(resource.RUSAGE_CHILDREN))
    print(f"The bound of {BOUND_MB} MB a process {'holds' if peak <= BOUND_MB else 'is passed'}")

    print("Status:", result["status"].to_series().value_counts().to_dict())
    true_level = math.log(ev.processes.ARMAX(1 - THETA).return_level(100, per_year=365))
    rarest = result.sel(period=100)
    for name, truth in (("theta", THETA), ("level", true_level)):
        covered = (rarest[f"{name}_lower"] <= truth) & (truth <= rarest[f"{name}_upper"])
        print(
            f"{name}: median {float(rarest[name].median()):.3f}, truth {truth:.3f}, "
            f"95% intervals cover {float(covered.mean()):.1%}"
        )
    sys.exit(peak > BOUND_MB)


if __name__ == "__main__":
    main()
