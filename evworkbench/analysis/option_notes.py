"""The notes that say what an option did, where the levels do not show it.

An option is either used by the answer, refused, or named in one of these notes.
"""

from collections.abc import Iterable

from evworkbench.analysis.settings import (
    BLOCK_OPTIONS,
    CLASSICAL_OPTIONS,
    ROUTES,
    THRESHOLD_OPTIONS,
    Settings,
)
from evworkbench.analysis.setup import Setup
from evworkbench.messages import Diagnostic, note

_OPTIONS_OF_ROUTE = {
    "blocks": (*BLOCK_OPTIONS, "min_coverage"),
    "threshold": (*THRESHOLD_OPTIONS, "threshold_rule"),
}


def switch_notes(settings: Settings) -> list[Diagnostic]:
    """Say that an option made a classical fit the answer, unless the user asked for one."""
    if settings.averaged or settings.answer is not None or settings.route is not None:
        return []
    names = settings.given([*BLOCK_OPTIONS, *THRESHOLD_OPTIONS, *CLASSICAL_OPTIONS])
    text = (
        f"Since {_listed(names)} given, the levels come from one classical fit and not from the "
        "model average. To keep the average, add answer='averaged' (--answer averaged)."
    )
    return [note("classical_answer", text, options=names)]


def unused_option_notes(setup: Setup, main_route: str, *, averaged: bool) -> list[Diagnostic]:
    """Name the options that were given but do not enter the answer, with the reason for each."""
    settings = setup.settings
    reasons = _options_without_effect(setup)
    for name in _options_beside_answer(setup, main_route, averaged=averaged):
        fit = "a classical fit" if averaged else "the second route"
        answer = "the model average" if averaged else ROUTES[main_route]
        reasons.setdefault(name, f"The levels come from {answer}, and only {fit} is affected.")

    notes = []
    for reason in dict.fromkeys(reasons.values()):
        names = settings.given(name for name in reasons if reasons[name] == reason)
        if names:
            text = f"{_listed(names)} not used for the levels. {reason}"
            notes.append(note("option_unused", text, options=names))
    return notes


def _options_without_effect(setup: Setup) -> dict[str, str]:
    """Return the options that no fit would use, with the reasons."""
    settings = setup.settings
    reasons = {}
    if not settings.bayes:
        reasons["seed"] = "Nothing is random without bayes=True."
    if setup.record.events:
        reasons["min_coverage"] = "A list of events is not cut into blocks."
        reasons["threshold_rule"] = "A list of events has only the default rule."
    elif setup.is_annual_maxima:
        reasons["threshold_rule"] = "Annual maxima have no threshold."
        if settings.block_size in (None, "year", 1):
            for name in ("blocks", "year_start", "min_coverage"):
                reasons[name] = "The values are annual maxima already."
    elif settings.threshold is not None or settings.quantile is not None:
        reasons["threshold_rule"] = "The threshold was given."
    return reasons


def _options_beside_answer(setup: Setup, main_route: str, *, averaged: bool) -> Iterable[str]:
    """Return the options that only a fit other than the answer would use."""
    of_other_route = [
        name for route in ROUTES if route != main_route for name in _OPTIONS_OF_ROUTE[route]
    ]
    if not averaged:
        return of_other_route
    if setup.settings.shape is not None:  # the answer is the posterior of the main fit
        return of_other_route
    names = ["route", "method", *_OPTIONS_OF_ROUTE[main_route], *of_other_route]
    if setup.has_clusters:  # the average of a series takes annual maxima and annual counts
        names.remove("year_start")
    return names


def _listed(names: tuple[str, ...]) -> str:
    """Return the names of options as the subject of a sentence, with its verb."""
    if len(names) == 1:
        return f"{names[0]} was"
    return f"{', '.join(names[:-1])} and {names[-1]} were"
