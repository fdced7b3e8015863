"""Stored formulas give the fitted regressors, cannot run code, and cannot take without limit."""

import builtins
import json

import numpy as np
import pytest

import evworkbench as ev
from evworkbench.formulas import Design, Rows
from evworkbench.formulas.stored import design_from_json, design_to_json
from tests.formulas.cases import FORMULAS, NEW_ROWS, TABLE

ROWS = Rows(NEW_ROWS, np.ones(3))


def rows_of(terms, width=2, **stored):
    """The regressors of a stored formula that has these terms after its intercept."""
    stored = {"terms": [[["1", "literal"]], *terms], "categories": {}, "transforms": {}} | stored
    names = [f"column {i}" for i in range(width)]
    return design_from_json("loc_formula", json.dumps(stored), names).row(ROWS)


def python(*texts):
    return [[text, "python"] for text in texts]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_stored_formula_gives_the_fitted_regressors_without_eval(formula, monkeypatch):
    design = Design.of("loc", formula, TABLE, len(TABLE)).near_zero()
    expected = design.row(ROWS)
    text = design_to_json(design)

    monkeypatch.setattr(builtins, "eval", lambda *args: pytest.fail(f"eval was given {args[0]}"))
    stored = design_from_json("loc_formula", text, design.formula.column_names)
    assert stored.variables == design.variables
    np.testing.assert_allclose(stored.row(ROWS), expected, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(stored.row(NEW_ROWS.iloc[1]), expected[1], rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    "term",
    [
        "open('made', 'w')",
        "I(__import__('os').mkdir('made'))",
        "np.save('made', x)",
        "x.to_csv('made')",
        "np.add.reduce(x)",
        "np.sin.__class__",
        "contr.mro()",
        "I(x).__class__",
        "x[0]",
        "(lambda: x)()",
        "[x for x in x]",
        "(x := 1)",
        "f'{x}'",
        "I(*x)",
        "I(**x)",
        "np.sin(x, time)",
        "np.sin(x, out=time)",
        "center(x, _state=[])",
        "I(b'x')",
        "I('text')",
        "I(None)",
    ],
)
def test_anything_but_arithmetic_and_the_listed_functions_is_refused(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ev.InputError, match="The term"):
        rows_of([python(term)])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "term, message",
    [
        ("I(x + 9**9**9)", "not finite"),
        ("I(x * (1 << 10**10) / 0)", "null"),
        ("I(x + 1" + "0" * 4000 + ")", "too large"),
        ("I(x + 1" + "0" * 5000 + ")", "not a valid expression"),
        ("I('a' * 10**12)", "arithmetic on text"),
        ("I(kind * 10**12)", "arithmetic on text"),
        ("I('%999999999999d' % m)", "arithmetic on text"),
        ("C(kind + '" + "a" * 1000 + "')", "label of more than"),
        ("I([1] * 10**12)", "an operand must be"),
        ("I(poly(x, 1, raw=True) * x)", "differ in shape"),
        ("np.round(x, 10**12)", "at most 300"),
        ("poly(x, 10**9, raw=True)", "at most 1000"),
        ("poly(x, 10**9)", "at most 1000"),
        ("bs(x, degree=10**9)", "at most 20"),
        ("bs(x, df=10**9)", "missing or damaged"),
        ("cr(x, df=10**9)", "missing or damaged"),
        ("bs(poly(x, 900, raw=True))", "one column"),
        ("hashed(x, 10**12)", "at most 1000"),
        ("C(x, levels='abc')", "must be a list"),
        ("+".join(["poly(x, 900, raw=True)"] * 20), "more than 5000 operations"),
        ("(" * 5000 + "x" + ")" * 5000, "not a valid expression"),
        ("-" * 150 + "x", "nested more than"),
        ("-" * 15_000 + "x", "nested more than"),
        ("x" + "+x" * 9000, "nested more than"),
        ("x" + "+x" * 20_000, "longer than"),
        ("I(x" + "+x" * 100_000 + ")", "longer than"),
    ],
    ids=lambda text: text[:30],
)
def test_a_term_cannot_take_unbounded_time_or_memory(term, message):
    with pytest.raises(ev.InputError, match=message):
        rows_of([python(term)])


@pytest.mark.parametrize(
    "terms, stored, message",
    [
        ([python(*(f"poly(x + {i}, 100, raw=True)" for i in range(6)))], {}, "1000 columns"),
        ([python(*(f"hashed(x, {500 + i})" for i in range(6)))], {}, "1000 columns"),
        ([python(*(f"C(x > {i})" for i in range(40)))], {}, "between 1 and 8 factors"),
        ([[["x", "lookup"]]] * 5000, {}, "between 1 and 1000 terms"),
        ([[["9**9**9", "literal"], ["x", "lookup"]]], {}, "damaged"),
        ([[["x", "eval"]]], {}, "damaged"),
        ([[["m", "lookup"]]], {"categories": {"m": list(range(5000))}}, "at most 1000 levels"),
        ([[["x", "lookup"]]], {"centre": [0, 0, 0]}, "does not suit"),
        ([[["x", "lookup"]], [["time", "lookup"]]], {}, "3 regressors, but the fit has 2"),
        (
            [python("cr(x)")],
            {
                "transforms": {
                    "cr(x)": {
                        "knots": list(range(100_000)),
                        "lower_bound": 0,
                        "upper_bound": 1e5,
                        "constraints": None,
                    }
                }
            },
            "missing or damaged",
        ),
    ],
)
def test_a_formula_of_impossible_size_is_refused(terms, stored, message):
    with pytest.raises(ev.InputError, match=message):
        rows_of(terms, **stored)


def test_the_knots_of_every_spline_count_as_work():
    knots = {"knots": list(np.linspace(0, 3, 999)), "lower_bound": 0, "upper_bound": 3}
    terms = [python("I(" * depth + "bs(x)" + ")" * depth) for depth in range(4)]
    with pytest.raises(ev.InputError, match="more than 5000 operations"):
        rows_of(terms, transforms={"bs(x)": knots})


@pytest.mark.parametrize("term", ["center(x)", "scale(x)", "poly(x, 1)", "bs(x, df=3)"])
def test_a_transform_does_not_learn_from_the_covariates_that_are_asked_for(term):
    with pytest.raises(ev.InputError, match="missing or damaged"):
        rows_of([python(term)])
