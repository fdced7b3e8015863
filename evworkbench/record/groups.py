"""Labels of independent groups of values."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError


def group_codes(groups: ArrayLike) -> np.ndarray:
    """Labels of any kind as 0, 1, 2, ..."""
    codes = pd.factorize(np.asarray(groups))[0]
    if codes.min() < 0:
        raise InputError("groups has missing labels. Give every observed value a group.")
    return codes
