"""The estimators of Ferreira and Ferreira (2018), from the maxima Z of k consecutive values.

If k non-exceedances end a cluster of the series, then a single one ends a cluster of these
*cycles*, whose extremal index theta_Z is therefore easy to estimate. N_Z is the number of cycles
that exceed the threshold, and N the number of values that do. F and F_Z are the distribution
functions of the values and of Z. Equation numbers are those of the paper. Its k is one more than
the k here: its condition D(k) has cycles of k - 1 values.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.record import Exceedances, Record
from evworkbench.theta.counting.clusters import cluster_starts
from evworkbench.theta.counting.runs import clusters_per_exceedance
from evworkbench.theta.cycles.series import Cycles
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.gaps.times import InterexceedanceTimes
from evworkbench.theta.gaps.weighted_times import WeightedTimes
from evworkbench.theta.reliability import (
    few_clusters_warnings,
    long_times_warnings,
    merged_clusters_warnings,
)
from evworkbench.theta.uncertainty import (
    DEFAULT_REPLICATES,
    DEFAULT_SEED,
    StationaryBootstrapEstimate,
)

_MIN_EXCEEDING_CYCLES = 20
# An estimate that assumes max-stability may differ from equation (14) by this much for bias, plus
# so many standard errors, before the assumption is questioned.
_STABILITY_TOLERANCE = 0.05
_STABILITY_STANDARD_ERRORS = 2.5


def cycles(
    record: Record, *, threshold: float | None = None, quantile: float | None = None, k: int = 2
) -> EstimatorOutput:
    """Estimate theta by equation (14): upcrossings of the cycles per exceedance of the series."""
    exceedances = record.exceedances(threshold, quantile)
    k = _checks.whole("k", k)
    estimate = Cycles(record.values, record.starts, k).upcrossings_estimate(exceedances)

    # Two clusters merge if they lie in adjacent cycles: within k to 2 k - 1 values, depending on
    # where in its cycle the first one ends.
    merging_distance = 1.5 * k - 0.5
    tuning = {"threshold": record.transform.model_to_parameter(exceedances.level), "k": k}
    warnings = [
        *few_clusters_warnings(exceedances, estimate.value),
        *merged_clusters_warnings(exceedances, estimate.value, merging_distance, "k"),
    ]
    return EstimatorOutput(estimate, tuning, warnings)


def rescaled_cycles(
    record: Record,
    *,
    cycle_estimator: str,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 2,
    cycle_threshold: str = "quantile",
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by equations (15) and (17), from the extremal index of the cycles.

    ::

        theta = theta_Z N_Z / N

    ``cycle_estimator`` names the estimator of theta_Z. It is applied at the same "quantile" of the
    cycles as the threshold is of the series, or at the "same" threshold. At the same threshold,
    upcrossings give equation (14) again.
    """
    exceedances = record.exceedances(threshold, quantile)
    k = _checks.whole("k", k)
    _checks.one_of("cycle_threshold", cycle_threshold, ("quantile", "same"))
    statistic = partial(
        _rescaled_theta,
        cycle_estimator=cycle_estimator,
        threshold=threshold,
        quantile=quantile,
        k=k,
        cycle_threshold=cycle_threshold,
    )
    estimate = StationaryBootstrapEstimate(
        statistic, record, span=k, n_trials=exceedances.count, replicates=replicates, seed=seed
    )

    exceeding_cycles = _exceeding_cycles(
        Cycles(record.values, record.starts, k), exceedances, cycle_threshold
    )
    warnings = few_clusters_warnings(exceedances, estimate.value)
    # If the values themselves have too few exceedances, that has its own warning.
    if exceeding_cycles.count < _MIN_EXCEEDING_CYCLES <= exceedances.count:
        warnings.append(
            Diagnostic(
                "few_exceeding_cycles",
                f"Only {exceeding_cycles.count} cycles exceed their threshold, too few to trust "
                "the estimate. Use a smaller k, a less extreme threshold, or "
                "cycle_threshold='same'.",
                cycles=exceeding_cycles.count,
            )
        )
    if cycle_estimator in ("intervals", "ml"):
        warnings += long_times_warnings(exceeding_cycles)
    tuning = {
        "threshold": record.transform.model_to_parameter(exceedances.level),
        "k": k,
        "cycle_threshold": cycle_threshold,
    }
    return EstimatorOutput(estimate, tuning, warnings)


def _rescaled_theta(
    record: Record,
    *,
    cycle_estimator: str,
    threshold: float | None,
    quantile: float | None,
    k: int,
    cycle_threshold: str,
) -> float:
    """Compute the point estimate of `rescaled_cycles`."""
    exceedances = record.exceedances(threshold, quantile)
    series = Cycles(record.values, record.starts, k)
    exceeding_cycles = _exceeding_cycles(series, exceedances, cycle_threshold)
    theta_z = _CYCLE_ESTIMATORS[cycle_estimator](series, exceeding_cycles)
    return theta_z * series.exceedance_ratio(exceedances.level)


def _exceeding_cycles(
    series: Cycles, exceedances: Exceedances, cycle_threshold: str
) -> Exceedances:
    """Return the exceedances of the cycles from which theta_Z is estimated."""
    if cycle_threshold == "same":
        return series.exceedances(exceedances.level)
    return series.exceedances(float(np.quantile(series.maxima, 1 - exceedances.rate)))


def _by_upcrossings(series: Cycles, exceeding: Exceedances) -> float:
    """Estimate theta_Z by upcrossings, which is equation (14) for Z with cycles of one value."""
    single_values = Cycles(series.maxima, series.starts, k=1)
    return single_values.upcrossings_estimate(exceeding).value


