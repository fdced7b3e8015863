"""What the likelihood models of theta share."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from evworkbench._types import Seed
from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.results import LikelihoodResults
from evworkbench.record import Record


class ThetaModel(LikelihoodModel):
    """A likelihood whose one parameter is theta."""

    def __init__(self, endog: np.ndarray, record: Record) -> None:
        super().__init__(endog, ["theta"], record)

    def predict(self, params: ArrayLike, exog: None = None) -> np.ndarray:
        """The mean cluster size, 1 / theta."""
        with np.errstate(divide="ignore"):
            return 1 / self._vector(params)


class ThetaResults(LikelihoodResults):
    """A fitted likelihood model of theta."""

    def __init__(
        self,
        model: ThetaModel,
        theta: float,
        cov: np.ndarray,
        cov_type: str,
        doubts: Iterable[str],
        span: int,
    ) -> None:
        """``span`` is the model's block size or run length."""
        self._span = span
        super().__init__(model, np.array([theta]), cov, np.array([[0.0], [1.0]]), cov_type, doubts)

    @property
    def theta(self) -> float:
        """The estimate of the extremal index."""
        return float(self.params[0])

    @property
    def se(self) -> float:
        """Its standard error."""
        return float(self.bse[0])

    @property
    def tuning(self) -> dict[str, object]:
        """The tuning used, with defaults and automatic choices filled in."""
        names = ("threshold", "k", "d", "block_size", "blocks", "bias")
        return {name: getattr(self.model, name) for name in names if hasattr(self.model, name)}

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Record], float]:
        return resampled(self.model.record, self._span, replicates, seed)
