"""The numbers behind the diagnostic panels of a tail fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.inference.intervals import cutoff
from evworkbench.tails import density, distributions
from evworkbench.tails.design import Design
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.likelihood import TailLikelihood

_MOST_POINTS = 300


def observed_maxima(tail: TailFit) -> tuple[np.ndarray, np.ndarray]:
    """Each maximum's empirical rate of exceedance per block, and the maxima."""
    y, position = _residuals(tail)
    return -np.log(position), _on_data_scale(tail, y)


def thinned(count: int) -> np.ndarray:
    """Ranks from 0 of the values to draw: evenly spread, but all of the highest."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    top = count - np.geomspace(1, count, _MOST_POINTS // 2)
    return np.unique(np.append(np.linspace(0, count - 1, _MOST_POINTS // 2), top).astype(int))


def residual_panels(tail: TailFit, alpha: float, label: str) -> dict[str, dict[str, Any]]:
    """The arguments of three panels. With covariates they show standardised values."""
    y, position = _residuals(tail)
    # Pointwise limits of uniform order statistics, for the number of independent values.
    count = tail.independent + 1
    limits = special.betaincinv(
        position * count, (1 - position) * count, [[alpha / 2], [1 - alpha / 2]]
    ).clip(1e-12, 1 - 1e-12)
    label = label if tail.likelihood.form.stationary else "standardised"
    expected, lower, upper = _on_data_scale(tail, _variate(tail, np.vstack((position, limits))))
    quantiles = {"expected": expected, "observed": _on_data_scale(tail, y)}
    with np.errstate(over="ignore"):
        fitted = np.exp(-np.exp(-y)) if tail.likelihood.maxima else -np.expm1(-y)
    probabilities = {"expected": position, "observed": fitted}
    return {
        "quantile": {"table": pd.DataFrame(quantiles | {"lower": lower, "upper": upper})}
        | {"label": label},
        "probability": {
            "table": pd.DataFrame(probabilities | {"lower": limits[0], "upper": limits[1]})
        },
        "density": _density(tail, alpha) | {"label": label},
    }


def _reduced(tail: TailFit) -> np.ndarray:
    """Each value on the Gumbel or exponential scale, as if its block were complete."""
    rows, inner = tail.likelihood.rows, tail.likelihood.form.inner(tail.params)
    y = distributions.reduced(0, 1, inner[-1], density.standardised(inner, rows)[0])
    return y - np.log(rows.share) if tail.likelihood.maxima else y


def _residuals(tail: TailFit) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, thinned residuals and their plotting positions."""
    y = np.sort(_reduced(tail))
    # Sliding maxima repeat: n of them tell no more than the independent blocks do.
    count = tail.independent if tail.likelihood.maxima else y.size
    ranks = thinned(count)
    return y[((ranks + 0.5) * y.size / count).astype(int)], (ranks + 1) / (count + 1)


def _variate(tail: TailFit, probability: np.ndarray) -> np.ndarray:
    return -np.log(-np.log(probability)) if tail.likelihood.maxima else -np.log1p(-probability)


def _on_data_scale(tail: TailFit, y: np.ndarray) -> np.ndarray:
    if not tail.likelihood.form.stationary:
        return y
    loc, scale, shape = tail.parameters()
    return distributions.level(loc, tail.likelihood.form.sign * scale, shape, y)


def _density(tail: TailFit, alpha: float) -> dict[str, Any]:
    form = tail.likelihood.form
    values = _on_data_scale(tail, _reduced(tail))
    values = values[np.isfinite(values)]
    bins = int(np.clip(1.5 * np.sqrt(tail.independent), 6, 40))
    heights, edges = np.histogram(values, bins, density=True)
    x = np.linspace(edges[0], edges[-1], 120)
    if not form.stationary:
        fitted, half = np.exp(-x - tail.likelihood.maxima * np.exp(-x)), np.full(x.size, np.nan)
    else:
        constant = Design(np.ones((x.size, 1)))
        grid = TailLikelihood.of(
            replace(form, loc=form.loc and constant, scale=constant), form.sign * x
        )
        fitted = np.exp(grid.terms(tail.params))
        slope = fitted[:, None] * np.nan_to_num(grid.scores(tail.params), posinf=0, neginf=0)
        half = np.sqrt(cutoff(alpha) * np.sum(slope @ tail.cov * slope, axis=1))
    band = {"lower": np.maximum(fitted - half, 0), "upper": fitted + half}
    return {
        "edges": edges,
        "heights": heights,
        "curve": pd.DataFrame({"density": fitted} | band, x),
    }
