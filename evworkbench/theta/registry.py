"""The estimators of theta by name, and `extremal_index`, which calls them.

A new estimator is a function and a line in ``ESTIMATORS``. The function takes a `Record` and
keyword-only options with defaults. It returns an `EstimatorOutput`, or a finished result such as a
likelihood fit.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Seed, spelled_out
from evworkbench.errors import InputError
from evworkbench.messages import distinct, entry_point
from evworkbench.record import Data, Record
from evworkbench.theta import fits
from evworkbench.theta.automatic.estimate import AutomaticTheta, automatic
from evworkbench.theta.counting import blocks, runs
from evworkbench.theta.cycles import estimators as cycles
from evworkbench.theta.estimate import EstimatorOutput, ThetaEstimate
from evworkbench.theta.gaps import intervals
from evworkbench.theta.gaps.models import GapsResults
from evworkbench.theta.gaps.threshold_choice import resolve_auto_tuning
from evworkbench.theta.maxima import permuted, ranks
from evworkbench.theta.maxima.semiparametric import MaximaResults
from evworkbench.theta.uncertainty import DEFAULT_SEED

Theta: TypeAlias = AutomaticTheta | ThetaEstimate | GapsResults | MaximaResults


class Tuning(TypedDict, total=False):
    """The options of all estimators. None leaves one at the method's own default."""

    threshold: float | Literal["auto"] | None
    quantile: float | Literal["auto"] | None
    k: int | Literal["auto"] | None
    d: int | Literal["auto"] | None
    block_size: int | None
    blocks: str | None
    bias: str | None
    censored: bool | None
    quiet_segments: bool | None
    cov_type: str | None
    groups: ArrayLike | None
    lower_threshold: float | None
    lower_quantile: float | None
    tau_min: float | None
    tau_max: float | None
    pseudo: str | None
    cycle_threshold: str | None
    margins: str | None
    replicates: int | None
    seed: Seed


def given_options(tuning: Mapping[str, object]) -> dict[str, Any]:
    """Return the options that the caller set. ``seed=None`` counts, as it asks for a fresh seed."""
    return {name: value for name, value in tuning.items() if value is not None or name == "seed"}


@dataclass(frozen=True, eq=False)
class Estimator:
    """An entry of the registry.

    Attributes
    ----------
    function : callable
        It takes a record and keyword-only options.
    interval : str
        The kind of confidence interval, in words.
    fixed : mapping
        Arguments that select this estimator, where one function serves several. Users cannot set
        them.
    """

    function: Callable[..., EstimatorOutput | Theta]
    interval: str
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def tuning(self) -> dict[str, Any]:
        """The default of each option that users can set, by name."""
        parameters = inspect.signature(self.function).parameters
        return {
            name: parameter.default
            for name, parameter in parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY and name not in self.fixed
        }

    def check(self, method: str, names: Iterable[str]) -> None:
        """Raise InputError if any of the names is not an option of this estimator."""
        for name in names:
            if name not in self.tuning:
                known = ", ".join(self.tuning) or "none: name a method that does, such as 'kgaps'"
                raise InputError(f"method={method!r} has no option {name!r}. It takes {known}.")


_PROFILE = "profile likelihood"
_ANALYTIC = "analytic"
_CLUSTER_BOOTSTRAP = "cluster bootstrap"
_STATIONARY_BOOTSTRAP = "stationary bootstrap"

ESTIMATORS = {
    "auto": Estimator(automatic, "analytic and conservative, with an allowance for bias"),
    "northrop": Estimator(fits.maxima, _PROFILE, {"estimator": "northrop"}),
    "bb": Estimator(fits.maxima, _PROFILE, {"estimator": "bb"}),
    "bb_shifted": Estimator(fits.maxima, _PROFILE, {"estimator": "bb_shifted"}),
    "kgaps": Estimator(fits.kgaps, _PROFILE),
    "dgaps": Estimator(fits.dgaps, _PROFILE),
    "suveges": Estimator(fits.suveges, _PROFILE),
    "intervals": Estimator(intervals.intervals, _CLUSTER_BOOTSTRAP),
    "iwls": Estimator(intervals.iwls, _CLUSTER_BOOTSTRAP),
    "runs": Estimator(runs.runs, _ANALYTIC),
    "upcrossings": Estimator(runs.runs, _ANALYTIC, {"k": 1}),
    "two_threshold": Estimator(runs.two_threshold, _ANALYTIC),
    "blocks": Estimator(blocks.blocks, _ANALYTIC),
    "log_blocks": Estimator(blocks.log_blocks, _ANALYTIC),
    "rsf": Estimator(blocks.rsf, _ANALYTIC),
    "robert": Estimator(ranks.robert, _STATIONARY_BOOTSTRAP),
    "cfg": Estimator(ranks.cfg, _STATIONARY_BOOTSTRAP),
    "gomes": Estimator(permuted.gomes, _STATIONARY_BOOTSTRAP),
    "ancona_tawn": Estimator(permuted.ancona_tawn, _STATIONARY_BOOTSTRAP),
    "cycles": Estimator(cycles.cycles, _ANALYTIC),
    "cycles_upcrossings": Estimator(
        cycles.rescaled_cycles, _STATIONARY_BOOTSTRAP, {"cycle_estimator": "upcrossings"}
    ),
    "cycles_intervals": Estimator(
        cycles.rescaled_cycles, _STATIONARY_BOOTSTRAP, {"cycle_estimator": "intervals"}
    ),
    "cycles_ml": Estimator(
        cycles.rescaled_cycles, _STATIONARY_BOOTSTRAP, {"cycle_estimator": "ml"}
    ),
    "cycles_tail_dependence": Estimator(
        cycles.rescaled_cycles, _STATIONARY_BOOTSTRAP, {"cycle_estimator": "tail_dependence"}
    ),
    "ff": Estimator(cycles.ff, _STATIONARY_BOOTSTRAP),
    "ff_star": Estimator(cycles.ff_star, _STATIONARY_BOOTSTRAP),
}


