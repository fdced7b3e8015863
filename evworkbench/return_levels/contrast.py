"""The probability ratio and the change in level of one event between two climates."""

import math
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.distributions import Real
from evworkbench.formulas import At, is_climatology, is_point
from evworkbench.messages import Diagnostic, issue
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.return_levels.log_scale import MAX_LOG, Estimate, estimate_from_log
from evworkbench.return_levels.rate_curve import RateCurve

# At this log rate an exceedance is certain, and a greater one could overflow.
_MAX_LOG_RATE = 30


def contrast_table(
    model: LevelModel, curve: RateCurve, reference: RateCurve, level: float, alpha: float
) -> pd.DataFrame:
    """Compare the event at ``level``, in the data's units, between two rate curves."""
    event = model.level_on_model_scale(curve, level)
    model.level_on_model_scale(reference, level)  # The reference must describe the event too.

    def log_probability_ratio(params: np.ndarray) -> Real:
        log_probability = _log_annual_probability(curve, params, event)
        return log_probability - _log_annual_probability(reference, params, event)

    def level_change(params: np.ndarray) -> Real:
        # An impossible event is given a tiny rate, so that both levels are near their end points.
        rate = np.exp(np.clip(curve.log_rate(params, event), -MAX_LOG, _MAX_LOG_RATE))
        own_level = model.transform.to_data(curve.level(params, rate))
        reference_level = model.transform.to_data(reference.level(params, rate))
        return own_level - reference_level

    def is_impossible(climate: RateCurve) -> bool:
        return model.uncertainty.point_estimate(partial(climate.rate, level=event)) == 0

    ratio = estimate_from_log(model.uncertainty, log_probability_ratio, alpha)
    if is_impossible(curve) and is_impossible(reference):
        ratio = ratio._replace(estimate=math.nan, se=math.nan)
        text = f"The fit makes {level:g} impossible in both climates, so there is no ratio."
        issue([Diagnostic("impossible_event", text, level=level)])
    elif math.isinf(ratio.upper):
        ratio = ratio._replace(se=math.nan)

    change = Estimate(*model.uncertainty.table([level_change], alpha)[0])
    return pd.DataFrame([ratio, change], index=["probability_ratio", "level_change"])


def _log_annual_probability(curve: RateCurve, params: np.ndarray, level: float) -> Real:
    """Return log(1 - exp(-rate)), in a form that stays accurate where the rate underflows."""
    log_rate = np.minimum(curve.log_rate(params, level), _MAX_LOG_RATE)
    return log_rate + np.log(special.exprel(-np.exp(log_rate)))


def describe_covariates(at: At) -> str:
    """Name a climate for a legend, as in "gmst = 1.2"."""
    if is_climatology(at):
        return at
    if not is_point(at):
        return "as tabled"
    parts = []
    for name, value in at.items():
        text = f"{value:g}" if isinstance(value, float) else str(value)
        parts.append(f"{name} = {text}")
    return ", ".join(parts)
