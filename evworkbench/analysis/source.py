"""Where a series came from, so that a report can say how to reproduce it."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.record.covariate import Covariate
from evworkbench.record.forms import labelled
from evworkbench.record.stated_years import stated_years


@dataclass(frozen=True, eq=False)
class Source:
    """The origin of the data.

    Attributes
    ----------
    name : str
        The name of a file without its folder, or of a bundled data set.
    keys : dict
        The keys of a model file that load and transform the data.
    notes, warnings : tuple of Diagnostic
        What the reader said about the file.
    paths : tuple of Path
        The files that were read, which no output may replace.
    sha256 : str or None
        The checksum of the data file, if there is one.
    """

    name: str
    keys: dict[str, Any]
    notes: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    paths: tuple[Path, ...] = field(default=(), repr=False)
    sha256: str | None = None

    def __post_init__(self) -> None:
        # A reader's warnings travel in ``attrs``, and are plain text after a round trip to a file.
        warnings = tuple(
            text if isinstance(text, Diagnostic) else Diagnostic("source_warning", text)
            for text in self.warnings
        )
        object.__setattr__(self, "warnings", warnings)

    @staticmethod
    def in_memory(data: Any, record: Record, covariate: Covariate | None = None) -> "Source":
        """Describe data passed in Python, which may differ from any file that they came from."""
        data = labelled(data)
        keys: dict[str, Any] = {"file": "series.csv", "missing": "none"}
        if np.ndim(data) == 2 and np.shape(data)[1] > 1:
            keys["stretches"] = True
        if record.years is not None and record.years == stated_years(data).years:
            keys["years"] = record.years  # a CSV file of the events would not state them

        notes = [_how_to_save(data)]
        paths = []
        if covariate is not None and covariate.file:
            paths.append(Path(covariate.file))
        elif covariate is not None and covariate.values is not None:
            text = (
                "Save the covariate as covariate.csv too, with any years in an index named 'year'."
            )
            notes.append(note("covariate_in_memory", text))
        return Source(record.name, keys, tuple(notes), _reader_warnings(data), tuple(paths))


def checksum(record: Record) -> str:
    """Return the SHA-256 of the analysed values, in time order, as little-endian doubles."""
    values = record.transform.model_to_parameter(record.values)
    values = values + 0.0  # turns -0.0 into 0.0
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()


def _how_to_save(data: Any) -> Diagnostic:
    text = (
        "The data were passed in Python. To rerun the model file, first save them with "
        "pandas.DataFrame(data).to_csv('series.csv')."
    )
    index = getattr(data, "index", None)
    if getattr(index, "tz", None) is not None:
        text += " The file keeps no time zone, so its years may begin a few hours apart."
    return note("data_in_memory", text)


def _reader_warnings(data: Any) -> tuple[Diagnostic, ...]:
    """Return the warnings that `read` attached to a series, if it came from there."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return ()
    description = data.attrs.get("source")
    if not isinstance(description, dict):
        return ()
    return tuple(description.get("warnings", ()))
