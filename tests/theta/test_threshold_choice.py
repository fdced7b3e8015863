"""The information matrix test on a grid, and the automatic threshold and run length."""

import pickle

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from tests.theta.codes import codes

SURGE = ev.datasets.newlyn()


def test_the_statistic_equals_exdex(reference):
    rows = pd.read_csv(reference / "gaps.csv").dropna(subset="imt")
    rows = rows[rows["data"].isin(["newlyn", "sp500"])]
    assert len(rows) > 5
    for row in rows.itertuples():
        tuning = {"threshold": row.threshold, "k": row.run, "censored": row.censored}
        data = getattr(ev.datasets, row.data)()
        fit = ev.choose_threshold(data, model=row.model, **tuning).table.iloc[0]
        assert fit["statistic"] == pytest.approx(row.imt, rel=1e-4)
        assert [fit["theta"], fit["se"]] == pytest.approx([row.theta, row.se], abs=1e-6)


def test_the_grid_equals_the_models_and_clusters_where_there_are_gaps():
    data = np.where(np.arange(SURGE.size) % 300, SURGE, np.nan)
    for row in ev.choose_threshold(data, quantile=[0.9, 0.95], k=[1, 4]).table.itertuples():
        fit = ev.KGaps(data, row.threshold, row.k).fit()
        assert row.pvalue == pytest.approx(fit.information_matrix_test().pvalue)
        assert row.clusters == len(ev.clusters(data, threshold=row.threshold, k=row.k))


@pytest.mark.parametrize("model", [ev.KGaps, ev.DGaps])
@pytest.mark.parametrize("options", [{}, {"quiet_segments": False}, {"censored": False}])
def test_each_row_equals_its_own_fit_where_gaps_are_many(model, options):
    # The quiet segments count at the short run lengths here, and not at the longest.
    data = SURGE.mask(np.random.default_rng(1).random(SURGE.size) < 0.05)
    name = model.__name__.lower()
    choice = ev.choose_threshold(data, quantile=[0.8, 0.97], k=[1, 4, 50], model=name, **options)
    for row in choice.table.itertuples():
        fit = model(data, row.threshold, row.k, **options).fit()
        expected = [fit.theta, fit.se, fit.information_matrix_test().statistic]
        assert [row.theta, row.se, row.statistic] == pytest.approx(expected, nan_ok=True)


def test_flags_given_as_numbers_act_as_booleans():
    table = ev.choose_threshold(SURGE, censored=1, quiet_segments=0).table
    pd.testing.assert_frame_equal(table, ev.choose_threshold(SURGE, quiet_segments=False).table)


def test_the_best_pair_passes_with_the_most_clusters():
    choice = pickle.loads(pickle.dumps(ev.choose_threshold(SURGE)))
    passing = choice.table.query("statistic < 0.05 and exceedances > 80")
    assert passing.index.equals(choice.table.query("passes").index)
    assert choice.best == tuple(passing.loc[passing["clusters"].idxmax(), ["threshold", "k"]])
    mirrored = ev.choose_threshold(-SURGE, tail="lower").best
    assert mirrored == (-choice.best.threshold, choice.best.k)
    assert "Best threshold" in choice.summary().as_text()


@pytest.mark.parametrize(
    ("data", "tuning", "code"),
    [
        (SURGE, {"k": 1, "quantile": [0.85, 0.9]}, "no_pair_passes"),
        (SURGE[:200], {}, "too_few_to_test"),
        (SURGE, {"threshold": [5, 6]}, "too_few_to_test"),
        (np.arange(2000.0), {"censored": False}, "information_test_undefined"),
    ],
)
def test_no_pair_passing_is_explained(data, tuning, code):
    with pytest.warns(ev.FitWarning):
        choice = ev.choose_threshold(data, **tuning)
    assert codes(choice.warnings) == [code]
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


def test_the_closest_pair_is_used_unless_it_is_rejected():
    choice = ev.choose_threshold(SURGE, k=2)
    assert choice.best is None
    fit = ev.extremal_index(SURGE, "kgaps", threshold="auto", k=2)
    assert fit.model.threshold == choice.closest.threshold
    assert codes(fit.warnings) == ["no_pair_passes"]
    long_clusters = ev.processes.MovingMaxima([1, 0, 0, 1]).sample(40_000, rng=1)
    for data in (long_clusters, SURGE[:200]):
        with pytest.raises(ev.FitError, match="No automatic choice"):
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
