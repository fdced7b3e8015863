"""Simulation-based calibration (Talts and others 2018) of theta and the 100-year level.

    python -m benchmarks.bayes_calibration [RUNS]

Each run draws the parameters from their priors, simulates a record, and samples its posterior. The
fraction of the draws below the truth, its rank, is then uniform if the likelihood and the sampler
are right. The GEV's likelihood is exact. Those of the two routes are adjusted likelihoods of a
clustered series, so there the adjustment is tested too. The runs use the installed samplers in
turn, and each version of PyMC has its own seed. It writes results/bayes_calibration_pymcN.csv.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special, stats

import evworkbench as ev
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_runs
from evworkbench.bayes._stored import Stored

PER_YEAR = 365
YEARS = 20
BLOCK_SIZE = 73
PERIOD = 100
# The first rows of predictive_check concern the values, and the others their clustering.
N_VALUE_CHECKS = 3


class Prior(NamedTuple):
    """One prior in two forms: SciPy's to draw the truth, and PyMC's for the posterior."""

    scipy: Any
    pymc: Callable[[], Any]


PRIORS = {
    "loc": Prior(stats.norm(), lambda: pm.Normal.dist(0, 1)),
    "scale": Prior(stats.lognorm(0.3), lambda: pm.LogNormal.dist(0, 0.3)),
    "shape": Prior(stats.norm(0, 0.2), lambda: pm.Normal.dist(0, 0.2)),
    "rate": Prior(stats.beta(20, 980), lambda: pm.Beta.dist(20, 980)),
    "theta": Prior(stats.uniform(0.2, 0.7), lambda: pm.Uniform.dist(0.2, 0.9)),
}

Parameters = dict[str, float]


class Experiment(NamedTuple):
    """The fit to a simulated record, and the record's true return level."""

    fit: Any
    true_level: float


Design = Callable[[Parameters, np.random.Generator], Experiment]


def true_gev(truth: Parameters) -> Any:
    return stats.genextreme(-truth["shape"], truth["loc"], truth["scale"])


def armax_sample(truth: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Simulate a record of ARMAX on unit Frechet margins."""
    return ev.processes.ARMAX(1 - truth["theta"]).sample(PER_YEAR * YEARS, rng=rng)


def scale_of_maximum(n: int, theta: float) -> float:
    """Return the scale of the Frechet distribution of the greatest of n values of ARMAX."""
    return 1 + (n - 1) * theta


def annual_maxima(truth: Parameters, rng: np.random.Generator) -> Experiment:
    """Fit 30 independent GEV values."""
    gev = true_gev(truth)
    fit = ev.GEV(gev.rvs(30, random_state=rng)).fit()
    return Experiment(fit, gev.isf(1 / PERIOD))


def block_route(truth: Parameters, rng: np.random.Generator) -> Experiment:
    """Fit ARMAX transformed so that its block maxima have exactly the true GEV."""
    block_scale = scale_of_maximum(BLOCK_SIZE, truth["theta"])
    annual_scale = scale_of_maximum(PER_YEAR, truth["theta"])
    standardised = special.boxcox(armax_sample(truth, rng) / block_scale, truth["shape"])
    series = truth["loc"] + truth["scale"] * standardised
    fit = ev.BlockMaxima(series, BLOCK_SIZE, per_year=PER_YEAR).fit()
    block_probability = (1 - 1 / PERIOD) ** (block_scale / annual_scale)
    return Experiment(fit, true_gev(truth).ppf(block_probability))


def threshold_route(truth: Parameters, rng: np.random.Generator) -> Experiment:
    """Fit ARMAX transformed so that its excesses over zero have exactly the true rate and GPD."""

    def from_frechet(z: Any) -> Any:
        exceedance_probability = -np.expm1(-1 / z)
        ratio = truth["rate"] / exceedance_probability
        return truth["scale"] * special.boxcox(ratio, truth["shape"])

    series = from_frechet(armax_sample(truth, rng))
    fit = ev.PeaksOverThreshold(series, threshold=0, k=1, per_year=PER_YEAR).fit()
    frechet_level = scale_of_maximum(PER_YEAR, truth["theta"]) / -np.log1p(-1 / PERIOD)
    return Experiment(fit, from_frechet(frechet_level))


DESIGNS = {"annual": annual_maxima, "blocks": block_route, "threshold": threshold_route}


def run_once(design: Design, sampler: str, rng: np.random.Generator) -> dict[str, float]:
    """Return the ranks of the truth in one posterior, and that posterior's diagnostics."""
    truth = {name: prior.scipy.rvs(random_state=rng) for name, prior in PRIORS.items()}
    fit, true_level = design(truth, rng)
    priors = {name: PRIORS[name].pymc() for name in fit.param_names}
    try:
        draws = ev.bayes.posterior(
            fit, priors=priors, draws=300, tune=200, chains=1, seed=rng, sampler=sampler
        )
    except ev.InputError:  # an adjusted fit without a covariance
        return {"refused": 1}

    # The public functions summarise the levels, but a rank needs the level of every draw.
    stored = Stored.of(draws)
    levels = stored.curve(None).return_level(PERIOD)(stored.params)
    is_rejected = ev.bayes.predictive_check(draws, seed=rng)["pvalue"] < 0.05
    row = {
        "level": np.mean(levels < true_level),
        "divergences": draws.posterior.attrs["divergences"],
        "refused": 0,
        "value_alarms": is_rejected.iloc[:N_VALUE_CHECKS].mean(),
        "storm_alarms": is_rejected.iloc[N_VALUE_CHECKS:].mean(),
    }
    if design is not annual_maxima:
        row["theta"] = np.mean(draws.posterior["theta"].to_numpy() < truth["theta"])
    return row


def summarise(runs: pd.DataFrame, quantity: str) -> dict[str, Any]:
    """Return how close to uniform the ranks of one quantity are."""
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
        "value_alarms": runs["value_alarms"].mean(),
        "storm_alarms": runs["storm_alarms"].mean(),
    }


@ignore_fit_warnings()
def main() -> None:
    n_runs = parse_runs(__doc__, default=200)
    major_version = int(pm.__version__.split(".")[0])
    samplers = [name for name in ("pymc", "nutpie") if find_spec(name)]
    rows = []
    for name, design in DESIGNS.items():
        rng = np.random.default_rng(major_version)
        runs = pd.DataFrame(
            run_once(design, samplers[run % len(samplers)], rng) for run in range(n_runs)
        )
        for quantity in ("level", "theta"):
            if quantity in runs:
                rows.append({"design": name} | summarise(runs, quantity))
        print(pd.DataFrame(rows).to_string(index=False), flush=True)
    path = RESULTS / f"bayes_calibration_pymc{major_version}.csv"
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
