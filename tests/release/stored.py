"""Model files, JSON results and grids as a release stores them.

A command is run in the folder ``stored`` of its release, which also holds its small input files.
"""

import json
import subprocess
import sys

import numpy as np

import evworkbench as ev
from tests.release import models, pins, records

# The arguments of `evworkbench levels`. Each is stored as its JSON and as its model file.
ANALYSES_SINCE_0_1 = {
    "maxima": "maxima.csv --periods 10,100 --alpha 0.1 --units m --title Maxima",
    "minima": "maxima.csv --factor -1 --tail lower --method lmoments",
    "gumbel": "maxima.csv --shape 0",
    "trend": "maxima.csv --at-year 2015",
    "water_years": "rain --block-size year --year-start 10 --min-coverage 0.8",
    "winters": "rain --months 11,12,1,2 --threshold 25 --k 2 --clustering peaks",
    "sliding": "newlyn --block-size 20 --blocks sliding",
    "weekly": "rain --step 7D --block-size year --method penalized",
    "reader": "semicolons.txt --column level --separator ; --decimal , --missing -99",
    "prices": "prices.csv --transform losses --quantile 0.9 --k 2 --clustering peaks",
}
ANALYSES_SINCE_0_2 = {
    "averaged": "rain",
    "averaged_tuned": "newlyn --threshold 0.3 --k 5 --answer averaged",
    "sqrt_rule": "newlyn --route threshold --threshold-rule sqrt",
    "duration": "rain --duration 5",
    "bound": "maxima.csv --tail lower --bound 0",
    "history": "maxima.csv --history 1850,22",
    "time": "rain --covariate time --at 1960",
    "covariate": "maxima.csv --covariate climate.csv --at 0.5 --proportional",
    "events": "storms.csv --years 30",
}
# Other commands that print JSON.
COMMANDS_SINCE_0_1 = {
    "theta": "theta newlyn --method kgaps --threshold 0.3 --k 2",
    "study": "study --process ARMAX(0.5) --estimator northrop:block_size=20 --n 500 --runs 3",
}
COMMANDS_SINCE_0_2 = {
    "risk": "risk prices.csv --transform losses --no-backtest",
    "many": "many sites.csv --periods 10,100",
}
COMMANDS = COMMANDS_SINCE_0_1 | COMMANDS_SINCE_0_2

# The options of `analyze_many`. Each is stored as NetCDF.
GRIDS_SINCE_0_1 = {
    "threshold": {"threshold": 20, "k": 2, "clustering": "peaks", "periods": [10, 50]},
    "lower": {"block_size": "year", "tail": "lower", "method": "lmoments", "periods": 10},
}
GRIDS_SINCE_0_2 = {
    "averaged": {"periods": [10, 50]},
    "pooled": {"pool": True, "periods": 50},
    "trend": {"block_size": "year", "covariate": "time", "at": 2015, "periods": 50},
}
GRIDS = GRIDS_SINCE_0_1 | GRIDS_SINCE_0_2


def grid():
    """Daily values on two latitudes and three longitudes, with one empty cell."""
    import xarray as xr

    sites = records.network(records.clustered, 22, 330, sites=6).round(4)
    sites["site_5"] = np.nan
    values = sites.to_numpy().reshape(-1, 2, 3)
    coords = {"time": sites.index.to_numpy(), "lat": [50.0, 51.0], "lon": [0.0, 1.0, 2.0]}
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "rain", {"units": "mm"})


def write_inputs(folder):
    models.maxima().to_csv(folder / "maxima.csv")
    with_code = records.with_outlier(models.maxima(), -99).rename("level")
    with_code.to_csv(folder / "semicolons.txt", sep=";", decimal=",")
    returns = 0.01 * records.dated(records.gaussian_ar1, 3, 340, freq="B", correlation=0)
    volatility = np.exp(0.5 * records.gaussian_ar1(len(returns), 341, correlation=0.97))
    prices = 100 * np.exp((volatility * returns).cumsum())
    prices.round(2).rename_axis("date").to_csv(folder / "prices.csv")
    if pins.SINCE_0_2:
        records.climate_index(60).to_csv(folder / "climate.csv")
        models.storms().rename_axis("date").to_csv(folder / "storms.csv")
        sites = records.network(records.annual_maxima, 40, 350)
        sites.round(4).to_csv(folder / "sites.csv")


def printed_json(folder, arguments):
    command = [sys.executable, "-m", "evworkbench", *arguments.split(), "--json"]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


def write(release_folder):
    folder = release_folder / "stored"
    folder.mkdir()
    write_inputs(folder)

    analyses = dict(ANALYSES_SINCE_0_1)
    commands = dict(COMMANDS_SINCE_0_1)
    grids = dict(GRIDS_SINCE_0_1)
    if pins.SINCE_0_2:
        analyses |= ANALYSES_SINCE_0_2
        commands |= COMMANDS_SINCE_0_2
        grids |= GRIDS_SINCE_0_2

    for name, arguments in analyses.items():
        printed = printed_json(folder, f"levels {arguments}")
        (folder / f"{name}.json").write_text(printed)
        (folder / f"{name}.toml").write_text(json.loads(printed)["model_file"])
    for name, arguments in commands.items():
        (folder / f"command_{name}.json").write_text(printed_json(folder, arguments))
    for name, options in grids.items():
        ev.analyze_many(grid(), **options).to_netcdf(folder / f"grid_{name}.nc")
