"""A formula together with what it learnt from the fitted covariates."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.formulas.expression import Expression
from evworkbench.formulas.parsing import Factor, Term
from evworkbench.formulas.quoting import quote

# What formulaic knows a factor by. The null characters set it apart within a column's name.
_PLACEHOLDER = re.compile("\0[0-9]+\0")


@dataclass(frozen=True, eq=False)
class Formula:
    """Terms, and all else that is needed to compute their columns at new covariates.

    This class runs expressions as Python, so its terms must come from the user's own program.
    `StoredFormula` is for those that come from a file.

    Attributes
    ----------
    terms : tuple
        The terms, with the intercept first.
    variables : frozenset of str
        The covariates that they read.
    levels : dict
        The levels of each categorical factor, by the factor's text.
    states : dict
        What each transform learnt, such as the mean in ``center(x)``, by the text of its call.
    column_names : tuple of str
        The names of the columns of the design matrix.
    """

    terms: tuple[Term, ...]
    variables: frozenset[str]
    levels: dict[str, list[Any]]
    states: dict[str, Any]
    column_names: tuple[str, ...]

    @staticmethod
    def fit(terms: tuple[Term, ...], frame: pd.DataFrame) -> tuple["Formula", np.ndarray]:
        """Learn the levels and states from a table of covariates, and give its design matrix."""
        variables = frozenset(variables_of(terms) & set(frame))
        formula = Formula(terms, variables, levels={}, states={}, column_names=())
        values = formula.factor_values(frame)
        matrix = formula.model_matrix(values, frame)

        levels = {}
        for placeholder, (_, state) in matrix.model_spec.encoder_state.items():
            if "categories" in state:
                levels[formula.factors[placeholder].text] = list(state["categories"])
        names = formula.name_columns(list(matrix.columns))
        return replace(formula, levels=levels, column_names=names), matrix.to_numpy(dtype=float)

    def matrix(self, frame: pd.DataFrame) -> np.ndarray:
        """The design matrix at new covariates."""
        absent = sorted(self.variables - set(frame))
        if absent:
            raise InputError(f"at gives no value of {', '.join(absent)}, which the fit needs.")
        frame = frame.reset_index(drop=True)
        values = {
            factor: self._as_fitted(factor, value)
            for factor, value in self.factor_values(frame).items()
        }
        matrix = self.model_matrix(values, frame).to_numpy(dtype=float)
        if matrix.shape[1] != len(self.column_names):
            raise InputError(
                f"The terms give {matrix.shape[1]} regressors, but the fit has "
                f"{len(self.column_names)} coefficients for them."
            )
        if not np.isfinite(matrix).all():
            column = self.column_names[np.isfinite(matrix).all(axis=0).argmin()]
            raise InputError(f"The term {column} is not finite at these covariates.")
        return matrix

    @cached_property
    def factors(self) -> dict[str, Factor]:
        """The distinct factors other than numbers, by their placeholders."""
        every = (factor for term in self.terms for factor in term if factor.kind != "literal")
        return {f"\0{i}\0": factor for i, factor in enumerate(dict.fromkeys(every))}

    def evaluator(self, frame: pd.DataFrame) -> Callable[[Expression], Any]:
        """A function that computes an expression at these covariates."""
        return lambda expression: _run_as_python(expression, frame, self.states)

    def factor_values(self, frame: pd.DataFrame) -> dict[Factor, Any]:
        """The value of each factor, before its categories are coded."""
        evaluate = self.evaluator(frame)
        values = {}
        for factor in self.factors.values():
            if factor.kind == "python":
                values[factor] = evaluate(factor.expression)
            elif factor.text in frame:
                values[factor] = _text_as_objects(frame[factor.text])
            else:
                raise InputError(f"{factor.text!r} is not among the covariates.")
        return values

    def model_matrix(self, values: dict[Factor, Any], frame: pd.DataFrame) -> Any:
        """Have formulaic code the categories and multiply out the interactions.

        It only looks up the values by their placeholders, and has no text to parse or evaluate.
        """
        from formulaic import ModelSpec, SimpleFormula
        from formulaic.errors import FormulaicError
        from formulaic.parser import types

        placeholders = {factor: name for name, factor in self.factors.items()}

        def masked(factor: Factor) -> types.Factor:
            if factor.kind == "literal":
                return types.Factor(repr(float(factor.text)), eval_method="literal")
            return types.Factor(placeholders[factor], eval_method="lookup")

        terms = [types.Term([masked(factor) for factor in term]) for term in self.terms]
        encoder_state = {
            name: (types.Factor.Kind.CATEGORICAL, {"categories": self.levels[factor.text]})
            for name, factor in self.factors.items()
            if factor.text in self.levels
        }
        spec = ModelSpec(
            formula=SimpleFormula(terms, _ordering="none"),
            na_action="raise",
            encoder_state=encoder_state,
        )
        context = {name: values[factor] for name, factor in self.factors.items()}
        try:
            return spec.get_model_matrix(pd.DataFrame(index=frame.index), context=context)
        except (FormulaicError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(self._unmask(str(error))) from error

    def name_columns(self, masked_names: list[str]) -> tuple[str, ...]:
        """The names of the columns, from those that formulaic made of the placeholders."""
        names = [self._unmask(name) for name in masked_names]
        if len(set(names)) < len(names):  # as for a covariate called "Intercept" or "a:b"
            names = [self._unmask(name, quoted=True) for name in masked_names]
        return tuple(names)

    def _unmask(self, text: str, *, quoted: bool = False) -> str:
        def factor_text(match: re.Match[str]) -> str:
            if match[0] not in self.factors:
                return match[0]
            factor = self.factors[match[0]]
            if quoted and factor.kind == "lookup":
                return quote(factor.text)
            return factor.text

        return _PLACEHOLDER.sub(factor_text, text)

    def _as_fitted(self, factor: Factor, value: Any) -> Any:
        """A factor's new value, which must be numeric or categorical as the fitted one was."""
        # Messages speak of "site" rather than of "C(site)".
        name = factor.text
        if len(factor.expression.categorical_variables) == 1:
            [name] = factor.expression.categorical_variables
        declared = hasattr(value, "__formulaic_metadata__")  # by C(), or as a basis

        if factor.text not in self.levels:
            if declared or not isinstance(value, pd.Series):
                return value
            if not pd.api.types.is_numeric_dtype(value.infer_objects()):
                raise InputError(f"at must give a number for {name}, not {value.iloc[0]!r}.")
            return value.infer_objects()

        levels = self.levels[factor.text]
        if np.ndim(value) != 1:
            raise InputError(f"The term {name} must be one column of categories.")
        # formulaic's C() returns a proxy around the column.
        for level in pd.Series(getattr(value, "__wrapped__", value)).tolist():
            if level not in levels:
                raise InputError(f"at gives {name}={level!r}, but only {levels} were fitted.")
        if declared:
            return value
        # Levels that are numbers would otherwise be taken for a numeric covariate.
        return pd.Series(pd.Categorical(value, categories=levels))


def variables_of(terms: tuple[Term, ...]) -> set[str]:
    """The names that some terms read as covariates."""
    return {name for term in terms for factor in term for name in factor.expression.variables}


def _text_as_objects(column: pd.Series) -> pd.Series:
    """Convert pandas' string dtype, which formulaic 1.1 does not recognise as categorical."""
    if isinstance(column.dtype, pd.StringDtype):
        return column.astype(object)
    return column


def _run_as_python(expression: Expression, frame: pd.DataFrame, states: dict[str, Any]) -> Any:
    """Run an expression of the user's own. A transform that has no state yet adds it to ``states``.

    The code names the covariates by identifiers that `Expression` chose.
    """
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    namespace = dict(TRANSFORMS, Q=lambda name: frame[name])
    for identifier, name in expression.covariates.items():
        if name in frame:
            namespace[identifier] = frame[name]
    try:
        return stateful_eval(ast.unparse(expression.tree), namespace, None, states, None)
    except Exception as error:  # the expression is any Python, and may raise anything
        raise InputError(
            f"The term {expression.text!r} cannot be computed: {type(error).__name__}: {error}"
        ) from error
