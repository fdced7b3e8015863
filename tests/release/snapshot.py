"""What a release offers and stores. With that release installed, keep it by running

    python -m tests.release.snapshot tests/release/v0_1

A folder is written once, by its own release, and never again.
"""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import typer

import evworkbench as ev
from evworkbench.cli import app

YEAR = 584.4
GRID = {"periods": [10, 50], "route": "blocks", "block_size": "year", "method": "mle"}


def results():
    """One of each thing that a user can hold, by a call that names its tuning."""
    surge, pirie = ev.datasets.newlyn(), ev.datasets.portpirie()
    models = {
        "SemiparametricMaxima": ev.SemiparametricMaxima(surge, 20),
        "KGaps": ev.KGaps(surge, 0.3, 5),
        "DGaps": ev.DGaps(surge, 0.3, 5),
        "GEV": ev.GEV(pirie),
        "GEV with a trend": ev.GEV(pirie, loc="~ time"),
        "GPD": ev.GPD(surge, 0.3),
        "BlockMaxima": ev.BlockMaxima(surge, 20, per_year=YEAR),
        "PeaksOverThreshold": ev.PeaksOverThreshold(surge, 0.3, 5, per_year=YEAR),
        "peaks": ev.PeaksOverThreshold(surge, 0.3, 5, per_year=YEAR, clustering="peaks"),
    }
    return {
        **models,
        **{f"{name} fit": model.fit() for name, model in models.items()},
        "analyze": ev.analyze(surge, per_year=YEAR, threshold=0.3, k=5),
        "analyze by blocks": ev.analyze(ev.datasets.rain(), block_size="year"),
        "automatic theta": ev.extremal_index(surge),
        "runs": ev.extremal_index(surge, "runs", threshold=0.3, k=5),
        "choose_block_size": ev.choose_block_size(surge),
        "choose_threshold": ev.choose_threshold(surge),
        "local_dependence": ev.local_dependence(surge),
        "clusters": ev.clusters(surge),
        "compare_estimators": ev.compare_estimators(surge, ["runs"]),
        "mean_excess": ev.mean_excess(surge),
        "parameter_stability": ev.parameter_stability(surge),
        "summary": models["GEV"].fit().summary(),
        "test": models["GEV"].fit().likelihood_ratio_test("shape"),
        "process": ev.processes.ARMAX(0.5),
        "study": ev.study([ev.processes.ARMAX(0.5)], ["northrop"], n=500, runs=3, progress=False),
    }


def numbers(held):
    """The figures of the calls that name their tuning."""
    found = {}
    for name, fit in held.items():
        if name.endswith(" fit"):
            found[f"{name}: parameters"] = [*fit.params, *fit.bse]
        if hasattr(fit, "return_levels"):
            at = {"at": {"time": 1980}} if "trend" in name else {}
            found[f"{name}: levels"] = fit.return_levels([10, 100], **at).to_numpy().ravel()
    found["runs"] = [held["runs"].theta, held["runs"].se]
    return {name: [float(value) for value in values] for name, values in found.items()}


def arguments(function):
    """Those that can be passed by position, in order; those by name; and those that must be."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in given if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return {
        "positional": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "keywords": [p.name for p in named if p.kind is p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "any_keyword": any(p.kind is p.VAR_KEYWORD for p in given),
    }


def callables():
    """Every public function and class, by the name that a user types after ``ev.``."""
    found = {}
    for name in ev.__all__:
        thing = getattr(ev, name)
        if inspect.ismodule(thing):
            found |= {f"{name}.{each}": getattr(thing, each) for each in thing.__all__}
        elif not (inspect.isclass(thing) and issubclass(thing, Exception)):
            found[name] = thing
    return found


def attributes(thing):
    """Its public attributes, less those that come from statsmodels, with methods' arguments."""
    found = {}
    for name in dir(thing):
        owner = next((base for base in type(thing).__mro__ if name in vars(base)), type(thing))
        if not name.startswith("_") and owner.__module__.startswith("evworkbench"):
            method = inspect.isroutine(getattr(type(thing), name, None))
            found[name] = arguments(getattr(thing, name)) if method else None
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in commands.items()
    }


def grid():
    import xarray as xr

    rain = ev.datasets.rain()
    values = np.stack([rain, np.sqrt(rain), rain * np.nan], axis=1)
    coords = {"time": rain.index.to_numpy(), "site": [1, 2, 3]}
    return xr.DataArray(values, coords, ("time", "site"), "rain", {"units": "mm"})


def posterior_answers(draws):
    tables = (
        ev.bayes.return_levels(draws, [10, 100]),
        ev.bayes.predictive_levels(draws, [10, 100]),
        ev.bayes.marginal_quantiles(draws, [1e-3]),
        ev.bayes.summary_frame(draws)[["estimate", "se"]],
    )
    return [float(value) for table in tables for value in table.to_numpy().ravel()]


def main(folder):
    def keep(name, value):
        lines = (f" {json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
        (folder / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")

    held = results()
    keep("functions.json", {name: arguments(each) for name, each in callables().items()})
    keep("results.json", {name: attributes(each) for name, each in held.items()})
    keep("flags.json", flags())
    figures = numbers(held)
    for name in ("BlockMaxima", "PeaksOverThreshold"):
        draws = ev.bayes.posterior(held[f"{name} fit"], draws=100, tune=300, chains=2, seed=1)
        draws.to_netcdf(folder / f"posterior_{name}.nc", groups=["posterior"])
        figures[f"posterior_{name}.nc"] = posterior_answers(draws)
    keep("numbers.json", figures)
    ev.analyze_many(grid(), **GRID).to_netcdf(folder / "grid.nc")
    for name, source in {
        "automatic_blocks": ["rain"],
        "automatic_threshold": ["newlyn"],
        "tuned": ["newlyn", "--threshold", "0.3", "--k", "5", "--block-size", "20"],
    }.items():
        command = [sys.executable, "-m", "evworkbench", "levels", *source, "--json"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        (folder / f"{name}.json").write_text(printed)
        (folder / f"{name}.toml").write_text(json.loads(printed)["model_file"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
