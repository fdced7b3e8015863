"""The extremal index, GEV and GPD tails, and return levels for clustered extremes.

Names are imported on first use, so that ``import evworkbench`` and ``--help`` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from evworkbench.errors import FitError as FitError
from evworkbench.errors import FitWarning as FitWarning
from evworkbench.errors import InputError as InputError

__version__ = "0.2.0"

if TYPE_CHECKING:  # for editors and type checkers; a test keeps these the same as the tables
    from evworkbench import bayes as bayes
    from evworkbench import datasets as datasets
    from evworkbench.bulletin17c.model import Bulletin17C as Bulletin17C
    from evworkbench.diagnostics.block_size import choose_block_size as choose_block_size
    from evworkbench.diagnostics.by_level import theta_by_level as theta_by_level
    from evworkbench.diagnostics.compare import compare_estimators as compare_estimators
    from evworkbench.diagnostics.distributions import compare_distributions as compare_distributions
    from evworkbench.diagnostics.extremogram import extremogram as extremogram
    from evworkbench.diagnostics.local_dependence import local_dependence as local_dependence
    from evworkbench.diagnostics.tail import mean_excess as mean_excess
    from evworkbench.diagnostics.tail import parameter_stability as parameter_stability
    from evworkbench.front import Analysis as Analysis
    from evworkbench.front import analyze as analyze
    from evworkbench.idf.model import DurationGEV as DurationGEV
    from evworkbench.io.reader import read as read
    from evworkbench.io.reader import read_table as read_table
    from evworkbench.io.transforms import log_returns as log_returns
    from evworkbench.io.transforms import select_months as select_months
    from evworkbench.many.analyze import analyze_many as analyze_many
    from evworkbench.models.annual_maxima import AnnualMaxima as AnnualMaxima
    from evworkbench.models.block_maxima import BlockMaxima as BlockMaxima
    from evworkbench.models.gev import GEV as GEV
    from evworkbench.models.gpd import GPD as GPD
    from evworkbench.models.peaks_over_threshold import PeaksOverThreshold as PeaksOverThreshold
    from evworkbench.models.point_process import PointProcess as PointProcess
    from evworkbench.models.r_largest import RLargest as RLargest
    from evworkbench.plots.map import plot_map as plot_map
    from evworkbench.plots.pooling import plot_pooling as plot_pooling
    from evworkbench.risk.model import ConditionalRisk as ConditionalRisk
    from evworkbench.simulation import processes as processes
    from evworkbench.simulation.study import study as study
    from evworkbench.theta.counting.clusters import clusters as clusters
    from evworkbench.theta.gaps.models import DGaps as DGaps
    from evworkbench.theta.gaps.models import KGaps as KGaps
    from evworkbench.theta.gaps.threshold_choice import choose_threshold as choose_threshold
    from evworkbench.theta.maxima.semiparametric import SemiparametricMaxima as SemiparametricMaxima
    from evworkbench.theta.registry import extremal_index as extremal_index
else:
    _MODULES = {"bayes": "bayes", "datasets": "datasets", "processes": "simulation.processes"}
    _HOMES = {
        "analyze": "front",
        "Analysis": "front",
        "analyze_many": "many.analyze",
        "plot_map": "plots.map",
        "plot_pooling": "plots.pooling",
        "ConditionalRisk": "risk.model",
        "study": "simulation.study",
        "theta_by_level": "diagnostics.by_level",
        "choose_block_size": "diagnostics.block_size",
        "choose_threshold": "theta.gaps.threshold_choice",
        "local_dependence": "diagnostics.local_dependence",
        "compare_estimators": "diagnostics.compare",
        "extremogram": "diagnostics.extremogram",
        "mean_excess": "diagnostics.tail",
        "parameter_stability": "diagnostics.tail",
        "BlockMaxima": "models.block_maxima",
        "PeaksOverThreshold": "models.peaks_over_threshold",
        "extremal_index": "theta.registry",
        "clusters": "theta.counting.clusters",
        "SemiparametricMaxima": "theta.maxima.semiparametric",
        "KGaps": "theta.gaps.models",
        "DGaps": "theta.gaps.models",
        "AnnualMaxima": "models.annual_maxima",
        "compare_distributions": "diagnostics.distributions",
        "GEV": "models.gev",
        "GPD": "models.gpd",
        "PointProcess": "models.point_process",
        "RLargest": "models.r_largest",
        "Bulletin17C": "bulletin17c.model",
        "DurationGEV": "idf.model",
        "read": "io.reader",
        "read_table": "io.reader",
        "log_returns": "io.transforms",
        "select_months": "io.transforms",
    }
    __all__ = ["FitError", "FitWarning", "InputError", *_MODULES, *_HOMES]

    def __getattr__(name):
        if name in _MODULES:
            value = import_module(f"{__name__}.{_MODULES[name]}")
        elif name in _HOMES:
            value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value
        return value

    def __dir__():
        return sorted([*__all__, "__version__"])
