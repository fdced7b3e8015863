"""The times between exceedances, including those that a gap or an end of the record cuts short."""

from dataclasses import dataclass

import numpy as np

from evworkbench.errors import FitError
from evworkbench.record import Exceedances
from evworkbench.theta.gaps.terms import GapTerms

# The segments without an exceedance are used only if at least this fraction of the exceedances
# are followed by enough observed values to show whether they end a cluster.
_MIN_DECIDABLE_FRACTION = 0.2


@dataclass(frozen=True, eq=False)
class InterexceedanceTimes:
    """The times from one exceedance, or edge of a segment, to the next.

    A *segment* is a part of the record without missing values, and a *gap* separates two of them.
    A time is *complete* if it runs from one exceedance to another. Otherwise it is censored. For
    example, the segment 0 0 1 0 1 0 has a censored time of 2, a complete time of 2 and a censored
    time of 1. A segment without an exceedance is one censored time.

    The methods take a run length. Given a column of run lengths, they return a row for each.

    Attributes
    ----------
    length : ndarray of int
        The number of steps in a complete time, or of non-exceedances in a censored one.
    from_exceedance, to_exceedance : ndarray of bool
        Whether the time begins, and whether it ends, at an exceedance.
    remaining : ndarray of int
        The number of values from the beginning of the time to the end of its segment.
    position : ndarray of int
        The position in the record of a value that belongs to the time, for looking up its group.
    count : ndarray of int
        The number of times that each entry stands for. It is 1 until `merge_equal` is called.
    rate : float
        The exceedance rate q.
    """

    length: np.ndarray
    from_exceedance: np.ndarray
    to_exceedance: np.ndarray
    remaining: np.ndarray
    position: np.ndarray
    count: np.ndarray
    rate: float

    @staticmethod
    def of(
        exceedances: Exceedances, *, censored: bool = True, quiet_segments: bool = True
    ) -> "InterexceedanceTimes":
        """List the times in order. ``censored`` and ``quiet_segments`` are as in `KGaps`."""
        times = _all_times(exceedances)
        if not times.complete.any():
            raise FitError(
                "No two exceedances lie in one unbroken segment, so there is no time between "
                "them. Use a less extreme threshold, or a series with fewer gaps."
            )
        if not censored:
            return times.select(times.complete)
        if not quiet_segments:
            return times.select(~times.quiet_segment)
        return times

    @property
    def complete(self) -> np.ndarray:
        """Whether each time runs from one exceedance to another."""
        return self.from_exceedance & self.to_exceedance

    @property
    def quiet_segment(self) -> np.ndarray:
        """Whether each time is a whole segment without an exceedance."""
        return ~(self.from_exceedance | self.to_exceedance)

    def merge_equal(self, longest_run: int) -> "InterexceedanceTimes":
        """List only once the times that no run length up to ``longest_run`` can tell apart."""
        remaining = np.minimum(self.remaining, min(longest_run, self.remaining.max()))
        properties = (self.length, remaining, self.from_exceedance, self.to_exceedance)
        # Give each combination of the four properties a number of its own.
        kind = np.ravel_multi_index(properties, (self.length.max() + 1, remaining.max() + 1, 2, 2))
        _, first_of_kind, count = np.unique(kind, return_index=True, return_counts=True)
        return self.select(first_of_kind, count)

    def uses_quiet_segments(self, run: int | np.ndarray) -> np.ndarray:
        """Say whether the likelihood includes the quiet segments, which have no exceedance.

        It does if there are any, and enough exceedances are followed by ``run`` observed values.
        """
        if not self.quiet_segment.any():
            return np.zeros(np.shape(run), dtype=bool)
        decidable = self.from_exceedance & (self.remaining >= run)
        fraction = (decidable @ self.count) / (self.from_exceedance @ self.count)
        return np.reshape(fraction >= _MIN_DECIDABLE_FRACTION, np.shape(run))

    def terms(self, run: int | np.ndarray, *, model: str) -> tuple[GapTerms, np.ndarray]:
        """Return each time's term in the "kgaps" or "dgaps" likelihood, and whether it is included.

        Ordinarily a censored time is included if it is longer than the run length, since a shorter
        one could lie either within a cluster or between two.

        A record with quiet segments has too many edges for that rule, which would bias theta. Each
        value is then included only where its outcome could have been observed. An exceedance
        counts if ``run`` values follow it, and a value may begin a cluster if ``run``
        non-exceedances precede it.
        """
        exceeds_run = self.length > run
        included = self.complete | (exceeds_run & ~self.quiet_segment)
        if model == "kgaps":
            waiting_time = self.length - run
            scaled_run = np.zeros(np.shape(run))
        else:
            waiting_time = self.length
            scaled_run = self.rate * np.asarray(run)

        by_value = self.uses_quiet_segments(run)  # whether the second rule applies, by run length
        if by_value.any():
            # From the edge of a segment, the values after the first `run` could begin a cluster.
            n_values = np.where(self.to_exceedance, self.length + 1, self.length)
            n_possible_starts = n_values - run
            observable = np.where(self.from_exceedance, self.remaining >= run, n_values > run)
            included = np.where(by_value, observable, included)
            waiting_time = np.where(
                by_value & ~self.from_exceedance, n_possible_starts, waiting_time
            )

        is_long = exceeds_run | ~self.complete
        n_exceedance_ends = np.add(self.from_exceedance, self.to_exceedance, dtype=float)
        terms = GapTerms(
            scaled_times=np.where(is_long, self.rate * waiting_time, 0.0),
            powers=np.where(is_long, n_exceedance_ends, 0.0),
            scaled_run=scaled_run,
        )
        return terms, included

    def select(self, rows: np.ndarray, count: np.ndarray | None = None) -> "InterexceedanceTimes":
        """Return some of the times, optionally with new counts."""
        return InterexceedanceTimes(
            length=self.length[rows],
            from_exceedance=self.from_exceedance[rows],
            to_exceedance=self.to_exceedance[rows],
            remaining=self.remaining[rows],
            position=self.position[rows],
            count=self.count[rows] if count is None else count,
            rate=self.rate,
        )


