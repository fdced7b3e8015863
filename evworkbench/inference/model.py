"""The base of every likelihood model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from evworkbench import _checks
from evworkbench.errors import InputError

SOLVERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
_SOLVER_OPTIONS = frozenset(
    (
        "method",
        "maxiter",
        "full_output",
        "disp",
        "callback",
        "retall",
        "skip_hessian",
        "tol",
        "gtol",
    )
)


def parameter_vector(params: Any, names: Sequence[str]) -> np.ndarray:
    """One float for each name."""
    vector = np.asarray(params, dtype=float).reshape(-1)
    if vector.size != len(names):
        raise InputError(f"{vector.size} parameter value(s) were given. Give {', '.join(names)}.")
    return vector


class LikelihoodModel(GenericLikelihoodModel):
    """A statsmodels likelihood model with named, bounded parameters and no regressors.

    A subclass gives ``loglikeobs``, ``score_obs``, ``hessian`` and ``fit``.
    """

    def __init__(
        self,
        endog: np.ndarray,
        names: Sequence[str],
        bounds: Sequence[tuple[float, float]],
        series: str,
    ) -> None:
        super().__init__(endog, extra_params_names=list(names))
        self.data.ynames = series
        self.df_model, self.df_resid = 0, len(endog) - len(names)
        self._bounds = np.array(bounds, dtype=float).T

    @classmethod
    def from_formula(cls, formula: str, data: Any, *args: Any, **kwargs: Any) -> "LikelihoodModel":
        """Only the GEV and the GPD have covariates."""
        raise InputError(f"{cls.__name__} has no covariates. Pass it the series itself.")

    def nloglikeobs(self, params: Any) -> np.ndarray:
        """The negative log-likelihood of each observation."""
        return -self.loglikeobs(params)

    def score(self, params: Any) -> np.ndarray:
        """The gradient of the log-likelihood."""
        return self.score_obs(params).sum(axis=0)

    def information(self, params: Any) -> np.ndarray:
        """The observed information."""
        return -self.hessian(params)

    def _vector(self, params: Any) -> np.ndarray:
        return parameter_vector(params, self.exog_names)

    @staticmethod
    def _ignore_solver(options: dict[str, Any]) -> None:
        """Accept what statsmodels passes to its solvers: each model finds its own optimum."""
        if "method" in options:
            _checks.one_of("method", options["method"], SOLVERS)
        unknown = sorted(options.keys() - _SOLVER_OPTIONS)
        if unknown:
            raise InputError(f"fit() has no option {unknown[0]!r}. See its docstring for those.")
