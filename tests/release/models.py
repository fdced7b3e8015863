"""A model of every kind that a release can fit, each by a call that names its tuning.

The pinned numbers and stored posteriors belong to these calls, so a call is never edited.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import evworkbench as ev
from tests.release import records

YEAR = 584.4  # Newlyn surges a year


@dataclass
class Case:
    """A model, the covariates to ask it at and to contrast those with, and options for `fit`."""

    model: object
    at: dict | None = None
    versus: dict | None = None
    options: dict = field(default_factory=dict)

    def fit(self):
        return self.model.fit(**self.options)


def surge():
    return ev.datasets.newlyn()


def maxima():
    return records.with_trend(records.annual_maxima(60, 300), 2).round(4)


def daily():
    return records.with_trend(records.clustered(20, 301), 1).round(4)


def seasonal():
    return records.seasonal(15, 302).round(4)


def flows():
    return records.flows(22, 303).round(4)


def storms():
    return records.storm_peaks(150, 30, 304).round(4)


def covariates(series):
    """A table with a row for each value: two numbers, and a category as text and as a code."""
    years = series.index.year if isinstance(series.index, pd.DatetimeIndex) else series.index
    climate = records.climate_index(years.nunique()).loc[years].to_numpy()
    code = years.to_numpy() % 3
    columns = {
        "climate": climate,
        "sea level": np.round(2 + np.cos(years.to_numpy()), 3),
        "phase": np.array(["cold", "neutral", "warm"])[code],
        "code": code,
    }
    return pd.DataFrame(columns, index=series.index)


def gev_at(at, **formulas):
    """A GEV of the annual maxima with formulas in their covariates."""
    model = ev.GEV(maxima(), covariates=covariates(maxima()), **formulas)
    versus = {name: EARLIER[name] for name in at}
    return Case(model, at, versus)


def with_time(model):
    return Case(model, {"time": 2015}, {"time": 2002})


def with_climate(model_class, *arguments, **options):
    model = model_class(daily(), *arguments, covariates=covariates(daily()), **options)
    return Case(model, {"climate": 0.5}, {"climate": -0.5})


def surge_blocks(**options):
    return ev.BlockMaxima(surge(), 20, per_year=YEAR, **options)


def surge_peaks(**options):
    return ev.PeaksOverThreshold(surge(), 0.3, 5, per_year=YEAR, **options)


def gev_from_formula():
    table = covariates(maxima()).assign(level=maxima())
    return Case(ev.GEV.from_formula("level ~ climate", table), {"climate": 0.5}, {"climate": -0.5})


EARLIER = {"time": 1970, "climate": -0.5, "sea level": 1.5, "phase": "cold", "code": 0}
SANDWICH = {"cov_type": "sandwich"}
HISTORY = [(-np.inf, 22, 100), (23, 28, 1), (25, np.inf, 1)]

SINCE_0_1 = {
    "northrop": lambda: Case(ev.SemiparametricMaxima(surge(), 20)),
    "berghaus_buecher": lambda: Case(
        ev.SemiparametricMaxima(surge(), 20, estimator="bb", blocks="disjoint")
    ),
    "kgaps": lambda: Case(ev.KGaps(surge(), 0.3, 5), options=SANDWICH),
    "kgaps_uncensored": lambda: Case(
        ev.KGaps(-surge(), -0.3, 2, censored=False, tail="lower"), options=SANDWICH
    ),
    "dgaps": lambda: Case(ev.DGaps(surge(), quantile=0.95, d=2), options=SANDWICH),
    "gev": lambda: Case(ev.GEV(maxima())),
    "gev_gumbel": lambda: Case(ev.GEV(maxima(), shape=0)),
    "gev_lower": lambda: Case(ev.GEV(-maxima(), tail="lower")),
    "gev_penalized": lambda: Case(ev.GEV(maxima()), options={"method": "penalized"}),
    "gev_lmoments": lambda: Case(ev.GEV(maxima()), options={"method": "lmoments"}),
    "gev_sandwich": lambda: Case(ev.GEV(maxima()), options=SANDWICH),
    "gev_coverage": lambda: Case(ev.GEV(maxima(), coverage=np.tile([1, 0.8, 0.6], 20))),
    "gev_trend": lambda: with_time(ev.GEV(maxima(), loc="~ time")),
    "gev_trend_lower": lambda: with_time(ev.GEV(-maxima(), loc="~ time", tail="lower")),
    "gev_covariate": lambda: gev_at({"climate": 0.5}, loc="~ climate", scale="~ climate"),
    "gev_poly": lambda: gev_at({"time": 2010}, loc="~ poly(time, 2)"),
    "gev_spline": lambda: gev_at({"climate": 0.5}, loc="~ bs(climate, df=3)"),
    "gev_centred": lambda: gev_at(
        {"time": 2010, "climate": 0.5}, loc="~ center(time)", scale="~ scale(climate)"
    ),
    "gev_category": lambda: gev_at({"phase": "warm"}, loc="~ phase"),
    "gev_coded_category": lambda: gev_at({"code": 2}, loc="~ C(code, contr.sum)"),
    "gev_interaction": lambda: gev_at({"climate": 0.5, "phase": "warm"}, loc="~ climate * phase"),
    "gev_arithmetic": lambda: gev_at(
        {"time": 2010, "climate": 0.5},
        loc="~ I((time - 1990) / 10) + I(climate ** 2) + np.sin(2 * np.pi * time / 18.6)",
    ),
    "gev_hinge": lambda: gev_at(
        {"time": 2010, "climate": 0.5},
        loc="~ np.maximum(time - 1990, 0) + np.where(climate > 0, 1, 0) + abs(climate)",
    ),
    "gev_quoted_name": lambda: gev_at(
        {"sea level": 2.5}, loc="~ `sea level`", scale="~ np.log(`sea level`)"
    ),
    "gev_from_formula": gev_from_formula,
    "gpd": lambda: Case(ev.GPD(surge(), 0.3)),
    "gpd_lower": lambda: Case(ev.GPD(-surge(), quantile=0.95, shape=0, tail="lower")),
    "gpd_covariate": lambda: with_climate(ev.GPD, 20, scale="~ climate"),
    "blocks_sliding": lambda: Case(surge_blocks(blocks="sliding")),
    "blocks_disjoint": lambda: Case(surge_blocks(blocks="disjoint")),
    "blocks_water_years": lambda: Case(ev.BlockMaxima(daily(), "year", year_start=10)),
    "blocks_months": lambda: Case(ev.BlockMaxima(daily(), "month", blocks="disjoint")),
    "blocks_gappy": lambda: Case(ev.BlockMaxima(records.with_gaps(daily(), 305), "year")),
    "blocks_lower": lambda: Case(ev.BlockMaxima(seasonal(), "year", tail="lower")),
    "blocks_trend": lambda: with_time(ev.BlockMaxima(daily(), "year", loc="~ time")),
    "blocks_covariate": lambda: with_climate(ev.BlockMaxima, "year", loc="~ climate", shape=0.05),
    "threshold_kgaps": lambda: Case(surge_peaks(clustering="kgaps")),
    "threshold_dgaps": lambda: Case(surge_peaks(clustering="dgaps")),
    "threshold_peaks": lambda: Case(surge_peaks(clustering="peaks")),
    "threshold_ignore": lambda: Case(surge_peaks(clustering="ignore")),
    "threshold_lower": lambda: Case(
        ev.PeaksOverThreshold(-daily(), -20, 2, clustering="peaks", tail="lower")
    ),
    "threshold_covariate": lambda: with_climate(
        ev.PeaksOverThreshold, 20, 2, clustering="peaks", scale="~ climate"
    ),
}

SINCE_0_2 = {
    "gev_censored": lambda: Case(ev.GEV(maxima(), censored=HISTORY)),
    "gev_proportional": lambda: gev_at({"climate": 0.5}, loc="~ climate", proportional=True),
    "gev_varying_shape": lambda: gev_at({"climate": 0.5}, shape="~ climate"),
    "blocks_censored": lambda: Case(ev.BlockMaxima(maxima(), 1, censored=HISTORY)),
    "threshold_events": lambda: Case(ev.PeaksOverThreshold(storms(), 2.1, years=30)),
    "process": lambda: Case(ev.PointProcess(surge(), 0.3, 5, per_year=YEAR)),
    "process_lower": lambda: Case(
        ev.PointProcess(-daily(), -20, 2, clustering="peaks", tail="lower")
    ),
    "process_seasons": lambda: Case(ev.PointProcess(seasonal(), k=3, quantile=0.97, harmonics=1)),
    "process_seasons_trend": lambda: with_time(
        ev.PointProcess(seasonal(), k=3, quantile=0.97, harmonics=1, loc="~ time")
    ),
    "process_covariate": lambda: with_climate(ev.PointProcess, 20, 2, loc="~ climate"),
    "r_largest": lambda: Case(ev.RLargest(daily(), 3, 2)),
    "r_largest_trend": lambda: with_time(ev.RLargest(daily(), 3, 2, loc="~ time")),
}

MODELS = SINCE_0_1 | SINCE_0_2
