"""Every estimator of theta by name. A new one is a function and a line in ``ESTIMATORS``.

The function takes a ``Record`` and keyword-only tuning with defaults. It returns a ``Found``, or a
finished result such as a likelihood fit.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any

from evworkbench import _checks
from evworkbench.errors import InputError, warn
from evworkbench.record import Record
from evworkbench.theta.estimate import Found, ThetaEstimate
from evworkbench.theta.gaps.threshold_choice import choose_tuning


@dataclass(frozen=True, eq=False)
class Estimator:
    """Where an estimator lives, and what kind of interval it gives.

    Attributes
    ----------
    home : "module.function" within ``evworkbench.theta``, imported on first use.
    interval : the kind of interval, in words.
    fixed : arguments that make the function this estimator, and so are no tuning.
    """

    home: str
    interval: str
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def function(self) -> Callable[..., Any]:
        module, name = self.home.rsplit(".", 1)
        return getattr(import_module(f"evworkbench.theta.{module}"), name)

    @cached_property
    def tuning(self) -> dict[str, Any]:
        """The name and default of each option."""
        options = list(inspect.signature(self.function).parameters.values())[1:]
        return {option.name: option.default for option in options if option.name not in self.fixed}

    def check(self, method: str, names: Any) -> None:
        """Refuse options that this estimator does not have."""
        for name in names:
            if name not in self.tuning:
                taken = ", ".join(self.tuning) or "none: name a method that does, such as 'kgaps'"
                raise InputError(f"method={method!r} has no option {name!r}. It takes {taken}.")


_PROFILE, _ANALYTIC = "profile likelihood", "analytic"
_CLUSTER, _STATIONARY = "cluster bootstrap", "stationary bootstrap"
_VIA_CYCLES = "cycles.estimators.through_cycles"

ESTIMATORS = {
    "auto": Estimator("automatic.estimate.automatic", "analytic, with an allowance for bias"),
    "northrop": Estimator("fits.maxima", _PROFILE, {"estimator": "northrop"}),
    "bb": Estimator("fits.maxima", _PROFILE, {"estimator": "bb"}),
    "bb_shifted": Estimator("fits.maxima", _PROFILE, {"estimator": "bb_shifted"}),
    "kgaps": Estimator("fits.kgaps", _PROFILE),
    "dgaps": Estimator("fits.dgaps", _PROFILE),
    "suveges": Estimator("fits.suveges", _PROFILE),
    "intervals": Estimator("gaps.intervals.intervals", _CLUSTER),
    "iwls": Estimator("gaps.intervals.iwls", _CLUSTER),
    "runs": Estimator("counting.runs.runs", _ANALYTIC),
    "upcrossings": Estimator("counting.runs.runs", _ANALYTIC, {"k": 1}),
    "two_threshold": Estimator("counting.runs.two_threshold", _ANALYTIC),
    "blocks": Estimator("counting.blocks.blocks", _ANALYTIC),
    "log_blocks": Estimator("counting.blocks.log_blocks", _ANALYTIC),
    "rsf": Estimator("counting.blocks.rsf", _ANALYTIC),
    "robert": Estimator("maxima.ranks.robert", _STATIONARY),
    "cfg": Estimator("maxima.ranks.cfg", _STATIONARY),
    "gomes": Estimator("maxima.permuted.gomes", _STATIONARY),
    "ancona_tawn": Estimator("maxima.permuted.ancona_tawn", _STATIONARY),
    "cycles": Estimator("cycles.estimators.cycles", _ANALYTIC),
    "cycles_upcrossings": Estimator(_VIA_CYCLES, _STATIONARY, {"inner": "upcrossings"}),
    "cycles_intervals": Estimator(_VIA_CYCLES, _STATIONARY, {"inner": "intervals"}),
    "cycles_ml": Estimator(_VIA_CYCLES, _STATIONARY, {"inner": "ml"}),
    "cycles_tail_dependence": Estimator(_VIA_CYCLES, _STATIONARY, {"inner": "tail_dependence"}),
    "ff": Estimator("cycles.estimators.ff", _STATIONARY),
    "ff_star": Estimator("cycles.estimators.ff_star", _STATIONARY),
}


def extremal_index(data: Any, method: str = "auto", *, tail: str = "upper", **tuning: Any) -> Any:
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
    **tuning
        Each option has a default, and one that the method lacks is refused with a list of those it
        has. The common ones:

        - ``threshold`` in the data's units and sign, or ``quantile`` (0.95);
        - ``k``: exceedances at most k apart are one cluster. The papers' D(s) has s = k + 1;
        - ``block_size``;
        - ``replicates`` and ``seed`` of a bootstrap.

        A method with both a threshold and a run length takes ``threshold="auto"``, which chooses
        the threshold as ``choose_threshold`` does, and the run length too unless it is given.
        ``k="auto"`` chooses the run length alone.

    Returns
    -------
    result
        With ``theta``, ``se``, ``conf_int()``, ``summary()``, ``tuning`` and ``warnings``. The
        likelihood models return their fits.

    See Also
    --------
    compare_estimators, choose_threshold, choose_block_size, clusters
    """
    estimator = ESTIMATORS[_checks.one_of("method", method, ESTIMATORS)]
    estimator.check(method, tuning)
    record = Record.of(data, tail)
    tuning, doubts = choose_tuning(record, tuning, estimator.tuning)
    result = estimator.function(record, **estimator.fixed, **tuning)
    if isinstance(result, Found):
        return ThetaEstimate._of(method, record, result, doubts)
    if doubts:
        result.warnings += warn(doubts)
    return result
