import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evworkbench as ev
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.analysis.settings import OPTIONS, Settings
from evworkbench.model_file.document import format_keys, read_keys
from evworkbench.model_file.keys import KEYS
from evworkbench.model_file.loading import load

ROOT = Path(__file__).parents[2]
RAIN = ev.datasets.rain()
# Every key of format 1 that can stand together. This text must open in every later release.
FORMAT_1 = """
format_version = 1
[data]
file = "rain.csv"
column = "rain"
stretches = false
time = "date"
separator = ","
decimal = "."
encoding = "utf-8"
header_line = 1
dayfirst = false
date_format = "%Y-%m-%d"
missing = [-9999]
flagged = "missing"
[transform]
step = "1D"
months = [11, 12, 1, 2]
factor = 0.1
units = "cm"
tail = "upper"
[analysis]
route = "blocks"
block_size = "year"
blocks = "disjoint"
year_start = 11
min_coverage = 0.9
quantile = 0.98
k = 2
clustering = "kgaps"
method = "mle"
shape = 0
[report]
title = "Winter"
periods = [20]
alpha = 0.1
bayes = false
seed = 3
"""


def analysed(path, **flags):
    return ev.Analysis(analyze_record(*load(str(path), flags)))


@pytest.fixture
def folder(tmp_path):
    RAIN.to_csv(tmp_path / "rain.csv")
    return tmp_path


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_format_1_opens_and_means_what_it_says(folder, encoding, newline):
    (folder / "m.toml").write_text(FORMAT_1, encoding=encoding, newline=newline)
    winters = RAIN[RAIN.index.month.isin([11, 12, 1, 2])].resample("YS-NOV").max()[1:-1] / 10
    expected = ev.GEV(winters, shape=0).fit().return_levels(20, alpha=0.1)
    pd.testing.assert_frame_equal(analysed(folder / "m.toml").return_levels(), expected)


@pytest.mark.parametrize("name", ["newlyn", "sp500", "dax"])
def test_shipped_models_run_and_their_reports_model_reproduces_them(name, tmp_path):
    first = analysed(ROOT / "models" / f"{name}.toml").to_dict()
    (tmp_path / "again.toml").write_text(first["model_file"])
    assert analysed(tmp_path / "again.toml").to_dict() == first


def test_the_template_runs_and_its_commented_keys_are_real(tmp_path):
    text = (ROOT / "models" / "your-data.toml").read_text()
    RAIN.rename("Water Level").to_csv(tmp_path / "gauge.csv")
    (tmp_path / "m.toml").write_text(text)
    assert analysed(tmp_path / "m.toml").theta == ev.extremal_index(RAIN).theta

    (tmp_path / "m.toml").write_text(re.sub(r"(?m)^# (?=\w+ = )", "", text))
    assert len(read_keys(tmp_path / "m.toml")) == 20


def test_every_key_is_documented():
    page = (ROOT / "docs" / "model-files.md").read_text()
    assert [key for key in KEYS if f"`{key}`" not in page] == []


@pytest.mark.parametrize(
    "data", [RAIN, ev.datasets.newlyn().to_numpy(), RAIN.to_numpy()[:3650].reshape(10, -1).T]
)
def test_data_passed_in_python_can_be_rerun_as_the_report_says(data, tmp_path):
    first = ev.analyze(data, per_year=365, k=np.int64(2))
    pd.DataFrame(data).to_csv(tmp_path / "series.csv")
    (tmp_path / "m.toml").write_text(first.model_file())
    pd.testing.assert_frame_equal(
        analysed(tmp_path / "m.toml").return_levels(), first.return_levels()
    )


def test_changed_data_are_noticed(folder):
    (folder / "m.toml").write_text(analysed(folder / "rain.csv").model_file())
    assert not analysed(folder / "m.toml").warnings
    RAIN[1:].to_csv(folder / "rain.csv")
    assert analysed(folder / "m.toml").warnings[0].code == "data_changed"


@pytest.mark.parametrize(
    "written",
    [r"'data\rain.csv'", r'"data\\rain.csv"', r"'.\data\ra*.csv'", r"['..\site\data\rain.csv']"],
)
def test_paths_written_on_windows_work_everywhere(written, tmp_path):
    data = tmp_path / "site" / "data"
    data.mkdir(parents=True)
    RAIN[:2000].to_csv(data / "rain.csv")
    index = pd.Series([0.3, -1.2, 0.8, 0.1, -0.4, 1.5], pd.Index(range(1914, 1920), name="year"))
    index.rename("enso").to_csv(data / "enso.csv")
    model = tmp_path / "site" / "m.toml"
    model.write_text(
        f"format_version = 2\n[data]\nfile = {written}\n[analysis]\ncovariate = 'data\\enso.csv'"
    )
    record, settings, source = load(str(model), {})
    assert record.values.tolist() == RAIN[:2000].tolist()
    assert settings.covariate.name == "enso"
    assert {path.resolve() for path in source.paths} == {model, *data.iterdir()}


