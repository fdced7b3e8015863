"""The information matrix test over a grid, and Fukutome's choice of threshold and run length.

The rule is the one set out in section 2 of Ferreira (2018).
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference.intervals import cutoff
from evworkbench.record import Exceedances, Record
from evworkbench.theta.gaps import terms as gaps_terms

QUANTILES = (*(share / 100 for share in range(80, 100)), 0.995)
RUNS = range(1, 11)
LIMIT, FEWEST = 0.05, 80


@dataclass(frozen=True, eq=False)
class Grid:
    """The gaps model at each threshold and run length, and the rule's verdict.

    Attributes
    ----------
    table : quantile, threshold, k, exceedances, clusters, theta, se, statistic, pvalue, passes.
    best : the row that passes with the most clusters, or None.
    closest : the row with enough exceedances whose statistic is least, or None.
    doubts : why there is no best row.
    """

    table: pd.DataFrame
    best: int | None
    closest: int | None
    doubts: list[str]

    def pair(self, row: int) -> tuple[float, int]:
        """The threshold and run length of a row."""
        return float(self.table["threshold"][row]), int(self.table["k"][row])


def search(
    record: Record,
    thresholds: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    runs: ArrayLike = RUNS,
    *,
    model: str = "kgaps",
    censored: bool = True,
    quiet_segments: bool = True,
    limit: float = LIMIT,
    fewest: int = FEWEST,
) -> Grid:
    """Test every pair, and keep the one with most clusters among those that fit very well."""
    truncate = _checks.one_of("model", model, ("kgaps", "dgaps")) == "kgaps"
    runs = sorted({_checks.whole("k", run) for run in _checks.several("k", runs)})
    levels, shares = _levels(record, thresholds, quantiles)
    times = partial(gaps_terms.Times.of, censored=censored, quiet_segments=quiet_segments)
    rows = np.concatenate([_fits(record, level, runs, truncate, times) for level in levels])
    count, clusters, theta, se, statistic = rows.T
    eligible = (count > fewest) & np.isfinite(statistic)
    passes = eligible & (statistic < limit)
    table = pd.DataFrame(
        {
            "quantile": np.repeat(shares, len(runs)),
            "threshold": record.sign * np.repeat(levels, len(runs)),
            "k": np.tile(runs, levels.size),
            "exceedances": count.astype(int),
            "clusters": clusters.astype(int),
            "theta": theta,
            "se": se,
            "statistic": statistic,
            "pvalue": special.chdtrc(1, statistic),
            "passes": passes,
        }
    )
    if not eligible.any():
        return Grid(table, None, None, [_why_untested(int(count.max()), fewest)])
    closest = int(np.where(eligible, statistic, np.inf).argmin())
    if passes.any():
        return Grid(table, int(np.lexsort((statistic, -clusters, ~passes))[0]), closest, [])
    row = table.iloc[closest]
    doubt = (
        f"No pair of threshold and run length has a test statistic below {limit:g}. The closest "
        f"is threshold {row['threshold']:g} with run length {row['k']}, at {row['statistic']:.3g} "
        f"(p = {row['pvalue']:.2g})."
    )
    return Grid(table, None, closest, [doubt])


def choose_tuning(
    record: Record, tuning: dict[str, Any], options: Collection[str]
) -> tuple[dict[str, Any], list[str]]:
    """An estimator's tuning with each "auto" threshold or run length chosen, and any doubts.

    Where no pair passes, the closest stands in, unless the test rejects even that one.
    """
    run = "d" if "d" in options else "k"
    free = {name for name in ("threshold", "quantile", run) if _is_auto(tuning.get(name))}
    if not free:
        return tuning, []
    if run not in options or "threshold" not in options:
        raise InputError(
            f"{min(free)}='auto' is for methods with both a threshold and a run length, such as "
            "'kgaps', 'runs' or 'cycles'. Give a number, for example from choose_threshold()."
        )
    given = {name: value for name, value in tuning.items() if name not in free}
    threshold, quantile = given.pop("threshold", None), given.pop("quantile", None)
    if free == {run}:
        threshold = record.sign * record.exceedances(threshold, quantile).level
    elif threshold is not None or quantile is not None:
        raise InputError("Give threshold or quantile, not both.")
    grid = search(
        record,
        threshold,
        runs=[given[run]] if run in given else RUNS,
        model=f"{run}gaps",
        censored=given.get("censored", True),
        quiet_segments=given.get("quiet_segments", True),
    )
    row = grid.closest if grid.best is None else grid.best
    if row is None or grid.table["statistic"][row] > cutoff(0.05):
        raise InputError(
            f"No automatic choice can be made. {grid.doubts[0]} Give threshold and {run} "
            "yourself (choose_threshold() shows the grid), or use method='auto'."
        )
    chosen = dict(zip(("threshold", run), grid.pair(row), strict=True))
    return given | chosen, [f"{doubt} That pair was used." for doubt in grid.doubts]


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _levels(
    record: Record, thresholds: ArrayLike | None, quantiles: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """The thresholds on the record's scale, in rising order, and the quantile of each."""
    if thresholds is not None and quantiles is not None:
        raise InputError("Give threshold or quantile, not both.")
    if thresholds is None:
        listed = _checks.several("quantile", QUANTILES if quantiles is None else quantiles)
        shares = np.unique([_checks.probability("quantile", share) for share in listed])
        return np.quantile(record.values, shares), shares
    listed = _checks.several("threshold", thresholds)
    levels = np.unique([record.sign * _checks.number("threshold", value) for value in listed])
    return levels, np.array([np.mean(record.values <= level) for level in levels])


def _fits(
    record: Record,
    level: float,
    runs: list[int],
    truncate: bool,
    times_of: Callable[[Exceedances], gaps_terms.Times],
) -> np.ndarray:
    """For each run length: exceedances, clusters, theta, se and the test statistic."""
    rows = np.full((len(runs), 5), np.nan)
    try:
        above = record.exceedances(record.sign * level)
        times = times_of(above)
    except InputError:  # one hopeless threshold must not stop the grid
        rows[:, :2] = np.count_nonzero(record.values > level), 0
        return rows
    for row, run in zip(rows, runs, strict=True):
        x, w, a = times.terms(run, truncate)
        theta, statistic = gaps_terms.estimate_and_test(x, w, a)
        shorts = gaps_terms.shorts(x, w)
        information = -gaps_terms.total(theta, shorts, x.sum(), w.sum(), a, 2)
        se = information**-0.5 if information > 0 else np.nan
        row[:] = above.count, above.count - shorts, theta, se, statistic
    return rows


def _why_untested(most: int, fewest: int) -> str:
    if most <= fewest:
        return (
            f"The test needs more than {fewest} exceedances, and no threshold tried has more than "
            f"{most}. Use less extreme thresholds or a longer series."
        )
    return (
        "The test is not defined for any pair with enough exceedances, because theta is estimated "
        "at 0 or 1, or gaps part all the exceedances."
    )
