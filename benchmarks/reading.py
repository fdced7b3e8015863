"""ev.read of a clean dated CSV beside pandas.read_csv with dates: time, and peak memory.

Run ``python -m benchmarks.reading``. It writes files of up to 350 MB to a temporary folder.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev

READERS = {
    "pandas": lambda path: pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0],
    "ev.read": ev.read,
}


def write(path, rows, decimals):
    """A level every 6 minutes, rounded as a gauge would or in full as a model would."""
    with path.open("w") as file:
        file.write("time,level\n")
        for start in range(0, rows, 876_600):
            values = np.random.default_rng(start).gumbel(2, 0.3, 876_600)
            times = np.datetime64("1920", "s") + 360 * np.arange(start, start + values.size)
            values = values.round(decimals) if decimals else values
            pairs = zip(times.astype(str).tolist(), values.tolist(), strict=True)
            file.write("".join(f"{stamp},{value}\n" for stamp, value in pairs).replace("T", " "))


def seconds(path, runs=5):
    """The median CPU time of each reader. They take turns, so that a slow spell hits both."""
    times, series = {name: [] for name in READERS}, {}
    for _ in range(runs):
        for name, read in READERS.items():
            start = time.process_time()
            series[name] = read(path)
            times[name].append(time.process_time() - start)
    np.testing.assert_allclose(series["ev.read"], series["pandas"], rtol=1e-14)
    np.testing.assert_array_equal(series["ev.read"].index, series["pandas"].index)
    return [np.median(each) for each in times.values()]


def megabytes(path, name):
    """The peak resident memory of a new process that reads the file, imports included. Linux."""
    code = (
        f"from benchmarks.reading import READERS; READERS[{name!r}]({str(path)!r});"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1000


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "levels.csv"
        for label, decimals in (("3 decimals", 3), ("17 digits", None)):
            write(path, 876_600, decimals)
            theirs, ours = seconds(path)
            print(f"876,600 rows, {label}: {ours:.2f} s against {theirs:.2f}, {ours / theirs:.2f}")
            write(path, 8_766_000, decimals)
            theirs, ours = (megabytes(path, name) for name in READERS)
            print(f"8,766,000 rows: {ours:.0f} MB against {theirs:.0f}, {ours / theirs:.2f}")
