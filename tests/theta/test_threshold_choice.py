import pickle

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

SURGE = ev.datasets.newlyn()


def test_the_statistic_equals_the_peer(reference):
    rows = pd.read_csv(reference / "gaps.csv").dropna(subset="imt")
    rows = rows[rows["data"].isin(["newlyn", "sp500"])]
    assert len(rows) > 5
    for row in rows.itertuples():
        tuning = {"threshold": row.threshold, "k": row.run, "censored": row.censored}
        data = getattr(ev.datasets, row.data)()
        found = ev.choose_threshold(data, model=row.model, **tuning).table.iloc[0]
        assert found["statistic"] == pytest.approx(row.imt, rel=1e-4)
        assert [found["theta"], found["se"]] == pytest.approx([row.theta, row.se], abs=1e-6)


def test_the_grid_equals_the_models_and_clusters_where_there_are_gaps():
    data = np.where(np.arange(SURGE.size) % 300, SURGE, np.nan)
    for row in ev.choose_threshold(data, quantile=[0.9, 0.95], k=[1, 4]).table.itertuples():
        fit = ev.KGaps(data, row.threshold, row.k).fit()
        assert row.pvalue == pytest.approx(fit.information_matrix_test().pvalue)
        assert row.clusters == len(ev.clusters(data, threshold=row.threshold, k=row.k))


def test_the_best_pair_passes_with_the_most_clusters():
    choice = pickle.loads(pickle.dumps(ev.choose_threshold(SURGE)))
    passing = choice.table.query("statistic < 0.05 and exceedances > 80")
    assert passing.index.equals(choice.table.query("passes").index)
    assert choice.best == tuple(passing.loc[passing["clusters"].idxmax(), ["threshold", "k"]])
    mirrored = ev.choose_threshold(-SURGE, tail="lower").best
    assert mirrored == (-choice.best.threshold, choice.best.k)
    assert "Best threshold" in choice.summary().as_text()


@pytest.mark.parametrize(
    ("data", "tuning", "text"),
    [
        (SURGE, {"k": 1, "quantile": [0.85, 0.9]}, "The closest is"),
        (SURGE[:200], {}, "more than 80 exceedances"),
        (SURGE, {"threshold": [5, 6]}, "more than 80 exceedances"),
        (np.arange(2000.0), {"censored": False}, "not defined"),
    ],
)
def test_no_pair_passing_is_explained(data, tuning, text):
    with pytest.warns(ev.FitWarning, match=text):
        choice = ev.choose_threshold(data, **tuning)
    assert choice.best is None
    assert "Warning" in choice.summary().as_text()
    assert choice.plot().get_legend()


def test_estimators_take_the_choice():
    best = ev.choose_threshold(SURGE).best
    for method in ("runs", "cycles"):
        assert ev.extremal_index(SURGE, method, threshold="auto").tuning == best._asdict()
    model = ev.extremal_index(SURGE, "kgaps", threshold="auto").model
    assert (model.threshold, model.k) == best
    model = ev.extremal_index(SURGE, "dgaps", quantile="auto").model
    assert (model.threshold, model.d) == ev.choose_threshold(SURGE, model="dgaps").best


def test_what_is_given_is_not_chosen():
    fit = ev.extremal_index(SURGE, "runs", threshold=0.3, k="auto")
    choice = ev.choose_threshold(SURGE, threshold=0.3)
    assert fit.tuning == (choice.best or choice.closest)._asdict()
    assert ev.extremal_index(SURGE, "runs", threshold="auto", k=6).tuning["k"] == 6


def test_the_closest_pair_stands_in_unless_it_is_rejected():
    choice = ev.choose_threshold(SURGE, k=2)
    assert choice.best is None
    fit = ev.extremal_index(SURGE, "kgaps", threshold="auto", k=2)
    assert fit.model.threshold == choice.closest.threshold
    assert "That pair was used" in fit.warnings[-1]
    long_clusters = ev.processes.MovingMaxima([1, 0, 0, 1]).sample(40_000, rng=1)
    for data in (long_clusters, SURGE[:200]):
        with pytest.raises(ev.InputError, match="No automatic choice"):
            ev.extremal_index(data, "runs", threshold="auto", k=1)
    with pytest.raises(ev.InputError, match="both a threshold and a run length"):
        ev.extremal_index(SURGE, "intervals", threshold="auto")


@pytest.mark.parametrize(
    "tuning",
    [{"k": []}, {"k": 0}, {"quantile": [95]}, {"threshold": 1, "quantile": 0.9}, {"model": "x"}],
)
def test_bad_grids_are_refused(tuning):
    with pytest.raises(ev.InputError, match=next(iter(tuning))):
        ev.choose_threshold(SURGE, **tuning)


@pytest.mark.parametrize("column", ["statistic", "theta"])
def test_the_plot_has_a_line_for_each_run_length(column):
    choice = ev.choose_threshold(SURGE.rename("$x_$"), k=[3, 4])
    ax = choice.plot(column)
    ax.figure.canvas.draw()
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), choice.table.query("k == 4")[column])
