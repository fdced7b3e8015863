"""Processes and estimators from text, as typed on a command line. Nothing is evaluated."""

import ast
import inspect
import re
from typing import Any

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.simulation import processes

_SETS = {"berghaus_buecher": processes.berghaus_buecher, "ferreira": processes.ferreira}
_CLASSES = {
    name: getattr(processes, name) for name in processes.__all__ if name not in {*_SETS, "Process"}
}
_WORDS = {"true": True, "True": True, "false": False, "False": False, "None": None}


def parse_processes(text: str) -> list[processes.Process]:
    """The processes that a text names.

    The text is a call with plain numbers, such as ``ARMAX(0.5)``, ``GARCH(0.25, beta=0.7)`` or
    ``MovingMaxima([1/3, 1/6, 1/2])``, or the name of a set: ``berghaus_buecher`` or ``ferreira``.
    """
    name = text.partition("(")[0].strip()
    known = {key.lower(): key for key in (*_CLASSES, *_SETS)}
    name = _checks.one_of("process", known.get(name.lower(), name), known.values())
    if name in _SETS and re.fullmatch(r"\s*\w+\s*(\(\s*\))?\s*", text):
        return _SETS[name]()
    maker: Any = _CLASSES.get(name) or _SETS[name]
    signature = inspect.signature(maker)
    try:
        call = ast.parse(text.strip(), mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError
        arguments = signature.bind(
            *map(_numbers, call.args), **{str(k.arg): _numbers(k.value) for k in call.keywords}
        )
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        needed = [key for key, p in signature.parameters.items() if p.default is p.empty]
        raise InputError(
            f"The process {text!r} cannot be read. Write {name}({', '.join(needed)}) with plain "
            "numbers, as in 'ARMAX(0.5)' or 'MovingMaxima([2, 1, 3])'."
        ) from None
    return [maker(*arguments.args, **arguments.kwargs)]


def _numbers(node: ast.expr) -> Any:
    """A number, a fraction, or a list of them."""
    match node:
        case ast.Constant(value=int() | float() as value):
            return value if isinstance(value, bool) else float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_numbers(operand)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _numbers(left) / _numbers(right)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_numbers(item) for item in items]
    raise ValueError


def parse_estimator(text: str) -> tuple[str, dict[str, list[Any]]]:
    """The name and the tuning grid in a text such as ``northrop:block_size=64,128:bias=none``.

    Colons separate the options and commas their values. A value is a number, ``true``, ``false``,
    ``None`` (with its capital, since ``none`` is a word that some options take) or a word.
    """
    name, *options = (part.strip() for part in text.split(":"))
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in listed.split(",")]
        if not key.isidentifier() or key in grid or not all(values) or "=" in listed:
            raise InputError(
                f"The option {option!r} in {text!r} cannot be read. Give each option once, after a "
                "colon, with commas between its values, as in 'runs:quantile=0.95,0.99:k=2'."
            )
        grid[key] = [_WORDS.get(value, _checks.number_or_word(value)) for value in values]
    return name, grid
