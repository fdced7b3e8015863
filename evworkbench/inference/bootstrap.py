"""The stationary bootstrap of a dependent series.

References
----------
Politis, D. N. and Romano, J. P. (1994). The stationary bootstrap. Journal of the American
Statistical Association 89, 1303-1313.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evworkbench._types import Seed
from evworkbench.record import Record


def stationary_rows(
    n: int, mean_length: float, replicates: int, seed: Seed
) -> Iterator[np.ndarray]:
    """Yield the positions of each resample of n values, drawn in blocks of this mean length."""
    from arch.bootstrap import StationaryBootstrap

    rng = np.random.default_rng(seed)
    resampler = StationaryBootstrap(max(round(mean_length), 1), np.arange(n), seed=rng)
    for (rows,), _ in resampler.bootstrap(replicates):
        yield rows


def visible_share(n: int, mean_length: float) -> float:
    """Return the expected ratio of the bootstrap variance of an estimate to its true variance.

    Blocks of mean length L vary about the sample's own mean and not the true one. That loses the
    fraction 2 L / n of the variance, as the divisor n loses 1 / n for independent values.
    """
    return 1 - 2 * mean_length / n


def resampled(
    record: Record, cluster_span: int, replicates: int, seed: Seed
) -> tuple[Iterator[Record], float]:
    """Return resamples of a record's values, and their `visible_share`.

    The dates and gaps stay where they are. ``cluster_span`` is the block size or run length of the
    estimator. Each joint between two blocks can break a cluster, which biases theta upwards, so
    the blocks are long compared with both that span and sqrt(n).
    """
    desired_length = max(4 * cluster_span, 2 * math.sqrt(record.n))
    mean_length = min(desired_length, record.n / 4)
    positions = stationary_rows(record.n, mean_length, replicates, seed)
    records = (replace(record, values=record.values[rows]) for rows in positions)
    return records, visible_share(record.n, mean_length)
