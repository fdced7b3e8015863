"""NetCDF files and Zarr stores: their missing values, their packing and their times."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from evworkbench.io.netcdf import import_libraries, open_variable
from tests.io.helpers import warning_codes

NAN = np.nan
PACKED = {"scale_factor": np.float32(0.01), "add_offset": np.float32(100)}
DAYS = pd.date_range("2001-01-01", periods=40)
RAIN = np.random.default_rng(0).gamma(2, 3, DAYS.size).round(1)


@pytest.fixture(scope="module")
def libraries():
    try:
        return import_libraries()
    except InputError:
        pytest.skip("needs the grid extra")


@pytest.fixture(scope="module")
def xr(libraries):
    return libraries[0]


@pytest.fixture(scope="module")
def netcdf4(libraries):
    return libraries[1]


def write_numbers(netcdf4, path, numbers, attributes):
    """Write the variable "x" with exactly these stored numbers and attributes."""
    attributes = dict(attributes)
    # Without filling, netCDF4 follows the User Guide and assumes no default fill value for bytes.
    fill_value = attributes.pop("_FillValue", False)
    with netcdf4.Dataset(path, "w") as file:
        file.createDimension("time", len(numbers))
        variable = file.createVariable("x", numbers.dtype, "time", fill_value=fill_value)
        variable.set_auto_maskandscale(False)
        variable[:] = numbers
        variable.setncatts(attributes)


def read_values(path, **options):
    with open_variable(path, **options) as (values, _):
        return values.to_numpy()


@st.composite
def conforming_variables(draw):
    """Draw stored numbers, and attributes in the variable's own type, as CF prescribes."""
    stored_type = np.dtype(draw(st.sampled_from(["i1", "u1", "i2", "u2", "i4", "f4", "f8"])))
    attributes = {}
    meant_type = stored_type
    if stored_type.kind == "i":
        unsigned = draw(st.sampled_from([None, "true", "True", "false"]))
        if unsigned:
            attributes["_Unsigned"] = unsigned
        if unsigned in ("true", "True"):
            meant_type = np.dtype(f"u{stored_type.itemsize}")

    if stored_type.kind == "f":
        elements = st.integers(-99999, 99999).map(lambda number: number / 8)
    else:
        elements = st.integers(int(np.iinfo(meant_type).min), int(np.iinfo(meant_type).max))
    meant = sorted(draw(st.lists(elements, min_size=8, max_size=8, unique=True)))
    numbers = np.array(meant, meant_type).astype(stored_type)

    positions = st.integers(0, 7)
    if draw(st.booleans()):
        attributes["_FillValue"] = numbers[draw(positions)]
    if draw(st.booleans()):
        attributes["missing_value"] = numbers[draw(st.lists(positions, min_size=1, max_size=2))]
    limits = {
        "valid_range": numbers[[1, 6]],
        "valid_min": numbers[draw(st.integers(0, 3))],
        "valid_max": numbers[draw(st.integers(4, 7))],
    }
    for name in draw(st.sets(st.sampled_from(sorted(limits)))):
        attributes[name] = limits[name]
    float_type = draw(st.sampled_from([np.float32, np.float64]))
    if draw(st.booleans()):
        attributes["scale_factor"] = float_type(draw(st.sampled_from([0.01, -0.5, 10])))
    if draw(st.booleans()):
        attributes["add_offset"] = float_type(273.25)
    return numbers, attributes


