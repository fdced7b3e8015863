"""Return levels of plain GEV fits, with profile intervals from exact derivatives.

The ends of all the levels of many fits take their Newton steps together. Each fit's numbers are
the same, to the last bit, whichever others it is with.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from evworkbench.inference.ends import newton_ends
from evworkbench.inference.profile import Function, Profile, roomy
from evworkbench.return_levels.curves import Passed
from evworkbench.tails import density, distributions
from evworkbench.tails.estimate import TailFit


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainProfile(Profile):
    """That of a plain GEV, which knows the derivatives of its levels."""

    fit: TailFit

    @staticmethod
    def of(fit: TailFit) -> "PlainProfile":
        names = fit.likelihood.form.names
        return PlainProfile(fit.likelihood, fit.params, fit.cov, fit.bounds, names, fit=fit)

    def table(self, quantities: Sequence[Function], cutoff: float | None) -> np.ndarray:
        levels = [each for each in quantities if isinstance(each, Passed)]
        if len(levels) < len(quantities) or not self.usable:
            return super().table(quantities, cutoff)
        return level_tables([self.fit], levels, cutoff)[0]


@np.errstate(all="ignore")
def level_tables(
    fits: Sequence[TailFit], levels: Sequence[Passed], cutoff: float | None
) -> np.ndarray:
    """``Profile.table`` for each of some regular fits, which differ only in their maxima."""
    likelihood, count = fits[0].likelihood, len(levels)
    params, cov = np.array([fit.params for fit in fits]), np.array([fit.cov for fit in fits])
    # In the log of the scale, as the density takes it.
    centres, roots = likelihood.form.inner(params.T).T, np.linalg.cholesky(cov)
    roots[:, 1] /= params[:, 1:2]
    sign, y = likelihood.form.sign, np.array([level.variate for level in levels])
    owner, y = np.repeat(np.arange(len(fits)), count), np.tile(y, len(fits))
    value, slopes = _level(centres[owner], y, sign)
    rows, slopes = np.full((owner.size, 4), np.nan), slopes[:, None, :, -1] @ roots[owner]
    rows[:, 0], rows[:, 1] = value, np.hypot.reduce(slopes[:, 0], axis=1)
    if cutoff is None:
        return rows.reshape(-1, count, 4)

    sample = likelihood.sample._replace(x=np.array([fit.likelihood.sample.x for fit in fits]))
    tops = density.loglike(centres, sample)
    row, upper = np.nonzero(np.tile(roomy(params, cov, fits[0].bounds, cutoff)[owner], (2, 1)).T)
    side = 2.0 * upper - 1

    def at(ends: np.ndarray, z: np.ndarray) -> np.ndarray:
        own = owner[row[ends]]
        return centres[own] + (roots[own] @ z[:, :, None])[:, :, 0]

    def local(ends: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own, points = owner[row[ends]], at(ends, z)
        found = density.evaluated(points, sample._replace(x=sample.x[own]), 3)
        gain = side[ends, None, None] * _level(points, y[row[ends]], sign)[1]
        both = roots[own].swapaxes(1, 2) @ np.array([-found.slopes, gain])
        falls = np.where(points[:, 2] > -1, tops[own] - found.totals, np.nan)
        return falls, both[..., -1], both[..., :-1] @ roots[own]

    z = newton_ends(local, side[:, None] * slopes[row, 0] / rows[row, 1:2], cutoff)
    rows[row, 2 + upper] = _level(at(np.arange(row.size), z), y[row], sign)[0]
    for i, end in np.argwhere(np.isnan(rows[:, 2:])).tolist():
        profile = PlainProfile.of(fits[owner[i]])
        rows[i, 2 + end] = profile.end(levels[i % count], cutoff, 2 * end - 1)
    return rows.reshape(-1, count, 4)


def _level(points: np.ndarray, y: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The level at each row of loc, log scale and shape; and its Hessian beside its gradient."""
    loc, log_scale, shape = points.T.copy()
    scale, slopes = sign * np.exp(log_scale), np.zeros((y.size, 3, 4))
    rise, u = distributions.level(0, scale, shape, y), np.clip(shape * y, -600, 600)
    # The k-th derivative of (exp(u) - 1) / u is 1F1(k + 1; k + 2; u) / (k + 1).
    first, second = (scale * y**k * special.hyp1f1(k, k + 1, u) / k for k in (2, 3))
    slopes[:, 0, 3], slopes[:, 1, 3], slopes[:, 2, 3] = 1, rise, first
    slopes[:, 1, 1], slopes[:, 1, 2], slopes[:, 2, 1], slopes[:, 2, 2] = rise, first, first, second
    return loc + rise, slopes
