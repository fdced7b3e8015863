"""The numbers behind the diagnostic panels of a tail fit."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import distributions
from evworkbench.formulas import At
from evworkbench.inference.uncertainty import cutoff
from evworkbench.record import Record
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.extremes import rounding_step
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood

_MOST_POINTS = 300


def observed_maxima(tail: TailFit, at: At) -> tuple[np.ndarray, np.ndarray]:
    """Each maximum's empirical rate of exceedance per block, and the maxima moved to ``at``."""
    (y, position), form = _residuals(tail), tail.likelihood.form
    return -np.log(position), form.sign * distributions.level(
        *form.parameters_at(at)(tail.params), y
    )


def observed_peaks(
    record: Record, peaks: np.ndarray, per_year: float
) -> tuple[np.ndarray, np.ndarray]:
    """The empirical yearly rate of the cluster peaks at some positions, and those peaks."""
    ordered, ranks = np.sort(record.values[peaks]), thinned(peaks.size)
    return (peaks.size - ranks) * per_year / record.n, record.sign * ordered[ranks]


def thinned(count: int) -> np.ndarray:
    """Ranks from 0 of the values to draw: evenly spread, but all of the highest."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    top = count - np.geomspace(1, count, _MOST_POINTS // 2)
    return np.unique(np.append(np.linspace(0, count - 1, _MOST_POINTS // 2), top).astype(int))


def residual_panels(tail: TailFit, alpha: float, label: str) -> dict[str, dict[str, Any]]:
    """The arguments of three panels. With covariates they show standardised values."""
    y, position = _residuals(tail)
    family = tail.likelihood.family
    # Pointwise limits of uniform order statistics, for the number of independent values.
    count = min(tail.effective_nobs, _reduced(tail).size) + 1
    limits = special.betaincinv(
        position * count, (1 - position) * count, [[alpha / 2], [1 - alpha / 2]]
    ).clip(1e-12, 1 - 1e-12)
    label = label if _alike(tail) else "standardised"
    quantiles = _on_data_scale(
        tail, np.vstack((y, family.reduced_quantile(np.vstack((position, limits)))))
    )
    probabilities = np.vstack((family.reduced_cdf(y), position, limits))
    columns = ["observed", "expected", "lower", "upper"]
    return {
        "quantile": {"table": pd.DataFrame(quantiles.T, columns=columns), "label": label},
        "probability": {"table": pd.DataFrame(probabilities.T, columns=columns)},
        "density": _density(tail, alpha) | {"label": label},
    }


def _alike(tail: TailFit) -> bool:
    """Whether one distribution, that of ``parameters()``, serves all the values."""
    return tail.likelihood.form.stationary and tail.likelihood.thresholds is None


def _reduced(tail: TailFit) -> np.ndarray:
    """Each known value on the Gumbel or exponential scale, as if its block were complete."""
    extremes = tail.likelihood.extremes(tail.params)
    return np.sort(extremes.reduced(extremes.low)[extremes.low == extremes.high])


def _residuals(tail: TailFit) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, thinned residuals and their plotting positions."""
    y = _reduced(tail)
    if y.size < tail.likelihood.nobs:
        return y, _censored_positions(tail, y)
    # Sliding maxima repeat: n of them tell no more than the independent blocks do.
    count = tail.effective_nobs if tail.likelihood.is_maxima else y.size
    ranks = thinned(count)
    return y[((ranks + 0.5) * y.size / count).astype(int)], (ranks + 1) / (count + 1)


def _censored_positions(tail: TailFit, y: np.ndarray) -> np.ndarray:
    """Turnbull's estimate: each censored year is shared among the values that it could have."""
    extremes = tail.likelihood.extremes(tail.params)
    ends = np.column_stack((extremes.reduced(extremes.low), extremes.reduced(extremes.high)))
    ends, years = np.unique(ends[extremes.low < extremes.high], axis=0, return_counts=True)
    points = np.append(y, ends.clip(-50, 50).mean(axis=1))  # so that no interval is empty
    inside = (ends[:, :1] <= points) & (points <= ends[:, 1:])
    mass = np.ones(points.size)
    for _ in range(300):
        mass = (np.arange(points.size) < y.size) + mass * (
            years / (inside @ mass + 1e-300) @ inside
        )
    order = np.argsort(points, kind="stable")
    below = (np.cumsum(mass[order]) - mass[order] / 2)[order < y.size]
    return (below + 0.5) / (mass.sum() + 1)


def _on_data_scale(tail: TailFit, y: np.ndarray) -> np.ndarray:
    if not _alike(tail):
        return y
    loc, scale, shape = tail.parameters()
    return distributions.level(loc, tail.likelihood.form.sign * scale, shape, y)


def _edges(values: np.ndarray, bins: int) -> np.ndarray:
    """For rounded values, each bin is a whole number of steps wide, or some would hold more."""
    if not (step := rounding_step(values)):
        return np.histogram_bin_edges(values, bins)
    width = step * np.ceil(np.ptp(values) / bins / step)
    return np.arange(values.min() - step / 2, values.max() + width, width)


def _density(tail: TailFit, alpha: float) -> dict[str, Any]:
    form = tail.likelihood.form
    values = _on_data_scale(tail, _reduced(tail))
    values = values[np.isfinite(values)]
    bins = int(np.clip(1.5 * np.sqrt(min(tail.effective_nobs, values.size)), 6, 40))
    heights, edges = np.histogram(values, _edges(values, bins), density=True)
    x = np.linspace(edges[0], edges[-1], 120)
    if not _alike(tail):
        fitted, half = np.exp(-x - tail.likelihood.is_maxima * np.exp(-x)), np.full(x.size, np.nan)
    else:
        origin = None if form.loc_design else form.origin
        if origin is not None:  # the first bin may begin short of the threshold
            x = x[form.sign * x >= origin]
        form = TailForm.of(None, x.size, shape=form.fixed_shape, sign=form.sign, threshold=origin)
        grid = TailLikelihood.of(form, form.sign * x)
        fitted = np.exp(grid.loglikeobs(tail.params))
        slope = fitted[:, None] * np.nan_to_num(grid.score_obs(tail.params), posinf=0, neginf=0)
        half = np.sqrt(cutoff(alpha) * np.sum(slope @ tail.cov * slope, axis=1))
    curve = {"density": fitted, "lower": np.maximum(fitted - half, 0), "upper": fitted + half}
    return {"edges": edges, "heights": heights, "curve": pd.DataFrame(curve, x)}
