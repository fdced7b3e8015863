"""The sections that every reader needs: the answer and the warnings."""

from functools import partial

from evworkbench.report import sentences
from evworkbench.report.comparison import (
    comparison_caption,
    plot_with_comparisons,
    standard_methods_table,
)
from evworkbench.report.parts import Figure, Listing, Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.tables import answer_table, interval_name
from evworkbench.return_levels.panels import return_level_panel


def answer_section(context: Context) -> Section:
    """State the return levels in words, as a table and as a plot."""
    result = context.result
    leading = sentences.leading_result(result)
    parts: list[Part] = [*sentences.headline(leading)]

    n_warnings = len(result.all_warnings)
    if n_warnings:
        warnings = "warning" if n_warnings == 1 else f"{n_warnings} warnings"
        parts.append(Listing([f"Read the {warnings} below before using these levels."], warn=True))

    parts.append(Table(answer_table(leading)))
    parts += sentences.context(result)
    if result.comparisons:
        parts += [comparison_caption(result), Table(standard_methods_table(result))]
    parts.append(_return_level_figure(context))
    return Section("The answer", parts)


def _return_level_figure(context: Context) -> Figure:
    """Plot the levels that the headline states against the return period."""
    result = context.result
    leading = sentences.leading_result(result)
    if leading.answer is result.fits[result.route]:  # the diagnostics have this slow plot too
        panel = context.panels[result.route]["return_levels"]
    else:
        settings = leading.settings
        model = leading.answer.level_model
        panel = return_level_panel(model, settings.alpha, settings.at, context.label)
    caption = (
        f"The return level{sentences.covariate_phrase(leading)} against the return period, with "
        f"its {interval_name(leading)} and the observed extremes."
    )
    return Figure(partial(plot_with_comparisons, result, panel), caption, wide=True)


def warnings_section(context: Context) -> Section:
    """List the warnings, and then the notes about the fits."""
    result = context.result
    parts: list[Part] = []
    if result.all_warnings:
        parts.append(Listing(result.all_warnings, warn=True))
    else:
        parts.append("None.")
    if result.fit_notes:
        parts += ["These notes need not change a decision:", Listing(result.fit_notes)]
    return Section("Warnings", parts)
