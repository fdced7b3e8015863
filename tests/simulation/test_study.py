import os
import socket
import sys

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.parallel.cluster import connected
from evworkbench.simulation.processes import ARCH, ARMAX, Process

SMALL = {
    "processes": [ARMAX(0.5), "ARCH(0.7)"],
    "estimators": ["northrop:block_size=20,40", "intervals:replicates=10"],
    "n": 1000,
    "runs": 12,
    "seed": 3,
}


@pytest.fixture(scope="module")
def serial():
    return ev.study(**SMALL)


def test_measures_are_those_of_a_plain_loop(serial):
    process = ARCH(0.7)
    samples = [process.sample(1000, rng=[3, run]) for run in range(12)]
    fits = [ev.SemiparametricMaxima(x, 40).fit() for x in samples]
    errors = np.array([fit.theta for fit in fits]) - process.theta
    lower, upper = np.array([fit.conf_int()[0] for fit in fits]).T
    row = serial.iloc[4]
    assert (row.process, row.estimator, row.block_size) == (repr(process), "northrop", 40)
    for name, values in {
        "bias": errors,
        "mse": errors**2,
        "coverage": (lower <= process.theta) & (process.theta <= upper),
        "width": upper - lower,
    }.items():
        assert row[name] == pytest.approx(values.mean())
        assert row[f"{name}_se"] == pytest.approx(values.std(ddof=1) / np.sqrt(12))
    assert (row.runs, row.failures, row.no_interval, row.reason) == (12, 0, 0, "")


def test_monte_carlo_errors_match_the_spread_between_studies():
    table = pd.concat(
        ev.study("ARMAX(0.5)", "runs", n=400, runs=20, intervals=False, seed=seed)
        for seed in range(60)
    )
    for name in ("bias", "mse", "rmse"):
        assert table[name].std() == pytest.approx(table[f"{name}_se"].mean(), rel=0.3)


def test_a_row_does_not_depend_on_what_else_is_studied(serial):
    alone = ev.study(**SMALL | {"processes": ARCH(0.7), "estimators": "intervals:replicates=10"})
    assert alone.loc[0, "runs":].equals(serial.loc[5, "runs":])


def test_grids_lengths_and_raw_runs():
    grid = {"runs": {"k": np.array([1, 2]), "quantile": [0.9, 0.95]}, "bb": {"bias": "none"}}
    table = ev.study("ARMAX(0)", grid, n=[300, 600], runs=3, intervals="wald", raw=True)
    assert len(table) == 2 * 5 * 3 and table.k.dtype == "Int64"
    row = table.query("n == 600 and estimator == 'bb' and run == 2").squeeze()
    fit = ev.extremal_index(ARMAX(0).sample(600, rng=[0, 2]), "bb", bias="none")
    assert (row.bias, row.estimate, row.unclipped) == ("none", fit.theta, fit.unclipped_theta)
    assert [row.lower, row.upper] == pytest.approx(fit.conf_int(method="wald")[0])
    table = ev.study("ARMAX(0)", grid, n=300, runs=3, intervals=False)
    assert table.bias_option[4] == "none" and "coverage" not in table


def test_failures_are_counted_and_explained():
    def unreliable(x):
        if x[0] > 2:
            raise ZeroDivisionError("too large")
        return 0.75 if x[0] > 1 else np.nan

    first = np.array([ARMAX(0.5).sample(100, rng=[0, run])[0] for run in range(30)])
    with pytest.warns(ev.FitWarning, match="is bb .* 30 of 30 runs: block_size=99") as issued:
        table = ev.study("ARMAX(0.5)", [unreliable, "bb:block_size=99"], n=100, runs=30)
    assert [warning.message.args[0].code for warning in issued] == ["study_failures"]
    assert table.failures.tolist() == [np.sum((first > 2) | (first <= 1)), 30]
    assert table.bias[0] == 0.25 and np.isnan(table.bias[1])
    assert table.no_interval[0] == 30 - table.failures[0]
    assert table.reason[0] in ("ZeroDivisionError: too large", "The estimate is nan.")


def test_a_missing_interval_is_counted_and_keeps_its_estimate():
    with pytest.warns(ev.FitWarning, match="no interval"):
        row = ev.study("ARMAX(0.5)", "northrop:block_size=100", n=300, runs=40).squeeze()
    assert row.failures == 0 < row.no_interval < 40 and row.warned == 40


def test_a_user_defined_process():
    class Twice(Process):
        theta = 0.5

        def draw(self, n, rng):
            return np.repeat(rng.random(n), 2)[rng.integers(2) :][:n]

    row = ev.study(Twice(), "runs:k=1:quantile=0.99", runs=5).squeeze()
    assert row.process == "Twice" and abs(row.bias) < 0.03


def test_progress_goes_to_stderr_and_only_on_request(capsys):
    ev.study("ARMAX(0.5)", "runs", n=500, runs=2)
    assert capsys.readouterr() == ("", "")
    ev.study("ARMAX(0.5)", "runs", n=500, runs=2, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "100%" in err


def test_two_workers_equal_one(serial):
    pd.testing.assert_frame_equal(ev.study(**SMALL, workers=2), serial, check_exact=True)


def test_a_cluster_equals_serial_by_client_and_by_address(serial, cluster_client):
    for client in (cluster_client, cluster_client.scheduler.address):
        pd.testing.assert_frame_equal(ev.study(**SMALL, client=client), serial, check_exact=True)
    assert cluster_client.status == "running"


def test_a_cluster_equals_serial_when_a_worker_ends_midway(cluster_client, tmp_path):
    test_pid = os.getpid()
    marker = tmp_path / "ended"
    first_value_of_run_20 = ARMAX(0.5).sample(500, rng=[0, 20])[0]

    def kill_worker_once(x):
        if x[0] == first_value_of_run_20 and os.getpid() != test_pid and not marker.exists():
            marker.touch()
            os._exit(1)
        return ev.extremal_index(x, "runs")

    table = ev.study(
        "ARMAX(0.5)", kill_worker_once, n=500, runs=40, raw=True, client=cluster_client
    )
    assert marker.exists()
    expected = ev.study("ARMAX(0.5)", kill_worker_once, n=500, runs=40, raw=True)
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ev.InputError, match=r"\[grid\]"), connected("unused"):
        pass


def test_an_address_without_a_scheduler():
    dask = pytest.importorskip("dask")
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(ev.InputError, match="No Dask scheduler"):
            ev.study(**SMALL, client=f"tcp://127.0.0.1:{held.getsockname()[1]}")
    with pytest.raises(ev.InputError, match="client must be"):
        ev.study(**SMALL, client=8786)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"processes": []}, "no processes"),
        ({"processes": ARMAX}, "not a process"),
        ({"estimators": []}, "no estimators"),
        ({"estimators": "nortrop"}, "not known"),
        ({"estimators": "northrop:b=3"}, "no option 'b'"),
        ({"estimators": {"northrop": 64}}, "must be a dict"),
        ({"estimators": {"northrop": {"block_size": []}}}, "a list of them"),
        ({"n": []}, "n is empty"),
        ({"runs": 1}, "at least 2"),
        ({"intervals": "profile"}, "'wald'"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "client": "unused"}, "not both"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.study(**SMALL | options)
