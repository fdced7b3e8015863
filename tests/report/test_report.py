import base64
import html
import json
import os
import re
import shutil
import subprocess
import tomllib
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev
from evworkbench.analysis.sensitivity import sensitivity
from evworkbench.report import sentences
from evworkbench.report.sections.context import Context
from evworkbench.report.sections.fits import model_average_section
from evworkbench.report.tables import format_levels

NAME = "<script>x</script> $a_b$ 潮位"


@pytest.fixture(scope="module")
def analysis():
    return ev.analyze(ev.datasets.rain().rename(NAME), units="<b>$", title=NAME)


@pytest.fixture(scope="module")
def path(analysis, tmp_path_factory):
    before = dict(matplotlib.rcParams)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)  # the fits behind the figures are silent
        written = analysis.report(tmp_path_factory.mktemp("report") / "rain.html")
    assert dict(matplotlib.rcParams) == before
    return written


def figures(page):
    return [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)', page)]


def test_the_answer_comes_first(analysis, path):
    page = path.read_text(encoding="utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == [
        *("The answer", "Warnings", "Checks", "Data quality", "Clustering"),
        *("Choices and their reasons", "The parameters", "The models averaged", "Both routes"),
        *("Fit diagnostics", "Sensitivity to tuning", "Method", "Reproducing this report"),
    ]
    assert f"{analysis.return_levels(100).level[100]:.1f}" in page.split("<h2>")[1]
    assert html.unescape(re.search("(?s)<code>(.*)</code>", page)[1]) == analysis.model_file()


@pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")
def test_a_long_record_with_no_room_for_blocks_has_a_report(tmp_path):
    x = np.random.default_rng(0).gumbel(size=4400)
    x[::2] = np.nan
    page = ev.analyze(x, per_year=2).report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert "estimate against the block size" not in page
    assert re.search(r"Years observed\D*1,100<", page)


def test_one_theta_is_stated_and_the_others_are_checks(analysis, path):
    page = html.unescape(path.read_text(encoding="utf-8"))
    assert re.findall(r"theta is (\d\.\d+)", page) == [f"{analysis.theta:.2f}"]
    assert "does not enter the levels above" in page.split("<h2>")[1]
    assert "Theta against the level. It is still rising." in page
    assert "not deseasonalised" in page and "profile likelihood of Northrop" not in page
    assert "own theta (a check)" in page and ">theta<" not in page
    assert any("lower bound" in note for note in analysis.notes)
    assert not any("lower bound" in warning for warning in analysis.warnings)


def test_a_route_that_uses_its_own_theta_says_what_that_did():
    options = {"per_year": 584.4, "threshold": 0.3, "k": 2}
    own, plain = (
        ev.analyze(ev.datasets.newlyn(), clustering=kind, **options) for kind in ("kgaps", "ignore")
    )
    before, after = (each.return_levels(100)["level"].item() for each in (plain, own))
    assert f"from {before:.2f} to {after:.2f}." in sentences.clustering(own.result)
    assert "do not allow" in sentences.clustering(plain.result)


@pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "each exceedance of a threshold as a separate event"),
        ({"k": 3}, "based on cluster peaks"),
        ({"shape": 0, "answer": "averaged", "route": "blocks"}, "based on block maxima"),
        ({"shape": 0, "answer": "averaged", "clustering": "ignore"}, "do not allow for clusters"),
        ({"covariate": "time", "clustering": "ignore"}, "do not allow for clusters"),
        ({"covariate": "time", "clustering": "kgaps"}, "the theta at their own threshold"),
        ({"clustering": "kgaps", "units": "mm"}, r"leaves the 100-year level at 1,2\d\d\.\d+ mm"),
    ],
)
def test_the_text_on_clustering_describes_the_fit_that_gives_the_answer(options, expected):
    days = pd.date_range("1990", periods=12 * 365, freq="D")
    independent = pd.Series(1230 + np.random.default_rng(0).gumbel(size=days.size), days)
    assert re.search(expected, sentences.clustering(ev.analyze(independent, **options).result))


