"""Covariates and trends in the main job."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

PROCESS = ev.processes.ARMAX(0.5)
DAYS = pd.date_range("1961", "2020-12-31")
GMST = pd.Series(np.linspace(0, 1, 70) ** 2, pd.Index(range(1955, 2025), name="year"), name="gmst")
WARMTH = GMST[DAYS.year].to_numpy()
STEADY = pd.Series(10 + np.log(PROCESS.sample(DAYS.size, rng=2)), DAYS, name="heat")
SHIFTED, SCALED = STEADY + 2 * WARMTH, STEADY * np.exp(0.2 * WARMTH)
SLOPE = r"by ([-+][\d.]+)%? a unit \(standard error ([\d.]+)\)"
ANSWERS = [
    {},
    {"route": "blocks"},
    {"route": "threshold"},
    {"quantile": 0.98, "clustering": "kgaps"},
]


def holds(table, truth):
    return np.all((table["lower"] < truth) & (truth < table["upper"]))


@pytest.mark.parametrize("options", ANSWERS)
@pytest.mark.parametrize(("proportional", "sign"), [(False, -1), (True, 1), (True, -1)])
def test_every_answer_moves_with_the_climate(options, proportional, sign):
    asked = {"covariate": GMST, "at": 0.9, "proportional": proportional, "alpha": 0.001} | options
    steady, tail = ev.analyze(STEADY, **asked), "upper" if sign > 0 else "lower"
    analysis = ev.analyze(sign * (SCALED if proportional else SHIFTED), tail=tail, **asked)

    def moved(level):
        return sign * (level * np.exp(0.18) if proportional else level + 1.8)

    assert analysis.answer == ("route" if options else "averaged")
    assert not [warning for warning in analysis.warnings if warning.code == "trend"]
    ours, theirs = (each.return_levels(50).iloc[0] for each in (analysis, steady))
    assert ours.level == pytest.approx(moved(theirs.level), abs=0.1 * ours.se)
    assert analysis.predictive_levels(50)[50] == pytest.approx(
        moved(steady.predictive_levels(50)[50]), 5e-3
    )
    if not options:
        slope, se = map(float, re.search(SLOPE, analysis.choices["reason"]["covariate"]).groups())
        assert slope == pytest.approx(20 if proportional else 2 * sign, abs=3 * se)
    change = analysis.contrast(moved(16), versus=0).iloc[1:]
    assert holds(change, moved(16) - sign * 16)
    assert holds(
        analysis.marginal_quantiles(1e-3), moved(10 + np.log(PROCESS.marginal_quantile(1e-3)))
    )


def test_the_average_carries_the_slopes_error_and_follows_a_path():
    analysis = ev.analyze(SHIFTED, covariate=GMST, alpha=0.001)
    assert analysis.to_dict()["options"]["at"] == GMST[2020]
    near, far = (analysis.return_levels(2, at=at).se[2] for at in (0.3, 1))
    assert far > 1.3 * near
    path = np.linspace(0.9, 1.1, 30)
    level = analysis.design_levels(0.3, at=path).level[0.3]
    assert analysis.exceedance_risk(level, 30, at=path).probability[level] == pytest.approx(
        0.3, 1e-2
    )
    truth = 1 - np.prod(np.exp(-365.25 * PROCESS.theta * np.exp(10 + 2 * path - level)))
    assert holds(analysis.exceedance_risk(level, at=pd.DataFrame({"gmst": path})), truth)
    assert len(analysis.plot_contrast(level, versus=0).lines) == 5


def test_rounding_does_not_pass_for_a_heavy_tail():
    exact, rounded = (ev.analyze(x, covariate="time") for x in (STEADY, STEADY.round()))
    for answer in (lambda analysis: analysis, lambda analysis: analysis.fits["threshold"]):
        ours, theirs = (
            answer(each).return_levels(50, at={"time": 2020}) for each in (rounded, exact)
        )
        assert ours.level[50] == pytest.approx(theirs.level[50], abs=2 * theirs.se[50])
        assert ours.se[50] < 2.5 * theirs.se[50]


def test_a_covariate_may_be_yearly_monthly_daily_or_undated():
    daily = pd.Series(WARMTH, DAYS)
    kinds = [GMST.rename_axis(None), daily.resample("MS").mean(), daily[::-1], WARMTH]
    maxima = SHIFTED.resample("YS").max()
    levels = [ev.analyze(SHIFTED, covariate=kind, route="blocks") for kind in kinds]
    levels += [ev.analyze(maxima, covariate=daily, route="blocks")]
    for each in levels[1:]:
        np.testing.assert_allclose(each.return_levels(50), levels[0].return_levels(50), rtol=1e-5)


@pytest.mark.parametrize("model", [ev.BlockMaxima, ev.PointProcess, ev.RLargest])
def test_the_models_take_a_yearly_covariate_for_a_daily_record(model):
    fits = [
        model(SHIFTED, loc="~ gmst", covariates=table).fit() for table in (GMST, {"gmst": WARMTH})
    ]
    fits += [model(SHIFTED.reset_index(), loc="~ gmst", covariates=GMST.rename_axis(None)).fit()]
    for other in fits[1:]:
        np.testing.assert_allclose(other.params, fits[0].params)
    with pytest.raises(ev.InputError, match=r"at=\{'gmst': \.\.\.\}"):
        fits[0].return_levels(10)
    with pytest.raises(ev.InputError, match=r"gmst does not cover .* in 1961 to 1969, 1990\."):
        model(SHIFTED, loc="~ gmst", covariates=GMST.loc[1970:].drop(1990))


def test_a_risk_follows_the_year():
    analysis = ev.analyze(STEADY + np.linspace(0, 6, DAYS.size), at_year=2020)
    level = analysis.return_levels(100).level[100]
    with pytest.warns(ev.FitWarning, match="carried to 2069"):
        assert analysis.exceedance_risk(level, 50).probability[level] > 0.99
    with pytest.warns(ev.FitWarning, match="The trend is carried to 2300, far outside the record"):
        analysis.return_levels(100, at={"time": 2300})


def test_a_report_on_a_trend_leads_with_today(tmp_path):
    analysis = ev.analyze(SHIFTED, periods=50)
    today, average = analysis.today.return_levels().level[50], analysis.return_levels().level[50]
    assert today == ev.analyze(SHIFTED, covariate="time").return_levels(50).level[50]
    assert f"in 2020 is {today:.4g}" in analysis.warnings[0]
    page = analysis.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        0
        < page.index("50-year return level in 2020")
        < page.index("Averaged over the whole record")
    )
    assert "Anderson-Darling" in page and today != average
    stored = analysis.to_dict()
    assert stored["today"]["return_levels"][0]["level"] == pytest.approx(today)
    assert 0.01 < stored["routes"]["blocks"]["goodness_of_fit"]["pvalue"] <= 1
    assert ev.analyze(STEADY).today is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_trend_that_makes_the_levels_milder_is_shown_but_does_not_lead(sign, tmp_path):
    falling = sign * (ev.datasets.portpirie() - 0.01 * np.arange(65))
    analysis = ev.analyze(falling, tail="upper" if sign > 0 else "lower")
    page = analysis.report(tmp_path / "report.html").read_text(encoding="utf-8")
    stationary = analysis.return_levels().level[100]
    headline = re.search(r"probability\) is (\S+),", page)[1]
    assert float(headline) == pytest.approx(stationary, abs=0.005)
    slope = analysis.today.params.loc["loc:time", "estimate"]
    assert slope == pytest.approx(-0.01 * sign, abs=0.003)
    assert "shifts the extremes by a constant amount" in page
    assert float(re.search(r"changes by (\S+) a year", page)[1]) == pytest.approx(slope, abs=1e-4)
    assert "Quantile plot of block maxima with the trend" in page
    assert analysis.to_dict()["today"]["params"][3]["estimate"] == slope


def test_the_command_leads_with_today_too(command):
    SHIFTED.resample("YS").max().to_csv("heat.csv")
    _, out, err = command("levels", "heat.csv")
    assert out.startswith("The 100-year return level in 2020") and "Averaged over" in out
    assert "(--covariate time)" in err
    assert command("levels", "heat.csv", "--covariate", "time")[1][:500] == out[:500]


def test_a_warming_of_three_hundredths_a_year_is_noticed_and_no_warming_is_not():
    from benchmarks.trend_test import CHANGING, STEADY, noticed

    assert noticed(CHANGING[0], 40, 30) >= 0.8
    assert noticed(STEADY[0], 40, 30) <= 0.1
    assert noticed(next(each for each in STEADY if "0.998" in each.name), 40, 100) <= 0.05


def test_the_command_and_its_model_file_take_a_file(command, tmp_path):
    (folder := tmp_path / "study").mkdir()
    SHIFTED.resample("YS").max().to_csv(folder / "heat.csv")
    GMST.to_frame().assign(other=1).to_csv(folder / "gmst.csv")
    flags = ["--covariate", "study/gmst.csv", "--covariate-column", "gmst", "--at", "0.5"]
    status, out, err = command("levels", "study/heat.csv", *flags, "--proportional", "--json")
    assert status == 0, err
    first = json.loads(out)
    assert first["choices"]["covariate"]["value"] == "gmst"
    (folder / "model.toml").write_text(first["model_file"])
    again = json.loads(command("levels", "study/model.toml", "--json")[1])
    assert again["return_levels"] == first["return_levels"]
    assert "input" in command("levels", "study/model.toml", "-o", "study/gmst.csv")[2]


@pytest.mark.parametrize("options", [{}, {"route": "threshold"}])
def test_many_series_share_a_covariate(options):
    table = pd.DataFrame({"whole": SHIFTED, "ended": SHIFTED[:"2005"]})
    rows = ev.analyze_many(table, covariate=GMST, periods=50, **options)
    for name in table:
        one = ev.analyze(table[name], covariate=GMST, at=GMST[2020], **options)
        assert rows.level_50[name] == pytest.approx(one.return_levels(50).level[50])
    assert np.all(np.abs(rows.trend - 2) < 3 * rows.trend_se)
    with pytest.raises(ev.InputError, match="lacks values in 2001 to 2020"):
        ev.analyze_many(table, covariate=GMST.loc[:2000])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariate": GMST.loc[1970:].drop(1990)}, "lacks values in 1961 to 1969, 1990\\."),
        ({"covariate": GMST * 0}, "constant along the record"),
        ({"covariate": GMST.to_numpy()}, "which has no dates"),
        ({"covariate": 1.2}, "one Series"),
        ({"covariate": "gmst"}, "covariate cannot be read"),
        ({"covariate": GMST, "at": "now"}, "finite number"),
        ({"covariate": GMST, "at_year": 2020}, "give only at"),
        ({"at": 1.2}, "need a covariate"),
        ({"proportional": True}, "need a covariate"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.analyze(SHIFTED, **options)


def test_a_change_in_proportion_does_not_depend_on_the_covariates_zero():
    rain = ev.datasets.rain()["1932":]
    maxima = rain.groupby(rain.index.year.rename("year")).max()
    noise = np.random.default_rng(0).normal(0, 0.03, maxima.size)
    warmth = pd.Series(np.linspace(-0.1, 0.1, maxima.size) + noise, maxima.index, name="gmst")
    tables = [
        ev.analyze(maxima, covariate=warmth + origin, proportional=True).return_levels(100)
        for origin in (0, 0.7, 14)
    ]
    for table in tables[1:]:
        np.testing.assert_allclose(table, tables[0], rtol=1e-3)


@pytest.mark.parametrize(("bound", "what"), [(0, "Extremes"), (5, "Distances from the bound")])
def test_a_steep_decline_is_given_as_a_percentage(bound, what):
    flow = bound + np.exp(-STEADY / 10 - 2 * WARMTH)
    reason = ev.analyze(flow, tail="lower", bound=bound, covariate=GMST).choices["reason"]
    slope, se = map(float, re.search(SLOPE, reason["covariate"]).groups())
    assert reason["covariate"].startswith(what)
    assert slope == pytest.approx(100 * np.expm1(-2), abs=3 * se)


def test_a_trend_that_cannot_be_fitted_is_not_recommended():
    rising = STEADY + 5 * WARMTH
    maxima = rising.groupby(DAYS.year.rename("year")).max()
    for data, options in (
        (rising.to_numpy(), {"per_year": 365.25}),
        (maxima, {"history": (1900, 30)}),
    ):
        (warning,) = [each for each in ev.analyze(data, **options).warnings if each.code == "trend"]
        assert "can be fitted only to a dated series" in warning
