"""The base classes of the likelihood models of theta and of their results."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from evworkbench._types import Seed
from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.results import LikelihoodResults
from evworkbench.messages import Diagnostic
from evworkbench.record import Record


class ThetaModel(LikelihoodModel):
    """A likelihood model whose only parameter is theta."""

    def __init__(self, endog: np.ndarray, record: Record) -> None:
        super().__init__(endog, ["theta"], record)

    def predict(self, params: ArrayLike, exog: None = None) -> np.ndarray:
        """Return the mean cluster size, 1 / theta.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.
        exog : None
            The model has no covariates. statsmodels' results pass this argument.

        Returns
        -------
        ndarray of shape (1,)
            The mean cluster size, which is infinite where theta is 0.
        """
        with np.errstate(divide="ignore"):
            return 1 / self._vector(params)

    def _theta(self, params: ArrayLike) -> np.float64:
        """Validate a parameter vector, and return its one entry."""
        (theta,) = self._vector(params)
        return theta


class ThetaResults(LikelihoodResults):
    """A fitted likelihood model of theta.

    Parameters
    ----------
    model : ThetaModel
        The model that was fitted.
    theta : float
        The estimate.
    cov : ndarray of shape (1, 1)
        The variance of the estimate.
    cov_type : str
        How the variance was estimated.
    warnings : iterable of Diagnostic
        The warnings about the fit.
    tuning : mapping
        The options of the model.
    span : int
        The block size or run length, which sets the length of the blocks of a bootstrap.
    """

    def __init__(
        self,
        model: ThetaModel,
        theta: float,
        cov: np.ndarray,
        cov_type: str,
        warnings: Iterable[Diagnostic],
        *,
        tuning: Mapping[str, object],
        span: int,
    ) -> None:
        self._tuning = tuning
        self._span = span
        bounds = np.array([[0.0], [1.0]])
        super().__init__(model, np.array([theta]), cov, bounds, cov_type, warnings)

    @property
    def theta(self) -> float:
        """The estimate of the extremal index."""
        return float(self.params.item())

    @property
    def se(self) -> float:
        """The standard error of the estimate."""
        return float(self.bse.item())

    @property
    def tuning(self) -> dict[str, object]:
        """The options that were used, with defaults and automatic choices filled in."""
        return dict(self._tuning)

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Record], float]:
        return resampled(self.model.record, self._span, replicates, seed)
