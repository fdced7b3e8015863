"""Describe a fit in attributes, so that its draws give levels even after a trip through netCDF.

The format is public, and is listed in docs/bayes.md. Every attribute is a string or a number, lists
are JSON, and an attribute that does not apply is absent. A change of meaning needs a new FORMAT,
and `_stored` must go on reading the old ones.

A fit's *form* says how its loc, scale and shape depend on covariates. Its *rate curve* gives the
annual rate at which each level is exceeded, as a function of the parameters.
"""

import json
from functools import singledispatch
from typing import Any

import numpy as np

from evworkbench import __version__
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.bayes._formulas import climatology_to_attrs, form_to_attrs
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._storms import storm_counts
from evworkbench.errors import InputError
from evworkbench.formulas import At, is_climatology, is_point
from evworkbench.formulas.stored import to_json
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.fitted_levels import FittedLevels
from evworkbench.models.process_results import PointProcessResults
from evworkbench.models.threshold_results import ThresholdResults
from evworkbench.record import Record

FORMAT = 3  # Each format only adds to the last, but an older reader would misread the additions.
CARRIER = "evworkbench"  # the data of a PyMC model whose one label holds the attributes as JSON
AVERAGE = "Average"  # the attribute "model" of an analysis's average over thresholds
THRESHOLD_RATE = "reach"  # the stored name of the average's parameter "threshold_rate"


def fit_attributes(likelihood: Likelihood, at: At = None) -> dict[str, Any]:
    """Return the attributes that describe a fit, with ``at`` as its default covariates."""
    fit = likelihood.fit
    record = fit.model.record
    attrs = _common_attributes(_model_name(fit.model), record, likelihood.variables, at)
    attrs["warnings"] = json.dumps(fit.warnings)

    counts = storm_counts(fit)
    if counts:
        attrs["storms"] = json.dumps([count._asdict() for count in counts])
    if hasattr(fit.model, "threshold"):
        # Of a threshold that varies, the most extreme value is kept.
        attrs["threshold"] = float(record.sign * np.max(record.sign * fit.model.threshold))
    if likelihood.tail_fit is not None:
        attrs |= form_to_attrs(likelihood.tail.form)
    if isinstance(fit, FittedLevels):
        attrs |= climatology_to_attrs(fit.curve().form)
    attrs |= _curve_attributes(fit)
    return attrs


def average_attributes(average: ThresholdAverage, at: At) -> dict[str, Any]:
    """Return the attributes that describe an analysis's average over thresholds."""
    record = average.calendar.record
    curve = average.curve(at)
    curve.form.parameters_at(curve.at)  # This raises if the covariates do not suit the model.
    parameters = [*curve.form.names, THRESHOLD_RATE, "theta", "regularity"]

    attrs = _common_attributes(AVERAGE, record, parameters, at)
    attrs |= form_to_attrs(curve.form) | climatology_to_attrs(curve.form)
    return attrs | {
        "threshold": float(record.sign * curve.threshold),
        "per_year": float(record.per_year(average.calendar.given_per_year)),
        "exceedance_rate": curve.exceedance_probability,
        "greatest_rate": float(curve.threshold_rate),
        "shortest_period": curve.shortest_period,
    }


def _model_name(model: object) -> str:
    """Return the name of the model's class or, for a user's subclass, of the one it extends."""
    own_classes = [cls for cls in type(model).__mro__ if cls.__module__.startswith("evworkbench.")]
    return own_classes[0].__name__


def _common_attributes(model: str, record: Record, parameters: list[str], at: At) -> dict[str, Any]:
    transform = record.transform
    attrs = {
        "evworkbench_format": FORMAT,
        "evworkbench_version": __version__,
        "model": model,
        "series": str(record.name),
        "sign": int(transform.sign),
        "parameters": json.dumps(parameters),
    }
    if transform.bound is not None:
        attrs["bound"] = float(transform.bound)
        attrs["bound_offset"] = float(transform.offset)
    if is_point(at):
        attrs["at"] = to_json(dict(at))
    elif is_climatology(at):
        attrs["at"] = at
    elif at is not None:
        raise InputError("The draws keep one value for each covariate, as in at={'time': 2030}.")
    return attrs


@singledispatch
def _curve_attributes(fit: object) -> dict[str, Any]:
    """Return what the fit's rate curve needs besides its form."""
    return {}


@_curve_attributes.register
def _maxima_attributes(fit: FittedLevels) -> dict[str, Any]:
    return {"shortest_period": float(fit.curve().shortest_period)}


@_curve_attributes.register
def _block_attributes(fit: BlockMaximaResults) -> dict[str, Any]:
    curve = fit.curve()
    attrs = {"block_size": float(curve.block_size)}
    if curve.block_years is not None:  # Without it there are marginal quantiles only.
        attrs["block_years"] = curve.block_years
        attrs["shortest_period"] = float(curve.shortest_period)
    if fit.model.calendar.per_year is not None:
        attrs["per_year"] = float(fit.model.per_year)
    return attrs


@_curve_attributes.register
def _threshold_attributes(fit: ThresholdResults) -> dict[str, Any]:
    curve = fit.curve()
    attrs = {"clustering": curve.clustering, "exceedance_rate": curve.exceedance_probability}
    if curve.per_year is not None:  # Without it there are marginal quantiles only.
        attrs["per_year"] = curve.per_year
        attrs["shortest_period"] = float(curve.shortest_period)
    return attrs


@_curve_attributes.register
def _process_attributes(fit: PointProcessResults) -> dict[str, Any]:
    curve = fit.curve()
    attrs = {
        "clustering": curve.clustering,
        "per_year": curve.per_year,
        "shortest_period": float(curve.shortest_period),
        "greatest_rate": float(curve.threshold_rate),
    }
    timeline = fit.model.record.timeline
    if timeline is not None and timeline.season is not None:
        attrs["season"] = to_json(timeline.season)
    if fit.wet_frequency is not None:
        attrs["wet_frequency"] = to_json(fit.wet_frequency)
    return attrs
