"""Reasons, common to several estimators, not to trust what exceedances say of theta."""

import math

from evworkbench.record import Exceedances


def few_clusters(above: Exceedances, theta: float) -> list[str]:
    """Too few exceedances, too many, or enough but in too few clusters."""
    if above.warnings or theta * above.count >= 10:
        return above.warnings
    return [
        f"The {above.count} exceedances form fewer than 10 clusters, too few to trust the estimate "
        "or its interval. Use a less extreme threshold, and check that the series has no trend."
    ]


def merging(above: Exceedances, theta: float, span: float, name: str) -> list[str]:
    """The next cluster often begins, by chance, within ``span`` values of the last."""
    chance = -math.expm1(-theta * above.rate * span)
    if chance < 0.2:
        return []
    return [
        f"About {chance:.0%} of the clusters, or more, merge with the next by chance, which pulls "
        f"the estimate down. Use a smaller {name} or a more extreme threshold."
    ]


def missing_long_times(above: Exceedances) -> list[str]:
    """The long times between clusters, which some estimators rest on, are not there to be seen."""
    cut = 1 - above.linked.mean()
    if cut >= 0.15:
        return [
            f"Gaps cut {cut:.0%} of the times between exceedances, and the longest cannot be seen "
            "at all. That biases the estimate. Runs of a given k suffer less: see method='runs'."
        ]
    if above.times.max() <= 2:
        return [
            "The exceedances all lie together, with no long time between them, so theta cannot be "
            "told from those times. Check that the series has no trend."
        ]
    return []
