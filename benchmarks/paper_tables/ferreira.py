"""Tables 1 and 2 of Ferreira (2018) and table 2 of Ferreira and Ferreira (2018): 1,000 values.

Both papers count a run as one more than its quiet values, so their s or k is our k + 1.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import stats

import evworkbench as ev
from evworkbench.record import Record

RUN = {"LogisticMarkov(0.5)": 3, "GARCH(0.25, 0.7)": 4}  # and 2 for the other four processes
CHOSEN = ("cycles", "ff_star", "runs", "kgaps")


def tables_1_and_2(simulate, process, row):
    """Northrop's estimator at a block size, or another with Fukutome's choice of tuning."""
    name, _, option = row.partition(" ")
    if name in ("disjoint", "sliding"):
        tuning = {"block_size": int(option[2:]), "blocks": name, "bias": "leave_out"}
        return _study(simulate, process, "northrop", **tuning)
    runs = _chosen(simulate, process)
    at = runs["quantile"] == float(option[2:]) if option else runs["quantile"].isna()
    return runs[at & (runs["method"] == name)]


def table_2(simulate, process, row, **other):
    """Every estimator at the quantile 0.95, with the run length that the paper gives."""
    tuning = {} if row == "ff_star" else {"quantile": 0.95}
    if row != "intervals":
        tuning["k"] = RUN.get(process, 2)
    return _study(simulate, process, row, **tuning | other)


def with_first_formula(simulate, process, row):
    """The intervals row, by the formula that is meant for times of at most 2."""
    return _study(simulate, process, first_formula)


def first_formula(x):
    """2 (sum T)^2 / ((N - 1) sum T^2), and at most 1."""
    times = Record.of(x).exceedances(quantile=0.95).times
    return min(2 * times.mean() ** 2 / np.mean(times**2), 1)


def with_cycle_ends(simulate, process, row):
    """A row on cycles, with a cycle's maximum taken over its first and last value alone."""
    return _study(simulate, process, by_ends, row=row, k=RUN.get(process, 2))


def by_ends(x, row, k):
    """The paper's formulas on such cycles. They are true maxima only for cycles of two values."""
    z, level = x[: x.size // k * k].reshape(-1, k)[:, [0, -1]].max(axis=1), np.quantile(x, 0.95)
    exceedances = np.sum(x > level)
    if row == "cycles":
        return np.sum((z[:-1] <= level) & (z[1:] > level)) / exceedances
    if row.startswith("ff"):
        cdf = stats.rankdata(z) / (z.size + 1)
        inner = 1 / (1 - np.maximum(cdf[:-1], cdf[1:]).mean()) - 2
    elif row == "cycles_intervals":
        inner = first_formula(z)
    else:
        inner = ev.extremal_index(z, "suveges" if row == "cycles_ml" else "upcrossings").theta
    if row == "ff_star":
        return -inner * np.log(np.mean(z <= np.quantile(x, 1 / np.e))) / k
    return inner * np.sum(z > level) / exceedances


def with_known_run(simulate, process, row):
    """A row at a fixed quantile, with the run length of the other paper in place of a choice."""
    name, quantile = row.split(" q=")
    return _study(simulate, process, name, quantile=float(quantile), k=RUN.get(process, 2))


def from_moving_maxima(simulate, process, row):
    """A row of Northrop's estimator, computed on the moving maxima whatever the column."""
    blocks, size = row.split(" b=")
    return _study(simulate, "MovingMaxima([2, 1, 3])", northrop, b=int(size), blocks=blocks)


def northrop(x, b, blocks):
    """Northrop's estimator with the divisor n - b + 1 in F, where ours has n - b."""
    fit = ev.extremal_index(x, "northrop", block_size=b, blocks=blocks, bias="leave_out")
    return 1 / (1 / fit.unclipped_theta + b * np.log1p(1 / (x.size - b)))


def by_test(x, method, quantile=None):
    """An estimate with the run length, and unless given the threshold, that the test chooses."""
    threshold, k = _choice(x.tobytes())
    tuning = {"quantile": quantile} if quantile else {"threshold": threshold}
    if method == "kgaps":
        tuning["censored"] = False
    return ev.extremal_index(x, method, k=k, **{} if method == "ff_star" else tuning)


@lru_cache(1)
def _choice(sample):
    """The paper does not say what it does when no pair passes. The closest stands in here."""
    choice = ev.choose_threshold(np.frombuffer(sample), censored=False)
    return choice.best or choice.closest


@cache
def _chosen(simulate, process):
    fixed = {"method": ["cycles", "runs"], "quantile": [0.95, 0.975, 0.99]}
    return simulate(process, [{by_test: {"method": CHOSEN}}, {by_test: fixed}], n=1000)


@cache
def _study(simulate, process, method, **tuning):
    return simulate(process, {method: tuning}, n=1000)
