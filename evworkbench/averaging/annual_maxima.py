"""The GEV of the years' maxima, which has a fixed say in the average.

A second kind of storm can take over above most peaks, where they are too few for any evidence to
show it. Then all the thresholds err low together. The maxima owe least to the common storms.
"""

import numpy as np

from evworkbench.inference.posterior import Posterior
from evworkbench.tails.extremes import spread_evenly
from evworkbench.tails.posterior import gev_posterior
from evworkbench.thresholds.peaks import Peaks

FEWEST = 8


def weight(years: int) -> float:
    """A tenth for ten years, rising towards a fifth."""
    return 0.2 * years / (years + 10)


def yearly_maxima(peaks: Peaks) -> tuple[int, Posterior] | None:
    """The number of whole years and their maxima's posterior, if there are enough."""
    record, years = peaks.calendar.record, peaks.calendar.years
    if years is None or record.events or np.count_nonzero(sizes := peaks.watched) < FEWEST:
        return None
    maxima = np.maximum.reduceat(record.values, np.searchsorted(years, np.arange(sizes.size)))
    maxima, watched = maxima[sizes > 0], sizes[sizes > 0] * peaks.years / record.n
    if len(set(maxima.tolist())) < 4:
        return None
    return maxima.size, gev_posterior(spread_evenly(maxima, maxima), watched, 512)
