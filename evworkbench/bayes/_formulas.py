"""A fitted formula as JSON, so that stored draws can be evaluated at new covariates."""

import ast
import json
from collections.abc import Collection
from typing import Any

import numpy as np

from evworkbench.errors import InputError
from evworkbench.tails.design import At, Design

_SYNTAX = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Constant, ast.List, ast.Tuple, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop),
)
_NUMPY = {"pi", "e", "where", "clip", "round"} | {
    name for name, value in vars(np).items() if isinstance(value, np.ufunc)
}
_BUILTINS = {"abs"}


def dumps(design: Design) -> str:
    """The terms, the levels of each category, and what transforms such as center() learnt."""
    spec = design.spec
    stored = {
        "terms": [[[f.expr, f.eval_method.value] for f in term.factors] for term in spec.formula],
        "categories": {
            factor: list(state["categories"])
            for factor, (_, state) in spec.encoder_state.items()
            if "categories" in state
        },
        "transforms": spec.transform_state,
    }
    return json.dumps(stored, default=_plain)


def loads(text: str | None, at: At) -> Design:
    """The design of a stored formula, or of a constant, once it is safe to evaluate ``at``."""
    if text is None:
        return Design(np.empty((0, 1)))
    from formulaic import ModelSpec, SimpleFormula
    from formulaic.parser.types import Factor, Term

    stored = json.loads(text, object_hook=_restored)
    terms = [
        Term([Factor(expr, eval_method=how) for expr, how in term]) for term in stored["terms"]
    ]
    for expr, how in (factor for term in stored["terms"] for factor in term):
        if how == "python" and at is not None:
            _refuse_code(expr, dict(at))
    spec = ModelSpec(
        formula=SimpleFormula(terms, _ordering="none"),
        na_action="raise",
        transform_state=stored["transforms"],
        encoder_state={
            factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
            for factor, levels in stored["categories"].items()
        },
    )
    return Design(np.empty((0, 0)), spec)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"__array__": value.tolist()}
    return value.item() if isinstance(value, np.generic) else str(value)


def _restored(state: dict[str, Any]) -> Any:
    """Arrays, and the whole numbers that poly() has for keys, which JSON made text."""
    if "__array__" in state:
        return np.array(state["__array__"])
    return {int(key): v for key, v in state.items()} if all(map(str.isdigit, state)) else state


def _refuse_code(expr: str, covariates: Collection[str]) -> None:
    """formulaic runs a term as Python, and a file of draws may come from anyone."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.code import sanitize_variable_names

    aliases: dict[str, str] = {}
    tree = ast.parse(sanitize_variable_names(expr, {}, aliases), mode="eval")
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            name = aliases.get(node.id, node.id)
            if name not in {*covariates, *TRANSFORMS, *_BUILTINS}:
                raise InputError(f"The term {expr!r} needs {name!r}. Give its value in at=.")
            continue
        if isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None)
            allowed = node.attr in _NUMPY if owner == "np" else owner == "contr"
            allowed = allowed and not node.attr.startswith("_")
        else:
            allowed = isinstance(node, _SYNTAX)
        if not allowed:
            raise InputError(
                f"The term {expr!r} is not evaluated from draws, which allow only arithmetic, "
                "formulaic's transforms and numpy's elementwise functions. Compute it as a column "
                "of the covariates."
            )
