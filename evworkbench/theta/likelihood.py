"""What the likelihood models of theta share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.results import LikelihoodResults
from evworkbench.record import Record


class ThetaModel(LikelihoodModel):
    """A likelihood whose one parameter is theta. ``span`` is its block size or run length."""

    def __init__(self, endog: np.ndarray, record: Record, span: int) -> None:
        super().__init__(endog, ["theta"], [(0.0, 1.0)], record.name)
        self._record, self._span = record, span

    def predict(self, params: Any, exog: Any = None) -> np.ndarray:
        """The mean cluster size, 1 / theta."""
        with np.errstate(divide="ignore"):
            return 1 / self._vector(params)


class ThetaResults(LikelihoodResults):
    """A fitted likelihood model of theta."""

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

    def _resamples(self, replicates: int, seed: Any) -> Iterator[Record]:
        return resampled(self.model._record, self.model._span, replicates, seed)
