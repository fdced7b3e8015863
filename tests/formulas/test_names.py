"""A covariate's name is only ever a name."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import evworkbench as ev
from evworkbench.formulas import Design, quote, split_formula
from evworkbench.formulas.stored import design_from_json, design_to_json
from tests.model_file.test_model_files import analysed

NAMES = [
    *("a` + open('made', 'w') + `b", "`", "``", "{open('made', 'w')}", "I(open('made', 'w'))"),
    *("it's", 'say "x"', "two\nlines", "back\\", "a ~ b", "a + b", "a:b", "x # y", "50%", "\0"),
    *(".", "", " ", "0", "1", "Intercept", "class", "np", "C", "center", "t", "factor0"),
    *("\N{MICRO SIGN}", "m\N{SUPERSCRIPT TWO}", "降水量(mm)", "_evworkbench_quoted_0_"),
]
LEVELS = ev.datasets.portpirie().to_numpy()
X = np.random.default_rng(0).uniform(1, 2, LEVELS.size)


@pytest.fixture(autouse=True)
def nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def level(fit, name):
    return fit.return_levels(50, at={name: 1.5}, method="wald").to_numpy()


@pytest.fixture(scope="module")
def plain():
    return ev.GEV.from_formula("y ~ x", {"y": LEVELS, "x": X}).fit()


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_any_column_is_a_covariate_or_a_response(name, plain):
    table = pd.DataFrame({"y": LEVELS, name: X})
    for model in (
        ev.GEV.from_formula("y ~ .", table),
        ev.GEV(LEVELS, loc="~ .", covariates=table[[name]]),
        ev.GEV(LEVELS, loc=f"~ {quote(name)}", covariates=table),
    ):
        fit = model.fit()
        assert fit.params == pytest.approx(plain.params)
        assert level(fit, name) == pytest.approx(level(plain, "x"))
        assert model.exog_names[1] == ("loc:`Intercept`" if name == "Intercept" else f"loc:{name}")

    response = ev.GEV.from_formula(f"{quote(name)} ~ .", {name: LEVELS, "x": X})
    assert response.fit().params == pytest.approx(plain.params)


def check_inside_expressions(name):
    quoted = quote(name)
    formula = f"~ center({quoted}) + np.log({quoted} * {quoted}) + C({quoted} > 1.5)"
    design = Design.of("loc", formula, pd.DataFrame({name: X}), X.size)
    stored = design_from_json("loc", design_to_json(design), design.formula.column_names)
    for each in (design, stored):
        assert each.variables == {name}
        assert each.row({name: 1.75}) == pytest.approx([1, 1.75 - X.mean(), 2 * np.log(1.75), 1])


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_any_name_works_inside_an_expression(name):
    check_inside_expressions(name)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.text("`'\"\\{}()[]~+.:#%\n a1é", max_size=8))
def test_random_names_work(name):
    check_inside_expressions(name)
    _, terms = split_formula("y ~ .", ["y", name])
    design = Design.of("loc", terms, pd.DataFrame({name: X}), X.size)
    np.testing.assert_array_equal(design.matrix[:, 1], X)


@pytest.mark.parametrize("name", [NAMES[0], NAMES[4], "a ~ b"])
def test_a_model_file_may_name_any_column_as_its_covariate(name, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    maxima = ev.datasets.portpirie()
    maxima.to_csv(folder / "sea.csv")
    covariate = pd.Series(X, maxima.index)
    pd.DataFrame({name: covariate, "other": covariate**2}).to_csv(folder / "index.csv")
    model = {
        "format_version": 2,
        "data": {"file": "sea.csv"},
        "analysis": {"covariate": "index.csv", "covariate_column": name, "at": 1.2},
    }
    (folder / "model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")

    analysis = analysed(folder / "model.toml")
    expected = ev.analyze(maxima, covariate=covariate.rename("x"), at=1.2)
    pd.testing.assert_frame_equal(analysis.return_levels(50), expected.return_levels(50))


def test_an_unclosed_quote_cannot_let_a_name_out():
    with pytest.raises(ev.InputError, match="never closed"):
        ev.GEV.from_formula("y ~ ` + .", {"y": LEVELS, "+ open('made', 'w') +": X})


def test_columns_may_be_numbered(plain):
    fit = ev.GEV.from_formula("0 ~ .", np.column_stack([LEVELS, X])).fit()
    assert level(fit, "1") == pytest.approx(level(plain, "x"))


def test_a_column_does_not_hide_a_function_or_an_interaction():
    table = pd.DataFrame({"a": X, "b": LEVELS, "a:b": X**3, "np": X**2, "scale": 1 / X})
    design = Design.of("loc", "~ a:b + `a:b` + np.log(np) + scale(scale)", table, X.size)
    columns = dict(zip(design.formula.column_names, design.matrix.T, strict=True))
    assert columns["`a:b`"] == pytest.approx(X**3)
    assert columns["`a`:`b`"] == pytest.approx(X * LEVELS)
    assert columns["np.log(np)"] == pytest.approx(2 * np.log(X))
    assert columns["scale(scale)"].std(ddof=1) == pytest.approx(1)


@pytest.mark.parametrize("name", [NAMES[0], "two\nlines", "Intercept", "C", "\N{MICRO SIGN}"])
def test_the_covariate_of_an_analysis_may_have_any_name(name):
    maxima = ev.datasets.portpirie()
    covariate = pd.Series(X, maxima.index)
    expected = ev.analyze(maxima, covariate=covariate.rename("x"), at=1.2)
    analysis = ev.analyze(maxima, covariate=covariate.rename(name), at={name: 1.2})
    pd.testing.assert_frame_equal(analysis.return_levels(50), expected.return_levels(50))
    pd.testing.assert_frame_equal(
        analysis.return_levels(50, at={name: 1.8}), expected.return_levels(50, at=1.8)
    )
