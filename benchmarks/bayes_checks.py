"""How quick are the posteriors, and do they converge, also near the edge of the support?

    python benchmarks/bayes_checks.py NAME [SAMPLER ...]

The table goes to benchmarks/results/bayes_checks_NAME.csv. With no sampler the script also runs on
release 0.1, if PYTHONPATH leads to that. A first call compiles, with an empty PyTensor cache, and
the others are timed after one that has. Times are CPU seconds, the compiler's among them.
"""

import atexit
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from evworkbench.bayes._backend import pymc
from evworkbench.messages import quietly

SEEDS = (1, 2, 3)


def data() -> Iterator[tuple[str, Any]]:
    surge, rain = ev.datasets.newlyn(), ev.datasets.rain()
    yield "Port Pirie, GEV", ev.GEV(ev.datasets.portpirie()).fit()
    yield "Newlyn, K-gaps", ev.KGaps(surge, 0.3, 2).fit()
    yield "Newlyn, sliding blocks", ev.BlockMaxima(surge, 20, per_year=584.4).fit()
    yield "rain, threshold", ev.PeaksOverThreshold(rain, 30, 2).fit(cov_type="sandwich")


def edges(seed: int) -> Iterator[tuple[str, Any]]:
    """Simulated samples whose posterior lies against the moving end of the support."""

    def gev(shape: float, n: int) -> np.ndarray:
        return stats.genextreme.rvs(-shape, size=n, random_state=seed)

    year = np.arange(1960.0, 2020)
    trend = ev.GEV(gev(-0.5, 60) + year / 30, loc="~ t", scale="~ t", covariates={"t": year})
    cases = {
        "GPD, shape -0.8, 200 values": ev.GPD(
            stats.genpareto.rvs(-0.8, size=200, random_state=seed), 0
        ),
        "GPD, shape -1, 15 values": ev.GPD(stats.uniform.rvs(size=15, random_state=seed), 0),
        "GEV, shape -0.7, 30 values": ev.GEV(gev(-0.7, 30)),
        "GEV, shape 0, 10 values": ev.GEV(gev(0, 10)),
        "GEV, shape 0.8, 30 values": ev.GEV(gev(0.8, 30)),
        "GEV, shape fixed at -0.7, 30 values": ev.GEV(gev(-0.7, 30), shape=-0.7),
        "GEV, shape -0.5, two trends, 60 values": trend,
    }
    for name, model in cases.items():
        yield name, model.fit(cov_type="nonrobust")


def sample(fit: Any, sampler: str, **options: Any) -> dict[str, Any]:
    options |= {"sampler": sampler} if sampler else {}
    start = sum(os.times()[:4])
    attrs = ev.bayes.posterior(fit, **options).posterior.attrs
    row = {name: attrs[name] for name in ("r_hat", "ess_bulk", "ess_tail", "divergences")}
    return {"sampler": sampler, "cpu_seconds": sum(os.times()[:4]) - start} | row


def rows(samplers: list[str]) -> Iterator[dict[str, Any]]:
    for name, fit in data():
        yield {"kind": "first", "fit": name} | sample(fit, samplers[0], seed=0)
        for sampler in samplers:
            yield {"kind": "again", "fit": name} | sample(fit, sampler, seed=1)
    for seed in SEEDS:
        for name, fit in edges(seed):
            for sampler in samplers:
                yield {"kind": "edge", "fit": name} | sample(fit, sampler, seed=seed, chains=2)


if __name__ == "__main__":
    cache = mkdtemp()
    atexit.register(shutil.rmtree, cache)  # after PyTensor, which looks into it on leaving
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"
    pymc()
    with quietly():
        table = pd.DataFrame(rows(sys.argv[2:] or [""]))
    path = Path(__file__).parent / "results" / f"bayes_checks_{sys.argv[1]}.csv"
    table.to_csv(path, index=False, float_format="%.4g")
    print(table.to_string(index=False))
