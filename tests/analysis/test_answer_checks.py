"""The checks of an answer against its record, and of ties and historic floods."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev
from benchmarks.checks import LAWS, by_year, regulated, with_history
from evworkbench.checks import goodness_of_fit
from evworkbench.checks.registry import CHECKS
from evworkbench.tails.goodness import _null_statistics, _PlainModel

RAIN = ev.datasets.rain()
SEA = ev.datasets.portpirie()
DRY = by_year(LAWS["Weibull, 15% dry"].sample(70, np.random.default_rng(1)))
FLOODS = with_history(np.random.default_rng(1))


def codes(messages):
    return [message.code for message in messages]


def warnings_of(data, **options):
    return codes(ev.analyze(data, **options).warnings)


def test_the_checks_are_listed_in_a_table_the_report_and_the_json(tmp_path):
    analysis = ev.analyze(SEA.clip(upper=4.25))
    checks = analysis.checks
    assert list(checks.index) == list(CHECKS)
    assert list(checks.columns) == ["test", "statistic", "pvalue", "outcome"]
    assert checks.loc["tied_extremes", "statistic"] == (SEA >= 4.25).sum()
    assert checks.loc[["tied_extremes", "trend", "history"], "outcome"].tolist() == [
        "warning",
        "passed",
        "not applicable",
    ]
    assert [row["outcome"] for row in analysis.to_dict()["checks"]] == checks["outcome"].tolist()
    page = analysis.report(tmp_path / "report.html").read_text("utf-8")
    assert checks.loc["goodness_of_fit", "test"] in page


@pytest.mark.parametrize("options", [{"block_size": "month"}, {"quantile": 0.6, "k": 1}])
def test_a_classical_answer_is_judged_by_its_own_test(options):
    analysis = ev.analyze(RAIN, **options)
    test = analysis.fit.goodness_of_fit()
    row = analysis.checks.loc["goodness_of_fit"]
    assert (row["statistic"], row["pvalue"]) == (test.statistic, test.pvalue)
    assert "poor_fit" in codes(analysis.warnings)


@pytest.mark.parametrize(("n", "shape"), [(20, 0.2), (150, 0.2), (150, 0.8)])
def test_a_statistic_that_skips_the_bootstrap_could_not_be_significant(n, shape):
    small = {
        True: goodness_of_fit._SMALL_GEV_STATISTIC,
        False: goodness_of_fit._SMALL_GPD_STATISTIC,
    }
    for is_gev, statistic in small.items():
        assert np.mean(_null_statistics(_PlainModel(is_gev, None), n, shape) > statistic) > 0.01


def test_dry_years_are_a_fault_of_one_gev_and_not_of_the_average():
    assert "poor_fit" in warnings_of(DRY, route="blocks")
    averaged = ev.analyze(DRY)
    assert "poor_fit" not in codes(averaged.warnings)
    assert "poor_fit_without_censoring" in codes(averaged.notes)


def test_an_average_that_misfits_its_upper_part_is_rejected():
    rng = np.random.default_rng(0)
    two_kinds = by_year(rng.normal(np.where(rng.random(100) < 0.2, 20, 10)))
    assert "poor_fit" in warnings_of(two_kinds)
    in_clumps = 10 * rng.geometric(0.4, 400) + rng.normal(size=400)
    assert "poor_fit" in warnings_of(in_clumps, years=40)


def test_orestimba_creek(shared_data):
    peaks = pd.read_csv(shared_data / "bulletin17c.csv", index_col="year")
    peaks = peaks.query("site == 'orestimba'")["q_low"].loc[:2011]
    assert warnings_of(peaks) == []
    assert {"poor_fit", "interval_beyond_record"} <= set(warnings_of(peaks, route="blocks"))


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_exceedances_are_counted_by_year_and_tested_as_binomial(tail):
    sign = 1 if tail == "upper" else -1
    # A light tail that is fitted to every wet day gives far too mild a level.
    analysis = ev.analyze(sign * RAIN, tail=tail, quantile=0.5, k=0, shape=0, periods=50)
    (warning,) = (each for each in analysis.warnings if each.code == "exceedance_count")
    level = sign * analysis.return_levels()["level"].item()
    n_years = (RAIN.resample("YS").max() > level).sum()
    assert warning.figures["observed"] == n_years
    assert warning.figures["pvalue"] == pytest.approx(
        2 * stats.binom.sf(n_years - 1, 48, 0.02), 0.01
    )
    assert "too mild" in warning


def test_too_few_exceedances_of_events_and_an_interval_beyond_them():
    events = np.random.default_rng(2).exponential(size=600)
    analysis = ev.analyze(events, years=100, threshold=0.01, shape=0.5, periods=10)
    assert {"exceedance_count", "interval_beyond_record"} <= set(codes(analysis.warnings))
    assert events.max() < analysis.return_levels()["lower"].item()
    expected = 2 * stats.poisson.pmf(0, -100 * np.log(0.9))
    assert analysis.checks.loc["exceedances", "pvalue"] == pytest.approx(expected)


@pytest.mark.parametrize("answer", ["averaged", "route"])
def test_a_fitted_trend_is_taken_out_before_the_record_is_compared(answer):
    assert warnings_of(SEA + 0.05 * np.arange(SEA.size), covariate="time", answer=answer) == []


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_capped_gauge(tail):
    capped = RAIN.clip(upper=60) if tail == "upper" else 100 - RAIN.clip(upper=60)
    analysis = ev.analyze(capped, tail=tail, bound="none")
    (warning,) = (each for each in analysis.warnings if each.code == "tied_extremes")
    assert warning.figures["count"] == (RAIN >= 60).sum()


def test_rounding_a_flat_top_and_a_bound_are_not_a_cap():
    rng = np.random.default_rng(3)
    n_tied = []
    for _ in range(20):
        checks = ev.analyze(by_year(LAWS["heat, whole degrees"].sample(70, rng))).checks
        assert checks.loc["tied_extremes", "outcome"] == "passed"
        n_tied.append(checks.loc["tied_extremes", "statistic"])
    assert max(n_tied) >= 5
    flat_top = RAIN.copy()
    flat_top.iloc[1000:1005] = 90
    assert "tied_extremes" not in warnings_of(flat_top)
    assert "tied_extremes" not in warnings_of(RAIN.clip(upper=60), bound=60)
    assert "tied_extremes" not in warnings_of(DRY, tail="lower")


def test_rows_have_the_same_warnings():
    table = pd.DataFrame(
        {
            "clean": by_year(LAWS["GEV(0)"].sample(70, np.random.default_rng(1))),
            "dry": DRY,
            "capped": DRY.clip(upper=2),
            "regulated": regulated(np.random.default_rng(1)),
        }
    )
    for options in ({}, {"route": "blocks"}):
        expected = [" ".join(ev.analyze(table[name], **options).warnings) for name in table]
        assert ev.analyze_many(table, **options)["reason"].tolist() == expected


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("level", "code"),
    [(None, "historic_floods"), (200, "history_incomplete"), (600, "history_below_level")],
)
def test_historic_floods_need_the_right_history(level, code, sign):
    tail = "upper" if sign > 0 else "lower"
    history = None if level is None else (1701, sign * level)
    assert code in warnings_of(sign * FLOODS, history=history, tail=tail)
    assert warnings_of(sign * FLOODS, history=(1701, sign * 450), tail=tail) == []


def test_the_history_is_tested_as_by_fisher():
    gauged = FLOODS.loc[1971:]
    n_historic = FLOODS.size - 40
    n_above = (gauged >= 250).sum()
    table = [[n_above, 40 - n_above], [n_historic, 270 - n_historic]]
    pvalue = ev.analyze(FLOODS, history=(1701, 250)).checks.loc["history", "pvalue"]
    assert pvalue == pytest.approx(stats.fisher_exact(table, alternative="greater").pvalue)


def test_a_swapped_history():
    assert "history_swapped" in warnings_of(FLOODS, history=(450, 1701))
    with pytest.raises(ev.InputError, match=r"swapped.*history=\(1701, 45\)"):
        ev.analyze(FLOODS / 10, history=(45, 1701))
    with pytest.raises(ev.InputError, match=r"swapped.*history=\(1701, 45000\)"):
        ev.analyze(FLOODS * 100, history=(45000, 1701))
    assert warnings_of(FLOODS * 4, history=(1701, 1800)) == []


def test_an_isolated_ordinary_year_is_no_historic_flood():
    early = pd.Series([150.0], pd.Index([1930], name="year"))
    assert warnings_of(pd.concat([early, FLOODS.loc[1971:]])) == []
