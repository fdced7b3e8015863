"""The findings in the layout that is stored as JSON."""

from dataclasses import asdict
from typing import Any

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.serialization import result_dict, table_rows
from evworkbench.analysis.source import checksum
from evworkbench.model_file.document import describe


def as_dict(result: AnalysisResult) -> dict[str, Any]:
    record, settings, posterior = result.input_record, result.settings, result.posterior
    routes: dict[str, object] = {}
    for name, fit in result.fits.items():
        parameters = fit.summary_frame(settings.alpha, "wald").rename_axis("name")
        routes[name] = {
            "return_levels": table_rows(result.route_levels[name]),
            "parameters": table_rows(parameters[["estimate", "se"]]),
            "goodness_of_fit": asdict(result.fit_tests[name]) if name in result.fit_tests else None,
        }
    return result_dict(
        result.extremal_index,
        settings.alpha,
        result.all_warnings,
        return_levels=table_rows(result.levels),
        predictive_levels=table_rows(result.predictive.to_frame()),
        today=result.today
        and {
            "year": result.today.settings.at["time"],
            "proportional": result.today.settings.proportional,
            "return_levels": table_rows(result.today.levels),
            "predictive_levels": table_rows(result.today.predictive.to_frame()),
        },
        answer=result.choices["answer"].value,
        models=table_rows(result.models.set_index("model")),
        route=result.route,
        routes=routes | {name: {"error": reason} for name, reason in result.failures.items()},
        posterior=posterior
        and {
            "return_levels": table_rows(posterior.levels),
            "parameters": table_rows(posterior.parameters),
        },
        notes=result.notes,
        options=settings.non_default(),
        choices={
            name: {"value": c.value, "reason": c.reason} for name, c in result.choices.items()
        },
        data={
            "source": result.source.name,
            "series": record.name,
            "units": settings.units,
            "tail": record.tail,
            "values": record.n,
            "missing": record.missing,
            "file_sha256": result.source.sha256,
            "values_sha256": checksum(record),
            "notes": result.data_notes,
        },
        model_file=describe(result),
    )
