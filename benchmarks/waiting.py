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

import pandas as pd

HERE = Path(__file__).resolve().parents[1]


def seconds(package, cache, *arguments):
    """Of one command, with the package in one folder and numba's cache in another."""
    cache.mkdir(exist_ok=True)
    settings = os.environ | {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": str(cache)}
    settings.setdefault("PYTHONPYCACHEPREFIX", str(cache.parent / "bytecode"))
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "evworkbench", *arguments]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=cache, env=settings, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--earlier", type=lambda folder: Path(folder).resolve())
    parser.add_argument("--source", default="newlyn", help="a bundled record")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.earlier and not (arguments.earlier / "evworkbench").is_dir():
        parser.error(f"{arguments.earlier} has no folder evworkbench")
    report, rows = ("report", arguments.source), []
    with tempfile.TemporaryDirectory() as folder:
        warm, earlier = Path(folder, "warm"), Path(folder, "earlier")
        seconds(HERE, warm, *report)
        if arguments.earlier:
            print(f"Their first report: {seconds(arguments.earlier, earlier, *report):.1f} s")
        for i in range(arguments.rounds):
            row = {
                "--help": seconds(HERE, warm, "--help"),
                "first report": seconds(HERE, Path(folder, f"first{i}"), *report),
                "warm report": seconds(HERE, warm, *report),
            }
            row["first / warm"] = row["first report"] / row["warm report"]
            if arguments.earlier:
                row["their warm report"] = seconds(arguments.earlier, earlier, *report)
                row["warm / theirs"] = row["warm report"] / row["their warm report"]
            rows.append(row)
    print(pd.DataFrame(rows).agg(["median", "min", "max"]).T.round(2).to_string())


if __name__ == "__main__":
    main()
