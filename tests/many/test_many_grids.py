import os
import warnings

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.many import lazy as many_lazy
from evworkbench.many import tasks as many_tasks
from evworkbench.many.job import Job
from evworkbench.parallel import threads

REASON = "needs the grid extra"
xr = pytest.importorskip("xarray", reason=REASON)
dask = pytest.importorskip("dask", reason=REASON)
pytest.importorskip("cftime", reason=REASON)
pytest.importorskip("netCDF4", reason=REASON)

PERIODS = [10, 50]


def make(time):
    values = np.random.default_rng(1).gumbel(size=(len(time), 2, 3)).astype("float32")
    values[:, 0, 0], values[:, 0, 1], values[:90, 1, 1], values[300:400, 1, 1] = (
        np.nan,
        1,
        *[np.nan] * 2,
    )
    coords = {
        "time": time,
        "lat": ("lat", [50.0, 51.0], {"units": "degrees_north"}),
        "lon": [1, 2, 3],
        "height": (("lat", "lon"), np.arange(6.0).reshape(2, 3)),
        "hour": ("time", np.zeros(len(time))),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "rain", {"units": "mm"})


@pytest.fixture(scope="module")
def grid():
    return make(pd.date_range("1990-01-01", "2011-12-31"))


@pytest.fixture(scope="module")
def serial(grid):
    return ev.analyze_many(grid, periods=PERIODS)


def test_the_layout(grid, serial):
    assert serial["level"].dims == ("period", "lat", "lon")
    assert serial["theta"].dims == ("lat", "lon")
    assert set(serial.coords) == {"period", "lat", "lon", "height"}
    xr.testing.assert_identical(serial["height"], grid["height"])
    assert serial["level_upper"].attrs["units"] == "mm"
    assert serial["status"][0, :2].values.tolist() == ["empty", "failed"]
    assert serial["level"].notnull().sum() == 8


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("options", [{}, {"at_year": 2005}])
def test_cells_equal_analyze(calendar, options):
    time = xr.date_range("1990-01-01T12", periods=8000, calendar=calendar)
    row = make(time).isel(lat=1, lon=[0, 1])
    result = ev.analyze_many(row, periods=10, **options)
    for lon in range(2):
        one, cell = ev.analyze(row.isel(lon=lon), periods=10, **options), result.isel(lon=lon)
        assert (cell["theta"], cell["theta_se"]) == (one.theta, one.extremal_index.se)
        found = [cell[f"level{e}"].item() for e in ("", "_se", "_lower", "_upper")]
        assert found == one.return_levels().iloc[0].tolist()
    assert result["block_size"][0] == {"noleap": 365, "360_day": 360}.get(calendar, 365.25)


def test_any_order_of_dimensions_and_size_of_slab(grid, serial, monkeypatch):
    monkeypatch.setattr(many_tasks, "_SLAB_VALUES", 20_000)
    turned = grid.rename(time="day").transpose("lon", "day", "lat")
    result = ev.analyze_many(turned, dim="day", periods=PERIODS)
    xr.testing.assert_identical(result.transpose("period", "lat", "lon"), serial)


@pytest.mark.parametrize("chunks", [None, 1000])
def test_a_single_series(grid, serial, chunks):
    one = grid.isel(lat=1, lon=2)
    result = ev.analyze_many(one.chunk(chunks) if chunks else one, periods=PERIODS)
    xr.testing.assert_identical(result.compute(), serial.isel(lat=1, lon=2))


def test_coordinates_give_way_to_results_of_their_name(grid, serial):
    result = ev.analyze_many(grid.rename(lat="level", height="shape"), periods=PERIODS)
    assert result["level"].dims == ("period", "input_level", "lon")
    np.testing.assert_array_equal(result["input_shape"], grid["height"])
    np.testing.assert_array_equal(result["shape"], serial["shape"])


@pytest.mark.parametrize("chunks", [{"lat": 1, "lon": 2}, {"time": 1000}])
def test_chunks_stay_lazy(grid, serial, chunks, monkeypatch):
    monkeypatch.setattr(many_lazy, "_CHUNK_VALUES", 20_000)
    with dask.config.set(scheduler=lambda *a, **k: pytest.fail("computed too early")):
        lazy = ev.analyze_many(grid.chunk(chunks), periods=PERIODS)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    assert lazy["theta"].chunks == ((1, 1), (2, 1))
    with warnings.catch_warnings(action="error"):  # each thread keeps its cells quiet
        xr.testing.assert_identical(lazy.compute(scheduler="threads"), serial)


