"""The arguments and flags that several subcommands share.

Most flags are generated from the keys of a model file, so the two always agree.
"""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from evworkbench._checks import number_or_word
from evworkbench.analysis.settings import OPTIONS, Key
from evworkbench.errors import InputError
from evworkbench.model_file.keys import KEYS

Flags: TypeAlias = dict[str, Any]  # the flags that the user gave, by the names of their keys
_Command: TypeAlias = Callable[..., None]

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE",
        help="A data file, several files of one series, a model file (.toml), or a bundled data "
        "set: newlyn, sp500, dax, portpirie or rain.",
    ),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The file to write.")]
AsJson = Annotated[bool, typer.Option("--json", help="Give the results as JSON.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Give the table as CSV.")]
Workers = Annotated[int, typer.Option(help="The number of processes, or -1 for one on each core.")]
Client = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]


def with_flags(names: Iterable[str], **own_keys: Key) -> Callable[[_Command], _Command]:
    """Give a subcommand a flag for each of some keys.

    Typer builds flags from a function's signature. The decorator therefore replaces the parameter
    ``flags`` by one parameter for each key, and collects their values into ``flags`` again when
    the subcommand is called.

    Parameters
    ----------
    names : iterable of str
        Keys of a model file.
    **own_keys : Key
        Further flags, or other definitions of those keys, for this subcommand only.
    """
    keys = {name: KEYS[name] for name in names} | own_keys

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            flags = {}
            for name, key in keys.items():
                value = arguments.pop(name)
                if value not in (None, []):  # some versions of Typer give [] for an absent list
                    flags[name] = _parse_value(name, key, value)
            command(**arguments, flags=flags)

        declared = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in declared if parameter.name != "flags"]
        parameters += [_flag_parameter(name, key) for name, key in keys.items()]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def flag_name(key_name: str) -> str:
    """Return the flag for a key, such as --year-start for year_start."""
    return "--" + key_name.replace("_", "-")


def _flag_parameter(name: str, key: Key) -> inspect.Parameter:
    """Build the optional parameter from which Typer makes the flag for a key."""
    option = typer.Option(help=key.help, show_default=False)
    annotation = Annotated[_flag_type(key) | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _flag_type(key: Key) -> Any:
    """Return the type as which Typer should read a flag. `_parse_value` converts the rest."""
    if key.kinds == (list,):
        return str  # always a list, which is typed with commas
    if list in key.kinds:
        return list[str]  # one value or several, so the flag may be repeated
    if len(key.kinds) > 1:
        return str  # a number or a word
    return key.kinds[0]


def _parse_value(name: str, key: Key, value: Any) -> Any:
    """Convert what Typer read to the value that the key would have in a model file."""
    if key.kinds == (list,):
        return _parse_list(name, value)
    # The reader's keys stay text, since a column may be named "1990".
    if name in OPTIONS and len(key.kinds) > 1 and isinstance(value, str):
        return number_or_word(value)
    return value


def _parse_list(name: str, text: str) -> list[Any]:
    """Split text at commas and spaces. Months may be words, but periods must be numbers."""
    items = [number_or_word(word) for word in text.replace(",", " ").split()]
    has_words = any(isinstance(item, str) for item in items)
    if not items or (name == "periods" and has_words):
        raise InputError(f"{flag_name(name)} takes a list with commas, such as 2,10, not {text!r}.")
    return items
