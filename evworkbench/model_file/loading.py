"""Load the record and the settings that a model file, data files or a data set's name describe."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from evworkbench import _checks, datasets
from evworkbench.analysis.settings import OPTIONS, Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import InputError
from evworkbench.io.options import as_list
from evworkbench.io.paths import expand_paths
from evworkbench.io.reader import read, read_table
from evworkbench.messages import Diagnostic, entry_point, note
from evworkbench.model_file.document import read_keys
from evworkbench.model_file.keys import READER_KEYS, SERIES_KEYS
from evworkbench.model_file.paths import local_path
from evworkbench.model_file.transforms import PandasData, apply_transforms
from evworkbench.record import Record
from evworkbench.record.events import asked_years

# The default settings for each bundled data set, which its Series cannot carry.
_DATASET_DEFAULTS: dict[str, dict[str, Any]] = {
    "newlyn": {"per_year": 584.4, "units": "m", "title": "Sea surge at Newlyn"},
    "sp500": {"title": "Daily log returns of the S&P 500"},
    "dax": {"per_year": 249.8, "title": "Daily log returns of the DAX"},
    "portpirie": {"units": "m", "title": "Annual maximum sea level at Port Pirie"},
    "rain": {"units": "mm", "title": "Daily rainfall in south-west England"},
}


class Loaded(NamedTuple):
    """Everything that an analysis needs: the data, the options, and where the data came from."""

    record: Record
    settings: Settings
    source: Source


class LoadedData(NamedTuple):
    """The transformed data before they become a record, and the options that are not validated."""

    data: PandasData
    options: dict[str, Any]
    source: Source


class _RawData(NamedTuple):
    """Data as they were read, before any transform.

    ``origin_keys`` identify the data in the model file of a report. ``defaults`` are the settings
    that the data themselves suggest.
    """

    data: PandasData
    name: str
    origin_keys: dict[str, Any]
    defaults: dict[str, Any]
    notes: Sequence[Diagnostic]
    warnings: Sequence[Diagnostic] = ()
    paths: Sequence[Path] = ()


@entry_point  # the reader's warnings are kept in the source, and the analysis issues them
def load(sources: str | list[str], flags: dict[str, Any]) -> Loaded:
    """Read and transform the data that the sources describe, and build the settings.

    Parameters
    ----------
    sources : str or list of str
        A model file, the name of a bundled data set, or one or more data files.
    flags : dict
        Keys of a model file, which override those in the file.

    Returns
    -------
    Loaded
        The record, the settings and the source.
    """
    data, options, source = load_data(sources, flags)
    settings = Settings.of(options)
    years = asked_years(settings.years, settings.per_year)
    return Loaded(Record.of(data, settings.tail, years=years), settings, source)


@entry_point
def load_data(sources: str | list[str], flags: dict[str, Any]) -> LoadedData:
    """Read and transform the data as `load` does, for a model that validates them itself."""
    names = as_list(sources)
    model_file = _model_file(names)
    if model_file:
        keys = _override(_model_file_keys(model_file), flags)
        input_paths = [model_file]
    else:
        keys = _origin_keys(names) | flags
        input_paths = []
    if _has_covariate_file(keys):
        input_paths.append(Path(keys["covariate"]))

    if "file" in keys:
        raw = _read_files(keys, folder=model_file.parent if model_file else Path())
    else:
        raw = _read_dataset(keys)
    transformed = apply_transforms(raw.data, keys)

    options = {name: value for name, value in keys.items() if name in OPTIONS}
    data_keys = {name: value for name, value in keys.items() if name not in OPTIONS}
    defaults = _defaults_after_transforms(raw.defaults, keys)
    source = Source(
        name=raw.name,
        keys=data_keys | raw.origin_keys,
        notes=(*raw.notes, *transformed.notes),
        warnings=tuple(raw.warnings),
        paths=(*input_paths, *raw.paths),
        sha256=raw.origin_keys.get("sha256"),
    )
    return LoadedData(transformed.data, defaults | options, source)


def is_model_file(name: str) -> bool:
    """Return whether a source is a model file, which is decided by its extension."""
    return Path(name).suffix.lower() == ".toml"


def reader_options(keys: dict[str, Any]) -> dict[str, Any]:
    """Select the keys that are keyword arguments of `read`."""
    return {name: value for name, value in keys.items() if name in READER_KEYS}


def reader_notes(metadata: dict[str, Any]) -> list[Diagnostic]:
    """Return the notes in the reader's ``attrs["source"]``, without those that are warnings too."""
    return [text for text in metadata["notes"] if text not in metadata["warnings"]]


