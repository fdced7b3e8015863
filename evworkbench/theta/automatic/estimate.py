"""Theta with every choice made from the data, and an interval that allows for bias."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.errors import FitError
from evworkbench.inference.summary import Summary
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import warn
from evworkbench.record import Record
from evworkbench.record.stack import Stack
from evworkbench.theta.automatic.by_level import Levels, upper_shares
from evworkbench.theta.automatic.curve import Ranks, gap_inflation
from evworkbench.theta.automatic.rule import Choice, choose, relative_se
from evworkbench.theta.automatic.seasons import Events, cycle_length
from evworkbench.theta.estimate import OneRow

FEWEST_VALUES = 32
_SHORT_RECORD, _FEW_BLOCKS = 400, 15
_MOST_TIED = 2 / 3
_MOST_EXCEEDING = 0.25  # of the values in season, at the lowest level looked at
_RISING = 0.05  # the level of the test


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
    notes : tuple of str
        What the estimate stands for: whether it is net of a season, or only a lower bound.
    rising : bool
        Whether theta still rises with the level, as ``theta_by_level`` tests it.
    seasonal : bool
        Whether the extremes have a season, of which theta is net.
    warnings : tuple of str
    """

    theta: float
    se: float
    block_size: int
    reason: str
    warnings: tuple[str, ...]
    _reading: "Reading"

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return self._reading.notes(self.theta)

    @property
    def rising(self) -> bool:
        return self._reading.rising

    @property
    def seasonal(self) -> bool:
        return bool(self._reading.events.months)

    @property
    def record(self) -> Record:
        """Internal: the record that was read, from which an analysis has taken any trend."""
        return self._reading.record

    def __repr__(self) -> str:
        return (
            f"<auto estimate: theta={self.theta:.4g}, se={self.se:.3g} "
            f"(block_size={self.block_size})>"
        )

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """The 1 - alpha interval within [0, 1], with shape (1, 2) as in statsmodels."""
        half = self.se * math.sqrt(cutoff(alpha))
        return np.array([[max(self.theta - half, 0.0), min(self.theta + half, 1.0)]])

    @property
    def tuning(self) -> dict[str, object]:
        """The tuning that was chosen."""
        return {"block_size": self.block_size}

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimate with its interval, what was chosen and why, and any warnings."""
        table = self.summary_frame(alpha)
        facts = self.record.facts | {"Block size": self.block_size}
        interval = f"Interval: {100 * (1 - alpha):g}%, with an allowance for bias."
        notes = [*self.notes, self.reason, interval]
        return Summary("Extremal index: automatic", facts, table, self.warnings, notes)


class Reading:
    """What the rule reads from a record. The rule is this project's own.

    The block size B is the smallest, from sqrt(n) up, at which the estimates have settled. Theta is
    extrapolated in 1 / b from blocks of B / 16 and B / 4, where the variance is low.

    Attributes
    ----------
    events : the series that is read. By default it is net of any season.
    inflation : the factor by which closing the gaps raises theta.
    """

    def __init__(self, record: Record, events: Events | None = None) -> None:
        if record.n < FEWEST_VALUES:
            raise FitError(
                f"The record is too short: {record.n} values cannot show how extremes cluster. "
                f"The automatic rule needs at least {FEWEST_VALUES}, and some thousands to do well."
            )
        self.record = record
        self.events = events or next(Events.net_of_season(Stack.of(record)))
        ranks = Ranks.of(self.events.values)
        self.choice = choice = choose(ranks)
        self.inflation = gap_inflation(self.events.steps, ranks, choice.sizes[:2])
        self._rank = ranks.rank

    @cached_property
    def levels(self) -> Levels:
        return Levels(self._rank, min(self.choice.theta, 1), self.choice.sizes[2])

    @cached_property
    def ladder(self) -> list[tuple[float, float, int]]:
        """The quantile, level and count of exceedances of each level that the record shows."""
        # Where ties give several quantiles the same exceedances, the highest stands for them.
        rungs = {
            count: (quantile, level, count)
            for quantile, level, count in self.rungs([1 - p for p in upper_shares(self.record.n)])
            if 2 <= count <= _MOST_EXCEEDING * self.events.values.size
        }
        return [rungs[each.count] for each in self.levels.reached(list(rungs))]

    @cached_property
    def rise(self) -> float:
        """The p-value of the test that theta rises over those levels, or NaN for too few."""
        return self.levels.rise([count for *_, count in self.ladder])

    @property
    def rising(self) -> bool:
        return self.rise < _RISING

    def rungs(self, quantiles: list[float]) -> list[tuple[float, float, int]]:
        """Each quantile with its level, and the number of values in season that exceed it."""
        levels = np.quantile(self.record.values, quantiles)
        counts = [int(np.count_nonzero(self.events.raw > level)) for level in levels]
        return list(zip(quantiles, levels, counts, strict=True))

    def estimate(self) -> AutomaticTheta:
        record, choice = self.record, self.choice
        closed, theta = min(choice.theta, 1.0), min(choice.theta / self.inflation, 1.0)
        se = math.hypot(choice.se, (closed - theta) / 2)
        reason = _reason(choice) + self._joins(closed - theta)
        doubts = record.warnings + _doubts(self.events.values.size, choice)
        if record.stamps is None and (length := cycle_length(record, choice.sizes[1])):
            doubts.append(
                f"The extremes follow a cycle of about {length:.0f} values, whose high season "
                "passes for clustering, so theta may be too low. If it is the year, give the "
                "series its dates, and theta will be net of it."
            )
        return AutomaticTheta(theta, se, choice.sizes[2], reason, warn(doubts), self)

    def _joins(self, lowered: float) -> str:
        """Where pieces of the record were put end to end, and what that did to theta."""
        places = ["the months left out"] if 0 < len(self.events.months) < 12 else []
        if self.record.starts.size > 2:
            places.append("the gaps in the record")
        said = f" Blocks run across {' and '.join(places)}." if places else ""
        if lowered >= 0.0005:
            said += f" Theta was lowered by {lowered:.3f} for the clusters that are cut there."
        return said

    def notes(self, theta: float) -> tuple[str, ...]:
        notes = [self.events.season] if self.events.months else []
        if theta < 1 and self.rising:
            notes.append(
                "Clustering weakens as the level rises. So theta describes the levels that the "
                "record reaches, and is a lower bound on the limit."
            )
        elif theta < 1 and self.levels.volatile():
            notes.append(
                "The clusters are spells of high volatility, in which theta often keeps rising "
                "beyond the record. So it describes the levels that the record reaches, and may "
                "be only a lower bound on the limit."
            )
        return tuple(notes)


def automatic_thetas(stack: Stack) -> list[AutomaticTheta]:
    """Estimate theta for each of several records that were observed at the same times.

    The records share the work that depends on their times alone, and each gets the estimate that
    it would get by itself. A FitError, for too few values, therefore holds for all of them.
    """
    series = Events.net_of_season(stack)
    return [Reading(record, next(series)).estimate() for record in stack.records]


def automatic(record: Record) -> AutomaticTheta:
    """Estimate theta from sliding block maxima, with every choice made from the data."""
    return automatic_thetas(Stack.of(record))[0]


def _reason(choice: Choice) -> str:
    (b0, b1, b2), (at0, at1, at2) = choice.sizes, choice.estimates
    if not choice.settled:
        said = (
            f"No block size passed, so the largest, {b2}, was taken. On sliding blocks of {b1} and "
            f"{b2} values the root estimator gives {at1:.3g} and {at2:.3g}. Theta is extrapolated "
            "from these, and the interval allows for the change between them."
        )
    else:
        why = f"the smallest at which the estimates settle (sizes from {choice.first} were tried)"
        if b2 == choice.first:
            why = "the smallest tried, since the estimates have settled there already"
        said = (
            f"The block size is {b2}, {why}. On sliding blocks of {b0}, {b1} and {b2} values the "
            f"root estimator gives {at0:.3g}, {at1:.3g} and {at2:.3g}. Theta is extrapolated from "
            "the first two to blocks that cut no cluster."
        )
    if choice.dry:
        said += " Smaller blocks too often hold nothing but the least extreme value."
    if choice.longest < b2:
        said += (
            f" The estimate at {choice.longest} stands for longer blocks, nearly all of which "
            "hold the most extreme value."
        )
    return said


def _doubts(n: int, choice: Choice) -> list[str]:
    size, doubts = choice.sizes[2], []
    if n < _SHORT_RECORD or (choice.settled and n // size < _FEW_BLOCKS):
        doubts.append(
            f"The record is too short to show that the estimates settle: it holds only "
            f"{n // size} blocks of {size} values. Theta is rough, and its interval may "
            "miss. Use a longer record if there is one, and check for a trend or a seasonal cycle."
        )
    if not choice.settled:
        doubts.append(
            f"The estimates never settle: they still change at blocks of {size} values, the "
            "longest that the record allows, so the interval may miss. A trend, a seasonal cycle "
            "or very long clusters do this. Remove the trend or take one season, and look at "
            "choose_block_size(data).plot()."
        )
    elif choice.theta > 1 + max(0.25, 3 * relative_se(1.0, n / size)):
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
