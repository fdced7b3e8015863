"""The gaps models on records with values missing at random: their bias and their coverage.

Run ``python -m benchmarks.gaps``. It writes results/gaps.csv. "exdex" leaves out the segments
without an exceedance, and "plain" is the interval from observed information.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.auto_theta import Drawn
from evworkbench.messages import quietly

N, RUNS, QUANTILE = 20_000, 300, 0.99
# Each process with a run length that ends its clusters
CASES = [
    (ev.processes.ARMAX(0.8), 1),
    (ev.processes.ARMAX(0.5), 1),
    (ev.processes.ARMAX(0.5), 5),
    (ev.processes.MovingMaxima((2, 1, 3)), 2),
]
VARIANTS = {
    "default": {},
    "plain": {"cov_type": "nonrobust"},
    "exdex": {"cov_type": "nonrobust", "quiet_segments": False},
}


def measure(process: ev.processes.Process, run: int, missing: float) -> pd.DataFrame:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.where(rng.random(n) < missing, np.nan, process.draw(n, rng))

    estimators = [
        {method: {"quantile": QUANTILE, method[0]: run} | options}
        for method in ("kgaps", "dgaps")
        for options in VARIANTS.values()
    ]
    with quietly():
        table = ev.study(Drawn(repr(process), process.theta, draw), estimators, n=N, runs=RUNS)
    table = table.assign(run=run, missing=missing, variant=[*VARIANTS] * 2)
    labels = ["process", "theta", "run", "missing", "estimator", "variant"]
    return table[[*labels, "runs", "failures", "bias", "sd", "coverage", "width"]]


def main() -> None:
    table = pd.concat(measure(*case, missing) for case in CASES for missing in (0, 0.02, 0.1))
    table.to_csv(Path(__file__).parent / "results" / "gaps.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False, float_format="%.3f"))


if __name__ == "__main__":
    main()
