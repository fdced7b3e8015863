"""The result of an estimator of theta that is not a likelihood model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Record
from evworkbench.theta.uncertainty import Estimate

# Sampling error alone takes an estimate somewhat above 1, but seldom this far.
_MAX_PLAUSIBLE_ESTIMATE = 1.5


@dataclass(frozen=True, eq=False)
class EstimatorOutput:
    """What the function of an estimator returns to the registry.

    Attributes
    ----------
    estimate : Estimate
        Theta with its standard error and interval.
    tuning : dict
        The options that were used, with the defaults filled in.
    warnings : list of Diagnostic
        The estimator's own warnings. The registry adds those about the record.
    """

    estimate: Estimate
    tuning: dict[str, object]
    warnings: list[Diagnostic]


class ThetaSummary(Summarised):
    """A mixin that gives ``summary_frame`` to a result with ``theta``, ``se`` and ``conf_int``."""

    def summary_frame(self: Any, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate as a table like that of a likelihood fit.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        DataFrame
            The row "theta", with the columns estimate, se, lower and upper.
        """
        lower, upper = self.conf_int(alpha)[0]
        row = {"estimate": self.theta, "se": self.se, "lower": lower, "upper": upper}
        return pd.DataFrame([row], index=["theta"])


@dataclass(frozen=True, eq=False, repr=False)
class ThetaEstimate(ThetaSummary):
    """An estimate of the extremal index, as `extremal_index` returns it for most named methods.

    If the standard error comes from a bootstrap, that runs once, when it is first needed.

    Attributes
    ----------
    method : str
        The name of the estimator.
    unclipped_theta : float
        The estimate before it was clipped to [0, 1].

    Examples
    --------
    >>> import evworkbench as ev
    >>> estimate = ev.extremal_index(ev.datasets.newlyn(), "runs", threshold=0.3, k=5)
    >>> estimate.summary_frame().round(2)
           estimate    se  lower  upper
    theta      0.26  0.04    0.2   0.34
    """

    method: str
    unclipped_theta: float
    _estimate: Estimate
    _tuning: dict[str, object]
    _facts: dict[str, object]
    _warnings: tuple[Diagnostic, ...]

    @staticmethod
    def of(
        method: str, record: Record, found: EstimatorOutput, doubts: Iterable[Diagnostic]
    ) -> "ThetaEstimate":
        """Internal: build the result from an estimator's output and the warnings about its tuning.

        The last two arguments keep the names that they had in release 0.2.
        """
        output = found
        value = output.estimate.value
        warnings = [*record.warnings, *doubts, *output.warnings]
        if not 0 < value <= _MAX_PLAUSIBLE_ESTIMATE:
            warnings.append(
                Diagnostic(
                    "theta_out_of_range",
                    f"The estimate {value:.3g} lies outside the range of theta, (0, 1]. The tuning "
                    "does not suit the series, or the series is periodic or not stationary.",
                    estimate=value,
                )
            )
        return ThetaEstimate(
            method=method,
            unclipped_theta=value,
            _estimate=output.estimate,
            _tuning=output.tuning,
            _facts=record.facts,
            _warnings=distinct(warnings),
        )

    def __repr__(self) -> str:
        tuning = ", ".join(f"{name}={value!r}" for name, value in self._tuning.items())
        return f"<{self.method} estimate: theta={self.theta:.4g} ({tuning})>"

    @property
    def theta(self) -> float:
        """The estimate of the extremal index, clipped to [0, 1]."""
        return self._estimate.theta

    @property
    @entry_point
    def se(self) -> float:
        """The standard error of the estimate, which makes no allowance for bias."""
        return self._estimate.se

    @property
    def tuning(self) -> dict[str, object]:
        """The options that were used, with defaults and automatic choices filled in."""
        return dict(self._tuning)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings about the estimate, and about its bootstrap once that has run."""
        return (*self._warnings, *self._estimate.warnings)

    @entry_point
    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """Return a confidence interval for theta.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        ndarray of shape (1, 2)
            The lower and upper limits, within [0, 1]. The shape is that of statsmodels.
        """
        return np.clip([self._estimate.interval(alpha)], 0.0, 1.0)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the data, the tuning, the estimate with its interval, and any warnings.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        table = self.summary_frame(alpha)
        facts = self._facts | self._tuning
        if self.theta != self.unclipped_theta:
            facts["Before clipping"] = self.unclipped_theta
        footnote = f"Interval: {100 * (1 - alpha):g}%, from {self._estimate.source}."
        return Summary(f"Extremal index: {self.method}", facts, table, self.warnings, [footnote])
