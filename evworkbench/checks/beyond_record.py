"""Whether the interval of a return level lies wholly beyond the extreme of a long record.

A record of n years stays below its T-year level with the probability (1 - 1 / T) ** n, so the level
itself may well lie beyond it. If even the near end of the interval does, the fit claims to be sure
of a tail that the record gives no sign of.
"""

import math

import numpy as np

from evworkbench.checks.base import NOT_APPLICABLE, AnswerCase, Outcome
from evworkbench.messages import Diagnostic
from evworkbench.tails.extremes import rounding_step

# A record is long for the return periods of up to this many times its length.
_MAX_RECORD_LENGTHS = 2
# An interval can be narrow enough to lie just beyond the extreme by chance. So the answer must also
# find it this improbable that the record went no further.
_ALPHA = 0.05
_VALUES_FOR_ROUNDING = 100  # the rounding step is that of so many of the most extreme values


def check(case: AnswerCase) -> Outcome:
    """Test the longest return period for which the record is long.

    The statistic is the distance by which the interval lies beyond the record's extreme, as a
    fraction of the distance from the record's median to its extreme. If rounding cannot explain
    it, the p-value is the answer's probability that so many years have no greater value.
    """
    periods = case.detrended_levels.index.to_numpy(float)
    n_periods = int((periods <= _MAX_RECORD_LENGTHS * case.years).sum())
    if n_periods == 0:
        return NOT_APPLICABLE
    record = case.detrended.record
    transform = record.transform
    _, _, lower, upper = case.detrended_levels.to_numpy()[n_periods - 1]
    near_end = lower if record.tail == "upper" else upper
    extreme = record.values.max()
    spread = extreme - record.quantiles(0.5)
    if math.isnan(near_end) or spread == 0:
        return NOT_APPLICABLE
    distance = float((transform.to_model(near_end) - extreme) / spread)
    if distance <= 0:
        return Outcome(distance)

    # A rounded extreme may have been up to half a step greater.
    unrounded = extreme + rounding_step(np.sort(record.values)[-_VALUES_FOR_ROUNDING:]) / 2
    if transform.to_model(near_end) <= unrounded:
        return Outcome(distance)

    model = case.answer.level_model
    curve = model.curve(case.detrended_at)
    log_rate = model.uncertainty.point_estimate(lambda params: curve.log_rate(params, unrounded))
    pvalue = math.exp(-case.years * math.exp(log_rate))
    if pvalue >= _ALPHA:
        return Outcome(distance, pvalue)

    period = periods[n_periods - 1]
    observed = float(transform.to_data(extreme))
    text = (
        f"The whole interval of the {period:g}-year level{case.covariate_phrase}, {lower:.4g} to "
        f"{upper:.4g}, lies beyond the extreme of {case.years:.0f} years, {observed:.4g}. If the "
        f"fit were right, so mild a record would have the probability {pvalue:.1g}. The fitted "
        "tail is probably too heavy. See the return level plot."
    )
    warning = Diagnostic("interval_beyond_record", text, period=period, extreme=observed)
    return Outcome(distance, pvalue, warning)
