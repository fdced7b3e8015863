"""Tables 1 and 2 of Ferreira (2018), and table 2 of Ferreira and Ferreira (2018).

A function of (simulate, process, row) returns the runs of one cell, on samples of 1,000 values.
Both papers count a run as one more than its values below the threshold, so their s or k is our
k + 1.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import stats

import evworkbench as ev

N = 1000
QUANTILE = 0.95


def run_length(process):
    """Return the run length that Ferreira and Ferreira use for a process."""
    longer = {"LogisticMarkov(0.5)": 3, "GARCH(0.25, 0.7)": 4}
    return longer.get(process, 2)


def tables_1_and_2(simulate, process, row):
    """Return Northrop's estimator at a block size, or another with Fukutome's choice of tuning.

    A row is labelled like "sliding b=10", like "runs q=0.95", or by the estimator alone.
    """
    if " b=" in row:
        blocks, block_size = row.split(" b=")
        tuning = {"block_size": int(block_size), "blocks": blocks, "bias": "leave_out"}
        return _study(simulate, process, "northrop", **tuning)

    runs = _study_with_chosen_tuning(simulate, process)
    method, _, quantile = row.partition(" q=")
    runs = runs[runs["method"] == method]
    if quantile:
        return runs[runs["quantile"] == float(quantile)]
    return runs[runs["quantile"].isna()]


def table_2(simulate, process, row, **options):
    """Return an estimator at the quantile 0.95, with the run length that the paper gives."""
    tuning = {}
    if row != "ff_star":
        tuning["quantile"] = QUANTILE
    if row != "intervals":
        tuning["k"] = run_length(process)
    return _study(simulate, process, row, **tuning, **options)


def with_first_formula(simulate, process, row):
    """Return the intervals row by the formula that is meant for times of at most 2."""
    return _study(simulate, process, first_formula)


def first_formula(x):
    """Return min(1, 2 mean(T)^2 / mean(T^2)), where T are the times between exceedances."""
    times = np.diff(np.flatnonzero(x > np.quantile(x, QUANTILE)))
    return min(2 * times.mean() ** 2 / np.mean(times**2), 1)


def with_cycle_ends(simulate, process, row):
    """Return a row on cycles, with each cycle's maximum taken over its first and last value."""
    return _study(simulate, process, from_cycle_ends, row=row, k=run_length(process))


def from_cycle_ends(x, row, k):
    """Apply the paper's formulas to such maxima, which are true ones only for cycles of two."""
    cycles = x[: x.size // k * k].reshape(-1, k)
    maxima = np.maximum(cycles[:, 0], cycles[:, -1])
    threshold = np.quantile(x, QUANTILE)
    n_exceedances = np.sum(x > threshold)
    if row == "cycles":
        n_upcrossings = np.sum((maxima[:-1] <= threshold) & (maxima[1:] > threshold))
        return n_upcrossings / n_exceedances

    theta_of_cycles = _theta_of_cycle_maxima(maxima, row)
    if row == "ff_star":
        # This is the level that is 1 on unit Frechet margins.
        probability_below = np.mean(maxima <= np.quantile(x, 1 / np.e))
        return -theta_of_cycles * np.log(probability_below) / k
    return theta_of_cycles * np.sum(maxima > threshold) / n_exceedances


def _theta_of_cycle_maxima(maxima, row):
    """Return the extremal index of the series of cycle maxima, by the row's own estimator."""
    if row.startswith("ff"):
        cdf = stats.rankdata(maxima) / (maxima.size + 1)
        mean_of_pairwise_maxima = np.maximum(cdf[:-1], cdf[1:]).mean()
        return 1 / (1 - mean_of_pairwise_maxima) - 2
    if row == "cycles_intervals":
        return first_formula(maxima)
    if row == "cycles_ml":
        return ev.extremal_index(maxima, "suveges").theta
    return ev.extremal_index(maxima, "upcrossings").theta


def with_known_run(simulate, process, row):
    """Return a row at a fixed quantile, with the other paper's run length in place of a choice."""
    method, quantile = row.split(" q=")
    return _study(simulate, process, method, quantile=float(quantile), k=run_length(process))


def from_moving_maxima(simulate, process, row):
    """Return a row of Northrop's estimator, computed on the moving maxima whatever the column."""
    blocks, block_size = row.split(" b=")
    return _study(simulate, "MovingMaxima([2, 1, 3])", northrop, b=int(block_size), blocks=blocks)


def northrop(x, b, blocks):
    """Return Northrop's estimator with the divisor n - b + 1 in F, where ours has n - b.

    That adds b log(1 + 1 / (n - b)) to every Y = -b log F(M), whose mean is 1 / theta.
    """
    estimate = ev.extremal_index(x, "northrop", block_size=b, blocks=blocks, bias="leave_out")
    mean_y = 1 / estimate.unclipped_theta + b * np.log1p(1 / (x.size - b))
    return 1 / mean_y


def with_chosen_tuning(x, method, quantile=None):
    """Estimate theta with the run length, and unless given the threshold, that the test chooses."""
    threshold, k = _choose_tuning(x.tobytes())
    if method == "ff_star":  # which has no threshold
        return ev.extremal_index(x, method, k=k)
    tuning = {"quantile": quantile} if quantile else {"threshold": threshold}
    if method == "kgaps":
        tuning["censored"] = False
    return ev.extremal_index(x, method, k=k, **tuning)


@lru_cache(maxsize=1)
def _choose_tuning(sample_bytes):
    """Choose a threshold and run length once for each sample, which is bytes so as to be hashable.

    The paper does not say what it does when the information matrix test rejects every pair. The
    pair that comes closest is used here.
    """
    choice = ev.choose_threshold(np.frombuffer(sample_bytes), censored=False)
    return choice.best or choice.closest


@cache
def _study_with_chosen_tuning(simulate, process):
    at_chosen_threshold = {"method": ["cycles", "ff_star", "runs", "kgaps"]}
    at_fixed_quantiles = {"method": ["cycles", "runs"], "quantile": [0.95, 0.975, 0.99]}
    estimators = [
        {with_chosen_tuning: at_chosen_threshold},
        {with_chosen_tuning: at_fixed_quantiles},
    ]
    return simulate(process, estimators, n=N)


@cache
def _study(simulate, process, method, **tuning):
    return simulate(process, {method: tuning}, n=N)
