"""The steps of the automatic estimate, applied to one record."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evworkbench.errors import FitError
from evworkbench.record import Record
from evworkbench.theta.automatic.by_level import LevelCurve, default_quantiles
from evworkbench.theta.automatic.curve import Ranks, gap_inflation
from evworkbench.theta.automatic.rule import apply_rule
from evworkbench.theta.automatic.seasons import PreparedSeries

MIN_VALUES = 32
_MAX_EXCEEDANCE_RATE = 0.25  # of the lowest level that is shown, among the values in season
_RISE_TEST_LEVEL = 0.05


class Level(NamedTuple):
    """A quantile, its value on the model scale, and the number of values above it.

    If a season was removed, only the values in the months that were kept are counted.
    """

    quantile: float
    value: float
    n_exceedances: int


class Clustering:
    """The clustering of a record's extremes, as the automatic rule measures it.

    Theta by level is computed only if it is asked for.

    Attributes
    ----------
    record : Record
        The record.
    series : PreparedSeries
        The same with its gaps closed, and usually without its season.
    rule : RuleResult
        The block size and the estimate for that series.
    gap_inflation : float
        The factor by which closing the gaps has raised the estimate.
    """

    def __init__(self, record: Record, series: PreparedSeries) -> None:
        if record.n < MIN_VALUES:
            raise FitError(
                f"The record is too short: {record.n} values cannot show how extremes cluster. "
                f"The automatic rule needs at least {MIN_VALUES}, and some thousands to do well."
            )
        ranks = Ranks.of(series.values)
        self.record = record
        self.series = series
        self.rule = apply_rule(ranks)
        sizes = self.rule.sizes
        self.gap_inflation = gap_inflation(series.steps, ranks, sizes.short, sizes.middle)
        self._rank = ranks.rank

    @property
    def theta(self) -> float:
        """The estimate, corrected for gaps and clipped at 1."""
        return min(self.rule.theta / self.gap_inflation, 1.0)

    @property
    def gap_correction(self) -> float:
        """The amount by which the correction for gaps lowered the estimate."""
        return min(self.rule.theta, 1.0) - self.theta

    @cached_property
    def by_level(self) -> LevelCurve:
        """The estimates of theta at any level, before the correction for gaps."""
        return LevelCurve(self._rank, min(self.rule.theta, 1), self.rule.sizes.long)

    def levels_at(self, quantiles: list[float]) -> list[Level]:
        """Return the levels at some quantiles of the whole record."""
        values = np.quantile(self.record.values, quantiles)
        return [
            Level(quantile, value, int(np.count_nonzero(self.series.raw > value)))
            for quantile, value in zip(quantiles, values, strict=True)
        ]

    @cached_property
    def default_levels(self) -> list[Level]:
        """The levels at which the record has enough clusters to show theta, from the lowest up."""
        max_exceedances = _MAX_EXCEEDANCE_RATE * self.series.values.size
        # If ties give several quantiles the same exceedances, the highest replaces the others.
        by_count = {
            level.n_exceedances: level
            for level in self.levels_at(default_quantiles(self.record.n))
            if 2 <= level.n_exceedances <= max_exceedances
        }
        return [by_count[count] for count in self.by_level.usable_counts(list(by_count))]

    @cached_property
    def rise_pvalue(self) -> float:
        """The p-value of the test that theta rises over those levels, or NaN for too few."""
        return self.by_level.rise_pvalue([level.n_exceedances for level in self.default_levels])

    @property
    def rising(self) -> bool:
        """Whether that test is significant."""
        return self.rise_pvalue < _RISE_TEST_LEVEL
