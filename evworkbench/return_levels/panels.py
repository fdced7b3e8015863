"""The numbers behind the four diagnostic plots of a tail (Coles 2001, sections 3.3.5 and 4.3.5).

Each panel is a dict of the arguments of its function in ``plots.fit``.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import distributions
from evworkbench.formulas import At, is_climatology
from evworkbench.inference.uncertainty import cutoff
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.return_levels.plotting_positions import reduced_variates, residuals
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.extremes import rounding_step
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood

Panel = dict[str, Any]
# Where the curve is evaluated, as fractions of its range of log periods. It bends most at first.
_CURVE_FRACTIONS = np.linspace(0, 1, 14) ** 1.6
_N_DENSITY_POINTS = 120


def return_level_panel(model: LevelModel, alpha: float, at: At, label: str | None = None) -> Panel:
    """Return the return level curve with its interval, and the data at their plotting positions."""
    curve = model.checked_curve(at)
    shortest = 1.1 * curve.shortest_period  # At a period of 1 the level may be infinite.
    longest = 1000.0
    points = None
    observed = model.observed(at)
    if observed is not None:
        observed_periods = 1 / -np.expm1(-observed.rates)
        observed_levels = model.transform.to_data(observed.levels)
        points = pd.DataFrame({"period": observed_periods, "level": observed_levels})
        points = points[observed_periods >= shortest]
        # The legend says whether the observations were adjusted to other covariates.
        points.attrs["moved"] = at is not None and not is_climatology(at)
        # Extrapolate to 30 times the length of the record, but to between 100 and 1,000 years.
        record_length = observed_periods.max()
        longest = max(np.clip(30 * record_length, 100.0, longest), record_length)

    longest = max(longest, 10 * shortest)
    periods = pd.Index(shortest * (longest / shortest) ** _CURVE_FRACTIONS, name="period")
    levels = [curve.return_level(period) for period in periods]
    return {
        "curve": model.level_table(levels, periods, alpha),
        "points": points,
        "label": label or model.series_name,
        "unit": model.period_unit,
        "alpha": alpha,
    }


def residual_panels(tail: TailFit, alpha: float, label: str) -> dict[str, Panel]:
    """Return the quantile, probability and density panels.

    If the extremes do not share one distribution, the panels show their reduced variates.
    """
    variates, positions = residuals(tail)
    family = tail.likelihood.family
    if not _is_identically_distributed(tail):
        label = "standardised"

    n_independent = min(tail.effective_nobs, reduced_variates(tail).size)
    expected_probabilities = _positions_with_limits(positions, n_independent, alpha)
    expected_variates = family.reduced_quantile(expected_probabilities)

    quantiles = _on_plot_scale(tail, np.vstack((variates, expected_variates)))
    probabilities = np.vstack((family.reduced_cdf(variates), expected_probabilities))
    density = _density_panel(tail, alpha, label)
    return _diagonal_panels(quantiles, probabilities, label) | {"density": density}


def distribution_panels(
    family: distributions.Family,
    params: np.ndarray,
    values: np.ndarray,
    sign: int,
    alpha: float,
    label: str,
) -> dict[str, Panel]:
    """Return the quantile, probability and density panels of a family fitted to sign * values."""
    fitted_values = np.sort(sign * values)
    n = values.size
    expected_probabilities = _positions_with_limits(np.arange(1, n + 1) / (n + 1), n, alpha)
    expected_values = family.quantile(expected_probabilities, params)
    quantiles = sign * np.vstack((fitted_values, expected_values))
    fitted_probabilities = -np.expm1(family.logsf(fitted_values, params))
    probabilities = np.vstack((fitted_probabilities, expected_probabilities))

    heights, edges = _histogram(values, n)
    x = np.linspace(edges[0], edges[-1], _N_DENSITY_POINTS)
    fitted_density = np.exp(family.logpdf(sign * x, params))
    curve = pd.DataFrame({"density": fitted_density, "lower": np.nan, "upper": np.nan}, x)
    density = {"edges": edges, "heights": heights, "curve": curve, "label": label}
    return _diagonal_panels(quantiles, probabilities, label) | {"density": density}


def _positions_with_limits(positions: np.ndarray, n: int, alpha: float) -> np.ndarray:
    """Return plotting positions and their limits, as three rows, for n independent values.

    The i-th of n uniform order statistics is Beta(i, n + 1 - i).
    """
    rank = positions * (n + 1)
    limits = special.betaincinv(rank, n + 1 - rank, [[alpha / 2], [1 - alpha / 2]])
    return np.vstack((positions, limits.clip(1e-12, 1 - 1e-12)))


def _diagonal_panels(
    quantiles: np.ndarray, probabilities: np.ndarray, label: str
) -> dict[str, Panel]:
    """Return the quantile and probability panels. Each array has the four rows named below."""
    columns = ["observed", "expected", "lower", "upper"]
    return {
        "quantile": {"table": pd.DataFrame(quantiles.T, columns=columns), "label": label},
        "probability": {"table": pd.DataFrame(probabilities.T, columns=columns)},
    }


def _histogram(values: np.ndarray, n_independent: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the heights and the edges of a histogram whose area is 1."""
    n_bins = int(np.clip(1.5 * np.sqrt(n_independent), 6, 40))
    return np.histogram(values, _bin_edges(values, n_bins), density=True)


