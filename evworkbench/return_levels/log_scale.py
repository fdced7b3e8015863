"""Intervals for a rate or a ratio of rates, which may be zero or infinite."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import ONE_SIGMA, Function, Uncertainty

# A quantity whose logarithm exceeds this in size is reported as zero or as infinite.
MAX_LOG = math.log(1e15)
_DIFFERENCE_STEP = 1e-5


class Estimate(NamedTuple):
    """An estimate with its standard error and the limits of its interval."""

    estimate: float
    se: float
    lower: float
    upper: float


def estimate_from_log(
    uncertainty: Uncertainty,
    log_quantity: Function,
    alpha: float,
    function: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Estimate:
    """Estimate a monotone function of a non-negative quantity, working on its logarithm.

    Profile likelihood intervals and credible intervals are both invariant under monotone maps, so
    the limits are found on whichever scale is convenient and then mapped back.

    Parameters
    ----------
    uncertainty : Uncertainty
        That of the parameters.
    log_quantity : callable
        The logarithm of the quantity, as a function of the parameters.
    alpha : float
        The interval has the level 1 - alpha.
    function : callable, optional
        The increasing or decreasing function of the quantity that is reported.
    """

    def compressed(params: np.ndarray) -> np.ndarray:
        # Beyond an end point of the tail a log rate is huge. The inverse hyperbolic sine keeps it
        # within the reach of an optimiser.
        return np.arcsinh(log_quantity(params))

    def reported(logs: np.ndarray) -> np.ndarray:
        logs = np.where(np.abs(logs) > MAX_LOG, np.copysign(np.inf, logs), logs)
        return function(np.exp(logs))

    compressed_row = uncertainty.table([compressed], alpha)[0]
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        log_estimate, _, log_lower, log_upper = np.sinh(compressed_row)
        estimate, *limits = reported(np.array([log_estimate, log_lower, log_upper])).tolist()

        if not abs(log_estimate) <= MAX_LOG:
            se = math.nan
        elif isinstance(uncertainty, Posterior):  # Half the width of the central 68%.
            central_interval = np.array(uncertainty.interval(log_quantity, ONE_SIGMA))
            se = np.ptp(reported(central_interval)) / 2
        else:  # The delta method.
            neighbours = log_estimate + np.array([-_DIFFERENCE_STEP, _DIFFERENCE_STEP])
            derivative = np.ptp(reported(neighbours)) / (2 * _DIFFERENCE_STEP)
            se = derivative * uncertainty.standard_error(log_quantity)

    lower, upper = np.sort(limits).tolist()
    return Estimate(estimate, float(se), lower, upper)
