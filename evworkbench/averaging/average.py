"""The averaged answer: the posteriors of several models, pooled by their weights.

Whatever its model, a draw is kept as the GEV of the annual maximum that it implies.
"""

import math
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import distributions
from evworkbench.averaging import annual_maxima as yearly
from evworkbench.distributions import Real
from evworkbench.errors import InputError
from evworkbench.formulas import At, Design, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.models.block_maxima import BlockMaximaResults
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels import panels, predictive
from evworkbench.return_levels.curves import BlockCurve, Quantity, RateCurve, beyond_threshold
from evworkbench.return_levels.marginals import Marginals
from evworkbench.return_levels.questions import level_table
from evworkbench.tails import posterior
from evworkbench.tails.estimate import FEW_EXTREMES
from evworkbench.tails.form import TailForm
from evworkbench.theta.automatic.line import ThetaLine
from evworkbench.thresholds.candidates import CandidateThresholds, shape_prior

_POINTS, _FEWEST_POINTS, _POINTS_ALONE = 2048, 64, 512  # for all rungs, and for each


class Model(NamedTuple):
    """One of the models averaged. Its threshold is in the user's sign, and NaN for maxima."""

    model: str
    threshold: float
    extremes: int
    weight: float


class Average(Marginals):
    """Levels are posterior medians, and intervals have equal tails."""

    def __init__(self, calendar: Calendar, models: list[Model], draws: Posterior) -> None:
        self.calendar, self.models, self.posterior_draws = calendar, models, draws

    @property
    def extremes(self) -> float:
        """How many independent extremes the answer rests on: the models' weighted mean."""
        return sum(model.weight * model.extremes for model in self.models)

    @property
    def doubts(self) -> list[str]:
        form = self.curve().form
        doubts = self.calendar.doubts(form.stationary)
        if self.extremes < FEW_EXTREMES - 0.5:
            doubts.append(
                f"The levels rest on only {self.extremes:.0f} separate extremes, so the prior on "
                "the shape decides much of the long ones. Use a longer record if there is one."
            )
        shape = form.fixed_shape
        if shape is None:
            draws, own = self.posterior_draws, itemgetter(form.names.index("shape"))
            odd = draws.weights @ (np.abs(own(draws.params) - 0.25) >= 0.75) / draws.weights.sum()
            shape = draws.point_estimate(own) if odd > 0.4 else 0  # the median needs a sort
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
        each = [level_table(draws, [level], index, alpha, "profile") for draws in self._apart()]
        levels, rows = pd.concat(each, ignore_index=True), pd.DataFrame(self.models)
        rows["threshold"] = self._bound.outward(rows["threshold"])
        return rows.join(self._bound.table(levels))

    def _apart(self) -> list[Posterior]:
        """Each model's own posterior."""
        return [self.posterior_draws]

    @property
    def _record(self) -> Record:
        return self.calendar.record

    def _level_profile(self) -> Posterior:
        return self.posterior_draws


class MaximaPosterior(Average):
    """Annual maxima leave no tuning to average over: the posterior of one GEV.

    The prior on its shape is the vague one. With so few values, the ladder's would make the
    predictive levels of rain too low, and those of heat too high.
    """

    def __init__(self, calendar: Calendar, fit: BlockMaximaResults) -> None:
        fit = fit if fit.tail_fit.method == "mle" else fit.model.fit()  # no penalty on top of it
        self._fit, tail = fit, fit.tail_fit
        draws = predictive.posterior(fit.gev.profile(), tail)
        model = Model("GEV of maxima", math.nan, tail.effective_nobs, 1.0)
        super().__init__(calendar, [model], draws)

    def curve(self, at: At | Rows = None) -> RateCurve:
        return self._fit.curve(at)

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        rates, levels = panels.observed_maxima(self._fit.tail_fit, at)
        return rates * self._fit.model.per_year, levels


