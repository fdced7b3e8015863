"""The findings in the layout that is stored as JSON."""

from dataclasses import asdict
from typing import Any

from evworkbench.analysis.findings import Findings
from evworkbench.analysis.plain import plain_result, records
from evworkbench.analysis.source import checksum
from evworkbench.model_file.document import describe


def as_dict(found: Findings) -> dict[str, Any]:
    record, settings, posterior = found.given, found.settings, found.posterior
    routes: dict[str, object] = {}
    for name, fit in found.fits.items():
        parameters = fit.summary_frame(settings.alpha, "wald").rename_axis("name")
        routes[name] = {
            "return_levels": records(found.route_levels[name]),
            "parameters": records(parameters[["estimate", "se"]]),
            "goodness_of_fit": asdict(found.fit_tests[name]) if name in found.fit_tests else None,
        }
    return plain_result(
        found.extremal_index,
        settings.alpha,
        found.all_warnings,
        return_levels=records(found.levels),
        predictive_levels=records(found.predictive.to_frame()),
        today=found.today
        and {
            "year": found.today.settings.at["time"],
            "proportional": found.today.settings.proportional,
            "return_levels": records(found.today.levels),
            "predictive_levels": records(found.today.predictive.to_frame()),
        },
        answer=found.choices["answer"].value,
        models=records(found.models.set_index("model")),
        route=found.route,
        routes=routes | {name: {"error": reason} for name, reason in found.failures.items()},
        posterior=posterior
        and {
            "return_levels": records(posterior.levels),
            "parameters": records(posterior.parameters),
        },
        notes=found.notes,
        options=settings.given(),
        choices={name: {"value": c.value, "reason": c.reason} for name, c in found.choices.items()},
        data={
            "source": found.source.name,
            "series": record.name,
            "units": settings.units,
            "tail": record.tail,
            "values": record.n,
            "missing": record.missing,
            "file_sha256": found.source.sha256,
            "values_sha256": checksum(record),
            "notes": found.data_notes,
        },
        model_file=describe(found),
    )
