"""The validated series: stretches, time step, block maxima, exceedances."""

from typing import TypeAlias

from numpy.typing import ArrayLike

from evworkbench.record.exceedances import Exceedances
from evworkbench.record.record import Record

Data: TypeAlias = ArrayLike | Record  # Series, DataFrames and DataArrays are array-like

__all__ = ["Data", "Exceedances", "Record"]
