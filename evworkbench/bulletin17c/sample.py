"""The logarithms of the flows, grouped as the expected moments algorithm uses them."""

from typing import NamedTuple

import numpy as np


class Intervals(NamedTuple):
    """Distinct intervals, and the number of years that share each."""

    lower: np.ndarray
    upper: np.ndarray
    n_years: np.ndarray

    @classmethod
    def from_years(cls, lower: np.ndarray, upper: np.ndarray) -> "Intervals":
        """Group the intervals of single years."""
        limits, n_years = np.unique(np.column_stack([lower, upper]), axis=0, return_counts=True)
        return cls(limits[:, 0], limits[:, 1], n_years)

    @classmethod
    def unbounded(cls, n_years: int) -> "Intervals":
        """Return the perception intervals of years in which any flow would be measured."""
        return cls(np.array([-np.inf]), np.array([np.inf]), np.array([n_years]))

    @property
    def total_years(self) -> int:
        """The number of years in all the intervals."""
        return int(self.n_years.sum())


class Sample(NamedTuple):
    """A record on the scale of base-10 logarithms.

    Attributes
    ----------
    exact : ndarray
        The peaks that are known exactly.
    censored : Intervals
        The intervals that contain the peaks of the other years.
    perception : Intervals
        For all the years, the ranges within which a peak would have been measured.
    """

    exact: np.ndarray
    censored: Intervals
    perception: Intervals

    @property
    def n_years(self) -> int:
        """The number of years, exact or censored."""
        return self.perception.total_years