def _by_intervals(series: Cycles, exceeding: Exceedances) -> float:
    """Estimate theta_Z by the intervals estimator."""
    return min(WeightedTimes.of(exceeding).intervals_estimate(), 1)


def _by_maximum_likelihood(series: Cycles, exceeding: Exceedances) -> float:
    """Estimate theta_Z by the estimator of Süveges (2007), which is K-gaps with K = 1."""
    times = InterexceedanceTimes.of(exceeding, censored=exceeding.has_gaps)
    terms, included = times.terms(1, model="kgaps")
    (totals,) = terms.select(included).totals()
    return totals.maximise()


def _by_tail_dependence(series: Cycles, exceeding: Exceedances) -> float:
    """Estimate theta_Z by 1 - lambda, where lambda = P(Z_(i+1) > u | Z_i > u)."""
    return clusters_per_exceedance(exceeding, cluster_starts(exceeding, 1), 1).value


_CYCLE_ESTIMATORS: dict[str, Callable[[Cycles, Exceedances], float]] = {
    "upcrossings": _by_upcrossings,
    "intervals": _by_intervals,
    "ml": _by_maximum_likelihood,
    "tail_dependence": _by_tail_dependence,
}


def ff(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 2,
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the paper's FF, which holds for a max-stable series.

    It is equation (15), theta_Z N_Z / N, with theta_Z from equation (12).
    """
    exceedances = record.exceedances(threshold, quantile)
    k = _checks.whole("k", k)
    statistic = partial(_ff_theta, threshold=threshold, quantile=quantile, k=k)
    estimate = StationaryBootstrapEstimate(
        statistic, record, span=k, n_trials=exceedances.count, replicates=replicates, seed=seed
    )
    tuning = {"threshold": record.transform.model_to_parameter(exceedances.level), "k": k}
    warnings = [
        *few_clusters_warnings(exceedances, estimate.value),
        *_max_stability_warnings(record, k, estimate.value),
    ]
    return EstimatorOutput(estimate, tuning, warnings)


def _ff_theta(record: Record, *, threshold: float | None, quantile: float | None, k: int) -> float:
    """Compute the point estimate of `ff`."""
    series = Cycles(record.values, record.starts, k)
    level = record.exceedances(threshold, quantile).level
    return series.max_stable_theta() * series.exceedance_ratio(level)


def ff_star(
    record: Record,
    *,
    k: int = 2,
    margins: str = "ranks",
    replicates: int = DEFAULT_REPLICATES,
    seed: Seed = DEFAULT_SEED,
) -> EstimatorOutput:
    """Estimate theta by the paper's FF*, which holds for a max-stable series.

    It is equation (13), with theta_Z from equation (12), and needs no threshold::

        theta = -theta_Z log(F_Z(1)) / k

    The formula is for unit Fréchet margins. ``margins="ranks"`` transforms the data to those, and
    ``"frechet"`` assumes that they have them, as the paper does.
    """
    k = _checks.whole("k", k)
    _checks.one_of("margins", margins, ("ranks", "frechet"))
    statistic = partial(_ff_star_theta, k=k, margins=margins)
    estimate = StationaryBootstrapEstimate(
        statistic, record, span=k, n_trials=record.n // k, replicates=replicates, seed=seed
    )
    warnings = _max_stability_warnings(record, k, estimate.value)
    return EstimatorOutput(estimate, {"k": k, "margins": margins}, warnings)


def _ff_star_theta(record: Record, *, k: int, margins: str) -> float:
    """Compute the point estimate of `ff_star`, as theta_Z log(F_Z(x)) / (k log(F(x))).

    On unit Fréchet margins x = 1 and F(x) = 1 / e. Otherwise x is the quantile 1 / e of the data.
    """
    series = Cycles(record.values, record.starts, k)
    if margins == "frechet":
        level = 1.0
        value_cdf = 1 / math.e
    else:
        level = float(np.quantile(record.values, 1 / math.e))
        # Ties can put more than 1 / e of the values at or below that quantile.
        value_cdf = float(np.mean(record.values <= level))

    cycle_cdf = np.mean(series.maxima <= level)
    if not 0 < cycle_cdf < 1:
        quantifier = "Every" if cycle_cdf == 1 else "No"
        threshold = record.transform.model_to_parameter(level)
        raise FitError(
            f"{quantifier} cycle stays at or below {threshold:g}, the level that "
            "corresponds to 1 on the unit Frechet scale. Use a smaller k or method='ff'."
        )
    return series.max_stable_theta() * math.log(cycle_cdf) / math.log(value_cdf) / k


def _max_stability_warnings(record: Record, k: int, theta: float) -> list[Diagnostic]:
    """Warn if FF or FF*, which use all the values, contradict equation (14) on the extremes."""
    try:
        from_extremes = Cycles(record.values, record.starts, k).upcrossings_estimate(
            record.exceedances()
        )
    except FitError as error:
        warning = Diagnostic(
            "max_stability_unchecked",
            f"The estimate assumes a max-stable series, which could not be checked. {error}",
        )
        return [warning]

    tolerance = _STABILITY_TOLERANCE + _STABILITY_STANDARD_ERRORS * from_extremes.se
    if abs(min(theta, 1) - from_extremes.value) < tolerance:
        return []
    warning = Diagnostic(
        "not_max_stable",
        "The estimate assumes a max-stable series, and the extremes alone give "
        f"{from_extremes.value:.2f} (method='cycles'). The assumption probably fails here.",
        theta_of_extremes=from_extremes.value,
    )
    return [warning]
