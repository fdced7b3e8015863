"""Runs of consecutive positions in a sequence."""

import numpy as np


def true_runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first position and the length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    starts = edges[::2]
    stops = edges[1::2]
    return starts, stops - starts


def highest_scoring_run(scores: np.ndarray) -> tuple[int, int]:
    """Return the first and last position of the run whose scores have the largest sum.

    With log-likelihood ratios as scores, this is the maximum likelihood estimate of a period in
    which another regime holds. Scores of zero at either end are left out of the run. At least one
    score must be positive.
    """
    totals = np.append(0, np.cumsum(scores))
    lowest_so_far = np.minimum.accumulate(totals)
    stop = int(np.argmax(totals - lowest_so_far))
    start = int(np.flatnonzero(totals[:stop] == lowest_so_far[stop])[-1])
    return start, stop - 1
