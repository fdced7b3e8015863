"""The extremal index, GEV and GPD tails, and return levels for clustered extremes.

Names are imported on first use, so that ``import evworkbench`` and ``--help`` stay quick.
"""

from importlib import import_module
from typing import Any

from evworkbench.errors import FitWarning, InputError

__version__ = "0.1.0"

_MODULES = {"bayes": "bayes", "datasets": "datasets", "processes": "simulation.processes"}
_HOMES = {
    "analyze": "analysis.analyze",
    "analyze_many": "analysis.many",
    "plot_map": "plots.map",
    "study": "simulation.study",
    "choose_block_size": "diagnostics.block_size",
    "choose_threshold": "diagnostics.threshold",
    "local_dependence": "diagnostics.local_dependence",
    "compare_estimators": "diagnostics.compare",
    "mean_excess": "diagnostics.tail",
    "parameter_stability": "diagnostics.tail",
    "BlockMaxima": "levels.block_maxima",
    "PeaksOverThreshold": "levels.threshold",
    "extremal_index": "theta.registry",
    "clusters": "theta.counting.clusters",
    "SemiparametricMaxima": "theta.maxima.semiparametric",
    "KGaps": "theta.gaps.models",
    "DGaps": "theta.gaps.models",
    "GEV": "tails.gev",
    "GPD": "tails.gpd",
    "read": "io.reader",
    "read_table": "io.reader",
    "log_returns": "io.transforms",
    "select_months": "io.transforms",
}
__all__ = ["FitWarning", "InputError", *_MODULES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        value = import_module(f"{__name__}.{_MODULES[name]}")
    elif name in _HOMES:
        value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
