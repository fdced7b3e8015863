"""The numbers behind the four diagnostic panels of a tail fit."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.inference.intervals import cutoff
from evworkbench.tails import density

_MOST_POINTS = 300


def return_levels(fit: Any, alpha: float, at: Any, label: str | None = None) -> dict[str, Any]:
    """The curve with its band, and the data at their plotting positions."""
    tail = fit._tail
    points = None
    longest = 1000.0
    if tail.model._stationary:
        rates, levels = fit._observed()
        periods = 1 / -np.expm1(-rates)
        points = pd.DataFrame({"period": periods, "level": levels})
        longest = max(min(longest, 30 * periods.max()), 100.0, periods.max())
    shortest = 1.1 * fit._shortest_period()[0]
    steps = np.linspace(0, 1, 14) ** 1.6  # the curve bends most at short periods
    periods = shortest * (max(longest, 10 * shortest) / shortest) ** steps
    return {
        "curve": fit.return_levels(periods, alpha=alpha, at=at),
        "points": None if points is None else points[points["period"] >= shortest],
        "label": label or tail.model.endog_names,
        "unit": fit._period_unit,
        "alpha": alpha,
    }


def observed_maxima(tail: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each maximum's empirical rate of exceedance per block, and the maxima."""
    y, position = _residuals(tail)
    return -np.log(position), _on_data_scale(tail, y)


def thinned(count: int) -> np.ndarray:
    """Ranks from 0 of the values to draw: evenly spread, but all of the highest."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    top = count - np.geomspace(1, count, _MOST_POINTS // 2)
    return np.unique(np.append(np.linspace(0, count - 1, _MOST_POINTS // 2), top).astype(int))


def diagnostics(
    fit: Any, alpha: float, at: Any, label: str | None = None
) -> dict[str, dict[str, Any]]:
    """The arguments of each panel. With covariates, the last three show standardised values."""
    tail = fit._tail
    y, position = _residuals(tail)
    # Pointwise limits of uniform order statistics, for the number of independent values.
    count = tail._independent + 1
    limits = special.betaincinv(
        position * count, (1 - position) * count, [[alpha / 2], [1 - alpha / 2]]
    ).clip(1e-12, 1 - 1e-12)
    levels = return_levels(fit, alpha, at, label)
    label = levels["label"] if tail.model._stationary else "standardised"
    expected, lower, upper = _on_data_scale(tail, _variate(tail, np.vstack((position, limits))))
    quantiles = {"expected": expected, "observed": _on_data_scale(tail, y)}
    with np.errstate(over="ignore"):
        fitted = np.exp(-np.exp(-y)) if tail.model._maxima else -np.expm1(-y)
    probabilities = {"expected": position, "observed": fitted}
    return {
        "return_levels": levels,
        "quantile": {"table": pd.DataFrame(quantiles | {"lower": lower, "upper": upper})}
        | {"label": label},
        "probability": {
            "table": pd.DataFrame(probabilities | {"lower": limits[0], "upper": limits[1]})
        },
        "density": _density(tail, alpha) | {"label": label},
    }


def _reduced(tail: Any) -> np.ndarray:
    """Each value on the Gumbel or exponential scale, as if its block were complete."""
    model = tail.model
    inner = model._inner(tail.params)
    y = np.vectorize(density.reduced)(density.standardised(inner, model._sample)[0], inner[-1])
    y = y - np.log(model._sample.share) if model._maxima else y
    return np.repeat(y, model._sample.weight.astype(int))


def _residuals(tail: Any) -> tuple[np.ndarray, np.ndarray]:
    """Sorted, thinned residuals and their plotting positions."""
    y = np.sort(_reduced(tail))
    # Sliding maxima repeat: n of them tell no more than the independent blocks do.
    count = tail._independent if tail.model._maxima else y.size
    ranks = thinned(count)
    return y[((ranks + 0.5) * y.size / count).astype(int)], (ranks + 1) / (count + 1)


def _variate(tail: Any, probability: np.ndarray) -> np.ndarray:
    return -np.log(-np.log(probability)) if tail.model._maxima else -np.log1p(-probability)


def _on_data_scale(tail: Any, y: np.ndarray) -> np.ndarray:
    if not tail.model._stationary:
        return y
    loc, scale, shape = tail.parameters()
    return loc + tail.model._sign * scale * special.boxcox(np.exp(y), shape)


def _density(tail: Any, alpha: float) -> dict[str, Any]:
    model = tail.model
    values = _on_data_scale(tail, _reduced(tail))
    values = values[np.isfinite(values)]
    bins = int(np.clip(1.5 * np.sqrt(tail._independent), 6, 40))
    heights, edges = np.histogram(values, bins, density=True)
    x = np.linspace(edges[0], edges[-1], 120)
    if not model._stationary:
        fitted, half = np.exp(-x - model._maxima * np.exp(-x)), np.full(x.size, np.nan)
    else:
        ones = np.ones((x.size, 1))
        loc = model._sign * ones[:, : model._p]
        share = np.full(x.size, float(model._maxima))
        grid = density.Sample(model._sign * x - model._origin, ones.ravel(), share, loc, ones)
        fitted = np.exp(density.log_densities(model._inner(tail.params), grid))
        slope = fitted[:, None] * np.nan_to_num(
            model._scores(tail.params, grid), posinf=0, neginf=0
        )
        half = np.sqrt(cutoff(alpha) * np.sum(slope @ tail.cov_params() * slope, axis=1))
    band = {"lower": np.maximum(fitted - half, 0), "upper": fitted + half}
    return {
        "edges": edges,
        "heights": heights,
        "curve": pd.DataFrame({"density": fitted} | band, x),
    }
