"""What the GEV and GPD models share."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference import covariance
from evworkbench.inference.intervals import cutoff
from evworkbench.inference.model import SOLVERS, LikelihoodModel
from evworkbench.record import Record
from evworkbench.tails import density, lmoments
from evworkbench.tails.design import Design
from evworkbench.tails.optimum import GREATEST_SHAPE, LEAST_SHAPE, maximise

Natural = Callable[[np.ndarray], tuple[float, float, float]]
METHODS = ("mle", "penalized", "lmoments")
_REMEDIES = (
    "Use method='penalized' or method='lmoments' in fit(), or fix the shape (shape=0 is the "
    "Gumbel or exponential)."
)


def fixed_shape(name: str, value: Any) -> float:
    """A shape at which the likelihood has a maximum."""
    if not LEAST_SHAPE < _checks.number(name, value) < GREATEST_SHAPE:
        raise InputError(f"A fixed {name} must lie between -1 and 5, not {value}.")
    return float(value)


class TailModel(LikelihoodModel):
    """A GEV or GPD whose location and log scale may be linear in covariates.

    The parameters are those of loc (GEV only), then scale or those of log scale, then the shape
    unless it is fixed. ``endog`` and loc are in the user's sign.
    """

    _maxima: ClassVar[bool]
    _noun: ClassVar[str]
    _few: ClassVar[int]
    _results: ClassVar[Any]

    def __init__(
        self,
        record: Record,
        values: np.ndarray,
        share: np.ndarray,
        origin: float,
        formulas: tuple[str | None, str | None],
        frame: pd.DataFrame | None,
        shape: float | None,
    ) -> None:
        """``values`` and ``origin`` (the GPD's threshold) are on the scale of the record."""
        self._record, self._sign, self._origin = record, record.sign, origin
        self._shape = None if shape is None else fixed_shape("shape", shape)
        self._loc = Design.of("loc", formulas[0], frame, values.size)
        self._scale = Design.of("scale", formulas[1], frame, values.size)
        self._p = self._loc.matrix.shape[1] if self._maxima else 0
        self._stationary = self._loc.spec is None and self._scale.spec is None

        names = self._loc.names("loc", "loc")[: self._p] + self._scale.names("scale", "log_scale")
        names += ["shape"] if shape is None else []
        limits = {"scale": (0, np.inf), "shape": (LEAST_SHAPE, np.inf)}
        bounds = [limits.get(name, (-np.inf, np.inf)) for name in names]
        loc = self._sign * self._loc.matrix[:, : self._p]
        self._rows = density.Sample(
            values - origin, np.ones(values.size), share, loc, self._scale.matrix
        )
        self._sample = _merged(self._rows) if self._stationary and values.size > 500 else self._rows
        distinct = np.unique(self._sample.x).size
        if values.size <= len(names) or distinct < max(min(len(names), 3), 2):
            raise InputError(
                f"There are {values.size} {self._noun}, {distinct} of them distinct: too few to "
                f"fit {len(names)} parameters. Use more of the data."
            )
        super().__init__(self._sign * values, names, bounds, record.name)

    @classmethod
    def from_formula(cls, formula: str, data: Any, *args: Any, **kwargs: Any) -> Self:
        """Build the model from a formula such as ``"level ~ year"`` and a table.

        The right side is that of the GEV's location, or of the GPD's log scale. Other arguments
        go to the model.
        """
        name, tilde, terms = formula.partition("~")
        frame, subset = pd.DataFrame(data), kwargs.pop("subset", None)
        frame = frame if subset is None else frame.loc[subset]
        if not tilde or name.strip() not in frame:
            raise InputError(f"The formula {formula!r} must be '<a column of the data> ~ terms'.")
        kwargs["loc" if cls._maxima else "scale"] = terms
        return cls(frame[name.strip()], *args, covariates=frame, **kwargs)  # type: ignore[call-arg]

    def loglike(self, params: Any) -> float:
        """The log-likelihood, which takes the values to be independent."""
        return density.loglike(self._inner(params), self._sample)

    def loglikeobs(self, params: Any) -> np.ndarray:
        """The log-density of each value."""
        return density.log_densities(self._inner(params), self._rows)

    def score_obs(self, params: Any) -> np.ndarray:
        """The score of each value, as rows."""
        return self._scores(params, self._rows)

    def hessian(self, params: Any) -> np.ndarray:
        """The Hessian of the log-likelihood."""
        scores, hessian = density.derivatives(self._inner(params), self._sample)
        if self._scale.spec is None:  # from log scale to scale
            p, scale = self._p, self._vector(params)[self._p]
            hessian[p, p] -= self._sample.weight @ scores[:, p]
            hessian[p] /= scale
            hessian[:, p] /= scale
        return hessian[: self.nparams, : self.nparams]

    def predict(self, params: Any, exog: Any = None) -> np.ndarray:
        """The fitted median of each value. For other covariates, see ``distribution``."""
        if exog is not None:
            raise InputError("For new covariates use fit.distribution(at={...}).")
        inner = self._inner(params)
        z, log_scale = density.standardised(inner, self._rows)
        y = -math.log(math.log(2)) if self._maxima else math.log(2)
        median = math.expm1(inner[-1] * y) / inner[-1] if inner[-1] else y
        return self.endog + self._sign * np.exp(log_scale) * (median - z)

    def fit(
        self,
        start_params: Any = None,
        *,
        method: str = "mle",
        cov_type: str | None = None,
        groups: Any = None,
        **solver: Any,
    ) -> Any:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}
            Maximum likelihood; the same with a Beta(3, 3) penalty that keeps the shape within
            (-0.5, 0.5); or L-moments, with a jackknife covariance. The last two work where the
            likelihood has no regular maximum.
        cov_type : {"nonrobust", "sandwich"}
            Observed information (the default without ``groups``), or the sandwich.
        groups : a label for each value of the data. Groups are taken to be independent.
        start_params, **solver : statsmodels' solver options. They change nothing, nor does a
            solver's name as ``method``: the search finds its own starts.
        """
        self._ignore_solver(solver)
        cov_type = cov_type or ("nonrobust" if groups is None else "sandwich")
        _checks.one_of("cov_type", cov_type, ("nonrobust", "sandwich"))
        if groups is not None and cov_type == "nonrobust":
            raise InputError("cov_type='nonrobust' does not use groups. Drop one of the two.")
        codes = None if groups is None else covariance.group_codes(self._own(groups))
        return self._fit("mle" if method in SOLVERS else method, cov_type, codes)

    def _fit(
        self,
        method: str,
        cov_type: str,
        groups: np.ndarray | None,
        variance: Callable[[np.ndarray], np.ndarray] | None = None,
        independent: int | None = None,
    ) -> Any:
        """Fit as part of a route, or alone.

        ``variance`` finds V from the scores, in place of the groups, and ``independent`` is the
        effective sample size. The "effective" covariance takes from V only how much dependence
        inflates it, and the rest from the model's information: a few extremes decide the size of
        the scores, so a plain sandwich is smallest just where the fitted tail is too light.
        """
        _checks.one_of("method", method, METHODS)
        _checks.one_of("cov_type", cov_type, ("nonrobust", "sandwich", "effective"))
        if method == "penalized" and self._shape is not None:
            raise InputError("A fixed shape cannot be penalized. Use one remedy or the other.")
        params, regular, doubts = self._estimate(self._sample, method)
        if method == "lmoments":
            cov, cov_type = self._jackknife(groups), "jackknife"
        elif not regular:
            cov = np.full((params.size, params.size), np.nan)
        elif cov_type == "nonrobust":
            cov = covariance.inverse(self._curvature(params, method))
        else:
            information, scores = self._curvature(params, method), self.score_obs(params)
            scores -= scores.mean(axis=0)
            meat = own = scores.T @ scores
            if variance is not None:
                meat = variance(scores)
            elif groups is not None:
                meat = covariance.grouped_variance(scores, groups)
            if cov_type == "effective":
                change = covariance.least_change(own, information)
                meat = change @ meat @ change.T
            cov = covariance.sandwich(information, meat)
        if regular and np.isnan(cov if cov_type == "nonrobust" else covariance.inverse(cov)).any():
            cov = np.full(cov.shape, np.nan)
            doubts.append("The covariance is singular, so there are no intervals. Use more data.")
        if independent is None:
            independent, doubts = self.endog.size, doubts + self._own_doubts()
        if method == "penalized" and self._overruled(params, independent):
            doubts.append(
                "The data clearly favour a shape outside -0.5 to 0.5, and the penalty overrules "
                "them, so the levels may be far off. Use method='mle' or 'lmoments'."
            )
        if independent < self._few:
            doubts.append(
                f"There are only {independent} independent {self._noun}: too few to pin down the "
                f"tail or trust the intervals. {_REMEDIES if self._shape is None else ''}".strip()
            )
        if groups is not None and variance is None and groups.max() + 1 < 10:
            doubts.append(
                f"The covariance rests on only {groups.max() + 1} groups, so the intervals may "
                "be too narrow. Use more, shorter groups."
            )
        return self._results(self, params, cov, cov_type, doubts, method, groups, independent)

    def _estimate(self, sample: density.Sample, method: str) -> tuple[np.ndarray, bool, list[str]]:
        if method == "lmoments":
            params = self._lmoments(np.repeat(sample.x, sample.weight.astype(int)))
            outside = not np.isfinite(density.loglike(self._inner(params), sample))
            beyond = "Some of the data lie beyond the end point of the L-moment fit. "
            return params, True, [beyond + "Use method='penalized' or shape=0."] * outside
        found = maximise(sample, self._shape, method == "penalized")
        params, shape = found.params[: self.nparams], found.params[-1]
        if self._scale.spec is None:
            params[self._p] = math.exp(params[self._p])
        doubt = None
        if not found.regular:
            doubt = (
                "The likelihood has no regular maximum: it rises to a boundary (shape "
                f"{shape:.2f}), so these estimates are not to be used and have no intervals."
            )
        elif self._shape is None and shape < -0.5:
            doubt = f"The shape {shape:.2f} is below -0.5, where likelihood intervals do not hold."
        elif found.beaten:
            doubt = "This is a local maximum: the likelihood is higher on the boundary shape = -1."
        elif self._shape is None and shape > 1:
            heavy = f"The shape {shape:.2f} is above 1: a tail so heavy that it has no mean."
            return params, True, [f"{heavy} Check the data for outliers and ties."]
        return params, found.regular, [f"{doubt} {_REMEDIES}"] if doubt else []

    def _overruled(self, params: np.ndarray, independent: int) -> bool:
        """Whether the likelihood ratio test rejects a penalised fit."""
        free = maximise(self._sample)
        if not free.regular and free.params[-1] > 0:  # up there the likelihood has no bound
            return False
        fall = density.loglike(free.params, self._sample) - self.loglike(params)
        return 2 * fall * independent / self.endog.size > cutoff(0.01)

    def _curvature(self, params: np.ndarray, method: str) -> np.ndarray:
        information = self.information(params)
        if method == "penalized":
            information[-1, -1] -= density.penalty(params[-1])[2]
        return information

    def _lmoments(self, x: np.ndarray) -> np.ndarray:
        if not self._stationary or (self._maxima and self._rows.share.min() < 1):
            raise InputError(
                "L-moments take neither covariates nor incomplete blocks. Use "
                "method='penalized', or drop those blocks with min_coverage=1."
            )
        if self._shape is not None and self._shape >= 1:
            raise InputError("L-moments do not exist at a shape of 1 or more. Use method='mle'.")
        params = (lmoments.gev if self._maxima else lmoments.gpd)(x, self._shape)
        params[: self._p] *= self._sign
        return params[: self.nparams]

    def _jackknife(self, groups: np.ndarray | None) -> np.ndarray:
        """The covariance of the L-moment estimates, leaving out each of up to 100 groups."""
        codes = np.arange(self.endog.size) if groups is None else groups
        count = min(codes.max() + 1, 100)
        codes = codes * count // (codes.max() + 1)
        if count <= self.nparams:
            return np.full((self.nparams, self.nparams), np.nan)
        left_out = [self._lmoments(self._rows.x[codes != group]) for group in range(count)]
        return np.atleast_2d(np.cov(np.transpose(left_out), bias=True)) * (count - 1)

    def _own(self, labels: Any) -> np.ndarray:
        """The labels of this model's values, from labels given beside the data."""
        return self._record.aligned("groups", labels)

    def _own_doubts(self) -> list[str]:
        """Doubts about the data when they are fitted on their own, not as part of a route."""
        return []

    def _scores(self, params: Any, sample: density.Sample) -> np.ndarray:
        scores = density.derivatives(self._inner(params), sample)[0][:, : self.nparams]
        if self._scale.spec is None:
            scores[:, self._p] /= self._vector(params)[self._p]
        return scores

    def _inner(self, params: Any) -> np.ndarray:
        """The parameters as ``density`` takes them."""
        vector = self._vector(params)
        inner = vector.copy() if self._shape is None else np.append(vector, self._shape)
        if self._scale.spec is None:
            inner[self._p] = math.log(inner[self._p]) if inner[self._p] > 0 else -np.inf
        return inner

    def _natural(self, at: Mapping[str, Any] | None) -> Natural:
        """loc (on the scale of the record), scale and shape as a function of the parameters."""
        if at is not None and self._stationary:
            raise InputError("This fit has no covariates, so it takes no at=.")
        p, sign, origin, fixed = self._p, self._sign, self._origin, self._shape
        loc_row, scale_row = sign * self._loc.row(at), self._scale.row(at)
        logged, stop = self._scale.spec is not None, p + scale_row.size

        def natural(params: np.ndarray) -> tuple[float, float, float]:
            loc = loc_row @ params[:p] if p > 1 else sign * params[0] if p else origin
            scale = math.exp(min(scale_row @ params[p:stop], 700)) if logged else params[p]
            return float(loc), float(scale), float(params[stop]) if fixed is None else fixed

        return natural


def _merged(rows: density.Sample) -> density.Sample:
    """Equal neighbours as one weighted value: sliding maxima repeat many times over."""
    new = np.append(True, (np.diff(rows.x) != 0) | (np.diff(rows.share) != 0))
    weight = np.diff(np.flatnonzero(new), append=new.size).astype(float)
    return density.Sample(rows.x[new], weight, rows.share[new], rows.loc[new], rows.scale[new])
