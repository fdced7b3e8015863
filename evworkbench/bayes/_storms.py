"""How a record's highest values fall into storms, which a posterior of theta must predict."""

from dataclasses import replace
from typing import Any

import numpy as np

from evworkbench.record import Exceedances
from evworkbench.thresholds.storms import Storms

_FEWEST = 15


def storm_counts(fit: Any) -> list[dict[str, float]]:
    """Counts among the values that theta was fitted to, and among the highest quarter of those.

    Two successive values are in separate storms if they are over ``run`` apart. That has the
    chance theta exp(-theta wait), as in the gaps models: theta that the second begins a cluster,
    and the rest that this does not come within the run by chance. ``pairs`` leaves out those
    in different stretches, which are always separate.
    """
    model = fit.model
    record, clustering = model.record, getattr(model, "clustering", None)
    if record.events or not (clustering or "theta" in fit.param_names):
        return []
    if hasattr(model, "threshold"):
        record = replace(record, values=record.values - record.sign * model.threshold)
        most, k = int(np.sum(record.values > 0)), getattr(model, "k", getattr(model, "d", 0))
    else:
        most, k = (
            int(
                record.n
                / (model.partition.size if hasattr(model, "partition") else model.block_size)
            ),
            0,
        )
    spent = k if clustering in ("kgaps", "peaks") or type(model).__name__ == "KGaps" else 0
    counts = []
    for count in (most, most // 4):
        level = (
            np.partition(record.values, record.n - count - 1)[-count - 1]
            if count < record.n
            else np.inf
        )
        above = Exceedances(level, np.flatnonzero(record.values > level), record.starts)
        if above.count >= _FEWEST:
            storms = Storms.of(record, above)
            run = max(k, storms.default_run_length())
            counts.append(
                {
                    "values": above.count,
                    "run": run,
                    "storms": storms.cluster_starts(run).size,
                    "pairs": int(np.isfinite(storms.times_between).sum()),
                    "wait": above.rate * (run - spent),
                }
            )
    return counts
