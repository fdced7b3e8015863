"""The estimators of Robert and of Bücher and Jennessen, from the ranks of block maxima.

Both were checked by simulation, and not against the original articles.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError, InputError
from evworkbench.record import Record
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.maxima.whole_blocks import WholeBlocks
from evworkbench.theta.uncertainty import (
    DEFAULT_REPLICATES,
    DEFAULT_SEED,
    StationaryBootstrapEstimate,
)

# With this many groups for each value that is wanted, few of those values share a group.
_GROUPS_PER_VALUE = 4


def robert(
    record: Record,
    *,
    block_size: int | None = None,
    tau_min: float = 0.7,
    tau_max: float = 1.3,
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by Robert's estimator, from disjoint blocks at a range of thresholds.

    Take the threshold that a block exceeds tau times on average, and let P(tau) be the fraction of
    the blocks that are quiet, with no exceedance of it. Then::

        theta = the mean of -log(P(tau)) / tau over tau from tau_min to tau_max
    """
    whole_blocks = WholeBlocks.of(record, block_size, sliding=False)
    tau_min = _checks.positive("tau_min", tau_min)
    tau_max = _checks.positive("tau_max", tau_max)
    if not tau_min < tau_max < whole_blocks.size:
        raise InputError(
            f"tau_max must lie above tau_min and below block_size={whole_blocks.size}."
        )
    statistic = partial(_robert_theta, tau_min=tau_min, tau_max=tau_max)
    tuning = {"tau_min": tau_min, "tau_max": tau_max}
    return bootstrapped_output(statistic, record, whole_blocks, tuning, replicates, seed)


def cfg(
    record: Record,
    *,
    block_size: int | None = None,
    blocks: str = "sliding",
    pseudo: str = "z",
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the CFG estimator of Bücher and Jennessen.

    Let M be the maximum of a block of b values, and F = rank / (n + 1) among all n values. The
    pseudo-observation Z = b (1 - F(M)), or Y = -b log F(M), is approximately exponential with rate
    theta. With Euler's constant gamma, therefore::

        theta = exp(-gamma - mean(log Z))
    """
    sliding = _checks.sliding("blocks", blocks)
    _checks.one_of("pseudo", pseudo, ("z", "y"))
    whole_blocks = WholeBlocks.of(record, block_size, sliding=sliding)
    statistic = partial(_cfg_theta, pseudo=pseudo)
    tuning = {"blocks": blocks, "pseudo": pseudo}
    return bootstrapped_output(statistic, record, whole_blocks, tuning, replicates, seed)


def bootstrapped_output(
    statistic: Callable[[WholeBlocks], float],
    record: Record,
    whole_blocks: WholeBlocks,
    tuning: Mapping[str, object],
    replicates: int,
    seed: Seed,
) -> EstimatorOutput:
    """Evaluate a statistic of block maxima, and add a stationary bootstrap and the warnings."""
    size = whole_blocks.size
    estimate = StationaryBootstrapEstimate(
        partial(_apply_to_blocks, statistic, size=size, sliding=whole_blocks.sliding),
        record,
        span=size,
        n_trials=whole_blocks.count,
        replicates=replicates,
        seed=seed,
    )
    warnings = [*whole_blocks.size_warnings(estimate.value), *whole_blocks.tie_warnings()]
    return EstimatorOutput(estimate, {"block_size": size, **tuning}, warnings)


def _apply_to_blocks(
    statistic: Callable[[WholeBlocks], float], record: Record, *, size: int, sliding: bool
) -> float:
    """Cut a record or a resample into blocks, and evaluate the statistic on them."""
    return statistic(WholeBlocks.of(record, size, sliding=sliding))


def _robert_theta(whole_blocks: WholeBlocks, *, tau_min: float, tau_max: float) -> float:
    """Compute the point estimate of `robert`.

    With k blocks, the threshold for tau has floor(k tau) values above it. So P is a step function
    of tau, and the integral of -log(P) / tau is a sum over the steps.
    """
    k = whole_blocks.count
    maxima = np.sort(whole_blocks.maxima())
    nominal_counts = np.arange(int(k * tau_min), int(k * tau_max) + 1)
    largest = _largest_values(whole_blocks.values, nominal_counts[-1] + 1)
    levels = largest[-1 - nominal_counts]
    quiet_fractions = np.searchsorted(maxima, levels, side="right") / k
    # Ties leave fewer values above a threshold, and so a smaller tau.
    actual_counts = largest.size - np.searchsorted(largest, levels, side="right")
    if quiet_fractions.min() == 0 or actual_counts.min() == 0:
        raise FitError(
            f"At some tau from {tau_min:g} to {tau_max:g} every block contains an exceedance, or "
            "none does. Use a smaller block_size, another range of tau, or less rounded data."
        )

    step_edges = np.append(nominal_counts, nominal_counts[-1] + 1) / k
    integral_of_inverse_tau = np.diff(np.log(np.clip(step_edges, tau_min, tau_max)))
    heights = -np.log(quiet_fractions) * nominal_counts / actual_counts
    return float(heights @ integral_of_inverse_tau / (tau_max - tau_min))


def _largest_values(values: np.ndarray, count: int) -> np.ndarray:
    """Return at least the ``count`` largest values, in increasing order.

    ``np.partition`` is slow when many values are tied. Instead the values are split into groups,
    and the count-th largest group maximum serves as a lower bound.
    """
    n_groups = min(_GROUPS_PER_VALUE * count, values.size)
    n_grouped = values.size // n_groups * n_groups
    group_maxima = values[:n_grouped].reshape(-1, n_groups).max(axis=0)
    lower_bound = np.sort(group_maxima)[-count]
    return np.sort(values[values >= lower_bound])


def _cfg_theta(whole_blocks: WholeBlocks, *, pseudo: str) -> float:
    """Compute the point estimate of `cfg`."""
    values = whole_blocks.values
    maxima = whole_blocks.maxima()
    high_values = np.sort(values[values > maxima.min()])
    n_above = high_values.size - np.searchsorted(high_values, maxima, side="right")
    survival = (n_above + 1) / (values.size + 1)
    if pseudo == "z":
        pseudo_observations = whole_blocks.size * survival
    else:
        pseudo_observations = -whole_blocks.size * np.log1p(-survival)
    return float(np.exp(-np.euler_gamma - np.log(pseudo_observations).mean()))
