"""SciPy distributions for a lower tail."""

from typing import Any, ClassVar

import numpy as np
from scipy import stats


class Reflected(stats.rv_continuous):
    """The distribution of -X, where X has the SciPy distribution ``original`` with a shape c.

    The methods are those that SciPy documents for subclasses of ``rv_continuous`` to override.
    """

    original: ClassVar[Any]

    def _argcheck(self, c: Any) -> Any:
        return np.isfinite(c)

    def _get_support(self, c: Any) -> tuple[Any, Any]:
        low, high = self.original.support(c)
        return -high, -low

    def _pdf(self, x: Any, c: Any) -> Any:
        return self.original.pdf(-x, c)

    def _cdf(self, x: Any, c: Any) -> Any:
        return self.original.sf(-x, c)

    def _ppf(self, q: Any, c: Any) -> Any:
        return -self.original.isf(q, c)

    def _munp(self, n: int, c: Any) -> Any:
        return (-1) ** n * self.original.moment(n, c)
