"""Programs written for a release keep working, and what it stored keeps opening.

Each folder here was written by the release it is named for: v0_1 by commit 54e9d41.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev
from tests.release import snapshot

RELEASE = Path(__file__).parent / "v0_1"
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
    "PeaksOverThreshold fit: parameters": [1, 1, 1, 1, 1, 1, 1, 1.3235],
    "PeaksOverThreshold fit: levels": [1, 1.0023, 0.9992, 1.0011, 1, 1.0004, 0.9997, 1.0006],
}


def kept(name):
    return json.loads((RELEASE / name).read_text())


@pytest.fixture(scope="module")
def held():
    return snapshot.results()


def assert_takes_the_same(name, then, now):
    assert now["positional"][: len(then["positional"])] == then["positional"], name
    assert set(now["required"]) <= set(then["required"]), name
    named = then["keywords"] + UNLISTED.get(name, "").split()
    assert now["any_keyword"] or set(named) <= {*now["positional"], *now["keywords"]}, name


def assert_has_the_same_keys(then, now, where="result"):
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then.keys() - {"tuning"}:
            assert_has_the_same_keys(then[key], now[key], f"{where}.{key}")
    elif isinstance(then, list) and then and isinstance(then[0], dict):
        assert_has_the_same_keys(then[0], now[0], f"{where}[0]")


def test_every_function_takes_its_arguments():
    now = snapshot.callables()
    for name, then in kept("functions.json").items():
        assert_takes_the_same(name, then, snapshot.arguments(now[name]))
    assert issubclass(ev.InputError, ValueError) and issubclass(ev.FitWarning, UserWarning)


def test_every_result_keeps_its_attributes(held):
    for kind, attributes in kept("results.json").items():
        assert attributes.keys() <= set(dir(held[kind])), kind
        for name, then in attributes.items():
            if then is not None:
                assert_takes_the_same(name, then, snapshot.arguments(getattr(held[kind], name)))


def test_every_command_keeps_its_flags():
    now = snapshot.flags()
    for name, then in kept("flags.json").items():
        assert set(then) <= set(now[name]), name


def test_calls_that_name_their_tuning_keep_their_numbers(held):
    now = snapshot.numbers(held)
    for name, then in kept("numbers.json").items():
        if not name.endswith(".nc"):
            expected = np.multiply(then, CORRECTED.get(name, 1))
            assert_allclose(now[name], expected, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("name", ["tuned", "automatic_blocks", "automatic_threshold"])
def test_a_model_file_gives_the_levels_and_keys_that_it_gave(name, command):
    status, out, err = command("levels", RELEASE / f"{name}.toml", "--json")
    assert status == 0, err
    then, now = kept(f"{name}.json"), json.loads(out)
    assert_has_the_same_keys(then, now)
    assert now["route"] == then["route"]
    for old, new in zip(then["return_levels"], now["return_levels"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old, rel=1e-4)


@pytest.mark.parametrize("model", ["BlockMaxima", "PeaksOverThreshold"])
def test_a_stored_posterior_gives_the_same_answers(model):
    pytest.importorskip("h5netcdf", reason="needs the bayes extra")
    xr = pytest.importorskip("xarray", reason="needs the bayes extra")
    name = f"posterior_{model}.nc"
    draws = xr.load_dataset(RELEASE / name, group="posterior", engine="h5netcdf")
    assert_allclose(snapshot.posterior_answers(draws), kept("numbers.json")[name], rtol=1e-6)


def test_a_stored_grid_opens_and_its_call_gives_it_again():
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    xr = pytest.importorskip("xarray", reason="needs the grid extra")
    then = xr.load_dataset(RELEASE / "grid.nc")
    now = ev.analyze_many(snapshot.grid(), **snapshot.GRID)
    assert then.attrs.keys() <= now.attrs.keys()
    for name, variable in then.data_vars.items():
        assert now[name].dims == variable.dims
        if variable.dtype.kind == "f" and not name.startswith("theta"):  # theta is automatic
            assert_allclose(now[name], variable, rtol=1e-4, err_msg=name)
