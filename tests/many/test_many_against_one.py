"""A series gets the same answer among many as it gets alone, whatever its neighbours are."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import evworkbench as ev
from evworkbench.analysis import averaging, fitting, routes
from evworkbench.checks import registry
from evworkbench.checks.base import Outcome

DAYS = pd.date_range("1991", "2011-12-31")
TIME = np.linspace(0, 1, DAYS.size)
SEASON = np.sin(2 * np.pi * np.arange(DAYS.size) / 365.25)
SHARED_GAPS = np.random.default_rng(0).random(DAYS.size) < 0.02
# These need the second route or the refit with a trend, which a row has no room for.
ONLY_IN_FULL_ANALYSIS = {"fits_disagree", "trend"}


def gaussian(rng, rho):
    return signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], rng.normal(size=DAYS.size))


def armax(rng):
    return np.log(ev.processes.ARMAX(0.5).sample(DAYS.size, rng=rng))


KINDS = {
    "plain": armax,
    "seasonal": lambda rng: (armax(rng) + 2 * SEASON).round(1),
    "kelvin": lambda rng: 287 + 8 * SEASON + 4 * gaussian(rng, 0.75),
    "warming": lambda rng: 8 * SEASON + 4 * gaussian(rng, 0.75) + 3 * TIME,
    "rain": lambda rng: (5 * np.maximum(gaussian(rng, 0.5), 0) ** 2).round(1),
    "flow": lambda rng: np.exp(gaussian(rng, 0.95)),
    "heavy": lambda rng: rng.pareto(0.9, DAYS.size),
    "shared gaps": lambda rng: np.where(SHARED_GAPS, np.nan, armax(rng)),
    "own gaps": lambda rng: np.where(rng.random(DAYS.size) < 0.02, np.nan, armax(rng)),
    "change point": lambda rng: armax(rng) + 3 * (TIME > 0.6),
    "outlier": lambda rng: armax(rng) + 40 * (np.arange(DAYS.size) == 1234),
    "capped": lambda rng: np.minimum(armax(rng), 5.5),
    "uniform": lambda rng: rng.random(DAYS.size),
    "random walk": lambda rng: gaussian(rng, 0.99999),
    "constant": lambda rng: np.zeros(DAYS.size),
    "infinite": lambda rng: np.where(SHARED_GAPS, np.inf, armax(rng)),
}
TIMES = {
    "all": slice(None),
    "reversed": slice(None, None, -1),
    "partial years": slice(40, -130),
    "eight years": slice(2922),
    "summers": DAYS.month.isin([6, 7, 8]),
}
OPTIONS = [
    {},
    {"answer": "route", "alpha": 0.1},
    {"tail": "lower"},
    {"tail": "lower", "answer": "route", "alpha": 0.3},
    {"tail": "lower", "bound": "none", "block_size": "month"},
    {"year_start": 10},
    {"route": "threshold"},
    {"quantile": 0.98, "shape": 0},
    {"duration": 3},
    {"bound": 99},
    {"covariate": "time", "at": 2000},
    {"covariate": "time", "at": 2000, "proportional": True},
]


def network(kinds, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(dict(enumerate(KINDS[kind](rng) for kind in kinds)), DAYS)


def assert_row_matches_analyze(row, series, options):
    try:
        analysis = ev.analyze(series, **options)
    except ev.InputError as error:
        assert (row["status"], row["reason"]) == ("failed", str(error))
        return
    assert (row["route"], row["n"]) == (analysis.route, series.count())
    levels = [row[f"level_20{suffix}"] for suffix in ("", "_se", "_lower", "_upper")]
    np.testing.assert_array_equal(levels, analysis.return_levels().loc[20])
    np.testing.assert_array_equal(row["theta"], analysis.theta)
    shared = [warning for warning in analysis.warnings if warning.code not in ONLY_IN_FULL_ANALYSIS]
    assert all(warning in row["reason"] for warning in shared)
    assert {warning.severity for warning in analysis.warnings} <= {"warning"}
    assert {note.severity for note in analysis.notes} <= {"note"}
    assert analysis.warnings or row["status"] == "ok"


def assert_many_equals_one(table, **options):
    options = {"periods": 20} | options
    together = ev.analyze_many(table, **options)
    apart = pd.concat([ev.analyze_many(table[[name]], **options) for name in table])
    pd.testing.assert_frame_equal(together, apart, check_exact=True)
    for name in table:
        assert_row_matches_analyze(together.loc[name], table[name], options)
    return together


@settings(max_examples=15)
@given(
    kinds=st.lists(st.sampled_from(list(KINDS)), min_size=2, max_size=4),
    times=st.sampled_from(list(TIMES)),
    options=st.sampled_from(OPTIONS),
    seed=st.integers(0, 1000),
)
def test_many_equals_one(kinds, times, options, seed):
    assert_many_equals_one(network(kinds, seed).iloc[TIMES[times]], **options)


def test_every_kind_of_series_in_one_table():
    rows = assert_many_equals_one(network(KINDS))
    assert set(rows["status"]) == {"ok", "warning", "failed"}


def test_undated_single_precision_and_whole_numbers():
    table = network(["plain"] * 4).reset_index(drop=True)
    table[[2, 3]] *= 10
    assert_many_equals_one(table.astype({0: "f4", 1: "f4", 2: int, 3: int}), per_year=365.25)


def test_repeated_dates_are_judged_for_each_series():
    repeated = network(["plain"] * 2).iloc[[0, *range(DAYS.size)]].copy()
    repeated.iloc[0, 1] += 1
    assert assert_many_equals_one(repeated)["status"].eq("failed").tolist() == [False, True]


@pytest.mark.parametrize("answer", ["route", "averaged"])
def test_a_bound_at_zero_is_decided_for_each_series_whatever_alpha_is(answer):
    flows = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.6, (DAYS.size, 8)), DAYS)
    options = {"tail": "lower", "answer": answer, "periods": 20}
    scales = assert_many_equals_one(flows, alpha=0.01, **options)["fitted_to"]
    assert set(scales) == {"value", "log(value)"}
    assert ev.analyze_many(flows, alpha=0.3, **options)["fitted_to"].equals(scales)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("plain", {}),
        ("shared gaps", {}),
        ("plain", {"covariate": "time"}),
        ("plain", {"duration": 3}),
        ("plain", {"pool": True}),
    ],
)
def test_series_with_the_same_times_are_stacked_once(kind, options, monkeypatch):
    """The first round of pooling estimates no theta, so pooling has one stack too."""
    sizes = []
    original = fitting.automatic_thetas

    def recording(stack):
        sizes.append(len(stack.records))
        return original(stack)

    monkeypatch.setattr(fitting, "automatic_thetas", recording)
    ev.analyze_many(network([kind] * 3), periods=20, **options)
    assert sizes == [3]


def test_an_unexpected_error_in_a_stack_costs_only_the_series_that_causes_it(monkeypatch):
    original = fitting.automatic_thetas
    monkeypatch.setattr(
        fitting,
        "automatic_thetas",
        lambda stack: 1 / 0 if stack.values.max() > 200 else original(stack),
    )
    table = network(["plain", "kelvin", "plain"])
    rows = ev.analyze_many(table, periods=20)
    assert rows["status"].eq("failed").tolist() == [False, True, False]
    assert rows["reason"][1].startswith("ZeroDivisionError")
    with pytest.raises(ZeroDivisionError):
        ev.analyze(table[1])


def test_a_fault_that_only_a_stack_shows_is_raised(monkeypatch):
    faulty = registry.Check("record", lambda cases: [Outcome()], "One outcome", vectorized=True)
    monkeypatch.setitem(registry.CHECKS, "faulty", faulty)
    with pytest.raises(ValueError, match="zip"):
        ev.analyze_many(network(["plain"] * 2), periods=20)


@pytest.mark.parametrize(
    ("module", "function", "options", "code"),
    [
        (averaging, "average_over_thresholds", {}, "average_failed"),
        (routes, "fit_block_route", {"answer": "route"}, "route_failed"),
        (fitting, "automatic_thetas", {}, "theta_failed"),
    ],
)
def test_only_a_fit_error_leads_to_a_fallback(module, function, options, code, monkeypatch):
    def fail_with(error):
        def fail(*args):
            raise error("The cause.")

        monkeypatch.setattr(module, function, fail)

    series = network(["plain"])[0]
    fail_with(ev.FitError)
    analysis = ev.analyze(series, **options)
    (message,) = [each for each in analysis.warnings + analysis.notes if each.code == code]
    assert "The cause." in message
    fail_with(ev.InputError)
    with pytest.raises(ev.InputError, match="The cause"):
        ev.analyze(series, **options)
