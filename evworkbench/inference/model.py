"""The base of every likelihood model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.record import Record

SOLVERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")


class SolverOptions(TypedDict, total=False):
    """What statsmodels passes to its solvers."""

    maxiter: int
    full_output: bool | int
    disp: bool | int
    callback: Callable[[np.ndarray], object] | None
    retall: bool
    skip_hessian: bool
    tol: float
    gtol: float


def parameter_vector(params: ArrayLike, names: Sequence[str]) -> np.ndarray:
    """One float for each name."""
    vector = np.asarray(params, dtype=float).reshape(-1)
    if vector.size != len(names):
        raise InputError(f"{vector.size} parameter value(s) were given. Give {', '.join(names)}.")
    return vector


class LikelihoodModel(GenericLikelihoodModel):
    """A statsmodels likelihood model with named parameters and no regressors.

    A subclass gives ``loglikeobs``, ``score_obs``, ``hessian`` and ``fit``.
    """

    def __init__(self, endog: np.ndarray, names: Sequence[str], record: Record) -> None:
        super().__init__(endog, extra_params_names=list(names))
        self.data.ynames, self._record = record.name, record
        self.df_model, self.df_resid = 0, len(endog) - len(names)

    @property
    def record(self) -> Record:
        """Internal: the validated data."""
        return self._record

    @classmethod
    def from_formula(cls, formula: str, data: Any, *args: Any, **kwargs: Any) -> Self:
        """Only models of a tail have covariates."""
        raise InputError(f"{cls.__name__} has no covariates. Pass it the series itself.")

    def nloglikeobs(self, params: ArrayLike) -> np.ndarray:
        """The negative log-likelihood of each observation."""
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> np.ndarray:
        """The gradient of the log-likelihood."""
        return self.score_obs(params).sum(axis=0)

    def information(self, params: ArrayLike) -> np.ndarray:
        """The observed information."""
        return -self.hessian(params)

    def _vector(self, params: ArrayLike) -> np.ndarray:
        return parameter_vector(params, self.exog_names)

    @staticmethod
    def _ignore_solver(options: Mapping[str, object], method: str = "newton") -> None:
        """Accept what statsmodels passes to its solvers: each model finds its own optimum."""
        _checks.one_of("method", method, SOLVERS)
        unknown = sorted(options.keys() - SolverOptions.__annotations__.keys())
        if unknown:
            raise InputError(f"fit() has no option {unknown[0]!r}. See its docstring for those.")