@settings(max_examples=150)
@given(variable=conforming_variables())
def test_values_agree_with_netcdf4(netcdf4, tmp_path_factory, variable):
    numbers, attributes = variable
    never_written = netcdf4.default_fillvals[numbers.dtype.str[1:]]
    numbers = np.append(numbers, numbers.dtype.type(never_written))
    path = tmp_path_factory.mktemp("netcdf") / "a.nc"
    write_numbers(netcdf4, path, numbers, attributes)

    with netcdf4.Dataset(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            expected = file["x"][:].astype(float).filled(NAN)
        except TypeError:
            reject()  # netCDF4 cannot build the fill value of some unsigned arrays.
    assert_allclose(read_values(path), expected, rtol=1e-6, atol=1e-4)


@given(
    n_bytes=st.sampled_from([1, 2]),
    form=st.sampled_from(["wider type", "own type", "minimum and maximum", "floats"]),
    fractions=st.lists(st.floats(0, 1), min_size=1, max_size=10),
    top=st.floats(0.51, 1),
)
def test_a_valid_range_beyond_the_signed_type_makes_it_unsigned(
    netcdf4, tmp_path_factory, n_bytes, form, fractions, top
):
    """This is section 2.2 of CF, which netCDF4 does not follow."""
    largest = 2 ** (8 * n_bytes) - 1
    meant = np.rint(largest * np.array(fractions)).astype(int)
    limits = np.array([0, round(top * largest)], "i4")
    attributes = {
        "wider type": {"valid_range": limits},
        "own type": {"valid_range": limits.astype(f"i{n_bytes}")},
        "minimum and maximum": {"valid_min": limits[0], "valid_max": limits[1]},
        "floats": {"valid_range": limits.astype("f4")},
    }[form]
    path = tmp_path_factory.mktemp("netcdf") / "a.nc"
    write_numbers(netcdf4, path, meant.astype(f"i{n_bytes}"), attributes)
    is_valid = (meant <= limits[1]) & (meant.astype("i2") != netcdf4.default_fillvals["i2"])
    assert_array_equal(read_values(path), np.where(is_valid, meant, NAN))


def test_a_range_in_data_units_does_not_make_a_short_unsigned(netcdf4, tmp_path):
    attributes = {"scale_factor": 0.01, "valid_range": [0.0, 400.0]}
    write_numbers(netcdf4, tmp_path / "a.nc", np.array([30000, -30000], "i2"), attributes)
    assert_allclose(read_values(tmp_path / "a.nc"), [300, NAN])


@pytest.mark.parametrize("code", [-1, 65535, 655.35])
def test_a_code_of_the_user_may_be_stored_signed_or_unpacked(netcdf4, tmp_path, code):
    attributes = {"_Unsigned": "true", "scale_factor": 0.01}
    write_numbers(netcdf4, tmp_path / "a.nc", np.array([150, -1, -2], "i2"), attributes)
    assert_allclose(read_values(tmp_path / "a.nc", missing=[code]), [1.5, NAN, 655.34])


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("dim", [None, "obs", "date"])
def test_time_as_an_auxiliary_coordinate(xr, tmp_path, declared, dim):
    dataset = xr.Dataset({"rain": (("station", "obs"), [RAIN, 2 * RAIN]), "date": ("obs", DAYS)})
    if declared:
        dataset = dataset.set_coords("date")
    dataset.to_netcdf(tmp_path / "a.nc")
    with open_variable(tmp_path / "a.nc", dim=dim) as (rain, time_dim):
        assert_array_equal(rain.get_index(time_dim), DAYS)
        assert_array_equal(rain[1], 2 * RAIN)


def test_several_auxiliary_times_need_a_choice_unless_cf_marks_one(xr, tmp_path):
    times = {"issued": ("obs", DAYS.shift(-1)), "valid": ("obs", DAYS)}
    dataset = xr.Dataset({"rain": ("obs", RAIN)}, coords=times)
    dataset.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="'issued', 'valid' as dim="):
        read_values(tmp_path / "a.nc")

    dataset["valid"].attrs["standard_name"] = "time"
    dataset.to_netcdf(tmp_path / "b.nc")
    with open_variable(tmp_path / "b.nc") as (rain, time_dim):
        assert_array_equal(rain.get_index(time_dim), DAYS)


