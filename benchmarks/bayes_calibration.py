"""Simulation-based calibration (Talts and others 2018) of theta and the 100-year level.

    python -m benchmarks.bayes_calibration [RUNS]

Each run draws the parameters from their priors, simulates a record, and samples its posterior. The
share of the draws below the truth is then uniform, if the likelihood and the sampler are right.
The GEV's likelihood is exact. The routes' are adjusted ones, fitted to a clustered series, so there
the adjustment is on trial too. Runs take turns between the samplers that are installed, and each
version of PyMC has its own seed. The table goes to benchmarks/results/.
"""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._stored import Stored
from evworkbench.messages import quietly

PER_YEAR, YEARS, BLOCK = 365, 20, 73
# Each prior as PyMC names it, and as scipy has it.
PRIORS = {
    "loc": ("Normal", (0, 1), stats.norm()),
    "scale": ("LogNormal", (0, 0.3), stats.lognorm(0.3)),
    "shape": ("Normal", (0, 0.2), stats.norm(0, 0.2)),
    "rate": ("Beta", (20, 980), stats.beta(20, 980)),
    "theta": ("Uniform", (0.2, 0.9), stats.uniform(0.2, 0.7)),
}
Truth = dict[str, float]


def annual(true: Truth, rng: np.random.Generator) -> tuple[Any, float]:
    gev = stats.genextreme(-true["shape"], true["loc"], true["scale"])
    return ev.GEV(gev.rvs(30, rng)).fit(), gev.isf(0.01)


def blocks(true: Truth, rng: np.random.Generator) -> tuple[Any, float]:
    """The greatest of n values of ARMAX is Frechet, with the scale 1 + (n - 1) theta."""
    gev = stats.genextreme(-true["shape"], true["loc"], true["scale"])
    block, year = (1 + (n - 1) * true["theta"] for n in (BLOCK, PER_YEAR))
    y = np.log(_frechet(true, rng) / block)
    series = true["loc"] + true["scale"] * np.expm1(true["shape"] * y) / true["shape"]
    return ev.BlockMaxima(series, BLOCK, per_year=PER_YEAR).fit(), gev.ppf(0.99 ** (block / year))


def threshold(true: Truth, rng: np.random.Generator) -> tuple[Any, float]:
    def value(frechet: Any) -> Any:
        y = np.log(true["rate"] / -np.expm1(-1 / frechet))
        return true["scale"] * np.expm1(true["shape"] * y) / true["shape"]

    fit = ev.PeaksOverThreshold(value(_frechet(true, rng)), 0, 1, per_year=PER_YEAR).fit()
    return fit, value((1 + (PER_YEAR - 1) * true["theta"]) / -np.log(0.99))


def _frechet(true: Truth, rng: np.random.Generator) -> np.ndarray:
    return ev.processes.ARMAX(1 - true["theta"]).sample(PER_YEAR * YEARS, rng=rng)


def run(design: Any, sampler: str, rng: np.random.Generator) -> dict[str, float]:
    true = {name: frozen.rvs(random_state=rng) for name, (*_, frozen) in PRIORS.items()}
    fit, level = design(true, rng)
    priors = {n: getattr(pymc(), PRIORS[n][0]).dist(*PRIORS[n][1]) for n in fit.param_names}
    try:
        draws = ev.bayes.posterior(
            fit, priors=priors, draws=300, tune=200, chains=1, seed=rng, sampler=sampler
        )
    except ev.InputError:  # an adjusted fit without a covariance
        return {"refused": 1}
    stored, pvalues = Stored.of(draws), ev.bayes.predictive_check(draws, seed=rng)["pvalue"]
    return {
        "level": np.mean(stored.curve(None).return_level(100)(stored.params) < level),
        "theta": np.mean(stored.values["theta"] < true["theta"]) if design != annual else np.nan,
        "divergences": stored.attrs["divergences"],
        "refused": 0,
        "value_alarms": np.mean(pvalues.iloc[:3] < 0.05),
        "storm_alarms": (pvalues.iloc[3:] < 0.05).mean(),
    }


def summarised(runs: pd.DataFrame, quantity: str) -> dict[str, Any]:
    ranks = runs[quantity].dropna()
    return {
        "quantity": quantity,
        "runs": ranks.size,
        "refused": runs["refused"].sum(),
        "mean_rank": ranks.mean(),
        "cover_50": ranks.between(0.25, 0.75).mean(),
        "cover_90": ranks.between(0.05, 0.95).mean(),
        "uniform_p": stats.kstest(ranks, "uniform").pvalue,
        "divergences": runs["divergences"].sum(),
        **runs[["value_alarms", "storm_alarms"]].mean(),
    }


if __name__ == "__main__":
    count, version = int(sys.argv[1]) if sys.argv[1:] else 200, int(pymc().__version__[0])
    samplers, rows = [name for name in ("pymc", "nutpie") if find_spec(name)], []
    for design in (annual, blocks, threshold):
        rng = np.random.default_rng(version)
        with quietly():
            runs = pd.DataFrame(run(design, samplers[i % len(samplers)], rng) for i in range(count))
        quantities = ["level"] if design is annual else ["level", "theta"]
        rows += [{"design": design.__name__} | summarised(runs, each) for each in quantities]
        print(pd.DataFrame(rows).to_string(index=False), flush=True)
    path = Path(__file__).parent / "results" / f"bayes_calibration_pymc{version}.csv"
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.3g")
