"""The averaged answer: the posteriors of several models, pooled by their weights.

Whatever its model, a draw is kept as the GEV of the annual maximum that it implies.
"""

import math
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.inference.quadrature import Draws
from evworkbench.levels import panels, predictive
from evworkbench.levels.average import yearly
from evworkbench.levels.average.ladder import Ladder, Rung, shape_prior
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

    def __init__(self, calendar: Calendar, models: list[Model], draws: list[Draws]) -> None:
        self.calendar, self.models, self._each = calendar, models, draws
        self.posterior_draws = Draws(
            np.hstack([each.params for each in draws]),
            np.concatenate(
                [m.weight * each.weights for m, each in zip(models, draws, strict=True)]
            ),
        )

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
            shape = self.posterior_draws.centre(itemgetter(form.names.index("shape")))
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
        each = [level_table(draws, [level], index, alpha, "profile") for draws in self._each]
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
        super().__init__(
            calendar, [Model("GEV of maxima", math.nan, tail.independent, 1.0)], [draws]
        )

    def curve(self, at: At | Rows = None) -> Curve:
        return self._fit.curve(at)

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        rates, levels = panels.observed_maxima(self._fit.tail_fit, at)
        return rates * self._fit.model.per_year, levels


class OverThresholds(Average):
    """A GPD for the storms' peaks above each threshold of a ladder, and the years' maxima."""

    _usual_theta = "by_level"

    def __init__(self, ladder: Ladder) -> None:
        self.ladder, peaks = ladder, ladder.peaks
        sign, ordered = peaks.calendar.record.sign, np.sort(peaks.calendar.record.values)
        thresholds, counts = np.transpose([(rung.threshold, rung.count) for rung in ladder.rungs])
        beyond = ordered.size - np.searchsorted(ordered, thresholds, side="right")
        thetas, reaches = np.minimum(counts / np.maximum(beyond, 1), 1), counts / peaks.years
        reaches[0], models, draws = np.inf, [], []
        years, maxima = yearly.yearly_maxima(peaks) or (0, None)
        weights = (1 - yearly.weight(years)) * ladder.weights
        for rung, weight, *known in zip(ladder.rungs, weights, reaches, thetas, strict=True):
            draws.append(self._draws(self._annual(rung), *known))
            models.append(Model("GPD of peaks", sign * rung.threshold, rung.count, weight))
        self._of_peaks = sum(each.weights.size for each in draws)
        if maxima:  # it reaches down to about the least of them
            draws.append(self._draws(maxima, math.log(years), thetas[abs(counts - years).argmin()]))
            models.append(Model("GEV of maxima", math.nan, years, yearly.weight(years)))
        super().__init__(peaks.calendar, models, draws)

    def curve(self, at: At | Rows = None) -> "PeaksCurve":
        constant, peaks = Design(np.ones((1, 1))), self.ladder.peaks
        form = TailForm(constant, constant, sign=self.calendar.record.sign)
        most, beyond = peaks.index.size / peaks.years, np.mean(self._record.values > peaks.floor)
        return PeaksCurve(
            form,
            at,
            1.0,
            self.calendar.per_year,
            floor=peaks.floor,
            most=most,
            beyond=float(beyond),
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

    def _annual(self, rung: Rung) -> Draws:
        """A rung's draws as the annual GEV's loc, scale and shape."""
        peaks = self.ladder.peaks
        (scale, shape, count), weights = rung.draws(peaks.dispersion(rung.count))
        rate = count / peaks.years
        loc = distributions.level(rung.threshold, scale, shape, np.log(rate))
        return Draws(np.array([loc, scale * rate**shape, shape]), weights)

    def _draws(self, annual: Draws, reach: float, theta: float) -> Draws:
        """As the curve takes them: in the user's sign, with the model's reach and its theta."""
        params = np.empty((5, annual.weights.size))
        params[:3], params[3], params[4] = annual.params, reach, theta
        params[0] *= self.ladder.peaks.calendar.record.sign
        return Draws(params, annual.weights)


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
