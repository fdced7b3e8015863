"""A check that a stationary model is not being fitted to a drifting record.

The record is reduced to a few numbers a year, so that seasons and clusters do not matter. A line
is fitted to each, allowing for years that resemble their neighbours.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.record import Record
from evworkbench.record.order import quantiles

_FEWEST = 8
_RHOS = np.linspace(0, 0.9, 10)[:, None]


class Trend(NamedTuple):
    """What shows a trend, whether that is towards the extreme, and its p-value."""

    evidence: str
    worsening: bool
    pvalue: float

    @property
    def seen(self) -> str:
        return (
            f"The record grows {'more' if self.worsening else 'less'} severe with time, by "
            f"{self.evidence} (p = {self.pvalue:.1g})."
        )

    @property
    def doubt(self) -> str:
        return (
            f"{self.seen} This stationary fit describes its average, not the present. Fit the "
            "trend: loc='~ time' in a model, or covariate='time' (--covariate time) in an analysis."
        )


def find_trend(record: Record, years: np.ndarray | None) -> Trend | None:
    """A clear trend, if there is one. ``years`` numbers the year of each value, if it is known."""
    values, short = record.values, years is not None and np.ptp(years) + 1 < _FEWEST
    if years is None or short:  # equal parts stand in. Seasons would pass for a trend in their mean
        years = np.arange(record.n) * min(20, record.n) // record.n
    years = years - years.min()
    sizes = np.bincount(years)
    whole = sizes >= 0.8 * np.median(sizes[sizes > 0])
    # A value from a year that stands apart is a historic flood, noted because it was large.
    gauged = np.convolve(np.convolve(whole, np.ones(3), "same") == 3, np.ones(3), "same") > 0
    kept = np.flatnonzero(gauged if sizes.max() == 1 and gauged.sum() >= _FEWEST else whole)
    maxima = np.full(sizes.size, -np.inf)
    np.maximum.at(maxima, years, values)
    if short or sizes.max() < 4:
        return trend_of_maxima(maxima[kept], kept)

    def yearly(each: np.ndarray) -> np.ndarray:
        if record.stamps is not None:  # or a year that lacks a month would stand out
            month = record.stamps.month
            each = each - (np.bincount(month, each) / np.bincount(month).clip(1))[month]
        return np.bincount(years, each)[kept] / sizes[kept]

    low, high, top = quantiles(values, [0.01, 0.95, 0.99])
    return (
        trend_of_maxima(maxima[kept], kept, _RHOS)
        or _tested("how often its values are extreme", yearly(1.0 * (values > high)), kept, 0.01)
        or _tested("the mean of its values", yearly(values.clip(low, top)), kept, 0.025)
    )


def trend_of_maxima(
    maxima: np.ndarray, time: np.ndarray, rhos: np.ndarray = _RHOS[:1]
) -> Trend | None:
    """A clear trend in their ranks. Where they are all there is, they are taken as independent."""
    ordered = np.sort(maxima)
    ranks = np.searchsorted(ordered, maxima) + np.searchsorted(ordered, maxima, "right")
    return _tested("the ranks of its extremes", ranks / 2, time, 0.005, rhos)


def _tested(
    evidence: str, y: np.ndarray, time: np.ndarray, clear: float, rhos: np.ndarray = _RHOS
) -> Trend | None:
    """The t-test of a slope with AR(1) errors, averaged over their correlation rho.

    Each rho counts by its restricted likelihood. A few dozen years say too little of rho to plug
    in an estimate: the test would then fire far too often. A p-value below ``clear`` counts.
    """
    if y.size < _FEWEST or np.ptp(y) == 0:
        return None

    def whitened(x: np.ndarray) -> np.ndarray:
        return np.hstack((np.sqrt(1 - rhos**2) * x[0], x[1:] - rhos * x[:-1]))

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (a * b).sum(axis=1, keepdims=True)

    one, df = whitened(np.ones(y.size)), y.size - 2
    t, z = (
        x - one * dot(one, x) / dot(one, one) for x in (whitened(time), whitened(y / np.ptp(y)))
    )
    slope = dot(t, z) / dot(t, t)
    squares = np.maximum(dot(z, z) - slope * dot(t, z), 1e-12)
    logs = np.log((1 - rhos**2) / (dot(one, one) * dot(t, t))) - df * np.log(squares)
    weights = special.softmax(logs / 2 + np.log1p(-rhos))
    statistic = slope * np.sqrt(dot(t, t) * df / squares)
    pvalue = float(np.sum(weights * 2 * special.stdtr(df, -np.abs(statistic))))
    return Trend(evidence, bool(np.sum(weights * slope) > 0), pvalue) if pvalue < clear else None