def test_a_run_length_of_zero_is_varied_in_the_sensitivity_table():
    values = np.random.default_rng(0).gumbel(size=1000)
    variants = sensitivity(ev.analyze(values, per_year=100, k=0, quantile=0.9).result)["level"]
    assert variants["Run length k = 1"] != variants["The answer"]


def test_the_average_of_annual_maxima_is_not_described_as_one_of_gpds():
    result = ev.analyze(ev.datasets.portpirie()).result
    text = model_average_section(Context(result)).parts[0]
    assert "GEV" in text and "GPD" not in text


def test_it_is_offline_and_names_stay_text(path):
    page = path.read_text(encoding="utf-8")
    assert not re.search(r'<script|<b>|<link|(src|href)="(?!data:)', page)
    assert len(re.findall('<img alt="[^"]{20,}"', page)) == len(figures(page)) > 10
    assert f"{NAME} (<b>$)" in ElementTree.fromstring(figures(page)[0]).itertext()


def test_unprintable_characters_in_any_name_are_shown_as_escapes(tmp_path):
    unprintable = "\x00\x0b\x1b\x85\ufffe"
    maxima = ev.datasets.portpirie().rename(f"sea{unprintable}")
    covariate = pd.Series(np.sin(np.arange(maxima.size)), maxima.index, name=f"soi{unprintable}")
    analysis = ev.analyze(maxima, covariate=covariate, units=unprintable, title=f"T{unprintable}")
    page = analysis.report(tmp_path / "r.html").read_text(encoding="utf-8")

    assert set(page).isdisjoint(unprintable)
    texts = [" ".join(ElementTree.fromstring(figure).itertext()) for figure in figures(page)]
    assert r"sea\u0000\u000b\u001b\u0085\ufffe" in texts[0]
    shown_model_file = html.unescape(re.search("(?s)<code>(.*)</code>", page)[1])
    assert tomllib.loads(shown_model_file) == tomllib.loads(analysis.model_file())


def test_a_plot_saved_as_svg_is_valid_whatever_the_name(tmp_path):
    fit = ev.GEV(ev.datasets.portpirie().rename("sea\x01level")).fit()
    fit.plot_return_levels().figure.savefig(tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_the_headline_names_the_probability_and_the_kind_of_interval():
    maxima = ev.datasets.portpirie()
    averaged = ev.analyze(maxima, units="m")
    level, _, lower, upper = averaged.return_levels(100).iloc[0]
    statement, interpretation = sentences.headline(averaged.result)
    assert statement == (
        f"The 100-year return level (1% annual exceedance probability) is {level:.3f} m, with a "
        f"95% credible interval of {lower:.3f} to {upper:.3f} m."
    )
    assert f"predictive level is {averaged.predictive_levels(100).item():.3f} m" in interpretation

    classical = ev.analyze(-maxima, tail="lower", answer="route", periods=40, alpha=0.1)
    statement, _ = sentences.headline(classical.result)
    assert "2.5% annual non-exceedance probability" in statement
    assert "90% confidence interval" in statement


def test_a_million_values_give_a_small_page(tmp_path):
    x = np.log(ev.processes.ARMAX(0.5).sample(1_000_000, rng=1))
    assert ev.analyze(x, per_year=8766).report(tmp_path / "r.html").stat().st_size < 1_000_000


def test_maxima_with_a_trend(tmp_path):
    analysis = ev.analyze(ev.datasets.portpirie(), at_year=1990)
    assert "return level in 1990" in analysis.report(tmp_path / "r.html").read_text(
        encoding="utf-8"
    )


def test_the_posterior_stands_beside_the_likelihood(command):
    pytest.importorskip("pymc")
    status, out, _ = command("report", "portpirie", "--bayes", "--json", "-o", "r.html")
    result = json.loads(out)
    likelihood = result["return_levels"][-1]
    posterior = result["posterior"]["return_levels"][-1]
    assert status == 0
    assert posterior["level"] == pytest.approx(likelihood["level"], abs=likelihood["se"])
    assert "<h2>Posterior and likelihood</h2>" in Path("r.html").read_text(encoding="utf-8")


def test_levels_are_rounded_to_their_precision():
    table = pd.DataFrame(
        {"level": [20512.3, 30123], "lower": [14141, 2e4], "upper": [56712, np.inf]}
    )
    assert format_levels(table).to_numpy().tolist() == [
        ["21,000", "14,000 to 57,000"],
        ["30,000", "20,000 to no limit"],
    ]


def browse(tmp_path, *arguments):
    browser = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    )
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to run as root without it
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout


