"""The one error and the one warning that evworkbench gives."""

import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
# warnings.catch_warnings changes global state, which is not safe on the threads of a Dask worker.
_QUIET = ContextVar("quiet", default=False)


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the mend."""


class FitWarning(UserWarning):
    """A result is doubtful. Its text is also kept in the result's ``warnings``."""


def warn(messages: Iterable[str]) -> tuple[str, ...]:
    """Issue each distinct message as a FitWarning at the user's line, and return them to keep."""
    kept = tuple(dict.fromkeys(messages))
    if kept and not _QUIET.get():
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        for message in kept:
            warnings.warn(message, FitWarning, stacklevel=level)
    return kept


@contextmanager
def quietly() -> Iterator[None]:
    """Keep warnings on the results made inside, without issuing them: for trial and inner fits."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
