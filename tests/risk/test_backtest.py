import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import evworkbench as ev
from benchmarks.risk import returns

LOSSES = -ev.datasets.sp500()["2005":"2009"]


def backtest(data, **options):
    return ev.ConditionalRisk(data, **options).fit().backtest(0.02, window=500, refit=100)


@pytest.fixture(scope="module")
def tested():
    return backtest(LOSSES)


@pytest.mark.parametrize("day", [500, 650, 699, 700])
def test_no_forecast_sees_its_own_day_or_a_later_one(tested, day):
    changed = LOSSES.copy()
    changed.iloc[day:] = 0.05 + 3 * changed.iloc[day:].to_numpy()[::-1]
    other = backtest(changed)
    n_unaffected = day - 500 + 1
    for name in ("value_at_risk", "shortfall"):
        ours = getattr(tested, name)
        theirs = getattr(other, name)
        pd.testing.assert_frame_equal(ours[:n_unaffected], theirs[:n_unaffected], check_exact=True)
        assert ours["conditional"].iloc[n_unaffected] != theirs["conditional"].iloc[n_unaffected]


def test_each_method_is_its_own_fit_to_the_window(tested):
    window = LOSSES[200:700]
    day = LOSSES.index[700]
    risk = ev.ConditionalRisk(window).fit()
    unconditional = ev.PeaksOverThreshold(window, quantile=0.9, clustering="ignore").fit()
    normal = stats.norm(risk.mean, risk.volatility)
    tenth, eleventh = window.nlargest(11)[-2:]
    levels = [
        risk.forecast(0.02)["value_at_risk"].item(),
        normal.isf(0.02),
        unconditional.marginal_quantiles(0.02)["level"].item(),
        tenth + 0.02 * (eleventh - tenth),  # the rank 0.02 * 501
    ]
    shortfalls = [
        risk.forecast(0.02)["shortfall"].item(),
        normal.expect(lb=levels[1], ub=normal.isf(1e-15), conditional=True),
        unconditional.expected_shortfall(0.02)["level"].item(),
        window.nlargest(10).mean(),
    ]
    assert tested.value_at_risk.loc[day].tolist() == pytest.approx(levels, rel=1e-5)
    assert tested.shortfall.loc[day].tolist() == pytest.approx(shortfalls, rel=1e-5)


def test_the_table_counts_the_violations_and_the_crash_fails_the_unfiltered(tested):
    table = tested.table
    counts = tested.value_at_risk.lt(LOSSES[500:], axis=0).sum()
    assert table["violations"].tolist() == counts.tolist()
    assert table["ratio"].tolist() == pytest.approx(counts / (0.02 * (len(LOSSES) - 500)))
    assert (
        table.loc[["unconditional", "historical"], ["kupiec", "clustering"]].max(axis=None) < 0.01
    )
    assert table["score"].idxmin() == "conditional"
    assert "Kupiec" in str(tested.summary()) and f"{counts.iloc[0]} violations" in repr(tested)


def test_a_model_that_ignores_the_volatility_is_rejected_with_a_warning():
    fit = ev.ConditionalRisk(LOSSES, arch_model(None, vol="Constant")).fit()
    with pytest.warns(ev.FitWarning) as issued:
        result = fit.backtest(0.02, window=500, refit=200)
    rejection = result.warnings[0]
    assert rejection.code == "backtest_rejected"
    assert rejection.figures["pvalues"]["kupiec"] == result.table.loc["conditional", "kupiec"]
    assert [str(warning.message) for warning in issued] == list(result.warnings)


def test_a_model_of_the_right_form_is_not_rejected():
    losses = -returns("GARCH, t(4)", 1500, seed=0)["data"]
    assert ev.ConditionalRisk(losses).fit().backtest(0.02, refit=250).warnings == ()


def test_returns_give_the_same_with_the_sign_changed(tested):
    lower = backtest(-LOSSES, tail="lower")
    pd.testing.assert_frame_equal(lower.table, tested.table)
    pd.testing.assert_frame_equal(lower.shortfall, -tested.shortfall)


def test_the_plot_marks_each_violation(tested):
    ticks = [line for line in tested.plot().lines if line.get_marker() == "|"]
    assert [len(line.get_xdata()) for line in ticks] == tested.table["violations"].tolist()


def test_progress_goes_to_stderr_on_request(capsys):
    risk = ev.ConditionalRisk(LOSSES[:400].to_numpy()).fit()
    assert risk.backtest(refit=75).warnings[-1].code == "few_violations"
    assert capsys.readouterr() == ("", "")
    risk.backtest(refit=75, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "2/2" in err


def test_five_years_leave_days_enough_to_test():
    result = ev.ConditionalRisk(LOSSES).fit().backtest(refit=400)
    assert result.window == 500
    assert "few_violations" not in [warning.code for warning in result.warnings]


def test_a_window_without_movement_is_named():
    halted = LOSSES.to_numpy() * (np.arange(len(LOSSES)) >= 500)
    with pytest.raises(ev.FitError, match="Values 1 to 500"):
        backtest(halted)
