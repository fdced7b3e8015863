import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.model_file import document as model_file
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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_and_means_what_it_says(folder, encoding):
    (folder / "m.toml").write_text(FORMAT_1, encoding=encoding, newline="\r\n")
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
    assert len(model_file.load(tmp_path / "m.toml")) == 20


def test_every_key_is_documented():
    page = (ROOT / "docs" / "model-files.md").read_text()
    assert [
        key for keys in model_file.SECTIONS.values() for key in keys if f"`{key}`" not in page
    ] == []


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
    assert "has changed" in analysed(folder / "m.toml").warnings[0]


def test_a_flag_replaces_the_files_threshold():
    analysis = analysed(ROOT / "models" / "newlyn.toml", quantile=0.95)
    assert analysis.choices["value"]["threshold"] == pytest.approx(0.322)


def test_prices_become_losses(tmp_path):
    returns = ev.datasets.sp500()
    (100 * np.exp(returns.cumsum())).rename("Close").to_csv(tmp_path / "p.csv")
    found = analysed(tmp_path / "p.csv", transform="losses", factor=100).return_levels()
    pd.testing.assert_frame_equal(found, ev.analyze(-100 * returns[1:]).return_levels(), rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[data]\ndataset = "rain"', "must begin with"),
        ("format_version = 99", "Upgrade"),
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
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(ev.InputError, match=cause):
        analysed(tmp_path / "m.toml")
