"""How the parameters of a fit give the location, scale and shape of its tail.

With the design matrices X of the three, and their coefficients b (Coles 2001, section 6.1)::

    loc = X_loc b_loc,    log scale = X_scale b_scale,    shape = X_shape b_shape.

The *parameters*, which users see, are these coefficients in this order, with two exceptions: a
constant scale appears as itself and not as its logarithm, and a fixed shape is left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.distributions import (
    MAX_SHAPE,
    MIN_SHAPE,
    GEVFamily,
    GPDFamily,
    TailFamily,
    TailParameters,
)
from evworkbench.errors import InputError
from evworkbench.formulas import At, Climatology, Design, Rows, is_climatology, is_point
from evworkbench.messages import Diagnostic

ParameterMap = Callable[[np.ndarray], TailParameters]

_GEV = GEVFamily()
# Limits on arguments of exp, which keep it finite at the remote points that searches try.
_MAX_LOG_SCALE = 700.0
MAX_LOG_FACTOR = 300.0
# A covariate may exceed its observed range by this fraction of the range without a warning.
_EXTRAPOLATION_MARGIN = 0.25
_NO_COVARIATES = "This fit has no covariates, so it takes no at=."


class Regressors(NamedTuple):
    """Rows of the three design matrices, laid out as in a `Sample`."""

    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray


def fixed_shape(name: str, value: object) -> float:
    """Return the argument ``name`` as a shape at which the likelihood has a maximum."""
    shape = _checks.number(name, value)
    if not MIN_SHAPE < shape < MAX_SHAPE:
        raise InputError(
            f"A fixed {name} must lie between {MIN_SHAPE:g} and {MAX_SHAPE:g}, not {value}."
        )
    return shape


@dataclass(frozen=True, eq=False)
class TailForm:
    """The specification of a GEV or GPD: its parameters, and their dependence on covariates.

    Attributes
    ----------
    loc_design : Design or None
        The design of the location, or None if the family has no such parameter.
    scale_design : Design
        The design of the log scale.
    fixed_shape : float or None
        The value at which the shape is held, or None if it is estimated.
    sign : {1, -1}
        -1 for a lower tail, whose values are negated for fitting. The parameters of the location
        keep the sign of the user's data.
    origin : float
        The threshold of a GPD, times ``sign``. It is 0 for a GEV.
    shape_design : Design or None
        The design of the shape, if it depends on covariates.
    proportional : bool
        Whether the covariates c of the location act as the factor exp(slopes c / intercept) on both
        the location and the scale, instead of as a shift.
    covariates : DataFrame or None
        The fitted values of the numeric covariates that the formulas use.
    family : TailFamily
        The GEV, whose parameters are also those of a point process, or the GPD.
    years : ndarray or None
        The year of each observation, if a year has several. It is needed only for `climatology`.
    stored_climatology : Climatology or None
        The climatology of a form that was read from a file, whose designs lack their covariates.
    """

    loc_design: Design | None
    scale_design: Design
    fixed_shape: float | None = None
    sign: int = 1
    origin: float = 0.0
    shape_design: Design | None = None
    proportional: bool = False
    covariates: pd.DataFrame | None = None
    family: TailFamily = _GEV
    years: np.ndarray | None = None
    stored_climatology: Climatology | None = None

    def __post_init__(self) -> None:
        if ("loc" in self.family.parameters) != (self.loc_design is not None):
            raise TypeError("A form has a loc_design if and only if its family has a location.")
        if self.fixed_shape is not None:
            fixed_shape("shape", self.fixed_shape)

    @staticmethod
    def of(
        frame: pd.DataFrame | None,
        n: int,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | str | None = None,
        *,
        sign: int = 1,
        threshold: float | None = None,
        proportional: bool = False,
    ) -> "TailForm":
        """Build the form from a user's formulas.

        Parameters
        ----------
        frame : DataFrame or None
            The covariates, with a row for each observation.
        n : int
            The number of observations.
        loc, scale : str, optional
            The formulas of the location and of the log scale. The default is a constant.
        shape : float or str, optional
            A value at which to hold the shape, or its formula.
        sign, proportional
            See the attributes of the class.
        threshold : float, optional
            If it is given, the family is the GPD with this ``origin``, and otherwise the GEV.
        """
        shape_formula = None
        if isinstance(shape, str):
            shape_formula = shape
            shape = None
        loc_design = Design.of("loc", loc, frame, n)
        scale_design = Design.of("scale", scale, frame, n)
        shape_design = Design.of("shape", shape_formula, frame, n)

        if proportional:
            if loc_design.constant or not (scale_design.constant and shape_design.constant):
                raise InputError(
                    "proportional=True makes the scale follow the location. Give a formula for "
                    "loc, such as loc='~ gmst', and for nothing else."
                )
            loc_design = loc_design.near_zero()

        covariates = None
        if frame is not None:
            used = loc_design.variables | scale_design.variables | shape_design.variables
            covariates = frame.loc[:, frame.columns.isin(used)].select_dtypes("number")
        form = TailForm(
            loc_design=loc_design,
            scale_design=scale_design,
            fixed_shape=shape,
            sign=sign,
            shape_design=None if shape_design.constant else shape_design,
            proportional=bool(proportional),
            covariates=covariates,
        )
        return form if threshold is None else form.as_gpd(threshold)

    def as_gpd(self, origin: float) -> "TailForm":
        """Return the form of a GPD with the same scale and shape, and this ``origin``."""
        return replace(self, family=GPDFamily(), loc_design=None, origin=origin)

    @property
    def is_gpd(self) -> bool:
        """Whether the family is the GPD, which has a threshold in place of a location."""
        return isinstance(self.family, GPDFamily)

    @cached_property
    def names(self) -> list[str]:
        """The names of the parameters."""
        names = []
        if self.loc_design is not None:
            names += self.loc_design.names("loc", "loc")
        names += self.scale_design.names("scale", "log_scale")
        if self.shape_design is not None:
            names += self.shape_design.names("shape", "shape")
        elif self.fixed_shape is None:
            names.append("shape")
        return names

    @property
    def bounds(self) -> np.ndarray:
        """The least and the greatest value of each parameter, as two rows."""
        lower_bounds = {"scale": 0.0, "shape": MIN_SHAPE}
        lower = [lower_bounds.get(name, -np.inf) for name in self.names]
        return np.array([lower, [np.inf] * len(lower)])

    @property
    def n_loc(self) -> int:
        """The number of parameters of the location, which come first."""
        return 0 if self.loc_design is None else self.loc_design.matrix.shape[1]

    @property
    def scale_index(self) -> int:
        """The position among the parameters of the scale, or of the log scale's intercept."""
        return self.n_loc

    @property
    def shape_index(self) -> int:
        """The position among the parameters of the shape or its intercept, unless it is fixed."""
        return self.scale_index + self.scale_design.matrix.shape[1]

    @property
    def stationary(self) -> bool:
        """Whether no parameter depends on covariates."""
        return all(design.constant for design in self._designs)

    @property
    def variables(self) -> set[str]:
        """The names of the covariates that the formulas use."""
        return {name for design in self._designs for name in design.variables}

    @property
    def _designs(self) -> list[Design]:
        designs = self.loc_design, self.scale_design, self.shape_design
        return [design for design in designs if design is not None]

    @cached_property
    def climatology(self) -> Climatology:
        """The observed values of the covariates, which ``at="climatology"`` averages over."""
        if self.stationary:
            raise InputError(_NO_COVARIATES)
        if self.stored_climatology is not None:
            return self.stored_climatology
        tables = [design.covariates for design in self._designs if design.covariates is not None]
        if not tables:
            raise InputError(
                "These draws do not hold the climatology of their covariates. Sample the fit "
                "again, or give at= a value for each covariate."
            )
        columns = {name: table[name] for table in tables for name in table}
        return Climatology.of(pd.DataFrame(columns), self.years)

    def representative_point(self, at: At) -> At:
        """Return ``at``, or for a climatology the mean of each numeric covariate."""
        if not is_climatology(at):
            return at
        assert self.covariates is not None
        return self.covariates.mean().to_dict()

    def to_coefficients(self, params: np.ndarray) -> np.ndarray:
        """Return the coefficients, given one vector of parameters or several as rows."""
        coefficients = params.astype(float)
        if self.scale_design.constant:
            scale = np.maximum(params[..., self.scale_index], 0.0)
            with np.errstate(divide="ignore"):
                coefficients[..., self.scale_index] = np.log(scale)
        if self.fixed_shape is None:
            return coefficients
        shape = np.full((*params.shape[:-1], 1), self.fixed_shape)
        return np.concatenate((coefficients, shape), axis=-1)

    def to_params(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the parameters, given one vector of coefficients."""
        params = coefficients[: len(self.names)].copy()
        if self.scale_design.constant:
            params[self.scale_index] = math.exp(params[self.scale_index])
        return params

    def regressors(self, at: At | Rows) -> Regressors:
        """Return the rows of the design matrices at given values of the covariates.

        ``at`` gives one value for each covariate by name, or is a `Rows` with many such points.
        """
        if at is not None and self.stationary:
            raise InputError(_NO_COVARIATES)
        if is_climatology(at):
            raise InputError(
                "The average over a climatology has return levels, but no parameters of its own. "
                "Give at= a value for each covariate."
            )
        if not (self.stationary or isinstance(at, Rows) or is_point(at)):
            # The example names the season only if there is no other covariate.
            other_variables = self.variables - {"season"}
            names = sorted(other_variables or self.variables)
            example = ", ".join(f"{name!r}: ..." for name in names)
            raise InputError(
                "This fit has covariates. Say where to evaluate it, with one value for each: "
                f"at={{{example}}}. For return levels, at='climatology' averages over their values."
            )
        return self._regressors(lambda design: design.row(at))

    def fitted_regressors(self, index: np.ndarray | slice) -> Regressors:
        """Return the rows of the design matrices that belong to some of the observations."""
        return self._regressors(lambda design: design.matrix[index])

    def _regressors(self, rows_of: Callable[[Design], np.ndarray]) -> Regressors:
        """Lay out the rows that ``rows_of`` takes from each design."""
        scale = rows_of(self.scale_design)
        no_columns = scale[..., :0]
        loc = no_columns
        shape = no_columns
        if self.loc_design is not None:
            loc = self.sign * rows_of(self.loc_design)
        if self.shape_design is not None:
            shape = rows_of(self.shape_design)[..., 1:]  # A `Sample` omits its intercept.
        return Regressors(loc, scale, shape)

    def parameters_at(self, at: At | Rows) -> ParameterMap:
        """Return the function from the parameters to the location, scale and shape at ``at``.

        The function takes one vector, or several as columns, and ignores any further parameters
        after those of the tail. Its location is that of the values times ``sign``.
        """
        return self.parameters_for(*self.regressors(at))

    def parameters_for(
        self, loc_rows: np.ndarray, scale_rows: np.ndarray, shape_rows: np.ndarray
    ) -> ParameterMap:
        """Return the function of `parameters_at`, given the rows of the design matrices."""
        n_loc = self.n_loc
        scale_index = self.scale_index
        shape_index = self.shape_index
        shape_slopes = slice(shape_index + 1, len(self.names))
        has_constant_scale = self.scale_design.constant

        def tail_parameters(params: np.ndarray) -> TailParameters:
            if n_loc == 0:  # a GPD, whose location is its threshold
                loc = self.origin
            elif n_loc == 1:
                loc = self.sign * params[0]
            else:
                loc = loc_rows @ params[:n_loc]

            if has_constant_scale:
                scale = params[scale_index]
            else:
                log_scale = scale_rows @ params[scale_index:shape_index]
                scale = np.exp(np.minimum(log_scale, _MAX_LOG_SCALE))

            if self.fixed_shape is not None:
                shape = self.fixed_shape
            elif self.shape_design is None:
                shape = params[shape_index]
            else:
                shape = params[shape_index] + shape_rows @ params[shape_slopes]

            if self.proportional:
                intercept = self.sign * params[0]
                log_factor = loc / intercept - 1  # slopes c / intercept
                factor = np.exp(np.clip(log_factor, -MAX_LOG_FACTOR, MAX_LOG_FACTOR))
                return TailParameters(intercept * factor, scale * factor, shape)
            return TailParameters(loc, scale, shape)

        return tail_parameters

    def extrapolation_warnings(self, at: At | Rows) -> list[Diagnostic]:
        """Return a warning for each covariate that ``at`` puts far outside its observed range."""
        requested = at.frame if isinstance(at, Rows) else at
        if self.covariates is None or not (isinstance(at, Rows) or is_point(at)):
            return []
        warnings = []
        for name, observed in self.covariates.items():
            if requested is not None and name in requested and name != "season":
                warnings += extrapolation(name, observed.to_numpy(), requested[name])
        return warnings


def extrapolation(name: str, observed: np.ndarray, requested: ArrayLike) -> list[Diagnostic]:
    """Return a warning if a requested value of a covariate is far outside its observed range."""
    values = np.ravel(requested)
    if values.dtype.kind not in "fiu":
        raise InputError(f"at must give a number for {name}, not {values[0]!r}.")
    low = observed.min()
    high = observed.max()
    distances = np.maximum(low - values, values - high)
    if not distances.max() > _EXTRAPOLATION_MARGIN * (high - low):
        return []
    farthest = float(values[distances.argmax()])
    trend = "The trend" if name == "time" else f"The trend in {name}"
    text = (
        f"{trend} is carried to {farthest:g}, far outside the record. The intervals assume that it "
        "keeps its form."
    )
    return [Diagnostic("covariate_extrapolation", text, covariate=name, value=farthest)]
