"""A check that a stationary model is not being fitted to a drifting record."""

import math

import numpy as np
from scipy import special

_CLEAR = 0.005


def trend_warnings(maxima: np.ndarray) -> list[str]:
    """Spearman's rank test of nearly independent maxima against their order."""
    n = maxima.size
    if n < 10:
        return []
    ordered = np.sort(maxima)
    ranks = np.searchsorted(ordered, maxima) + np.searchsorted(ordered, maxima, "right") - float(n)
    time = np.arange(n) - (n - 1) / 2
    spread = math.sqrt((ranks @ ranks) * (time @ time))
    rho = ranks @ time / spread if spread else 0.0
    pvalue = 2 * special.ndtr(-abs(rho) * math.sqrt(n - 1))
    if pvalue >= _CLEAR:
        return []
    return [
        f"The extremes grow {'more' if rho > 0 else 'less'} severe along the record (rank "
        f"correlation {rho:.2f}, p = {pvalue:.1g}). This stationary fit describes the record's "
        "average, not the present. Fit the trend: loc='~ time' in a model of maxima, or at_year "
        "(--at-year) in an analysis."
    ]
