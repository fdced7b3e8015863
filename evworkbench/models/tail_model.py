"""The statsmodels model and results that every tail likelihood shares."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Generic, Self, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.distributions import TailParameters
from evworkbench.errors import InputError
from evworkbench.formulas import At, Table, split_formula
from evworkbench.inference.model import SOLVERS, LikelihoodModel, SolverOptions
from evworkbench.inference.results import LikelihoodResults
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.record import Record
from evworkbench.record.groups import group_codes
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit, estimate, fit_tail
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.goodness import FitTest, fit_test
from evworkbench.tails.likelihood import TailLikelihood

Results = TypeVar("Results", bound="TailResults")


class TailModel(LikelihoodModel, Generic[Results]):
    """A model of a tail, whose location and log scale may be linear in covariates.

    The parameters are those of the location (except for a GPD), then the scale or the coefficients
    of its logarithm, then the shape unless it is fixed. ``endog`` and the location have the sign of
    the data. A subclass builds the likelihood, and supplies `_results`.
    """

    # The argument that the right side of a formula given to `from_formula` describes.
    _formula_argument: ClassVar[str] = "loc"

    def __init__(self, record: Record, values: np.ndarray, likelihood: TailLikelihood) -> None:
        self._likelihood = likelihood.checked()
        super().__init__(record.sign * values, likelihood.form.names, record)

    @property
    def likelihood(self) -> TailLikelihood:
        """Internal: the likelihood of this model."""
        return self._likelihood

    @classmethod
    def from_formula(cls, formula: str, data: Table, *args: Any, **kwargs: Any) -> Self:
        """Build the model from a formula and a table.

        Parameters
        ----------
        formula : str
            A formula such as ``"level ~ year"``. Its right side describes the location, or the log
            scale of a GPD; ``.`` stands for all the other columns. A name that is not an
            identifier goes in backticks, and a backtick within it is doubled.
        data : DataFrame or mapping
            The response and the covariates.
        *args, **kwargs
            The other arguments of the model, and ``subset`` to select rows as in statsmodels.

        Returns
        -------
        TailModel
            The model.
        """
        frame = pd.DataFrame(data)
        subset = kwargs.pop("subset", None)
        if subset is not None:
            frame = frame.loc[subset]
        response, terms = split_formula(formula, frame.columns)
        kwargs[cls._formula_argument] = terms
        kwargs["covariates"] = frame
        return cls(frame[response], *args, **kwargs)

    def loglike(self, params: ArrayLike) -> float:
        """Evaluate the log-likelihood, which treats the observations as independent.

        Parameters
        ----------
        params : array_like
            A value for each parameter.

        Returns
        -------
        float
            The log-likelihood.
        """
        return self._likelihood(self._vector(params))

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the log-likelihood of each observation.

        Parameters
        ----------
        params : array_like
            A value for each parameter.

        Returns
        -------
        ndarray
            With an entry for each observation.
        """
        return self._likelihood.loglikeobs(self._vector(params))

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the gradient of the log-likelihood of each observation.

        Parameters
        ----------
        params : array_like
            A value for each parameter.

        Returns
        -------
        ndarray
            With a row for each observation and a column for each parameter.
        """
        return self._likelihood.score_obs(self._vector(params))

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the Hessian of the log-likelihood.

        Parameters
        ----------
        params : array_like
            A value for each parameter.

        Returns
        -------
        ndarray
            The matrix of second derivatives.
        """
        return self._likelihood.hessian(self._vector(params))

    def predict(self, params: ArrayLike, exog: None = None) -> np.ndarray:
        """Return the fitted median of each observation.

        Parameters
        ----------
        params : array_like
            A value for each parameter.
        exog : None
            Not supported. For other covariates, use the method ``distribution`` of the results.

        Returns
        -------
        ndarray
            The medians, with the sign of the data.
        """
        if exog is not None:
            raise InputError("For new covariates use fit.distribution(at={...}).")
        extremes = self._likelihood.extremes(self._vector(params))
        return self.record.sign * extremes.quantile(0.5)

    @entry_point
    def fit(
        self,
        start_params: ArrayLike | None = None,
        *,
        method: str = "mle",
        cov_type: str | None = None,
        groups: ArrayLike | None = None,
        **solver: Unpack[SolverOptions],
    ) -> Results:
        """Estimate the parameters.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted for compatibility with statsmodels. The optimiser chooses its own start.
        method : {"mle", "penalized", "lmoments"}
            Maximum likelihood; the same with a Beta(3, 3) penalty that keeps the shape within
            (-0.5, 0.5); or L-moments, with a jackknife covariance. The last two also work where the
            likelihood has no regular maximum. The name of a statsmodels solver means "mle".
        cov_type : {"nonrobust", "sandwich"}, optional
            The inverse of the observed information, or the sandwich estimate. The default is the
            former, unless ``groups`` is given.
        groups : array_like, optional
            A label for each value of the data. The groups are taken to be independent.
        **solver
            The solver options of statsmodels, accepted for compatibility. They have no effect.

        Returns
        -------
        TailResults
            The fit.
        """
        self._ignore_solver(solver)
        if method in SOLVERS:
            method = "mle"
        dependence = self._dependence(cov_type, groups)
        return self._results(fit_tail(self._likelihood, method, dependence))

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        if cov_type is None:
            cov_type = "nonrobust" if groups is None else "sandwich"
        _checks.one_of("cov_type", cov_type, ("nonrobust", "sandwich"))
        if groups is None:
            return Dependence(cov_type)
        return Dependence(cov_type, group_codes(self._labels_of_observations(groups)))

    def _labels_of_observations(self, labels: ArrayLike) -> np.ndarray:
        """Select the labels of the fitted observations from those given beside the data."""
        return self.record.aligned("groups", labels)

    def _results(self, tail_fit: TailFit) -> Results:
        raise NotImplementedError


