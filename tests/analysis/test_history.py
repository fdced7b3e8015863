"""Historic floods in the main job."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

YEARS = pd.Index(range(1701, 2001), name="year")
ALL = pd.Series(np.exp(np.random.default_rng(3).gumbel(5, 0.3, 300)), YEARS, name="flow")
KNOWN = ALL[(YEARS > 1960) | (ALL > 450)]
UNSEEN = 300 - KNOWN.size


@pytest.mark.parametrize("sign", [1, -1])
def test_the_years_without_a_value_are_censored(sign, tmp_path):
    tail = "upper" if sign > 0 else "lower"
    analysis = ev.analyze(sign * KNOWN, history=(1701, sign * 450), tail=tail)
    fit = ev.GEV(KNOWN, censored=[(-np.inf, 450, UNSEEN)]).fit()
    assert analysis.fit.params == pytest.approx(fit.params * [sign, 1, 1])
    assert analysis.fit.maxima.tolist() == (sign * KNOWN).tolist()
    ours, plain = analysis.return_levels(100).iloc[0], ev.analyze(KNOWN).return_levels(100).iloc[0]
    truth = np.exp(5 - 0.3 * np.log(-np.log(0.99)))
    assert ours.lower < sign * truth < ours.upper and abs(ours.level) < plain.lower
    assert f"{UNSEEN} years without a value" in analysis.report(tmp_path / "a.html").read_text(
        "utf-8"
    )


def test_historic_floods_are_neither_a_trend_nor_a_change_point():
    for seed in range(8):
        river = pd.Series(np.exp(np.random.default_rng(seed).gumbel(5, 0.3, 300)), YEARS)
        known = river[(YEARS > 1960) | (river > 400)]
        fit = ev.GEV(known, censored=[(-np.inf, 400, 300 - known.size)]).fit()
        warnings = fit.warnings + ev.analyze(known, history=(1701, 400)).warnings
        assert not [warning for warning in warnings if warning.code in ("trend", "change_point")]
        assert ev.analyze(known).today is None


def test_the_level_is_in_the_datas_units_under_a_bound():
    analysis = ev.analyze(1 / KNOWN, tail="lower", bound=0, history=(1701, 1 / 450))
    logs = ev.analyze(np.log(KNOWN), history=(1701, np.log(450)))
    assert analysis.return_levels(50).level[50] == pytest.approx(
        np.exp(-logs.return_levels(50).level[50]), rel=1e-3
    )


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (KNOWN, {"history": 1701}, "a year and a level"),
        (KNOWN, {"history": (1990, 450)}, "begins in 1990"),
        (ALL, {"history": (1701, 450)}, "some years without a value"),
        (KNOWN, {"history": (1701, 450), "covariate": "time"}, "without a covariate"),
        (KNOWN, {"history": (1701, 450), "block_size": 2}, "each block must be one year"),
        (ev.datasets.rain(), {"history": (1800, 90)}, "annual maxima"),
    ],
)
def test_bad_input(data, options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.analyze(data, **options)
