"""The likelihood of a tail, in the parameters that a user sees."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize

from evworkbench import distributions
from evworkbench.errors import FitError
from evworkbench.tails import density
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.form import TailForm
from evworkbench.tails.optimum import Optimum, maximise
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample

_BINS = 100


@dataclass(frozen=True, eq=False)
class TailLikelihood:
    """Observations, taken to be independent, and the form of their tail.

    Attributes
    ----------
    form : what the parameters mean.
    rows : the terms of ``density``, on the scale of the record less ``form.origin``.
    unit : the observation that each row is part of, as 0, 1, 2, ...
    thresholds : for a point process, that of each observation.
    """

    form: TailForm
    rows: Sample
    observation: np.ndarray
    thresholds: np.ndarray | None = None

    @staticmethod
    def of(form: TailForm, values: np.ndarray, share: np.ndarray | float = 1.0) -> "TailLikelihood":
        """Of maxima, each with the observed share of its block; or of a GPD's exceedances."""
        rows = sample_of(form, values - form.origin, share * bool(form.loc_design))
        return TailLikelihood.of_rows(form, rows, np.arange(values.size))

    @staticmethod
    def of_maxima(values: np.ndarray, share: np.ndarray | float = 1.0) -> "TailLikelihood":
        """Of a plain GEV."""
        return TailLikelihood.of(TailForm.of(None, values.size), values, share).checked()

    @staticmethod
    def of_rows(
        form: TailForm, rows: Sample, unit: np.ndarray, thresholds: np.ndarray | None = None
    ) -> "TailLikelihood":
        return (_Proportional if form.proportional else TailLikelihood)(
            form, rows, unit, thresholds
        )

    def checked(self) -> "TailLikelihood":
        """Itself, if it has enough values to be fitted."""
        count, known = len(self.form.names), np.count_nonzero(self.rows.kind == EVENT)
        if known <= count or self.n_distinct < max(min(count, 3), 2):
            raise FitError(
                f"There are {known} {self.noun}, {self.n_distinct} of them distinct: too few to "
                f"fit {count} parameters. Use more of the data."
            )
        return self

    def take(self, index: np.ndarray) -> "TailLikelihood":
        """With each observation counted as often as it is listed, to be estimated from."""
        counts = np.bincount(index, minlength=self.nobs)[self.observation].astype(float)
        rows = self.rows._replace(weight=counts).take(counts > 0)
        return replace(
            self,
            rows=rows,
            observation=np.unique(self.observation[counts > 0], return_inverse=True)[1],
        )

    @cached_property
    def nobs(self) -> int:
        """The number of observations."""
        return int(self.observation.max()) + 1

    @property
    def n_distinct(self) -> int:
        return np.unique(self.merged_rows.x[self.merged_rows.kind == EVENT]).size

    @property
    def is_maxima(self) -> bool:
        return self.form.loc_design is not None and self.thresholds is None

    @property
    def family(self) -> distributions.TailFamily:
        """The family of one observation."""
        return distributions.GEVFamily() if self.is_maxima else distributions.GPDFamily()

    @property
    def noun(self) -> str:
        return "maxima" if self.is_maxima else "excesses"

    @property
    def is_classical(self) -> bool:
        """Whether it is a GEV or GPD of known values, with at most loc and log scale linear."""
        single = self.observation.size == self.nobs and not self.rows.kind.any()
        return single and not (self.form.proportional or self.form.shape_design)

    @property
    def robust_scale(self) -> float:
        """A robust scale of the data: the maxima's interquartile range, or the median excess."""
        x = self.rows.x[self.rows.kind == EVENT]
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        return float((high - low or np.ptp(x)) if self.form.loc_design else middle)

    @cached_property
    def merged_rows(self) -> Sample:
        """The rows, with those that are alike as one."""
        rows = self.rows
        if self.thresholds is not None and rows.x.size > 2500:
            return stacked(rows.take(rows.kind == EVENT), _binned(rows.take(rows.kind == EXPOSURE)))
        if not self.form.stationary or rows.x.size <= 500 or rows.kind.any():
            return rows
        # Sliding maxima repeat many times over.
        new = np.flatnonzero(
            np.append(True, (np.diff(rows.x) != 0) | (np.diff(rows.exposure) != 0))
        )
        return rows.take(new)._replace(weight=np.add.reduceat(rows.weight, new))

    def __call__(self, params: np.ndarray) -> float:
        return density.loglike(*self._linear(params, self.merged_rows))

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        """The log-likelihood at each column."""
        return density.loglike(self.form.inner(points).T, self.merged_rows)

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        """The log-likelihood of each observation."""
        return np.bincount(
            self.observation, density.log_densities(*self._linear(params, self.rows))
        )

    def score_obs(self, params: np.ndarray) -> np.ndarray:
        """The score of each observation, as rows."""
        scores = self._scores(params, self.rows)
        return np.column_stack([np.bincount(self.observation, column) for column in scores.T])

    def hessian(self, params: np.ndarray) -> np.ndarray:
        scores, hessian = density.derivatives(*self._linear(params, self.merged_rows))
        if self.form.scale_design.constant:  # from log scale to scale
            p = self.form.n_loc
            hessian[p, p] -= self.merged_rows.weight @ scores[:, p]
            hessian[p] /= params[p]
            hessian[:, p] /= params[p]
        return hessian[self.form.order][:, self.form.order]

    def maximum(self, penalised: bool) -> Optimum:
        found = maximise(self.merged_rows, self.form.fixed_shape, penalised)
        return found._replace(params=self.form.outer(found.params))

    def extremes(self, params: np.ndarray) -> Extremes:
        """The greatest value of each observation, with its fitted distribution."""
        rows, heads = self.rows, np.unique(self.observation, return_index=True)[1]
        each = self.row_distributions(params).take(heads)
        if not self.is_maxima:
            return each if self.thresholds is None else each.beyond(self.thresholds)
        watched = rows.kind[heads] == EXPOSURE
        low = np.where(watched, -np.inf, each.low)
        low[self.observation[rows.kind == LOWER_BOUND]] = rows.x[rows.kind == LOWER_BOUND]
        high = np.where(watched & (rows.exposure[heads] == 0), np.inf, each.high)
        share = np.where(
            watched, 1, np.bincount(self.observation, rows.exposure)
        )  # G^r is a GEV too
        loc = distributions.level(each.loc, each.scale, each.shape, np.log(share))
        return Extremes(low, high, loc, each.scale * share**each.shape, each.shape, True)

    def row_distributions(self, params: np.ndarray) -> Extremes:
        """Each row's x, with the distribution that the parameters give a whole block there."""
        rows = self.rows
        natural = self.form.parameters_for(rows.loc_design, rows.scale_design, rows.shape_design)(
            params
        )
        x, loc, scale, shape = np.broadcast_arrays(rows.x + self.form.origin, *natural)
        return Extremes(x, x, loc, scale, shape, self.form.loc_design is not None)

    def _linear(self, params: np.ndarray, sample: Sample) -> tuple[np.ndarray, Sample]:
        """The arguments of ``density``."""
        return self.form.inner(params), sample

    def _scores(self, params: np.ndarray, sample: Sample) -> np.ndarray:
        scores = density.derivatives(*self._linear(params, sample))[0][:, self.form.order]
        if self.form.scale_design.constant:
            scores[:, self.form.n_loc] /= params[self.form.n_loc]
        return scores


