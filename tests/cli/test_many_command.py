import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.cli import main

TIME = pd.date_range("1990-01-01", "2011-12-31", freq="3D")


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["evworkbench", "many", *line.split(), "--periods", "10"])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def stations(tmp_path):
    values = np.random.default_rng(0).gumbel(20, 3, size=(TIME.size, 2)).round(2)
    frame = pd.DataFrame(values, TIME.rename("date"), ["Ayr", "=1+1"])
    frame.insert(1, "closed", np.nan)
    frame.assign(remark="checked").to_csv(tmp_path / "wide.csv")
    return frame


@pytest.fixture
def xr():
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    pytest.importorskip("cftime", reason="needs the grid extra")
    return pytest.importorskip("xarray", reason="needs the grid extra")


@pytest.fixture
def grid(xr, tmp_path):
    time = xr.date_range("1990-01-01", periods=2700, freq="3D", calendar="noleap")
    values = np.random.default_rng(1).gumbel(20, 3, size=(2700, 2, 2)).astype("float32")
    values[:, 0, 1] = np.nan
    coords = {"valid_time": time, "lat": ("lat", [50.0, 51], {"bounds": "lat_bnds"}), "lon": [1, 2]}
    rain = xr.DataArray(values, coords, name="rain", attrs={"units": "mm", "grid_mapping": "crs"})
    more = {"snow": rain / 2, "lat_bnds": (("lat", "side"), np.ones((2, 2))), "crs": 0}
    rain.to_dataset().assign(more).to_netcdf(tmp_path / "grid.nc")
    return rain


def read(text):
    return pd.read_csv(io.StringIO(text))


def test_a_wide_file_gives_a_line_for_each_station(run, stations):
    code, out, err = run("wide.csv")
    table = read(out)
    expected = ev.analyze_many(stations, periods=10)
    assert code == 0
    assert table["series"].tolist() == ["Ayr", "closed", "'=1+1"]
    assert table["status"][1] == "empty"
    digits = pd.read_csv(io.StringIO(out), dtype=str)  # pandas 2 would parse them inexactly
    np.testing.assert_array_equal(
        digits.filter(regex="level|theta").astype(float), expected.filter(regex="level|theta")
    )
    assert "not taken for series: 'remark'" in err and "Warning: Of 3 series" in err


def test_json_holds_the_same_table(run, stations, tmp_path):
    code, out, _ = run("wide.csv --json --units mm")
    result = json.loads(out, parse_constant=pytest.fail)
    expected = ev.analyze_many(stations)
    assert (code, result["options"]) == (0, {"units": "mm", "periods": [10]})
    assert [row["series"] for row in result["series"]] == ["Ayr", "closed", "=1+1"]
    levels = [row["level_10"] for row in result["series"]]
    assert levels == [expected["level_10"]["Ayr"], None, expected["level_10"]["=1+1"]]
    assert run("wide.csv --units mm -o out.json")[0] == 0
    assert (tmp_path / "out.json").read_text() == out
    assert run("wide.csv --json -o out.nc")[0] == 2


def test_columns_and_transforms(run, stations, tmp_path):
    code, out, _ = run("wide.csv --column Ayr --months 12,1,2 --factor 2 --tail lower -o out.csv")
    winter = 2 * ev.select_months(stations[["Ayr"]], [12, 1, 2])
    expected = ev.analyze_many(winter, tail="lower", periods=10)
    assert (code, out) == (0, "")
    assert read((tmp_path / "out.csv").read_text())["level_10"].tolist() == [*expected["level_10"]]


def test_a_wide_file_to_netcdf(run, stations, xr):
    assert run("wide.csv -o out.nc --units mm")[0] == 0
    result = xr.load_dataset("out.nc")
    assert result["series"].values.tolist() == list(stations)
    assert result["level"].attrs["units"] == "mm"
    np.testing.assert_array_equal(
        result["level"][0], ev.analyze_many(stations, periods=10)["level_10"]
    )