def _model_file(names: list[str]) -> Path | None:
    """Return the model file among the sources, if there is one."""
    if not any(is_model_file(name) for name in names):
        return None
    if len(names) > 1:
        raise InputError("Give one model file, or else data files only.")
    return Path(names[0])


def _model_file_keys(model_file: Path) -> dict[str, Any]:
    """Read a model file, and make its paths usable on this system."""
    keys = read_keys(model_file)
    if "file" in keys:
        keys["file"] = [local_path(written, model_file) for written in as_list(keys["file"])]
    if _has_covariate_file(keys):
        keys["covariate"] = str(model_file.parent / local_path(keys["covariate"], model_file))
    return keys


def _override(keys: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Let the flags replace the keys. A threshold replaces a quantile too, and vice versa."""
    alternatives = {"threshold", "quantile"}
    if alternatives & flags.keys():
        keys = {name: value for name, value in keys.items() if name not in alternatives}
    return keys | flags


def _origin_keys(names: list[str]) -> dict[str, Any]:
    """Return the key that a model file would have for these data files or this data set."""
    if len(names) == 1:
        path = Path(names[0])
        if names[0] in _DATASET_DEFAULTS and not path.is_file():
            return {"dataset": names[0]}
        if not path.suffix and not expand_paths(names)[0].exists():
            raise InputError(
                f"There is no file {names[0]!r}, and no bundled data set of that name "
                f"({', '.join(_DATASET_DEFAULTS)})."
            )
    return {"file": names}


def _has_covariate_file(keys: dict[str, Any]) -> bool:
    """Return whether the covariate is the name of a file, and not the word "time"."""
    return "covariate" in keys and keys["covariate"] != "time"


def _read_dataset(keys: dict[str, Any]) -> _RawData:
    """Load the bundled data set that the keys name."""
    name = _checks.one_of("dataset", keys["dataset"], _DATASET_DEFAULTS)
    for key in (*SERIES_KEYS, "sha256", *READER_KEYS):
        if key in keys:
            raise InputError(f"{key} is for files, and {name} is a bundled data set. Drop it.")
    loader = getattr(datasets, name)
    description = (loader.__doc__ or name).splitlines()[0]  # python -OO removes docstrings
    return _RawData(
        data=loader(),
        name=name,
        origin_keys={"dataset": name},
        defaults=_DATASET_DEFAULTS[name],
        notes=[note("bundled_data", f"Bundled data: {description}")],
    )


def _read_files(keys: dict[str, Any], folder: Path) -> _RawData:
    """Read the data files that the keys name, and compare their checksum with any stored one."""
    paths = expand_paths(keys["file"], folder)
    if not keys.get("stretches"):
        data = read(paths, keys.get("column"), **reader_options(keys))
    elif "column" in keys:
        raise InputError("Give a column, or take all columns as stretches, not both.")
    else:
        data = read_table(paths, **reader_options(keys))

    metadata = data.attrs["source"]
    warnings = list(metadata["warnings"])
    if "sha256" in keys and keys["sha256"] != metadata["sha256"]:
        text = "The data file has changed since the model file recorded its sha256."
        warnings.append(Diagnostic("data_changed", text))

    first_name = paths[0].name
    last_name = paths[-1].name
    units = metadata["units"]  # a list if several columns were read
    return _RawData(
        data=data,
        name=first_name if first_name == last_name else f"{first_name} to {last_name}",
        origin_keys={"file": metadata["file"], "sha256": metadata["sha256"]},
        defaults={"units": units} if isinstance(units, str) else {},
        notes=reader_notes(metadata),
        warnings=warnings,
        paths=paths,
    )


def _defaults_after_transforms(defaults: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """Drop the default units and title if the transforms have made them untrue."""
    defaults = dict(defaults)
    if "transform" in keys or "factor" in keys:
        defaults.pop("units", None)
    if "transform" in keys or keys.get("factor", 1) < 0:
        defaults.pop("title", None)
    return defaults
