"""Breaking the ties that rounding leaves, which a continuous likelihood would take for a spike."""

import numpy as np

from evworkbench.record.order import quantiles


def spread_ties(descending: np.ndarray, threshold: float | None = None) -> np.ndarray:
    """Spread each group of tied values evenly over its rounding interval, keeping their order.

    Parameters
    ----------
    descending : ndarray
        The values in descending order.
    threshold : float, optional
        A level below them all that no value may be moved across.
    """
    # Negating makes the values ascend, which is the order that np.unique returns.
    distinct, first, counts = np.unique(-descending, return_index=True, return_counts=True)
    # The lowest value gets an imaginary neighbour, mirrored in the threshold.
    below_lowest = np.inf if threshold is None else -2 * threshold - distinct[-1]
    gap_below = np.diff(np.append(distinct, below_lowest))
    gap_above = np.append(np.inf, gap_below[:-1])
    widths = np.minimum(gap_below, gap_above)  # of each distinct value's rounding interval
    if np.any(counts > 1):
        # The highest values are far apart, but they are no more coarsely rounded than the rest.
        widths = np.minimum(widths, quantiles(widths[counts > 1], 0.5))

    group = np.repeat(np.arange(distinct.size), counts)
    rank_in_group = np.arange(group.size) - first[group]
    offsets = (rank_in_group + 0.5) / counts[group] - 0.5  # 0 for a value without ties
    return descending - widths[group] * offsets
