"""Ferreira and Ferreira's (2018) estimators, from the maxima Z of k consecutive values.

If k quiet values end a cluster of the series, then one quiet Z ends a cluster of these cycles.
The paper's k is one more than ours: its condition D(k) has cycles of k - 1 values.
"""

import math
from functools import partial

import numpy as np
from scipy.stats import rankdata

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError, InputError
from evworkbench.record import Exceedances, Record
from evworkbench.theta.counting.clusters import cluster_starts
from evworkbench.theta.counting.runs import share_of_ends
from evworkbench.theta.doubts import few_clusters, merging, missing_long_times
from evworkbench.theta.estimate import Found
from evworkbench.theta.gaps import terms as gaps_terms
from evworkbench.theta.gaps.waits import Waits
from evworkbench.theta.uncertainty import REPLICATES, SEED, Share, StationaryBootstrap


def cycles(
    record: Record, *, threshold: float | None = None, quantile: float | None = None, k: int = 2
) -> Found:
    """Equation (14): upcrossings of the cycles, divided by exceedances of the series."""
    above, k = record.exceedances(threshold, quantile), _checks.whole("k", k)
    share = _upcrossings(_Cycles(record, k), above)
    doubts = few_clusters(above, share.value) + merging(above, share.value, 1.5 * k - 0.5, "k")
    return Found(share, {"threshold": record.sign * above.level, "k": k}, doubts)


