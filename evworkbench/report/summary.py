"""Short descriptions of an analysis, for its repr and its ``summary`` method."""

import math

import pandas as pd

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import ROUTES
from evworkbench.inference.summary import Summary
from evworkbench.report import sentences
from evworkbench.report.tables import format_annual_gev, interval_name, longest_level, with_units


def one_line(result: AnalysisResult) -> str:
    """Give theta, the longest return level and the number of warnings in one line."""
    items = []
    if result.extremal_index:
        items.append(f"theta {result.extremal_index.theta:.2f}")
    longest = longest_level(result)
    level = with_units(longest.level, result)
    items.append(f"{result.settings.periods[-1]:g}-year level {level} ({longest.interval})")
    if result.warnings:
        items.append(f"{len(result.warnings)} warning(s)")
    return f"{result.record.name!r}: {', '.join(items)}"


def summarize(result: AnalysisResult) -> Summary:
    """Build the summary of an analysis: theta, parameters, levels, choices and messages."""
    facts = result.record.facts | {
        "Answer": _answer_name(result),
        "Theta": math.nan,
    }
    if result.extremal_index:
        lower, upper = result.extremal_index.conf_int(result.settings.alpha)[0]
        facts["Theta"] = result.extremal_index.theta
        facts["Conservative interval for theta"] = f"{lower:.3f} to {upper:.3f}"
    for name, (estimate, _, interval) in format_annual_gev(result).iterrows():
        facts[f"GEV {name}"] = f"{estimate} ({interval})"

    notes = [
        f"Return periods are in years, and each level has its {interval_name(result)}.",
        "The predictive level allows for parameter uncertainty.",
        sentences.annual_gev(result),
    ]
    notes += [f"{name} = {choice.text}. {choice.reason}" for name, choice in result.choices.items()]
    notes += [f"Note: {note}" for note in (*result.record.notes, *result.fit_notes)]
    table = result.levels.assign(predictive=result.predictive)
    for name, comparison in result.comparisons.items():
        table[name] = comparison.levels["level"]
    return Summary("Return levels", facts, table, result.warnings, notes)


def _answer_name(result: AnalysisResult) -> str:
    """Name the method that gives the answer."""
    if result.average is None:
        return ROUTES[result.route]
    return "Bayesian model average" if len(result.average.models) > 1 else "Bayesian posterior"


def choice_table(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the value and the reason of each choice that the analysis made."""
    index = pd.Index(list(result.choices), name="choice")
    return pd.DataFrame(result.choices.values(), index, dtype=object)
