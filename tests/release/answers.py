"""What ``analyze`` and ``analyze_many`` answer for the simulated records, by the public API."""

import tomllib
import warnings

import numpy as np

import evworkbench as ev
from tests.release import pins
from tests.release.records import GRIDS, RECORDS


def fingerprint(data):
    """Enough to tell a changed input from a changed answer."""
    values = np.asarray(data, dtype=float)
    return {"shape": values.shape, "sum_of_squares": np.nansum(values**2)}


def with_issued_warnings(function, data, options):
    """The result of the call, and the message of each FitWarning that it issued."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ev.FitWarning)
        result = function(data, **options)
    issued = [each.message.args[0] for each in caught if issubclass(each.category, ev.FitWarning)]
    return result, issued


def unless_refused(query, *arguments):
    try:
        return query(*arguments)
    except ev.InputError as error:
        return {"error": str(error)}


def record_answers(name):
    data, options = RECORDS[name]()
    try:
        analysis, issued = with_issued_warnings(ev.analyze, data, options)
    except ev.InputError as error:
        return {"input": fingerprint(data), "error": str(error)}

    # Levels taken from the data are the same question whatever the fit.
    extreme_quantiles = [0, 0.002] if options.get("tail") == "lower" else [0.998, 1]
    observed_levels = np.nanquantile(np.asarray(data, dtype=float), extreme_quantiles).round(3)
    stored = analysis.to_dict()
    stored["model_file"] = tomllib.loads(stored["model_file"])
    return {
        "input": fingerprint(data),
        "answer": analysis.answer,
        "route": analysis.route,
        "theta": analysis.theta,
        "choices": analysis.choices["value"].to_dict(),
        "return_levels": analysis.return_levels(),
        "predictive_levels": unless_refused(analysis.predictive_levels),
        "return_period": unless_refused(analysis.return_period, observed_levels),
        "warnings": analysis.warnings,
        "notes": analysis.notes,
        "issued": issued,
        "model_file": tomllib.loads(analysis.model_file()),
        "json": stored,
    }


def grid_answers(name):
    data, options = GRIDS[name]()
    rows, issued = with_issued_warnings(ev.analyze_many, data, options)
    return {"input": fingerprint(data), "issued": issued, **rows.to_dict("index")}


def write(folder):
    for name in RECORDS:
        pins.write(folder / "answers" / f"{name}.json", record_answers(name))
    for name in GRIDS:
        pins.write(folder / "grid_rows" / f"{name}.json", grid_answers(name))
