"""The map between the units of the data and the scale on which tails are fitted."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from evworkbench.record.bound import UNBOUNDED, Bound


@dataclass(frozen=True)
class Transform:
    """The map from the data's units to the model scale, on which large values are extreme.

    A lower tail is negated. If the data have a bound, the model scale is minus the logarithm of the
    distance from it, so that no fitted level can cross the bound.

    Attributes
    ----------
    sign : int
        1 for the upper tail and -1 for the lower.
    bound : Bound
        The limit that the tail cannot cross, if there is one.
    """

    sign: int = 1
    bound: Bound = UNBOUNDED

    @property
    def bounded(self) -> bool:
        """Whether the tail has a bound."""
        return bool(self.bound)

    def to_model(self, levels: Any) -> Any:
        """Map levels from the data's units to the model scale."""
        return self.sign * self.bound.inward(levels)

    def to_data(self, levels: Any) -> Any:
        """Map levels from the model scale to the data's units."""
        return self.bound.outward(self.sign * levels)

    def table_to_data(self, table: pd.DataFrame) -> pd.DataFrame:
        """Map a table with the columns level, se, lower and upper to the data's units."""
        if self.sign < 0:
            table = table.assign(
                level=-table["level"], lower=-table["upper"], upper=-table["lower"]
            )
        return self.bound.table(table)

    def label(self, name: str) -> str:
        """Describe the values that are fitted, given the name of the series."""
        return self.bound.label(name)
