"""Simulated records and grids that between them reach every decision of an analysis.

The pinned answers in ``v0_2/answers`` belong to these values, so a record is never edited. Each
is made from uniform random numbers by inversion and then rounded, which gives the same values with
every version of NumPy. None is made by the package, whose simulators may change.
"""

import numpy as np
import pandas as pd
from scipy import signal, special

LAST_YEAR = 2019


def uniform(size, seed):
    return np.random.Generator(np.random.PCG64(seed)).random(size)


def gaussian_ar1(size, seed, correlation=0.6):
    """A Gaussian AR(1) process with unit variance."""
    innovations = special.ndtri(uniform(size, seed)) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], innovations)


def gev_sample(size, seed, loc=10.0, scale=2.0, shape=0.1):
    unit_frechet = -1 / np.log(uniform(size, seed))
    return loc + scale * special.boxcox(unit_frechet, shape)


def moving_maxima(size, seed, shape=0.05):
    """Maxima of two neighbouring GEV variables, whose extremal index is 1/2."""
    independent = gev_sample(size + 1, seed, shape=shape)
    return np.maximum(independent[1:], independent[:-1])


def dates(years, freq="D"):
    first_day = f"{LAST_YEAR - years + 1}-01-01"
    return pd.date_range(first_day, f"{LAST_YEAR}-12-31 23:00", freq=freq)


def dated(process, years, seed, freq="D", **parameters):
    index = dates(years, freq)
    return pd.Series(process(len(index), seed, **parameters), index, name="value")


def annual_maxima(years, seed, **parameters):
    index = pd.RangeIndex(LAST_YEAR - years + 1, LAST_YEAR + 1, name="year")
    return pd.Series(gev_sample(years, seed, **parameters), index, name="value")


def annual_cycle(index):
    return np.cos(2 * np.pi * index.day_of_year.to_numpy() / 365.25)


def elapsed_fraction(series):
    return np.linspace(0, 1, len(series))


def seasonal(years, seed):
    noise = dated(gaussian_ar1, years, seed)
    return 15 - 8 * annual_cycle(noise.index) + 3 * noise


def rainfall(years, seed, wet_fraction=0.35):
    latent = dated(gaussian_ar1, years, seed, correlation=0.3)
    excess = (latent - special.ndtri(1 - wet_fraction)).clip(lower=0)
    return 9 * excess**1.6


def flows(years, seed, spread=0.8):
    return 20 * np.exp(spread * dated(gaussian_ar1, years, seed, correlation=0.9))


def with_gaps(series, seed):
    """The series without a twentieth of its values, and without a stretch of 500."""
    gappy = series.mask(uniform(len(series), seed) < 0.05)
    gappy.iloc[1000:1500] = np.nan
    return gappy


def with_trend(series, rise):
    return series + rise * elapsed_fraction(series)


def with_change_point(series, shift):
    return series + shift * (elapsed_fraction(series) > 0.6)


