"""The base class of every likelihood model."""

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
    """The options that statsmodels passes to its solvers."""

    maxiter: int
    full_output: bool | int
    disp: bool | int
    callback: Callable[[np.ndarray], object] | None
    retall: bool
    skip_hessian: bool
    tol: float
    gtol: float


def parameter_vector(params: ArrayLike, names: Sequence[str]) -> np.ndarray:
    """Return a user's parameters as a vector, after checking that there is one for each name."""
    vector = np.asarray(params, dtype=float).reshape(-1)
    if vector.size != len(names):
        raise InputError(f"{vector.size} parameter value(s) were given. Give {', '.join(names)}.")
    return vector


class LikelihoodModel(GenericLikelihoodModel):
    """A statsmodels likelihood model with named parameters and no ``exog``.

    A subclass defines ``loglikeobs``, ``score_obs``, ``hessian`` and ``fit``.

    Parameters
    ----------
    endog : ndarray
        The observations that enter the likelihood.
    names : sequence of str
        The names of the parameters.
    record : Record
        The validated data from which the observations were taken.
    """

    def __init__(self, endog: np.ndarray, names: Sequence[str], record: Record) -> None:
        super().__init__(endog, extra_params_names=list(names))
        self._record = record
        self.data.ynames = record.name
        # statsmodels counts only the coefficients of exog in df_model.
        self.df_model = 0
        self.df_resid = len(endog) - len(names)

    @property
    def record(self) -> Record:
        """Internal: the validated data."""
        return self._record

    @classmethod
    def from_formula(cls, formula: str, data: Any, *args: Any, **kwargs: Any) -> Self:
        """Refuse a formula, because only the models of a tail have covariates.

        Parameters
        ----------
        formula, data, *args, **kwargs
            As in statsmodels.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(f"{cls.__name__} has no covariates. Pass it the series itself.")

    def nloglikeobs(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the negative log-likelihood of each observation.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            One value for each observation.
        """
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the gradient of the log-likelihood.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            The derivative with respect to each parameter.
        """
        return self.score_obs(params).sum(axis=0)

    def information(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the observed information matrix.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            Minus the Hessian of the log-likelihood.
        """
        return -self.hessian(params)

    def _vector(self, params: ArrayLike) -> np.ndarray:
        """Return a user's parameters as a vector of the right length."""
        return parameter_vector(params, self.exog_names)

    @staticmethod
    def _ignore_solver(options: Mapping[str, object], method: str = "newton") -> None:
        """Check that the options of ``fit`` are those of statsmodels' solvers.

        They have no effect, since each model finds its own optimum, but a misspelt option must not
        pass in silence.
        """
        _checks.one_of("method", method, SOLVERS)
        unknown = sorted(options.keys() - SolverOptions.__annotations__.keys())
        if unknown:
            raise InputError(f"fit() has no option {unknown[0]!r}. See its docstring for those.")
