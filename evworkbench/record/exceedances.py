"""The exceedances of a threshold, and the times between them."""

from dataclasses import dataclass, field

import numpy as np

from evworkbench.messages import Diagnostic

_MIN_RELIABLE_COUNT = 20
_MAX_EXCEEDANCE_RATE = 0.5


@dataclass(frozen=True, eq=False)
class Exceedances:
    """The positions at which a record is strictly above a threshold.

    Attributes
    ----------
    level : float
        The threshold on the model scale, where large values are extreme in either tail.
    index : ndarray
        The positions in ``Record.values`` of the N exceedances.
    starts : ndarray
        The position at which each segment (a run of values without a gap) begins, followed by the
        number of values n.
    is_event_list : bool
        Whether the record is a list of events. It holds only extremes, so all may exceed.
    """

    level: float
    index: np.ndarray
    starts: np.ndarray
    is_event_list: bool = field(default=False, kw_only=True)

    @property
    def count(self) -> int:
        """The number of exceedances, N."""
        return self.index.size

    @property
    def rate(self) -> float:
        """The proportion of the n values that exceed the threshold, q = N / n."""
        return self.count / int(self.starts[-1])

    @property
    def has_gaps(self) -> bool:
        """Whether the record has more than one segment."""
        n_segments = self.starts.size - 1
        return n_segments > 1

    @property
    def segment(self) -> np.ndarray:
        """The segment of each exceedance."""
        return np.searchsorted(self.starts, self.index, side="right") - 1

    @property
    def linked(self) -> np.ndarray:
        """For each of the N - 1 pairs of successive exceedances, whether they share a segment."""
        return np.diff(self.segment) == 0

    @property
    def times(self) -> np.ndarray:
        """The interexceedance times, leaving out those that span a gap."""
        return np.diff(self.index)[self.linked]

    @property
    def warnings(self) -> list[Diagnostic]:
        """Warnings about a threshold that is too extreme, or not extreme enough."""
        warnings = []
        if self.count < _MIN_RELIABLE_COUNT:
            text = (
                f"Only {self.count} values exceed the threshold, too few to trust the estimate "
                "or its interval. Use a less extreme threshold."
            )
            warnings.append(Diagnostic("few_exceedances", text, count=self.count))
        if self.rate > _MAX_EXCEEDANCE_RATE and not self.is_event_list:
            text = (
                f"{self.rate:.0%} of the values exceed the threshold, so they are not extremes. "
                "Use a more extreme threshold (quantile=0.95 means the outer 5% in either tail)."
            )
            warnings.append(Diagnostic("threshold_not_extreme", text, rate=self.rate))
        return warnings
