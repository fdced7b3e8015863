"""The comparison of several estimators on one series."""

import pickle

import pytest

import evworkbench as ev
from evworkbench.theta.registry import ESTIMATORS
from tests.theta.codes import codes

SURGE = ev.datasets.newlyn()


def test_every_method_gets_a_row_equal_to_its_own_result():
    comparison = pickle.loads(pickle.dumps(ev.compare_estimators(SURGE, replicates=10, alpha=0.1)))
    assert list(comparison.table.index) == list(ESTIMATORS)
    assert comparison.table[["theta", "se", "lower", "upper"]].notna().all(axis=None)
    alone = ev.extremal_index(SURGE, "iwls", replicates=10)
    assert (
        comparison.table.loc["iwls", ["lower", "upper"]].tolist() == alone.conf_int(0.1)[0].tolist()
    )
    assert comparison["iwls"].theta == alone.theta


def test_shared_tuning_goes_where_it_fits_and_own_tuning_wins():
    methods = {"runs": {}, "dgaps": {}, "cycles": {"quantile": 0.95, "k": 4}, "rsf": {}}
    tuning = ev.compare_estimators(SURGE, methods, threshold=0.3, k=3).table["tuning"]
    assert tuning[:3].tolist() == [
        "threshold=0.3, k=3",
        "threshold=0.3, d=3",
        "threshold=0.322, k=4",
    ]


def test_an_automatic_threshold_serves_all():
    comparison = ev.compare_estimators(SURGE, ["intervals", "runs"], threshold="auto")
    best = ev.choose_threshold(SURGE).best
    assert comparison["intervals"].tuning["threshold"] == best.threshold
    assert comparison["runs"].tuning == best._asdict()


def test_a_failure_gets_a_reason_and_stops_nothing():
    with pytest.warns(ev.FitWarning):
        comparison = ev.compare_estimators(SURGE, ["cfg", "runs"], block_size=2000)
    assert codes(comparison.warnings) == ["methods_failed"]
    assert comparison.warnings[0].figures["methods"] == ["cfg"]
    assert comparison.table["theta"].isna().tolist() == [True, False]
    assert "too long" in comparison.table["error"]["cfg"]
    assert "too long" in comparison.summary().as_text()
    with pytest.raises(ev.InputError, match="too long"):
        comparison["cfg"]
    ax = comparison.plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["cfg", "runs"]
    assert [text.get_text() for text in ax.texts] == ["no estimate"]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"methods": ["run"]}, "not known"),
        ({"methods": []}, "empty"),
        ({"methods": {"runs": 2}}, "mapping"),
        ({"methods": {"runs": {"d": 2}}}, "no option"),
        ({"methods": "runs", "block_size": 20}, "No method compared"),
        ({"methods": "runs", "threshold": 9}, "No method gave"),
    ],
)
def test_mistakes_are_refused(options, text):
    with pytest.raises(ev.InputError, match=text):
        ev.compare_estimators(SURGE, **options)
