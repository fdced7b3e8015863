"""The averaged answer: the posteriors of several models, pooled by their weights.

Whatever its model, a draw is kept as the GEV of the annual maximum that it implies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.inference.quadrature import Draws
from evworkbench.levels import panels, predictive
from evworkbench.levels.average import yearly
from evworkbench.levels.average.ladder import Ladder, shape_prior
from evworkbench.levels.block_maxima import BlockMaximaResults
from evworkbench.levels.calendar import Calendar
from evworkbench.levels.curve import BlockCurve, Curve, Quantity, beyond_threshold
from evworkbench.levels.marginals import Marginals
from evworkbench.levels.questions import level_table
from evworkbench.record import Record
from evworkbench.tails import distributions, posterior
from evworkbench.tails.design import At, Design, Rows
from evworkbench.tails.distributions import Real
from evworkbench.tails.estimate import FEW
from evworkbench.tails.form import TailForm
from evworkbench.theta.automatic.line import ThetaLine


class Model(NamedTuple):
    """One of the models averaged. Its threshold is in the user's sign, and NaN for maxima."""

    model: str
    threshold: float
    extremes: int
    weight: float


class Average(Marginals):
    """Levels are posterior medians, and intervals have equal tails."""

    def __init__(
        self, calendar: Calendar, models: list[Model], draws: Draws, sizes: list[int]
    ) -> None:
        """The draws are those of one model after another, with ``sizes`` of each."""
        self.calendar, self.models, self._sizes, self._own = calendar, models, sizes, draws
        weights = draws.weights * np.repeat([model.weight for model in models], sizes)
        self.posterior_draws = Draws(draws.params, weights)

    @property
    def extremes(self) -> float:
        """How many independent extremes the answer rests on: the models' weighted mean."""
        return sum(model.weight * model.extremes for model in self.models)

    @property
    def doubts(self) -> list[str]:
        form = self.curve().form
        doubts = self.calendar.doubts(form.stationary)
        if self.extremes < FEW - 0.5:
            doubts.append(
                f"The levels rest on only {self.extremes:.0f} separate extremes, so the prior on "
                "the shape decides much of the long ones. Use a longer record if there is one."
            )
        shape = form.shape
        if shape is None:
            draws, own = self.posterior_draws, itemgetter(form.names.index("shape"))
            odd = draws.weights @ (np.abs(own(draws.params) - 0.25) >= 0.75) / draws.weights.sum()
            shape = draws.centre(own) if odd > 0.4 else 0  # the median needs a sort
        if not -0.5 < shape < 1:
            kind = "so heavy that it has no mean" if shape > 0 else "that ends abruptly"
            doubts.append(
                f"The shape is {shape:.2f}, a tail {kind}. That is rare in nature, so check the "
                "most extreme values for errors, ties and a limit of the gauge."
            )
        return doubts

    def table(self, period: float, alpha: float, at: At) -> pd.DataFrame:
        """A row for each model, with its own level of this period."""
        level, index = self.curve(at).return_level(period), pd.RangeIndex(1)
        parts = (
            np.split(each, np.cumsum(self._sizes[:-1], dtype=int), -1)
            for each in (self._own.params, self._own.weights)
        )
        each = [
            level_table(draws, [level], index, alpha, "profile") for draws in map(Draws, *parts)
        ]
        levels, rows = pd.concat(each, ignore_index=True), pd.DataFrame(self.models)
        rows["threshold"] = self._bound.outward(rows["threshold"])
        return rows.join(self._bound.table(levels))

    @property
    def _record(self) -> Record:
        return self.calendar.record

    def _level_profile(self) -> Draws:
        return self.posterior_draws


class OverMaxima(Average):
    """Annual maxima leave no tuning to average over: the posterior of one GEV.

    The prior on its shape is the vague one. With so few values, the ladder's would make the
    predictive levels of rain too low, and those of heat too high.
    """

    def __init__(self, calendar: Calendar, fit: BlockMaximaResults) -> None:
        fit = fit if fit.tail_fit.method == "mle" else fit.model.fit()  # no penalty on top of it
        self._fit, tail = fit, fit.tail_fit
        draws = predictive.posterior(fit.gev.profile(), tail)
        model = Model("GEV of maxima", math.nan, tail.independent, 1.0)
        super().__init__(calendar, [model], draws, [draws.weights.size])

    def curve(self, at: At | Rows = None) -> Curve:
        return self._fit.curve(at)

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        rates, levels = panels.observed_maxima(self._fit.tail_fit, at)
        return rates * self._fit.model.per_year, levels


