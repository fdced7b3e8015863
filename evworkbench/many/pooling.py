"""Pooling the shape over many series, in two rounds.

The first round computes each series' likelihood of the shape, from which the distribution of the
shape over all series is estimated. The second round uses that distribution as each series' prior.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evworkbench.analysis.assembly import result_of
from evworkbench.analysis.bound import CROSSES_ZERO, crosses_zero
from evworkbench.analysis.draft import Draft
from evworkbench.analysis.pipeline import ANSWER_ONLY
from evworkbench.averaging.pooling import (
    SHAPE,
    Pool,
    error_correlation,
    shape_likelihood,
    with_shape_prior,
)
from evworkbench.errors import FitError
from evworkbench.formulas import At
from evworkbench.inference.posterior import Posterior
from evworkbench.many import rows as fields
from evworkbench.many.job import Job
from evworkbench.many.rows import Row
from evworkbench.messages import Diagnostic
from evworkbench.record.numbers import as_floats
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.return_levels.marginal_queries import QueriesOf

_OTHER_SCALE = Diagnostic(
    "not_pooled_other_scale",
    "It is not pooled: zero was taken as a bound for some series and not for others. Pass bound=0 "
    "or bound='none' to fit all alike.",
)


@dataclass(frozen=True, eq=False)
class ShapeSurvey(Job):
    """The first round, whose rows hold the likelihood of the shape and the annual maxima.

    Attributes
    ----------
    n_times : int
        The length of the time axis.
    """

    n_times: int
    stages = ANSWER_ONLY

    def second_round(self, rows: np.ndarray) -> "PooledJob":
        """Estimate the distribution of the shape from the rows of this round."""
        fitted = rows[rows["status"] == "ok"]
        # The shape of logarithms is not that of the values, so only the commoner kind is pooled.
        bounded = bool(fitted["bounded"].sum() > fitted.size / 2)
        sites = fitted[fitted["bounded"] == bounded]
        if sites.size < 2:
            message = (
                f"Pooling needs two series that are fitted alike, and there are {sites.size}. "
                "Drop pool."
            )
            failures = rows["reason"][rows["status"] == "failed"]
            raise FitError(" ".join([message, *failures[:1]]))
        pool = Pool.of(SHAPE, sites["likelihood"], error_correlation(sites["maxima"]))
        return PooledJob(self.settings, self.stamps, pool, bounded)

    @cached_property
    def _year_of_time(self) -> np.ndarray:
        """The year of each time on the axis, numbered from 0."""
        if self.stamps is not None:
            return np.unique(self.stamps.months // 12, return_inverse=True)[1]
        if self.settings.per_year is None:  # undated events have no years to compare
            return np.zeros(self.n_times, dtype=int)
        return (np.arange(self.n_times) // max(self.settings.per_year, 1)).astype(int)

    @cached_property
    def _n_years(self) -> int:
        return int(self._year_of_time.max()) + 1

    def _result_fields(self) -> list[Any]:
        return [
            ("bounded", np.int64),
            ("likelihood", np.float32, SHAPE.points.shape),
            ("maxima", np.float32, (self._n_years,)),
        ]

    def _result_row(self, draft: Draft, values: np.ndarray) -> Row:
        # The annual maxima show how far the errors of two series are correlated.
        maxima = np.full(self._n_years, np.nan)
        on_model_scale = draft.input_record.transform.to_model(as_floats(values))
        np.fmax.at(maxima, self._year_of_time, on_model_scale)
        return {
            "status": "ok",
            "bounded": draft.setup.record.transform.bounded,
            "likelihood": shape_likelihood(draft.estimates.answer.level_model, draft.settings.at),
            "maxima": maxima,
        }


@dataclass(frozen=True, eq=False)
class PooledJob(Job):
    """The second round, whose rows hold the pooled and the unpooled levels.

    The fields named "alone" are the unpooled ones. "distance" is the number of standard deviations
    by which the shape of a series lies above those of the others.

    Attributes
    ----------
    pool : Pool
        The distribution of the shape over the series.
    bounded : bool
        Whether the pool consists of series that are fitted within a bound.
    """

    pool: Pool
    bounded: bool

    @property
    def attributes(self) -> dict[str, Any]:
        """The entries of the result's ``attrs`` that describe the answer and the pool."""
        pool = self.pool
        return {
            "answer": "pooled",
            "pool_series": pool.n_sites,
            "pool_shape": float(pool.weights @ pool.centres),
            "pool_spread": float(pool.weights @ pool.spreads),
            "pool_correlation": pool.correlation,
        }

    def _result_fields(self) -> list[Any]:
        by_period = (len(self.settings.periods),)
        annual_gev = fields.annual_gev_names(has_covariate=self.settings.covariate is not None)
        return [
            *((name, float) for name in fields.THETA),
            *((name, float, by_period) for name in fields.POOLED_LEVELS),
            *((name, float, by_period) for name in fields.comparison_names(self.settings)),
            *((name, float) for name in fields.TAIL),
            *((name, float) for name in ("alone_shape", "alone_shape_se", "distance", *annual_gev)),
        ]

    def _result_row(self, draft: Draft, values: np.ndarray) -> Row:
        result = result_of(draft)
        settings = result.settings
        unpooled = result.answer.level_model
        row = fields.theta_fields(result)
        row |= fields.level_fields(result.levels, fields.UNPOOLED_LEVELS)
        unpooled_tail = _tail_fields(unpooled, settings.at)
        row["alone_shape"] = unpooled_tail["shape"]
        row["alone_shape_se"] = unpooled_tail["shape_se"]

        likelihood = shape_likelihood(unpooled, settings.at)
        if result.record.transform.bounded == self.bounded:
            row["distance"] = self.pool.distance(likelihood)
            warnings = self.pool.outlier_warnings(row["distance"])
        else:
            warnings = [_OTHER_SCALE]

        if warnings:  # the series does not belong to the pool, and keeps its own answer
            levels = result.levels
            predictive = result.predictive
            row |= unpooled_tail
            row |= fields.annual_gev_fields(unpooled, settings.at)
        else:
            prior = self.pool.prior(likelihood)
            pooled = QueriesOf(with_shape_prior(unpooled, settings.at, prior))
            levels = pooled.return_levels(settings.periods, alpha=settings.alpha, at=settings.at)
            predictive = pooled.predictive_levels(settings.periods, at=settings.at)
            row |= _tail_fields(pooled.level_model, settings.at)
            row |= fields.annual_gev_fields(pooled.level_model, settings.at)
        row |= fields.level_fields(levels)
        row["predictive"] = predictive.to_numpy()

        if settings.bound is None and crosses_zero(result.input_record, levels):
            warnings.append(CROSSES_ZERO)
        return self._completed(row, result, [*warnings, *result.warnings])


def _tail_fields(model: LevelModel, at: At) -> Row:
    """Return the posterior median and standard error of the scale, the shape and any location."""
    curve = model.curve(model.curve(at).form.representative_point(at))
    # An average has a posterior of its own. A classical fit has only that of its predictive levels.
    posterior = model.uncertainty if isinstance(model.uncertainty, Posterior) else model.posterior()
    loc, scale, shape = curve.tail_parameters(posterior.params)
    draws_by_name = {"scale": scale, "shape": shape}
    if not curve.form.is_gpd:
        draws_by_name["loc"] = model.transform.model_to_parameter(loc)

    row = {}
    for name, draws in draws_by_name.items():
        # The quantity to summarise is the draws themselves, which np.asarray leaves as they are.
        median, se, _, _ = Posterior(draws, posterior.weights).table([np.asarray], alpha=None)[0]
        row[name] = median
        row[f"{name}_se"] = se
    return row
