"""Every estimator of theta by name. A new one is a function and a line in ``ESTIMATORS``.

The function takes a ``Record`` and keyword-only tuning with defaults. It returns a ``Found``, or a
finished result such as a likelihood fit.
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
from evworkbench.messages import warn
from evworkbench.record import Data, Record
from evworkbench.theta import fits
from evworkbench.theta.automatic.estimate import AutomaticTheta, automatic
from evworkbench.theta.counting import blocks, runs
from evworkbench.theta.cycles import estimators as cycles
from evworkbench.theta.estimate import Found, ThetaEstimate
from evworkbench.theta.gaps import intervals
from evworkbench.theta.gaps.models import GapsResults
from evworkbench.theta.gaps.threshold_choice import choose_tuning
from evworkbench.theta.maxima import permuted, ranks
from evworkbench.theta.maxima.semiparametric import MaximaResults
from evworkbench.theta.uncertainty import SEED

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


def given(tuning: Mapping[str, object]) -> dict[str, Any]:
    """The options that were set. A seed of None is set: it asks for a fresh one."""
    return {name: value for name, value in tuning.items() if value is not None or name == "seed"}


@dataclass(frozen=True, eq=False)
class Estimator:
    """An estimator's function, and what kind of interval it gives.

    Attributes
    ----------
    interval : the kind of interval, in words.
    fixed : arguments that make the function this estimator, and so are no tuning.
    """

    function: Callable[..., Found | Theta]
    interval: str
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def tuning(self) -> dict[str, Any]:
        """The name and default of each option."""
        options = list(inspect.signature(self.function).parameters.values())[1:]
        return {option.name: option.default for option in options if option.name not in self.fixed}

    def check(self, method: str, names: Iterable[str]) -> None:
        """Refuse options that this estimator does not have."""
        for name in names:
            if name not in self.tuning:
                taken = ", ".join(self.tuning) or "none: name a method that does, such as 'kgaps'"
                raise InputError(f"method={method!r} has no option {name!r}. It takes {taken}.")


_PROFILE, _ANALYTIC = "profile likelihood", "analytic"
_CLUSTER, _STATIONARY = "cluster bootstrap", "stationary bootstrap"

ESTIMATORS = {
    "auto": Estimator(automatic, "analytic, with an allowance for bias"),
    "northrop": Estimator(fits.maxima, _PROFILE, {"estimator": "northrop"}),
    "bb": Estimator(fits.maxima, _PROFILE, {"estimator": "bb"}),
    "bb_shifted": Estimator(fits.maxima, _PROFILE, {"estimator": "bb_shifted"}),
    "kgaps": Estimator(fits.kgaps, _PROFILE),
    "dgaps": Estimator(fits.dgaps, _PROFILE),
    "suveges": Estimator(fits.suveges, _PROFILE),
    "intervals": Estimator(intervals.intervals, _CLUSTER),
    "iwls": Estimator(intervals.iwls, _CLUSTER),
    "runs": Estimator(runs.runs, _ANALYTIC),
    "upcrossings": Estimator(runs.runs, _ANALYTIC, {"k": 1}),
    "two_threshold": Estimator(runs.two_threshold, _ANALYTIC),
    "blocks": Estimator(blocks.blocks, _ANALYTIC),
    "log_blocks": Estimator(blocks.log_blocks, _ANALYTIC),
    "rsf": Estimator(blocks.rsf, _ANALYTIC),
    "robert": Estimator(ranks.robert, _STATIONARY),
    "cfg": Estimator(ranks.cfg, _STATIONARY),
    "gomes": Estimator(permuted.gomes, _STATIONARY),
    "ancona_tawn": Estimator(permuted.ancona_tawn, _STATIONARY),
    "cycles": Estimator(cycles.cycles, _ANALYTIC),
    "cycles_upcrossings": Estimator(cycles.through_cycles, _STATIONARY, {"inner": "upcrossings"}),
    "cycles_intervals": Estimator(cycles.through_cycles, _STATIONARY, {"inner": "intervals"}),
    "cycles_ml": Estimator(cycles.through_cycles, _STATIONARY, {"inner": "ml"}),
    "cycles_tail_dependence": Estimator(
        cycles.through_cycles, _STATIONARY, {"inner": "tail_dependence"}
    ),
    "ff": Estimator(cycles.ff, _STATIONARY),
    "ff_star": Estimator(cycles.ff_star, _STATIONARY),
}


@overload
def extremal_index(
    data: Data, method: Literal["auto"] = "auto", *, tail: str = "upper"
) -> AutomaticTheta: ...
@overload
def extremal_index(
    data: Data, method: str, *, tail: str = "upper", **tuning: Unpack[Tuning]
) -> Theta: ...
@spelled_out(seed=SEED)
def extremal_index(
    data: Data, method: str = "auto", *, tail: str = "upper", **tuning: Unpack[Tuning]
) -> Theta:
    """Estimate the extremal index theta, the reciprocal of the mean size of a cluster of extremes.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    method : str
        "auto" chooses its own tuning. The others, by what they are built on:

        - block maxima: "northrop", "bb", "bb_shifted", "cfg", "robert", "gomes", "ancona_tawn";
        - times between exceedances: "kgaps", "dgaps", "suveges", "intervals", "iwls";
        - counts of clusters: "runs", "upcrossings", "two_threshold", "blocks", "log_blocks", "rsf";
        - cycles: "cycles", "cycles_upcrossings", "cycles_intervals", "cycles_ml",
          "cycles_tail_dependence", "ff", "ff_star".
    tail : {"upper", "lower"}
    threshold, quantile
        The level, in the data's units and sign or as a quantile (0.95 by default). A method with a
        run length takes "auto", which chooses as ``choose_threshold`` does, and the run length too
        unless it is given.
    k, d : exceedances at most k apart are one cluster, or "auto". The papers' D(s) has s = k + 1.
    block_size, blocks, bias, censored, quiet_segments, cov_type, groups : as in the likelihood
        models, but "kgaps" and "dgaps" take ``cov_type="sandwich"`` by default.
    lower_threshold, lower_quantile : the second level of "two_threshold".
    tau_min, tau_max : the range over which "robert" averages.
    pseudo, cycle_threshold, margins : the variants of "cfg", of "cycles_*" and of "ff_star".
    replicates, seed : of a bootstrap.

    Returns
    -------
    AutomaticTheta, ThetaEstimate, or a likelihood model's fit
        With ``theta``, ``se``, ``conf_int()``, ``summary()``, ``tuning`` and ``warnings``. An
        option that the method lacks is refused, with a list of those it has.

    See Also
    --------
    compare_estimators, choose_threshold, choose_block_size, clusters
    """
    estimator = ESTIMATORS[_checks.one_of("method", method, ESTIMATORS)]
    estimator.check(method, given(tuning))
    record = Record.of(data, tail)
    options, doubts = choose_tuning(record, given(tuning), estimator.tuning)
    result = estimator.function(record, **estimator.fixed, **options)
    if isinstance(result, Found):
        return ThetaEstimate.of(method, record, result, doubts)
    if isinstance(result, GapsResults | MaximaResults):
        result.warnings += warn(doubts)
    return result
