"""Invented values in the formats that their providers describe."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from evworkbench import InputError
from tests.io.helpers import warning_codes, warns
from tests.io.samples import BODC, GESLA, GHCN, HIDROWEB, NRFA, PEAKS, POT, RDB, WATSTORE

NAN = np.nan


def dates(series):
    return list(series.index.strftime("%F"))


def test_ghcn_daily(read, write):
    with warns("extreme_values_rejected", "from 4000"):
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
    with warns("extreme_values_rejected", "from 9.1 to 9.1, the first on line 16"):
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
    with warns("flagged_values_kept", "2 value"):
        flow = read(NRFA)
    assert_array_equal(flow, [78.068, 99, 61.3, NAN, 30.125])
    assert flow.attrs["source"]["flags"] == {"rejected": ["1977-01-14", "1977-10-28"]}
    assert_array_equal(read(NRFA, flagged="missing"), [78.068, NAN, NAN, NAN, 30.125])
    assert_array_equal(read(NRFA, "stage"), [1.952, 1.795, NAN, 1.7, NAN])
    with warns("file_cut_short"):
        read(NRFA[:-9], flagged="keep")


def nrfa_maxima(dates, rejected=1976):
    rows = "".join(f"{date},{number}.5,1.0\n" for number, date in enumerate(dates))
    return f"[AM Rejected]\n{rejected},{rejected}\n[END]\n[AM Values]\n{rows}[END]\n"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        # The next maximum is of the water year 1977, so that of 1 October must be of 1976.
        (["19 Nov 1975", "01 Oct 1977", "19 Feb 1978"], ["1977-09-30", "1978-02-19"]),
        # One flood is the maximum of two years.
        (["19 Nov 1975", "01 Oct 1977", "01 Oct 1977"], ["1977-09-30", "1977-10-01"]),
        (["01 Oct 1976", "01 Oct 1977", "19 Feb 1978"], ["1977-09-30", "1978-02-19"]),
        (["19 Nov 1975", "01 Oct 1976", "19 Feb 1978"], ["1976-10-01", "1978-02-19"]),
        (
            ["1975-11-19 12:00:00Z", "1977-10-01 08:45:00Z", "1978-10-01 09:00:00Z"],
            ["1977-09-30", "1978-10-01"],
        ),
    ],
)
def test_the_nrfa_water_year_begins_at_nine(read, written, expected):
    flow = read(nrfa_maxima(written), flagged="missing")
    assert dates(flow)[1:] == expected
    assert_array_equal(flow, [0.5, NAN, 2.5])


def test_a_maximum_that_may_be_of_a_rejected_year_draws_a_warning(read):
    with warns("flagged_values_kept", "two water years"):
        read(nrfa_maxima(["19 Nov 1975", "01 Oct 1977", "19 Feb 1979"]))


def test_maxima_on_the_first_of_october_are_analysed_as_annual(read):
    years = range(1961, 2001)
    written = [f"01 Oct {year + 1}" if year % 5 == 0 else f"15 Nov {year}" for year in years]
    flow = read(nrfa_maxima([*written, "15 Nov 2001"], rejected=1900))
    assert ev.BlockMaxima(flow).per_year == 1


def test_nrfa_peaks_over_a_threshold(read):
    flow = read(POT)
    assert_array_equal(flow, [50.884, 23.673, NAN, NAN, 35.04])
    # Four years, less the days from 1 January 1972 to 30 September 1973, some of them listed twice.
    assert flow.attrs["source"]["years"] == pytest.approx((1461 - 639) / 365.25)
    assert flow.attrs["source"]["layout"]["threshold"] == 20

    with_rejected = read(POT, flagged="keep")
    assert with_rejected.notna().all()
    assert with_rejected.attrs["source"]["years"] == pytest.approx((1461 - 366) / 365.25)
    with warns("flagged_values_kept", "in a gap"):
        read(POT.replace("28 Dec 1971", "28 Feb 1972"))
    with warns("record_period_absent"):
        assert "years" not in read(POT.replace("Record Period", "Remark")).attrs["source"]


@pytest.fixture
def peaks_with_gaps(write):
    """A file of 40 years whose record lacks every second winter, which leaves 30 years."""
    rng = np.random.default_rng(0)
    days = pd.date_range("1971-10-01", "2011-09-30")
    in_gap = (days.shift(92).year % 2 == 1) & days.month.isin([10, 11, 12, 1, 2, 3])
    peak_days = days[~in_gap & (rng.random(days.size) < 4 / 365)]
    gaps = [f"01 Oct {year - 1},31 Mar {year}" for year in range(1973, 2012, 2)]
    peaks = [f"{day:%d %b %Y},{20 + rng.exponential(12):.3f},1.0" for day in peak_days]
    details = ["[POT Details]", "Record Period,01 Oct 1971,30 Sep 2011", "[END]"]
    lines = [*details, "[POT Gaps]", *gaps, "[END]", "[POT Values]", *peaks, "[END]"]
    return write("\n".join(lines), "a.PT")


def test_peaks_are_analysed_in_the_years_that_their_file_states(peaks_with_gaps, command):
    peaks = ev.read(peaks_with_gaps)
    years = peaks.attrs["source"]["years"]
    assert years == pytest.approx(30, abs=0.05)
    expected = ev.analyze(peaks.to_numpy(), years=years).return_levels(2)["level"].item()

    analysis = ev.analyze(peaks)
    assert analysis.return_levels(2)["level"].item() == pytest.approx(expected)
    assert f"years = {years}" in analysis.model_file()
    result = json.loads(command("levels", peaks_with_gaps, "--json")[1])
    assert result["return_levels"][0]["level"] == pytest.approx(expected)
    assert "years_mismatch" not in result["warning_codes"]
    table = json.loads(command("many", peaks_with_gaps, "--column", "flow", "--json")[1])
    assert table["series"][0]["level_2"] == pytest.approx(expected)
    flows = ev.read_table(peaks_with_gaps, ["flow"])
    assert ev.analyze_many(flows)["level_2"].item() == pytest.approx(expected)


def test_a_part_of_the_peaks_does_not_keep_the_years_of_the_whole(peaks_with_gaps):
    analysis = ev.analyze(ev.read(peaks_with_gaps)["1991":])
    assert "stated_years_not_used" in [warning.code for warning in analysis.warnings]
    [event_list] = [note for note in analysis.notes if note.code == "event_list"]
    assert event_list.figures["years"] == pytest.approx(21, abs=1)


def test_hidroweb_prefers_the_checked_rows(read):
    rain = read(HIDROWEB)
    assert_array_equal(rain.index, pd.date_range("2021-01-01", "2021-03-31"))
    assert_array_equal(rain, [1.5] * 31 + [2.25] * 28 + [3.5] * 31)
    assert (rain.name, rain.attrs["source"]["units"]) == ("Chuva", "mm")
    assert warning_codes(rain) == []
    assert read(HIDROWEB, where="NivelConsistencia=1")["2021-02-10"] == 2.5
    assert dates(read(HIDROWEB, "Maxima")) == ["2021-01-01", "2021-02-01", "2021-03-01"]


@pytest.mark.parametrize(
    "text",
    [
        "peak_dt,peak_va,peak_cd,gage_ht,gage_ht_cd\n"
        '1961-03-01,2800,6,6.80,\n1962-03-01,3300,6,9.10,"2,6"\n',
        "309990001       19610301   28006               6.80\n"
        "309990001       19620301   33006               9.1026\n",
    ],
    ids=["table", "WATSTORE"],
)
def test_gauge_heights_are_judged_by_their_own_codes(read, text):
    with warns("flagged_values_kept", "datum"):
        height = read(text, "gage_ht")
    assert height.attrs["source"]["flags"] == {"2": ["1962-03-01"], "6": ["1962-03-01"]}
    assert_array_equal(read(text, "gage_ht", flagged="missing"), [6.8, NAN])
    assert warning_codes(read(text)) == []


@pytest.mark.parametrize(
    "text", [PEAKS, PEAKS.replace("\t", ";").upper(), WATSTORE], ids=lambda text: text[:9]
)
def test_usgs_peaks(read, text):
    with warns("historic_peaks", r"45 years.*history=\(1913, 14000\)"):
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
    with warns("historic_peaks", r"history=\(1913, 18\)"):
        assert_array_equal(read(text, "gage_ht"), [18, 6.8, NAN, 8.33, 3.1])


def test_the_advice_on_historic_peaks_can_be_followed(write, command):
    flows = np.random.default_rng(0).gumbel(3000, 900, 40).round()
    rows = ["1900-03-01,14000,7", *(f"{1951 + i}-04-01,{x}," for i, x in enumerate(flows))]
    path = write("\n".join(["peak_dt,peak_va,peak_cd", *rows]))
    flag = re.search(r"--history [\d,]+", command("levels", path)[2])[0].split()
    assert flag == ["--history", "1900,14000"]
    result = json.loads(command("levels", path, *flag, "--route", "blocks", "--json")[1])
    fit = ev.GEV([14000, *flows], censored=[(-np.inf, 14000, 50)]).fit()
    assert result["return_levels"][-1]["level"] == pytest.approx(fit.return_levels(100).level[100])
    assert "historic_peaks" not in result["warning_codes"]
    model = path.with_name("model.toml")
    model.write_text(result["model_file"])
    assert json.loads(command("levels", model, "--json")[1]) == result


def test_usgs_daily_values_joined_end_to_end(read):
    flow = read(RDB + RDB.replace("2020", "2021"))
    assert_array_equal(flow, [310, NAN, 1290] * 2)
    with pytest.raises(InputError, match="Line 8 begins a table with other columns"):
        read(RDB + RDB.replace("1_00060", "2_00060"))


def test_a_stated_header_line_turns_the_format_off_and_says_so(read):
    with warns("named_format_not_used", "GESLA"):
        assert read(GESLA, 3, header_line=0).max() == 9.1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GHCN[:-60], "GHCN-Daily, but line 3 does not fit"),
        (GHCN + GHCN, "line 4 repeats a month"),
        (GHCN + GHCN.replace("XX0", "YY0"), "several stations"),
        (GESLA.replace("1.5000 2 1", "1.5000"), "GESLA, but line 15"),
        (BODC.replace("     4.1000", ""), "BODC, but line 15"),
        (f"1) 1980/12/31 20:00:00 9.6 0.1\n{BODC}", "BODC, but line 1 comes before the names"),
        (BODC.replace("Westhaven", "Easthaven", 1), "'Easthaven', 'Westhaven'"),
        (NRFA.replace("78.068", "78,068"), "NRFA annual maxima, but line 11"),
        (NRFA.replace("Values]", "Values],,,a").replace("952", "952,a"), "maxima, but line 11"),
        (NRFA.replace("14 Jan", "41 Jan"), "line 12, '41 Jan 1977' is not a valid date"),
        (POT.replace("[POT Gaps]", "[POT Gaps"), "over a threshold, but line 8"),
        (POT.replace("[POT Gaps]\n", ""), "line 8 is in no section"),
        (POT.replace("01 Jan 1972", "01 Jan 1982"), "line 9 ends a period before it begins"),
        (POT.replace("20.000", "20,000"), "over a threshold, but line 6"),
        (PEAKS.replace("4330", "43x0"), "'43x0' on line 7"),
        (WATSTORE.replace("   4330", "  4,330"), "WATSTORE, but line 6"),
    ],
    ids=lambda item: item[:12],
)
def test_damage_is_named_by_its_line(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
