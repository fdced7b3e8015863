"""A limit that values cannot pass, as a flow cannot fall below zero."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_FAR = 1e100
_GOLDEN = 0.6180339887


@dataclass(frozen=True)
class Bound:
    """The way from the data's units to a scale without a limit, on which tails are fitted.

    If the record never reaches the bound, that is the log of the distance from it. If it does, the
    data's own scale is continued past the bound, and whatever lies there stands for the bound.
    Both keep the user's sign, so a lower tail stays a lower tail. The default is no bound, which is
    false and changes nothing.
    """

    value: float = math.inf
    sign: int = 1
    logged: bool = False

    def __bool__(self) -> bool:
        return math.isfinite(self.value)

    def label(self, name: str) -> str:
        """What the values are on the scale of the fit."""
        if not self.logged:
            return f"{name}, continued past {self.value:g}" if self else name
        if self.sign > 0:
            return f"-log({self.value:g} - {name})"
        return f"log({name} - {self.value:g})" if self.value else f"log({name})"

    def inward(self, levels: Any) -> Any:
        """Levels in the data's units, on the scale of the fit."""
        distance = self.sign * (self.value - np.asarray(levels, dtype=float))
        if not self.logged:
            return np.where(distance < 0, self.sign * _FAR, levels)[()]
        with np.errstate(divide="ignore"):
            return self.sign * np.minimum(-np.log(np.maximum(distance, 0)), _FAR)

    def outward(self, levels: Any) -> Any:
        """Levels on the scale of the fit, in the data's units."""
        if not self.logged:
            return self.sign * np.minimum(self.sign * levels, self.sign * self.value) + 0.0
        with np.errstate(over="ignore"):
            return self.value - self.sign * np.exp(-self.sign * levels)

    def table(self, fitted: pd.DataFrame) -> pd.DataFrame:
        """A table of level, se, lower and upper in the data's units."""
        if not self:
            return fitted
        table = self.outward(fitted)
        if self.logged:
            return table.assign(se=fitted["se"] * abs(table["level"] - self.value))
        # At the bound the level has no slope. The interval keeps its proportion to the se.
        kept = (table["upper"] - table["lower"]) / (fitted["upper"] - fitted["lower"])
        return table.assign(se=fitted["se"] * kept.where(kept.notna(), 1))

    def unbounded(self, values: np.ndarray) -> np.ndarray:
        """A record's values, on which large is extreme, on the scale of the fit.

        Values at the bound are tied, and say only that the tail goes that far. They are spread
        past it, the middle of the longest spell furthest, as an exponential tail that
        continues the values just short of it.
        """
        if self.logged:
            return self.sign * self.inward(self.sign * values)
        limit = self.sign * self.value
        at, short = np.flatnonzero(values >= limit), np.flatnonzero(values < limit)
        edges = np.concatenate(([-values.size], short, [2 * values.size]))
        after = np.searchsorted(edges, at)
        depth = np.minimum(at - edges[after - 1], edges[after] - at)
        count = min(max(at.size, 5), short.size)
        scale = (limit - np.partition(values[short], -count)[-count]) / np.log1p(count / at.size)
        beyond = -scale * np.log1p(-(np.arange(at.size) + 0.5) / at.size)
        spread = values.copy()
        # Equal depths are shuffled by the golden ratio, so that they make no trend.
        spread[at[np.lexsort((at * _GOLDEN % 1, depth))]] += beyond
        return spread


UNBOUNDED = Bound()
