"""Programs written for a release keep working, and what it stored keeps opening.

Each folder here was written by the release it is named for: v0_1 by commit 54e9d41, and v0_2 by
794f3ef.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev
from tests.release import pins, snapshot

# What 0.1 took as **options, which its signatures do not show.
ANALYSIS = (
    "per_year tail periods alpha route block_size blocks year_start min_coverage threshold "
    "quantile k clustering method shape at_year units title bayes seed"
)
READER = (
    "time separator decimal thousands encoding header_line dayfirst date_format missing flagged "
    "where sheet"
)
UNLISTED = {
    "analyze": ANALYSIS,
    "analyze_many": ANALYSIS.replace(" bayes", ""),
    "read": READER,
    "read_table": READER,
    "return_levels": "alpha at",
    "marginal_quantiles": "alpha at",
    "return_period": "alpha at",
    "exceedance_risk": "alpha at",
}
# Figures of 0.1 that were wrong, with the factor by which each is now greater. The threshold route
# took the se of theta that covers too seldom, which moves its levels' intervals a little too.
CORRECTED = {
    "v0_1": {
        "PeaksOverThreshold fit: parameters": [1, 1, 1, 1, 1, 1, 1, 1.3235],
        "PeaksOverThreshold fit: levels": [1, 1.0023, 0.9992, 1.0011, 1, 1.0004, 0.9997, 1.0006],
    },
    "v0_2": {},
}


@pytest.fixture(params=["v0_1", "v0_2"])
def release(request):
    return pins.HERE / request.param


@pytest.fixture(scope="module")
def results_of_0_1():
    return snapshot.results()


@pytest.fixture(scope="module")
def every_result(results_of_0_1):
    return results_of_0_1 | snapshot.results_since_0_2()


def assert_takes_the_same(name, pinned, current):
    assert current["positional"][: len(pinned["positional"])] == pinned["positional"], name
    assert set(current["required"]) <= set(pinned["required"]), name
    named = pinned["keywords"] + UNLISTED.get(name, "").split()
    if not current["any_keyword"]:
        assert set(named) <= {*current["positional"], *current["keywords"]}, name


def test_every_function_takes_its_arguments(release):
    current = snapshot.callables()
    for name, pinned in pins.read(release / "functions.json").items():
        assert name in current
        if pinned is not None:
            assert_takes_the_same(name, pinned, snapshot.arguments(current[name]))
    assert issubclass(ev.InputError, ValueError)
    assert issubclass(ev.FitWarning, UserWarning)


def test_every_result_keeps_its_attributes(release, every_result):
    for kind, attributes in pins.read(release / "results.json").items():
        result = every_result[kind]
        assert attributes.keys() - set(dir(result)) == set(), kind
        for name, pinned in attributes.items():
            if pinned is not None:
                assert_takes_the_same(name, pinned, snapshot.arguments(getattr(result, name)))


def test_every_command_keeps_its_flags(release):
    current = snapshot.flags()
    for name, pinned in pins.read(release / "flags.json").items():
        assert set(pinned) <= set(current[name]), name


def test_calls_that_name_their_tuning_keep_their_numbers(release, results_of_0_1):
    current = snapshot.numbers(results_of_0_1)
    for name, pinned in pins.read(release / "numbers.json").items():
        if not name.endswith(".nc"):
            expected = np.multiply(pinned, CORRECTED[release.name].get(name, 1))
            assert_allclose(current[name], expected, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("model", ["BlockMaxima", "PeaksOverThreshold"])
def test_a_stored_posterior_gives_the_same_answers(release, model):
    pytest.importorskip("h5netcdf", reason="needs the bayes extra")
    xr = pytest.importorskip("xarray", reason="needs the bayes extra")
    name = f"posterior_{model}.nc"
    draws = xr.load_dataset(release / name, group="posterior", engine="h5netcdf")
    assert_allclose(
        snapshot.posterior_answers(draws), pins.read(release / "numbers.json")[name], rtol=1e-6
    )


def test_a_stored_grid_opens_and_its_call_gives_it_again(release):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    xr = pytest.importorskip("xarray", reason="needs the grid extra")
    pinned = xr.load_dataset(release / "grid.nc")
    current = ev.analyze_many(snapshot.grid(), **snapshot.GRID)
    assert pinned.attrs.keys() <= current.attrs.keys()
    for name, variable in pinned.data_vars.items():
        assert current[name].dims == variable.dims
        if variable.dtype.kind == "f" and not name.startswith("theta"):  # theta is automatic
            assert_allclose(current[name], variable, rtol=1e-4, err_msg=name)
