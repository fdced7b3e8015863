"""The posteriors against outside figures, against refitting, and under other samplers.

    python -m benchmarks.bayes_references [kamp] [loo] [samplers]

kamp needs ../shared/data/kamp.csv, or that file in the folder EVWORKBENCH_DATA. Each table goes to
benchmarks/results/bayes_<table>_pymc<major version>.csv.
"""

import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import evworkbench as ev
from evworkbench.bayes._backend import pymc
from evworkbench.messages import quietly

SURGE, PER_YEAR = ev.datasets.newlyn(), 584.4
HISTORY = [(-np.inf, 300, 348), (180, 300, 1), (240, 400, 1), (202.5, 337.5, 1)]


def kamp() -> Iterator[dict[str, Any]]:
    """With flat priors, as RMC-BestFit has: levels at the posterior mode, and 90% intervals."""
    pm, folder = pymc(), Path(os.environ.get("EVWORKBENCH_DATA", "../shared/data"))
    floods = pd.read_csv(folder / "kamp.csv", index_col=0)[:51]
    flat = dict.fromkeys(["loc", "scale", "shape"], pm.Flat.dist())
    for name, fit, priors in (
        ("history", ev.GEV(floods, censored=HISTORY).fit(), flat),
        ("expert", ev.GEV(floods).fit(), flat | {"level_500": pm.Normal.dist(480, 80)}),
    ):
        found = pm.find_MAP(model=ev.bayes.model(fit, priors=priors), progressbar=False)
        mode = {parameter: float(found[parameter]) for parameter in flat}
        draws = ev.bayes.posterior(fit, priors=priors, draws=5000, seed=1, pointwise=False)
        for period, row in ev.bayes.return_levels(draws, [100, 1000], alpha=0.1).iterrows():
            level = fit.curve().return_level(period)(np.array([*mode.values()]))
            yield {"case": name, **mode, "period": period, "at_mode": level, **row.drop("se")}


def loo() -> Iterator[dict[str, Any]]:
    """Each block or storm is cut out of the record, which is fitted again to predict its top."""

    def blocks(series: pd.Series) -> Any:
        return ev.BlockMaxima(series, 20, per_year=PER_YEAR, min_coverage=1).fit()

    def threshold(series: pd.Series) -> Any:
        return ev.PeaksOverThreshold(series, 0.3, 2, per_year=PER_YEAR).fit()

    above = np.flatnonzero(SURGE > 0.3)
    for route in (blocks, threshold):
        draws = ev.bayes.posterior(route(SURGE), seed=1)
        pieces = np.arange(SURGE.size // 20 * 20).reshape(-1, 20)
        if route is threshold:  # cut at the longest waits, into as many storms as were scored
            cuts = np.argsort(np.diff(above))[1 - draws.observed_data["peaks"].size :]
            pieces = np.split(above, np.sort(cuts) + 1)
        refitted = 0.0
        for piece in pieces:
            fit = route(SURGE.mask(np.isin(np.arange(SURGE.size), piece)))
            points, top = fit.posterior_draws, SURGE.iloc[piece].max()
            loc, scale, shape = fit.curve().tail_parameters(points.params)
            family = stats.genextreme(-shape) if route is blocks else stats.genpareto(shape)
            density = family.pdf((top - loc) / scale) / scale
            refitted += np.log(np.average(density, weights=points.weights))
        [terms] = (each.to_numpy() for each in draws.log_likelihood.data_vars.values())
        inside, found = special.logsumexp(terms, (0, 1), 1 / 4000).sum(), ev.bayes.loo(draws)
        score = found.elpd if hasattr(found, "elpd") else found.elpd_loo
        row = {"in_sample": inside, "loo": score, "refitted": refitted}
        yield {"route": route.__name__, "observations": len(pieces)} | row


def samplers() -> Iterator[dict[str, Any]]:
    """``pm.sample`` of the model of Newlyn's sliding maxima, by the other samplers."""
    fit = ev.BlockMaxima(SURGE, 20, per_year=PER_YEAR).fit()
    for name in filter(find_spec, ("nutpie", "numpyro")):
        draws = pymc().sample(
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


if __name__ == "__main__":
    tables, version = {"kamp": kamp, "loo": loo, "samplers": samplers}, pymc().__version__[0]
    for chosen in sys.argv[1:] or tables:
        with quietly():
            table = pd.DataFrame(tables[chosen]())
        path = Path(__file__).parent / "results" / f"bayes_{chosen}_pymc{version}.csv"
        table.to_csv(path, index=False, float_format="%.5g")
        print(table.to_string(index=False), flush=True)
