"""Tables 1 to 3 of Berghaus and Buecher (2018): samples of 8,192 values."""

from functools import cache

import numpy as np

N = 8192
SIZES = [2**power for power in range(2, 10)]
QUANTILES = [1 - 1 / b for b in SIZES]
BIAS = {"bb": "full", "northrop": "leave_out"}  # as their section 7.1 describes the two

# The ARCH processes, with their quoted theta, in the places of table 3's last four columns.
AS_ARCH = {
    "SquaredARCH(0.99)": ("ARCH(0.99)", 0.571),
    "SquaredARCH(0.9)": ("ARCH(0.7)", 0.721),
    "SquaredARCH(0.5)": ("ARCH(0.5)", 0.835),
    "SquaredARCH(0.1)": ("ARCH(0.1)", 0.999),
}


@cache
def table_1(simulate, process, row):
    """The runs at each block size. The paper prints the least mean squared error among them."""
    if row in BIAS:
        runs = _maxima(simulate, process, row, "sliding", tuple(SIZES))
    elif row in ("rsf", "robert"):
        runs = simulate(process, {row: {"block_size": SIZES}}, n=N)
    else:
        runs = simulate(process, {row: {"quantile": QUANTILES}}, n=N)
        runs["block_size"] = (1 / (1 - runs["quantile"])).round().astype(int)
    return runs


def table_1_unclipped(simulate, process, row):
    """Table 1 from the estimates before they are clipped to [0, 1]."""
    runs = table_1(simulate, process, row)
    return runs.assign(estimate=runs["unclipped"])


def table_2(simulate, process, row):
    """Normal intervals around their own bias-reduced estimator."""
    return _coverage(simulate, process, row, "bb")


def table_3(simulate, process, row):
    """Normal intervals around Northrop's estimator."""
    return _coverage(simulate, process, row, "northrop")


def table_2_with_n_plus_1(simulate, process, row):
    """Table 2 with F = rank / (n + 1), which adds about b / n to every Z."""
    runs = table_2(simulate, process, row)
    factor = 1 / (1 + _before_reduction(runs) * runs["block_size"].astype(float) / N)
    return _with_interval(runs, runs["unclipped"] * factor, runs["se"] * factor**2)


def table_3_with_variance_of_z(simulate, process, row):
    """Table 3 with section 4's sigma^2, which is made from the Z, where ours is made from the Y.

    A negative variance gives an interval of no width here, and so counts as a miss.
    """
    runs, other = table_3(simulate, process, row), table_2(simulate, process, row)
    sigma = (other["se"].fillna(0) / _before_reduction(other) ** 2).to_numpy()
    return _with_interval(runs, runs["unclipped"], runs["unclipped"] ** 2 * sigma)


def _before_reduction(runs):
    """Solve reduced = t - t / k - se^2 / t (section 5) for t, to spare another simulation."""
    kept, reduced = 1 - runs["block_size"].astype(float) / N, runs["unclipped"]
    return (reduced + np.sqrt(reduced**2 + 4 * kept * runs["se"].fillna(0) ** 2)) / (2 * kept)


def _with_interval(runs, estimate, se):
    centre = estimate.clip(0, 1)
    return runs.assign(estimate=centre, lower=centre - 1.96 * se, upper=centre + 1.96 * se)


def _coverage(simulate, process, row, estimator):
    blocks, size = row.split(" b=")
    sizes = SIZES if blocks == "sliding" else SIZES[2:]  # table 1 has made the sliding ones
    runs = _maxima(simulate, process, estimator, blocks, tuple(sizes))
    return runs[runs["block_size"] == int(size)]


@cache
def _maxima(simulate, process, estimator, blocks, sizes):
    tuning = {"block_size": sizes, "blocks": blocks, "bias": BIAS[estimator]}
    return simulate(process, {estimator: tuning}, n=N, intervals="wald")
