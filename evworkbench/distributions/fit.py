"""The maximum likelihood fit of any registered family to an independent sample."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.distributions.family import Family
from evworkbench.distributions.registry import family_named
from evworkbench.errors import FitError, InputError
from evworkbench.inference import differences, optimiser
from evworkbench.inference.covariance import inverse
from evworkbench.inference.differences import Expansion
from evworkbench.inference.profile import Profile


@dataclass(frozen=True, eq=False)
class SampleLikelihood:
    """The log-likelihood of a family's parameters, given independent values ``x``."""

    family: Family
    x: np.ndarray

    def __call__(self, params: np.ndarray) -> float:
        """Return the log-likelihood."""
        return self.at_columns(params[:, None]).item()

    @np.errstate(all="ignore")
    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Return the log-likelihood at each column. It is -inf where the family gives NaN."""
        totals = self.family.logpdf(self.x, points[:, :, None]).sum(axis=1)
        return np.where(np.isnan(totals), -np.inf, totals)

    def expansion(self, points: np.ndarray, units: np.ndarray) -> Expansion:
        """Return the value and derivatives at rows of parameters that are measured in ``units``."""
        params = (points * units).T
        derivatives = self.family.logpdf_derivatives(self.x, params[:, :, None])
        if derivatives is None:
            return differences.expand(lambda nearby: self._along_last_axis(nearby * units), points)
        gradients, hessians = derivatives
        gradient = gradients.sum(axis=-1).T * units
        hessian = hessians.sum(axis=-1).T * np.outer(units, units)
        return Expansion(self.at_columns(params), gradient, hessian)

    def _along_last_axis(self, params: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of each vector along the last axis of an array."""
        columns = params.reshape(-1, params.shape[-1]).T
        return self.at_columns(columns).reshape(params.shape[:-1])


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """A fitted family, whose ``profile`` gives an interval for any function of the parameters."""

    family: Family
    profile: Profile

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return dict(zip(self.family.names, self.profile.estimate.tolist(), strict=True))

    def return_levels(self, periods: Numbers, alpha: float = 0.05) -> pd.DataFrame:
        """Return the levels that one value exceeds with the probabilities 1 / period.

        The table has a row for each period, and the columns level, se, lower and upper. The last
        two are the limits of the 1 - alpha profile likelihood interval.
        """
        periods = _checks.numbers("period", periods)
        if min(periods) <= 1:
            raise InputError(f"A return period must be above 1, not {min(periods)}.")
        levels = [partial(self.family.quantile, 1 - 1 / period) for period in periods]
        return pd.DataFrame(
            self.profile.table(levels, alpha),
            index=pd.Index(periods, name="period"),
            columns=["level", "se", "lower", "upper"],
        )


def fit_family(name: str, values: ArrayLike) -> FamilyFit:
    """Fit a registered family by maximum likelihood, from its starting values.

    Raises
    ------
    FitError
        If there are too few distinct values, or the search reaches no regular maximum.
    """
    family = family_named(name)
    x = np.asarray(values, dtype=float)
    if x.ndim != 1 or not np.isfinite(x).all():
        raise InputError("The sample must be one series of finite numbers.")
    n_distinct = np.unique(x).size
    if n_distinct <= len(family.names):
        raise FitError(
            f"There are {n_distinct} distinct values: too few to fit {len(family.names)} "
            "parameters. Use more of the data."
        )

    likelihood = SampleLikelihood(family, x)
    start = np.asarray(family.starting_values(x), dtype=float)
    if not np.isfinite(likelihood(start)):
        raise FitError(f"Some of the values lie outside the support of the {name} distribution.")
    units = family.parameter_units(start)
    maxima = optimiser.maximise(
        lambda _, points: likelihood.expansion(points, units),
        starts=start[None] / units,
        bounds=family.bounds / units,
    )
    cov = inverse(-maxima.hessian[0]) * np.outer(units, units)
    if not maxima.converged[0] or np.isnan(cov).any():
        raise FitError(
            f"The likelihood of the {name} distribution has no regular maximum for these values. "
            "Use L-moments, or another distribution."
        )
    estimate = maxima.params[0] * units
    return FamilyFit(family, Profile(likelihood, estimate, cov, family.bounds, family.names))
