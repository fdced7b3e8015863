"""Do the posteriors converge at the default settings, and on samples near the support's edge?

    python -m benchmarks.bayes_checks [data] [edges]

Each table goes to benchmarks/results/bayes_<table>_pymc<major version>.csv.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from evworkbench.bayes._backend import pymc
from evworkbench.errors import quietly

DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences")


def data() -> Iterator[dict[str, Any]]:
    """Three series by both routes, with the 100-year level beside the likelihood's."""
    series = {
        "Newlyn": (ev.datasets.newlyn(), {"per_year": 584.4}),
        "S&P 500 losses": (-ev.datasets.sp500(), {}),
        "rain": (ev.datasets.rain(), {}),
    }
    for name, (values, options) in series.items():
        for route in (ev.BlockMaxima, ev.PeaksOverThreshold):
            fit = route(values, **options).fit()
            draws, row = sample(fit)
            posterior = ev.bayes.return_levels(draws, 100).loc[100].drop("se")
            profile = fit.return_levels(100).loc[100].drop("se").add_prefix("profile_")
            yield {"series": name, "route": route.__name__, **row, **posterior, **profile}


def edges() -> Iterator[dict[str, Any]]:
    """Simulated samples whose posterior lies against the moving end of the support."""

    def gev(shape: float, n: int) -> np.ndarray:
        return stats.genextreme.rvs(-shape, size=n, random_state=1)

    year = np.arange(1960.0, 2020)
    trend = ev.GEV(gev(-0.5, 60) + year / 30, loc="~ t", scale="~ t", covariates={"t": year})
    cases = {
        "GPD, shape -0.8, 200 values": ev.GPD(
            stats.genpareto.rvs(-0.8, size=200, random_state=1), 0
        ),
        "GPD, shape -1, 15 values": ev.GPD(stats.uniform.rvs(size=15, random_state=1), 0),
        "GEV, shape -0.7, 30 values": ev.GEV(gev(-0.7, 30)),
        "GEV, shape 0, 10 values": ev.GEV(gev(0, 10)),
        "GEV, shape 0.8, 30 values": ev.GEV(gev(0.8, 30)),
        "GEV, shape fixed at -0.7, 30 values": ev.GEV(gev(-0.7, 30), shape=-0.7),
        "GEV, shape -0.5, two trends, 60 values": trend,
    }
    for name, model in cases.items():
        yield {"sample": name, **sample(model.fit(cov_type="nonrobust"), chains=2)[1]}


def sample(fit: Any, **options: Any) -> tuple[Any, dict[str, Any]]:
    start = time.process_time()
    draws = ev.bayes.posterior(fit, seed=1, **options)
    row = {name: draws.posterior.attrs[name] for name in DIAGNOSTICS}
    return draws, row | {"cpu_seconds": round(time.process_time() - start)}


if __name__ == "__main__":
    tables, version = {"data": data, "edges": edges}, pymc().__version__.split(".")[0]
    for chosen in sys.argv[1:] or tables:
        with quietly():
            table = pd.DataFrame(tables[chosen]())
        path = Path(__file__).parent / "results" / f"bayes_{chosen}_pymc{version}.csv"
        table.to_csv(path, index=False, float_format="%.5g")
        print(table.to_string(index=False))
