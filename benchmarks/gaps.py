"""The bias and coverage of the gaps models on records with values missing at random.

    python -m benchmarks.gaps [RUNS]

It writes results/gaps.csv. The variant "exdex" leaves out the segments without an exceedance, and
"plain" takes its interval from the observed information.
"""

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_runs
from benchmarks.custom_processes import CustomProcess

SERIES_LENGTH = 20_000
QUANTILE = 0.99
MISSING_FRACTIONS = (0, 0.02, 0.1)
# Each process, with a run length that ends its clusters.
CASES = [
    (ev.processes.ARMAX(0.8), 1),
    (ev.processes.ARMAX(0.5), 1),
    (ev.processes.ARMAX(0.5), 5),
    (ev.processes.MovingMaxima((2, 1, 3)), 2),
]
RUN_LENGTH_ARGUMENT = {"kgaps": "k", "dgaps": "d"}
VARIANTS = {
    "default": {},
    "plain": {"cov_type": "nonrobust"},
    "exdex": {"cov_type": "nonrobust", "quiet_segments": False},
}
LABELS = ["process", "theta", "run", "missing", "estimator", "variant"]
MEASURES = ["runs", "failures", "bias", "sd", "coverage", "width"]


def measure(
    process: ev.processes.Process, run_length: int, missing_fraction: float, runs: int
) -> pd.DataFrame:
    """Return a row for each variant of each model."""

    def simulate(n: int, rng: np.random.Generator) -> np.ndarray:
        is_missing = rng.random(n) < missing_fraction
        return np.where(is_missing, np.nan, process.draw(n, rng))

    estimators = []
    variants = []
    for method, argument in RUN_LENGTH_ARGUMENT.items():
        for variant, options in VARIANTS.items():
            estimators.append({method: {"quantile": QUANTILE, argument: run_length, **options}})
            variants.append(variant)
    with_gaps = CustomProcess(repr(process), process.theta, simulate)
    study = ev.study(with_gaps, estimators, n=SERIES_LENGTH, runs=runs)
    study = study.assign(run=run_length, missing=missing_fraction, variant=variants)
    return study[LABELS + MEASURES]


@ignore_fit_warnings()
def main() -> None:
    runs = parse_runs(__doc__, default=300)
    table = pd.concat(
        measure(process, run_length, missing_fraction, runs)
        for process, run_length in CASES
        for missing_fraction in MISSING_FRACTIONS
    )
    table.to_csv(RESULTS / "gaps.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
