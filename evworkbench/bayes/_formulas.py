"""A tail's form as JSON, so that stored draws can be evaluated at new covariates."""

import ast
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.formulas import At, Design
from evworkbench.tails.form import TailForm

_SYNTAX = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Constant, ast.List, ast.Tuple, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop),
)
_NUMPY = {"pi", "e", "where", "clip", "round"} | {
    name for name, value in vars(np).items() if isinstance(value, np.ufunc)
}
_BUILTINS = {"abs"}
_FORMULAS = ("loc_formula", "scale_formula", "shape_formula")


def stored(form: TailForm) -> dict[str, Any]:
    """The attributes that keep a form. Of the covariates, 1,000 rows show their range and trend."""
    designs = zip(_FORMULAS, (form.loc_design, form.scale_design, form.shape_design), strict=True)
    seen = pd.DataFrame(form.covariates).drop(columns="season", errors="ignore").drop_duplicates()
    seen = seen.iloc[np.linspace(0, len(seen) - 1, min(len(seen), 1000)).astype(int)]
    kept = {
        "fixed_shape": form.fixed_shape,
        "proportional": 1 if form.proportional else None,
        "covariates": as_json(seen.to_dict("list")) if seen.size else None,
    } | {name: _dumps(design) for name, design in designs if design and not design.constant}
    return {name: value for name, value in kept.items() if value is not None}


def restored(attrs: Mapping[str, Any], at: At) -> TailForm:
    """The form, as a GEV's, once its terms are safe to evaluate ``at``."""
    known = None if at is None else {*dict(at), getattr(at, "name", None)}
    if "season" in attrs:  # which a point process fills in by itself
        known = {*(known or ()), "season"}
    loc, scale, shape = (_loads(attrs.get(name), known) for name in _FORMULAS)
    return TailForm(
        loc,
        scale,
        attrs.get("fixed_shape"),
        int(attrs["sign"]),
        shape_design=None if shape.constant else shape,
        proportional="proportional" in attrs,
        covariates=pd.DataFrame(json.loads(attrs.get("covariates", "{}"))),
    )


def as_json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=_restored)


@dataclass(frozen=True, eq=False)
class _StoredDesign(Design):
    """Its matrix holds only the least and greatest of each regressor."""

    used: Collection[str] = ()

    @property
    def variables(self) -> set[str]:
        return set(self.used)


def _dumps(design: Design) -> str:
    """The terms, the levels of each category, and what transforms such as center() learnt."""
    spec = design.spec
    return as_json(
        {
            "terms": [[[f.expr, f.eval_method.value] for f in t.factors] for t in spec.formula],
            "categories": {
                factor: list(state["categories"])
                for factor, (_, state) in spec.encoder_state.items()
                if "categories" in state
            },
            "transforms": spec.transform_state,
            "variables": sorted(design.variables),
            "range": np.quantile(design.matrix, [0, 1], axis=0),
            "centre": design.centre,
        }
    )


def _loads(text: str | None, covariates: Collection[Any] | None) -> Design:
    """The design of a stored formula, or of a constant. Without covariates it is not evaluated."""
    if text is None:
        return Design(np.ones((1, 1)))
    from formulaic import ModelSpec, SimpleFormula
    from formulaic.parser.types import Factor, Term

    kept = from_json(text)
    terms = [Term([Factor(expr, eval_method=how) for expr, how in term]) for term in kept["terms"]]
    for expr, how in (factor for term in kept["terms"] for factor in term):
        if how == "python" and covariates is not None:
            _refuse_code(expr, covariates)
    spec = ModelSpec(
        formula=SimpleFormula(terms, _ordering="none"),
        na_action="raise",
        transform_state=kept["transforms"],
        encoder_state={
            factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
            for factor, levels in kept["categories"].items()
        },
    )
    used = kept.get("variables", covariates or ())  # format 1 lacks these three
    return _StoredDesign(kept.get("range", np.empty((0, 0))), spec, kept.get("centre", 0.0), used)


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