def through_cycles(
    record: Record,
    *,
    inner: str,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 2,
    cycle_threshold: str = "quantile",
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """Equations (15) and (17): theta_Z N_Z / N, with theta_Z by one of four estimators.

    theta_Z is estimated where the cycles have the series' own quantile, or at the "same" threshold.
    At the same threshold, upcrossings give (14) again.
    """
    above, k = record.exceedances(threshold, quantile), _checks.whole("k", k)
    same = _checks.one_of("cycle_threshold", cycle_threshold, ("quantile", "same")) == "same"
    statistic = partial(_through_cycles, inner, threshold, quantile, k, same)
    spread = StationaryBootstrap(statistic, record, k, above.count, replicates, seed)
    own = _Cycles(record, k).own_exceedances(above, same)
    doubts = few_clusters(above, spread.value)
    if own.count < 20 <= above.count:
        doubts.append(
            f"Only {own.count} cycles exceed their threshold, too few to trust the estimate. Use "
            "a smaller k, a less extreme threshold, or cycle_threshold='same'."
        )
    if inner in ("intervals", "ml"):
        doubts += missing_long_times(own)
    tuning = {"threshold": record.sign * above.level, "k": k, "cycle_threshold": cycle_threshold}
    return Found(spread, tuning, doubts)


def ff(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 2,
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """FF: equation (15) with theta_Z from (12), which holds for max-stable series."""
    above, k = record.exceedances(threshold, quantile), _checks.whole("k", k)
    statistic = partial(_ff, threshold, quantile, k)
    spread = StationaryBootstrap(statistic, record, k, above.count, replicates, seed)
    doubts = few_clusters(above, spread.value) + _doubts_of_stability(record, k, spread.value)
    return Found(spread, {"threshold": record.sign * above.level, "k": k}, doubts)


def ff_star(
    record: Record,
    *,
    k: int = 2,
    margins: str = "ranks",
    replicates: int = REPLICATES,
    seed: Seed = SEED,
) -> Found:
    """FF*: equations (12) and (13), for max-stable series. It needs no threshold.

    The formula is for unit Frechet margins. "ranks" brings the data to those, and "frechet" takes
    them to be so already, as the paper does.
    """
    k = _checks.whole("k", k)
    statistic = partial(_ff_star, k, _checks.one_of("margins", margins, ("ranks", "frechet")))
    spread = StationaryBootstrap(statistic, record, k, record.n // k, replicates, seed)
    doubts = _doubts_of_stability(record, k, spread.value)
    return Found(spread, {"k": k, "margins": margins}, doubts)


class _Cycles:
    """The maxima of k values, begun afresh in each segment. Values left over are in no cycle."""

    def __init__(self, record: Record, k: int) -> None:
        lengths = np.diff(record.starts)
        whole = lengths // k
        if np.maximum(whole - 1, 0).sum() < max(2, record.n / k / 4):
            raise FitError(
                f"The record is too short, or too broken by gaps, for two cycles of k={k} values "
                "in a row. Use a smaller k."
            )
        used_and_left = np.column_stack((whole * k, lengths % k)).ravel()
        kept = np.repeat(np.tile([True, False], whole.size), used_and_left)
        self.rows = record.values[kept].reshape(-1, k)
        # Going along the rows of a narrow table is slow in numpy, so reduceat does it.
        self.z = np.maximum.reduceat(self.rows.ravel(), np.arange(0, self.rows.size, k))
        self.starts = np.append(0, np.cumsum(whole[whole > 0]))
        self.follows = np.ones(self.z.size, dtype=bool)
        self.follows[self.starts[:-1]] = False

    def above(self, level: float) -> Exceedances:
        index = np.flatnonzero(self.z > level)
        if not 2 <= index.size < self.z.size:
            raise FitError(
                f"{index.size} of the {self.z.size} cycles exceed the threshold, and at least two "
                "must, though not all. Change the threshold, or use a smaller k."
            )
        return Exceedances(level, index, self.starts)

    def own_exceedances(self, above: Exceedances, same: bool) -> Exceedances:
        return self.above(above.level if same else float(np.quantile(self.z, 1 - above.rate)))

    def ratio(self, level: float) -> float:
        """N_Z / N."""
        return self.above(level).count / np.count_nonzero(self.rows > level)

    def madogram(self) -> float:
        """theta_Z by equation (12). Mean ranks keep ties from shifting it."""
        cdf = rankdata(self.z) / (self.z.size + 1)
        return float(1 / (1 - np.maximum(cdf[:-1], cdf[1:])[self.follows[1:]].mean()) - 2)


def _upcrossings(cycles: _Cycles, above: Exceedances) -> Share:
    """A first cycle cannot be an upcrossing, so with gaps its exceedances do not count."""
    own = cycles.above(above.level)
    begins, seen = cluster_starts(own, 1), cycles.follows[own.index]
    sizes = np.sum(cycles.rows[own.index] > above.level, axis=1)
    if above.starts.size > 2:
        sizes *= seen
    else:
        sizes[-1] += above.count - sizes.sum()
    if not sizes.any():
        raise FitError("Every exceedance comes just after a gap. Use a less extreme threshold.")
    return Share(seen[begins], np.add.reduceat(sizes, begins))


def _through_cycles(
    inner: str, threshold: float | None, quantile: float | None, k: int, same: bool, record: Record
) -> float:
    above, cycles = record.exceedances(threshold, quantile), _Cycles(record, k)
    own = cycles.own_exceedances(above, same)
    if inner == "upcrossings":
        theta = _upcrossings(_Cycles(Record.undated(cycles.z, starts=cycles.starts), 1), own).value
    elif inner == "intervals":
        theta = min(Waits.of(own).intervals(), 1)
    elif inner == "ml":
        times = gaps_terms.Times.of(own, censored=own.starts.size > 2)
        theta = gaps_terms.estimate_and_test(*times.terms(1, True))[0]
    else:  # 1 - lambda, where lambda is the share of exceedances that the next cycle repeats
        theta = share_of_ends(own, cluster_starts(own, 1), 1).value
    return theta * cycles.ratio(above.level)


def _ff(threshold: float | None, quantile: float | None, k: int, record: Record) -> float:
    cycles = _Cycles(record, k)
    return cycles.madogram() * cycles.ratio(record.exceedances(threshold, quantile).level)


def _ff_star(k: int, margins: str, record: Record) -> float:
    cycles = _Cycles(record, k)
    level, share = 1.0, 1 / math.e
    if margins == "ranks":
        # Ties can put more than 1 / e of the values at or below that quantile.
        level = float(np.quantile(record.values, share))
        share = float(np.mean(record.values <= level))
    quiet = np.mean(cycles.z <= level)
    if not 0 < quiet < 1:
        raise FitError(
            f"{'Every' if quiet else 'No'} cycle stays at or below {record.sign * level:g}, the "
            "level that stands for 1 on the unit Frechet scale. Use a smaller k or method='ff'."
        )
    return cycles.madogram() * math.log(quiet) / math.log(share) / k


def _doubts_of_stability(record: Record, k: int, theta: float) -> list[str]:
    """FF and FF* use all values, so check them against what the extremes alone say."""
    try:
        share = _upcrossings(_Cycles(record, k), record.exceedances())
    except InputError as error:
        return [f"The estimate assumes a max-stable series, which could not be checked. {error}"]
    if abs(min(theta, 1) - share.value) < 0.05 + 2.5 * share.se:
        return []
    return [
        f"The estimate assumes a max-stable series, and the extremes alone give {share.value:.2f} "
        "(method='cycles'). The assumption probably fails here."
    ]
