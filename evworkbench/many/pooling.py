"""Pooling takes two rounds: a survey of every series' shape, and then their answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evworkbench.analysis.preparing import CROSSING, crosses_zero
from evworkbench.analysis.result import AnalysisResult
from evworkbench.averaging.pooling import (
    SHAPE,
    Pool,
    error_correlation,
    shape_likelihood,
    with_shape_prior,
)
from evworkbench.errors import InputError
from evworkbench.inference.posterior import Posterior
from evworkbench.many.cells import ALONE, LEVELS, TAIL, THETA, Job, Row, theta_row
from evworkbench.return_levels.marginal_queries import QueriesOf


@dataclass(frozen=True, eq=False)
class Survey(Job):
    """The first round. ``length`` is that of the time axis."""

    length: int
    batched = False

    def pooled(self, rows: np.ndarray) -> "PooledJob":
        """The second round, given the rows of this one."""
        fitted = rows[np.isin(rows["status"], ("ok", "warning"))]
        # The shape of logs is not that of values, so only the commoner kind is pooled.
        bounded = 2 * fitted["bounded"].sum() > fitted.size
        sites = fitted[fitted["bounded"] == bounded]
        if sites.size < 2:
            reasons = [*rows["reason"][rows["status"] == "failed"], ""]
            raise InputError(
                f"Pooling needs two series that are fitted alike, and there are {sites.size}. "
                f"Drop pool. {reasons[0]}".strip()
            )
        pool = Pool.of(SHAPE, sites["likelihood"], error_correlation(sites["maxima"]))
        return PooledJob(self.settings, self.stamps, pool, bool(bounded))

    @cached_property
    def _years(self) -> np.ndarray:
        if self.stamps is not None:
            return np.unique(self.stamps.months // 12, return_inverse=True)[1]
        # Undated events have no years to compare.
        return (np.arange(self.length) // max(self.settings.per_year or np.inf, 1)).astype(int)

    def _fields(self) -> list[Any]:
        return [
            ("bounded", np.int64),
            ("likelihood", np.float32, SHAPE.points.shape),
            ("maxima", np.float32, (self._years.max() + 1,)),
        ]

    def _numbers(self, found: AnalysisResult, values: np.ndarray) -> Row:
        maxima = np.full(self._years.max() + 1, np.nan)
        np.fmax.at(maxima, self._years, found.record.sign * values)
        return {
            "bounded": bool(found.record.bound),
            "likelihood": shape_likelihood(found.answer.level_model, found.settings.at),
            "maxima": maxima,
        }


@dataclass(frozen=True, eq=False)
class PooledJob(Job):
    """The second round. ``bounded`` says whether the pool is of series fitted within a bound."""

    pool: Pool
    bounded: bool
    batched = False

    @property
    def about(self) -> dict[str, Any]:
        pool = self.pool
        return super().about | {
            "answer": "pooled",
            "pool_series": pool.n_sites,
            "pool_shape": float(pool.weights @ pool.centres),
            "pool_spread": float(pool.weights @ pool.spreads),
            "pool_correlation": pool.correlation,
        }

    def _fields(self) -> list[Any]:
        periods = (len(self.settings.periods),)
        return [
            *((name, float) for name in THETA),
            *((name, float, periods) for name in (*LEVELS, "predictive", *ALONE)),
            *((name, float) for name in (*TAIL, "alone_shape", "alone_shape_se", "distance")),
        ]

    def _numbers(self, found: AnalysisResult, values: np.ndarray) -> Row:
        settings, alone = found.settings, found.answer
        row = theta_row(found.extremal_index, settings.alpha)
        likelihood = shape_likelihood(alone.level_model, settings.at)
        if bool(found.record.bound) != self.bounded:
            doubts = [
                "It is not pooled: zero was taken as a bound for some series and not for others. "
                "Pass bound=0 or bound='none' to fit all alike."
            ]
        else:
            row["distance"] = distance = self.pool.distance(likelihood)
            doubts = self.pool.outlier_warnings(distance)
        if doubts:
            levels, draws, predictive = found.levels, alone.posterior_draws, found.predictive
        else:
            pooled = QueriesOf(
                with_shape_prior(alone.level_model, settings.at, self.pool.prior(likelihood))
            )
            levels = pooled.return_levels(settings.periods, alpha=settings.alpha, at=settings.at)
            draws = pooled.level_model.posterior()
            predictive = pooled.predictive_levels(settings.periods, at=settings.at)
        if settings.bound is None and crosses_zero(found.input_record, levels):
            doubts.append(CROSSING)
        own = _tail(found, alone.posterior_draws)
        row |= {"alone_shape": own["shape"], "alone_shape_se": own["shape_se"], "doubts": doubts}
        row.update(zip(LEVELS, levels.to_numpy().T, strict=True))
        row.update(zip(ALONE, found.levels.to_numpy().T, strict=True))
        return row | _tail(found, draws) | {"predictive": predictive.to_numpy()}


def _tail(found: AnalysisResult, draws: Posterior) -> Row:
    """The medians and errors of the answer's scale and shape, and of its loc if it has one."""
    curve, row = found.answer.curve(found.settings.at), {}
    loc, scale, shape = curve.tail_parameters(draws.params)
    named = {"scale": scale, "shape": shape}
    for name, each in (
        named | ({"loc": curve.form.sign * loc} if curve.form.loc_design else {})
    ).items():
        row[name], row[f"{name}_se"] = Posterior(each, draws.weights).table([np.asarray], None)[
            0, :2
        ]
    return row
