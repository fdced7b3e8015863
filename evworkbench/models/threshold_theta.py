"""The extremal index at the threshold of a threshold model."""

from typing import TypeAlias

from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.models.proportion import Proportion
from evworkbench.theta.gaps.models import DGaps, GapsResults, KGaps
from evworkbench.thresholds.storms import Storms

CLUSTERINGS = ("kgaps", "dgaps", "peaks", "ignore")
# The fit of theta: the runs estimate, a gaps model, or None if the values count as independent.
ThetaFit: TypeAlias = Proportion | GapsResults | None


def fit_theta(storms: Storms, k: int, clustering: str, *, adjusted: bool = True) -> ThetaFit:
    """Estimate theta in the way that a kind of ``clustering`` asks for.

    If ``adjusted``, a gaps model has a sandwich covariance and counts the segments that have no
    exceedance. Otherwise it is fitted as the R package lite fits it.
    """
    if clustering in ("ignore", "events"):
        return None
    if clustering == "peaks":
        return Proportion(storms.cluster_starts(k).size, storms.exceedances.count)

    gaps_model = KGaps if clustering == "kgaps" else DGaps
    threshold = storms.record.sign * storms.exceedances.level
    model = gaps_model(storms.record, threshold, k, quiet_segments=adjusted)
    fit = model.fit(cov_type="sandwich" if adjusted else "nonrobust")
    if fit.theta == 0:
        raise FitError(
            "All exceedances fall in one cluster, so theta is 0 and there is no return level. "
            "Use a smaller k or another threshold, and check the series for a trend."
        )
    return fit


def theta_warnings(fit: ThetaFit) -> tuple[Diagnostic, ...]:
    """Return the warnings of a gaps model. The other kinds of fit have none."""
    return fit.warnings if isinstance(fit, GapsResults) else ()
