"""What a user of the command waits for: ``--help``, the first report, and later ones.

    python -m benchmarks.waiting [--earlier FOLDER] [--source newlyn] [--rounds 3]

FOLDER holds the ``evworkbench`` package of another release, whose warm report is timed in turn
with ours. A first report starts without numba's cache. Python's own bytecode is there, as pip
leaves it. Times are CPU seconds, and each figure is the median of the rounds. For Linux and macOS.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.common import CHECKOUT


def cpu_seconds_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Installation(NamedTuple):
    """The folder that holds the package, and the folder of its compiled code."""

    package: Path
    numba_cache: Path

    def time(self, *arguments):
        """Run the command in a new process, and return its CPU seconds."""
        self.numba_cache.mkdir(exist_ok=True)
        environment = dict(os.environ)
        environment["PYTHONPATH"] = str(self.package)
        environment["NUMBA_CACHE_DIR"] = str(self.numba_cache)
        environment.setdefault("PYTHONPYCACHEPREFIX", str(self.numba_cache.parent / "bytecode"))
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", "evworkbench", *arguments]
        before = cpu_seconds_of_children()
        subprocess.run(
            command, cwd=self.numba_cache, env=environment, check=True, capture_output=True
        )
        return cpu_seconds_of_children() - before


def measure(folder, source, n_rounds, earlier_package):
    """Return the seconds of each command (a column) in each round (a row)."""
    warm = Installation(CHECKOUT, folder / "warm")
    warm.time("report", source)
    earlier = None
    if earlier_package is not None:
        earlier = Installation(earlier_package.resolve(), folder / "earlier")
        print(f"Their first report: {earlier.time('report', source):.1f} s")

    rounds = []
    for number in range(n_rounds):
        fresh = Installation(CHECKOUT, folder / f"first{number}")
        row = {
            "--help": warm.time("--help"),
            "first report": fresh.time("report", source),
            "warm report": warm.time("report", source),
        }
        row["first / warm"] = row["first report"] / row["warm report"]
        if earlier is not None:
            row["their warm report"] = earlier.time("report", source)
            row["warm / theirs"] = row["warm report"] / row["their warm report"]
        rounds.append(row)
    return pd.DataFrame(rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earlier", type=Path, metavar="FOLDER")
    parser.add_argument("--source", default="newlyn", help="a bundled record")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.earlier and not (arguments.earlier / "evworkbench").is_dir():
        parser.error(f"{arguments.earlier} has no folder evworkbench")
    with tempfile.TemporaryDirectory() as folder:
        rounds = measure(Path(folder), arguments.source, arguments.rounds, arguments.earlier)
    print(rounds.agg(["median", "min", "max"]).T.round(2).to_string())


if __name__ == "__main__":
    main()