class TailResults(LikelihoodResults):
    """The results of fitting a tail.

    Attributes
    ----------
    method : {"mle", "penalized", "lmoments"}
        The estimator.
    """

    def __init__(
        self, model: TailModel, tail_fit: TailFit, warnings: Iterable[Diagnostic] = ()
    ) -> None:
        self._tail_fit = tail_fit
        self.method = tail_fit.method
        super().__init__(
            model,
            tail_fit.params,
            tail_fit.cov,
            tail_fit.bounds,
            tail_fit.cov_type,
            [*tail_fit.warnings, *warnings],
        )
        self.mle_retvals = {"converged": bool(np.isfinite(tail_fit.cov).all())}

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        return self._tail_fit

    def parameters(self, at: At = None) -> pd.Series:
        """Return the location, scale and shape. The location of a GPD is its threshold.

        Parameters
        ----------
        at : mapping, optional
            The value of each covariate, if the fit has any.

        Returns
        -------
        Series
            Indexed by loc, scale and shape.
        """
        return self._tail_fit.parameters(at)

    def distribution(self, at: At = None) -> Any:
        """Return the fitted distribution, with the sign of the data.

        Parameters
        ----------
        at : mapping, optional
            The value of each covariate, if the fit has any.

        Returns
        -------
        scipy.stats frozen distribution
            With the usual methods, such as ``cdf``, ``ppf`` and ``rvs``.
        """
        form = self._tail_fit.likelihood.form
        return form.family.frozen(TailParameters(*self.parameters(at)), form.sign)

    def goodness_of_fit(self) -> FitTest:
        """Test whether the extremes follow this kind of distribution, by Anderson and Darling.

        The p-value allows for the fitted parameters, rounding, censoring and covariates, and is the
        same at every call. If the observations are dependent, an independent subset is tested:
        disjoint blocks, or the peaks of clusters.

        Returns
        -------
        FitTest
            The statistic and its p-value. A small p-value is evidence against the model.
        """
        return fit_test(self._independent_extremes(), self._tail_fit.likelihood.form.fixed_shape)

    def _independent_extremes(self) -> Extremes:
        return self._tail_fit.independent_extremes()

    def _objective(self) -> tuple[Function, np.ndarray]:
        return self._tail_fit.objective()

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[np.ndarray], float]:
        """Draw whole groups with replacement. A resample is the positions of its observations."""
        rng = np.random.default_rng(seed)
        groups = self._tail_fit.dependence.groups
        if groups is None:
            groups = np.arange(self.nobs)
        n_groups = groups.max() + 1

        def resample() -> np.ndarray:
            times_drawn = np.bincount(rng.integers(n_groups, size=n_groups), minlength=n_groups)
            return np.repeat(np.arange(groups.size), times_drawn[groups])

        return (resample() for _ in range(replicates)), 1.0

    def _reestimate(self, resample: np.ndarray) -> np.ndarray:
        likelihood = self._tail_fit.likelihood.take(resample)
        if likelihood.n_distinct > self.params.size:
            refit = estimate(likelihood, self.method)
            if refit.regular:
                return refit.params
        return np.full(self.params.size, np.nan)

    def _facts(self) -> dict[str, object]:
        likelihood = self._tail_fit.likelihood
        form = likelihood.form
        facts = {
            "Series": self.model.endog_names,
            "Tail": self.model.record.tail,
            likelihood.noun.capitalize(): self.nobs,
            "Method": self.method,
        }
        if not likelihood.is_maxima:
            lowest = np.min(self.model.threshold)
            highest = np.max(self.model.threshold)
            facts["Threshold"] = lowest if lowest == highest else f"{lowest:.4g} to {highest:.4g}"
        if form.fixed_shape is not None:
            facts["Shape, fixed"] = form.fixed_shape
        if form.proportional and form.loc_design:
            origins = np.atleast_1d(form.loc_design.centre)[1:]
            facts["In proportion, from"] = ", ".join(f"{origin:.6g}" for origin in origins)
        return facts
