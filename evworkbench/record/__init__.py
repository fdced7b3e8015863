"""The validated series, with its times, gaps, blocks and exceedances.

`Record.of` builds a record in these steps:

1. `forms`, `numbers` and `time_index` convert the user's data to floats and time stamps.
2. `assembly` puts them in time order, as a list of events (`events`, `event_threshold`) or as a
   series on a regular grid (`timeline`, `steps`, `hours`).
3. `transform` maps the values to the model scale, on which large values are extreme.

Models then ask for its `blocks`, its `exceedances` and its `calendar`.
"""

from typing import TypeAlias

from numpy.typing import ArrayLike

from evworkbench.record.exceedances import Exceedances
from evworkbench.record.record import Record

Data: TypeAlias = ArrayLike | Record  # Series, DataFrames and DataArrays are array-like

__all__ = ["Data", "Exceedances", "Record"]
