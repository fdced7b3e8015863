"""The flags that several commands share. Each has the name of a model file's key."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from evworkbench._checks import number_or_word
from evworkbench.errors import InputError

Flags = dict[str, tuple[Any, str]]

FILE: Flags = {
    "time": (list[str], "The time column; repeat for date and time apart; 'none' for no time."),
    "separator": (str, "One character, or tab, space or none."),
    "decimal": (str, "The decimal mark."),
    "thousands": (str, "The thousands mark."),
    "encoding": (str, "Such as utf-8 or cp1252."),
    "header_line": (int, "The line of the names, from 1; 0 for none."),
    "dayfirst": (bool, "Whether 01/02/2024 is the first of February."),
    "date_format": (str, "A strftime format."),
    "missing": (list[str], "A code for missing values; repeat for more; 'none' if all are real."),
    "flagged": (str, "keep or missing: what to do with numbers such as 5.354M."),
    "where": (list[str], "NAME=VALUE: keep only such rows."),
    "sheet": (str, "A workbook's sheet."),
}
SERIES: Flags = {
    "column": (str, "The column of values."),
    "stretches": (bool, "Take each column as an independent stretch, such as one season."),
    "step": (str, "First take the extreme of each such time: 1h, 1D."),
    "transform": (str, "returns or losses: turn prices into log returns or their negatives."),
    "months": (str, "Keep only these months: 11,12,1,2."),
    "factor": (float, "Multiply the values by this."),
}
TAIL: Flags = {
    "per_year": (float, "The number of values a year, if the data have no dates."),
    "tail": (str, "upper (the default) or lower."),
    "alpha": (float, "0.05, the default, gives 95% intervals."),
}
TUNING: Flags = {
    "block_size": (str, "A number of values; for levels also year or month."),
    "blocks": (str, "sliding or disjoint."),
    "threshold": (str, "In the data's units and sign, after any transform; or auto."),
    "quantile": (float, "The threshold as the share of values that are not extreme."),
    "k": (int, "Exceedances at most this far apart are one cluster."),
}
LEVELS: Flags = {
    "periods": (str, "Return periods in years (default 2,10,50,100)."),
    "route": (str, "auto, blocks or threshold: the route that gives the answer."),
    "year_start": (int, "The month in which a year begins: 10 for a water year."),
    "min_coverage": (float, "Drop blocks with a smaller share of their values (default 0.5)."),
    "clustering": (str, "peaks, kgaps, dgaps or ignore."),
    "method": (str, "mle, penalized or lmoments."),
    "shape": (float, "Hold the shape at this value; 0 is the Gumbel."),
    "at_year": (float, "Fit a trend, and give the levels of this year."),
}
REPORT: Flags = {
    "units": (str, "A label for the units."),
    "title": (str, "The report's title."),
    "bayes": (bool, "Add the posterior (needs the bayes extra)."),
    "seed": (int, "The seed of the posterior."),
}


def with_flags(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags. It gets those that were set as a dict, its last argument."""
    shared = {name: flag for group in groups for name, flag in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in shared}
            given = {name: _parsed(name, v) for name, v in flags.items() if v not in (None, [])}
            command(**arguments, flags=given)

        own = list(inspect.signature(command).parameters.values())[:-1]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, typer.Option(help=text, show_default=False)],
            )
            for name, (kind, text) in shared.items()
        ]
        wrapped.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapped.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
        return wrapped

    return decorate


def _parsed(name: str, value: Any) -> Any:
    if name in ("block_size", "threshold"):
        return number_or_word(value)
    if name not in ("periods", "months"):
        return value
    listed = [number_or_word(word) for word in value.replace(",", " ").split()]
    if not listed or (name == "periods" and any(isinstance(item, str) for item in listed)):
        raise InputError(f"--{name} takes a list with commas, such as 2,10, not {value!r}.")
    return listed
