"""Resampling a dependent series."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evworkbench._types import Seed
from evworkbench.record import Record


def stationary_rows(
    n: int, mean_length: float, replicates: int, seed: Seed
) -> Iterator[np.ndarray]:
    """The positions of each resample under Politis and Romano's stationary bootstrap."""
    from arch.bootstrap import StationaryBootstrap

    rng = np.random.default_rng(seed)
    resampler = StationaryBootstrap(max(round(mean_length), 1), np.arange(n), seed=rng)
    for (rows,), _ in resampler.bootstrap(replicates):
        yield rows


def resampled(record: Record, cluster_span: int, replicates: int, seed: Seed) -> Iterator[Record]:
    """Resamples of a record, with its gaps and dates left where they are.

    Joints break clusters and so pull theta up. The pieces are therefore long beside both the
    estimator's own span (its block size or run length) and sqrt(n).
    """
    length = min(max(4 * cluster_span, 2 * math.sqrt(record.n)), record.n / 4)
    for rows in stationary_rows(record.n, length, replicates, seed):
        yield replace(record, values=record.values[rows])
