"""How the parameters of a fit give the location, scale and shape of its tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.tails.design import At, Design
from evworkbench.tails.distributions import Real
from evworkbench.tails.optimum import GREATEST_SHAPE, LEAST_SHAPE

Natural = Callable[[np.ndarray], tuple[Real, Real, Real]]


def fixed_shape(name: str, value: object) -> float:
    """A shape at which the likelihood has a maximum."""
    shape = _checks.number(name, value)
    if not LEAST_SHAPE < shape < GREATEST_SHAPE:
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
    """

    loc: Design | None
    scale: Design
    shape: float | None = None
    sign: int = 1
    origin: float = 0.0

    def __post_init__(self) -> None:
        if self.shape is not None:
            fixed_shape("shape", self.shape)

    @cached_property
    def names(self) -> list[str]:
        loc = self.loc.names("loc", "loc") if self.loc else []
        shape = ["shape"] if self.shape is None else []
        return loc + self.scale.names("scale", "log_scale") + shape

    @property
    def bounds(self) -> np.ndarray:
        """The least and greatest value of each parameter, as two rows."""
        least = [{"scale": 0, "shape": LEAST_SHAPE}.get(name, -np.inf) for name in self.names]
        return np.array([least, [np.inf] * len(least)], dtype=float)

    @cached_property
    def p(self) -> int:
        """The number of parameters of loc, and so the index of the first of the scale."""
        return self.loc.matrix.shape[1] if self.loc else 0

    @property
    def stationary(self) -> bool:
        return self.scale.constant and (self.loc is None or self.loc.constant)

    def inner(self, params: np.ndarray) -> np.ndarray:
        """The parameters as ``density`` takes them."""
        inner = params.copy() if self.shape is None else np.append(params, self.shape)
        if self.scale.constant:
            inner[self.p] = math.log(inner[self.p]) if inner[self.p] > 0 else -np.inf
        return inner

    def outer(self, inner: np.ndarray) -> np.ndarray:
        """The inverse of ``inner``."""
        params = inner[: len(self.names)].copy()
        if self.scale.constant:
            params[self.p] = math.exp(params[self.p])
        return params

    def natural(self, at: At) -> Natural:
        """loc (on the scale of the record), scale and shape as a function of the parameters.

        It takes one vector, or draws as columns. Parameters after the tail's are ignored.
        """
        if at is not None and self.stationary:
            raise InputError("This fit has no covariates, so it takes no at=.")
        loc_row = self.sign * self.loc.row(at) if self.loc else np.empty(0)
        scale_row, logged = self.scale.row(at), not self.scale.constant
        p, stop = loc_row.size, loc_row.size + scale_row.size

        def natural(params: np.ndarray) -> tuple[Real, Real, Real]:
            loc = loc_row @ params[:p] if p > 1 else self.sign * params[0] if p else self.origin
            scale = np.exp(np.minimum(scale_row @ params[p:stop], 700)) if logged else params[p]
            return loc, scale, params[stop] if self.shape is None else self.shape

        return natural
