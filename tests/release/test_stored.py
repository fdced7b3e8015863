"""The model files, JSON results and grids that a release stored still open and still hold."""

import json
import tomllib

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import evworkbench as ev
from tests.release import averages, pins, stored

MODEL_FILES = sorted(pins.HERE.glob("v*/**/*.toml"))
COMMAND_RESULTS = sorted(pins.HERE.glob("v*/stored/command_*.json"))
GRIDS = sorted(pins.HERE.glob("v*/stored/grid_*.nc"))

# Release 0.2 corrected the standard error of K-gaps, and its own pin holds the new values.
CORRECTED = {
    "v0_1-command_theta": [
        f"{table}/{key}:"
        for table in ("extremal_index", "estimators/0")
        for key in ("se", "lower", "upper")
    ],
}


def label(path):
    release = path.relative_to(pins.HERE).parts[0]
    return f"{release}-{path.stem}"


def assert_has_the_same_keys(pinned, current, where="result"):
    if isinstance(pinned, dict):
        assert pinned.keys() <= current.keys(), where
        for key in pinned.keys() - {"tuning"}:
            assert_has_the_same_keys(pinned[key], current[key], f"{where}.{key}")
    elif isinstance(pinned, list) and pinned and isinstance(pinned[0], dict):
        assert_has_the_same_keys(pinned[0], current[0], f"{where}[0]")


def test_both_formats_of_model_file_are_pinned():
    formats = {tomllib.loads(path.read_text())["format_version"] for path in MODEL_FILES}
    assert formats == {1, 2}


@pytest.mark.parametrize("path", MODEL_FILES, ids=label)
def test_a_model_file_gives_the_levels_and_keys_that_it_gave(path, command):
    status, out, err = command("levels", path, "--json")
    assert status == 0, err
    pinned = pins.read(path.with_suffix(".json"))
    current = json.loads(out)
    assert_has_the_same_keys(pinned, current)
    answer = ("format_version", "answer", "route", "return_levels", "predictive_levels")
    expected = {key: pinned[key] for key in answer if key in pinned}
    averages.assert_as_released(expected, current, averaged=pinned.get("answer") == "averaged")


@pytest.mark.parametrize("path", COMMAND_RESULTS, ids=label)
def test_a_command_prints_the_json_that_it_printed(path, command, monkeypatch):
    monkeypatch.chdir(path.parent)
    arguments = stored.COMMANDS[path.stem.removeprefix("command_")]
    status, out, err = command(*arguments.split(), "--json")
    assert status == 0, err
    corrected = CORRECTED.get(label(path), ())
    averaged = label(path) == "v0_2-command_many"
    averages.assert_as_released(pins.read(path), json.loads(out), corrected, averaged=averaged)


@pytest.mark.parametrize("path", GRIDS, ids=label)
def test_a_stored_grid_can_be_mapped_and_its_call_gives_it_again(path):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    xr = pytest.importorskip("xarray", reason="needs the grid extra")
    pinned = xr.load_dataset(path)
    assert ev.plot_map(pinned).has_data()

    current = ev.analyze_many(stored.grid(), **stored.GRIDS[path.stem.removeprefix("grid_")])
    assert pinned.attrs.keys() <= current.attrs.keys()
    assert current.attrs["format_version"] == pinned.attrs["format_version"]
    assert_array_equal(
        current["status"].isin(["ok", "warning"]), pinned["status"].isin(["ok", "warning"])
    )
    for name, variable in pinned.data_vars.items():
        assert current[name].dims == variable.dims
        assert current[name].attrs.get("units") == variable.attrs.get("units")
        if "predictive" in pinned and averages.is_averaged(name, pinned):
            is_inside = (pinned["level_lower"] <= current["level"]) & (
                current["level"] <= pinned["level_upper"]
            )
            assert (is_inside | pinned["level"].isnull()).all()
        elif variable.dtype.kind == "f" and not name.startswith("theta"):  # theta is automatic
            assert_allclose(
                current[name],
                variable,
                rtol=pins.RELATIVE_TOLERANCE,
                atol=pins.ABSOLUTE_TOLERANCE,
                err_msg=name,
            )
