"""The mean excess and the stability of the GPD against the threshold."""

import numpy as np
import pytest
from scipy import stats

import evworkbench as ev
from tests.theta.codes import codes

X = stats.genpareto(0.2, 0, 2).rvs(50_000, random_state=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gpd_has_a_linear_mean_excess_and_constant_parameters(sign):
    options = {"thresholds": sign * np.array([2.0, 5, 9]), "tail": "upper" if sign > 0 else "lower"}
    excess = ev.mean_excess(sign * X, **options).table.loc["mean excess"]
    truth = (2 + 0.2 * sign * excess.index) / 0.8
    assert np.all(np.abs(excess["estimate"] - truth) < 3 * excess["se"])
    stable = ev.parameter_stability(sign * X, **options).table
    for name, value in (("shape", 0.2), ("modified scale", 2)):
        assert np.all(np.abs(stable.loc[name, "estimate"] - value) < 3 * stable.loc[name, "se"])


def test_repeating_values_does_not_narrow_the_band():
    once, repeated = (ev.mean_excess(x, [5]).table["se"].iloc[0] for x in (X, np.repeat(X, 5)))
    assert repeated == pytest.approx(once)


def test_plots_show_the_table():
    curve = ev.parameter_stability(ev.datasets.rain())
    y = curve.plot("modified scale").lines[0].get_ydata()
    np.testing.assert_array_equal(y, curve.table.loc["modified scale", "estimate"])
    assert ev.mean_excess(ev.datasets.rain()).plot().get_ylabel() == "Mean excess"
    with pytest.raises(ev.InputError, match="is not known"):
        curve.plot("scale")
    with pytest.raises(ev.InputError, match="not known"):
        ev.parameter_stability(X, clustering="runs")


@pytest.mark.parametrize("diagnostic", [ev.mean_excess, ev.parameter_stability])
def test_the_summary_has_a_row_for_each_estimate(diagnostic):
    curve = diagnostic(ev.datasets.rain(), [20, 30])
    text = str(curve.summary())
    assert text.count(" at 20") == text.count(" at 30") == len(curve.table) / 2
    assert f"{curve.table['estimate'].iloc[0]:.4g}" in text


@pytest.mark.parametrize("sign", [1, -1])
def test_thresholds_lie_halfway_between_whole_degrees(sign):
    degrees = sign * np.random.default_rng(1).exponential(3, 20_000).round()
    table = ev.mean_excess(degrees, tail="upper" if sign > 0 else "lower").table.loc["mean excess"]
    assert set(table.index % 1) == {0.5}
    assert table["estimate"][abs(table.index) < 9].to_numpy() == pytest.approx(3, abs=0.15)


def test_a_tail_that_ends_abruptly_gets_a_warning():
    with pytest.warns(ev.FitWarning):
        curve = ev.parameter_stability(np.random.default_rng(1).beta(2, 0.7, 3000), [0.9, 0.95])
    assert codes(curve.warnings) == ["irregular_at_most_thresholds"]
    assert curve.table["estimate"].isna().all()