@pytest.fixture
def station(xr):
    """A dataset of one station, with a further dimension of size 1."""
    rain = (("station", "time"), [RAIN], {"units": "mm"})
    return xr.Dataset({"rain": rain}, coords={"time": DAYS})


def test_read_takes_the_one_series_of_a_file(station, tmp_path):
    station.to_netcdf(tmp_path / "a.nc")
    rain = ev.read(tmp_path / "a.nc")
    assert_array_equal(rain, RAIN)
    assert_array_equal(rain.index, DAYS)
    source = rain.attrs["source"]
    assert (source["column"], source["units"], source["step"]) == ("rain", "mm", "1 day")
    assert isinstance(ev.read(tmp_path / "a.nc", time="none").index, pd.RangeIndex)
    with pytest.raises(InputError, match="Leave out separator="):
        ev.read(tmp_path / "a.nc", separator=";")


def test_read_asks_for_a_variable_and_refers_a_grid_to_many(station, tmp_path):
    station.assign(snow=2 * station["rain"]).to_netcdf(tmp_path / "two.nc")
    with pytest.raises(InputError, match=r"'rain', 'snow'.*--column"):
        ev.read(tmp_path / "two.nc")
    assert_array_equal(ev.read(tmp_path / "two.nc", "Snow"), 2 * RAIN)
    assert list(ev.read_table(tmp_path / "two.nc")) == ["rain", "snow"]

    station.isel(station=[0, 0]).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError, match="evworkbench many"):
        ev.read(tmp_path / "grid.nc")


def test_read_finds_a_code_that_the_file_does_not_declare(station, tmp_path):
    station["rain"][0, 3] = -9999
    station.to_netcdf(tmp_path / "a.nc")
    rain = ev.read(tmp_path / "a.nc")
    assert warning_codes(rain) == ["missing_code_removed"]
    assert rain.isna().tolist() == [day == DAYS[3] for day in DAYS]
    assert ev.read(tmp_path / "a.nc", missing="none").min() == -9999


def test_read_joins_files_in_the_calendar_of_a_climate_model(xr, tmp_path):
    days = xr.date_range("2001-02-01", periods=RAIN.size, calendar="360_day", use_cftime=True)
    dataset = xr.Dataset({"rain": ("time", RAIN)}, coords={"time": days})
    dataset.isel(time=slice(25)).to_netcdf(tmp_path / "b.nc")
    dataset.isel(time=slice(20, None)).to_netcdf(tmp_path / "a.nc")
    rain = ev.read(tmp_path / "*.nc")
    assert_array_equal(rain, RAIN)
    assert list(rain.index) == list(days)
    assert rain.attrs["source"]["step"] == "1 day"


def test_levels_of_a_netcdf_series_are_those_of_its_table(xr, command):
    maxima = ev.datasets.portpirie()
    maxima.to_xarray().to_netcdf("a.nc")
    maxima.to_csv("a.csv")
    results = [json.loads(command("levels", name, "--json")[1]) for name in ("a.nc", "a.csv")]
    assert results[0]["return_levels"] == results[1]["return_levels"]


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_many_reads_a_zarr_store_as_it_reads_netcdf(xr, command, zarr_format):
    pytest.importorskip("zarr", minversion="3")
    maxima = np.random.default_rng(0).gumbel(30, 5, (40, 2))
    maxima[3, 0] = NAN
    years = pd.date_range("1971", periods=40, freq="YS")
    dataset = xr.Dataset({"rain": (("time", "x"), maxima)}, coords={"time": years})
    encoding = {"rain": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -999}}
    dataset.to_netcdf("a.nc", encoding=encoding)
    dataset.to_zarr("store", encoding=encoding, zarr_format=zarr_format, consolidated=False)

    status, table, _ = command("many", "store")
    assert status == 0
    assert table == command("many", "a.nc")[1]


