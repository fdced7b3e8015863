"""A batch gives what ``run`` gives, to the last bit, and leaves to it what is unusual."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import evworkbench as ev
from evworkbench.many.cells import Job

DAYS = pd.date_range("1991", "2014-12-31")
TIME = np.linspace(0, 1, DAYS.size)
SEASON = np.sin(2 * np.pi * np.arange(DAYS.size) / 365.25)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(5)

    def gaussian(rho):
        return signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], rng.normal(size=DAYS.size))

    def armax():
        return np.log(ev.processes.ARMAX(0.5).sample(DAYS.size, rng=rng))

    holes = rng.random(DAYS.size) < 0.02
    kinds = {
        "plain": armax,
        "seasonal": lambda: (armax() + 2 * SEASON).round(1),
        "kelvin": lambda: 287 + 8 * SEASON + 4 * gaussian(0.75),
        "warming": lambda: 8 * SEASON + 4 * gaussian(0.75) + 3 * TIME,
        "rain": lambda: (5 * np.maximum(gaussian(0.5), 0) ** 2).round(1),
        "flow": lambda: np.exp(gaussian(0.95)),
        "heavy": lambda: rng.pareto(0.9, DAYS.size),
        "gappy": lambda: np.where(holes, np.nan, armax()),
        "step": lambda: armax() + 3 * (TIME > 0.6),
        "wild": lambda: armax() + 40 * (np.arange(DAYS.size) == 1234),
        "capped": lambda: np.minimum(armax(), 5.5),
        "uniform": lambda: rng.random(DAYS.size),
        "wandering": lambda: gaussian(0.99999),
        "constant": lambda: TIME * 0,
        "infinite": lambda: np.where(holes, np.inf, armax()),
    }
    return pd.DataFrame(
        {f"{name} {i}": kind() for name, kind in kinds.items() for i in (1, 2)}, DAYS
    )


def left_to_run(monkeypatch, data, **options):
    """How many series are, once the rows have been found equal to those without batches."""
    calls, row = [], Job._row
    monkeypatch.setattr(Job, "_row", lambda job, values: calls.append(1) or row(job, values))
    together, count = ev.analyze_many(data, **options), len(calls)
    monkeypatch.setattr(Job, "batched", False)
    pd.testing.assert_frame_equal(together, ev.analyze_many(data, **options), check_exact=True)
    return count


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (slice(None), {}),
        (slice(None), {"answer": "route", "alpha": 0.1, "periods": [1.5, 1000]}),
        (slice(None), {"answer": "route", "tail": "lower", "periods": 20}),
        (slice(None), {"tail": "lower", "periods": 20}),
        (slice(None), {"tail": "lower", "bound": "none", "block_size": "month"}),
        (slice(None, None, -1), {"year_start": 10}),
        (slice(40, -130), {"answer": "route"}),
        (slice(250, None), {"answer": "route", "per_year": 300}),
        (DAYS.month.isin([6, 7, 8]), {}),
    ],
)
def test_a_batch_is_run_to_the_last_bit(table, rows, options, monkeypatch):
    assert 6 <= left_to_run(monkeypatch, table.iloc[rows], **options) <= 24


@pytest.mark.parametrize("answer", ["route", "averaged"])
def test_ordinary_series_need_no_run(table, answer, monkeypatch):
    ordinary = table.filter(regex="plain|seasonal|rain|gappy")
    assert left_to_run(monkeypatch, ordinary, answer=answer) == 1  # whose GEV is not regular


def test_undated_single_precision_and_whole_numbers(table, monkeypatch):
    plain = table.filter(like="plain").reset_index(drop=True)
    mixed = pd.concat([plain.astype("f4"), (10 * plain).astype(int)], axis=1)
    assert left_to_run(monkeypatch, mixed, per_year=365.25) == 0


@pytest.mark.parametrize(
    "options",
    [{"shape": 0}, {"duration": 3}, {"block_size": 300}, {"route": "threshold"}, {"bound": 99}],
)
def test_other_options_go_to_run(table, options, monkeypatch):
    assert left_to_run(monkeypatch, table.filter(like="plain"), periods=10, **options) == 2


def test_repeated_dates_are_judged_for_each_series(table, monkeypatch):
    repeated = table.filter(like="plain").iloc[[0, *range(DAYS.size)]].copy()
    repeated.iloc[0, 1] += 1
    assert left_to_run(monkeypatch, repeated, periods=10) == 2
    assert ev.analyze_many(repeated, periods=10)["status"].eq("failed").tolist() == [False, True]


@pytest.mark.parametrize("answer", ["route", "averaged"])
@pytest.mark.parametrize("alpha", [0.01, 0.3])
def test_a_bound_at_zero_is_judged_whatever_the_interval_asked_for(answer, alpha, monkeypatch):
    flows = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.6, (DAYS.size, 12)), DAYS)
    options = {"tail": "lower", "alpha": alpha, "answer": answer, "periods": 10}
    assert 0 < left_to_run(monkeypatch, flows, **options) < 12
