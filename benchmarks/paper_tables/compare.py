"""One published cell beside ours."""

import math

from evworkbench.simulation.runs import performance


def compare(cell, runs, paper_runs):
    """Our value of a cell, its Monte Carlo error, and the difference in standard errors.

    Errors are measured from the theta that the paper quotes, as the paper's were. Where there are
    several block sizes, the one with the least mean squared error is taken.
    """
    # Some biases in both Ferreira papers exceed 1 - theta, so their estimates were not clipped.
    # The intervals estimator is at most 1 by its definition.
    if cell.measure == "mse_unclipped" or ("ferreira" in cell.paper and cell.row != "intervals"):
        runs = runs.assign(estimate=runs["unclipped"])
    groups = runs.groupby("block_size") if "block_size" in runs else [(None, runs)]
    found = {b: performance(part, cell.quoted_theta, intervals=True) for b, part in groups}
    size = min(found, key=lambda b: (math.isnan(found[b]["mse"]), found[b]["mse"]))
    row = found[size]
    name, scale = _MEASURES[cell.measure]
    ours, se = scale * abs(row[name]), scale * row[f"{name}_se"]
    low, high = _before_rounding(cell)
    beyond = ours - min(max(ours, low), high)
    spread = se
    if name == "coverage":  # the observed spread is zero when no run covers, or all do
        spread = max(se, math.sqrt(abs((ours - beyond) * (1 - ours + beyond)) / row["runs"]))
    error = spread * math.sqrt(1 + row["runs"] / paper_runs)
    return {
        "ours": ours,
        "ours_se": se,
        "z": beyond and (beyond / error if error else math.copysign(math.inf, beyond)),
        "block_size": size,
        "runs": row["runs"],
        "failures": row["failures"] + (row["no_interval"] if name == "coverage" else 0),
    }


_MEASURES = {
    "mse": ("mse", 1000),
    "mse_unclipped": ("mse", 1000),
    "coverage": ("coverage", 1),
    "rmse": ("rmse", 1),
    "abias": ("bias", 1),
}


def _before_rounding(cell):
    """The range of values that would be printed as this one."""
    value = float(cell.published)
    if cell.measure == "rmse" and round(math.sqrt(round(value**2, 3)), 3) == value:
        # Most are 0.032, 0.045, 0.055, ...: roots of a square that was rounded to three decimals.
        return math.sqrt(max(round(value**2, 3) - 5e-4, 0)), math.sqrt(round(value**2, 3) + 5e-4)
    half = 5e-4 if cell.measure in ("rmse", "abias") else 5e-3
    return value - half, value + half