def _all_times(exceedances: Exceedances) -> InterexceedanceTimes:
    """List every time. A segment has one more of them than it has exceedances."""
    segment_starts = exceedances.starts[:-1]
    segment_stops = exceedances.starts[1:]
    times_per_segment = np.diff(np.searchsorted(exceedances.index, exceedances.starts)) + 1
    last_of_segment = np.cumsum(times_per_segment) - 1
    first_of_segment = last_of_segment - times_per_segment + 1
    n_times = last_of_segment[-1] + 1

    from_exceedance = np.ones(n_times, dtype=bool)
    from_exceedance[first_of_segment] = False
    to_exceedance = np.ones(n_times, dtype=bool)
    to_exceedance[last_of_segment] = False

    # The edges of a segment are the positions just outside it.
    beginning = np.empty(n_times, dtype=int)
    beginning[from_exceedance] = exceedances.index
    beginning[first_of_segment] = segment_starts - 1
    end = np.empty(n_times, dtype=int)
    end[to_exceedance] = exceedances.index
    end[last_of_segment] = segment_stops

    steps = end - beginning
    last_value = np.where(to_exceedance, end, end - 1)
    return InterexceedanceTimes(
        length=np.where(from_exceedance & to_exceedance, steps, steps - 1),
        from_exceedance=from_exceedance,
        to_exceedance=to_exceedance,
        remaining=np.repeat(segment_stops - 1, times_per_segment) - beginning,
        position=np.where(from_exceedance, beginning, last_value),
        count=np.ones(n_times, dtype=int),
        rate=exceedances.rate,
    )
