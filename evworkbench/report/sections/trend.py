"""The section about a trend that the analysis fitted without being asked."""

from functools import partial

from evworkbench.analysis.settings import ROUTES
from evworkbench.plots.fit import PANELS
from evworkbench.report import sentences
from evworkbench.report.parts import Figure, Listing, Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.tables import answer_table, format_annual_gev, format_checks
from evworkbench.return_levels.panels import residual_panels

_CAPTIONS = {"quantile": "Quantile plot", "probability": "Probability plot"}


def trend_section(context: Context) -> Section | None:
    """Show the form, the slope, the levels and the diagnostics of the model with a trend."""
    result = context.result
    today = result.today
    if today is None:
        return None
    parts: list[Part] = [sentences.trend_form(today)]
    if sentences.leading_result(result) is not today:
        parts += [f"Its levels{sentences.covariate_phrase(today)}:", Table(answer_table(today))]
    parts += [sentences.annual_gev(today), Table(format_annual_gev(today))]

    own_warnings = [warning for warning in today.warnings if warning not in result.warnings]
    if own_warnings:
        parts += ["This model has warnings of its own:", Listing(own_warnings, warn=True)]
    parts.append(Table(format_checks(today)))

    label = today.record.transform.label(context.label)
    panels = residual_panels(today.fits[today.route].tail_fit, today.settings.alpha, label)
    for name, title in _CAPTIONS.items():
        _, draw = PANELS[name]
        caption = (
            f"{title} of {ROUTES[today.route]} with the trend. The points should follow the "
            "diagonal."
        )
        parts.append(Figure(partial(draw, **panels[name]), caption))
    return Section("The trend", parts)
