"""The rows of a tail likelihood."""

from typing import NamedTuple

import numpy as np

EVENT, EXPOSURE, LOWER_BOUND = 0, 1, 2


class Sample(NamedTuple):
    """For each row: x, how often it counts, r, its kind, and the regressors of each parameter.

    The shape's regressors have no intercept, and so usually no columns. Samples that differ only
    in x can be held as one, with a row of x for each.
    """

    x: np.ndarray
    weight: np.ndarray
    exposure: np.ndarray
    kind: np.ndarray
    loc_design: np.ndarray
    scale_design: np.ndarray
    shape_design: np.ndarray

    def take(self, index: np.ndarray) -> "Sample":
        return Sample(*(column[index] for column in self))
