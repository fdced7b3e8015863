"""The result of reading one file."""

from dataclasses import dataclass, field

import pandas as pd

from evworkbench.io.log import ReadLog


@dataclass
class Reading:
    """The series in a file, with what else is known about them.

    Attributes
    ----------
    frame : pandas.DataFrame
        One column of floats for each series, in time order.
    units : dict
        The units of each column, or None where the file does not give them.
    time_columns : list of str
        The names of the columns that gave the time. It is empty if the rows have no time.
    log : ReadLog
        The decisions that were made.
    flags : dict
        For each flag of a provider, the times of the kept values that carry it.
    station : str or None
        The station, if the file is in a provider's format that identifies it.
    years : float or None
        For a list of events, the number of years of observation, if the file states it.
    """

    frame: pd.DataFrame
    units: dict[str, str | None]
    time_columns: list[str]
    log: ReadLog
    flags: dict[str, list[str]] = field(default_factory=dict)
    station: str | None = None
    years: float | None = None
