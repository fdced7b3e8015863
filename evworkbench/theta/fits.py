"""The likelihood models, in the form that the registry calls."""

from numpy.typing import ArrayLike

from evworkbench.messages import quietly
from evworkbench.record import Record
from evworkbench.theta.doubts import missing_long_times
from evworkbench.theta.estimate import Found
from evworkbench.theta.gaps.models import DGaps, GapsResults, KGaps
from evworkbench.theta.maxima.semiparametric import MaximaResults, SemiparametricMaxima
from evworkbench.theta.uncertainty import Uncertainty


def maxima(
    record: Record,
    *,
    estimator: str,
    block_size: int | None = None,
    blocks: str = "sliding",
    bias: str = "full",
) -> MaximaResults:
    """The fit of ``SemiparametricMaxima``."""
    model = SemiparametricMaxima(record, block_size, estimator=estimator, blocks=blocks, bias=bias)
    return model.fit()


def kgaps(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    k: int = 1,
    censored: bool = True,
    quiet_segments: bool = True,
    cov_type: str = "sandwich",
    groups: ArrayLike | None = None,
) -> GapsResults:
    """The fit of ``KGaps``, by default with the adjusted interval."""
    model = KGaps(
        record, threshold, k, quantile=quantile, censored=censored, quiet_segments=quiet_segments
    )
    return model.fit(cov_type=cov_type, groups=groups)


def dgaps(
    record: Record,
    *,
    threshold: float | None = None,
    quantile: float | None = None,
    d: int = 1,
    censored: bool = True,
    quiet_segments: bool = True,
    cov_type: str = "sandwich",
    groups: ArrayLike | None = None,
) -> GapsResults:
    """The fit of ``DGaps``, by default with the adjusted interval."""
    model = DGaps(
        record, threshold, d, quantile=quantile, censored=censored, quiet_segments=quiet_segments
    )
    return model.fit(cov_type=cov_type, groups=groups)


def suveges(
    record: Record, *, threshold: float | None = None, quantile: float | None = None
) -> Found:
    """Sueveges' maximum likelihood estimator: K-gaps with K = 1, on the complete times.

    Gaps cut long times more often than short ones, so with gaps the cut times count as censored.
    """
    model = KGaps(record, threshold, 1, quantile=quantile, censored=record.starts.size > 2)
    with quietly():
        fit = model.fit(cov_type="sandwich")
    doubts = [*fit.warnings, *missing_long_times(record.exceedances(threshold, quantile))]
    return Found(_Profile(fit), {"threshold": model.threshold}, doubts)


class _Profile(Uncertainty):
    source = "the profile likelihood, with a sandwich adjustment unless theta is 0 or 1"

    def __init__(self, fit: GapsResults) -> None:
        super().__init__(fit.theta, fit.nobs, fit.nobs, fit.se)
        self._fit = fit

    def interval(self, theta: float, alpha: float) -> tuple[float, float]:
        lower, upper = self._fit.conf_int(alpha)[0]
        return lower, upper