@overload
def extremal_index(
    data: Data, method: Literal["auto"] = "auto", *, tail: str = "upper"
) -> AutomaticTheta: ...
@overload
def extremal_index(
    data: Data, method: str, *, tail: str = "upper", **tuning: Unpack[Tuning]
) -> Theta: ...
@entry_point
@spelled_out(seed=DEFAULT_SEED)
def extremal_index(
    data: Data, method: str = "auto", *, tail: str = "upper", **tuning: Unpack[Tuning]
) -> Theta:
    """Estimate the extremal index theta of a stationary series.

    Theta lies in (0, 1]. It is the reciprocal of the limiting mean size of a cluster of extremes,
    so it is 1 if extremes occur singly.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    method : str, default "auto"
        The estimator. "auto" chooses its own tuning. The others are built on

        - block maxima: "northrop", "bb", "bb_shifted", "cfg", "robert", "gomes", "ancona_tawn";
        - times between exceedances: "kgaps", "dgaps", "suveges", "intervals", "iwls";
        - counts of clusters: "runs", "upcrossings", "two_threshold", "blocks", "log_blocks", "rsf";
        - the maxima of short cycles: "cycles", "cycles_upcrossings", "cycles_intervals",
          "cycles_ml", "cycles_tail_dependence", "ff", "ff_star".

        ``docs/estimators.md`` gives the formula, options and defaults of each.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.
    threshold : float or "auto", optional
        The threshold, in the units and sign of the data. A method with a run length accepts
        "auto", which selects the threshold by `choose_threshold`, and also the run length unless
        that is given.
    quantile : float or "auto", optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    k, d : int or "auto", optional
        The run length: exceedances at most this far apart belong to one cluster. It is called
        ``d`` for "dgaps". The condition D(s) of the literature has s = k + 1.
    block_size : int, optional
        The number of values in a block. For most methods the default is about sqrt(n).
    blocks : {"sliding", "disjoint"}, optional
        Whether the blocks overlap. The default is "sliding".
    bias : str, optional
        The bias reduction, as in `SemiparametricMaxima`. "rsf" accepts "full" and "none".
    censored, quiet_segments : bool, optional
        Which incomplete times enter the likelihood, as in `KGaps`.
    cov_type : str, optional
        The covariance of "kgaps" and "dgaps", as in `KGaps.fit`, but "sandwich" by default.
    groups : array_like, optional
        Labels of independent groups of values, as in `KGaps.fit`.
    lower_threshold, lower_quantile : float, optional
        The less extreme threshold of "two_threshold".
    tau_min, tau_max : float, optional
        The range of the mean number of exceedances in a block over which "robert" averages.
    pseudo : {"z", "y"}, optional
        Whether "cfg" transforms a block maximum M to b (1 - F(M)), the default, or to -b log F(M).
    cycle_threshold : {"quantile", "same"}, optional
        Whether the "cycles_*" methods estimate the extremal index of the cycles at the same
        quantile as that of the series, the default, or at the same threshold.
    margins : {"ranks", "frechet"}, optional
        Whether "ff_star" transforms the data to unit Fréchet margins, the default, or assumes them.
    replicates : int, optional
        The number of bootstrap resamples.
    seed : int, Generator, SeedSequence or None, default 0
        The seed of the bootstrap, and of the permutation in "gomes" and "ancona_tawn".

    Returns
    -------
    AutomaticTheta, ThetaEstimate, GapsResults or MaximaResults
        Each has ``theta``, ``se``, ``conf_int()``, ``summary()``, ``tuning`` and ``warnings``.

    Raises
    ------
    InputError
        If an option is invalid, or the method does not have it.
    FitError
        If the record has too few extremes, or too many ties or gaps, for the method.

    Warns
    -----
    FitWarning
        If the estimate may be unreliable.

    See Also
    --------
    compare_estimators : Apply several estimators to one series.
    choose_threshold, choose_block_size : Choose the tuning.
    clusters : List the clusters themselves.

    Notes
    -----
    A series with the marginal distribution F has the extremal index theta if, for large n and u::

        P(max(X_1, ..., X_n) <= u) ~ F(u)^(n theta)

    Only the interval of "auto" makes an allowance for bias, and it is conservative.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Chapter 5.
    .. [2] Ferreira, M. (2018). Analysis of estimation methods for the extremal index. Electronic
       Journal of Applied Statistical Analysis 11(1).

    Examples
    --------
    >>> import evworkbench as ev
    >>> surge = ev.datasets.newlyn()
    >>> estimate = ev.extremal_index(surge)
    >>> round(estimate.theta, 2)
    0.25
    >>> estimate.conf_int().round(2)
    array([[0.15, 0.34]])

    A named method takes its own tuning.

    >>> round(ev.extremal_index(surge, "runs", quantile=0.95, k=5).theta, 2)
    0.28
    """
    estimator = ESTIMATORS[_checks.one_of("method", method, ESTIMATORS)]
    options = given_options(tuning)
    estimator.check(method, options)
    record = Record.of(data, tail)
    options, tuning_warnings = resolve_auto_tuning(record, options, estimator.tuning)

    result = estimator.function(record, **estimator.fixed, **options)
    if isinstance(result, EstimatorOutput):
        return ThetaEstimate.of(method, record, result, tuning_warnings)
    if isinstance(result, GapsResults | MaximaResults):
        result.warnings = distinct([*result.warnings, *tuning_warnings])
    return result
