"""A design as JSON, and back. The format is described in docs/bayes.md.

What is read may come from anyone, so its types and sizes are checked and its terms are interpreted.
"""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.formulas.design import Design
from evworkbench.formulas.expression import Expression
from evworkbench.formulas.formula import Formula, variables_of
from evworkbench.formulas.interpreter import MAX_COLUMNS, Interpreter
from evworkbench.formulas.parsing import Factor, Term

MAX_FORMULA_LENGTH = 100_000  # characters in all the factors of all the terms
# formulaic's time to choose the contrasts grows exponentially with the order of an interaction.
MAX_INTERACTION_ORDER = 8

Container = TypeVar("Container", list, dict)


class StoredFormula(Formula):
    """A formula that was read from a file. Its expressions are never run as Python."""

    def evaluator(self, frame: pd.DataFrame) -> Callable[[Expression], Any]:
        """A function that interprets an expression at these covariates."""
        return Interpreter(frame, self.states).evaluate

    def model_matrix(self, values: dict[Factor, Any], frame: pd.DataFrame) -> Any:
        """The design matrix, once it is certain that its interactions have few enough columns."""
        # A term has at most the product of the numbers of columns that its factors have alone.
        widths: dict[Factor, int] = {}
        total = 0
        for term in self.terms:
            factors = [factor for factor in term if factor.kind != "literal"]
            for factor in set(factors) - set(widths):
                alone = replace(self, terms=((factor,),))
                widths[factor] = Formula.model_matrix(alone, values, frame).shape[1]
            total += math.prod(max(widths[factor], 1) for factor in factors)
            if total > MAX_COLUMNS:
                raise InputError(f"A stored formula may have at most {MAX_COLUMNS} columns.")
        return super().model_matrix(values, frame)


def design_to_json(design: Design) -> str:
    """The terms of a design, the levels of its categories and the states of its transforms."""
    formula = design.formula
    assert formula is not None, "A constant has nothing to store."
    return to_json(
        {
            "terms": [[[factor.text, factor.kind] for factor in term] for term in formula.terms],
            "categories": formula.levels,
            "transforms": formula.states,
            "variables": sorted(formula.variables),
            "range": np.quantile(design.matrix, [0, 1], axis=0),
            "centre": design.centre,
        }
    )


def design_from_json(name: str, text: Any, column_names: Sequence[str]) -> Design:
    """The design in the attribute ``name``, whose coefficients have these names."""
    stored = from_json(name, text, dict)
    width = len(column_names)
    try:
        terms = _terms(stored["terms"])
        levels = _levels(stored["categories"])
        states = {call: _state(state) for call, state in stored["transforms"].items()}
        # Format 1 has neither a range nor a centre.
        ranges = to_array(stored.get("range", np.full((2, width), np.nan)))
        centre = to_array(stored.get("centre", 0.0))
        if ranges.shape != (2, width) or centre.shape not in ((), (width,)):
            raise ValueError(f"Its range or centre does not suit its {width} coefficients.")
        variables = frozenset(variables_of(terms))
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The stored {name} is damaged. {error}") from error
    return Design(ranges, StoredFormula(terms, variables, levels, states, (*column_names,)), centre)


def to_json(value: Any) -> str:
    """JSON in which an array is an object with the one key ``__array__``."""
    return json.dumps(value, default=_jsonable)


def from_json(name: str, text: Any, expected: type[Container]) -> Container:
    """Parse the JSON in the attribute ``name``, which must be a list or a dict as expected."""
    try:
        value = json.loads(text)
    except (RecursionError, TypeError, ValueError) as error:
        raise InputError(f"The stored {name} is damaged: it is not valid JSON.") from error
    if not isinstance(value, expected):
        raise InputError(f"The stored {name} is damaged: it should be a {expected.__name__}.")
    return value


def to_array(value: Any) -> np.ndarray:
    """An array of floats, from parsed JSON that holds an array, a list or a number."""
    if isinstance(value, dict):
        value = value["__array__"]
    return np.array(value, dtype=float)


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"__array__": value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    return str(value)


def _terms(stored: list[Any]) -> tuple[Term, ...]:
    terms = tuple(tuple(_factor(text, kind) for text, kind in term) for term in stored)
    if not 0 < len(terms) <= MAX_COLUMNS:
        raise ValueError(f"It must have between 1 and {MAX_COLUMNS} terms.")
    if not all(0 < len(term) <= MAX_INTERACTION_ORDER for term in terms):
        raise ValueError(f"A term must have between 1 and {MAX_INTERACTION_ORDER} factors.")
    if sum(len(factor.text) for term in terms for factor in term) > MAX_FORMULA_LENGTH:
        raise ValueError(f"It is longer than {MAX_FORMULA_LENGTH} characters.")
    return terms


def _factor(text: Any, kind: Any) -> Factor:
    if not isinstance(text, str) or kind not in ("lookup", "literal", "python"):
        raise ValueError("A factor must be a text and its kind.")
    if kind == "literal" and not math.isfinite(float(text)):
        raise ValueError("A literal factor must be a finite number.")
    return Factor(text, kind)


def _levels(stored: dict[str, Any]) -> dict[str, list[Any]]:
    for levels in stored.values():
        if not isinstance(levels, list) or len(levels) > MAX_COLUMNS:
            raise ValueError(f"A category must have a list of at most {MAX_COLUMNS} levels.")
    return stored


def _state(stored: Any, depth: int = 0) -> Any:
    """A transform's state, which holds only numbers, arrays of them, flags and None.

    JSON made text of the integer keys, such as the degrees in the coefficients of ``poly``.
    """
    if stored is None or isinstance(stored, bool):
        return stored
    if isinstance(stored, int | float):
        return float(stored)
    if isinstance(stored, list) or "__array__" in stored:
        return to_array(stored)
    if depth > 2:
        raise ValueError("The state of a transform is nested too deeply.")
    state = {}
    for key, value in stored.items():
        state[int(key) if key.isdigit() else key] = _state(value, depth + 1)
    return state