def test_a_grid_to_netcdf_with_a_map(run, grid, xr, tmp_path):
    code, out, _ = run("grid.nc --variable rain -o out.nc --map map.png --title 雨")
    assert (code, out) == (0, "")
    result = xr.load_dataset("out.nc", decode_coords="all")
    xr.testing.assert_equal(
        result.drop_vars("crs"), ev.analyze_many(grid, dim="valid_time", periods=10)
    )
    assert result.attrs["format_version"] == 1
    assert result["level"].encoding["grid_mapping"] == "crs"
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_a_grid_to_csv_with_a_season_and_a_factor(run, grid):
    table = read(run("grid.nc --variable rain --months 6,7,8 --factor 10")[1])
    summer = 10 * grid.astype(float).sel(valid_time=grid["valid_time"].dt.month.isin([6, 7, 8]))
    expected = ev.analyze_many(summer, dim="valid_time", periods=10)
    assert table[["lat", "lon"]].to_numpy().tolist() == [[50, 1], [50, 2], [51, 1], [51, 2]]
    # The file is in single precision, and so is the product.
    np.testing.assert_allclose(table["level_10"], expected["level"].values.ravel(), rtol=1e-6)


@pytest.mark.parametrize("kind", ["f4", "i2"])
def test_unwritten_and_coded_values_are_missing(run, xr, tmp_path, kind):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "part.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", 60), file.createDimension("gauge", 1)
        file.createVariable("time", "i4", "time").units = "years since 1950"
        flow = file.createVariable("flow", kind, ("time", "gauge"))
        flow[:50, 0] = np.append(np.random.default_rng(0).gumbel(500, 90, 48).round(), [-999] * 2)
    code, _, err = run("part.nc")
    assert code == 2 and "--time none" in err
    assert read(run("part.nc --time none --per-year 1 --missing -999")[1])["n"].tolist() == [48]
    whole = (tmp_path / "part.nc").read_bytes()
    (tmp_path / "part.nc").write_bytes(whole[:-4])
    assert "shorter than its header" in run("part.nc --time none --per-year 1")[2]


def refused(run, line, message, folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wide.csv -o wide.csv", "it is an input"),
        ("wide.csv -o out.xlsx", "must end in"),
        ("wide.csv --map map.png", "needs a grid"),
        ("wide.csv --variable rain", "NetCDF files only"),
        ("wide.csv --method best", "not known"),
        ("wide.csv --threshold 1000 -o out.csv", "No series gave a result"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input_for_tables(run, stations, tmp_path, line, message):
    refused(run, line, message, tmp_path)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("grid.nc", "'rain', 'snow' with --variable"),
        ("grid.nc --variable hail", "No variable 'hail'"),
        ("grid.nc --variable rain --dim day", "'valid_time'"),
        ("grid.nc --variable rain -o grid.nc", "it is an input"),
        ("grid.nc --variable rain --sheet 1", "tables only"),
        ("grid.nc --variable rain --missing M", "finite number"),
        ("cut.nc --variable rain", "cannot be read as NetCDF"),
        ("absent.nc", "no file"),
    ],
)
def test_bad_input_for_grids(run, grid, tmp_path, line, message):
    (tmp_path / "cut.nc").write_bytes((tmp_path / "grid.nc").read_bytes()[:20_000])
    refused(run, line, message, tmp_path)


def test_without_the_extra_netcdf_is_refused_before_any_work(run, stations, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    refused(run, "wide.csv -o out.nc", ".[grid]", tmp_path)


def test_damage_that_shows_only_when_the_values_are_read(run, grid, tmp_path):
    grid.to_netcdf("packed.nc", encoding={"rain": {"zlib": True}})
    content = bytearray((tmp_path / "packed.nc").read_bytes())
    content[-9000:-8000] = bytes(1000)
    (tmp_path / "packed.nc").write_bytes(content)
    refused(run, "packed.nc -o out.nc", "cannot be read as NetCDF", tmp_path)


def test_pool(run, stations):
    code, out, _ = run("wide.csv --pool --json")
    result = json.loads(out)
    expected = ev.analyze_many(stations, pool=True, periods=10)
    assert not code and result["pool_series"] == 2
    assert result["series"][0]["level_10"] == pytest.approx(expected["level_10"].iloc[0])
