"""What a NetCDF file declares missing is missing, however it was declared."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from evworkbench import InputError
from evworkbench.io.netcdf import import_libraries, open_variable

PACKED = {"scale_factor": np.float32(0.01), "add_offset": np.float32(100)}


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
def test_declared_missing(tmp_path, kind, code, attributes, fill):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    values = np.array([[10, 90.1 if kind[0] == "f" else 90], [np.nan, 50]])
    stored = (values - 100) * 100 if "scale_factor" in attributes else values
    with import_libraries()[1].Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 2), file.createDimension("gauge", 2)
        variable = file.createVariable("rain", kind, ("time", "gauge"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = np.where(np.isnan(values), code, stored)
        variable.setncatts(attributes)
    with open_variable(tmp_path / "a.nc", factor=2) as (rain, _):
        assert_allclose(rain.isel(gauge=slice(0, 1)), 2 * values[:, :1], rtol=1e-5)
        assert_allclose(rain, 2 * values, rtol=1e-5)


@pytest.mark.parametrize("form", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize(("length", "others"), [(5, 1), (None, 0), (None, 2)])
def test_a_classic_file_that_lacks_its_last_value(tmp_path, form, length, others):
    pytest.importorskip("netCDF4", reason="needs the grid extra")
    path = tmp_path / "a.nc"
    with import_libraries()[1].Dataset(path, "w", format=f"NETCDF3_{form}") as file:
        file.title = "gauge"
        file.createDimension("time", length), file.createDimension("gauge", 3)
        for name in ["rain", "snow", "hail"][: others + 1]:
            file.createVariable(name, "i2", ("time", "gauge"))[:] = np.ones((5, 3))
    with open_variable(path, "rain") as (rain, _):
        assert rain.sum() == 15
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="shorter than its header"), open_variable(path, "rain"):
        pass
