"""All that a query about return levels needs: a rate curve, its uncertainty, and a transform.

Fits, model averages, pooled sites and PyMC draws each describe themselves as a `LevelModel`. The
queries in ``queries`` and ``marginal_queries`` are written once, against that description.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from evworkbench._types import Numbers
from evworkbench.errors import FitError
from evworkbench.formulas import At, Rows, is_climatology
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import Function, Uncertainty, estimates_with_intervals
from evworkbench.messages import issue
from evworkbench.record import Record
from evworkbench.record.covariate import Covariate
from evworkbench.record.transform import Transform
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.posterior import shape_prior
from evworkbench.theta.automatic.line import ThetaLine

# Covariates as a user gives them. An analysis has one covariate, and takes its values bare too.
Covariates: TypeAlias = At | Numbers

# Building an Index takes as long as computing a level, so it is built once.
_LEVEL_COLUMNS = pd.Index(["level", "se", "lower", "upper"])


class ObservedExtremes(NamedTuple):
    """The observed extremes on the model scale, and the empirical annual rate above each."""

    levels: np.ndarray
    rates: np.ndarray


class QueryDefaults(NamedTuple):
    """The arguments that a query uses where the caller gives none.

    Attributes
    ----------
    periods, alpha, at
        As for ``return_levels``.
    covariate : Covariate or None
        The covariate that a bare number given as ``at`` refers to.
    """

    periods: Sequence[float] = (10, 50, 100)
    alpha: float = 0.05
    at: At = None
    covariate: Covariate | None = None


@dataclass(frozen=True, eq=False)
class MarginalModel:
    """What the quantiles of a single observation need beyond the rate curve.

    Attributes
    ----------
    uncertainty : Uncertainty
        That of the tail's parameters and theta together.
    record : Record or None
        The data, whose own quantiles the fitted ones are checked against.
    theta_line : callable
        Returns theta as a function of the level, or None if the quantiles do not depend on theta.
    default_theta : {"constant", "by_level"}
        Whether that line is used by default.
    model_limit : float or None
        The greatest exceedance probability that the model describes, if the record's own values
        may complete an expected shortfall beyond it.
    """

    uncertainty: Uncertainty
    record: Record | None = None
    theta_line: Callable[[], ThetaLine | None] = lambda: None
    default_theta: str = "constant"
    model_limit: float | None = None


@dataclass(frozen=True, eq=False)
class LevelModel:
    """A fitted model of extremes, reduced to what its return levels depend on.

    It is cheap to build. The parts that are slow to compute, and that only some queries need, are
    functions.

    Attributes
    ----------
    curve : callable
        Returns the rate curve at given values of the covariates.
    uncertainty : Uncertainty
        The profile likelihood or the posterior of the curve's parameters.
    transform : Transform
        The map between the data's units and the model scale.
    posterior : callable
        Returns the posterior of the curve's parameters, for predictive levels and for pooling.
    shape_log_prior : callable
        The log prior density that this posterior gave to the shape, for each of its points.
    observed : callable
        Returns the observed extremes, adjusted to given covariates, or None if none can be drawn.
    marginal : callable or None
        Returns the `MarginalModel`. It is None for a model of maxima alone.
    series_name, period_unit : str
        The labels of the axes of plots.
    defaults : QueryDefaults
        The default arguments of the queries.
    """

    curve: Callable[[At | Rows], RateCurve]
    uncertainty: Uncertainty
    transform: Transform
    posterior: Callable[[], Posterior]
    shape_log_prior: Callable[[np.ndarray], np.ndarray] = shape_prior
    observed: Callable[[At], ObservedExtremes | None] = lambda at: None
    marginal: Callable[[], MarginalModel] | None = None
    series_name: str = "value"
    period_unit: str = "years"
    defaults: QueryDefaults = QueryDefaults()  # noqa: RUF009

    def periods_or_default(self, periods: Numbers | None) -> Numbers:
        """Return the periods that were given, or else the default ones."""
        return self.defaults.periods if periods is None else periods

    def alpha_or_default(self, alpha: float | None) -> float:
        """Return the alpha that was given, or else the default one."""
        return self.defaults.alpha if alpha is None else alpha

    def covariates_or_default(self, at: Covariates) -> At:
        """Return the covariates that were given, by name, or else the default ones."""
        if at is None:
            return self.defaults.at
        if self.defaults.covariate is None or is_climatology(at):
            return at
        at = self.defaults.covariate.by_name(at)
        name = self.defaults.covariate.name
        has_names = isinstance(at, Mapping | pd.DataFrame)
        if isinstance(at, pd.Series) and name in at.index:
            has_names = True
        if has_names:
            return at
        return {name: np.asarray(at).tolist()}

    def checked_curve(self, at: At | Rows) -> RateCurve:
        """Return the rate curve, and warn if the covariates lie far outside those of the data."""
        curve = self.curve(at)
        issue(curve.form.extrapolation_warnings(curve.at))
        return curve

    def level_on_model_scale(self, curve: RateCurve, level: float) -> float:
        """Convert a level from the data's units, and require that the curve describes it."""
        converted = float(self.transform.to_model(level))
        threshold, description = curve.lowest_level
        if threshold > -np.inf and converted <= threshold:
            raise FitError(
                f"The level {level:g} is not beyond {description} "
                f"{self.transform.to_data(threshold):g}, and the model describes only what is. "
                "Ask for a more extreme level."
            )
        return converted

    def level_table(
        self, levels: Sequence[Function], index: pd.Index, alpha: float, method: str = "profile"
    ) -> pd.DataFrame:
        """Tabulate some levels of the model scale, with their intervals, in the data's units."""
        table = estimate_table(self.uncertainty, levels, index, alpha, method)
        return self.transform.table_to_data(table)


def estimate_table(
    uncertainty: Uncertainty, levels: Sequence[Function], index: pd.Index, alpha: float, method: str
) -> pd.DataFrame:
    """Return the columns level, se, lower and upper for some functions of the parameters."""
    rows = estimates_with_intervals(uncertainty, levels, alpha, method)
    return pd.DataFrame(rows, index=index, columns=_LEVEL_COLUMNS.view(), copy=False)
