"""The automatic estimate of theta, whose interval makes an allowance for bias."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.inference.summary import Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import Diagnostic, distinct
from evworkbench.record import Record
from evworkbench.record.stack import Stack
from evworkbench.theta.automatic import explain
from evworkbench.theta.automatic.clustering import Clustering
from evworkbench.theta.automatic.seasons import deseasonalised
from evworkbench.theta.estimate import ThetaSummary


@dataclass(frozen=True, eq=False, repr=False)
class AutomaticTheta(ThetaSummary):
    """The automatic estimate of the extremal index, as `extremal_index` returns it by default.

    Attributes
    ----------
    theta : float
        The estimate.
    se : float
        The standard error from which the interval is computed. It includes an allowance for bias,
        so it is larger than the standard deviation of ``theta``. Its square is the sum of the
        squares of the next two attributes.
    sampling_se : float
        The part of ``se`` that is sampling error: an approximation to the standard deviation of
        ``theta``. It comes from a formula in theta, the block size and the length of the record.
    bias_allowance : float
        The part of ``se`` that is an allowance for bias. It is not an estimate of the bias.
    block_size : int
        The size from which it no longer matters that block edges cut clusters.
    reason : str
        What was chosen and why, in sentences.
    warnings : tuple of Diagnostic
        The warnings about the record and the estimate.

    See Also
    --------
    theta_by_level : Show how theta changes with the level.
    choose_block_size : Show how it changes with the block size.

    Notes
    -----
    The block size B is the smallest, from sqrt(n) up, at which the estimates from sliding block
    maxima have stabilised. Theta is extrapolated in 1 / b from the sizes B / 16 and B / 4, at which
    the variance is low. The rule is this package's own, and rests on simulations.

    Examples
    --------
    >>> import evworkbench as ev
    >>> estimate = ev.extremal_index(ev.datasets.newlyn())
    >>> estimate
    <auto estimate: theta=0.2459, se=0.0465 (block_size=76)>
    >>> round(estimate.sampling_se, 3), round(estimate.bias_allowance, 3)
    (0.029, 0.037)
    >>> [note.code for note in estimate.notes]
    ['theta_rising']
    """

    theta: float
    se: float
    sampling_se: float
    bias_allowance: float
    block_size: int
    reason: str
    warnings: tuple[Diagnostic, ...]
    _clustering: Clustering

    @staticmethod
    def of(clustering: Clustering) -> "AutomaticTheta":
        """Internal: build the result."""
        rule = clustering.rule
        # The correction for gaps is rough, so half of it counts as a possible bias.
        se = math.hypot(rule.se, clustering.gap_correction / 2)
        return AutomaticTheta(
            theta=clustering.theta,
            se=se,
            sampling_se=rule.sampling_se,
            bias_allowance=math.sqrt(se**2 - rule.sampling_se**2),
            block_size=rule.sizes.long,
            reason=explain.reason(clustering),
            warnings=distinct(explain.warnings(clustering)),
            _clustering=clustering,
        )

    def __repr__(self) -> str:
        return (
            f"<auto estimate: theta={self.theta:.4g}, se={self.se:.3g} "
            f"(block_size={self.block_size})>"
        )

    @cached_property
    def notes(self) -> tuple[Diagnostic, ...]:
        """Notes on whether a season was removed, and whether theta is only a lower bound."""
        return tuple(explain.notes(self._clustering))

    @property
    def rising(self) -> bool:
        """Whether theta still rises with the level, by the test of `theta_by_level`."""
        return self._clustering.rising

    @property
    def seasonal(self) -> bool:
        """Whether the extremes have a season, which was removed before theta was estimated."""
        return bool(self._clustering.series.months)

    @property
    def record(self) -> Record:
        """Internal: the record that was used, which an analysis may have detrended."""
        return self._clustering.record

    @property
    def tuning(self) -> dict[str, object]:
        """The block size that was chosen, by name."""
        return {"block_size": self.block_size}

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """Return a conservative confidence interval for theta.

        It is theta plus and minus a normal quantile times ``se``. Because that includes an
        allowance for bias, the interval usually covers more often than stated. It can still miss
        if theta goes on rising beyond the levels of the record; see ``notes``.

        Parameters
        ----------
        alpha : float, default 0.05
            The confidence level is ``1 - alpha``.

        Returns
        -------
        ndarray of shape (1, 2)
            The lower and upper limits, within [0, 1]. The shape is that of statsmodels.
        """
        half_width = self.se * math.sqrt(cutoff(alpha))
        lower = max(self.theta - half_width, 0.0)
        upper = min(self.theta + half_width, 1.0)
        return np.array([[lower, upper]])

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the estimate with its interval, what was chosen and why, and any warnings.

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
        facts = self.record.facts | {
            "Block size": self.block_size,
            "Sampling part of se": self.sampling_se,
            "Allowance for bias in se": self.bias_allowance,
        }
        interval = f"Interval: {100 * (1 - alpha):g}%, conservative, with an allowance for bias."
        footnotes = [*self.notes, self.reason, interval]
        return Summary("Extremal index: automatic", facts, table, self.warnings, footnotes)


def automatic_thetas(stack: Stack) -> list[AutomaticTheta]:
    """Estimate theta for each of several records that were observed at the same times.

    The records share the work that depends on their times alone, and each gets the estimate that
    it would get by itself. A FitError, for too few values, therefore holds for all of them.
    """
    return [
        AutomaticTheta.of(Clustering(record, series))
        for record, series in zip(stack.records, deseasonalised(stack), strict=True)
    ]


def automatic(record: Record) -> AutomaticTheta:
    """Estimate theta from sliding block maxima, with every choice made from the data."""
    (estimate,) = automatic_thetas(Stack.of(record))
    return estimate
