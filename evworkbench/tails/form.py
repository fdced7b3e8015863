"""How the parameters of a fit give the location, scale and shape of its tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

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
from evworkbench.formulas import At, Design, Rows, is_point
from evworkbench.messages import Diagnostic

ParameterMap = Callable[[np.ndarray], TailParameters]


def fixed_shape(name: str, value: object) -> float:
    """A shape at which the likelihood has a maximum."""
    shape = _checks.number(name, value)
    if not MIN_SHAPE < shape < MAX_SHAPE:
        raise InputError(f"A fixed {name} must lie between -1 and 5, not {value}.")
    return shape


@dataclass(frozen=True, eq=False)
class TailForm:
    """The parameters: those of loc, then scale or those of log scale, then the shape if it is free.

    Attributes
    ----------
    loc, scale : the regressors of each. A GPD has no ``loc``.
    shape : the value that it is held at, or None.
    sign : -1 for a lower tail. The parameters of loc are in the user's sign.
    origin : a GPD's threshold, on the scale of the record.
    shape_design : the regressors of a shape that varies.
    proportional : whether loc and scale both carry the factor exp(slopes x / intercept).
    seen : the numeric covariates that the formulas use, as they were fitted.
    """

    loc_design: Design | None
    scale_design: Design
    fixed_shape: float | None = None
    sign: int = 1
    origin: float = 0.0
    shape_design: Design | None = None
    proportional: bool = False
    covariates: pd.DataFrame | None = None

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
        """From a user's formulas, for n rows of covariates. A ``threshold`` makes it a GPD's."""
        formulas = {"loc": loc, "scale": scale, "shape": shape if isinstance(shape, str) else None}
        designs = [Design.of(name, formula, frame, n) for name, formula in formulas.items()]
        if proportional:
            if [design.constant for design in designs] != [False, True, True]:
                raise InputError(
                    "proportional=True makes the scale follow the location. Give a formula for "
                    "loc, such as loc='~ gmst', and for nothing else."
                )
            designs[0] = designs[0].near_zero()
        used = set().union(*(design.variables for design in designs))
        return TailForm(
            designs[0] if threshold is None else None,
            designs[1],
            None if isinstance(shape, str) else shape,
            sign,
            threshold or 0.0,
            None if designs[2].constant else designs[2],
            bool(proportional),
            None
            if frame is None
            else frame.loc[:, frame.columns.isin(used)].select_dtypes("number"),
        )

    def __post_init__(self) -> None:
        if self.fixed_shape is not None:
            fixed_shape("shape", self.fixed_shape)

    @cached_property
    def names(self) -> list[str]:
        loc = self.loc_design.names("loc", "loc") if self.loc_design else []
        shape = ["shape"] if self.fixed_shape is None else []
        shape = self.shape_design.names("shape", "shape") if self.shape_design else shape
        return loc + self.scale_design.names("scale", "log_scale") + shape

    @property
    def bounds(self) -> np.ndarray:
        """The least and greatest value of each parameter, as two rows."""
        least = [{"scale": 0, "shape": MIN_SHAPE}.get(name, -np.inf) for name in self.names]
        return np.array([least, [np.inf] * len(least)], dtype=float)

    @cached_property
    def n_loc(self) -> int:
        """The number of parameters of loc, and so the index of the first of the scale."""
        return self.loc_design.matrix.shape[1] if self.loc_design else 0

    @property
    def family(self) -> TailFamily:
        """The GPD or the GEV."""
        return GPDFamily() if self.is_gpd else GEVFamily()

    @property
    def is_gpd(self) -> bool:
        """Whether it is the form of a GPD, which has no location parameter."""
        return self.loc_design is None

    @property
    def stationary(self) -> bool:
        return all(
            d is None or d.constant for d in (self.loc_design, self.scale_design, self.shape_design)
        )

    @property
    def variables(self) -> set[str]:
        """The covariates that the formulas use."""
        return set().union(
            *(d.variables for d in (self.loc_design, self.scale_design, self.shape_design) if d)
        )

    @cached_property
    def order(self) -> np.ndarray:
        """The place of each parameter among those of ``density``, whose last is the intercept."""
        order, first = np.arange(len(self.names)), self.n_loc + self.scale_design.matrix.shape[1]
        order[first:] = np.roll(order[first:], 1)
        return order

    def inner(self, params: np.ndarray) -> np.ndarray:
        """The parameters as ``density`` takes them, from one vector or from many as columns."""
        inner = np.empty((len(params) + (self.fixed_shape is not None), *params.shape[1:]))
        inner[self.order if self.shape_design else slice(len(params))] = params
        if self.fixed_shape is not None:
            inner[-1] = self.fixed_shape
        if self.scale_design.constant:
            inner[self.n_loc] = special.xlogy(
                1, np.maximum(inner[self.n_loc], 0)
            )  # 0 gives no warning
        return inner

    def outer(self, inner: np.ndarray) -> np.ndarray:
        """The inverse of ``inner``."""
        params = inner[self.order]
        if self.scale_design.constant:
            params[self.n_loc] = math.exp(params[self.n_loc])
        return params

    def regressors(self, at: At | Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of loc, scale and shape at some covariates, as ``density.Sample`` holds them."""
        if at is not None and self.stationary:
            raise InputError("This fit has no covariates, so it takes no at=.")
        if not (self.stationary or isinstance(at, Rows) or is_point(at)):
            names = sorted(self.variables - {"season"} or self.variables)
            raise InputError(
                "This fit has covariates. Say where to evaluate it, with one value for each: "
                f"at={{{', '.join(f'{name!r}: ...' for name in names)}}}."
            )
        scale = self.scale_design.row(at)
        loc = self.sign * self.loc_design.row(at) if self.loc_design else scale[..., :0]
        return (
            loc,
            scale,
            (self.shape_design.row(at) if self.shape_design else scale[..., :1])[..., 1:],
        )

    def parameters_at(self, at: At | Rows) -> ParameterMap:
        """loc (on the scale of the record), scale and shape as a function of the parameters.

        It takes one vector, or draws as columns. Parameters after the tail's are ignored.
        """
        return self.parameters_for(*self.regressors(at))

    def parameters_for(
        self, locs: np.ndarray, scales: np.ndarray, shapes: np.ndarray
    ) -> ParameterMap:
        """``natural``, given the regressors."""
        p, m, logged = locs.shape[-1], shapes.shape[-1], not self.scale_design.constant
        stop = p + scales.shape[-1]

        def natural(params: np.ndarray) -> TailParameters:
            loc = locs @ params[:p] if p > 1 else self.sign * params[0] if p else self.origin
            scale = np.exp(np.minimum(scales @ params[p:stop], 700)) if logged else params[p]
            shape = params[stop] if self.fixed_shape is None else self.fixed_shape
            if self.proportional:
                factor = np.exp(np.clip(self.sign * loc / params[0] - 1, -300, 300))
                return TailParameters(self.sign * params[0] * factor, scale * factor, shape)
            return TailParameters(
                loc, scale, shape + shapes @ params[stop + 1 : stop + 1 + m] if m else shape
            )

        return natural

    def extrapolation_warnings(self, at: At | Rows) -> list[Diagnostic]:
        """Covariates that are asked for far outside the range that was fitted."""
        asked = at.frame if isinstance(at, Rows) else at if is_point(at) else {}
        return [
            doubt
            for name, seen in ({} if self.covariates is None else self.covariates).items()
            if name in asked and name != "season"
            for doubt in extrapolation(name, seen.to_numpy(), asked[name])
        ]


def extrapolation(name: str, seen: np.ndarray, asked: ArrayLike) -> list[Diagnostic]:
    """A doubt if a covariate is carried beyond its range by more than a quarter of that range."""
    values, low, high = np.ravel(asked), seen.min(), seen.max()
    if values.dtype.kind not in "fiu":
        raise InputError(f"at must give a number for {name}, not {values[0]!r}.")
    beyond = np.maximum(low - values, values - high)
    if not beyond.max() > (high - low) / 4:
        return []
    trend = "The trend" if name == "time" else f"The trend in {name}"
    return [
        Diagnostic(
            "covariate_extrapolation",
            f"{trend} is carried to {values[beyond.argmax()]:g}, far outside the record. The "
            "intervals assume that it keeps its form.",
        )
    ]
