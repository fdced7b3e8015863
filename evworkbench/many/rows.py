"""The numbers in the row of one series, and the names of their fields."""

from itertools import chain
from typing import Any

import pandas as pd

from evworkbench.analysis.parameters import parameter_rows
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import COMPARISONS, Settings
from evworkbench.formulas import At
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.return_levels.level_model import LevelModel

# The values of one row by field. A field that is absent keeps its blank: NaN, 0 or "".
Row = dict[str, Any]

STATUSES = ("ok", "warning", "empty", "failed")
THETA = ("theta", "theta_se", "theta_lower", "theta_upper")
LEVELS = ("level", "level_se", "level_lower", "level_upper")
UNPOOLED_LEVELS = ("alone", "alone_se", "alone_lower", "alone_upper")
TAIL = ("loc", "loc_se", "scale", "scale_se", "shape", "shape_se")
# The parameters of the answer, as `Analysis.params` has them. TAIL has those of the classical fit.
ANNUAL_GEV = tuple(f"annual_{name}" for name in TAIL)
ANNUAL_SLOPE = ("annual_slope", "annual_slope_se")
TREND = ("trend", "trend_se")
TUNING = ("block_size", "threshold", "rate")
COMPARED_LEVELS = {
    name: (name, f"{name}_se", f"{name}_lower", f"{name}_upper") for name in COMPARISONS
}
POOLED_LEVELS = (*LEVELS, "predictive", *UNPOOLED_LEVELS)
# The fields that have an entry for each return period.
BY_PERIOD = (*POOLED_LEVELS, *chain.from_iterable(COMPARED_LEVELS.values()))


def theta_fields(result: AnalysisResult) -> Row:
    """Return the extremal index with its standard error and interval, if there is one."""
    estimate = result.extremal_index
    if estimate is None:
        return {}
    lower, upper = estimate.conf_int(result.settings.alpha)[0]
    return dict(zip(THETA, (estimate.theta, estimate.se, lower, upper), strict=True))


def level_fields(levels: pd.DataFrame, names: tuple[str, ...] = LEVELS) -> Row:
    """Return the columns level, se, lower and upper of a table, under the given names."""
    return dict(zip(names, levels.to_numpy().T, strict=True))


def comparison_names(settings: Settings) -> list[str]:
    """Return the names of the fields of the standard analyses that were asked for."""
    return [field for name in settings.compare or () for field in COMPARED_LEVELS[name]]


def comparison_fields(result: AnalysisResult) -> Row:
    """Return the levels of each standard analysis."""
    row: Row = {}
    for name, comparison in result.comparisons.items():
        row |= level_fields(comparison.levels, COMPARED_LEVELS[name])
    return row


def annual_gev_names(*, has_covariate: bool) -> tuple[str, ...]:
    """Return the names of the fields that hold the parameters of the answer."""
    return (*ANNUAL_GEV, *ANNUAL_SLOPE) if has_covariate else ANNUAL_GEV


def annual_gev_fields(model: LevelModel, at: At) -> Row:
    """Return the parameters of the annual maximum's GEV, and any slope of its location."""
    row = {}
    for name, (estimate, se, _, _) in parameter_rows(model, at, alpha=None).items():
        field = "annual_slope" if name.startswith("loc:") else f"annual_{name}"
        row[field] = estimate
        row[f"{field}_se"] = se
    return row


def classical_fit_fields(result: AnalysisResult) -> Row:
    """Return the route, the parameters and the tuning of the main classical fit."""
    fit = result.fits[result.route]
    at = fit.tail_fit.likelihood.form.representative_point(result.settings.at)
    # The parameters of a block-maxima fit include a theta that is slow to compute and not shown.
    shown = fit.gev if isinstance(fit, BlockMaximaResults) else fit
    estimates = dict(zip(shown.param_names, shown.params, strict=True))
    standard_errors = dict(zip(shown.param_names, shown.bse, strict=True))
    loc, scale, shape = fit.tail_fit.parameters(at)

    row: Row = {"route": result.route, "scale": scale, "shape": shape}
    for name in ("loc", "scale", "shape"):
        if name in standard_errors:  # a GPD has no location, and a fixed shape has no error
            row[f"{name}_se"] = standard_errors[name]

    if isinstance(fit.model, PeaksOverThreshold):
        row["threshold"] = fit.model.threshold
        row["rate"] = estimates["rate"]
        return row

    row["loc"] = loc
    if isinstance(fit.model, BlockMaxima):
        row["block_size"] = fit.model.partition.size
    else:
        row["threshold"] = result.choices["threshold"].value

    if at is not None:
        slope_name = shown.param_names[1]  # it follows the intercept of the location
        row["trend"] = estimates[slope_name]
        row["trend_se"] = standard_errors[slope_name]
        # At a given value of the covariate, the location and scale combine several parameters.
        profile = shown.profile()
        parameters_at = fit.tail_fit.likelihood.form.parameters_at(at)
        row["loc_se"] = profile.standard_error(lambda params: parameters_at(params).loc)
        row["scale_se"] = profile.standard_error(lambda params: parameters_at(params).scale)
    return row
