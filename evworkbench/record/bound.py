"""The bound of a `Transform` under its earlier names. Being replaced by `Transform` itself."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from evworkbench.record.transform import Transform


@dataclass(frozen=True)
class Bound:
    """Do not use: every method names the one of `Transform` that replaces it."""

    value: float = math.inf
    sign: int = 1
    offset: float = 0.0

    def __bool__(self) -> bool:
        return math.isfinite(self.value)

    @property
    def _transform(self) -> Transform:
        return Transform(self.sign, self.value if self else None, self.offset)

    def label(self, name: str) -> str:
        return self._transform.label(name)

    def inward(self, levels: Any) -> Any:
        return self._transform.data_to_parameter(levels) if self else levels

    def outward(self, levels: Any) -> Any:
        return self._transform.parameter_to_data(levels) if self else levels

    def table(self, fitted: pd.DataFrame) -> pd.DataFrame:
        if not self:
            return fitted
        return self._transform.table_to_data(Transform(self.sign).table_to_data(fitted))


UNBOUNDED = Bound()
