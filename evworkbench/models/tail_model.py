"""The statsmodels face of a tail's likelihood, and of its fit."""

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
from evworkbench.messages import entry_point
from evworkbench.record import Record
from evworkbench.record.groups import group_codes
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit, estimate, fit_tail
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.goodness import FitTest, fit_test
from evworkbench.tails.likelihood import TailLikelihood

Results = TypeVar("Results", bound="TailResults")


class TailModel(LikelihoodModel, Generic[Results]):
    """A tail whose location and log scale may be linear in covariates.

    The parameters are those of loc (not for a GPD), then scale or those of log scale, then the
    shape unless it is fixed. ``endog`` and loc are in the user's sign.
    """

    _formula_for: ClassVar[str] = "loc"

    def __init__(self, record: Record, values: np.ndarray, likelihood: TailLikelihood) -> None:
        self._likelihood = likelihood.checked()
        super().__init__(record.sign * values, likelihood.form.names, record)

    @property
    def likelihood(self) -> TailLikelihood:
        """Internal: the likelihood that this model is a front to."""
        return self._likelihood

    @classmethod
    def from_formula(cls, formula: str, data: Table, *args: Any, **kwargs: Any) -> Self:
        """Build the model from a formula such as ``"level ~ year"`` and a table.

        The right side is that of the location, or of the GPD's log scale; ``.`` stands for all
        the other columns. A name that is not an identifier goes in backticks, and a backtick
        within it is doubled. Other arguments go to the model.
        """
        frame, subset = pd.DataFrame(data), kwargs.pop("subset", None)
        frame = frame if subset is None else frame.loc[subset]
        response, terms = split_formula(formula, frame.columns)
        kwargs[cls._formula_for], kwargs["covariates"] = terms, frame
        return cls(frame[response], *args, **kwargs)

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood, which takes the values to be independent."""
        return self._likelihood(self._vector(params))

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """The log-likelihood of each observation."""
        return self._likelihood.loglikeobs(self._vector(params))

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """The score of each observation, as rows."""
        return self._likelihood.score_obs(self._vector(params))

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """The Hessian of the log-likelihood."""
        return self._likelihood.hessian(self._vector(params))

    def predict(self, params: ArrayLike, exog: None = None) -> np.ndarray:
        """The fitted median of each value. For other covariates, see ``distribution``."""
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
        method = "mle" if method in SOLVERS else method
        return self._results(fit_tail(self._likelihood, method, self._dependence(cov_type, groups)))

    def _dependence(self, cov_type: str | None, groups: ArrayLike | None) -> Dependence:
        cov_type = cov_type or ("nonrobust" if groups is None else "sandwich")
        _checks.one_of("cov_type", cov_type, ("nonrobust", "sandwich"))
        return Dependence(cov_type, None if groups is None else group_codes(self._own(groups)))

    def _own(self, labels: ArrayLike) -> np.ndarray:
        """The labels of this model's values, from labels given beside the data."""
        return self.record.aligned("groups", labels)

    def _results(self, fitted: TailFit) -> Results:
        raise NotImplementedError


class TailResults(LikelihoodResults):
    """A fitted tail.

    Attributes
    ----------
    method : "mle", "penalized" or "lmoments".
    """

    def __init__(self, model: TailModel, fitted: TailFit, doubts: Iterable[str] = ()) -> None:
        self._fitted, self.method = fitted, fitted.method
        doubts = [*fitted.warnings, *doubts]
        super().__init__(model, fitted.params, fitted.cov, fitted.bounds, fitted.cov_type, doubts)
        self.mle_retvals = {"converged": bool(np.isfinite(fitted.cov).all())}

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fit that these results are a front to."""
        return self._fitted

    def parameters(self, at: At = None) -> pd.Series:
        """loc, scale and shape, at given values of any covariates. A GPD's loc is its threshold."""
        return self._fitted.parameters(at)

    def distribution(self, at: At = None) -> Any:
        """The fitted distribution as a frozen scipy one, in the data's own sign."""
        form = self._fitted.likelihood.form
        return form.family.frozen(TailParameters(*self.parameters(at)), form.sign)

    def goodness_of_fit(self) -> FitTest:
        """Anderson and Darling's test of whether the extremes follow this kind of distribution.

        A small ``pvalue`` says that they do not. It allows for the fitted parameters, rounding,
        censoring and covariates, and is the same at every call. Of dependent values it tests an
        independent part: disjoint blocks, or the peaks of clusters.
        """
        return fit_test(self._independent_extremes(), self._fitted.likelihood.form.fixed_shape)

    def _independent_extremes(self) -> Extremes:
        extremes, separate = (
            self._fitted.likelihood.extremes(self.params),
            self._fitted.dependence.independent_index,
        )
        return extremes if separate is None else extremes.take(separate)

    def _objective(self) -> tuple[Function, np.ndarray]:
        return self._fitted.objective()

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[np.ndarray], float]:
        rng, groups = np.random.default_rng(seed), self._fitted.dependence.groups
        codes = np.arange(self.nobs) if groups is None else groups
        count = codes.max() + 1
        drawn = (
            np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(replicates)
        )
        return (np.repeat(np.arange(codes.size), times[codes]) for times in drawn), 1.0

    def _reestimate(self, resample: np.ndarray) -> np.ndarray:
        likelihood = self._fitted.likelihood.take(resample)
        if likelihood.n_distinct > self.params.size:
            refit = estimate(likelihood, self.method)
            if refit.regular:
                return refit.params
        return np.full(self.params.size, np.nan)

    def _facts(self) -> dict[str, object]:
        model, likelihood = self.model, self._fitted.likelihood
        facts = {"Series": model.endog_names, "Tail": model.record.tail}
        facts |= {likelihood.noun.capitalize(): self.nobs, "Method": self.method}
        if not likelihood.is_maxima:
            low, high = np.min(model.threshold), np.max(model.threshold)
            facts["Threshold"] = low if low == high else f"{low:.4g} to {high:.4g}"
        if likelihood.form.fixed_shape is not None:
            facts["Shape, fixed"] = likelihood.form.fixed_shape
        if likelihood.form.proportional and likelihood.form.loc_design:
            origins = np.atleast_1d(likelihood.form.loc_design.centre)[1:]
            facts["In proportion, from"] = ", ".join(f"{origin:.6g}" for origin in origins)
        return facts
