"""Checks of the reader's warnings, and of the advice in its messages."""

import ast
import re
import shlex
import warnings
from contextlib import contextmanager
from typing import NamedTuple

import pytest

import evworkbench as ev

_PYTHON_VALUE = r"""'[^']*'|"[^"]*"|\[.*?\]|[^\s(]+"""
_SHELL_WORDS = r"""(?:[^()'"]|'[^']*'|"[^"]*")+"""
_SPELT_OUT = re.compile(rf"(\w+)=({_PYTHON_VALUE}) \((--{_SHELL_WORDS})\)")


class Advice(NamedTuple):
    """An option that a message spells out, such as ``missing=-999 (--missing -999)``."""

    name: str
    value: object
    flags: list[str]


def advice_in(message):
    """Return every option that a message spells out with its value."""
    return [
        Advice(name, ast.literal_eval(value), shlex.split(flags))
        for name, value, flags in _SPELT_OUT.findall(message)
    ]


def check_that_advice_helps(message, path, column, options, depth=3):
    """Follow each option in an error, and then in any further error. None may come round again."""
    for advice in advice_in(message):
        new_options = options | {advice.name: advice.value}
        assert new_options != options, f"The advice has been followed already: {message}"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ev.FitWarning)
                ev.read(path, column, **new_options)
        except ev.InputError as error:
            assert str(error) != message, f"{advice} changes nothing"
            if depth > 1:
                check_that_advice_helps(str(error), path, column, new_options, depth - 1)


def warning_codes(series):
    """Return the codes of the warnings with which a series was read."""
    return [warning.code for warning in series.attrs["source"]["warnings"]]


@contextmanager
def warns(code, detail=""):
    """Expect a FitWarning with a code, whose text matches a pattern such as a line number."""
    with pytest.warns(ev.FitWarning) as caught:
        yield caught
    diagnostics = [warning.message.args[0] for warning in caught]
    assert any(each.code == code and re.search(detail, each) for each in diagnostics), diagnostics