def test_in_a_browser_nothing_overflows_and_every_figure_draws(path, tmp_path):
    source = html.escape(path.read_text(encoding="utf-8"))
    frames = "".join(
        f'<iframe width="{width}" srcdoc="{source}"></iframe>' for width in (360, 1280)
    )
    script = """onload = () => document.body.textContent = [...document.querySelectorAll("iframe")]
        .map(f => f.contentDocument).map(d => "RESULT " + [
            d.documentElement.scrollWidth <= d.documentElement.clientWidth,
            d.images.length > 10 && [...d.images].every(i => i.naturalWidth > 0 && i.width > 250),
        ]).join(" ")"""
    page = tmp_path / "frames.html"
    page.write_text(f'<meta charset="utf-8"><script>{script}</script>{frames}', encoding="utf-8")
    shown = browse(tmp_path, "--dump-dom", page.as_uri())
    assert re.findall(r"RESULT (\w+,\w+)", shown) == ["true,true"] * 2


def test_it_prints_on_a_few_pages(path, tmp_path):
    browse(tmp_path, f"--print-to-pdf={tmp_path / 'r.pdf'}", path.as_uri())
    assert 4 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "r.pdf").read_bytes())) <= 12


def test_degenerate_records_are_reported_with_warnings_or_refused(tmp_path):
    rng = np.random.default_rng(1)
    x = rng.gumbel(size=9000)
    rare = rng.random(9000)
    for data in (np.minimum(x, 3), (rare < 0.002) * (x + 5)):
        analysis = ev.analyze(data, per_year=365)
        page = analysis.report(tmp_path / "r.html").read_text(encoding="utf-8")
        assert np.isfinite(analysis.return_levels()).all(axis=None)
        assert html.escape(analysis.warnings[0])[:30] in page
    with pytest.raises(ev.InputError, match=r"tied|distinct"):
        ev.analyze(1.0 * (rare < 0.01), per_year=365)


def test_a_list_of_events_is_told_of_nothing_that_it_lacks(tmp_path):
    rain = ev.datasets.rain()
    page = ev.analyze(rain[rain > 30]).report(tmp_path / "events.html").read_text(encoding="utf-8")
    for absent in ("Both routes", "Unbroken segments", "one cluster", "The GEV of", "Drop the"):
        assert absent not in page


def test_rounded_values_leave_no_bin_of_the_histogram_empty():
    values = stats.expon.ppf((np.arange(500) + 0.5) / 500, scale=2).round()
    fit = ev.PeaksOverThreshold(values, 0.5, clustering="ignore", per_year=10).fit()
    panel = fit.panels(0.05, None)["density"]
    middles = (panel["edges"][1:] + panel["edges"][:-1]) / 2
    expected = stats.expon.pdf(middles[:6], 0.5, 2)
    np.testing.assert_allclose(panel["heights"][:6], expected, rtol=0.1)
    fit = ev.PeaksOverThreshold(values, 0.9, clustering="ignore", per_year=10).fit()
    assert fit.panels(0.05, None)["density"]["curve"].index.min() >= 0.9
