"""The validated series: stretches, time step, block maxima, exceedances."""

from evworkbench.record.exceedances import Exceedances
from evworkbench.record.record import Record

__all__ = ["Exceedances", "Record"]
