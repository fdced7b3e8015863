"""Theta with the block size chosen from the data."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from evworkbench import _checks
from evworkbench.errors import InputError, warn
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.record import Record
from evworkbench.theta.maxima import maxima_estimate


@dataclass(frozen=True, eq=False)
class AutomaticTheta(Summarised):
    """Theta with every choice made from the data.

    Attributes
    ----------
    theta, se : float
    block_size : int
    reason : str
        What was chosen and why, in sentences.
    warnings : tuple of str
    """

    theta: float
    se: float
    block_size: int
    reason: str = field(repr=False)
    warnings: tuple[str, ...]
    _facts: dict[str, object] = field(repr=False)

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """The interval, of shape (1, 2)."""
        half = -ndtri(_checks.probability("alpha", alpha) / 2) * self.se
        return np.clip([[self.theta - half, self.theta + half]], 0, 1)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimate, what was chosen and why, and any warnings."""
        row = [self.theta, self.se, *self.conf_int(alpha)[0]]
        table = pd.DataFrame([row], index=["theta"], columns=["estimate", "se", "lower", "upper"])
        notes = [self.reason, f"Interval: {100 * (1 - alpha):g}%."]
        return Summary("Extremal index: automatic", self._facts, table, self.warnings, notes)


def automatic(record: Record) -> AutomaticTheta:
    """Estimate theta from sliding block maxima, with the block size chosen from the data."""
    lengths = np.diff(record.starts)
    b = math.isqrt(record.n)
    while b >= 4 and lengths[lengths >= b].sum() < record.n / 2:
        b //= 2
    if b < 4:
        raise InputError(
            "The record is too short, or too broken by gaps, for blocks of even 4 values. "
            "Use a longer series, or resample to a longer step."
        )
    found, half = maxima_estimate(record, b), maxima_estimate(record, b // 2)
    noise = found.se if found.se > 0 else found.raw / math.sqrt(found.k)
    se = math.hypot(noise, found.reduced - half.reduced)
    reason = (
        f"Northrop's estimator on sliding blocks of {b} values, the square root of the record's "
        "length where gaps allow it. The standard error includes the change from blocks half as "
        "long, as an allowance for bias."
    )
    doubts = record.warnings
    if found.k < 15:
        doubts.append(f"The record is too short: it holds only {found.k} disjoint blocks.")
    facts = record.facts | {"Block size": b}
    return AutomaticTheta(found.theta, se, b, reason, warn(doubts), facts)
