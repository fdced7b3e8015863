"""Tables 1 to 3 of Berghaus and Buecher (2018), on samples of 8,192 values.

A function that is named for a table takes a Simulator and the labels of a column (the process) and
of a row, and returns the runs of that cell.
"""

from functools import cache

import numpy as np

N = 8192
BLOCK_SIZES = (4, 8, 16, 32, 64, 128, 256, 512)
DISJOINT_BLOCK_SIZES = (16, 32, 64, 128, 256, 512)
# The threshold estimators have one exceedance in a block, on average.
QUANTILES = [1 - 1 / block_size for block_size in BLOCK_SIZES]
BIAS_CORRECTION = {"bb": "full", "northrop": "leave_out"}  # as their section 7.1 describes the two
NORMAL_QUANTILE = 1.96

# The ARCH processes, with their quoted theta, in the places of table 3's last four columns.
AS_ARCH = {
    "SquaredARCH(0.99)": ("ARCH(0.99)", 0.571),
    "SquaredARCH(0.9)": ("ARCH(0.7)", 0.721),
    "SquaredARCH(0.5)": ("ARCH(0.5)", 0.835),
    "SquaredARCH(0.1)": ("ARCH(0.1)", 0.999),
}


@cache
def table_1(simulate, process, row):
    """Return the runs at each block size. The paper prints their least mean squared error."""
    if row in BIAS_CORRECTION:
        return _semiparametric_runs(simulate, process, row, "sliding")
    if row in ("rsf", "robert"):
        return simulate(process, {row: {"block_size": BLOCK_SIZES}}, n=N)
    runs = simulate(process, {row: {"quantile": QUANTILES}}, n=N)
    runs["block_size"] = (1 / (1 - runs["quantile"])).round().astype(int)
    return runs


def table_1_unclipped(simulate, process, row):
    """Return the runs of table 1 with the estimates before they are clipped to [0, 1]."""
    runs = table_1(simulate, process, row)
    return runs.assign(estimate=runs["unclipped"])


def table_2(simulate, process, row):
    """Return normal intervals around their own bias-reduced estimator."""
    return _runs_of_row(simulate, process, row, "bb")


def table_3(simulate, process, row):
    """Return normal intervals around Northrop's estimator."""
    return _runs_of_row(simulate, process, row, "northrop")


def table_2_with_n_plus_1(simulate, process, row):
    """Return table 2 with the empirical distribution function rank / (n + 1).

    That adds about b / n to every Z, whose mean is 1 / theta.
    """
    runs = table_2(simulate, process, row)
    factor = 1 / (1 + _before_bias_reduction(runs) * runs["block_size"].astype(float) / N)
    return _with_interval(runs, estimate=runs["unclipped"] * factor, se=runs["se"] * factor**2)


def table_3_with_variance_of_z(simulate, process, row):
    """Return table 3 with section 4's sigma^2, which comes from the Z, where ours comes from the Y.

    The standard error is theta^2 sigma / sqrt(k) for k blocks. A negative variance gives an
    interval of no width here, and so counts as a miss.
    """
    runs = table_3(simulate, process, row)
    runs_from_z = table_2(simulate, process, row)
    se_of_mean_z = runs_from_z["se"].fillna(0) / _before_bias_reduction(runs_from_z) ** 2
    theta = runs["unclipped"]
    return _with_interval(runs, estimate=theta, se=theta**2 * se_of_mean_z.to_numpy())


def _before_bias_reduction(runs):
    """Return the raw estimate t, which spares another simulation.

    Section 5 defines the reduced estimate as t - t / k - se^2 / t for k blocks, so t is the
    positive root of (1 - 1 / k) t^2 - reduced t - se^2.
    """
    leading_coefficient = 1 - runs["block_size"].astype(float) / N
    reduced = runs["unclipped"]
    discriminant = reduced**2 + 4 * leading_coefficient * runs["se"].fillna(0) ** 2
    return (reduced + np.sqrt(discriminant)) / (2 * leading_coefficient)


def _with_interval(runs, estimate, se):
    """Return the runs with a 95% normal interval around the estimate, clipped to [0, 1] first."""
    centre = estimate.clip(0, 1)
    half_width = NORMAL_QUANTILE * se
    return runs.assign(estimate=centre, lower=centre - half_width, upper=centre + half_width)


def _runs_of_row(simulate, process, row, estimator):
    """Return the runs of a row that is labelled like "sliding b=16"."""
    blocks, block_size = row.split(" b=")
    runs = _semiparametric_runs(simulate, process, estimator, blocks)
    return runs[runs["block_size"] == int(block_size)]


@cache
def _semiparametric_runs(simulate, process, estimator, blocks):
    """Simulate every block size at once. Table 1 shares the sliding runs with tables 2 and 3."""
    block_sizes = BLOCK_SIZES if blocks == "sliding" else DISJOINT_BLOCK_SIZES
    tuning = {"block_size": block_sizes, "blocks": blocks, "bias": BIAS_CORRECTION[estimator]}
    return simulate(process, {estimator: tuning}, n=N, intervals="wald")
