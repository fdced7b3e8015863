import io
import json
from pathlib import Path

import pandas as pd
import pytest

import evworkbench as ev

RAIN = ev.datasets.rain()


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_report_writes_a_page_and_keeps_results_apart_from_messages(command):
    status, out, err = command("report", "newlyn", "--json")
    expected = ev.analyze(ev.datasets.newlyn(), per_year=584.4).to_dict()
    assert status == 0
    assert [strict(out)[key] for key in ("theta", "return_levels")] == [
        expected["theta"],
        expected["return_levels"],
    ]
    assert "Warning: " in err
    assert strict(out)["warning_codes"] == expected["warning_codes"]
    assert len(expected["warning_codes"]) == len(expected["warnings"]) > 0
    assert "The answer" in Path("newlyn.html").read_text(encoding="utf-8")


def test_levels_as_text_csv_and_a_file(command):
    RAIN.to_csv("rain.csv")
    expected = ev.analyze(RAIN).return_levels([10, 100])
    _, out, err = command("levels", "rain.csv", "--periods", "100,10", "--csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out), index_col=0), expected)
    assert "Read 17,531 values" in err
    assert f"{expected.level[100]:.1f}" in command("levels", "rain.csv")[1]
    assert command("levels", "rain.csv", "-o", "out.json")[:2] == (0, "")
    assert strict(Path("out.json").read_text())["data"]["source"] == "rain.csv"


@pytest.mark.parametrize(
    ("flags", "theta"),
    [
        (["--block-size", "20"], 0.2392234),
        (["--method", "bb:bias=none", "--block-size", "20", "--blocks", "disjoint"], 0.3077699),
        (["--threshold", "0.3", "--k", "2"], 0.3648408),
        (["--method", "dgaps", "--threshold", "0.3", "--k", "2"], 0.3751652),
    ],
)
def test_theta_gives_the_peers_values(command, flags, theta):
    assert strict(command("theta", "newlyn", "--json", *flags)[1])["theta"] == pytest.approx(
        theta, abs=1e-7
    )


def test_what_is_not_finite_is_null(command):
    result = strict(command("theta", "newlyn", "--block-size", "3", "--json")[1])
    assert result["extremal_index"]["se"] is None
    assert "not positive" in result["warnings"][0]
    assert None not in result["warning_codes"]


def test_study_is_the_functions_table(command):
    flags = ["--process", "ARMAX(0.5)", "--estimator", "kgaps:k=1,2", "--runs", "5", "--n", "999"]
    expected = ev.study("ARMAX(0.5)", "kgaps:k=1,2", runs=5, n=999)["bias"].tolist()
    assert [
        row["bias"] for row in strict(command("study", *flags, "--json")[1])["study"]
    ] == expected
    assert f"{expected[0]:.4g}" in command("study", *flags)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["report", "nowhere"], "no bundled data set"),
        (["report", "absent.csv"], "absent.csv"),
        (["report", "two.csv"], "--column"),
        (["report", "two.csv", "--column", "a"], "--per-year"),
        (["report", "two.csv", "--column", "a", "-o", "two.csv"], "input"),
        (["report", "newlyn", "-o", "no/folder.html"], "does not exist"),
        (["report", "rain"], "is not a report"),
        (["levels", "rain", "--periods", "ten"], "--periods"),
        (["levels", "rain", "--json", "--csv"], "not both"),
        (["levels", "rain", "--tail", "left"], "'lower'"),
        (["theta", "newlyn", "--method", "best"], "'intervals'"),
        (["theta", "newlyn", "--threshold", "9"], "No value is above"),
        (["theta", "newlyn", "--method", "kgaps:k=3", "--k", "2"], "once"),
        (["levels", "rain", "-o", "x.xlsx"], "cannot write .xlsx"),
        (["report", "rain", "-o", "x.json"], "cannot write .json"),
        (["levels", "rain", "--step", "1m"], "length of time"),
        (["levels", "rain", "--threshold", "high"], "finite number"),
        (["study"], "--process"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_loses_nothing(command, arguments, cause):
    pd.DataFrame({"a": RAIN, "b": 2 * RAIN}).to_csv("two.csv", index=False)
    Path("rain.html").write_text("my notes")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = command(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_name_cannot_steer_the_terminal(command):
    RAIN.rename("[red]\x1b[2Jrain").to_csv("rain.csv")
    status, out, err = command("theta", "rain.csv")
    assert "\x1b" not in out + err
    assert status == 2 or "[red]" in out


@pytest.mark.parametrize(
    ("name", "column", "flags", "outcome"),
    [
        ("noaa-api.csv", "Water Level", [], "only 31 days"),
        ("noaa-web.csv", "Verified (ft)", [], "only 4 days"),
        ("ndbc-historical.txt", "WVHT", [], "only 31 days"),
        ("ndbc-realtime.txt", "WVHT", [], "only 46 days"),
        ("yfinance.csv", "Close", [], "--transform losses"),
        ("investing.csv", "Price", [], "--transform losses"),
        ("fred.csv", "DCOILWTICO", [], "--transform losses"),
        ("usgs-peaks.txt", "peak_va", [], (10_000, 30_000)),
        ("knmi.txt", "RH", [], (600, 900)),
        ("fred.csv", "DCOILWTICO", ["--transform", "losses"], (0.1, 0.25)),
    ],
)
def test_real_downloads(command, shared_data, name, column, flags, outcome):
    status, out, err = command(
        "levels", shared_data / "files" / name, "--column", column, "--json", *flags
    )
    if isinstance(outcome, str):
        assert (status, outcome in err) == (2, True)
    else:
        assert outcome[0] < strict(out)["return_levels"][-1]["level"] < outcome[1]
