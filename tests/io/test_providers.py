"""Invented values in the formats that their providers describe."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import FitWarning, InputError
from tests.io.samples import BODC, GESLA, GHCN, NRFA, PEAKS, RDB, WATSTORE

NAN = np.nan


def dates(series):
    return list(series.index.strftime("%F"))


def test_ghcn_daily(read, write):
    with pytest.warns(FitWarning, match="failed one of NOAA's quality checks: from 4000"):
        rain = read(GHCN, "prcp")
    assert_array_equal(rain.index, pd.date_range("2000-01-01", "2000-02-29"))
    assert_array_equal(rain, [999, 0, NAN, NAN, *range(27), *range(29)])
    assert rain.attrs["source"]["units"] == "tenths of mm"
    assert read(GHCN, "PRCP", flagged="keep").max() == 4000
    both = ev.read_table(write(GHCN))
    assert list(both) == ["PRCP", "TMIN"]
    assert_array_equal(both["TMIN"], [*range(-120, -89), *[NAN] * 29])
    with pytest.raises(InputError, match="'PRCP', 'TMIN'"):
        read(GHCN)


def test_gesla(read):
    with pytest.warns(FitWarning, match="not to be used.*: from 9.1 to 9.1, the first on line 16"):
        level = read(GESLA)
    assert_array_equal(level, [1.234, NAN, 1.5, NAN, 1.111])
    assert_array_equal(level.index, pd.date_range("2011-03-01 22:00", periods=5, freq="h"))
    assert (level.name, level.attrs["source"]["units"]) == ("Observed sea level (m)", "m")
    assert_array_equal(read(GESLA, "column 3", flagged="keep"), [1.234, NAN, 1.5, 9.1, 1.111])
    assert_array_equal(read(GESLA.replace("-99.9999", "301.0001")), level)


def test_bodc_years_joined_end_to_end(read):
    level = read(BODC)
    assert_array_equal(level, [3.633, NAN, NAN, 2.5, 4.1])
    assert_array_equal(level.index, pd.date_range("1980-12-31 21:00", periods=5, freq="h"))
    assert level.attrs["source"]["warnings"] == []
    assert_array_equal(read(BODC, 4, flagged="keep"), [3.633, 3.419, NAN, 2.5, 4.1])
    assert_array_equal(read(BODC, "residual", flagged="missing"), [-0.152, NAN, NAN, NAN, 0.2])


def test_nrfa_annual_maxima(read):
    with pytest.warns(FitWarning, match="2 value.*NRFA rejects"):
        flow = read(NRFA)
    assert_array_equal(flow, [78.068, 99, 61.3, NAN, 30.125])
    assert flow.attrs["source"]["flags"] == {"rejected": ["1977-01-14", "1977-10-28"]}
    assert_array_equal(read(NRFA, flagged="missing"), [78.068, NAN, NAN, NAN, 30.125])
    assert_array_equal(read(NRFA, "stage"), [1.952, 1.795, NAN, 1.7, NAN])
    with pytest.warns(FitWarning, match="cut short"):
        read(NRFA[:-9], flagged="keep")


@pytest.mark.parametrize(
    "text", [PEAKS, PEAKS.replace("\t", ";").upper(), WATSTORE], ids=lambda text: text[:9]
)
def test_usgs_peaks(read, text):
    with pytest.warns(FitWarning, match=r"historic.*45 years.*history=\(1913, 14000\)"):
        peaks = read(text)
    assert_array_equal(peaks, [14000, 2800, 3300, 4330, 999])
    assert dates(peaks) == ["1913-03-25", "1959-01-01", "1960-03-01", "1960-11-04", "1962-04-20"]
    assert peaks.attrs["source"]["flags"] == {
        "2": ["1960-11-04"],
        "6": ["1960-11-04", "1962-04-20"],
        "7": ["1913-03-25"],
    }
    gauged = read(text, flagged="missing")
    assert_array_equal(gauged, [NAN, 2800, 3300, 4330, 999])
    assert gauged.attrs["source"]["warnings"] == []
    assert_array_equal(read(text, "gage_ht"), [18, 6.8, NAN, 8.33, 3.1])


def test_the_advice_on_historic_peaks_can_be_followed(write, command):
    flows = np.random.default_rng(0).gumbel(3000, 900, 40).round()
    rows = ["1900-03-01,14000,7", *(f"{1951 + i}-04-01,{x}," for i, x in enumerate(flows))]
    path = write("\n".join(["peak_dt,peak_va,peak_cd", *rows]))
    flag = re.search(r"--history [\d,]+", command("levels", path)[2])[0].split()
    assert flag == ["--history", "1900,14000"]
    found = json.loads(command("levels", path, *flag, "--route", "blocks", "--json")[1])
    fit = ev.GEV([14000, *flows], censored=[(-np.inf, 14000, 50)]).fit()
    assert found["return_levels"][-1]["level"] == pytest.approx(fit.return_levels(100).level[100])
    assert not any("historic" in doubt for doubt in found["warnings"])
    model = path.with_name("model.toml")
    model.write_text(found["model_file"])
    assert json.loads(command("levels", model, "--json")[1]) == found


def test_usgs_daily_values_joined_end_to_end(read):
    flow = read(RDB + RDB.replace("2020", "2021"))
    assert_array_equal(flow, [310, NAN, 1290] * 2)
    with pytest.raises(InputError, match="Line 8 begins a table with other columns"):
        read(RDB + RDB.replace("1_00060", "2_00060"))


def test_a_stated_header_line_turns_the_format_off_and_says_so(read):
    with pytest.warns(FitWarning, match="format of GESLA.*leave out header_line"):
        assert read(GESLA, 3, header_line=0).max() == 9.1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GHCN[:-60], "GHCN-Daily, but line 3 does not fit"),
        (GHCN + GHCN, "line 4 repeats a month"),
        (GHCN + GHCN.replace("XX0", "YY0"), "several stations"),
        (GESLA.replace("1.5000 2 1", "1.5000"), "GESLA, but line 15"),
        (BODC.replace("     4.1000", ""), "BODC, but line 15"),
        (BODC.replace("Westhaven", "Easthaven", 1), "'Easthaven', 'Westhaven'"),
        (NRFA.replace("78.068", "78,068"), "NRFA annual maxima, but line 11"),
        (NRFA.replace("14 Jan", "41 Jan"), "line 12, '41 Jan 1977' is not a valid date"),
        (PEAKS.replace("4330", "43x0"), "'43x0' on line 7"),
        (WATSTORE.replace("   4330", "  4,330"), "WATSTORE, but line 6"),
    ],
    ids=lambda item: item[:12],
)
def test_damage_is_named_by_its_line(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
