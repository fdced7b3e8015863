"""Every example in the README and the manual runs, top to bottom, in an empty folder."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXTRAS = {"bayes.md": "pymc", "many-series.md": "xarray"}


def examples(page):
    return re.findall(r"(?ms)^```(python|sh|toml)\n(.*?)^```", page.read_text(encoding="utf-8"))


def write_the_files_that_examples_name(text):
    rain = ev.datasets.rain()
    if "gauge." in text:
        (rain / 20).rename("Water Level").to_csv("gauge.csv")
    if "stations.csv" in text:
        pd.DataFrame({"north": rain, "south": np.sqrt(rain)}).to_csv("stations.csv")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples_run(page, command):
    if page.name in EXTRAS:
        pytest.importorskip(EXTRAS[page.name])
    write_the_files_that_examples_name(page.read_text(encoding="utf-8"))
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path("gauge.toml").write_text(code)
        for line in re.findall(r"(?m)^evworkbench (.*)", code) if language == "sh" else ():
            status, _, err = command(*shlex.split(line, comments=True))
            assert status == 0, f"{line}\n{err}"


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in ev.__all__ if f"`{name}`" not in page or not getattr(ev, name)] == []
