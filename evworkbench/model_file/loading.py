"""From the name of a data set, a data file or a model file to a series and its settings."""

import re
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evworkbench import _checks, datasets
from evworkbench.analysis.settings import OPTIONS, Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import InputError
from evworkbench.io.options import as_list
from evworkbench.io.paths import expand_paths
from evworkbench.io.reader import read, read_table
from evworkbench.io.transforms import log_returns, select_months
from evworkbench.messages import quietly
from evworkbench.model_file import document
from evworkbench.model_file.keys import READER, SERIES
from evworkbench.record import Record
from evworkbench.record.events import asked_years

Labelled: TypeAlias = pd.Series | pd.DataFrame
# What the bundled series do not say of themselves.
_BUNDLED: dict[str, dict[str, Any]] = {
    "newlyn": {"per_year": 584.4, "units": "m", "title": "Sea surge at Newlyn"},
    "sp500": {"title": "Daily log returns of the S&P 500"},
    "dax": {"per_year": 249.8, "title": "Daily log returns of the DAX"},
    "portpirie": {"units": "m", "title": "Annual maximum sea level at Port Pirie"},
    "rain": {"units": "mm", "title": "Daily rainfall in south-west England"},
}


def load(given: str | list[str], flags: dict[str, Any]) -> tuple[Record, Settings, Source]:
    """The record and settings that sources describe. ``flags`` override a model file's keys."""
    source, *more = as_list(given)
    path, paths, folder = Path(source), [], Path()
    keys: dict[str, Any]
    if more:
        if any(each.lower().endswith(".toml") for each in given):
            raise InputError("Give one model file, or else data files only.")
        keys = {"file": given}
    elif path.suffix.lower() == ".toml":
        keys, folder, paths = document.load(path), path.parent, [path]
    elif source in _BUNDLED and not path.is_file():
        keys = {"dataset": source}
    elif not path.suffix and not expand_paths(source)[0].exists():
        raise InputError(
            f"There is no file {source!r}, and no bundled data set of that name "
            f"({', '.join(_BUNDLED)})."
        )
    else:
        keys = {"file": source}
    if "threshold" in flags or "quantile" in flags:
        keys = {key: keys[key] for key in keys.keys() - {"threshold", "quantile"}}
    if keys.get("covariate", "time") != "time":
        keys["covariate"] = str(folder / keys["covariate"])
    keys |= flags
    if keys.get("covariate", "time") != "time":
        paths.append(Path(keys["covariate"]))

    files = expand_paths(keys["file"], folder) if "file" in keys else []
    data, read_as = _file(keys, files) if files else _bundled(keys)
    notes, doubts = list(read_as.get("notes", ())), list(read_as.get("warnings", ()))
    notes = [note for note in notes if note not in doubts]
    if files:
        if keys.get("sha256", read_as["sha256"]) != read_as["sha256"]:
            doubts.append("The data file has changed since the model file recorded its sha256.")
        keys |= {"file": read_as["file"], "sha256": read_as["sha256"]}
    defaults = _BUNDLED.get(keys.get("dataset", ""), {"units": read_as.get("units")})
    if "factor" in keys or "transform" in keys or not isinstance(defaults.get("units"), str):
        defaults = defaults | {"units": None}
    if keys.get("factor", 1) < 0 or "transform" in keys:
        defaults = defaults | {"title": None}

    data, done = transformed(data, keys)
    settings = Settings.of(defaults | {key: keys[key] for key in keys.keys() & OPTIONS.keys()})
    origin = Source(
        " to ".join(dict.fromkeys((files[0].name, files[-1].name))) if files else keys["dataset"],
        {key: keys[key] for key in keys.keys() - OPTIONS.keys()},
        (*notes, *done),
        tuple(doubts),
        (*paths, *files),
        read_as.get("sha256"),
    )
    years = asked_years(settings.years, settings.per_year)
    return Record.of(data, settings.tail, years=years), settings, origin


def _bundled(keys: dict[str, Any]) -> tuple[Labelled, dict[str, Any]]:
    name = _checks.one_of("dataset", keys["dataset"], _BUNDLED)
    for key in (*SERIES, "sha256", *READER):
        if key in keys:
            raise InputError(f"{key} is for files, and {name} is a bundled data set. Drop it.")
    loader = getattr(datasets, name)
    return loader(), {"notes": [f"Bundled data: {(loader.__doc__ or name).splitlines()[0]}"]}


def _file(keys: dict[str, Any], files: list[Path]) -> tuple[Labelled, dict[str, Any]]:
    overrides = {key: keys[key] for key in READER if key in keys}
    with quietly():
        if not keys.get("stretches"):
            data = read(files, keys.get("column"), **overrides)
        elif "column" in keys:
            raise InputError("Give a column, or take all columns as stretches, not both.")
        else:
            data = read_table(files, **overrides)
    return data, data.attrs["source"]


def transformed(data: Labelled, keys: dict[str, Any]) -> tuple[Labelled, list[str]]:
    """The data after a model's transforms, in their fixed order, and what each did."""
    done = []
    if "step" in keys:
        data = _coarser(data, keys["step"], keys.get("tail") == "lower", keys.get("factor", 1) < 0)
        done.append(f"The most extreme value in each {keys['step']} was taken.")
    if "transform" in keys:
        kind = _checks.one_of("transform", keys["transform"], ("returns", "losses"))
        data = log_returns(data, losses=kind == "losses")
        done.append(f"Prices were turned into log {kind}.")
    if "months" in keys:
        if "per_year" in keys:
            raise InputError("With months, the dates give the values per year. Drop per_year.")
        data = select_months(data, keys["months"])
        done.append(f"Only these months were kept: {', '.join(map(str, keys['months']))}.")
    if "factor" in keys:
        if _checks.number("factor", keys["factor"]) == 0:
            raise InputError("factor must not be zero.")
        data = data * keys["factor"]
        done.append(f"The values were multiplied by {keys['factor']:g}.")
    return data, done


def _coarser(data: Labelled, step: str, lower: bool, negated: bool) -> Labelled:
    if not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("step needs dates, and the data have none.")
    found = re.fullmatch(r"\s*([1-9]\d{0,4})\s*(s|min|h|d)\s*", step.lower())
    if found is None:
        raise InputError(f"step={step!r} is not a length of time. Write it as 30min, 1h or 1D.")
    length = pd.Timedelta(int(found[1]), found[2].replace("d", "D"))
    clock = data.index if data.index.tz is None else data.index.tz_convert(None)
    groups = data.groupby(clock.floor(length))
    return groups.min() if lower != negated else groups.max()