def with_outlier(series, value):
    spoiled = series.copy()
    spoiled.iloc[len(series) // 3] = value
    return spoiled


def storm_peaks(count, years, seed):
    days = dates(years)
    chosen = np.sort(np.argsort(uniform(len(days), seed))[:count])
    heights = 2 + 0.4 * special.boxcox(1 / uniform(count, seed + 1), 0.05)
    return pd.Series(heights, days[chosen], name="value")


def climate_index(years, seed=900):
    index = pd.RangeIndex(LAST_YEAR - years + 1, LAST_YEAR + 1, name="year")
    values = np.linspace(-1, 1, years) + 0.4 * gaussian_ar1(years, seed)
    return pd.Series(values.round(3), index, name="climate")


def following_climate(series, slope):
    years = series.index.year
    return series + slope * climate_index(years.nunique()).loc[years].to_numpy()


def with_historic_floods(maxima):
    floods = pd.Series([27.0, 23.5], pd.Index([1872, 1910], name="year"), name="value")
    return pd.concat([floods, maxima])


def table(*columns):
    return pd.DataFrame({f"site_{number}": column for number, column in enumerate(columns)})


def network(make, years, first_seed, sites=3):
    return table(*(make(years, first_seed + site) for site in range(sites)))


def clustered(years, seed):
    return dated(moving_maxima, years, seed)


def case(data, **options):
    """The data, rounded so that no platform changes them, and the options of the call."""
    return data.round(4), options


# Each entry makes its data when it is called, so that one test pays for one record.
RECORDS = {
    "daily_clustered": lambda: case(clustered(30, 1)),
    "daily_gaussian": lambda: case(dated(gaussian_ar1, 25, 2)),
    "daily_heavy_tail": lambda: case(dated(moving_maxima, 22, 3, shape=0.35)),
    "daily_light_tail": lambda: case(dated(gev_sample, 22, 4, shape=-0.4)),
    "daily_ten_years": lambda: case(clustered(10, 5), periods=[5, 200], alpha=0.1),
    "hourly": lambda: case(dated(gaussian_ar1, 4, 6, freq="h", correlation=0.95)),
    "monthly": lambda: case(dated(gev_sample, 50, 7, freq="MS")),
    "business_days": lambda: case(dated(moving_maxima, 15, 8, freq="B", shape=0.2)),
    "undated": lambda: case(moving_maxima(4000, 9), per_year=200),
    "stretches": lambda: case(
        pd.DataFrame(moving_maxima(2400, 10).reshape(20, 120).T), per_year=120
    ),
    "annual_maxima": lambda: case(annual_maxima(60, 11)),
    "annual_maxima_few": lambda: case(annual_maxima(12, 12)),
    "annual_maxima_lmoments": lambda: case(annual_maxima(40, 13), method="lmoments"),
    "annual_maxima_gumbel": lambda: case(annual_maxima(40, 14), shape=0),
    "annual_minima": lambda: case(-annual_maxima(45, 15, shape=-0.2), tail="lower"),
    "annual_minima_near_zero": lambda: case(np.exp(-annual_maxima(25, 56) / 3), tail="lower"),
    "annual_minima_crossing_zero": lambda: case(22 - annual_maxima(30, 57), tail="lower"),
    "annual_maxima_irregular": lambda: case(annual_maxima(25, 58, shape=-1.1), answer="route"),
    "annual_maxima_very_heavy": lambda: case(annual_maxima(30, 59, shape=0.9)),
    "few_per_year": lambda: case(gev_sample(140, 60), per_year=3.5),
    "capped": lambda: case(dated(gaussian_ar1, 22, 61).clip(upper=2.6)),
    "coarsely_rounded": lambda: case(dated(gaussian_ar1, 22, 62).round()),
    "threshold_too_low": lambda: case(seasonal(25, 63), quantile=0.5, k=1),
    "events_dated": lambda: case(storm_peaks(150, 30, 16)),
    "events_undated": lambda: case(storm_peaks(120, 25, 18).to_numpy(), years=25),
    "seasonal": lambda: case(seasonal(30, 20)),
    "rounded": lambda: case(seasonal(25, 21).round()),
    "rainfall": lambda: case(rainfall(30, 22).round(1), units="mm"),
    "dry": lambda: case(rainfall(25, 23, wet_fraction=0.01).round(1)),
    "gappy": lambda: case(with_gaps(clustered(25, 24), 25)),
    "lower_tail": lambda: case(seasonal(25, 26), tail="lower"),
    "low_flows": lambda: case(flows(25, 27), tail="lower"),
    "low_flows_near_zero": lambda: case(flows(12, 28, spread=1.6), tail="lower"),
    "low_flows_reaching_zero": lambda: case((flows(25, 29) - 1.5).clip(lower=0), tail="lower"),
    "bound_given": lambda: case(100 - flows(22, 30, spread=0.4), bound=100),
    "duration": lambda: case(rainfall(25, 31), duration=5),
    "duration_low_flows": lambda: case(flows(25, 32), duration=7, tail="lower", bound=0),
    "trend_unfitted": lambda: case(with_trend(dated(gaussian_ar1, 40, 33), 1.5)),
    "trend_fitted": lambda: case(with_trend(dated(gaussian_ar1, 30, 34), 1), covariate="time"),
    "trend_at_year": lambda: case(with_trend(annual_maxima(60, 35), 4), at_year=2030),
    "trend_in_maxima": lambda: case(with_trend(annual_maxima(70, 36), 8)),
    "covariate": lambda: case(
        following_climate(clustered(30, 37), 1.0), covariate=climate_index(30), at=0.5
    ),
    "covariate_proportional": lambda: case(
        annual_maxima(50, 38) * np.exp(0.15 * climate_index(50)),
        covariate=climate_index(50),
        proportional=True,
    ),
    "history": lambda: case(with_historic_floods(annual_maxima(45, 39)), history=(1850, 22)),
    "change_point": lambda: case(with_change_point(dated(gaussian_ar1, 30, 40), 2.5)),
    "outlier": lambda: case(with_outlier(dated(gaussian_ar1, 25, 41), 40)),
    "outlier_in_maxima": lambda: case(with_outlier(annual_maxima(50, 42), 999)),
    "short_three_years": lambda: case(clustered(3, 43)),
    "short_half_year": lambda: case(clustered(1, 44).iloc[:200]),
    "route_auto": lambda: case(clustered(25, 45), answer="route"),
    "route_blocks": lambda: case(clustered(12, 46), route="blocks"),
    "route_threshold": lambda: case(clustered(25, 47), route="threshold"),
    "route_threshold_sqrt": lambda: case(
        clustered(15, 48), route="threshold", threshold_rule="sqrt"
    ),
    "route_water_years": lambda: case(flows(30, 49), year_start=10),
    "route_tuned_averaged": lambda: case(clustered(15, 50), quantile=0.98, k=2, answer="averaged"),
    "refused_too_short": lambda: case(clustered(1, 51).iloc[:60]),
    "refused_random_walk": lambda: case(100 + dated(gaussian_ar1, 12, 52, correlation=0).cumsum()),
    "refused_constant": lambda: case(0 * clustered(5, 53)),
    "refused_no_time_scale": lambda: case(moving_maxima(1000, 54)),
    "refused_two_maxima": lambda: case(annual_maxima(2, 55)),
}


def troubled_network():
    """An ordinary series beside others that each trip one check, all with the same dates."""
    return table(
        dated(gaussian_ar1, 22, 130),
        with_outlier(dated(gaussian_ar1, 22, 131), 40),
        with_change_point(dated(gaussian_ar1, 22, 132), 2.5),
        with_trend(dated(gaussian_ar1, 22, 133), 1.5),
        dated(gaussian_ar1, 22, 134, correlation=0).cumsum(),
        seasonal(22, 135).round(),
        rainfall(22, 136, wet_fraction=0.01).round(1),
        with_gaps(clustered(22, 137), 138),
        0 * clustered(22, 139),
        np.nan * clustered(22, 140),
    )


def low_flow_network():
    return table(flows(22, 150), flows(22, 151, spread=1.6), seasonal(22, 152))


# Release 0.2 analyses the series of a "batched" grid together, and the others one at a time.
GRIDS = {
    "batched_averaged": lambda: case(network(clustered, 22, 100)),
    "batched_blocks": lambda: case(network(seasonal, 25, 110), route="blocks", periods=[10, 100]),
    "batched_water_years": lambda: case(network(flows, 25, 120), year_start=10, alpha=0.1),
    "batched_troubled": lambda: case(troubled_network(), periods=[10, 100]),
    "batched_troubled_route": lambda: case(troubled_network(), answer="route", periods=100),
    "batched_lower_tail": lambda: case(low_flow_network(), tail="lower", periods=[10, 100]),
    "single_short": lambda: case(network(clustered, 8, 160)),
    "single_threshold": lambda: case(network(clustered, 22, 170), quantile=0.98, k=2),
    "single_annual_maxima": lambda: case(network(annual_maxima, 40, 180)),
    "single_trend": lambda: case(network(clustered, 22, 190, sites=2), covariate="time"),
    "single_duration": lambda: case(network(rainfall, 22, 200, sites=2), duration=3),
    "pooled_daily": lambda: case(network(clustered, 15, 210, sites=6), pool=True, periods=100),
    "pooled_annual_maxima": lambda: case(network(annual_maxima, 35, 220, sites=8), pool=True),
    "pooled_route": lambda: case(
        network(clustered, 22, 230, sites=6), pool=True, route="blocks", periods=100
    ),
}
