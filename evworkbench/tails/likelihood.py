"""The log-likelihood of a tail, as a function of the parameters that users see."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evworkbench import distributions
from evworkbench.errors import FitError
from evworkbench.tails.density import SampleDensity
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.form import TailForm
from evworkbench.tails.merging import bin_exposures, merge_repeats
from evworkbench.tails.optimum import Optima, maximise
from evworkbench.tails.penalty import log_penalty_derivatives
from evworkbench.tails.proportional import ProportionalDensity
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample, stacked

__all__ = ["Optimum", "TailLikelihood", "sample_of", "stacked"]

# Samples with more rows than these are worth shortening: see the module ``merging``.
_MAX_UNBINNED_ROWS = 2500
_MAX_UNMERGED_ROWS = 500


class Optimum(NamedTuple):
    """The result of the search for the maximum of one likelihood.

    Attributes
    ----------
    params : ndarray
        The parameters at which the search ended.
    information : ndarray
        Minus the Hessian there, including that of any penalty. It is only valid if ``regular``.
    regular : bool
        Whether they are an interior local maximum.
    higher_on_boundary : bool
        Whether the likelihood is higher at shape = -1.
    """

    params: np.ndarray
    information: np.ndarray
    regular: bool
    higher_on_boundary: bool

    @staticmethod
    def of(optima: Optima, index: int, form: TailForm) -> "Optimum":
        """Return one result of a batch, in terms of the parameters of a form."""
        params = form.to_params(optima.coefficients[index])
        # The gradient is zero at a maximum, so the chain rule has only its first-order term.
        jacobian = _coefficient_derivatives(form, params)
        return Optimum(
            params=params,
            information=-optima.hessian[index] * jacobian * jacobian[:, None],
            regular=bool(optima.regular[index]),
            higher_on_boundary=bool(optima.higher_on_boundary[index]),
        )


@dataclass(frozen=True, eq=False)
class TailLikelihood:
    """The log-likelihood of independent observations. Call it with a vector of parameters.

    Attributes
    ----------
    form : TailForm
        The meaning of the parameters.
    rows : Sample
        The terms of the log-likelihood. Their values are the data times ``form.sign``, less
        ``form.origin``.
    observation : ndarray of int
        The observation that each row belongs to, numbered from 0. A censored maximum has two rows,
        for example, and a year of the r largest values has r rows.
    thresholds : ndarray or None
        For a point process, the threshold of each observation.
    """

    form: TailForm
    rows: Sample
    observation: np.ndarray
    thresholds: np.ndarray | None = None

    @staticmethod
    def of(
        form: TailForm, values: np.ndarray, coverage: np.ndarray | float = 1.0
    ) -> "TailLikelihood":
        """Return the likelihood of maxima or of exceedances, according to the form's family.

        ``coverage`` is the observed fraction of each maximum's block.
        """
        rows = sample_of(form, values - form.origin, coverage * form.family.exposure)
        return TailLikelihood.of_rows(form, rows, np.arange(values.size))

    @staticmethod
    def of_maxima(values: np.ndarray, coverage: np.ndarray | float = 1.0) -> "TailLikelihood":
        """Return the likelihood of a stationary GEV, after `checked`."""
        return TailLikelihood.of(TailForm.of(None, values.size), values, coverage).checked()

    @staticmethod
    def of_rows(
        form: TailForm, rows: Sample, observation: np.ndarray, thresholds: np.ndarray | None = None
    ) -> "TailLikelihood":
        """Return the likelihood with these attributes, of the class that suits the form."""
        if form.proportional:
            return _ProportionalLikelihood(form, rows, observation, thresholds)
        return TailLikelihood(form, rows, observation, thresholds)

    def checked(self) -> "TailLikelihood":
        """Return the likelihood itself, or raise a FitError if it has too few values to fit."""
        n_params = len(self.form.names)
        n_events = np.count_nonzero(self.rows.kind == EVENT)
        # A stationary fit needs a distinct value for each parameter, and any fit needs a spread.
        min_distinct = 3 if n_params >= 3 else 2
        if n_events <= n_params or self.n_distinct < min_distinct:
            raise FitError(
                f"There are {n_events} {self.noun}, {self.n_distinct} of them distinct: too few to "
                f"fit {n_params} parameters. Use more of the data."
            )
        return self

    def take(self, index: np.ndarray) -> "TailLikelihood":
        """Return the likelihood of a resample: each observation counts as often as it is listed."""
        counts = np.bincount(index, minlength=self.nobs)[self.observation].astype(float)
        is_kept = counts > 0
        rows = self.rows._replace(weight=counts).take(is_kept)
        _, observation = np.unique(self.observation[is_kept], return_inverse=True)
        return replace(self, rows=rows, observation=observation)

    @cached_property
    def nobs(self) -> int:
        """The number of observations."""
        return int(self.observation.max()) + 1

    @property
    def n_distinct(self) -> int:
        """The number of distinct values among the events."""
        rows = self.merged_rows
        return len(set(rows.x[rows.kind == EVENT].tolist()))

    @property
    def is_maxima(self) -> bool:
        """Whether the observations are block maxima, and not exceedances of a threshold."""
        return not self.form.is_gpd and self.thresholds is None

    @property
    def family(self) -> distributions.TailFamily:
        """The family of one observation. For a point process it is the GPD, unlike the form's."""
        return distributions.GEVFamily() if self.is_maxima else distributions.GPDFamily()

    @property
    def noun(self) -> str:
        """What messages call the observations."""
        return "maxima" if self.is_maxima else "excesses"

    @property
    def is_classical(self) -> bool:
        """Whether each observation is one uncensored maximum or excess, with a constant shape.

        The location and the log scale may be linear in covariates, but not proportional.
        """
        if self.form.proportional or self.form.shape_design is not None:
            return False
        has_one_row_each = self.observation.size == self.nobs
        return has_one_row_each and self.rows.has_only_events

    @property
    def robust_scale(self) -> float:
        """The interquartile range of the events (their range if it is 0), or the median excess."""
        events = self.rows.x[self.rows.kind == EVENT]
        lower_quartile, median, upper_quartile = np.quantile(events, [0.25, 0.5, 0.75])
        if self.form.is_gpd:
            return float(median)
        return float(upper_quartile - lower_quartile or np.ptp(events))

    @property
    def lowest_perception_threshold(self) -> float:
        """The least level below which a censored maximum is only known to lie, or else infinity."""
        rows = self.rows
        # These are the upper limits that no lower limit follows.
        is_upper_limit = rows.kind == EXPOSURE
        is_upper_limit[:-1] &= rows.kind[1:] != LOWER_BOUND
        return float(rows.x[is_upper_limit].min(initial=np.inf))

    @cached_property
    def merged_rows(self) -> Sample:
        """The rows, with similar ones combined if there are many."""
        rows = self.rows
        if self.thresholds is not None and rows.x.size > _MAX_UNBINNED_ROWS:
            return bin_exposures(rows)
        if rows.x.size > _MAX_UNMERGED_ROWS and self.form.stationary and rows.has_only_events:
            return merge_repeats(rows)
        return rows

    @cached_property
    def _density(self) -> Any:
        return self._density_of(self.merged_rows)

    def __call__(self, params: np.ndarray) -> float:
        """Return the log-likelihood."""
        return self.at_columns(params[:, None]).item()

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """Return the log-likelihood at each column of parameters."""
        return self._density.loglike(self.form.to_coefficients(points.T))

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of each observation."""
        terms = self._density_of(self.rows).terms(self.form.to_coefficients(params))
        return np.bincount(self.observation, terms)

    def score_obs(self, params: np.ndarray) -> np.ndarray:
        """Return the score of each observation, as rows."""
        scores = self._row_scores(params, self.rows)
        return np.column_stack([np.bincount(self.observation, column) for column in scores.T])

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """Return the Hessian of the log-likelihood."""
        form = self.form
        expansion = self._density.expansion(form.to_coefficients(params[None]))
        hessian = expansion.hessian[0, : params.size, : params.size]
        if form.scale_design.constant:
            # With s = log scale, d2l/dscale2 = (d2l/ds2 - dl/ds) / scale^2.
            hessian[form.scale_index, form.scale_index] -= expansion.gradient[0, form.scale_index]
        jacobian = _coefficient_derivatives(form, params)
        return hessian * jacobian * jacobian[:, None]

    def information(self, params: np.ndarray, *, penalised: bool) -> np.ndarray:
        """Return minus the Hessian of the log-likelihood, with or without the penalty."""
        information = -self.hessian(params)
        if penalised:
            index = self.form.shape_index
            _, penalty_curvature = log_penalty_derivatives(params[index])
            information[index, index] -= penalty_curvature
        return information

    def maximum(self, *, penalised: bool) -> Optimum:
        """Search for the maximum, with or without the penalty on the shape."""
        optima = maximise(self.merged_rows, self.form.fixed_shape, penalised=penalised)
        return Optimum.of(optima, 0, self.form)

    def extremes(self, params: np.ndarray) -> Extremes:
        """Return the greatest value of each observation, with its fitted distribution."""
        _, first_rows = np.unique(self.observation, return_index=True)
        extremes = self.row_distributions(params).take(first_rows)
        if self.thresholds is not None:
            return extremes.beyond(self.thresholds)
        if self.form.is_gpd:
            return extremes

        # The first row of a censored maximum holds its upper limit, or has no exposure if there is
        # none. A second row holds its lower limit, if there is one.
        rows = self.rows
        is_censored = rows.kind[first_rows] == EXPOSURE
        is_unlimited = is_censored & (rows.exposure[first_rows] == 0)
        high = np.where(is_unlimited, np.inf, extremes.high)
        low = np.where(is_censored, -np.inf, extremes.low)
        is_lower_bound = rows.kind == LOWER_BOUND
        low[self.observation[is_lower_bound]] = rows.x[is_lower_bound]

        # The maximum of a fraction r of a block has the distribution G^r, which is also a GEV.
        coverage = np.where(is_censored, 1, np.bincount(self.observation, rows.exposure))
        loc = distributions.level(extremes.loc, extremes.scale, extremes.shape, np.log(coverage))
        scale = extremes.scale * coverage**extremes.shape
        return replace(extremes, low=low, high=high, loc=loc, scale=scale)

    def row_distributions(self, params: np.ndarray) -> Extremes:
        """Return the value of each row, with the distribution of the form at its covariates."""
        rows = self.rows
        at_rows = self.form.parameters_for(rows.loc_design, rows.scale_design, rows.shape_design)
        x = rows.x + self.form.origin
        loc, scale, shape = (np.full(x.size, value) for value in at_rows(params))
        return Extremes(x, x, loc, scale, shape, maxima=not self.form.is_gpd)

    def _density_of(self, rows: Sample) -> Any:
        """Return the log-likelihood of some rows as a function of the coefficients."""
        return SampleDensity(rows)

    def _row_scores(self, params: np.ndarray, rows: Sample) -> np.ndarray:
        """Return the unweighted score of each of these rows."""
        scores = self._density_of(rows).scores(self.form.to_coefficients(params))
        return scores[:, : params.size] * _coefficient_derivatives(self.form, params)


class _ProportionalLikelihood(TailLikelihood):
    """The likelihood of a proportional form, whose formulas are in the module ``proportional``."""

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """Return the Hessian, by central differences of the exact score."""
        rows = self.merged_rows
        rough_se = 1 / np.sqrt(rows.weight @ self._row_scores(params, rows) ** 2)
        steps = 1e-4 * rough_se
        hessian = np.empty((params.size, params.size))
        for i, step in enumerate(np.diag(steps)):
            change = self._row_scores(params + step, rows) - self._row_scores(params - step, rows)
            hessian[i] = rows.weight @ change / (2 * steps[i])
        return (hessian + hessian.T) / 2

    def maximum(self, *, penalised: bool) -> Optimum:
        """Search for the maximum, with or without the penalty on the shape."""
        coefficients, fit = self._density.maximise(self.robust_scale, penalised=penalised)
        params = self.form.to_params(coefficients)
        regular = bool(fit.regular[0])
        information = np.full((params.size, params.size), np.nan)
        if regular:
            information = self.information(params, penalised=penalised)
        return Optimum(params, information, regular, bool(fit.higher_on_boundary[0]))

    def _density_of(self, rows: Sample) -> ProportionalDensity:
        return ProportionalDensity(self.form, rows)


def _coefficient_derivatives(form: TailForm, params: np.ndarray) -> np.ndarray:
    """Return the derivative of each free coefficient with respect to its parameter."""
    derivatives = np.ones(params.size)
    if form.scale_design.constant:
        derivatives[form.scale_index] = 1 / params[form.scale_index]
    return derivatives


def sample_of(
    form: TailForm,
    x: np.ndarray,
    exposure: np.ndarray | float,
    kind: int = EVENT,
    index: np.ndarray | slice = slice(None),
) -> Sample:
    """Return rows of one kind, whose covariates are those at ``index`` in the form's designs."""
    regressors = form.fitted_regressors(index)
    return Sample(
        x=x.astype(float),
        weight=np.ones(x.size),
        exposure=np.full(x.size, exposure, dtype=float),
        kind=np.full(x.size, kind),
        loc_design=regressors.loc,
        scale_design=regressors.scale,
        shape_design=regressors.shape,
    )
