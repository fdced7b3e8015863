"""A check that a stationary model is not being fitted to a drifting record.

The record is reduced to a few numbers a year, so that seasons and clusters do not matter. A line
is fitted to each, allowing for years that resemble their neighbours.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.record.order import quantiles
from evworkbench.record.stack import Groups, Stack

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


def find_trends(stack: Stack, years: np.ndarray | None) -> list[Trend | None]:
    """Each record's clear trend, if any. ``years`` numbers the year of each value, if known."""
    record, values = stack.record, stack.values
    short = years is not None and np.ptp(years) + 1 < _FEWEST
    if years is None or short:  # equal parts stand in. Seasons would pass for a trend in their mean
        years = np.arange(record.n) * min(20, record.n) // record.n
    years = years - years.min()
    months = Groups(
        12 * years + (record.stamps.month if record.stamps else 0), 12 * years.max() + 12
    )
    counts = months.counts.reshape(-1, 12)
    sizes = counts.sum(axis=1)
    whole = sizes >= 0.8 * quantiles(sizes[sizes > 0], 0.5)
    # A value from a year that stands apart is a historic flood, noted because it was large.
    gauged = np.convolve(np.convolve(whole, np.ones(3), "same") == 3, np.ones(3), "same") > 0
    kept = np.flatnonzero(gauged if sizes.max() == 1 and gauged.sum() >= _FEWEST else whole)
    maxima = months.maxima(values).reshape(-1, *counts.shape).max(axis=2)[:, kept]
    if short or sizes.max() < 4:
        return trends_of_maxima(maxima, kept)

    def yearly(rows: np.ndarray) -> np.ndarray:
        """Net of each month's usual, or a year that lacks a month would stand out."""
        sums = months.sums(rows).reshape(-1, *counts.shape)
        usual = sums.sum(axis=1, keepdims=True) / counts.sum(axis=0).clip(1)
        return (sums - counts * usual).sum(axis=2)[:, kept] / sizes[kept]

    low, high, top = stack.quantiles([0.01, 0.95, 0.99])
    signs = (
        trends_of_maxima(maxima, kept, _RHOS),
        _tested("how often its values are extreme", yearly(values > high), kept, 0.01),
        _tested("the mean of its values", yearly(values.clip(low, top)), kept, 0.025),
    )
    return [first or second or third for first, second, third in zip(*signs, strict=True)]


def trends_of_maxima(
    maxima: np.ndarray, time: np.ndarray, rhos: np.ndarray = _RHOS[:1]
) -> list[Trend | None]:
    """In the ranks of each row. Where maxima are all there is, they are taken as independent."""
    pairs = zip(np.sort(maxima), maxima, strict=True)
    ranks = np.array([own.searchsorted(row) + own.searchsorted(row, "right") for own, row in pairs])
    return _tested("the ranks of its extremes", ranks / 2, time, 0.005, rhos)


def _tested(
    evidence: str, y: np.ndarray, time: np.ndarray, clear: float, rhos: np.ndarray = _RHOS
) -> list[Trend | None]:
    """For each row, the t-test of a slope with AR(1) errors, averaged over their correlation rho.

    Each rho counts by its restricted likelihood. A few dozen years say too little of rho to plug
    in an estimate: the test would then fire far too often. A p-value below ``clear`` counts.
    """
    if time.size < _FEWEST:
        return [None] * len(y)

    def whitened(x: np.ndarray) -> np.ndarray:
        parts = np.sqrt(1 - rhos**2) * x[..., :1], x[..., 1:] - rhos * x[..., :-1]
        return np.concatenate(parts, axis=-1)

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.vecdot(a, b)[..., None]

    span = np.ptp(y, axis=1, keepdims=True)
    y, df = y / np.where(span > 0, span, np.inf), time.size - 2
    one = whitened(np.ones(time.size))
    t, z = (x - one * dot(one, x) / dot(one, one) for x in (whitened(time), whitened(y[:, None])))
    slope = dot(t, z) / dot(t, t)
    squares = np.maximum(dot(z, z) - slope * dot(t, z), 1e-12)
    logs = np.log((1 - rhos**2) / (dot(one, one) * dot(t, t))) - df * np.log(squares)
    weights = special.softmax((logs / 2 + np.log1p(-rhos))[..., 0], axis=-1)
    statistic = (slope * np.sqrt(dot(t, t) * df / squares))[..., 0]
    pvalues = np.vecdot(weights, 2 * special.stdtr(df, -np.abs(statistic))).tolist()
    found = zip((np.vecdot(weights, slope[..., 0]) > 0).tolist(), pvalues, strict=True)
    return [Trend(evidence, rises, p) if p < clear else None for rises, p in found]
