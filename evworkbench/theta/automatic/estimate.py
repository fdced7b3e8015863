"""Theta with every choice made from the data, and an interval that allows for bias."""

import math
from dataclasses import dataclass

import numpy as np

from evworkbench.errors import InputError, warn
from evworkbench.inference.intervals import cutoff
from evworkbench.inference.summary import Summary
from evworkbench.record import Record
from evworkbench.record.stamps import DAY
from evworkbench.theta.automatic.curve import Ranks, gap_inflation
from evworkbench.theta.automatic.rule import Choice, choose, relative_se
from evworkbench.theta.estimate import OneRow

FEWEST_VALUES = 32
_SHORT_RECORD, _FEW_BLOCKS = 400, 15
_MOST_TIED = 2 / 3
_MOST_SEASONAL = 1 / 3  # a sine wave in the log rate of extremes then lowers theta by a tenth


@dataclass(frozen=True, eq=False, repr=False)
class AutomaticTheta(OneRow):
    """Theta with every choice made from the data.

    Attributes
    ----------
    theta : float
    se : float
        It includes an allowance for bias, so it is larger than the spread of ``theta``.
    block_size : int
        The size from which the cutting of clusters by block edges no longer matters.
    reason : str
        What was chosen and why, in sentences.
    warnings : tuple of str
    """

    theta: float
    se: float
    block_size: int
    reason: str
    warnings: tuple[str, ...]
    _facts: dict[str, object]

    def __repr__(self) -> str:
        return (
            f"<auto estimate: theta={self.theta:.4g}, se={self.se:.3g} "
            f"(block_size={self.block_size})>"
        )

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """The 1 - alpha interval within [0, 1], with shape (1, 2) as in statsmodels."""
        half = self.se * math.sqrt(cutoff(alpha))
        return np.clip([[self.theta - half, self.theta + half]], 0.0, 1.0)

    @property
    def tuning(self) -> dict[str, object]:
        """The tuning that was chosen."""
        return {"block_size": self.block_size}

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimate with its interval, what was chosen and why, and any warnings."""
        table, facts = self.summary_frame(alpha), self._facts | {"Block size": self.block_size}
        notes = [self.reason, f"Interval: {100 * (1 - alpha):g}%, with an allowance for bias."]
        return Summary("Extremal index: automatic", facts, table, self.warnings, notes)


def automatic(record: Record) -> AutomaticTheta:
    """Estimate theta from sliding block maxima, with the block size chosen from the data.

    The block size B is the smallest, from sqrt(n) up, at which the estimates have settled. Theta is
    extrapolated in 1 / b from blocks of B / 16 and B / 4, where the variance is low. The standard
    error is that of blocks of B, where the bias is low, together with the distance to the estimate
    there. The rule is this project's own.
    """
    if record.n < FEWEST_VALUES:
        raise InputError(
            f"The record is too short: {record.n} values cannot show how extremes cluster. The "
            f"automatic rule needs at least {FEWEST_VALUES}, and some thousands to do well."
        )
    ranks = Ranks.of(record.values)
    choice = choose(ranks)
    size, inflation = int(choice.sizes[2]), gap_inflation(record, ranks, choice.sizes[:2])

    closed = min(float(choice.theta), 1.0)
    theta = min(float(choice.theta) / inflation, 1.0)
    noise = theta * relative_se(theta, record.n / size)
    other = choice.estimates[2 if choice.settled else 1]
    se = math.hypot(noise, closed - min(other, 1.0), (closed - theta) / 2)

    doubts = record.warnings + _doubts(record, choice) + _seasonal_doubts(record, ranks, choice)
    reason = _reason(record, choice, closed - theta)
    return AutomaticTheta(theta, se, size, reason, warn(doubts), record.facts)


def _reason(record: Record, choice: Choice, lowered: float) -> str:
    (b0, b1, b2), (at0, at1, at2) = choice.sizes, choice.estimates
    if not choice.settled:
        said = (
            f"No block size passed, so the largest, {b2}, was taken. On sliding blocks of {b1} and "
            f"{b2} values the CFG estimator gives {at1:.3g} and {at2:.3g}. Theta is extrapolated "
            "from these, and the interval allows for the change between them."
        )
    else:
        why = f"the smallest at which the estimates settle (sizes from {choice.first} were tried)"
        if b2 == choice.first:
            why = "the smallest tried, since the estimates have settled there already"
        said = (
            f"The block size is {b2}, {why}. On sliding blocks of {b0} and {b1} values the CFG "
            f"estimator gives {at0:.3g} and {at1:.3g}, and theta is extrapolated from these to "
            f"blocks that cut no cluster. Blocks of {b2} give {at2:.3g}: the interval allows for "
            "their variance and for that difference."
        )
    if choice.dry:
        said += " Smaller blocks too often hold nothing but the least extreme value."
    if choice.longest < b2:
        said += (
            f" The estimate at {choice.longest} stands for longer blocks, nearly all of which "
            "hold the most extreme value."
        )
    if record.starts.size > 2:
        said += " Blocks run across the gaps and from one stretch to the next."
        if lowered >= 0.0005:
            said += f" Theta was lowered by {lowered:.3f} for the clusters that these cut."
    return said


def _doubts(record: Record, choice: Choice) -> list[str]:
    size, doubts = choice.sizes[2], []
    if record.n < _SHORT_RECORD or (choice.settled and record.n // size < _FEW_BLOCKS):
        doubts.append(
            f"The record is too short to show that the estimates settle: it holds only "
            f"{record.n // size} blocks of {size} values. Theta is rough, and its interval may "
            "miss. Use a longer record if there is one, and check for a trend or a seasonal cycle."
        )
    if not choice.settled:
        doubts.append(
            f"The estimates never settle: they still change at blocks of {size} values, the "
            "longest that the record allows, so the interval may miss. A trend, a seasonal cycle "
            "or very long clusters do this. Remove the trend or take one season, and look at "
            "choose_block_size(data).plot()."
        )
    elif choice.theta > 1 + max(0.25, 3 * relative_se(1.0, record.n / size)):
        doubts.append(
            f"The estimate {choice.theta:.3g} was clipped to 1. The extremes are spaced more "
            "evenly than by chance, as in a periodic series. Remove the cycle."
        )
    if choice.tied > _MOST_TIED:
        doubts.append(
            f"{choice.tied:.0%} of the block maxima are tied at one value, so theta describes the "
            "clusters at one or two levels, not in the far tail. Use less rounded data, and check "
            "for a cap on the values."
        )
    return doubts


def _seasonal_doubts(record: Record, ranks: Ranks, choice: Choice) -> list[str]:
    """Blocks shorter than a year take a season for a cluster, and the curve may not show it."""
    line, stamps = record.timeline, record.stamps
    if line is None or stamps is None or line.open_days is not None:
        return []
    if choice.sizes[1] > 0.75 * line.per_year or record.n < 2 * line.per_year:
        return []
    extreme = ranks.rank < record.n / 40
    phase = np.exp(2j * np.pi * stamps.seconds / (stamps.year_days * DAY))
    resultant = abs(phase[extreme].mean() - phase.mean())
    # Rayleigh's test, at the level exp(-7), with each cluster counted once
    if resultant < _MOST_SEASONAL or choice.theta * extreme.sum() * resultant**2 < 7:
        return []
    return [
        "The extremes gather in one part of the year, which looks like clustering and lowers "
        "theta. For the clustering of events alone, keep that season with select_months."
    ]
