"""The steps with exact derivatives, against the general routine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import evworkbench as ev
from evworkbench.inference.intervals import cutoff
from evworkbench.inference.profile import Profile
from evworkbench.return_levels import exact


@pytest.mark.parametrize("shape", [-0.4, -1e-9, 0.0, 0.003, 0.8])
def test_the_derivatives_of_a_level(shape):
    point, y = np.array([3.0, 0.5, shape]), np.array([4.6])

    def level(at):
        return at[0] - stats.genextreme.ppf(np.exp(-np.exp(-y[0])), -at[2], scale=np.exp(at[1]))

    (value,), (slopes,) = exact._level(point[None], y, -1)
    assert value == pytest.approx(level(point))
    assert_allclose(slopes[:, -1], approx_fprime(point, level, 1e-5, centered=True), rtol=1e-6)
    assert_allclose(slopes[:, :-1], approx_hess(point, level, 1e-4), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(("n", "shape"), [(15, 0.1), (30, -0.3), (30, 0.4), (300, 0.0)])
def test_the_intervals_are_those_of_the_general_optimiser(n, shape, tail):
    for seed in range(4):
        x = 1e4 + stats.genextreme.rvs(-shape, size=n, random_state=seed)
        x = x if tail == "upper" else -x
        fit = ev.GEV(x, tail=tail, coverage=np.linspace(0.7, 1, n)).fit()
        own = fit.profile()
        general = Profile(own.loglike, own.estimate, own.cov, own.bounds)
        for period, row in fit.return_levels([1.2, 100]).iterrows():
            level = fit.curve().return_level(period)
            expected = general.centre(level), *general.interval(level, cutoff(0.05))
            found = row[["level", "lower", "upper"]]
            assert_allclose(found - x[0], expected - x[0], rtol=1e-4, atol=1e-4)
            assert row["se"] == pytest.approx(general.se(level), rel=1e-5, nan_ok=True)


def test_a_usual_fit_needs_no_optimiser(monkeypatch):
    monkeypatch.setattr(Profile, "end", None)
    monkeypatch.setattr(Profile, "table", None)
    levels = ev.GEV(ev.datasets.portpirie()).fit().return_levels([10, 100])
    # Coles (2001), section 3.4.1
    assert_allclose(levels[["lower", "upper"]], [[4.21, 4.45], [4.50, 5.27]], atol=0.011)
