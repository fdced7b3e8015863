"""The section that lists every check of the record and of the answer."""

from evworkbench.report.parts import Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.tables import format_checks


def checks_section(context: Context) -> Section:
    """Tabulate the checks that apply, whether or not they warned."""
    text = (
        "The record, and the answer against the record, were checked as follows. Each check has "
        "its own significance level, of at most 5% and mostly far less. A p-value is left out "
        "where the statistic alone decides."
    )
    parts: list[Part] = [text, Table(format_checks(context.result))]
    return Section("Checks", parts)
