"""Where a series came from, so that a report can say how to reproduce it."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.record import Record
from evworkbench.record.forms import labelled


@dataclass(frozen=True, eq=False)
class Source:
    """The origin of the data.

    Attributes
    ----------
    name : a file's name without its folder, or a bundled data set's.
    keys : the model file's keys that load and transform the data.
    paths : the files that were read, which no output may replace.
    sha256 : the checksum of the data file, if there is one.
    """

    name: str
    keys: dict[str, Any]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    paths: tuple[Path, ...] = field(default=(), repr=False)
    sha256: str | None = None

    @staticmethod
    def in_memory(data: Any, record: Record) -> "Source":
        """Data that were passed in Python. They may differ from any file they were read from."""
        keys: dict[str, Any] = {"file": "series.csv", "missing": "none"}
        data = labelled(data)
        if np.ndim(data) == 2 and np.shape(data)[1] > 1:
            keys["stretches"] = True
        note = (
            "The data were passed in Python. To rerun the model file, first save them with "
            "pandas.DataFrame(data).to_csv('series.csv')."
        )
        if getattr(getattr(data, "index", None), "tz", None) is not None:
            note += " The file keeps no time zone, so its years may begin a few hours apart."
        read = data.attrs.get("source", {}) if isinstance(data, pd.Series | pd.DataFrame) else {}
        doubts = read.get("warnings", ()) if isinstance(read, dict) else ()
        return Source(record.name, keys, (note,), tuple(doubts))


def checksum(record: Record) -> str:
    """The SHA-256 of the values analysed, in time order, as little-endian doubles."""
    return hashlib.sha256((record.sign * record.values + 0.0).astype("<f8").tobytes()).hexdigest()
