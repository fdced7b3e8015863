"""Compare the two standard errors of the automatic theta with its actual errors.

    python -m benchmarks.theta_sampling_se

It writes results/theta_sampling_se.csv, with a row for each process of `benchmarks.auto_theta`.
"""

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.auto_theta import held_out, unseen
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings

N_VALUES = 8192
RUNS = 300
SETS = {"tuning": ev.processes.berghaus_buecher, "held out": held_out, "unseen": unseen}


@ignore_fit_warnings()
def measure(process: ev.processes.Process, rng: np.random.Generator) -> dict[str, float]:
    """Divide the mean sampling_se by the standard deviation, and the mean se by the RMSE."""
    estimates = [ev.extremal_index(process.sample(N_VALUES, rng=rng)) for _ in range(RUNS)]
    errors = np.array([each.theta for each in estimates]) - process.theta
    mean_sampling_se = np.mean([each.sampling_se for each in estimates])
    mean_se = np.mean([each.se for each in estimates])
    return {
        "theta": process.theta,
        "sampling_se_over_sd": mean_sampling_se / errors.std(ddof=1),
        "se_over_rmse": mean_se / np.sqrt(np.mean(errors**2)),
    }


def main() -> None:
    rng = np.random.default_rng(SEED)
    rows = []
    for name, processes in SETS.items():
        for process in processes():
            rows.append({"set": name, "process": repr(process), **measure(process, rng)})
    table = pd.DataFrame(rows)
    table.to_csv(RESULTS / "theta_sampling_se.csv", index=False, float_format="%.3g")
    ratios = table.groupby("set", sort=False)[["sampling_se_over_sd", "se_over_rmse"]]
    print(ratios.agg(["median", "min", "max"]).to_string(float_format="%.2f"))


if __name__ == "__main__":
    main()
