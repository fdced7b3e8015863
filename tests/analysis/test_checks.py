"""The checks. Outliers and change points are named, with the level without them, and kept."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import evworkbench as ev
from benchmarks.screening import MAXIMA, NAMED, screened
from evworkbench.checks.base import Outcome
from evworkbench.checks.change_point import best_runs
from evworkbench.checks.outliers import outlier_pvalues
from evworkbench.checks.registry import CHECKS, Check
from evworkbench.messages import Diagnostic

HEAT = NAMED["temperature"].record(40, [1])
SEA = NAMED["tide and surge"].record(12, [1])


def level(data, **options):
    return ev.analyze(data, **options).return_levels(100).level[100]


def levels_in(warning):
    return [float(x) for x in re.search(r"level is (\S+), not (\S+)\. ", warning).groups()]


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_one_outlier_is_named_and_kept(tail):
    bad = 99.9 if tail == "upper" else -99.9
    spoilt = HEAT.mask(HEAT.index == "1993-09-09", bad)
    analysis = ev.analyze(spoilt, tail=tail)
    assert f"On 1993-09-09, the value {bad} lies" in analysis.warnings[0]
    expected = level(spoilt.mask(spoilt == bad), tail=tail), analysis.return_levels(100).level[100]
    assert levels_in(analysis.warnings[0]) == pytest.approx(expected, rel=1e-3)
    assert analysis.to_dict()["data"]["values"] == HEAT.size


def test_the_advice_on_an_outlier_works(command):
    HEAT.round(1).mask(HEAT.index == "1993-09-09", 87.3).rename("Tmax").to_csv("heat.csv")
    assert "--missing VALUE" in command("levels", "heat.csv")[2]
    status, _, err = command("levels", "heat.csv", "--missing", "87.3")
    assert status == 0 and "far beyond" not in err


@pytest.mark.parametrize("count", [2, 10, 400])
def test_repeats_of_a_code_do_not_hide_each_other(count):
    spoilt = HEAT.copy()
    rows = np.random.default_rng(count).choice(HEAT.size, count, replace=False)
    spoilt.iloc[rows] = 99.9
    found = screened(spoilt, NAMED["temperature"])[0]
    assert found.suspect.mask[rows].all() and found.suspect.mask.sum() < 1.2 * count + 2


def test_a_day_in_feet_goes_as_a_whole():
    day = SEA.index.normalize() == SEA.idxmax().normalize()
    (found,) = screened(SEA.mask(day, SEA / 0.3048), NAMED["tide and surge"])
    assert f"On {SEA.idxmax()}, the value {SEA.max() / 0.3048:g}" in found.warning
    assert (SEA[day & ~found.suspect.mask] / 0.3048).max() < SEA.quantile(0.999)


@pytest.mark.parametrize(("shift", "side"), [(0.5, "higher"), (-0.5, "lower")])
def test_a_datum_that_is_off_for_five_years(shift, side):
    off = (SEA.index >= "1983-04-10") & (SEA.index < "1988-04-10")
    (found,) = screened(SEA + shift * off, NAMED["tide and surge"])
    assert re.search(
        rf"from about 1983-0[345]-\d+ to 1988-0[345]-\d+, .* 0\.[45]\d* {side}", found.warning
    )
    assert np.mean(found.suspect.mask != off) < 0.02


def test_the_level_without_a_shifted_run_is_that_of_the_rest():
    off = (HEAT.index.year >= 1990) & (HEAT.index.year < 1995)
    without, _ = levels_in(ev.analyze(HEAT + 6 * off).warnings[0])
    assert without == pytest.approx(level(HEAT.mask(off)), abs=0.3)


def test_a_trend_is_not_a_change_point():
    assert not screened(HEAT + np.linspace(0, 8, HEAT.size), NAMED["temperature"])


def test_annual_maxima_name_the_year():
    sea = ev.datasets.portpirie()
    sea.iloc[10] = 40.1
    assert "In 1933, the value 40.1 lies" in ev.analyze(sea).warnings[0]


def test_a_refusal_names_the_value_that_caused_it():
    with pytest.raises(ev.InputError, match=r"lies beyond it.*the value -999 lies"):
        ev.analyze((HEAT + 30).mask(HEAT.index == "1993-09-09", -999), tail="lower", bound=0)


def test_clean_records_are_seldom_suspected():
    climates = [NAMED[name] for name in ("temperature", "rain, shape 0.5", "losses")] + MAXIMA
    found = [screened(c.record(20, [7, run]), c) for c in climates for run in range(25)]
    assert np.mean([*map(bool, found)]) <= 0.03


def test_the_outlier_pvalue_matches_plain_integration():
    peaks = np.sort(np.append(stats.expon.rvs(size=30, random_state=1), [0, 12]))[::-1]
    excess = peaks[:-1]

    def posterior(log_scale, shape, top):
        gpd = stats.genpareto
        scale = np.exp(log_scale)
        rest = gpd.logpdf(excess[1:], shape, scale=scale[:, None]).sum(axis=1)
        return np.exp(rest) * gpd.sf(top, shape, scale=scale) * stats.norm.pdf(shape, 0.1, 0.5)

    scales, shapes = np.linspace(-2, 2, 200), np.linspace(-0.9, 1.6, 100)
    beyond, past_next = (
        integrate.trapezoid([posterior(scales, shape, top).sum() for shape in shapes])
        for top in excess[:2]
    )
    assert outlier_pvalues(peaks, 3)[0] == pytest.approx(beyond / past_next, rel=0.02)


def test_the_change_point_is_that_of_least_squares():
    time = np.arange(30.0)
    means = np.random.default_rng(1).normal(size=30) + 0.1 * time + 4 * (abs(time - 12) < 4)

    def squares(run):
        design = np.column_stack((time**0, time, (time >= run[0]) & (time < run[1])))
        return np.linalg.lstsq(design, means)[1].item()

    runs = [(a, b) for a in range(30) for b in range(a + 3, 31) if b - a <= 27]
    ((inside, statistic, pvalue),) = best_runs(means[None], time, 1)
    first, stop = time[inside][0], time[inside][-1] + 1
    line = np.polyfit(time, means, 1, full=True)[1].item()
    t = np.sqrt(27 * (line / squares((first, stop)) - 1))
    assert (first, stop) == min(runs, key=squares) == (9, 16)
    assert statistic == pytest.approx(t)
    assert pvalue == pytest.approx(900 * stats.t.sf(t, 27))


def test_what_need_not_change_a_decision_is_a_note(tmp_path):
    analysis = ev.analyze(ev.datasets.portpirie())
    page = Path(analysis.report(tmp_path / "r.html")).read_text(encoding="utf-8")
    assert not analysis.warnings and not ev.analyze(HEAT).warnings
    assert (
        "Theta cannot be estimated" in " ".join(analysis.notes)
        and "Theta cannot be estimated" in page
    )
    assert analysis.to_dict()["notes"] == list(analysis.notes)


def test_a_period_too_short_for_the_second_route_drops_only_its_row():
    rng = np.random.default_rng(3)
    slow = pd.Series(ev.processes.ARMAX(0.95).sample(480, rng=rng)).map(np.log)
    result = ev.analyze(slow, per_year=12, route="blocks", quantile=0.9).to_dict()
    assert any(re.search("threshold: The 2-year .* left out", note) for note in result["notes"])
    periods = {
        name: [row["period"] for row in route["return_levels"]]
        for name, route in result["routes"].items()
    }
    assert periods["blocks"] == [2, 10, 50, 100]
    assert periods["threshold"][-2:] == [50, 100] and 2 not in periods["threshold"]


def test_every_check_has_an_outcome_whether_or_not_it_warns():
    checks = ev.analyze(HEAT).result.checks
    assert list(checks) == list(CHECKS)
    assert not [name for name, outcome in checks.items() if outcome.warning]
    not_applicable = {name for name, outcome in checks.items() if not outcome.applicable}
    assert not_applicable == {
        "history",
        "historic_floods",
        "fractional_per_year",
        "covariate_range",
    }
    assert checks["short_record"].statistic == pytest.approx(40, abs=0.01)
    assert checks["extrapolation"].statistic == pytest.approx(2.5, abs=0.01)
    assert 1e-4 < checks["change_point"].pvalue <= 1


@pytest.mark.parametrize(
    ("name", "code", "data", "options"),
    [
        ("short_record", "record_under_a_year", HEAT[:300], {}),
        (
            "random_walk",
            "random_walk",
            (HEAT - HEAT.mean()).sample(frac=1, random_state=1).cumsum().to_numpy(),
            {"per_year": 365, "route": "blocks"},
        ),
        ("fractional_per_year", "fractional_per_year", HEAT.to_numpy()[::100], {"per_year": 3.7}),
        ("covariate_range", "covariate_extrapolation", HEAT, {"at_year": 2200}),
        ("outliers", "outlier", HEAT.mask(HEAT.index == "1993-09-09", 99.9), {}),
        ("change_point", "change_point", HEAT + 6 * (HEAT.index.year // 5 == 398), {}),
        ("trend", "trend", HEAT + np.linspace(0, 8, HEAT.size), {}),
        ("extrapolation", "extrapolation", HEAT, {"periods": 1000}),
    ],
)
def test_a_failed_check_warns_once_with_its_code(name, code, data, options):
    analysis = ev.analyze(data, **options)
    assert [w for w in analysis.warnings if w.code == code] == [
        analysis.result.checks[name].warning
    ]


@pytest.mark.parametrize("subject", ["precondition", "record", "answer"])
def test_a_new_check_needs_only_its_registry_line(subject, monkeypatch):
    def check(case):
        largest = case.record.values.max()
        return Outcome(largest, warning=Diagnostic("high", "High.") if largest > 5 else None)

    monkeypatch.setitem(CHECKS, "height", Check(subject, check, "The largest value"))
    sea = ev.datasets.portpirie()
    assert ev.analyze(sea).result.checks["height"].statistic == sea.max()
    assert [warning.code for warning in ev.analyze(sea + 1).warnings] == ["high"]
    rows = ev.analyze_many(pd.DataFrame({"low": sea, "high": sea + 1}))
    assert rows["reason"].tolist() == ["", "High."]
