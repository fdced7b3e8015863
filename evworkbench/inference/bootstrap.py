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


def visible_share(n: int, mean_length: float) -> float:
    """The share of an estimate's variance that such resamples show.

    Pieces of mean length L vary about the sample's own mean, which hides 2 L / n of the variance,
    as the divisor n hides 1 / n for independent values.
    """
    return 1 - 2 * mean_length / n


def resampled(
    record: Record, cluster_span: int, replicates: int, seed: Seed
) -> tuple[Iterator[Record], float]:
    """Resamples of a record, with its gaps and dates left where they are, and their visible share.

    Joints break clusters and so pull theta up. The pieces are therefore long beside both the
    estimator's own span (its block size or run length) and sqrt(n).
    """
    length = min(max(4 * cluster_span, 2 * math.sqrt(record.n)), record.n / 4)
    drawn = stationary_rows(record.n, length, replicates, seed)
    records = (replace(record, values=record.values[rows]) for rows in drawn)
    return records, visible_share(record.n, length)
