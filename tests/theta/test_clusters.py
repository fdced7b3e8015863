"""Runs declustering and the table of clusters."""

import pickle

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

DATA = [0, 0, 5, 7, 0, 7, 0, 0, 6, np.nan, 8, 0, 0]


def test_runs_and_gaps_end_clusters():
    clusters = ev.clusters(DATA, threshold=1, k=2)
    assert clusters.table.to_dict("list") == {
        "start": [2, 8, 10],
        "end": [5, 8, 10],
        "size": [3, 1, 1],
        "peak": [7, 6, 8],
        "peak_at": [3, 8, 10],
        "complete": [True, False, False],
        "volume": [16, 5, 7],
    }
    assert clusters.sizes["share"].to_dict() == {1: 2 / 3, 3: 1 / 3}
    assert len(pickle.loads(pickle.dumps(clusters))) == 3


def test_stamps_and_sign_are_the_users():
    days = pd.date_range("2001-01-01", periods=len(DATA), tz="Europe/Paris")
    clusters = ev.clusters(-pd.Series(DATA, days).dropna(), threshold=-1, k=2, tail="lower")
    assert clusters.threshold == -1
    assert clusters.table["peak"].tolist() == [-7, -6, -8]
    assert clusters.table["start"].tolist() == days[[2, 8, 10]].tolist()


def test_the_volume_of_a_lower_tail_is_a_positive_deficit():
    table = ev.clusters([9, 3, 1, 9, 2, 9, 9, 4, 9], threshold=5, k=2, tail="lower").table
    assert table["volume"].tolist() == [2 + 4 + 3, 1]


@pytest.mark.parametrize(
    ("freq", "step"), [("15min", "15min"), ("D", "1D"), ("MS", pd.Timedelta(days=365.25 / 12))]
)
def test_the_duration_includes_the_last_step_whatever_the_clocks_do(freq, step):
    values = DATA + [0] * 20
    times = pd.date_range("2001-03-22", periods=len(values), freq=freq, tz="Europe/Paris")
    table = ev.clusters(pd.Series(values, times), threshold=1, k=2).table
    assert (table["duration"] / pd.Timedelta(step)).tolist() == [4, 1, 1]


def test_the_duration_includes_a_weekend_that_the_cluster_spans():
    losses = pd.Series(0.0, pd.bdate_range("2001-01-01", periods=200))
    losses[pd.to_datetime(["2001-01-05", "2001-01-08", "2001-03-07"])] = 2
    assert ev.clusters(losses, threshold=1, k=1).table["duration"].dt.days.tolist() == [4, 1]


def test_columns_are_named_and_never_joined():
    table = ev.clusters(pd.DataFrame({"a": [0, 0, 3], "b": [4, 0, 0]}), threshold=1, k=5).table
    assert table[["column", "start"]].to_numpy().tolist() == [["a", 2], ["b", 0]]


@pytest.mark.parametrize("name", ["newlyn", "sp500", "dax"])
def test_automatic_declustering_cuts_at_the_longest_times(name):
    values = getattr(ev.datasets, name)().to_numpy()
    clusters = ev.clusters(values)
    times = np.sort(np.diff(np.flatnonzero(values > clusters.threshold)))[::-1]
    n_separating = int(ev.extremal_index(values, "intervals").theta * (times.size + 1))
    assert clusters.k == times[n_separating]
    assert len(clusters) == 1 + np.sum(times > times[n_separating])
    assert 1 / clusters.table["size"].mean() == pytest.approx(
        ev.extremal_index(values, "runs", k=clusters.k).theta
    )


def test_summary_and_plot_show_the_sizes():
    clusters = ev.clusters(DATA, threshold=1, k=2)
    assert "size 3" in clusters.summary().as_text()
    assert [bar.get_height() for bar in clusters.plot().patches] == [2 / 3, 1 / 3]
