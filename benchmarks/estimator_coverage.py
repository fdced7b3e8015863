"""How often each estimator's 95% interval covers theta where its bias is small.

Run ``python -m benchmarks.estimator_coverage``. It writes results/estimator_coverage.csv.
"""

from pathlib import Path

import evworkbench as ev
from evworkbench.theta.registry import ESTIMATORS

# One quiet value ends a cluster of ARMAX. Few resamples keep the run short, at a small cost in
# coverage.
TUNING = {"quantile": 0.98, "k": 1, "replicates": 30}


def main() -> None:
    settings = {
        method: {name: value for name, value in TUNING.items() if name in entry.tuning}
        for method, entry in ESTIMATORS.items()
        if method != "auto"
    }
    for method in settings:
        if method.startswith(("cycles", "ff")):
            settings[method]["k"] = 2  # cycles of one value are the series itself
    settings["blocks"]["quantile"] = 0.99
    table = ev.study(ev.processes.ARMAX(0.5), settings, n=5000, runs=250)
    columns = ["estimator", "runs", "failures", "bias", "sd", "coverage", "coverage_se", "width"]
    table = table[columns].round(4)
    table.to_csv(Path(__file__).parent / "results" / "estimator_coverage.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
