"""The queries about a single observation, which need theta as well as the rate curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.distributions import Real
from evworkbench.formulas import At
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.uncertainty import Function, Uncertainty
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.record import Record
from evworkbench.record.order import golden_ratio_sequence
from evworkbench.return_levels.level_model import Covariates, LevelModel, estimate_table
from evworkbench.return_levels.queries import AnnualQueries
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.return_levels.shortfall import Body, shortfall_table
from evworkbench.theta.automatic.line import ThetaLine

# An empirical quantile is trusted if the record is expected to have so many values beyond it.
_MIN_VALUES_BEYOND = 20


class LevelQueries(AnnualQueries):
    """The queries of a model of a whole series: also the quantiles of a single observation."""

    @entry_point
    def marginal_quantiles(
        self,
        probabilities: Numbers,
        *,
        alpha: float | None = None,
        method: str = "profile",
        at: Covariates = None,
        theta: str | None = None,
    ) -> pd.DataFrame:
        """Estimate the levels that one observation exceeds with the given probabilities.

        Parameters
        ----------
        probabilities : float or sequence of float
            The exceedance probabilities.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        method : {"profile", "wald"}
            The kind of interval, as for `return_levels`.
        at : mapping or float, optional
            The value of each covariate, as for `return_levels`.
        theta : {"constant", "by_level"}, optional
            "constant" uses the fitted extremal index at all levels, which is the published method
            and the default of a single fit. "by_level" extrapolates the change of theta with the
            level, and is the default of a model average.

        Returns
        -------
        DataFrame
            Indexed by probability, with the columns level, se, lower and upper.

        Warns
        -----
        FitWarning
            If a well determined empirical quantile lies outside its fitted interval.
        """
        model = self.level_model
        index = _probability_index(probabilities)
        covariates = model.covariates_or_default(at)
        marginal = _marginal_distribution(model, covariates, theta)
        quantiles = [marginal.quantile(probability) for probability in index]
        alpha = model.alpha_or_default(alpha)
        table = estimate_table(marginal.uncertainty, quantiles, index, alpha, method)
        table = model.transform.table_to_data(table)
        if covariates is None and marginal.record is not None:
            issue(_conflicts_with_record(table, marginal.record))
        return table

    @entry_point
    def expected_shortfall(
        self,
        probabilities: Numbers,
        *,
        alpha: float | None = None,
        method: str = "profile",
        at: Covariates = None,
        theta: str | None = None,
    ) -> pd.DataFrame:
        """Estimate the mean of the observations beyond each marginal quantile.

        Parameters
        ----------
        probabilities : float or sequence of float
            The exceedance probabilities of the quantiles. Where one is above that of its lowest
            threshold, a model average without a covariate uses the observed values in between.
        alpha, method, at, theta : optional
            As for `marginal_quantiles`.

        Returns
        -------
        DataFrame
            Indexed by probability, with the columns level, se, lower and upper.

        Warns
        -----
        FitWarning
            If the shape is 1 or more, so that the shortfall is infinite, or if the data allow such
            a shape, so that the far limit of its interval is.
        """
        model = self.level_model
        marginal = _marginal_distribution(model, model.covariates_or_default(at), theta)
        return shortfall_table(
            marginal.uncertainty,
            marginal.quantile,
            model.transform,
            _probability_index(probabilities),
            model.alpha_or_default(alpha),
            method,
            marginal.body,
        )


class QueriesOf(LevelQueries):
    """The queries of a level model that no result owns, such as that of a pooled site."""

    def __init__(self, level_model: LevelModel) -> None:
        self._level_model = level_model

    @property
    def level_model(self) -> LevelModel:
        return self._level_model


@dataclass(frozen=True, eq=False)
class _MarginalDistribution:
    """For each exceedance probability, the quantile as a function of uncertain parameters.

    ``body`` holds the observations that may complete an expected shortfall below the model's range.
    """

    quantile: Callable[[float], Function]
    uncertainty: Uncertainty
    record: Record | None
    body: Body | None


def _probability_index(probabilities: Numbers) -> pd.Index:
    return pd.Index(_checks.probabilities("probability", probabilities), name="probability")


def _marginal_distribution(model: LevelModel, at: At, theta: str | None) -> _MarginalDistribution:
    """Combine the rate curve with a constant theta, or with a line of theta against the level."""
    assert model.marginal is not None
    marginal = model.marginal()
    kind = _checks.one_of("theta", theta or marginal.default_theta, ("constant", "by_level"))
    curve = model.checked_curve(at)
    line = marginal.theta_line() if kind == "by_level" else None
    record = marginal.record
    body = None
    if record is not None and marginal.model_limit is not None:
        body = Body(record, marginal.model_limit)
    if line is None:
        return _MarginalDistribution(curve.marginal_quantile, marginal.uncertainty, record, body)

    def quantile(probability: float) -> Function:
        return _quantile_with_theta_by_level(curve, line, probability)

    uncertainty = _with_standard_normal(marginal.uncertainty)
    return _MarginalDistribution(quantile, uncertainty, record, body)


def _quantile_with_theta_by_level(
    curve: RateCurve, line: ThetaLine, probability: float
) -> Function:
    """Return the quantile with the fitted theta replaced by the line's value at this probability.

    The function takes the curve's parameters, followed by the standardised error of the line.
    """
    with_constant_theta = curve.marginal_quantile(probability)
    theta_on_line, log_se = line.at(probability)
    theta_position = curve.parameter_names.index("theta")

    def quantile(extended_params: np.ndarray) -> Real:
        params = extended_params[:-1].copy()
        standardised_error = extended_params[-1]
        params[theta_position] = np.minimum(theta_on_line * np.exp(log_se * standardised_error), 1)
        return with_constant_theta(params)

    return quantile


def _with_standard_normal(uncertainty: Uncertainty) -> Uncertainty:
    """Append a parameter that is standard normal and independent of the others."""
    if isinstance(uncertainty, Posterior):
        # This sequence is evenly spread, and gives the same result at every call.
        uniform = (0.5 + golden_ratio_sequence(np.arange(uncertainty.weights.size))) % 1
        params = np.vstack([uncertainty.params, special.ndtri(uniform)])
        return Posterior(params, uncertainty.weights)

    def normal_loglike(z: np.ndarray) -> float:
        return -(z[0] ** 2) / 2

    assert isinstance(uncertainty, Profile)
    normal = Profile(normal_loglike, np.zeros(1), np.eye(1), bounds=np.array([[-8.0], [8.0]]))
    return joined([uncertainty, normal])


def _conflicts_with_record(table: pd.DataFrame, record: Record) -> list[Diagnostic]:
    """Warn of each well determined empirical quantile that lies outside its fitted interval."""
    warnings = []
    well_determined = table[table.index * record.n >= _MIN_VALUES_BEYOND]
    for probability, row in well_determined.iterrows():
        empirical = float(record.transform.to_data(np.quantile(record.values, 1 - probability)))
        if empirical < row["lower"] or empirical > row["upper"]:
            text = (
                f"The record's own quantile at probability {probability:g} is {empirical:.4g}, "
                "outside the fitted interval. Theta or the tail probably changes with the level: "
                "prefer the record's own, and beyond it use theta='by_level' or a higher threshold."
            )
            warnings.append(
                Diagnostic("quantile_conflict", text, probability=probability, quantile=empirical)
            )
    return warnings
