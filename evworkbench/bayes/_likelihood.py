"""What a posterior needs of a fit: its log-likelihood, its parameters' ranges, and its tail."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evworkbench.errors import InputError
from evworkbench.inference.covariance import inverse
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.levels.route import Route, RouteResults
from evworkbench.tails.optimum import GREATEST_SHAPE
from evworkbench.tails.results import TailResults


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A fit that can be sampled.

    Attributes
    ----------
    fit : the results.
    tail : its GEV or GPD model, or None for a model of theta alone.
    loc, scale : where the coefficients of each lie among the parameters, intercept first.
    limits : the least and greatest value of each parameter, as rows.
    """

    fit: Any
    tail: Any
    loc: range
    scale: range
    limits: np.ndarray

    @staticmethod
    def of(fit: Any) -> "Likelihood":
        fitted = _fitted_tail(fit)
        _refuse(fit, fitted)
        limits = np.array(fit._bounds.T, dtype=float)
        if fitted is None:
            return Likelihood(fit, None, range(0), range(0), limits)
        tail, first = fitted.model, fit._names.index(fitted._names[0])
        loc = range(first, first + tail._p)
        scale = range(loc.stop, loc.stop + tail._scale.matrix.shape[1])
        if tail._shape is None:
            penalized = fitted.method == "penalized"
            limits[scale.stop] = (-0.5, 0.5) if penalized else (-1, GREATEST_SHAPE)
        return Likelihood(fit, tail, loc, scale, limits)

    @property
    def variables(self) -> list[str]:
        """The parameters' names as netCDF can hold them: a slash would start a group."""
        return [name.replace("/", "\N{DIVISION SIGN}") for name in self.fit._names]

    @property
    def spread(self) -> float:
        """A robust scale of the tail's data: the maxima's IQR, or the median excess."""
        x = self.tail._rows.x
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        return float((high - low or np.ptp(x)) if self.loc else middle)

    def normal_approximation(self) -> tuple[np.ndarray, np.ndarray]:
        """A rough centre and precision of the parameters, to guide the sampler."""
        centre, cov = self.fit.params.copy(), self.fit.cov_params()
        precision = inverse(cov)
        if not np.isnan(precision).any():
            return centre, precision
        # A likelihood without a regular maximum still has a posterior. Its size is guessed from
        # a fit with shape 0, whose information is about one unit for each value.
        precision = np.diag(1 / np.where(cov.diagonal() > 0, cov.diagonal(), 0.1))
        if self.tail is not None:
            rows, spread, constant = self.tail._rows, self.spread, self.tail._scale.spec is None
            centre[self.loc.start : self.scale.stop] = 0
            centre[self.loc[:1]] = np.median(self.tail.endog)
            centre[self.scale.start] = spread if constant else math.log(spread)
            for where, design in (
                (self.loc, rows.loc / spread),
                (self.scale, rows.scale / (spread if constant else 1)),
            ):
                precision[np.ix_(where, where)] = design.T @ design
            if self.tail._shape is None:
                shape = self.scale.stop
                centre[shape], precision[shape, shape] = 0, rows.x.size
        return centre, precision


def _fitted_tail(fit: Any) -> TailResults | None:
    if isinstance(fit, RouteResults):
        return fit._tail
    return fit if isinstance(fit, TailResults) else None


def _refuse(fit: Any, fitted_tail: TailResults | None) -> None:
    if isinstance(fit, LikelihoodModel | Route):
        raise InputError(f"This {type(fit).__name__} is not fitted. Pass its .fit().")
    if not isinstance(fit, LikelihoodInference):
        method = getattr(fit, "method", None)
        what = (
            f"The {method!r} estimate" if isinstance(method, str) else f"This {type(fit).__name__}"
        )
        raise InputError(
            f"{what} has no likelihood, so no posterior. Pass the fit of a SemiparametricMaxima, "
            "KGaps, DGaps, GEV, GPD, BlockMaxima or PeaksOverThreshold."
        )
    if fitted_tail is not None and fitted_tail.method == "lmoments":
        raise InputError(
            "A fit by L-moments has no likelihood, so no posterior. Use method='mle' or "
            "'penalized'."
        )
    if math.isnan(fit.adjusted_loglike(fit.params)):
        mend = "Mend what its warnings name"
        if fitted_tail is not None:
            mend = "Fit it with method='penalized' or a fixed shape"
        raise InputError(
            f"This {type(fit.model).__name__} fit has no covariance to adjust its likelihood to, "
            f"and the unadjusted one would give a posterior that is too narrow. {mend}."
        )
