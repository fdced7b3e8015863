"""How often each estimator's 95% interval covers theta where its bias is small.

    python -m benchmarks.estimator_coverage [RUNS]

It writes results/estimator_coverage.csv.
"""

import evworkbench as ev
from benchmarks.common import RESULTS, parse_runs
from evworkbench.theta.registry import ESTIMATORS

# One value below the threshold ends a cluster of ARMAX. Few bootstrap replicates keep the run
# short, at a small cost in coverage.
TUNING = {"quantile": 0.98, "k": 1, "replicates": 30}
COLUMNS = ["estimator", "runs", "failures", "bias", "sd", "coverage", "coverage_se", "width"]


def tuning_of(method: str) -> dict[str, float]:
    """Return the part of TUNING that an estimator takes, adjusted where it does not suit."""
    tuning = {name: value for name, value in TUNING.items() if name in ESTIMATORS[method].tuning}
    if method.startswith(("cycles", "ff")):
        tuning["k"] = 2  # cycles of one value are the series itself
    if method == "blocks":
        tuning["quantile"] = 0.99
    return tuning


def main() -> None:
    runs = parse_runs(__doc__, default=250)
    estimators = {method: tuning_of(method) for method in ESTIMATORS if method != "auto"}
    study = ev.study(ev.processes.ARMAX(0.5), estimators, n=5000, runs=runs)
    table = study[COLUMNS].round(4)
    table.to_csv(RESULTS / "estimator_coverage.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
