"""An analysis in the layout that is stored as JSON. ``docs/command.md`` describes the keys."""

from dataclasses import asdict
from typing import Any

from evworkbench.analysis.duration import window_length
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.serialization import result_dict, table_rows, warning_entries
from evworkbench.analysis.source import checksum
from evworkbench.model_file.document import describe
from evworkbench.record.durations import Duration
from evworkbench.report.comparison import stored_comparisons


def as_dict(result: AnalysisResult) -> dict[str, Any]:
    """Return the results of an analysis as plain values that strict JSON can hold."""
    choices = {
        name: {"value": choice.value, "reason": choice.reason}
        for name, choice in result.choices.items()
    }
    return result_dict(
        result.extremal_index,
        result.settings.alpha,
        result.all_warnings,
        **_answer(result),
        today=_today(result),
        answer=result.choices["answer"].value,
        models=table_rows(result.models.set_index("model")),
        route=result.route,
        routes=_routes(result),
        comparisons=stored_comparisons(result),
        posterior=_posterior(result),
        notes=result.notes,
        options=result.settings.non_default(),
        choices=choices,
        data=_data(result),
        duration=_duration(result),
        model_file=describe(result),
    )


def _answer(result: AnalysisResult) -> dict[str, Any]:
    """Return the levels, the parameters and the checks of the answer."""
    return {
        "return_levels": table_rows(result.levels),
        "predictive_levels": table_rows(result.predictive.to_frame()),
        "params": table_rows(result.params),
        "checks": table_rows(result.check_table),
    }


def _today(result: AnalysisResult) -> dict[str, Any] | None:
    """Return the levels of the last year, if the record has a trend that the answer ignores."""
    today = result.today
    if today is None:
        return None
    return {
        "year": today.settings.at["time"],
        "proportional": today.settings.proportional,
        **_answer(today),
        **warning_entries(today.warnings),
    }


def _routes(result: AnalysisResult) -> dict[str, Any]:
    """Return the results of each classical fit, or the reason why it failed."""
    routes: dict[str, Any] = {}
    for name, fit in result.fits.items():
        # Only the standard errors are stored, so the slow profile intervals are not needed.
        parameters = fit.summary_frame(result.settings.alpha, "wald")[["estimate", "se"]]
        test = result.fit_tests.get(name)
        routes[name] = {
            "return_levels": table_rows(result.route_levels[name]),
            "parameters": table_rows(parameters.rename_axis("name")),
            "goodness_of_fit": None if test is None else asdict(test),
        }
    for name, reason in result.failures.items():
        routes[name] = {"error": reason}
    return routes


def _posterior(result: AnalysisResult) -> dict[str, Any] | None:
    """Return the tables of the sampled posterior, if one was asked for."""
    posterior = result.posterior
    if posterior is None:
        return None
    return {
        "return_levels": table_rows(posterior.levels),
        "parameters": table_rows(posterior.parameters),
    }


def _duration(result: AnalysisResult) -> dict[str, Any] | None:
    """Describe the running statistic that the levels are those of, if there is one."""
    if result.settings.duration is None:
        return None
    length = window_length(result.input_record, result.settings)
    return {
        "statistic": result.settings.statistic,
        "values": length,
        "seconds": Duration.of_steps(length, result.input_record).seconds,
        "series": result.record.name,
        "units": result.units,
    }


def _data(result: AnalysisResult) -> dict[str, Any]:
    """Describe the data as they were given, with the checksums that identify them."""
    record = result.input_record
    return {
        "source": result.source.name,
        "series": record.name,
        "units": result.settings.units,
        "tail": record.tail,
        "values": record.n,
        "missing": record.missing,
        "file_sha256": result.source.sha256,
        "values_sha256": checksum(record),
        "notes": result.data_notes,
    }
