"""Store the form of a tail as attributes, so that draws can be evaluated at new covariates.

The form (a `TailForm`) says how the loc, scale and shape depend on the covariates.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.formulas import Climatology, Design
from evworkbench.formulas.stored import (
    design_from_json,
    design_to_json,
    from_json,
    to_array,
    to_json,
)
from evworkbench.tails.form import TailForm

MAX_STORED_ROWS = 1000  # of the covariates, which is enough to show their range and trend
# Only several covariates that each change from day to day have a larger climatology than this.
_MAX_CLIMATOLOGY_SIZE = 200_000


def form_to_attrs(form: TailForm) -> dict[str, Any]:
    """The attributes that describe a form. One that does not apply is left out."""
    attrs: dict[str, Any] = {}
    if form.fixed_shape is not None:
        attrs["fixed_shape"] = form.fixed_shape
    if form.proportional:
        attrs["proportional"] = 1

    covariates = pd.DataFrame(form.covariates).drop(columns="season", errors="ignore")
    covariates = covariates.drop_duplicates()
    if covariates.size:
        n_rows = min(len(covariates), MAX_STORED_ROWS)
        evenly_spaced = np.linspace(0, len(covariates) - 1, n_rows).astype(int)
        attrs["covariates"] = to_json(covariates.iloc[evenly_spaced].to_dict("list"))

    designs = {"loc": form.loc_design, "scale": form.scale_design, "shape": form.shape_design}
    for parameter, design in designs.items():
        if design is not None and not design.constant:
            attrs[f"{parameter}_formula"] = design_to_json(design)
    return attrs


def climatology_to_attrs(form: TailForm) -> dict[str, Any]:
    """The attribute from which draws answer ``at="climatology"``, if the form has covariates."""
    if form.stationary or form.climatology.fractions.size > _MAX_CLIMATOLOGY_SIZE:
        return {}
    climatology = form.climatology
    stored = {
        "rows": climatology.frame.to_dict("list"),
        "fractions": climatology.fractions,
        "year_weights": climatology.year_weights,
    }
    return {"climatology": to_json(stored)}


def form_from_attrs(attrs: Mapping[str, Any], parameters: list[str]) -> TailForm:
    """The form that the attributes describe, as that of a GEV with these parameters."""
    shape = _design(attrs, "shape_formula", parameters, prefix="shape:")
    return TailForm(
        loc_design=_design(attrs, "loc_formula", parameters, prefix="loc:"),
        scale_design=_design(attrs, "scale_formula", parameters, prefix="log_scale:"),
        fixed_shape=attrs.get("fixed_shape"),
        sign=int(attrs["sign"]),
        shape_design=None if shape.constant else shape,
        proportional="proportional" in attrs,
        covariates=_covariates(attrs),
        stored_climatology=_climatology(attrs),
    )


def _climatology(attrs: Mapping[str, Any]) -> Climatology | None:
    if "climatology" not in attrs:
        return None
    stored = from_json("climatology", attrs["climatology"], dict)
    try:
        frame = pd.DataFrame(stored["rows"])
        fractions = to_array(stored["fractions"])
        year_weights = to_array(stored["year_weights"])
        if fractions.shape != (*year_weights.shape, len(frame)) or fractions.ndim != 2:
            raise ValueError("It must have a fraction for each year and row.")
        if not (np.all(fractions >= 0) and np.all(year_weights > 0)):
            raise ValueError("Its weights must be positive.")
        if not np.allclose([year_weights.sum(), *fractions.sum(axis=1)], 1):
            raise ValueError("Its weights must add up to 1.")
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"The stored climatology is damaged. {error}") from error
    return Climatology(frame, year_weights @ fractions, fractions, year_weights)


def _design(attrs: Mapping[str, Any], name: str, parameters: list[str], prefix: str) -> Design:
    """The design in the attribute ``name``, whose coefficients' names have this prefix."""
    if name not in attrs:
        return Design(np.ones((1, 1)))
    columns = [each.removeprefix(prefix) for each in parameters if each.startswith(prefix)]
    return design_from_json(name, attrs[name], columns)


def _covariates(attrs: Mapping[str, Any]) -> pd.DataFrame:
    """The stored rows of the numeric covariates."""
    stored = from_json("covariates", attrs.get("covariates", "{}"), dict)
    try:
        columns = {name: np.array(values, dtype=float) for name, values in stored.items()}
        if not all(column.ndim == 1 and column.size for column in columns.values()):
            raise ValueError("Each column must be a list of numbers.")
        return pd.DataFrame(columns)
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"The stored covariates are damaged. {error}") from error
