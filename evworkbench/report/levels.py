"""The report of an analysis of return levels.

To add a section, write a function from a `Context` to a `Section` in the package ``sections``, and
put it in its place in ``SECTIONS``. A function returns None if its section does not apply.
"""

from collections.abc import Callable
from os import PathLike

from evworkbench.analysis.result import AnalysisResult
from evworkbench.io.output import check_output, write_atomically
from evworkbench.messages import entry_point
from evworkbench.report.page import render
from evworkbench.report.parts import Report, Section
from evworkbench.report.sections import answer, checks, data, fits, method, trend, tuning
from evworkbench.report.sections.context import Context

# The answer comes first, and then whatever bears on how far it can be trusted.
SECTIONS: tuple[Callable[[Context], Section | None], ...] = (
    answer.answer_section,
    answer.warnings_section,
    trend.trend_section,
    checks.checks_section,
    data.quality_section,
    data.clustering_section,
    tuning.choices_section,
    fits.parameters_section,
    fits.model_average_section,
    fits.routes_section,
    fits.posterior_section,
    fits.diagnostics_section,
    tuning.sensitivity_section,
    method.method_section,
    method.reproduction_section,
)


@entry_point  # the further fits behind the figures issue no warnings
def write_report(result: AnalysisResult, path: str | PathLike[str]) -> None:
    """Write the report of an analysis as an HTML file, which may not replace one of its inputs."""
    check_output(path, inputs=result.source.paths)  # fails before the slow work
    write_atomically(path, render(levels_report(result)), inputs=result.source.paths)


def levels_report(result: AnalysisResult) -> Report:
    """Assemble the sections that apply to an analysis."""
    context = Context(result)
    sections = [build_section(context) for build_section in SECTIONS]
    return Report(
        title=result.settings.title or f"Return levels of {result.record.name}",
        subtitle=_subtitle(result),
        sections=[section for section in sections if section is not None],
    )


def _subtitle(result: AnalysisResult) -> str:
    """Name the source, and say how much data it holds."""
    record = result.record
    noun = "events" if record.events else "values"
    years = record.n / result.per_year
    return f"{result.source.name}: {record.n:,} {noun}, {years:.3g} years, {record.tail} tail"
