"""Tables 1 to 3 of Berghaus and Buecher (2018): samples of 8,192 values."""

from functools import cache

SIZES = [2**power for power in range(2, 10)]
QUANTILES = [1 - 1 / b for b in SIZES]
BIAS = {"bb": "full", "northrop": "leave_out"}  # as their section 7.1 describes the two


def table_1(simulate, process, row):
    """The runs at each block size. The paper prints the least mean squared error among them."""
    if row in BIAS:
        runs = _maxima(simulate, process, row, "sliding", tuple(SIZES))
    elif row in ("rsf", "robert"):
        runs = simulate(process, {row: {"block_size": SIZES}}, n=8192)
    else:
        runs = simulate(process, {row: {"quantile": QUANTILES}}, n=8192)
        runs["block_size"] = (1 / (1 - runs["quantile"])).round().astype(int)
    return runs


def table_2(simulate, process, row):
    """Normal intervals around their own bias-reduced estimator."""
    return _coverage(simulate, process, row, "bb")


def table_3(simulate, process, row):
    """Normal intervals around Northrop's estimator."""
    return _coverage(simulate, process, row, "northrop")


def _coverage(simulate, process, row, estimator):
    blocks, size = row.split(" b=")
    sizes = SIZES if blocks == "sliding" else SIZES[2:]  # table 1 has made the sliding ones
    runs = _maxima(simulate, process, estimator, blocks, tuple(sizes))
    return runs[runs["block_size"] == int(size)]


@cache
def _maxima(simulate, process, estimator, blocks, sizes):
    tuning = {"block_size": sizes, "blocks": blocks, "bias": BIAS[estimator]}
    return simulate(process, {estimator: tuning}, n=8192, intervals="wald")
