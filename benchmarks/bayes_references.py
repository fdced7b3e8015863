"""The posteriors against outside figures, against refitting, and under other samplers.

    python -m benchmarks.bayes_references [kamp] [loo] [samplers]

kamp needs ../shared/data/kamp.csv, or that file in the folder EVWORKBENCH_DATA. Each part writes
results/bayes_PART_pymcN.csv, where N is the major version of PyMC.
"""

import argparse
import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SHARED_DATA, ignore_fit_warnings, parse_with_parts

SURGE = ev.datasets.newlyn()
SURGES_PER_YEAR = 584.4
BLOCK_SIZE = 20
THRESHOLD = 0.3
GEV_PARAMETERS = ("loc", "scale", "shape")
# The Kamp's historical floods, as (lower limit, upper limit, number of years).
KAMP_HISTORY = [(-np.inf, 300, 348), (180, 300, 1), (240, 400, 1), (202.5, 337.5, 1)]


def levels_at_mode(fit: Any, priors: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield, for each period, the level at the posterior mode, and the posterior's 90% interval."""
    optimum = pm.find_MAP(model=ev.bayes.model(fit, priors=priors), progressbar=False)
    mode = {name: float(optimum[name]) for name in GEV_PARAMETERS}
    gev_at_mode = stats.genextreme(-mode["shape"], mode["loc"], mode["scale"])
    draws = ev.bayes.posterior(fit, priors=priors, draws=5000, seed=1, pointwise=False)
    levels = ev.bayes.return_levels(draws, [100, 1000], alpha=0.1).drop(columns="se")
    for period, level in levels.iterrows():
        yield {**mode, "period": period, "at_mode": gev_at_mode.isf(1 / period), **level}


def kamp() -> Iterator[dict[str, Any]]:
    """Fit the Kamp's floods of 1951 to 2001 with flat priors, as RMC-BestFit does."""
    folder = Path(os.environ.get("EVWORKBENCH_DATA", SHARED_DATA))
    floods = pd.read_csv(folder / "kamp.csv", index_col=0).iloc[:51]
    flat_priors = dict.fromkeys(GEV_PARAMETERS, pm.Flat.dist())
    for row in levels_at_mode(ev.GEV(floods, censored=KAMP_HISTORY).fit(), flat_priors):
        yield {"case": "history"} | row
    expert_priors = flat_priors | {"level_500": pm.Normal.dist(480, 80)}
    for row in levels_at_mode(ev.GEV(floods).fit(), expert_priors):
        yield {"case": "expert"} | row


def fit_route(route: str, series: pd.Series) -> Any:
    if route == "blocks":
        return ev.BlockMaxima(series, BLOCK_SIZE, per_year=SURGES_PER_YEAR, min_coverage=1).fit()
    return ev.PeaksOverThreshold(series, THRESHOLD, k=2, per_year=SURGES_PER_YEAR).fit()


def scored_units(route: str, draws: Any) -> list[np.ndarray]:
    """Return the positions of the values in each block or storm that ``loo`` scores."""
    if route == "blocks":
        n_blocks = SURGE.size // BLOCK_SIZE
        return np.split(np.arange(n_blocks * BLOCK_SIZE), n_blocks)
    # Storms are separated by the longest times between exceedances.
    exceedances = np.flatnonzero(SURGE > THRESHOLD)
    n_separations = draws.observed_data["peaks"].size - 1
    longest_times = np.argsort(np.diff(exceedances))[-n_separations:]
    return np.split(exceedances, np.sort(longest_times) + 1)


def refitted_log_density(route: str, positions: np.ndarray) -> float:
    """Return the log predictive density of a unit's maximum, from a fit without that unit."""
    is_left_out = np.isin(np.arange(SURGE.size), positions)
    fit = fit_route(route, SURGE.mask(is_left_out))
    posterior = fit.posterior_draws
    loc, scale, shape = fit.curve().tail_parameters(posterior.params)
    if route == "blocks":
        distributions = stats.genextreme(-shape, loc, scale)
    else:
        distributions = stats.genpareto(shape, loc, scale)
    densities = distributions.pdf(SURGE.iloc[positions].max())
    return np.log(np.average(densities, weights=posterior.weights))


def in_sample_log_density(draws: Any) -> float:
    """Return the sum over units of the log of their posterior mean likelihood."""
    [pointwise] = draws.log_likelihood.data_vars.values()
    n_draws = pointwise.sizes["chain"] * pointwise.sizes["draw"]
    return special.logsumexp(pointwise.to_numpy(), axis=(0, 1), b=1 / n_draws).sum()


def loo() -> Iterator[dict[str, Any]]:
    """Compare importance-sampled leave-one-out with fitting again without each block or storm."""
    for route in ("blocks", "threshold"):
        draws = ev.bayes.posterior(fit_route(route, SURGE), seed=1)
        units = scored_units(route, draws)
        score = ev.bayes.loo(draws)
        yield {
            "route": route,
            "observations": len(units),
            "in_sample": in_sample_log_density(draws),
            "loo": score.elpd if hasattr(score, "elpd") else score.elpd_loo,  # renamed in ArviZ 1
            "refitted": sum(refitted_log_density(route, positions) for positions in units),
        }


def samplers() -> Iterator[dict[str, Any]]:
    """Run ``pm.sample`` on the model of Newlyn's sliding maxima, with each other sampler."""
    fit = ev.BlockMaxima(SURGE, BLOCK_SIZE, per_year=SURGES_PER_YEAR).fit()
    for name in ("nutpie", "numpyro"):
        if not find_spec(name):
            continue
        draws = pm.sample(
            tune=500,
            chains=2,
            cores=1,
            model=ev.bayes.model(fit),
            nuts_sampler=name,
            target_accept=0.9,
            random_seed=1,
            progressbar=False,
        )
        divergences = int(draws.sample_stats["diverging"].sum())
        level = ev.bayes.return_levels(draws, 100).loc[100].drop("se")
        yield {"sampler": name, "divergences": divergences, **level}


@ignore_fit_warnings()
def main() -> None:
    parts = {"kamp": kamp, "loo": loo, "samplers": samplers}
    arguments = parse_with_parts(argparse.ArgumentParser(description=__doc__), parts)
    major_version = pm.__version__.split(".")[0]
    for name in arguments.parts:
        table = pd.DataFrame(parts[name]())
        path = RESULTS / f"bayes_{name}_pymc{major_version}.csv"
        table.to_csv(path, index=False, float_format="%.5g")
        print(table.to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
