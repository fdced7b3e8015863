"""The values above a threshold, and the times between them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Where a record is strictly above a level.

    Attributes
    ----------
    level : the threshold on the scale of ``Record.values`` (negated for a lower tail).
    index : the positions in ``Record.values`` of the N exceedances.
    starts : the record's segment boundaries.
    """

    level: float
    index: np.ndarray
    starts: np.ndarray
    listed: bool = False  # a list of events holds only extremes, so all of it may exceed

    @property
    def count(self) -> int:
        return self.index.size

    @property
    def rate(self) -> float:
        """q = N / n."""
        return self.count / int(self.starts[-1])

    @property
    def segment(self) -> np.ndarray:
        """The segment of each exceedance."""
        return np.searchsorted(self.starts, self.index, side="right") - 1

    @property
    def linked(self) -> np.ndarray:
        """For each of the N - 1 successive pairs, whether no gap parts it."""
        return np.diff(self.segment) == 0

    @property
    def times(self) -> np.ndarray:
        """The times T between successive exceedances of one segment."""
        return np.diff(self.index)[self.linked]

    @property
    def warnings(self) -> list[str]:
        doubts = []
        if self.count < 20:
            doubts.append(
                f"Only {self.count} values exceed the threshold, too few to trust the estimate "
                "or its interval. Use a less extreme threshold."
            )
        if self.rate > 0.5 and not self.listed:
            doubts.append(
                f"{self.rate:.0%} of the values exceed the threshold, so they are not extremes. "
                "Use a more extreme threshold (quantile=0.95 means the outer 5% in either tail)."
            )
        return doubts
