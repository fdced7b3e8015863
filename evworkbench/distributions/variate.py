"""The level and survival functions of the GEV and GPD, and their frozen scipy distributions."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

Real = Any  # a number, or an array that broadcasts with the other arguments
_NEAR = 1e-7
MIN_SHAPE = -1.0
MAX_SHAPE = 5.0


class TailParameters(NamedTuple):
    """The location, scale and shape of a GEV or GPD. The location of a GPD is its threshold."""

    loc: Real
    scale: Real
    shape: Real


def level(loc: Real, scale: Real, shape: Real, y: Real) -> Real:
    """The value whose reduced variate is y: loc + scale (exp(shape y) - 1) / shape."""
    u = np.minimum(shape * y, 600.0) + 1e-300  # scipy's exprel takes five times as long
    return loc + scale * y * (np.expm1(u) / u)


def reduced_variate(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """y = log(1 + shape z) / shape, the inverse of ``level``. Infinite beyond an end point."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.divide(x - loc, scale)
        return np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1)) / shape)[()]


def extended_reduced_variate(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """``reduced``, carried on past an end point in a steep line that optimisers can follow."""
    z = (x - loc) / np.maximum(scale, 1e-200)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        inside = np.maximum(u := shape * z, _NEAR - 1)
        y = np.log1p(inside) / shape + (u - inside) * (np.sign(shape) / _NEAR)
    return np.where(shape == 0, z, y)[()] if np.count_nonzero(shape == 0) else y


def survival(loc: Real, scale: Real, shape: Real, x: Real) -> Real:
    """t = exp(-y): a GPD's chance of exceeding x, and -log G(x) for a GEV."""
    with np.errstate(over="ignore"):
        return np.exp(-reduced_variate(loc, scale, shape, x))


def frozen(maxima: bool, loc: float, scale: float, shape: float, sign: int) -> Any:
    """A frozen GEV or GPD, with ``loc`` in the user's sign, mirrored for a lower tail."""
    if maxima:  # scipy's c is minus the usual shape for the GEV, but not for the GPD
        return (stats.genextreme if sign > 0 else _MINIMA)(-shape, loc=loc, scale=scale)
    return (stats.genpareto if sign > 0 else _DEFICITS)(shape, loc=loc, scale=scale)


class _MirroredGEV(stats.rv_continuous):
    """The distribution of -X."""

    _original = stats.genextreme

    def _argcheck(self, c: Any) -> Any:
        return np.isfinite(c)

    def _get_support(self, c: Any) -> tuple[Any, Any]:
        low, high = self._original.support(c)
        return -high, -low

    def _pdf(self, x: Any, c: Any) -> Any:
        return self._original.pdf(-x, c)

    def _cdf(self, x: Any, c: Any) -> Any:
        return self._original.sf(-x, c)

    def _ppf(self, q: Any, c: Any) -> Any:
        return -self._original.isf(q, c)

    def _munp(self, n: int, c: Any) -> Any:
        return (-1) ** n * self._original.moment(n, c)


class _MirroredGPD(_MirroredGEV):
    _original = stats.genpareto


_MINIMA, _DEFICITS = _MirroredGEV(name="genextreme_min"), _MirroredGPD(name="genpareto_min")
