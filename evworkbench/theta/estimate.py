"""The result of an estimator that is no likelihood model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import warn
from evworkbench.record import Record
from evworkbench.theta.uncertainty import Uncertainty


@dataclass(frozen=True, eq=False)
class Found:
    """What an estimator's function returns: theta with its uncertainty, and how it came about."""

    estimate: Uncertainty
    tuning: dict[str, object]
    doubts: list[str]


class OneRow(Summarised):
    """Gives an estimate of theta the table that a likelihood fit has."""

    def summary_frame(self: Any, alpha: float = 0.05) -> pd.DataFrame:
        """One row: estimate, se, lower, upper."""
        row = [self.theta, self.se, *self.conf_int(alpha)[0]]
        return pd.DataFrame([row], index=["theta"], columns=["estimate", "se", "lower", "upper"])


@dataclass(frozen=True, eq=False, repr=False)
class ThetaEstimate(OneRow):
    """An estimate of the extremal index. A bootstrap runs when it is first needed, and once.

    Attributes
    ----------
    method : str
    unclipped_theta : float
        The estimate before it was clipped to [0, 1].
    """

    method: str
    unclipped_theta: float
    _uncertainty: Uncertainty
    _tuning: dict[str, object]
    _facts: dict[str, object]
    _doubts: tuple[str, ...]

    @staticmethod
    def of(method: str, record: Record, found: Found, doubts: Iterable[str]) -> "ThetaEstimate":
        """Finish what an estimator found, and issue its warnings."""
        doubts = [*record.warnings, *doubts, *found.doubts]
        value = found.estimate.value
        if not 0 < value <= 1.5:
            doubts.append(
                f"The estimate {value:.3g} lies on or beyond the edge of what theta can be. "
                "The tuning does not suit the series, or it is periodic or not stationary."
            )
        return ThetaEstimate(
            method, value, found.estimate, found.tuning, record.facts, warn(doubts)
        )

    def __repr__(self) -> str:
        tuning = ", ".join(f"{name}={value!r}" for name, value in self._tuning.items())
        return f"<{self.method} estimate: theta={self.theta:.4g} ({tuning})>"

    @property
    def theta(self) -> float:
        """The estimate of the extremal index."""
        return min(max(self.unclipped_theta, 0.0), 1.0)

    @property
    def se(self) -> float:
        """Its standard error, which leaves out any bias."""
        return self._uncertainty.se

    @property
    def tuning(self) -> dict[str, object]:
        """The tuning used, with defaults and automatic choices filled in."""
        return dict(self._tuning)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about the estimate, and about its bootstrap once that has run."""
        return (*self._doubts, *self._uncertainty.doubts)

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """The 1 - alpha interval within [0, 1], with shape (1, 2) as in statsmodels."""
        return np.clip([self._uncertainty.interval(self.theta, alpha)], 0.0, 1.0)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The data, the tuning, the estimate with its interval, and any warnings."""
        table, facts = self.summary_frame(alpha), self._facts | self._tuning
        if self.theta != self.unclipped_theta:
            facts["Before clipping"] = self.unclipped_theta
        note = f"Interval: {100 * (1 - alpha):g}%, from {self._uncertainty.source}."
        return Summary(f"Extremal index: {self.method}", facts, table, self.warnings, [note])
