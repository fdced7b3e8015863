"""Work done without numba equals the kernels', and a small report never loads it."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev
from evworkbench._compile import Kernel, avoided, uncompiled

RAIN, SEA, SURGE = ev.datasets.rain(), ev.datasets.portpirie(), ev.datasets.newlyn()
TIME = {"t": np.linspace(-1, 1, len(SEA))}
FITS = {
    "gev": lambda: ev.GEV(SEA).fit(),
    "gumbel": lambda: ev.GEV(SEA, shape=0, tail="lower").fit(),
    "penalised": lambda: ev.GEV(SEA[:12]).fit(method="penalized"),
    "covariates": lambda: ev.GEV(SEA, loc="t", scale="t", shape="t", covariates=TIME).fit(),
    "proportional": lambda: ev.GEV(SEA - 3, loc="t", covariates=TIME, proportional=True).fit(),
    "history": lambda: ev.GEV(SEA, censored=[(-np.inf, 4.5, 30), (-np.inf, 99, 5)]).fit(),
    "coverage": lambda: ev.GEV(SEA, coverage=np.linspace(0.6, 1, len(SEA))).fit(),
    "gpd": lambda: ev.GPD(RAIN, 30).fit(cov_type="sandwich"),
    "process": lambda: ev.PointProcess(RAIN["1950":"1955"], 15, loc="~ time").fit(),
    "sliding": lambda: ev.BlockMaxima(SURGE, 20).fit(),
}


@pytest.fixture
def both(monkeypatch):
    def run(work):
        compiled = work()
        with monkeypatch.context() as patch, uncompiled(np.inf):
            patch.setattr(Kernel, "__call__", None)
            return work(), compiled

    return run


@pytest.mark.parametrize("name", FITS)
def test_fits(both, name):
    plain, compiled = both(FITS[name])
    assert_allclose((plain.params - compiled.params) / compiled.bse, 0, atol=1e-5)
    assert_allclose(plain.bse, compiled.bse, rtol=1e-5)
    assert (plain.llf, plain.warnings) == (pytest.approx(compiled.llf), compiled.warnings)


def test_many_small_samples_reach_the_same_summits_or_none(both):
    samples = np.random.default_rng(1).gumbel(size=(10, 300)).round(1)
    plain, compiled = both(lambda: ev.GEV.fit_many(samples))
    assert 10 < compiled["loc"].isna().sum() < 200
    assert_allclose(plain, compiled, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("blocks", ["sliding", "disjoint"])
@pytest.mark.parametrize("method", ["northrop", "bb"])
@pytest.mark.parametrize("size", [3, 20, 111])
def test_the_variance_of_theta(both, method, blocks, size):
    gappy = SURGE.round(1 + size % 2).mask(np.arange(SURGE.size) % 701 == 500)
    assert_allclose(
        *both(lambda: ev.extremal_index(gappy, method, block_size=size, blocks=blocks).se)
    )


def test_a_whole_analysis(both):
    def work():
        analysis = ev.analyze(RAIN.mask(np.arange(RAIN.size) % 97 == 0))
        return [
            analysis.theta,
            *np.ravel([analysis.return_levels(), analysis.fit.return_levels([2, 10, 50, 100])]),
        ]

    assert_allclose(*both(work), rtol=1e-6)


def test_what_numpy_cannot_do_is_compiled():
    censored = ev.GEV(SEA, censored=[(4.2, 4.8, 2)])
    with uncompiled():
        params = censored.fit().params
    assert np.array_equal(params, censored.fit().params)


def test_long_work_is_compiled_from_there_on():
    with uncompiled(1):
        assert [avoided(each) for each in (0.4, 0.4, 0.4, 0.01)] == [True, True, False, False]
    assert not avoided(0)


def test_a_small_report_never_loads_numba(tmp_path):
    code = """
import sys, evworkbench.cli
evworkbench.cli.app(["report", "newlyn"], standalone_mode=False)
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "newlyn.html").stat().st_size > 10_000
