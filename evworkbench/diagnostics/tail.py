"""Where the GPD begins: the mean excess, and the stability of its parameters."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench._checks import numbers, one_of
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import quietly, warn
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.record import Data, Record
from evworkbench.tails.extremes import rounding_step

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GROUPS = 40


@dataclass(frozen=True, eq=False)
class ThresholdCurve(Summarised):
    """Estimates against the threshold.

    Attributes
    ----------
    table : a row for each quantity and threshold: exceedances, estimate, se, lower, upper.
    alpha : 0.05 for pointwise 95% intervals.
    warnings : why there are no estimates, if most are missing.
    """

    table: pd.DataFrame
    alpha: float
    warnings: tuple[str, ...] = ()

    def plot(self, quantity: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Plot a quantity of the table (the first by default) with its band."""
        from evworkbench.plots.curve import plot_curve

        known = list(self.table.index.unique("quantity"))
        quantity = known[0] if quantity is None else one_of("quantity", quantity, known)
        return plot_curve(self.table.loc[quantity], "Threshold", quantity, alpha=self.alpha, ax=ax)

    def summary(self) -> Summary:
        """The estimates at each threshold, with their intervals."""
        quantities, thresholds = map(self.table.index.unique, ("quantity", "threshold"))
        labels = [f"{quantity} at {threshold:.4g}" for quantity, threshold in self.table.index]
        note = f"Intervals: {100 * (1 - self.alpha):g}%, pointwise, from the standard error."
        facts = {"Quantities": ", ".join(quantities), "Thresholds": thresholds.size}
        table = self.table.set_axis(labels)
        return Summary("The tail by threshold", facts, table, self.warnings, [note])


def mean_excess(
    data: Data, thresholds: Numbers | None = None, *, alpha: float = 0.05, tail: str = "upper"
) -> ThresholdCurve:
    """The mean excess over each threshold, which is linear where the GPD holds.

    Its standard error treats 40 long blocks of the series as independent, not the excesses.
    The default thresholds run from the 80% quantile to the tenth most extreme value. For
    coarsely rounded data they lie halfway between two values.
    """
    record, rows = Record.of(data, tail), {}
    for threshold in _thresholds(record, thresholds, 10):
        found = record.exceedances(threshold)
        excess = record.values[found.index] - found.level
        group = found.index * _GROUPS // record.n
        sums, groups = np.bincount(group, excess - excess.mean()), np.unique(group).size
        se = np.sqrt(sums @ sums * groups / (groups - 1)) / found.count if groups > 1 else np.nan
        rows["mean excess", threshold] = found.count, excess.mean(), float(se)
    return _curve(rows, alpha)


def parameter_stability(
    data: Data,
    thresholds: Numbers | None = None,
    *,
    k: int = 1,
    clustering: str = "kgaps",
    alpha: float = 0.05,
    tail: str = "upper",
) -> ThresholdCurve:
    """The GPD's shape and modified scale at each threshold. Both are constant where it holds.

    The modified scale is scale - shape * u. ``k`` and ``clustering`` are those of
    ``PeaksOverThreshold``. A threshold that cannot be fitted has NaN. The default thresholds run
    from the 80% quantile to the thirtieth most extreme value.
    """
    record, rows, errors, shapes = Record.of(data, tail), {}, [], []
    listed = _thresholds(record, thresholds, 30)
    for threshold in listed:
        found = record.exceedances(threshold)
        try:
            with quietly():
                gpd = PeaksOverThreshold(record, threshold, k, clustering=clustering).fit().gpd
            params, cov = gpd.params, gpd.cov_params()
            shapes += [] if np.isfinite(cov).all() else [params[1]]
        except InputError as error:
            params, cov = np.full(2, np.nan), np.full((2, 2), np.nan)
            errors.append(error)
        for name, weights in (("shape", [0, 1]), ("modified scale", [1, -found.level])):
            estimate = params @ weights if np.isfinite(cov).all() else np.nan
            rows[name, threshold] = found.count, estimate, np.sqrt(weights @ cov @ weights)
    if len(errors) == len(listed):
        raise errors[0]
    curve = _curve(dict(sorted(rows.items(), key=lambda row: row[0][0] != "shape")), alpha)
    if 2 * len(shapes) <= len(listed):
        return curve
    doubt = (
        f"At {len(shapes)} of {len(listed)} thresholds the likelihood has no regular maximum (the "
        f"shape runs to {np.median(shapes):.2g}), so the table has NaN there. The tail ends "
        "abruptly, as at a physical limit, or its values are tied. Use mean_excess, and fit with "
        "method='lmoments'."
    )
    return replace(curve, warnings=warn([doubt]))


def _thresholds(record: Record, given: Numbers | None, fewest: int) -> list[float]:
    if given is not None:
        return sorted(set(numbers("threshold", given)))
    ordered = np.sort(record.values)
    high = ordered[max(np.searchsorted(ordered, ordered[-min(fewest, record.n)]) - 1, 0)]
    low = min(np.quantile(ordered, 0 if record.events else 0.8), high)
    levels, step = np.linspace(low, high, 25), rounding_step(ordered[ordered >= low])
    if step > (high - low) / 120:  # halfway between rounded values, or the curve would be a saw
        first = ordered[np.searchsorted(ordered, low, side="right") - 1] + step / 2
        levels = first + step * np.floor((levels - first) / step + 0.5 + 1e-9)
        levels = np.minimum(levels, high + (ordered[ordered > high].min(initial=np.inf) - high) / 2)
    return sorted(set((record.sign * levels).tolist()))


def _curve(rows: dict[tuple[str, float], tuple[int, float, float]], alpha: float) -> ThresholdCurve:
    index = pd.MultiIndex.from_tuples(list(rows), names=["quantity", "threshold"])
    table = pd.DataFrame(list(rows.values()), index, ["exceedances", "estimate", "se"])
    half = cutoff(alpha) ** 0.5 * table["se"]
    table = table.assign(lower=table["estimate"] - half, upper=table["estimate"] + half)
    return ThresholdCurve(table, alpha)