def _is_identically_distributed(tail: TailFit) -> bool:
    return tail.likelihood.form.stationary and tail.likelihood.thresholds is None


def _on_plot_scale(tail: TailFit, variates: np.ndarray) -> np.ndarray:
    """Map reduced variates to values with the sign of the data, if one distribution does that."""
    if not _is_identically_distributed(tail):
        return variates
    form = tail.likelihood.form
    return form.sign * distributions.level(*form.parameters_at(None)(tail.params), variates)


def _density_panel(tail: TailFit, alpha: float, label: str) -> Panel:
    values = _on_plot_scale(tail, reduced_variates(tail))
    values = values[np.isfinite(values)]
    heights, edges = _histogram(values, min(tail.effective_nobs, values.size))

    x = np.linspace(edges[0], edges[-1], _N_DENSITY_POINTS)
    if _is_identically_distributed(tail):
        curve = _fitted_density(tail, x, alpha)
    else:
        log_density = -x - np.exp(-x) if tail.likelihood.is_maxima else -x  # Gumbel or exponential
        curve = pd.DataFrame({"density": np.exp(log_density), "lower": np.nan, "upper": np.nan}, x)
    return {"edges": edges, "heights": heights, "curve": curve, "label": label}


def _bin_edges(values: np.ndarray, n_bins: int) -> np.ndarray:
    """For rounded values, make each bin a whole number of steps wide, or some would hold more."""
    step = rounding_step(values)
    if step == 0:
        return np.histogram_bin_edges(values, n_bins)
    width = step * np.ceil(np.ptp(values) / n_bins / step)
    return np.arange(values.min() - step / 2, values.max() + width, width)


def _fitted_density(tail: TailFit, x: np.ndarray, alpha: float) -> pd.DataFrame:
    """Evaluate a stationary fit's density, with a pointwise interval by the delta method."""
    form = tail.likelihood.form
    threshold = None
    if form.is_gpd:
        threshold = form.origin
        x = x[form.sign * x >= threshold]  # The first bin may begin short of the threshold.
    grid_form = TailForm.of(
        None, x.size, shape=form.fixed_shape, sign=form.sign, threshold=threshold
    )
    on_grid = TailLikelihood.of(grid_form, form.sign * x)

    density = np.exp(on_grid.loglikeobs(tail.params))
    scores = np.nan_to_num(on_grid.score_obs(tail.params), posinf=0, neginf=0)
    gradients = density[:, None] * scores
    variances = np.sum(gradients @ tail.cov * gradients, axis=1)
    half_width = np.sqrt(cutoff(alpha) * variances)
    lower = np.maximum(density - half_width, 0)
    return pd.DataFrame({"density": density, "lower": lower, "upper": density + half_width}, x)
