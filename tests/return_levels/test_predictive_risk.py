"""Design levels and risks that allow for parameter uncertainty."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev

RAIN = ev.datasets.rain()
ANSWERS = {
    "average": lambda: ev.analyze(RAIN),
    "lower tail": lambda: ev.BlockMaxima(-RAIN, "year", tail="lower").fit(),
    "bounded": lambda: ev.analyze(np.exp(-RAIN / 10), tail="lower", bound=0),
    "trend": lambda: ev.analyze(ev.datasets.portpirie(), covariate="time"),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_the_predictive_risk_inverts_the_predictive_design_level(name):
    answer = ANSWERS[name]()
    table = answer.design_levels([0.1, 0.5], years=20, predictive=True)
    risks = answer.exceedance_risk(table["level"], years=20, predictive=True)
    assert risks["probability"].tolist() == pytest.approx([0.1, 0.5], rel=1e-3)
    plain = answer.design_levels([0.1, 0.5], years=20)
    pd.testing.assert_frame_equal(table.drop(columns="level"), plain.drop(columns="level"))


def test_over_one_year_it_is_the_predictive_return_level():
    fit = ev.GEV(ev.datasets.portpirie()).fit()
    level = fit.design_levels(0.01, years=1, predictive=True)["level"].item()
    assert level == pytest.approx(fit.predictive_levels(100).item())


def test_the_true_risk_is_as_stated_only_for_the_predictive_level():
    rng = np.random.default_rng(1)
    levels = []
    for _ in range(150):
        fit = ev.GEV(rng.gumbel(size=40)).fit()
        tables = [
            fit.design_levels(0.1, years=50, method="wald", predictive=predictive)
            for predictive in (False, True)
        ]
        levels.append([table["level"].item() for table in tables])
    plain, predictive = np.mean(1 - stats.gumbel_r.cdf(levels) ** 50, axis=0)
    assert plain > 0.18
    assert predictive == pytest.approx(0.1, abs=0.03)
