"""A limit that values cannot pass, as a flow cannot fall below zero."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.record.order import evenly

_FAR = 1e100


@dataclass(frozen=True)
class Bound:
    """The way from the data's units to a scale without a limit, on which tails are fitted.

    That scale is the log of the distance from the bound, in the user's sign. If the record reaches
    the bound, the distance is taken from ``offset`` further out, and whatever lies in between
    stands for the bound. The default is no bound, which is false and changes nothing.
    """

    value: float = math.inf
    sign: int = 1
    offset: float = 0.0

    def __bool__(self) -> bool:
        return math.isfinite(self.value)

    def label(self, name: str) -> str:
        """What the values are on the scale of the fit."""
        if not self:
            return name
        origin = self.value + self.sign * self.offset
        if self.sign > 0:
            return f"-log({origin:g} - {name})"
        return f"log({name} {'-' if origin > 0 else '+'} {abs(origin):g})".replace(" + 0)", ")")

    def inward(self, levels: Any) -> Any:
        """Levels in the data's units, on the scale of the fit."""
        if not self:
            return levels
        distance = self.sign * (self.value - np.asarray(levels, dtype=float))
        with np.errstate(divide="ignore"):
            logs = np.log(np.where(distance < 0, 0, distance + self.offset))
        return self.sign * np.minimum(-logs, _FAR)

    def outward(self, levels: Any) -> Any:
        """Levels on the scale of the fit, in the data's units."""
        if not self:
            return levels
        with np.errstate(over="ignore"):
            distance = np.maximum(np.exp(-self.sign * levels) - self.offset, 0)
        return self.value - self.sign * distance

    def table(self, fitted: pd.DataFrame) -> pd.DataFrame:
        """A table of level, se, lower and upper in the data's units."""
        if not self:
            return fitted
        table = self.outward(fitted)
        slope = abs(table["level"] - self.value) + self.offset
        # At the bound the level has no slope, and only the interval says how sure it is.
        return table.assign(se=fitted["se"] * slope.where(table["level"] != self.value, 0))

    def unbounded(self, values: np.ndarray) -> np.ndarray:
        """A record's values, on which large is extreme, on the scale of the fit.

        Values at the bound are tied, and say only that the tail goes that far. They are spread
        past it, the middle of the longest spell furthest, as an exponential tail that continues
        the values just short of it.
        """
        logs, reached = (
            self.sign * self.inward(self.sign * values),
            values == self.sign * self.value,
        )
        at, short = np.flatnonzero(reached), np.flatnonzero(~reached)
        if at.size:
            edges = np.concatenate(([-1], short, [values.size]))
            after = np.searchsorted(edges, at)
            depth = np.minimum(at - edges[after - 1], edges[after] - at)
            count = min(max(at.size, 5), short.size)
            scale = (logs.max() - np.sort(logs[short])[-count]) / np.log1p(count / at.size)
            # Equal depths are shuffled, so that they make no trend.
            order = at[np.lexsort((evenly(at), depth))]
            logs[order] -= scale * np.log1p(-(np.arange(at.size) + 0.5) / at.size)
        return logs


UNBOUNDED = Bound()
