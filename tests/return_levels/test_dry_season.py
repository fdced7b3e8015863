"""A seasonal point process on records whose events stop for part of the year."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evworkbench as ev

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")

DATES = pd.date_range("1980", "2019-12-31")
TWO_SEASONS = [3, 4, 5, 10, 11, 12]
MONSOON = [6, 7, 8, 9]


def rain(wet_months, drizzle=0.0):
    rng = np.random.default_rng(1)
    scale = np.where(DATES.month.isin(wet_months), 11, drizzle)
    amounts = (rng.random(DATES.size) < 0.45) * scale * rng.gamma(0.8, size=DATES.size)
    return pd.Series(amounts.round(1), DATES)


def true_level(wet_months):
    wet_days = 0.45 * DATES.month.isin(wet_months).sum() / 40
    return optimize.brentq(
        lambda level: wet_days * stats.gamma.sf(level / 11, 0.8) + np.log(0.99), 1, 500
    )


def with_codes(query):
    with pytest.warns(ev.FitWarning) as caught:
        table = query()
    return table, {warning.message.args[0].code for warning in caught}


@pytest.fixture(scope="module")
def monsoon():
    return ev.PointProcess(rain(MONSOON), harmonics=1).fit()


@pytest.mark.parametrize(
    ("months", "drizzle", "options"),
    [
        (TWO_SEASONS, 0, {"harmonics": 1}),
        (TWO_SEASONS, 0, {"harmonics": 2, "threshold": 20}),
        (TWO_SEASONS, 1, {"harmonics": 1, "quantile": 0.97}),
        (MONSOON, 0, {"harmonics": 2, "quantile": 0.8}),
        (MONSOON, 0, {"loc": "~ np.sin(2 * np.pi * season) + np.cos(2 * np.pi * season)"}),
    ],
)
def test_the_annual_level_is_near_the_truth(months, drizzle, options):
    fit = ev.PointProcess(rain(months, drizzle), **options).fit()
    row = fit.return_levels(100, method="wald").iloc[0]
    assert "dry_season" in [warning.code for warning in fit.warnings]
    assert row.lower < true_level(months) < row.upper
    assert row.se < 0.25 * true_level(months)


def test_the_fitted_rate_is_the_observed_one():
    values = rain(MONSOON)
    fit = ev.PointProcess(values, 20.05, harmonics=1, clustering="ignore").fit()
    period = fit.return_period(20.051, period="recurrence")["period"].item()
    assert 1 / period == pytest.approx((values > 20.05).sum() / 40, rel=0.005)


def test_a_month_without_events_has_no_level(monsoon):
    table, codes = with_codes(lambda: monsoon.seasonal_levels(100, method="wald").loc[100])
    assert codes == {"season_without_events"}
    assert list(table.dropna().index) == ["Jun", "Jul", "Aug", "Sep"]
    assert table.dropna()["share"].sum() == pytest.approx(1)
    assert table["share"].sum() == pytest.approx(1)
    assert [text.get_text() for text in monsoon.plot_seasons().texts] == ["no level"] * 8


def test_a_given_time_of_year_counts_only_if_it_is_wet(monsoon):
    with pytest.raises(ev.FitError, match="no events"):
        monsoon.return_levels(100, at={"season": 0.1})
    months = pd.DataFrame({"season": (np.arange(12) + 0.5) / 12})
    by_month = monsoon.return_levels(100, at=months, method="wald")["level"].item()
    annual = monsoon.return_levels(100, method="wald")["level"].item()
    assert by_month == pytest.approx(annual, rel=0.01)


def test_a_level_below_the_threshold_is_not_given():
    values = rain(MONSOON)
    values["1990-05-30"] = 40
    fit = ev.PointProcess(values, 20, harmonics=1).fit()
    table, codes = with_codes(lambda: fit.seasonal_levels([2, 500], {"May": [5]}, method="wald"))
    assert codes == {"season_below_threshold"}
    assert table["level"].isna().tolist() == [True, False]


def test_a_partly_observed_quarter_is_not_reported_as_whole():
    values = ev.select_months(rain(range(1, 13)), [11, 12, 1, 2])
    fit = ev.PointProcess(values, harmonics=1).fit()
    table, codes = with_codes(lambda: fit.seasonal_levels(50, "quarter", method="wald").loc[50])
    assert codes == {"season_partly_observed"}
    assert table["level"].notna().to_dict() == {"DJF": True, "SON": False}
    assert fit.seasonal_levels(50, {"Nov": [11]}, method="wald")["level"].notna().all()


def test_a_negative_minimum_of_a_positive_series_draws_a_warning():
    values = pd.Series(np.random.default_rng(2).gamma(3, size=DATES.size), DATES)
    fit = ev.PointProcess(values, harmonics=1, shape=0, tail="lower").fit()
    _, codes = with_codes(lambda: fit.seasonal_levels(100, "quarter", method="wald"))
    assert codes == {"negative_level"}


def test_rain_that_is_rare_all_year_has_no_dry_season():
    rng = np.random.default_rng(3)
    values = pd.Series((rng.random(DATES.size) < 0.045) * rng.gamma(1, size=DATES.size), DATES)
    assert ev.PointProcess(values, 1, harmonics=1).fit().wet_frequency is None
    assert ev.PointProcess(ev.datasets.rain(), 30, harmonics=1).fit().wet_frequency is None
