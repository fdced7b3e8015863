"""How quick are the posteriors, and do they converge, also near the edge of the support?

    python benchmarks/bayes_checks.py NAME [SAMPLER ...]

It writes results/bayes_checks_NAME.csv. With no sampler the script also runs on release 0.1, if
PYTHONPATH leads to that, so it imports no other benchmark. A first call compiles, with an empty
PyTensor cache, and the others are timed after one that has. Times are CPU seconds, and include
the compiler's.
"""

import argparse
import atexit
import os
import shutil
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev

RESULTS = Path(__file__).parent / "results"
SEEDS = (1, 2, 3)
DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "divergences")


def real_fits() -> dict[str, Any]:
    """Return a fit of each kind to the bundled data."""
    surge = ev.datasets.newlyn()
    rain = ev.datasets.rain()
    return {
        "Port Pirie, GEV": ev.GEV(ev.datasets.portpirie()).fit(),
        "Newlyn, K-gaps": ev.KGaps(surge, 0.3, 2).fit(),
        "Newlyn, sliding blocks": ev.BlockMaxima(surge, 20, per_year=584.4).fit(),
        "rain, threshold": ev.PeaksOverThreshold(rain, 30, 2).fit(cov_type="sandwich"),
    }


def edge_fits(seed: int) -> dict[str, Any]:
    """Return fits to samples whose posterior lies against the moving end of the support."""

    def gev_sample(shape: float, n: int) -> np.ndarray:
        return stats.genextreme.rvs(-shape, size=n, random_state=seed)

    short_tailed = stats.genpareto.rvs(-0.8, size=200, random_state=seed)
    uniform = stats.uniform.rvs(size=15, random_state=seed)
    year = np.arange(1960.0, 2020)
    with_trend = gev_sample(-0.5, 60) + year / 30
    models = {
        "GPD, shape -0.8, 200 values": ev.GPD(short_tailed, 0),
        "GPD, shape -1, 15 values": ev.GPD(uniform, 0),
        "GEV, shape -0.7, 30 values": ev.GEV(gev_sample(-0.7, 30)),
        "GEV, shape 0, 10 values": ev.GEV(gev_sample(0, 10)),
        "GEV, shape 0.8, 30 values": ev.GEV(gev_sample(0.8, 30)),
        "GEV, shape fixed at -0.7, 30 values": ev.GEV(gev_sample(-0.7, 30), shape=-0.7),
        "GEV, shape -0.5, two trends, 60 values": ev.GEV(
            with_trend, loc="~ t", scale="~ t", covariates={"t": year}
        ),
    }
    return {name: model.fit(cov_type="nonrobust") for name, model in models.items()}


def cpu_seconds() -> float:
    """Return the CPU time of this process and of its ended children, such as the compiler."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def time_posterior(fit: Any, sampler: str | None, **options: Any) -> dict[str, Any]:
    """Sample a posterior, and return its CPU time and convergence diagnostics."""
    if sampler is not None:  # release 0.1 has no such argument
        options["sampler"] = sampler
    start = cpu_seconds()
    attrs = ev.bayes.posterior(fit, **options).posterior.attrs
    row = {"sampler": sampler, "cpu_seconds": cpu_seconds() - start}
    return row | {name: attrs[name] for name in DIAGNOSTICS}


def measure(samplers: list[str | None]) -> Iterator[dict[str, Any]]:
    for name, fit in real_fits().items():
        yield {"kind": "first", "fit": name} | time_posterior(fit, samplers[0], seed=0)
        for sampler in samplers:
            yield {"kind": "again", "fit": name} | time_posterior(fit, sampler, seed=1)
    for seed in SEEDS:
        for name, fit in edge_fits(seed).items():
            for sampler in samplers:
                timing = time_posterior(fit, sampler, seed=seed, chains=2)
                yield {"kind": "edge", "fit": name} | timing


def import_pymc_with_empty_cache() -> None:
    """Import PyMC, so that the first timing includes the compilation but not the import."""
    cache = mkdtemp()
    # Exit handlers run in reverse order, so this follows PyTensor's, which reads the cache.
    atexit.register(shutil.rmtree, cache)
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"
    import_module("pymc")
    # PyTensor searches for BLAS when this setting is first read.
    _ = import_module("pytensor").config.blas__ldflags


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("samplers", nargs="*", metavar="SAMPLER", help="pymc or nutpie")
    arguments = parser.parse_args()
    import_pymc_with_empty_cache()
    warnings.simplefilter("ignore", ev.FitWarning)
    table = pd.DataFrame(measure(arguments.samplers or [None]))
    table.to_csv(RESULTS / f"bayes_checks_{arguments.name}.csv", index=False, float_format="%.4g")
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
