"""The parameters of the annual maximum's GEV that an answer implies."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev

RAIN = ev.datasets.rain()
SEA = ev.datasets.portpirie()


def implied_level(params, period, tail="upper"):
    sign = 1 if tail == "upper" else -1
    loc, scale, shape = params.loc[["loc", "scale", "shape"], "estimate"]
    return sign * stats.genextreme.isf(1 / period, -shape, sign * loc, scale)


def test_those_of_annual_maxima_are_the_fit_itself():
    analysis = ev.analyze(SEA, route="blocks", alpha=0.1)
    expected = ev.GEV(SEA).fit().summary_frame(0.1)[["estimate", "se", "lower", "upper"]]
    assert list(analysis.params.index) == ["loc", "scale", "shape"]
    assert list(analysis.params.columns) == list(expected.columns)
    assert analysis.params.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, 0.03),
        ({"covariate": "time", "proportional": True}, 0.03),
        ({"answer": "averaged", "shape": 0.1}, 0.01),
        ({"block_size": "month"}, 1e-6),
        ({"block_size": 100, "method": "lmoments"}, 1e-6),
        ({"quantile": 0.99}, 1e-4),
        ({"quantile": 0.99, "clustering": "kgaps"}, 1e-4),
        ({"route": "threshold", "covariate": "time", "at": 1950}, 1e-6),
    ],
)
def test_they_give_the_levels_of_the_answer(options, tolerance, tail):
    data = RAIN if tail == "upper" else -RAIN
    analysis = ev.analyze(data, tail=tail, periods=[10, 100], **options)
    params = analysis.params
    levels = [implied_level(params, period, tail) for period in (10, 100)]
    assert levels == pytest.approx(analysis.return_levels()["level"].tolist(), rel=tolerance)
    assert (params["lower"] <= params["estimate"]).all()
    assert (params["estimate"] <= params["upper"]).all()


def test_with_a_bound_they_are_those_of_the_logarithms():
    flows = np.exp(-3 * SEA)
    analysis = ev.analyze(flows, tail="lower", bound=0)
    of_logs = ev.analyze(np.log(flows), tail="lower")
    pd.testing.assert_frame_equal(analysis.params, of_logs.params, rtol=1e-6)
    assert "minimum of log(" in " ".join(str(analysis.summary()).split())


def test_the_slope_is_that_of_the_fit():
    analysis = ev.analyze(SEA + 0.01 * np.arange(SEA.size), at_year=1980)
    fitted = analysis.fit.summary_frame().loc["loc:time", analysis.params.columns]
    assert analysis.params.loc["loc:time"].tolist() == pytest.approx(fitted.tolist(), rel=1e-3)


def test_a_proportional_effect_changes_loc_and_scale_by_the_same_fraction():
    estimate = ev.analyze(RAIN, at_year=1950, proportional=True).params["estimate"]
    of_loc = estimate["loc:time"] / estimate["loc"]
    assert estimate["scale:time"] / estimate["scale"] == pytest.approx(of_loc)


def test_those_of_a_climatology_hold_at_the_mean_of_the_covariate():
    index = pd.Series(np.sin(np.arange(SEA.size)), SEA.index, name="index")
    data = SEA + 0.2 * index
    at_mean = ev.analyze(data, covariate=index, at=index.mean())
    pd.testing.assert_frame_equal(ev.analyze(data, covariate=index).params, at_mean.params)


def test_a_fixed_shape_has_no_error():
    assert ev.analyze(SEA, shape=0.1).params.loc["shape"].tolist() == [0.1, 0, 0.1, 0.1]


def test_they_are_in_the_summary_the_report_and_the_json(tmp_path):
    analysis = ev.analyze(SEA)
    stored = pd.DataFrame(analysis.to_dict()["params"]).set_index("name")
    pd.testing.assert_frame_equal(stored, analysis.params)
    loc = f"{analysis.params.loc['loc', 'estimate']:.3f}"
    assert loc in str(analysis.summary())
    assert loc in analysis.report(tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("options", [{}, {"quantile": 0.99}, {"covariate": "time"}])
def test_a_row_has_those_of_its_series(options):
    row = ev.analyze_many(RAIN.to_frame(), **options).iloc[0]
    params = ev.analyze(RAIN, **options).params.rename({"loc:time": "slope"})
    for name, estimate, se in params[["estimate", "se"]].itertuples():
        assert [row[f"annual_{name}"], row[f"annual_{name}_se"]] == pytest.approx([estimate, se])


@pytest.mark.parametrize("options", [{}, {"block_size": "month"}])
def test_a_pooled_row_has_those_of_its_pooled_levels(options):
    rng = np.random.default_rng(1)
    months = pd.date_range("1990", periods=360, freq="MS")
    table = pd.DataFrame(rng.gumbel(10, 2, (360, 6)), months)
    rows = ev.analyze_many(table, pool=True, **options)
    shape = rows["annual_shape"]
    levels = stats.genextreme.isf(0.01, -shape, rows["annual_loc"], rows["annual_scale"])
    assert (abs(levels - rows["level_100"]) < rows["level_100_se"] / 2).all()
    assert shape.std() < rows["alone_shape"].std()
