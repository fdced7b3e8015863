"""One fit of each kind, made when it is first needed."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev

SURGE = ev.datasets.newlyn()
PIRIE = ev.datasets.portpirie()
RAIN = ev.datasets.rain()
GAPPY = RAIN.mask(
    np.random.default_rng(1).random(RAIN.size // 30 + 1).repeat(30)[: RAIN.size] < 0.1
)
BOUNDED = stats.genpareto.rvs(-0.45, scale=2, size=40, random_state=2)
SHORT = stats.genextreme.rvs(0.3, loc=10, scale=2, size=25, random_state=3)
CORNER = np.array([0.1, 0.5, 0.62, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.99, 1.0])
ONE_CLUSTER = np.r_[np.zeros(100), np.ones(12) + np.arange(12), np.zeros(100)]
NO_CLUSTERS = np.tile(np.r_[np.zeros(19), 1.0], 15) * np.arange(300)
HISTORY = [(-np.inf, 4.5, 30), (4.2, 4.8, 2), (4.4, np.inf, 1), (4.6, 4.6, 1), (3.0, 9.0, 1)]
COVARIATES = pd.DataFrame(
    {"year no": np.arange(65.0), "kind": list("abc") * 21 + ["a", "b"], "m": [1, 2, 3, 4, 5] * 13}
)


def threshold(data=SURGE, level=0.3, **options):
    return ev.PeaksOverThreshold(data, level, 2, per_year=584.4, **options)


_FITS = {
    "maxima": lambda: ev.SemiparametricMaxima(SURGE, 20).fit(),
    "kgaps": lambda: ev.KGaps(SURGE, 0.3, 2).fit(),
    "dgaps sandwich": lambda: ev.DGaps(SURGE, 0.3, 2).fit(cov_type="sandwich"),
    "at zero": lambda: ev.KGaps(ONE_CLUSTER, 0.5, censored=False).fit(),
    "at one": lambda: ev.KGaps(NO_CLUSTERS, 0.5).fit(),
    "gev": lambda: ev.GEV(PIRIE).fit(),
    "gev short": lambda: ev.GEV(SHORT).fit(),
    "gev corner": lambda: ev.GEV(CORNER).fit(cov_type="nonrobust"),
    "gev penalized": lambda: ev.GEV(SHORT).fit(method="penalized"),
    "gev fixed shape": lambda: ev.GEV(SHORT, shape=-0.4).fit(),
    "gev lower trend": lambda: ev.GEV(-PIRIE, loc="~ time", scale="~ time", tail="lower").fit(),
    "gev fixed trend": lambda: ev.GEV(PIRIE, scale="~ I(time / 100)", shape=0.3).fit(),
    "gpd bounded": lambda: ev.GPD(BOUNDED, 0).fit(),
    "sliding": lambda: ev.BlockMaxima(SURGE, 20, per_year=584.4).fit(),
    "sliding lower": lambda: ev.BlockMaxima(SURGE, 30, per_year=584.4, tail="lower").fit(),
    "incomplete": lambda: ev.BlockMaxima(GAPPY, "year", loc="~ time").fit(),
    "annual": lambda: ev.BlockMaxima(PIRIE).fit(),
    "threshold": lambda: threshold().fit(),
    "threshold dgaps": lambda: threshold(clustering="dgaps", shape=-0.1).fit(),
    "threshold peaks": lambda: threshold(clustering="peaks").fit(method="penalized"),
    "threshold ignore": lambda: threshold(-SURGE, -0.3, clustering="ignore", tail="lower").fit(),
    "threshold trend": lambda: ev.PeaksOverThreshold(RAIN, 30, scale="~ time").fit(),
    "censored": lambda: ev.GEV(PIRIE, censored=HISTORY).fit(),
    "proportional": lambda: ev.GEV(3 - PIRIE, loc="~ time", proportional=True, tail="lower").fit(),
    "varying shape": lambda: ev.GEV(PIRIE, shape="~ I(time - 1950)").fit(),
    "grouped": lambda: ev.GEV(PIRIE).fit(groups=np.arange(65) // 3),
    "largest": lambda: ev.RLargest(RAIN, 3).fit(),
    "process": lambda: ev.PointProcess(SURGE, 0.3, 2, per_year=584.4).fit(),
    "process seasons": lambda: ev.PointProcess(RAIN["1950":"1961"], harmonics=1).fit(),
    "process dry season": lambda: ev.PointProcess(
        RAIN["1940":"1961"].where(lambda rain: rain.index.month > 5, 0), harmonics=1
    ).fit(),
}
NAMES = list(_FITS)


@cache
def fitted(name):
    return _FITS[name]()


def codes(caught):
    """The codes of the FitWarnings that pytest caught."""
    return [warning.message.args[0].code for warning in caught]