@pytest.mark.skipif(os.name == "nt", reason="On Windows these are ordinary paths.")
class TestBackslashesOutsideWindows:
    def test_a_file_with_one_in_its_name_is_still_read(self, tmp_path):
        RAIN[:100].to_csv(tmp_path / "a\\b.csv")
        (tmp_path / "m.toml").write_text("format_version = 2\n[data]\nfile = 'a\\b.csv'")
        assert load(str(tmp_path / "m.toml"), {}).record.n == 100

    @pytest.mark.parametrize("path", [r"C:\data\rain.csv", "C:/rain.csv", r"\\host\data\rain.csv"])
    def test_a_drive_is_refused_with_the_remedy(self, path, folder):
        (folder / "m.toml").write_text(f"format_version = 2\n[data]\nfile = '{path}'")
        with pytest.raises(ev.InputError, match=r"Windows drive.*'rain\.csv'"):
            load(str(folder / "m.toml"), {})


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
VALUES_BY_TYPE = {
    str: st.text(),
    int: st.integers(-(2**63), 2**63 - 1),
    float: NUMBERS,
    bool: st.booleans(),
    list: st.lists(st.text() | NUMBERS | st.integers(0, 12), max_size=4),
    dict: st.dictionaries(st.text(), st.text(), max_size=3),
}
ANY_KEYS = st.fixed_dictionaries(
    {"file": st.text()},
    optional={
        name: st.one_of([VALUES_BY_TYPE[kind] for kind in key.kinds])
        for name, key in KEYS.items()
        if name not in ("file", "dataset")
    },
)
# Options as a Python caller may write them, with more types than a model file has.
PYTHON_OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "per_year": st.floats(1, 1e6).map(np.float64) | st.integers(1, 9000),
        "duration": st.integers(1, 30).map(np.int64),
        "units": st.text(),
        "title": st.text(),
        "tail": st.sampled_from(["upper", "lower"]),
        "bound": st.sampled_from(["auto", "none"]) | NUMBERS,
        "block_size": st.sampled_from(["auto", "year", "month", 30, 30.0]),
        "threshold": st.just("auto") | NUMBERS | st.floats(-9, 9, width=32).map(np.float32),
        "k": st.integers(0, 9) | st.integers(0, 9).map(float),
        "history": st.tuples(st.integers(1000, 2000), NUMBERS),
        "periods": st.lists(st.integers(2, 1000) | st.floats(1.1, 1e4), min_size=1).map(np.array),
        "alpha": st.floats(0.001, 0.5),
        "bayes": st.sampled_from([True, False, np.True_, 1]),
    },
)


def written_and_read(keys, folder):
    (folder / "round_trip.toml").write_text(format_keys(keys), encoding="utf-8")
    return read_keys(folder / "round_trip.toml")


@given(keys=ANY_KEYS)
def test_any_keys_survive_writing_and_reading(keys, tmp_path_factory):
    assert written_and_read(keys, tmp_path_factory.getbasetemp()) == keys


@given(options=PYTHON_OPTIONS)
def test_any_settings_survive_their_model_file(options, tmp_path_factory):
    written = Settings.of(options).non_default()
    keys = written_and_read({"dataset": "rain"} | written, tmp_path_factory.getbasetemp())
    restored = Settings.of({name: keys[name] for name in keys if name in OPTIONS})
    np.testing.assert_equal(restored.non_default(), written)


def test_a_flag_replaces_the_files_threshold():
    analysis = analysed(ROOT / "models" / "newlyn.toml", quantile=0.95)
    assert analysis.choices["value"]["threshold"] == pytest.approx(0.322)


def test_prices_become_losses(tmp_path):
    returns = ev.datasets.sp500()
    (100 * np.exp(returns.cumsum())).rename("Close").to_csv(tmp_path / "p.csv")
    levels = analysed(tmp_path / "p.csv", transform="losses", factor=100).return_levels()
    pd.testing.assert_frame_equal(levels, ev.analyze(-100 * returns[1:]).return_levels(), rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[data]\ndataset = "rain"', "must begin with"),
        ("format_version = 99", "Upgrade"),
        ('format_version = "2"', "without quotes"),
        ("```toml\nformat_version = 2\n```", "backticks"),
        ("format_version =\u00a02", "non-breaking"),
        ("format_version = 2\n[data]\nfile = \u201crain.csv\u201d\n", "curly"),
        ('format_version = 2\n[data]\nfile = "data\\gauge.csv"\n', "single quotes"),
        pytest.param("format_version = " + "[" * 5000, "not valid TOML", id="deeply nested"),
        pytest.param("format_version = " + "9" * 5000, "not valid TOML", id="huge number"),
        ('format_version = 2\n[data]\nfile = "data\\rain.csv"', "single quotes or forward"),
        ("format_version = 2\n[data]\nfile = [3]", "name of a file"),
        ("format_version = 1", "either a file or a dataset"),
        ("format_version = 1\n[dta]", "'dta'.*Did you mean 'data'"),
        ("format_version = 1\n[analysis]\nblocksize = 3", "'blocksize'.*'block_size'"),
        ("format_version = 1\n[data]\nk = 3", r"belongs in \[analysis\]"),
        ('format_version = 1\n[analysis]\nk = "3"', "k must be a whole number"),
        ("format_version = 1\n[analysis]\nthreshold = true", "threshold must be a number"),
        ("format_version = 1\n[data]\nfile = rain.csv", "not valid TOML.*line 3"),
        ('format_version = 1\n[data]\nfile = "absent.csv"', "absent.csv"),
        ('format_version = 1\n[data]\ndataset = "rain"\ncolumn = "x"', "is for files"),
        (
            'format_version = 1\n[data]\ndataset = "rain"\n[transform]\nstep = "soon"',
            "length of time",
        ),
    ],
)
def test_faults_are_named(text, cause, tmp_path):
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ev.InputError, match=cause):
        analysed(tmp_path / "m.toml")
