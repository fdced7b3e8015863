"""The likelihood models of theta, as functions of a record that the registry can call."""

from numpy.typing import ArrayLike

from evworkbench.record import Record
from evworkbench.theta.estimate import EstimatorOutput
from evworkbench.theta.gaps.models import DGaps, GapsResults, KGaps
from evworkbench.theta.maxima.semiparametric import MaximaResults, SemiparametricMaxima
from evworkbench.theta.reliability import long_times_warnings
from evworkbench.theta.uncertainty import Estimate, Interval


def maxima(
    record: Record,
    *,
    estimator: str,
    block_size: int | None = None,
    blocks: str = "sliding",
    bias: str = "full",
) -> MaximaResults:
    """Fit `SemiparametricMaxima`, whose docstring describes the parameters."""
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
    """Fit `KGaps`, by default with the sandwich covariance.

    ``cov_type`` and ``groups`` are described in `KGaps.fit`, and the other parameters in `KGaps`.
    """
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
    """Fit `DGaps`, by default with the sandwich covariance.

    ``cov_type`` and ``groups`` are described in `DGaps.fit`, and the other parameters in `DGaps`.
    """
    model = DGaps(
        record, threshold, d, quantile=quantile, censored=censored, quiet_segments=quiet_segments
    )
    return model.fit(cov_type=cov_type, groups=groups)


def suveges(
    record: Record, *, threshold: float | None = None, quantile: float | None = None
) -> EstimatorOutput:
    """Estimate theta by the maximum likelihood estimator of Süveges (2007).

    It is the `KGaps` estimator with K = 1. Let N values, a fraction q of the record, exceed the
    threshold. Each of the N - 1 times T between successive exceedances is rescaled to
    S = q (T - 1). If C of these S are positive, the estimate is::

        theta = (B - sqrt(B^2 - 8 C sum(S))) / (2 sum(S)),    B = sum(S) + N - 1 + C

    That formula is for an unbroken record. Missing values interrupt long times more often than
    short ones, so the interrupted times are not dropped, but enter the likelihood as
    right-censored.
    """
    model = KGaps(record, threshold, k=1, quantile=quantile, censored=record.has_gaps)
    fit = model.fit(cov_type="sandwich")
    exceedances = record.exceedances(threshold, quantile)
    warnings = [*fit.warnings, *long_times_warnings(exceedances)]
    return EstimatorOutput(_ProfileEstimate(fit), {"threshold": model.threshold}, warnings)


class _ProfileEstimate(Estimate):
    """The estimate of a `KGaps` fit, with its profile likelihood interval."""

    source = "the profile likelihood, with a sandwich adjustment unless theta is 0 or 1"

    def __init__(self, fit: GapsResults) -> None:
        # The interval does not use the two counts. `Estimate` needs the number of trials only to
        # replace a standard error of zero by that of a binomial proportion.
        super().__init__(fit.theta, sample_se=fit.se, n_trials=fit.nobs, n_independent=fit.nobs)
        self._fit = fit

    def interval(self, alpha: float) -> Interval:
        """Return the 1 - alpha profile likelihood interval."""
        return Interval(*self._fit.conf_int(alpha)[0])
