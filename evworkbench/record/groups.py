"""Groups of values: their labels, and sums and maxima within them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError


def group_codes(groups: ArrayLike) -> np.ndarray:
    """Recode labels of any kind as 0, 1, 2, ... in order of first appearance."""
    codes, _ = pd.factorize(np.asarray(groups))
    if codes.min() < 0:
        raise InputError("groups has missing labels. Give every observed value a group.")
    return codes


class Groups:
    """Sums and maxima by group, for each row of a matrix.

    It is fast when equal labels come in long runs, as the months of a daily series do.

    Parameters
    ----------
    labels : ndarray of int
        The group of each column, from 0 to ``n_groups - 1``.
    n_groups : int
        The number of groups, of which some may be empty.

    Attributes
    ----------
    counts : ndarray
        The number of columns in each group.
    """

    def __init__(self, labels: np.ndarray, n_groups: int) -> None:
        self._run_starts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        self._run_labels = labels[self._run_starts]
        run_lengths = np.diff(self._run_starts, append=labels.size)
        self.counts = np.bincount(self._run_labels, weights=run_lengths, minlength=n_groups)

    def sums(self, rows: np.ndarray) -> np.ndarray:
        """Return the sum of each row within each group, or 0 for an empty group."""
        return self._reduce(np.add, rows, empty=0)

    def maxima(self, rows: np.ndarray) -> np.ndarray:
        """Return the maximum of each row within each group, or -inf for an empty group."""
        return self._reduce(np.maximum, rows, empty=-np.inf)

    def _reduce(self, operation: np.ufunc, rows: np.ndarray, empty: float) -> np.ndarray:
        """Reduce each run, and then the runs of each group."""
        by_run = operation.reduceat(rows, self._run_starts, axis=1)
        by_group = np.full((len(rows), self.counts.size), empty, dtype=float)
        one_run_per_group = np.count_nonzero(self.counts) == self._run_labels.size
        if one_run_per_group:
            by_group[:, self._run_labels] = by_run
        else:  # for example, each member of an ensemble has a run in the same month
            operation.at(by_group.T, self._run_labels, by_run.T)
        return by_group
