"""What a release offers and stores. With that release installed, pin it by running

    python -m tests.release.snapshot tests/release/v0_2

Each part of a folder is written once, by the folder's own release, and never again.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np
import typer

import evworkbench as ev
from evworkbench.cli import app
from tests.release import answers, calls, models, pins, posteriors, records, stored

YEAR = 584.4
GRID = {"periods": [10, 50], "route": "blocks", "block_size": "year", "method": "mle"}


def results():
    """One of each kind of model and result, by a call that names its tuning."""
    surge = ev.datasets.newlyn()
    pirie = ev.datasets.portpirie()
    unfitted = {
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
        **unfitted,
        **{f"{name} fit": model.fit() for name, model in unfitted.items()},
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
        "summary": unfitted["GEV"].fit().summary(),
        "test": unfitted["GEV"].fit().likelihood_ratio_test("shape"),
        "process": ev.processes.ARMAX(0.5),
        "study": ev.study([ev.processes.ARMAX(0.5)], ["northrop"], n=500, runs=3, progress=False),
    }


def results_since_0_2():
    """One of each kind of model and result that release 0.2 added."""
    process = models.MODELS["process_seasons"]()
    largest = models.MODELS["r_largest"]()
    risk = calls.risk_fit()
    return {
        "PointProcess": process.model,
        "PointProcess results": process.fit(),
        "RLargest": largest.model,
        "RLargest results": largest.fit(),
        "ConditionalRisk": risk.model,
        "ConditionalRisk results": risk,
        "backtest": risk.backtest(0.025, window=750, refit=200),
        "theta_by_level": ev.theta_by_level(models.surge()),
        "goodness_of_fit": ev.GEV(models.maxima()).fit().goodness_of_fit(),
        "averaged analysis": ev.analyze(records.clustered(25, 360)),
    }


def numbers(objects):
    """The figures of the calls that name their tuning."""
    figures = {}
    for name, fit in objects.items():
        if name.endswith(" fit"):
            figures[f"{name}: parameters"] = [*fit.params, *fit.bse]
        if hasattr(fit, "return_levels"):
            options = {"at": {"time": 1980}} if "trend" in name else {}
            levels = fit.return_levels([10, 100], **options)
            figures[f"{name}: levels"] = levels.to_numpy().ravel()
    figures["runs"] = [objects["runs"].theta, objects["runs"].se]
    return {name: [float(value) for value in values] for name, values in figures.items()}


def arguments(function):
    """The positional, keyword-only and required arguments, and whether it takes ``**options``."""
    description = {"positional": [], "keywords": [], "required": [], "any_keyword": False}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            description["any_keyword"] = True
            continue
        if parameter.kind is parameter.KEYWORD_ONLY:
            description["keywords"].append(name)
        elif parameter.kind is parameter.POSITIONAL_OR_KEYWORD and name != "self":
            description["positional"].append(name)
        else:
            continue
        if parameter.default is parameter.empty:
            description["required"].append(name)
    return description


def callables():
    """Every public function and class, by the name that a user types after ``ev.``."""
    by_name = {}
    for name in ev.__all__:
        obj = getattr(ev, name)
        if inspect.ismodule(obj):
            by_name |= {f"{name}.{member}": getattr(obj, member) for member in obj.__all__}
        elif not (inspect.isclass(obj) and issubclass(obj, Exception)):
            by_name[name] = obj
    return by_name


def attributes(obj):
    """An object's public attributes, each with its arguments if it is a method.

    Those that come from statsmodels are left out, as are those whose docstring starts with
    "Internal:", which are no promise.
    """
    cls = type(obj)
    public = {}
    for name in dir(obj):
        defining_class = next((base for base in cls.__mro__ if name in vars(base)), cls)
        if name.startswith("_") or not defining_class.__module__.startswith("evworkbench"):
            continue
        member = getattr(cls, name, None)
        if (inspect.getdoc(member) or "").startswith("Internal:"):
            continue
        public[name] = None
        if inspect.isfunction(member) or inspect.ismethod(member):
            public[name] = arguments(getattr(obj, name))
    return public


def flags():
    """The flags of each command."""
    by_command = {}
    for name, command in typer.main.get_command(app).commands.items():
        spellings = []
        for parameter in command.params:
            spellings += [*parameter.opts, *parameter.secondary_opts]
        by_command[name] = sorted(flag for flag in spellings if flag.startswith("-"))
    return by_command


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


def write_interface(folder):
    objects = results()
    if pins.SINCE_0_2:
        objects |= results_since_0_2()
    signatures = {name: arguments(each) for name, each in callables().items()}
    if pins.SINCE_0_2:
        signatures["Analysis"] = None  # only `analyze` makes one, so its arguments are internal
    pins.write(folder / "functions.json", signatures)
    pins.write(folder / "results.json", {name: attributes(each) for name, each in objects.items()})
    pins.write(folder / "flags.json", flags())


def write_main_results(folder):
    """The numbers, posteriors, grid and model files of the bundled data sets."""
    objects = results()
    figures = numbers(objects)
    for name in ("BlockMaxima", "PeaksOverThreshold"):
        draws = ev.bayes.posterior(objects[f"{name} fit"], draws=100, tune=300, chains=2, seed=1)
        draws.to_netcdf(folder / f"posterior_{name}.nc", groups=["posterior"])
        figures[f"posterior_{name}.nc"] = posterior_answers(draws)
    pins.write(folder / "numbers.json", figures)
    ev.analyze_many(grid(), **GRID).to_netcdf(folder / "grid.nc")
    for name, source in {
        "automatic_blocks": "rain",
        "automatic_threshold": "newlyn",
        "tuned": "newlyn --threshold 0.3 --k 5 --block-size 20",
    }.items():
        printed = stored.printed_json(folder, f"levels {source}")
        (folder / f"{name}.json").write_text(printed)
        (folder / f"{name}.toml").write_text(json.loads(printed)["model_file"])


def main(folder):
    # Each part, by a file or folder that it writes.
    parts = {
        "functions.json": write_interface,
        "numbers.json": write_main_results,
        "fits.json": calls.write,
        "stored": stored.write,
        "posteriors": posteriors.write,
    }
    if pins.SINCE_0_2:
        parts["answers"] = answers.write
    folder.mkdir(exist_ok=True)
    for name, write in parts.items():
        if not (folder / name).exists():
            write(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
