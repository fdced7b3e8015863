"""What a posterior needs of a fit: its log-likelihood, its parameters' ranges, and its tail."""

import math
from dataclasses import dataclass

import numpy as np

from evworkbench.errors import InputError
from evworkbench.inference.covariance import inverse
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.levels.route import Route, RouteResults
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.tails.model import TailResults
from evworkbench.tails.optimum import GREATEST_SHAPE


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A fit that can be sampled.

    Attributes
    ----------
    fit : the results.
    tail : the likelihood of its GEV or GPD, or None for a model of theta alone.
    loc, scale : where the coefficients of each lie among the parameters, intercept first.
    limits : the least and greatest value of each parameter, as rows.
    """

    fit: LikelihoodInference
    tail: TailLikelihood | None
    loc: range
    scale: range
    limits: np.ndarray

    @staticmethod
    def of(fit: LikelihoodInference) -> "Likelihood":
        fitted = fit.tail_fit if isinstance(fit, RouteResults | TailResults) else None
        _refuse(fit, fitted)
        limits = np.array(fit.profile().bounds.T, dtype=float)
        if fitted is None:
            return Likelihood(fit, None, range(0), range(0), limits)
        form = fitted.likelihood.form
        first = fit.param_names.index(form.names[0])
        loc = range(first, first + form.p)
        scale = range(loc.stop, loc.stop + form.scale.matrix.shape[1])
        if form.shape is None:
            limits[scale.stop] = (
                (-0.5, 0.5) if fitted.method == "penalized" else (-1, GREATEST_SHAPE)
            )
        return Likelihood(fit, fitted.likelihood, loc, scale, limits)

    @property
    def variables(self) -> list[str]:
        """The parameters' names as netCDF can hold them: a slash would start a group."""
        return [name.replace("/", "\N{DIVISION SIGN}") for name in self.fit.param_names]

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
            rows, spread, constant = self.tail.rows, self.tail.spread, self.tail.form.scale.constant
            centre[self.loc.start : self.scale.stop] = 0
            centre[self.loc[:1]] = self.tail.form.sign * np.median(rows.x)
            centre[self.scale.start] = spread if constant else math.log(spread)
            for where, design in (
                (self.loc, rows.loc / spread),
                (self.scale, rows.scale / (spread if constant else 1)),
            ):
                precision[np.ix_(where, where)] = design.T @ design
            if self.tail.form.shape is None:
                shape = self.scale.stop
                centre[shape], precision[shape, shape] = 0, rows.x.size
        return centre, precision


def _refuse(fit: object, fitted_tail: TailFit | None) -> None:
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
    if fitted_tail is not None:
        tail = fitted_tail.likelihood
        if tail.thresholds is not None or tail.form.proportional or tail.form.shape_terms:
            raise InputError(
                "There is no posterior for a point process, a change in proportion or a shape "
                "that varies. Use the fit's profile intervals and predictive_levels."
            )
    if math.isnan(fit.adjusted_loglike(fit.params)):
        mend = "Mend what its warnings name"
        if fitted_tail is not None:
            mend = "Fit it with method='penalized' or a fixed shape"
        raise InputError(
            f"This {type(fit.model).__name__} fit has no covariance to adjust its likelihood to, "
            f"and the unadjusted one would give a posterior that is too narrow. {mend}."
        )