@pytest.mark.parametrize("chunks", [{}, {"lat": 1}])
def test_a_lazy_result_fits_each_cell_once(grid, chunks, tmp_path, monkeypatch):
    fitted, rows = [], Job.rows
    monkeypatch.setattr(Job, "rows", lambda job, x: fitted.append(len(x)) or rows(job, x))
    lazy = ev.analyze_many(grid.chunk(chunks), periods=PERIODS)
    lazy.to_netcdf(tmp_path / "levels.nc")
    lazy.to_dataframe()
    assert sum(fitted) == 6


def test_a_lazy_result_follows_values_that_change(grid, serial):
    factor = [1]
    data = grid.chunk().data.map_blocks(lambda x: factor[0] * x)
    lazy = ev.analyze_many(grid.copy(data=data), periods=PERIODS)
    lazy.compute()["level"][:] = 0
    xr.testing.assert_identical(lazy.compute(), serial)
    factor[0] = 2
    xr.testing.assert_allclose(lazy["level"].compute(), 2 * serial["level"])


def test_threads_hand_a_large_grid_to_processes(grid, serial, monkeypatch):
    monkeypatch.setattr(many_lazy, "_MIN_CELLS_FOR_HELPERS", 6)
    monkeypatch.setattr(Job, "_row", None)  # so nothing can be fitted in this process
    lazy = ev.analyze_many(grid.chunk(lat=1), periods=PERIODS)
    with threads._this_process:  # as when another thread is fitting
        xr.testing.assert_identical(lazy.compute(scheduler="threads", num_workers=1), serial)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_result_round_trips_through_netcdf(grid, serial, lazy, tmp_path):
    result = ev.analyze_many(grid.chunk(lat=1), periods=PERIODS) if lazy else serial
    result.to_netcdf(tmp_path / "levels.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "levels.nc"), serial)
    assert serial.attrs["format_version"] == 1


def test_a_cluster_equals_serial(grid, serial, cluster_client):
    for data, client in [
        (grid, cluster_client.scheduler.address),
        (grid.chunk(lon=1), cluster_client),
    ]:
        xr.testing.assert_identical(ev.analyze_many(data, periods=PERIODS, client=client), serial)
    lazy = ev.analyze_many(grid.chunk(time=3000, lat=1), periods=PERIODS)
    xr.testing.assert_identical(lazy.compute(scheduler=cluster_client), serial)
    assert cluster_client.status == "running"


def test_a_grid_outlives_a_worker(grid, serial, cluster_client, tmp_path):
    marker = tmp_path / "ended"

    def fatal(block, block_id=None):
        if block_id == (0, 1, 1) and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    chunked = grid.chunk(lat=1, lon=1)
    chunked = chunked.copy(data=chunked.data.map_blocks(fatal, meta=np.empty((0, 0, 0), "f4")))
    result = ev.analyze_many(chunked, periods=PERIODS, client=cluster_client)
    assert marker.exists()
    xr.testing.assert_identical(result, serial)


def test_a_table_outlives_a_worker(cluster_client, tmp_path):
    marker, here = tmp_path / "ended", os.getpid()

    class Fatal(float):
        def __float__(self):
            if os.getpid() != here and not marker.exists():
                marker.touch()
                os._exit(1)
            return self.real

    table = pd.DataFrame(np.random.default_rng(2).gumbel(size=(40, 16))).astype({9: object})
    table.iloc[0, 9] = Fatal(0.5)
    result = ev.analyze_many(table, per_year=1, periods=10, client=cluster_client)
    assert marker.exists()
    expected = ev.analyze_many(table, per_year=1, periods=10)
    pd.testing.assert_frame_equal(result, expected, check_exact=True)
    assert result["level_10"].notna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.to_dataset(), "one of its variables"),
        (lambda grid: grid.rename(time="day"), "'day', 'lat', 'lon'"),
        (lambda grid: grid.drop_vars("time").chunk(), "values per year"),
        (lambda grid: grid > 0, "real numbers"),
        (lambda grid: grid.isel(lat=[]), "no series"),
    ],
)
def test_bad_grids(grid, change, message):
    with pytest.raises(ev.InputError, match=message):
        ev.analyze_many(change(grid))