class ThresholdAverage(Average):
    """A GPD for the storms' peaks above each threshold of a ladder, and the years' maxima."""

    _usual_theta = "by_level"

    def __init__(self, ladder: CandidateThresholds) -> None:
        self.candidates, record, rungs = ladder, ladder.peaks.calendar.record, ladder.rungs
        high = np.sort(record.values[record.values > rungs.thresholds[0]])
        self._beyond = high.size - np.searchsorted(high, rungs.thresholds, side="right")
        self._maxima: Posterior | None
        self._years, self._maxima = yearly.yearly_maxima(ladder.peaks) or (0, None)
        weights = ((1 - yearly.weight(self._years)) * ladder.weights).tolist()
        rows = zip(record.sign * rungs.thresholds, rungs.counts.tolist(), weights, strict=True)
        models = [Model("GPD of peaks", *row) for row in rows]
        if self._maxima:
            models.append(Model("GEV of maxima", math.nan, self._years, yearly.weight(self._years)))
        # The light rungs are the wide ones, so they get more than their share of the points.
        sizes = 16 * np.rint(
            _POINTS / 16 * special.softmax(np.log(ladder.weights) * 2 / 3, axis=-1)
        ).astype(int)
        draws, sizes = self._draws(sizes.clip(_FEWEST_POINTS))
        self._of_peaks, weight = sizes[: len(weights)].sum(), [model.weight for model in models]
        pooled = Posterior(draws.params, draws.weights * np.repeat(weight, sizes))
        super().__init__(ladder.peaks.calendar, models, pooled)

    def curve(self, at: At | Rows = None) -> "AverageCurve":
        constant, peaks = Design(np.ones((1, 1))), self.candidates.peaks
        form = TailForm(constant, constant, sign=self.calendar.record.sign)
        most = peaks.index.size / peaks.years
        return AverageCurve(
            form,
            at,
            1.0,
            self.calendar.per_year,
            floor=peaks.floor,
            most=most,
            beyond=self._beyond[0] / self._record.n,
        )

    def shape_prior(self, shape: np.ndarray) -> np.ndarray:
        peaks, maxima = np.split(shape, [self._of_peaks])
        return np.append(shape_prior(peaks), posterior.shape_prior(maxima))

    def _theta_line(self) -> ThetaLine | None:
        peaks = self.candidates.peaks
        return ThetaLine.of_peaks(self._record, peaks.index) if peaks.k else None

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        peaks = self.candidates.peaks
        return panels.observed_peaks(self._record, peaks.index, float(self._record.n / peaks.years))

    def _apart(self) -> list[Posterior]:
        draws, sizes = self._draws(np.full(self.candidates.weights.size, _POINTS_ALONE))
        cuts = sizes.cumsum()[:-1]
        return list(map(Posterior, np.split(draws.params, cuts, 1), np.split(draws.weights, cuts)))

    def _draws(self, sizes: np.ndarray) -> tuple[Posterior, np.ndarray]:
        """So many of each rung, and then any of the maxima; with the number of each model's.

        They are as the curve takes them: in the user's sign, with the model's reach and its theta.
        """
        peaks, rungs = self.candidates.peaks, self.candidates.rungs
        draws = rungs.draws(peaks.dispersion(rungs.counts), sizes)
        scale, shape, count = draws.params
        y = np.log(count / peaks.years)
        loc = distributions.level(rungs.thresholds.repeat(sizes), scale, shape, y)
        rows = [loc, scale * np.exp(shape * y), shape, draws.weights]
        known = np.array(
            [rungs.counts / peaks.years, rungs.counts / self._beyond.clip(rungs.counts)]
        )
        known[0, 0] = np.inf
        if maxima := self._maxima:  # it reaches down to about the least of them
            rows = list(map(np.append, rows, (*maxima.params, maxima.weights)))
            own = math.log(self._years), known[1, abs(rungs.counts - self._years).argmin()]
            known, sizes = np.column_stack((known, own)), np.append(sizes, maxima.weights.size)
        rows[0] *= peaks.calendar.record.sign
        return Posterior(np.array([*rows[:3], *known.repeat(sizes, 1)]), rows[3]), sizes


@dataclass(frozen=True, eq=False)
class AverageCurve(BlockCurve):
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
