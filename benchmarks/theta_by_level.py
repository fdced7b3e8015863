"""Measure theta_by_level's band and test, and how often the automatic theta misses unwarned.

    python -m benchmarks.theta_by_level [RUNS]

It writes results/theta_by_level.csv. RUNS is the number of short series; a fifth as many long ones
are simulated. The windows and the test were set on processes with other parameters.
"""

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_runs
from benchmarks.custom_processes import gaussian_ar1

SHORT_LENGTH = 8192
LONG_LENGTH = 50_000
TRUTH_LENGTH = 20_000_000
QUANTILES = (0.9, 0.95, 0.975, 0.99, 0.995, 0.9975, 0.999, 0.9995, 0.99975)
# The notes which say that the automatic theta may be only a lower bound.
LOWER_BOUND_NOTES = {"theta_rising", "volatility_clustering"}
PROCESSES = [
    gaussian_ar1(0.2),
    gaussian_ar1(0.5),
    gaussian_ar1(0.9),
    ev.processes.GARCH(0.08, 0.87),
    ev.processes.GARCH(0.08, 0.91),
    ev.processes.GARCH(0.25, 0.7),
    ev.processes.ARMAX(0.1),
    ev.processes.ARMAX(0.5),
    ev.processes.ARMAX(0.85),
    ev.processes.MovingMaxima((2, 1, 3)),
]


def true_curve(process: ev.processes.Process) -> pd.Series:
    """Return theta at each quantile q, which is constant for a max-stable process.

    Beyond a run length that no cluster outlasts, the time to the next exceedance is geometric with
    success probability 1 - q^theta, so its mean m gives theta = log(1 - 1 / m) / log(q). The run
    length is 200, or less where under 3% of the times would then be longer.
    """
    if isinstance(process, ev.processes.ARMAX | ev.processes.MovingMaxima):
        return pd.Series(process.theta, QUANTILES)
    sample = process.sample(TRUTH_LENGTH, rng=[SEED, 0, 0])
    thresholds = np.quantile(sample, QUANTILES)
    theta = {}
    for quantile, threshold in zip(QUANTILES, thresholds, strict=True):
        times = np.diff(np.flatnonzero(sample > threshold))
        run_length = min(200, np.quantile(times, 0.97).round())
        mean_excess_time = np.mean(times[times > run_length] - run_length)
        theta[quantile] = np.log1p(-1 / mean_excess_time) / np.log(quantile)
    return pd.Series(theta).clip(upper=1)


def summarise_bands(bands: pd.DataFrame, truth: pd.Series, runs: int) -> dict[str, float]:
    """Return the coverage and the width of the bands of all runs."""
    true_theta = truth[bands["quantile"].round(9)].to_numpy()
    covers = (bands["lower"] <= true_theta) & (true_theta <= bands["upper"])
    by_quantile = covers.groupby(bands["quantile"])
    in_most_runs = by_quantile.size() > runs / 2
    return {
        "coverage": covers.mean(),
        "worst_level": by_quantile.mean()[in_most_runs].min(),
        "width": np.mean(bands["upper"] - bands["lower"]),
    }


def measure(process: ev.processes.Process, truth: pd.Series, n: int, runs: int) -> dict:
    """Return the row of one process and one length of series."""
    bands = []
    rows = []
    for run in range(runs):
        sample = process.sample(n, rng=[SEED, n, run])
        curve = ev.theta_by_level(sample)
        bands.append(curve.table)
        automatic = ev.extremal_index(sample)
        [[lower, upper]] = automatic.conf_int()
        rows.append(
            {
                "rising": curve.rising,
                "noted": any(note.code in LOWER_BOUND_NOTES for note in automatic.notes),
                "unwarned_miss": not (lower <= process.theta <= upper or automatic.warnings),
            }
        )
    outcomes = pd.DataFrame(rows)
    unwarned_misses = outcomes[outcomes["unwarned_miss"]]
    return {
        "process": repr(process),
        "n": n,
        "runs": runs,
        **summarise_bands(pd.concat(bands), truth, runs),
        "rising": outcomes["rising"].mean(),
        "noted": outcomes["noted"].mean(),
        "unwarned_misses": len(unwarned_misses),
        "of_which_rising": unwarned_misses["rising"].sum(),
        "of_which_noted": unwarned_misses["noted"].sum(),
    }


@ignore_fit_warnings()
def main() -> None:
    runs = parse_runs(__doc__, default=300)
    rows = []
    for process in PROCESSES:
        truth = true_curve(process)
        rows.append(measure(process, truth, SHORT_LENGTH, runs))
        rows.append(measure(process, truth, LONG_LENGTH, max(runs // 5, 1)))
    table = pd.DataFrame(rows).sort_values("n", kind="stable")
    table.to_csv(RESULTS / "theta_by_level.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
