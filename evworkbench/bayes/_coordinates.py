"""A map from all of R^k onto the parameters that have a likelihood, for NUTS to move in.

The parameters are made one after another. Each starts as its conditional mean plus z times its
conditional standard deviation, under a normal approximation to the posterior, and is then
squeezed into the interval that the earlier ones leave it. So the posterior of z is close to
standard normal, in any units, and has no edge to diverge at. The Jacobian is triangular.

The support of a GEV or GPD is 1 + shape (x - loc) / scale > 0 for every x. The location is free.
The scale is held large enough for one allowed shape, the anchor, which is 0 unless the shape is
fixed or its prior excludes 0. The shape then has an interval around the anchor.
"""

from typing import NamedTuple

import numpy as np

from evworkbench._compile import kernel
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._priors import Prior
from evworkbench.inference.covariance import inverse
from evworkbench.tails.density import EVENT, Sample, plain, standardised

_NORMAL_IQR = 1.349
# How many standard deviations from an end the squeeze begins. A wider one follows a curved edge
# better, and a narrower one keeps more of the normal approximation.
_SOFTNESS = 2.0


class Coordinates(NamedTuple):
    """The map. A constant scale enters it by its logarithm.

    Attributes
    ----------
    order : the sequence in which the parameters are made.
    centre, pull, width : the mean; each parameter's regression on earlier ones; its residual sd.
    limits : the fixed range of each parameter, as rows.
    first, scale, shape, logged : the index of the tail's first parameter, the scale's intercept,
        the shape, and the parameter that is a logarithm. Each is -1 if there is none.
    anchor : the shape that the scale must leave room for.
    sample : the values that can touch the edge of the support.
    """

    order: np.ndarray
    centre: np.ndarray
    pull: np.ndarray
    width: np.ndarray
    limits: np.ndarray
    first: int
    scale: int
    shape: int
    logged: int
    anchor: float
    sample: Sample


def coordinates(likelihood: Likelihood, priors: list[Prior]) -> Coordinates:
    """The map that suits a likelihood and its priors."""
    tail, names = likelihood.tail, likelihood.fit.param_names
    logged, shape = (names.index(name) if name in names else -1 for name in ("scale", "shape"))
    limits = np.array([(prior.low, prior.high) for prior in priors])
    centre, precision = _approximation(likelihood, priors, logged)
    if logged >= 0:
        with np.errstate(divide="ignore"):
            limits[logged] = np.log(limits[logged])

    # Slopes come before their intercept, which then follows them however they were squeezed.
    made = [*reversed(likelihood.loc), *reversed(likelihood.scale)]
    order = np.array(made + [i for i in range(len(names)) if i not in made])
    # With precision = U U' and U upper triangular, row i of U' regresses i on those before it.
    back = order[::-1]
    root = np.zeros(precision.shape)
    root[np.ix_(back, back)] = np.linalg.cholesky(precision[np.ix_(back, back)]).T
    width = 1 / root.diagonal()
    common = order, np.clip(centre, *limits.T), np.eye(order.size) - root * width[:, None], width

    if tail is None:
        nothing = plain(np.empty(0), False)
        return Coordinates(*common, limits, -1, -1, -1, -1, 0.0, nothing)
    sample = tail.sample.take(tail.sample.kind == EVENT)
    anchor = np.clip(0, *limits[shape]) if shape >= 0 else tail.form.shape or 0
    if tail.form.stationary:
        sample = sample.take(np.array([sample.x.argmin(), sample.x.argmax()]))
    where = likelihood.loc.start, likelihood.scale.start, shape, logged
    return Coordinates(*common, limits, *where, float(anchor), sample)


def _approximation(
    likelihood: Likelihood, priors: list[Prior], logged: int
) -> tuple[np.ndarray, np.ndarray]:
    """The centre and precision of the product of normals like the likelihood and the priors."""
    centre, precision = likelihood.normal_approximation()
    if logged >= 0:
        precision[logged] *= centre[logged]
        precision[:, logged] *= centre[logged]
        centre[logged] = np.log(centre[logged])
    shift = np.zeros(centre.size)
    for i, prior in enumerate(priors):
        if prior.proper:
            quartiles = prior.quantile([0.25, 0.5, 0.75])
            low, middle, high = np.log(quartiles) if i == logged else quartiles
            weight = (_NORMAL_IQR / (high - low)) ** 2
            precision[i, i] += weight
            shift[i] = weight * (middle - centre[i])
    return centre + inverse(precision) @ shift, precision


@kernel
def _softplus(t: float) -> float:
    return max(t, 0.0) + np.log1p(np.exp(-abs(t)))


@kernel
def squeeze(u: float, low: float, high: float, width: float) -> tuple[float, float]:
    """A smooth, rising map of the line onto (low, high), and the log of its slope.

    It is the identity a few widths inside either end, and nears each end exponentially.
    """
    a, b = (u - low) / width, (u - high) / width
    if a < 0:
        x = low + width * (_softplus(a) - _softplus(b))
    elif b > 0:
        x = high - width * (_softplus(-b) - _softplus(-a))
    else:
        x = u + width * (_softplus(-a) - _softplus(b))
    return x, np.log(-np.expm1((low - high) / width)) - _softplus(-a) - _softplus(b)


@kernel
def constrain(points: np.ndarray, c: Coordinates) -> np.ndarray:
    """For each row z, the parameters and then the log Jacobian (NaN if no room is left)."""
    found = np.zeros((points.shape[0], points.shape[1] + 1))
    for row in range(points.shape[0]):
        x, log_jacobian = c.centre.copy(), 0.0
        for i in c.order:
            u = c.centre[i] + c.width[i] * points[row, i]
            for j in range(x.size):
                u += c.pull[i, j] * (x[j] - c.centre[j])
            x[i], low, high = u, c.limits[i, 0], c.limits[i, 1]
            if i == c.scale and c.anchor != 0:
                reach = np.max(-c.anchor * standardised(x[c.first :], c.sample)[0])
                low = max(low, u + np.log(reach)) if reach > 0 else low
            elif i == c.shape:
                z = standardised(x[c.first :], c.sample)[0]
                low = max(low, -1 / z.max()) if z.max() > 0 else low
                high = min(high, -1 / z.min()) if z.min() < 0 else high
            x[i], log_slope = squeeze(u, low, high, _SOFTNESS * c.width[i])
            log_jacobian += log_slope + np.log(c.width[i])
        if c.logged >= 0:
            log_jacobian += x[c.logged]
            x[c.logged] = np.exp(x[c.logged])
        for j in range(x.size):
            found[row, j] = x[j]
        found[row, -1] = log_jacobian
    return found
