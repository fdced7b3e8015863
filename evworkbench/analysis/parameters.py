"""The parameters of the GEV for the annual maximum that an answer implies."""

from functools import partial

import numpy as np
import pandas as pd

from evworkbench.distributions import Real
from evworkbench.formulas import At, is_point
from evworkbench.inference.uncertainty import Function
from evworkbench.return_levels.level_model import LevelModel

# A slope is a central difference over this fraction of the covariate's range.
_RELATIVE_STEP = 1e-3


def parameter_table(model: LevelModel, at: At, alpha: float) -> pd.DataFrame:
    """Tabulate `parameter_rows`, with the columns estimate, se, lower and upper."""
    rows = parameter_rows(model, at, alpha)
    columns = ["estimate", "se", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("name")


def parameter_rows(model: LevelModel, at: At, alpha: float | None) -> dict[str, np.ndarray]:
    """Return the estimate, the standard error and the limits of each parameter, by name.

    The location is on the parameter scale. With a covariate, the parameters are those at ``at``,
    or at its mean for a climatology, and are followed by their slopes there, such as "loc:time".
    Without `alpha` the limits are NaN.
    """
    form = model.curve(at).form
    at = form.representative_point(at)
    names = ["loc", "scale"] if form.fixed_shape is not None else ["loc", "scale", "shape"]
    quantities = {name: _parameter(model, at, name) for name in names}
    point = dict(at) if is_point(at) else {}
    for covariate, value in point.items():
        assert form.covariates is not None
        step = _RELATIVE_STEP * np.ptp(form.covariates[covariate].to_numpy())
        for name in ["loc", "scale"] if form.proportional else ["loc"]:
            below = _parameter(model, {covariate: value - step}, name)
            above = _parameter(model, {covariate: value + step}, name)
            quantities[f"{name}:{covariate}"] = partial(_central_difference, below, above, step)

    table = model.uncertainty.table(list(quantities.values()), alpha)
    rows = dict(zip(quantities, table, strict=True))
    if form.fixed_shape is None:
        return rows
    # A fixed shape has no standard error, and both of its limits are the value itself.
    fixed = np.array([form.fixed_shape, 0.0, form.fixed_shape, form.fixed_shape])
    return {"loc": rows["loc"], "scale": rows["scale"], "shape": fixed} | rows


def _parameter(model: LevelModel, at: At, name: str) -> Function:
    """Return one parameter of the annual GEV as a function of the model's own parameters."""
    curve = model.curve(at)

    def parameter(params: np.ndarray) -> Real:
        value = getattr(curve.annual_gev(params), name)
        return model.transform.model_to_parameter(value) if name == "loc" else value

    return parameter


def _central_difference(below: Function, above: Function, step: float, params: np.ndarray) -> Real:
    return (above(params) - below(params)) / (2 * step)
