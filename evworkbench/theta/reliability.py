"""Warnings that several of the threshold estimators of theta have in common."""

import math

from evworkbench.messages import Diagnostic
from evworkbench.record import Exceedances

# With fewer clusters than this, a variance that is estimated from them means little.
_MIN_CLUSTERS = 10
# The fractions of merged clusters, and of times cut by gaps, from which the bias is reported.
_MAX_MERGED_FRACTION = 0.2
_MAX_CUT_FRACTION = 0.15


def few_clusters_warnings(exceedances: Exceedances, theta: float) -> list[Diagnostic]:
    """Warn if the exceedances are too few or too many, or else if their clusters are too few."""
    if exceedances.warnings:
        return list(exceedances.warnings)
    n_clusters = theta * exceedances.count
    if n_clusters >= _MIN_CLUSTERS:
        return []
    warning = Diagnostic(
        "few_clusters",
        f"The {exceedances.count} exceedances form fewer than {_MIN_CLUSTERS} clusters, too few to "
        "trust the estimate or its interval. Use a less extreme threshold, and check that the "
        "series has no trend.",
        exceedances=exceedances.count,
        clusters=n_clusters,
    )
    return [warning]


def merged_clusters_warnings(
    exceedances: Exceedances, theta: float, distance: float, option: str
) -> list[Diagnostic]:
    """Warn if independent clusters often lie so close together that they are counted as one.

    If a fraction q of the values are exceedances, clusters begin as a Poisson process of rate
    theta q. So the next one begins within ``distance`` values with probability
    1 - exp(-theta q distance). ``option`` names the argument that sets the distance.
    """
    probability = -math.expm1(-theta * exceedances.rate * distance)
    if probability < _MAX_MERGED_FRACTION:
        return []
    warning = Diagnostic(
        "merged_clusters",
        f"About {probability:.0%} of the clusters, or more, merge with the next by chance, which "
        f"biases the estimate downwards. Use a smaller {option} or a more extreme threshold.",
        fraction=probability,
    )
    return [warning]


def long_times_warnings(exceedances: Exceedances) -> list[Diagnostic]:
    """Warn if the long times between clusters, on which some estimators rest, were not observed."""
    # Two successive exceedances are linked if no gap in the record lies between them.
    cut_fraction = 1 - exceedances.linked.mean()
    if cut_fraction >= _MAX_CUT_FRACTION:
        warning = Diagnostic(
            "gaps_cut_times",
            f"Gaps cut {cut_fraction:.0%} of the times between exceedances, and the longest cannot "
            "be observed at all, which biases the estimate. method='runs' is less affected.",
            fraction=cut_fraction,
        )
        return [warning]
    # The intervals estimator has a separate formula for this case, which always gives about 2.
    if exceedances.times.max() <= 2:
        warning = Diagnostic(
            "no_long_times",
            "The exceedances all lie together, with no long time between them, so theta cannot be "
            "estimated from those times. Check that the series has no trend.",
        )
        return [warning]
    return []