@pytest.mark.parametrize(
    ("kind", "code", "attributes"),
    [
        ("f4", 1e20, {"missing_value": 1e20}),
        ("f4", -999.9, {"missing_value": -999.9}),
        ("f8", -999.9, {"missing_value": np.float32(-999.9)}),
        ("f8", np.float32(1e20), {"missing_value": np.float32(1e20)}),
        ("f4", -999, {"missing_value": "-999"}),
        ("f4", 1e20, {"missing_value": "1.e+20f"}),
        ("i2", -999, {"missing_value": -999.0}),
        ("i2", 32766, {"missing_value": "32766", **PACKED}),
        ("i2", -19990, {"missing_value": -99.9, **PACKED}),
        ("f4", 5000, {"valid_range": np.array([0, 90.1], "f4")}),
        ("f4", 5000, {"valid_range": [0, 90.1]}),
        ("f4", 5000, {"valid_range": "0, 500", "missing_value": "none"}),
        ("f4", -5, {"valid_min": 0}),
        ("i2", 5000, {"valid_max": np.int16(500)}),
        ("i2", 30000, {"valid_range": np.array([-10000, 10000], "i2"), **PACKED}),
        ("i2", 30000, {"valid_range": np.array([0, 200], "f4"), **PACKED}),
    ],
)
@pytest.mark.parametrize("fill", [None, -32000])
@pytest.mark.filterwarnings("ignore:WARNING.*cannot be safely cast")
def test_codes_and_ranges_of_any_type_are_applied(netcdf4, tmp_path, kind, code, attributes, fill):
    values = np.array([[10, 90.1 if kind[0] == "f" else 90], [np.nan, 50]])
    stored = (values - 100) * 100 if "scale_factor" in attributes else values
    with netcdf4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 2)
        file.createDimension("gauge", 2)
        variable = file.createVariable("rain", kind, ("time", "gauge"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = np.where(np.isnan(values), code, stored)
        variable.setncatts(attributes)
    with open_variable(tmp_path / "a.nc", factor=2) as (rain, _):
        assert_allclose(rain.isel(gauge=slice(0, 1)), 2 * values[:, :1], rtol=1e-5)
        assert_allclose(rain, 2 * values, rtol=1e-5)


@pytest.mark.parametrize("form", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize(("length", "others"), [(5, 1), (None, 0), (None, 2)])
def test_a_classic_file_that_lacks_its_last_value(netcdf4, tmp_path, form, length, others):
    path = tmp_path / "a.nc"
    with netcdf4.Dataset(path, "w", format=f"NETCDF3_{form}") as file:
        file.title = "gauge"
        file.createDimension("time", length)
        file.createDimension("gauge", 3)
        for name in ["rain", "snow", "hail"][: others + 1]:
            file.createVariable(name, "i2", ("time", "gauge"))[:] = np.ones((5, 3))
    with open_variable(path, "rain") as (rain, _):
        assert rain.sum() == 15
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="shorter than its header"), open_variable(path, "rain"):
        pass


def test_the_position_of_a_variable_counts_those_that_the_message_lists(xr, tmp_path):
    bounds = (("time", "side"), np.zeros((DAYS.size, 2)))
    variables = {"depth_bnds": bounds, "a": ("time", RAIN), "b": ("time", 2 * RAIN)}
    path = tmp_path / "gauge.nc"
    xr.Dataset(variables, {"time": DAYS}).to_netcdf(path)
    with pytest.raises(InputError, match="numbers: 'a', 'b'"):
        ev.read(path)
    assert [ev.read(path, position).name for position in (1, 2)] == ["a", "b"]


def test_without_times_a_code_is_located_by_its_position_from_one(xr, tmp_path):
    path = tmp_path / "gauge.nc"
    xr.Dataset({"a": ("time", [-9999, *RAIN[1:]])}, {"time": DAYS}).to_netcdf(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.FitWarning)
        notes = ev.read(path, time="none").attrs["source"]["notes"]
    assert "at position 1" in " ".join(notes)
