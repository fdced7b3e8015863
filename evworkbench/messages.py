"""Coded diagnostics, and the rule that decides when they are issued as Python warnings.

Results keep their diagnostics in a ``warnings`` attribute, and building a result issues nothing.
A function that users call is marked with `entry_point`. Only the outermost such call issues
warnings, so the trial fits of a search and the inner fits of an analysis are silent, and the outer
result passes on whichever of their diagnostics matter.
"""

import functools
import inspect
import os
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, Literal, ParamSpec, TypeVar

from evworkbench.errors import FitWarning

Severity = Literal["warning", "note"]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep
# The number of entry points on the call stack. A context variable is used because
# warnings.catch_warnings changes global state, which is not safe on the threads of a Dask worker.
_DEPTH = ContextVar("entry_point_depth", default=0)


class Diagnostic(str):
    """A message about a result, with a stable code that identifies the condition.

    It is a string, so it prints and compares as its text. The text may be reworded in any release;
    programs should read the code.

    Parameters
    ----------
    code : str
        The name of the condition, such as ``"trend"``. ``docs/diagnostics.md`` lists them all.
    text : str
        The message, in complete sentences.
    severity : {"warning", "note"}
        A warning should affect a decision. A note is only worth knowing.
    **figures
        The numbers that the message quotes, by name.
    """

    code: str
    severity: Severity
    figures: dict[str, Any]

    def __new__(
        cls, code: str, text: str, *, severity: Severity = "warning", **figures: Any
    ) -> "Diagnostic":
        diagnostic = super().__new__(cls, text)
        diagnostic.code = code
        diagnostic.severity = severity
        diagnostic.figures = figures
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        """Give the arguments of ``__new__`` to pickle, which restores the attributes itself."""
        return self.code, str(self)

    def reworded(self, text: str) -> "Diagnostic":
        """Return the same diagnostic with another text, for example one that names a site."""
        return Diagnostic(self.code, text, severity=self.severity, **self.figures)

    def as_note(self, prefix: str = "") -> "Diagnostic":
        """Return the diagnostic as a note, for a fit that does not enter the answer."""
        return Diagnostic(self.code, prefix + self, severity="note", **self.figures)


def note(code: str, text: str, **figures: Any) -> Diagnostic:
    """Return a diagnostic of severity "note"."""
    return Diagnostic(code, text, severity="note", **figures)


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Return the diagnostics in their order, without repeats of the same text."""
    return tuple(dict.fromkeys(diagnostics))


def entry_point(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Mark a function that users call, or that a worker process runs.

    If it is the outermost entry point, the ``warnings`` of its result are issued. The entry points
    that it calls issue nothing.
    """

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        token = _DEPTH.set(_DEPTH.get() + 1)
        try:
            result = function(*args, **kwargs)
            # Look on the class and the instance only: a table may have a column of that name.
            has_warnings = inspect.getattr_static(result, "warnings", None) is not None
            # A result may compute its warnings on demand, which an inner call should not trigger.
            if has_warnings and _DEPTH.get() == 1:
                issue(result.warnings)  # type: ignore[attr-defined]
        finally:
            _DEPTH.reset(token)
        return result

    return wrapper


def issue(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue each diagnostic as a FitWarning, unless the caller is an inner entry point.

    An entry point calls this itself only if its result, such as a table, has no ``warnings``.
    """
    if _DEPTH.get() > 1:
        return
    for diagnostic in distinct(diagnostics):
        warnings.warn(diagnostic, FitWarning, stacklevel=_user_stack_level())


def _user_stack_level() -> int:
    """Return the stack level, seen from `issue`, of the first frame outside the package."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    return level
