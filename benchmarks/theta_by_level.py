"""Measure theta_by_level's band and test, and how often the automatic theta misses in silence.

Run ``python -m benchmarks.theta_by_level``. It writes results/theta_by_level.csv. The windows
and the test were set on processes with other parameters.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.auto_theta import SEED, gaussian
from evworkbench.messages import quietly

LONG = 20_000_000
RUNS = {8192: 300, 50_000: 60}
QUANTILES = (0.9, 0.95, 0.975, 0.99, 0.995, 0.9975, 0.999, 0.9995, 0.99975)
PROCESSES = [
    *map(gaussian, (0.2, 0.5, 0.9)),
    ev.processes.GARCH(0.08, 0.87),
    ev.processes.GARCH(0.08, 0.91),
    ev.processes.GARCH(0.25, 0.7),
    ev.processes.ARMAX(0.1),
    ev.processes.ARMAX(0.5),
    ev.processes.ARMAX(0.85),
    ev.processes.MovingMaxima((2, 1, 3)),
]


def truth(process: ev.processes.Process) -> pd.Series:
    """Theta at each quantile, from the mean wait beyond a run that no cluster outlasts.

    The run is 200 values, or less where under 3% of the waits would then be longer.
    """
    if isinstance(process, ev.processes.ARMAX | ev.processes.MovingMaxima):
        return pd.Series(process.theta, QUANTILES)
    x, found = process.sample(LONG, rng=[SEED, 0, 0]), {}
    for quantile, level in zip(QUANTILES, np.quantile(x, QUANTILES), strict=True):
        waits = np.diff(np.flatnonzero(x > level))
        run = min(200, np.quantile(waits, 0.97).round())
        found[quantile] = np.log1p(-1 / np.mean(waits[waits > run] - run)) / np.log(quantile)
    return pd.Series(found).clip(upper=1)


def measure(process: ev.processes.Process, known: pd.Series, n: int) -> dict[str, object]:
    tables, runs = [], []
    for run in range(RUNS[n]):
        x = process.sample(n, rng=[SEED, n, run])
        with quietly():
            curve, automatic = ev.theta_by_level(x), ev.extremal_index(x)
        tables.append(curve.table)
        [[lower, upper]] = automatic.conf_int()
        silent = not lower <= process.theta <= upper and not automatic.warnings
        runs.append((curve.rising, "lower bound" in " ".join(automatic.notes), silent))
    rows = pd.concat(tables)
    true = known[rows["quantile"].round(9)].to_numpy()
    covers = (rows["lower"] <= true) & (true <= rows["upper"])
    by_level = covers.groupby(rows["quantile"]).agg(["mean", "size"])
    rising, noted, silent = np.array(runs).T
    return {
        "process": repr(process),
        "n": n,
        "runs": RUNS[n],
        "coverage": covers.mean(),
        "worst_level": by_level["mean"][by_level["size"] > RUNS[n] / 2].min(),
        "width": np.mean(rows["upper"] - rows["lower"]),
        "rising": rising.mean(),
        "noted": noted.mean(),
        "unwarned_misses": silent.sum(),
        "of_which_rising": np.sum(silent & rising),
        "of_which_noted": np.sum(silent & noted),
    }


def main() -> None:
    rows = []
    for process in PROCESSES:
        known = truth(process)
        rows += [measure(process, known, n) for n in RUNS]
    table = pd.DataFrame(rows).sort_values("n", kind="stable")
    path = Path(__file__).parent / "results" / "theta_by_level.csv"
    table.to_csv(path, index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
