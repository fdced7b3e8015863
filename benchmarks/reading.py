"""Measure the time and peak memory of ``ev.read``.

``python -m benchmarks.reading`` compares it with ``pandas.read_csv`` on a clean CSV with dates, for
which it writes files of up to 350 MB to a temporary folder. ``python -m benchmarks.reading limits``
gives it small files that expand beyond the size limits, in a process that may use 2 GB of memory.
The measurements of memory need Linux.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev
from tests.io import oversized

TEN_YEARS = 876_600  # rows, at one every 6 minutes
STEP_SECONDS = 360
MEMORY_CAP = 2_000_000_000

# This runs in a new process, so that the peak memory is that of one reading, imports included.
MEASURE = """
import resource, time
from pathlib import Path

resource.setrlimit(resource.RLIMIT_AS, ({cap}, {cap}))
import pandas as pd
import evworkbench as ev

path = {path!r}
start = time.perf_counter()
try:
    outcome = f"read {{len({call}):,}} rows"
except ev.InputError as error:
    outcome = "refused: " + str(error).partition(". ")[0]
seconds = time.perf_counter() - start
kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(seconds, int(kilobytes) / 1000, outcome)
"""
# This is the quickest ordinary call: pandas 3.1 parses named columns of ISO dates in its C reader.
PANDAS_CALL = "pd.read_csv(path, parse_dates=['time'])"


def write_levels(path, n_rows, decimals):
    """Write water levels, rounded as a gauge reports them or, with None, at full precision."""
    with path.open("w") as file:
        file.write("time,level\n")
        for first_row in range(0, n_rows, TEN_YEARS):
            values = np.random.default_rng(first_row).gumbel(2, 0.3, TEN_YEARS)
            if decimals is not None:
                values = values.round(decimals)
            rows = np.arange(first_row, first_row + TEN_YEARS)
            times = np.datetime64("1920", "s") + STEP_SECONDS * rows
            pairs = zip(times.astype(str).tolist(), values.tolist(), strict=True)
            file.write("".join(f"{stamp},{value}\n" for stamp, value in pairs).replace("T", " "))


def median_cpu_times(path, n_runs=5):
    """Return the median CPU seconds of ev.read and of pandas.

    The two alternate, so that a slow period of the machine affects both.
    """
    our_times = []
    pandas_times = []
    for _ in range(n_runs):
        start = time.process_time()
        series = ev.read(path)
        our_times.append(time.process_time() - start)

        start = time.process_time()
        expected = pd.read_csv(path, parse_dates=["time"])
        pandas_times.append(time.process_time() - start)
    np.testing.assert_allclose(series, expected["level"], rtol=1e-14)
    np.testing.assert_array_equal(series.index, expected["time"])
    return np.median(our_times), np.median(pandas_times)


def measure_in_new_process(call, path, cap=-1):
    """Return the seconds, the peak resident megabytes and the outcome of a call that reads."""
    program = MEASURE.format(call=call, path=str(path), cap=cap)
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    seconds, megabytes, outcome = output.strip().split(maxsplit=2)
    return float(seconds), float(megabytes), outcome


def compare_with_pandas(folder):
    """Print the time and the peak memory of ev.read beside those of pandas."""
    path = folder / "levels.csv"
    for label, decimals in (("3 decimals", 3), ("17 digits", None)):
        write_levels(path, TEN_YEARS, decimals)
        ours, theirs = median_cpu_times(path)
        print(f"876,600 rows, {label}: {ours:.2f} s against {theirs:.2f}, {ours / theirs:.2f}")

        write_levels(path, 10 * TEN_YEARS, decimals)
        _, ours, _ = measure_in_new_process("ev.read(path)", path)
        _, theirs, _ = measure_in_new_process(PANDAS_CALL, path)
        print(f"8,766,000 rows: {ours:.0f} MB against {theirs:.0f}, {ours / theirs:.2f}")


def oversized_cases():
    """Yield a label, a function that writes the file, and the calls that read it."""
    for encoding in oversized.TEXT_ENCODINGS:
        write = partial(
            oversized.write_parquet_with_text, n_rows=6000, length=100_000, encoding=encoding
        )
        calls = ["ev.read(path, 'remark')", "ev.read(path, 'level')"]
        yield f"Parquet, 600 MB of text, {encoding} encoding", write, calls
    for n_rows, n_columns in ((60_000_000, 1), (15_000_000, 3), (200_000, 1000)):
        write = partial(oversized.write_parquet_with_numbers, n_rows=n_rows, n_columns=n_columns)
        calls = ["ev.read_table(path)"]
        if n_columns == 1000:
            calls.append("ev.read(path, 'site7')")
        yield f"Parquet, {n_rows:,} rows by {n_columns} column(s)", write, calls
    for n_rows, length, n_strings in (
        (100, 20, 12_000_000),
        (100, 400_000_000, 1),
        (100, 45_000_000, 1),
        (100_000, 32_000, 1),
        (1_000_000, 600, 1),
    ):
        write = partial(oversized.write_workbook, n_rows=n_rows, length=length, n_strings=n_strings)
        label = f"xlsx, {n_rows:,} rows, {n_strings:,} shared string(s) of {length:,} characters"
        yield label, write, ["ev.read(path)"]


def measure_limits(folder):
    """Print how quickly, and with how much memory, each oversized file is dealt with."""
    path = folder / "oversized"
    for label, write, calls in oversized_cases():
        write(path)
        print(f"{label} ({path.stat().st_size / 1000:,.0f} kB)")
        for call in calls:
            seconds, megabytes, outcome = measure_in_new_process(call, path, MEMORY_CAP)
            print(f"    {call}: {seconds:.1f} s, {megabytes:.0f} MB, {outcome}", flush=True)


if __name__ == "__main__":
    benchmark = measure_limits if sys.argv[1:] == ["limits"] else compare_with_pandas
    with tempfile.TemporaryDirectory() as temporary:
        benchmark(Path(temporary))