class OverThresholds(Average):
    """A GPD for the storms' peaks above each threshold of a ladder, and the years' maxima."""

    _usual_theta = "by_level"

    def __init__(self, ladder: Ladder) -> None:
        self.ladder, peaks, rungs = ladder, ladder.peaks, ladder.rungs
        record, counts = peaks.calendar.record, rungs.counts
        high = np.sort(record.values[record.values > rungs.thresholds[0]])
        beyond = high.size - np.searchsorted(high, rungs.thresholds, side="right")
        thetas, reaches = np.minimum(counts / np.maximum(beyond, 1), 1), counts / peaks.years
        reaches[0], self._beyond = np.inf, high.size / record.n
        years, maxima = yearly.yearly_maxima(peaks) or (0, None)
        weights = (1 - yearly.weight(years)) * ladder.weights
        rows = zip(record.sign * rungs.thresholds, counts.tolist(), weights.tolist(), strict=True)
        models = [Model("GPD of peaks", *row) for row in rows]

        scale, shape, count, own = rungs.draws(peaks.dispersion(counts))
        y, sizes = np.log(count / peaks.years), [own.shape[1]] * counts.size
        loc = distributions.level(rungs.thresholds[:, None], scale, shape, y)
        columns = [each.ravel() for each in (loc, scale * np.exp(shape * y), shape, own)]
        self._of_peaks = own.size
        if maxima:  # it reaches down to about the least of them
            columns = list(map(np.append, columns, (*maxima.params, maxima.weights)))
            reaches = np.append(reaches, math.log(years))
            thetas = np.append(thetas, thetas[abs(counts - years).argmin()])
            models.append(Model("GEV of maxima", math.nan, years, yearly.weight(years)))
            sizes.append(maxima.weights.size)
        loc, scale, shape, own = columns
        params = record.sign * loc, scale, shape, reaches.repeat(sizes), thetas.repeat(sizes)
        super().__init__(peaks.calendar, models, Draws(self._for_curve(params, sizes), own), sizes)

    def curve(self, at: At | Rows = None) -> "PeaksCurve":
        constant, peaks = Design(np.ones((1, 1))), self.ladder.peaks
        form = TailForm(constant, constant, sign=self.calendar.record.sign)
        most = peaks.index.size / peaks.years
        return PeaksCurve(
            form, at, 1.0, self.calendar.per_year, floor=peaks.floor, most=most, beyond=self._beyond
        )

    def shape_prior(self, shape: np.ndarray) -> np.ndarray:
        peaks, maxima = np.split(shape, [self._of_peaks])
        return np.append(shape_prior(peaks), posterior.shape_prior(maxima))

    def _theta_line(self) -> ThetaLine | None:
        peaks = self.ladder.peaks
        return ThetaLine.of_peaks(self._record, peaks.index) if peaks.k else None

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        peaks = self.ladder.peaks
        return panels.observed_peaks(self._record, peaks.index, float(self._record.n / peaks.years))

    def _for_curve(self, params: Sequence[np.ndarray], sizes: list[int]) -> np.ndarray:
        """From the annual GEV in the user's sign, and the reach and theta of each draw's model."""
        return np.array(params)


@dataclass(frozen=True, eq=False)
class PeaksCurve(BlockCurve):
    """A model has no say in levels below its own threshold, which is passed ``reach`` times a year.

    Attributes
    ----------
    floor, most, beyond : the lowest threshold, its yearly rate, and the share of values beyond it.
    """

    floor: float = -math.inf
    most: float = math.inf
    beyond: float = 1.0

    def marginal(self, probability: float) -> Quantity:
        if probability > self.beyond:
            raise InputError(
                f"The probability {probability:g} is above the lowest threshold's own "
                f"({self.beyond:.3g}), and the models describe only what lies beyond it. Ask for a "
                "smaller one, or use the record's own quantile."
            )
        rate = probability * (self.block_size or 1)
        return lambda params: self.form.sign * self.level(params, rate * params[-1])

    def on_record_scale(self, level: float) -> float:
        return beyond_threshold(self.form.sign, level, self.floor, "the lowest threshold")

    def described_log_rate(self, params: np.ndarray, level: Real) -> Real:
        logs = self.log_rate(params, level)
        return np.where(logs <= np.log(params[-2]), logs, np.nan)

    def _level(self, params: np.ndarray, per_block: Real) -> Real:
        return np.where(per_block <= params[-2], super()._level(params, per_block), np.nan)

    @property
    def shortest_period(self) -> float:
        return -1 / math.expm1(-self.most)

    def _most(self) -> tuple[float, str]:
        return self.most, "that of the lowest threshold"
