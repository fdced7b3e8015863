"""Parse processes and estimators from text, as typed on a command line. Nothing is evaluated."""

import ast
import inspect
import re
from typing import Any

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.simulation import processes

# The classes of single processes, and the functions that list the processes of a paper.
_CONSTRUCTORS = {name: getattr(processes, name) for name in processes.__all__ if name != "Process"}
_BARE_NAME = re.compile(r"\s*\w+\s*(\(\s*\))?\s*")  # "ferreira" or "ferreira()"
# "none" is absent because some options take that word, as in bias=none.
_LITERALS = {"true": True, "True": True, "false": False, "False": False, "None": None}
# The last two are raised by Python's parser for text that is nested too deeply.
_PARSE_ERRORS = (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError)


def parse_processes(text: str) -> list[processes.Process]:
    """Return the processes that a text names.

    The text is either a call with plain numbers, such as ``ARMAX(0.5)``, ``GARCH(0.25, beta=0.7)``
    or ``MovingMaxima([1/3, 1/6, 1/2])``, or the name of a set: ``berghaus_buecher`` or
    ``ferreira``. The case of the name is ignored.
    """
    name = _constructor_name(text)
    constructor = _CONSTRUCTORS[name]
    if inspect.isfunction(constructor) and _BARE_NAME.fullmatch(text):
        return constructor()

    signature = inspect.signature(constructor)
    try:
        arguments = _bind_arguments(text, signature)
    except _PARSE_ERRORS:
        required = [
            parameter.name
            for parameter in signature.parameters.values()
            if parameter.default is parameter.empty
        ]
        raise InputError(
            f"The process {text!r} cannot be read. Write {name}({', '.join(required)}) with plain "
            "numbers, as in 'ARMAX(0.5)' or 'MovingMaxima([2, 1, 3])'."
        ) from None
    return [constructor(*arguments.args, **arguments.kwargs)]


def _constructor_name(text: str) -> str:
    """Return the name before the parenthesis, spelled as in ``ev.processes``."""
    typed = text.partition("(")[0].strip()
    by_lower_case = {name.lower(): name for name in _CONSTRUCTORS}
    return _checks.one_of("process", by_lower_case.get(typed.lower(), typed), _CONSTRUCTORS)


def _bind_arguments(text: str, signature: inspect.Signature) -> inspect.BoundArguments:
    """Match the numbers in the text of a call to the parameters of a signature."""
    call = ast.parse(text.strip(), mode="eval").body
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise ValueError("not a plain call")
    positional = [_numeric_value(node) for node in call.args]
    keywords = {str(keyword.arg): _numeric_value(keyword.value) for keyword in call.keywords}
    return signature.bind(*positional, **keywords)


def _numeric_value(node: ast.expr) -> Any:
    """Return the value of a number, a fraction or a list of these, and refuse anything else."""
    match node:
        case ast.Constant(value=bool() as value):
            return value  # not converted, so that the process refuses it by name
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_numeric_value(operand)
        case ast.BinOp(left=numerator, op=ast.Div(), right=denominator):
            return _numeric_value(numerator) / _numeric_value(denominator)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_numeric_value(item) for item in items]
    raise ValueError("not a number")


def parse_estimator(text: str) -> tuple[str, dict[str, list[Any]]]:
    """Return the name and the tuning grid in a text like ``northrop:block_size=64,128:bias=none``.

    Colons separate the options, and commas separate their values. A value is a number, ``true``,
    ``false``, ``None`` or a word.
    """
    name, *options = (part.strip() for part in text.split(":"))
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, value_list = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in value_list.split(",")]
        well_formed = key.isidentifier() and all(values) and "=" not in value_list
        if not well_formed or key in grid:
            raise InputError(
                f"The option {option!r} in {text!r} cannot be read. Give each option once, after a "
                "colon, with commas between its values, as in 'runs:quantile=0.95,0.99:k=2'."
            )
        grid[key] = [_LITERALS.get(value, _checks.number_or_word(value)) for value in values]
    return name, grid