class _Proportional(TailLikelihood):
    """loc and scale carry the factor exp(g c), where g is the slopes over loc's intercept."""

    def at_columns(self, points: np.ndarray) -> np.ndarray:
        return np.array(list(map(self, points.T)), float)

    def hessian(self, params: np.ndarray) -> np.ndarray:
        """By central differences of the exact score."""
        sample = self.merged_rows
        steps = 1e-4 / np.sqrt(sample.weight @ self._scores(params, sample) ** 2)
        rises = [
            sample.weight
            @ (self._scores(params + step, sample) - self._scores(params - step, sample))
            for step in np.diag(steps)
        ]
        hessian = np.array(rises) / (2 * steps[:, None])
        return (hessian + hessian.T) / 2

    def maximum(self, penalised: bool) -> Optimum:
        """For a given g, the values over their factors are stationary. So only g is searched."""
        sample, form = self.merged_rows, self.form
        events, x = sample.kind == EVENT, form.sign * sample.x
        if not (np.all(x[events] >= 0) or np.all(x[events] <= 0)):
            raise FitError(
                "A change in proportion needs extremes of one sign, measured from a true zero. "
                "These have both signs: drop proportional=True, for a shift."
            )
        covariates = form.sign * sample.loc_design[:, 1:]
        mean = covariates[events].mean(axis=0)
        # In these units the standard error of g is near one.
        root = (
            np.linalg.qr(covariates[events] - mean, mode="r")
            * abs(x[events].mean())
            / self.robust_scale
        )
        units = np.linalg.pinv(root)

        def fitted(z: np.ndarray) -> tuple[float, Optimum]:
            growth = np.clip((covariates - mean) @ units @ z, -30, 30)
            level = sample._replace(
                x=sample.x * np.exp(-growth), loc_design=sample.loc_design[:, :1].copy()
            )
            found = maximise(level, form.fixed_shape, penalised)
            height = density.loglike(found.params, level) - (sample.weight * events) @ growth
            return height + (density.penalty(found.params[-1])[0] if penalised else 0), found

        best = optimize.minimize(
            lambda z: -fitted(z)[0], np.zeros(mean.size), jac="3-point", options={"gtol": 1e-6}
        )
        (loc, log_scale, shape), regular, beaten = fitted(best.x)[1]
        g = units @ best.x
        loc, log_scale = loc * np.exp(-g @ mean), log_scale - g @ mean
        params = form.outer(np.array([loc, *(loc * g), log_scale, shape]))
        return Optimum(params, regular and np.abs(best.jac).max() < 1e-3, beaten)

    def _linear(self, params: np.ndarray, sample: Sample) -> tuple[np.ndarray, Sample]:
        """The factor is the one regressor of loc, and the covariates are those of log scale."""
        inner, p, design = (
            self.form.inner(params),
            self.form.n_loc,
            self.form.sign * sample.loc_design,
        )
        g = inner[1:p] / inner[0]
        factor = np.exp(np.clip(design[:, 1:] @ g, -300, 300))
        linear = np.concatenate((inner[[0, p]], g, inner[-1:]))
        return linear, sample._replace(
            loc_design=self.form.sign * factor[:, None], scale_design=design
        )

    def _scores(self, params: np.ndarray, sample: Sample) -> np.ndarray:
        (inner, linear), p = self._linear(params, sample), self.form.n_loc
        scores = density.derivatives(inner, linear)[0]
        by_g = scores[:, 2:-1] + params[0] * scores[:, :1] * linear.scale_design[:, 1:]
        by_loc = scores[:, 0] - by_g @ inner[2:-1] / params[0]
        columns = by_loc, by_g / params[0], scores[:, 1] / params[p], scores[:, -1]
        return np.column_stack(columns)[:, : params.size]


