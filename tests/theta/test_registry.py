"""What holds for every estimator that ``extremal_index`` names."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import evworkbench as ev
from evworkbench.record import Record
from evworkbench.theta.registry import ESTIMATORS, extremal_index
from tests.theta.codes import codes, issued_codes

X = ev.processes.ARMAX(0.5).sample(6000, rng=2)
RNG = np.random.default_rng(0)
every_method = pytest.mark.parametrize("method", ESTIMATORS)


def quick(data, method, **tuning):
    """Estimate theta, with only a few resamples if the method has a bootstrap."""
    if "replicates" in ESTIMATORS[method].tuning:
        tuning["replicates"] = 8
    return ev.extremal_index(data, method, **tuning)


@every_method
def test_defaults_find_theta_and_give_an_interval(method):
    fit = quick(X, method)
    assert fit.theta == pytest.approx(0.5, abs=0.15)
    assert type(fit.theta) is type(fit.se) is float
    ((lower, upper),) = fit.conf_int()
    assert 0 <= lower < fit.conf_int(0.5)[0, 0] < fit.theta < upper <= 1
    assert "theta" in fit.summary().as_text()
    assert "<table" in fit._repr_html_()
    assert not fit.warnings


@every_method
def test_the_lower_tail_mirrors_the_upper_and_results_pickle(method):
    upper = quick(Record.of(X), method)
    lower = pickle.loads(pickle.dumps(quick(-X, method, tail="lower")))
    assert (lower.theta, lower.se) == pytest.approx((upper.theta, upper.se))


# "auto" corrects for missing values, and a NaN between two stretches is one.
@pytest.mark.parametrize("method", [name for name in ESTIMATORS if name != "auto"])
def test_columns_equal_stretches_separated_by_gaps(method):
    table = X.reshape(6, -1).T
    joined = np.vstack((table, np.full(6, np.nan))).ravel(order="F")
    assert quick(table, method).theta == pytest.approx(quick(joined, method).theta)


@every_method
@pytest.mark.parametrize(
    "data",
    [
        X[:6],
        X[:40],
        np.arange(900.0),
        np.repeat(RNG.normal(size=30), 30),
        RNG.poisson(0.3, 900),
        np.where(RNG.random(900) < 0.5, np.nan, X[:900]),
    ],
    ids=["tiny", "short", "rising", "steps", "tied", "broken"],
)
def test_awkward_data_are_refused_or_give_a_proper_result(method, data):
    try:
        fit = quick(data, method)
    except ev.InputError:
        return
    ((lower, upper),) = fit.conf_int()
    assert 0 <= fit.theta <= 1
    assert 0 <= lower < upper <= 1 or fit.warnings


@pytest.mark.parametrize(
    "method",
    ["suveges", "intervals", "iwls", "runs", "blocks", "log_blocks", "cycles", "cycles_ml"],
)
def test_an_estimate_of_one_has_an_interval_with_width(method):
    data = np.zeros(4000)
    data[np.cumsum(np.random.default_rng(5).integers(30, 60, 60))] = 1
    tuning = {"cycle_threshold": "same"} if method == "cycles_ml" else {}
    fit = quick(data, method, threshold=0.5, **tuning)
    assert fit.theta == 1
    assert fit.se > 0
    assert fit.conf_int()[0] == pytest.approx([0.8, 1], abs=0.18)


def test_unknown_names_are_answered_with_the_right_ones():
    with pytest.raises(ev.InputError, match=r"'interval'.*'intervals'"):
        ev.extremal_index(X, "interval")
    with pytest.raises(ev.InputError, match=r"no option 'run'.*threshold, quantile, k"):
        ev.extremal_index(X, "runs", run=2)
    with pytest.raises(ev.InputError, match="no option 'k'"):
        ev.extremal_index(X, "upcrossings", k=2)
    with pytest.raises(ev.InputError, match="seed"):
        ev.extremal_index(X, "intervals", seed=-1)


def test_likelihood_models_return_their_fits():
    groups = np.arange(X.size) // 200
    fit = ev.extremal_index(X, "dgaps", quantile=0.9, d=2, groups=groups)
    assert fit.bse == ev.DGaps(X, quantile=0.9, d=2).fit(groups=groups).bse
    assert ev.extremal_index(X, "bb_shifted").model.estimator == "bb_shifted"


@pytest.mark.parametrize("method", ["iwls", "cfg"])
def test_a_seed_fixes_the_bootstrap(method):
    assert quick(X, method).se == quick(X, method).se != quick(X, method, seed=1).se
    first, second = (quick(X, method, seed=np.random.default_rng(3)) for _ in range(2))
    assert second.se == first.se


def test_failed_resamples_are_counted_in_a_warning():
    fit = ev.extremal_index(X[:1500], "cycles_ml", threshold=np.sort(X[:1500])[-6])
    with pytest.warns(ev.FitWarning) as caught:
        fit.conf_int()
    assert issued_codes(caught) == ["failed_resamples"]
    assert fit.warnings[-1].figures["replicates"] == 200


@pytest.mark.parametrize(
    ("method", "data", "tuning", "code"),
    [
        ("runs", X, {"k": 30}, "merged_clusters"),
        ("runs", np.arange(900.0), {}, "few_clusters"),
        ("cfg", X, {"block_size": 3}, "blocks_cut_clusters"),
        ("cfg", RNG.poisson(0.3, 6000), {}, "ties_bias_theta"),
        ("intervals", np.where(np.arange(X.size) % 40, X, np.nan), {}, "gaps_cut_times"),
        (
            "cfg",
            np.where(np.arange(X.size) % 100, X, np.nan),
            {"block_size": 60, "blocks": "disjoint"},
            "gaps_break_blocks",
        ),
        ("northrop", X, {"block_size": 1000}, "few_theta_blocks"),
        ("log_blocks", X, {"block_size": 150}, "few_quiet_blocks"),
        ("kgaps", X, {"k": 0}, "zero_run_length"),
        ("cycles_ml", X, {"k": 30}, "few_exceeding_cycles"),
    ],
)
def test_an_unreliable_estimate_issues_each_warning_once(method, data, tuning, code):
    with pytest.warns(ev.FitWarning) as caught:
        fit = ev.extremal_index(data, method, **tuning)
    assert code in codes(fit.warnings)
    assert issued_codes(caught) == codes(fit.warnings)


def test_the_manual_lists_the_registry():
    page = (Path(__file__).parents[2] / "docs" / "estimators.md").read_text(encoding="utf-8")
    section = page.split("## All estimators")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\| (.*?) \|", section, flags=re.MULTILINE)
    listed = {name: (re.findall(r"`(.*?)`", tuning), kind) for name, tuning, kind in rows}
    assert listed == {
        name: (
            [key if value is None else f"{key}={value!r}" for key, value in entry.tuning.items()],
            entry.interval,
        )
        for name, entry in ESTIMATORS.items()
    }
    assert all(f'"{name}"' in extremal_index.__doc__ for name in ESTIMATORS)
