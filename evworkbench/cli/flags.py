"""The flags that several commands share. Each has the name of a model file's key."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from evworkbench._checks import number_or_word
from evworkbench.analysis.settings import OPTIONS, Key
from evworkbench.errors import InputError
from evworkbench.model_file.keys import KEYS

Given = dict[str, Any]
AsJson = Annotated[bool, typer.Option("--json", help="Give the results as JSON.")]


def with_flags(
    names: Iterable[str], **special: Key
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these keys as flags. Its last argument is a dict of those that were set."""
    shared = {name: KEYS[name] for name in names} | special

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in shared}
            given = {n: _parsed(n, shared[n], v) for n, v in flags.items() if v not in (None, [])}
            command(**arguments, flags=given)

        own = list(inspect.signature(command).parameters.values())[:-1]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[
                    _kind(key) | None, typer.Option(help=key.help, show_default=False)
                ],
            )
            for name, key in shared.items()
        ]
        wrapped.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapped.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
        return wrapped

    return decorate


def _kind(key: Key) -> Any:
    """A flag for one or several things is repeated. A list has commas, and is parsed from text."""
    if len(key.kinds) > 1:
        return list[str] if list in key.kinds else str
    return str if key.kinds == (list,) else key.kinds[0]


def _parsed(name: str, key: Key, value: Any) -> Any:
    if name in OPTIONS and len(key.kinds) > 1 and isinstance(value, str):
        return number_or_word(value)
    if key.kinds != (list,):
        return value
    listed = [number_or_word(word) for word in value.replace(",", " ").split()]
    if not listed or (name == "periods" and any(isinstance(item, str) for item in listed)):
        raise InputError(f"--{name} takes a list with commas, such as 2,10, not {value!r}.")
    return listed