def sample_of(
    form: TailForm,
    x: np.ndarray,
    share: np.ndarray | float,
    kind: int = EVENT,
    index: np.ndarray | slice = slice(None),
) -> Sample:
    """Rows of one kind, whose covariates are at ``index`` among those of the form."""
    scale, ones = form.scale_design.matrix[index], np.ones(x.size)
    loc = form.sign * form.loc_design.matrix[index] if form.loc_design else scale[:, :0]
    shape = form.shape_design.matrix[index][:, 1:] if form.shape_design else scale[:, :0]
    return Sample(
        x * ones, ones, share * ones, np.full(x.size, kind), loc.copy(), scale.copy(), shape.copy()
    )


def stacked(*samples: Sample) -> Sample:
    return Sample(*(np.concatenate(columns) for columns in zip(*samples, strict=True)))


def _binned(watches: Sample) -> Sample:
    """Watches within a hundredth of the range of each other in every column, as one at their mean.

    A long record has a watch for each value. This moves the rate by about one part in 10,000.
    """
    key, years = np.zeros(watches.x.size, dtype=np.int64), watches.weight * watches.exposure
    for column in (
        watches.x,
        *watches.loc_design.T,
        *watches.scale_design.T,
        *watches.shape_design.T,
    ):
        if width := np.ptp(column) / _BINS:
            key = pd.factorize(key * (_BINS + 1) + ((column - column.min()) // width).astype(int))[
                0
            ]
    total = np.bincount(key, years)

    def mean(columns: np.ndarray) -> np.ndarray:
        means = np.empty((total.size, columns.shape[1]))
        for j, column in enumerate(columns.T):
            means[:, j] = column[0] + np.bincount(key, years * (column - column[0])) / total
        return means

    x, kind = mean(watches.x[:, None]).ravel(), np.full(total.size, EXPOSURE)
    return Sample(x, np.ones(total.size), total, kind, *map(mean, watches[4:]))
