"""The draws of an analysis whose levels are averaged over its covariate."""

import pytest

import evworkbench as ev
from tests.return_levels.test_climatology import DAILY, ENSO, MAXIMA

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")


def test_the_draws_of_an_average_keep_its_default(pm):
    analysis = ev.analyze(DAILY, covariate=ENSO, periods=100)
    draws = ev.bayes.posterior(analysis, seed=1)
    expected = analysis.return_levels()["level"].item()
    assert ev.bayes.return_levels(draws, 100)["level"].item() == pytest.approx(expected, rel=0.005)
    median = ev.bayes.predictive_maximum(draws, 30).median()
    assert median == pytest.approx(
        analysis.design_levels(0.5, 30, predictive=True)["level"].item(), rel=0.005
    )


def test_the_draws_of_a_fit_keep_its_default(pm):
    analysis = ev.analyze(MAXIMA, covariate=ENSO, periods=10, answer="route")
    draws = ev.bayes.posterior(analysis, seed=1)
    expected = analysis.return_levels()["level"].item()
    assert ev.bayes.return_levels(draws, 10)["level"].item() == pytest.approx(expected, rel=0.03)
