"""Count the storms among a record's highest values, for the predictive check of theta."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evworkbench.record import Exceedances, Record
from evworkbench.theta.gaps.models import DGaps, KGaps
from evworkbench.thresholds.storms import Storms

_MIN_EXCEEDANCES = 15


class StormCount(NamedTuple):
    """The number of storms among some of the highest values, and what predicts that number.

    The names of the fields are part of the stored format.

    Attributes
    ----------
    values : int
        The number of values.
    run : int
        Successive values are in separate storms if they are more than this far apart.
    storms : int
        The number of storms.
    pairs : int
        The number of successive pairs with no gap of the record between them. Any other pair is
        always in separate storms.
    wait : float
        The exceedance probability times the part of the run that theta does not allow for.
    """

    values: int
    run: int
    storms: int
    pairs: int
    wait: float

    def simulate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a number of storms for each value of theta.

        As in the gaps models, the second value of a pair starts a cluster with probability theta,
        and that cluster lies beyond the run with probability exp(-theta wait).
        """
        separate_pairs = rng.binomial(self.pairs, theta * np.exp(-theta * self.wait))
        return self.values - self.pairs + separate_pairs


def storm_counts(fit: Any) -> list[StormCount]:
    """Count the storms among the values that theta was fitted to, and among their top quarter."""
    model = fit.model
    record = model.record
    models_clustering = hasattr(model, "clustering") or "theta" in fit.param_names
    if record.events or not models_clustering:
        return []

    if hasattr(model, "threshold"):
        # The threshold may vary, so the values are ranked by their excess over it.
        record = replace(record, values=record.values - record.sign * model.threshold)
        n_values = int(np.sum(record.values > 0))
        min_run = model.d if isinstance(model, DGaps) else model.k
    else:
        block_size = model.partition.size if hasattr(model, "partition") else model.block_size
        n_values = int(record.n / block_size)  # as many as there are block maxima
        min_run = 0

    # The theta of K-gaps, or of declustering by runs, already merges the values within k steps.
    merges_runs = isinstance(model, KGaps) or getattr(model, "clustering", "") in ("kgaps", "peaks")
    merged_run = min_run if merges_runs else 0

    counts = []
    for n_highest in (n_values, n_values // 4):
        exceedances = _highest(record, n_highest)
        if exceedances.count < _MIN_EXCEEDANCES:
            continue
        storms = Storms.of(record, exceedances)
        run = max(min_run, storms.default_run_length())
        count = StormCount(
            values=exceedances.count,
            run=run,
            storms=storms.cluster_starts(run).size,
            pairs=int(np.isfinite(storms.times_between).sum()),
            wait=exceedances.rate * (run - merged_run),
        )
        counts.append(count)
    return counts


def _highest(record: Record, count: int) -> Exceedances:
    """Select so many of the highest values: fewer if there are ties, and none if that is all."""
    level = np.inf
    if count < record.n:
        rank = record.n - count - 1
        level = np.partition(record.values, rank)[rank]
    return Exceedances(level, np.flatnonzero(record.values > level), record.starts)
