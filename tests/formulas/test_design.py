"""Design matrices, against formulaic's own."""

import formulaic
import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.formulas import Design, Rows
from tests.formulas.cases import FORMULAS, NEW_ROWS, TABLE


def design(formula, table=TABLE):
    return Design.of("loc", formula, table, len(table))


@pytest.mark.parametrize("formula", [*FORMULAS, "~ I(x.astype(int)) + I(date.dt.month)"])
def test_the_columns_and_their_names_are_formulaics(formula):
    expected = formulaic.model_matrix(formula, TABLE, context={})
    fitted = design(formula)
    assert fitted.formula.column_names == tuple(expected.columns)
    np.testing.assert_array_equal(fitted.matrix, expected.to_numpy(dtype=float))

    new = expected.model_spec.get_model_matrix(NEW_ROWS.reset_index(drop=True))
    rows = fitted.row(Rows(NEW_ROWS, np.ones(3)))
    np.testing.assert_array_equal(rows, new.to_numpy(dtype=float))
    np.testing.assert_allclose(fitted.row(NEW_ROWS.iloc[1]), rows[1], atol=1e-12)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("~ 0 + x", "keep its intercept"),
        ("x ~ time", "one-sided"),
        ("~ x | time", "one-sided"),
        ("~ x + I(2 * x)", "collinear"),
        ("~ rain", "'rain' is not among the covariates"),
        ("~ log(rain)", "name 'rain' is not defined"),
        ("~ x +", "cannot be evaluated"),
        ("~ x time", "`x` and `time`"),
        ("~ I(x", "cannot be evaluated"),
        ("~ I(x +)", "not a valid expression"),
        ("~ `x", "never closed"),
        ("~ 'x'", "is a string"),
        ("~ lag(x)", r"lag\(x\)` contains null"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, message):
    with pytest.raises(ev.InputError, match=message):
        design(formula)


@pytest.mark.parametrize(
    "formula, at, message",
    [
        ("~ x + time", {"x": 1}, "no value of time"),
        ("~ x", {"x": "1"}, "a number for x"),
        ("~ log(x)", {"x": None}, "log"),
        ("~ x", {"x": np.inf}, "not finite"),
        ("~ kind", {"kind": "z"}, "kind='z', but only"),
        ("~ kind", {"kind": 1}, "kind=1, but only"),
        ("~ C(m, contr.sum)", {"m": 9}, "m=9, but only"),
        ("~ C(`year no` // 40)", {"year no": 500}, "=12, but only"),
    ],
)
def test_bad_covariates_are_refused_with_their_cause(formula, at, message):
    with pytest.raises(ev.InputError, match=message):
        design(formula).row(at)


def test_a_category_whose_levels_are_numbers_stays_a_category():
    table = TABLE.astype({"m": "category"})
    assert list(design("~ m", table).row({"m": 3})) == [1, 0, 1, 0]


@pytest.mark.parametrize("term", ["I(x - np.mean(x))", "I(time / time.max())", "I(x - min(x))"])
def test_a_term_that_needs_every_row_is_not_evaluated_at_one(term):
    with pytest.raises(ev.InputError, match="depends on all the fitted rows"):
        design(f"~ {term}").row({"x": 1.0, "time": 1950})


def test_a_quoted_category_is_not_averaged_over_a_block():
    rain = ev.datasets.rain()
    era = pd.Series(np.where(rain.index < "1938-04-01", 1, 2), rain.index)
    plain = ev.BlockMaxima(rain, "year", loc="~ C(era)", covariates={"era": era})
    quoted = ev.BlockMaxima(rain, "year", loc="~ C(`the era`)", covariates={"the era": era})
    assert quoted.fit().params == pytest.approx(plain.fit().params)
