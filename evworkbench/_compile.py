"""How loops are compiled, and when they are not.

The first run after installing waits for numba, and every later process for its loading. What it
takes longest over is numpy's functions, assignments to slices, and a kernel that calls another,
which it compiles again as part of the caller. So the loops that every analysis needs are ``lean``,
and the rest of their work is numpy's. A command that analyses one record does without them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from threading import Lock
from typing import Any

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SECONDS_LEFT = ContextVar("seconds_left", default=0.0)
_STEPS: list[Callable[..., Any]] = []  # those that numba has yet to be told of
_LOCK = Lock()


class Kernel:
    """A function that is compiled when first called, and cached where a directory can be written.

    It releases the GIL. ``__wrapped__`` is the plain function.
    """

    __wrapped__: Callable[..., Any]

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function)
        self._options: dict[str, Any] = {"nogil": True, **_OPTIONS, **options}

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    def over(self, n: int) -> Callable[..., Any]:
        """For a few passes over n values: the plain function, if the kernel is ``avoided``."""
        return self._interpreted if avoided(1e-6 * n) else self

    def _interpreted(self, *arrays: Any) -> Any:
        return self.__wrapped__(*(each.data for each in arrays))  # thrice as quick to index

    @cached_property
    def _compiled(self) -> Any:
        from numba import extending, njit

        with _LOCK:
            while _STEPS:
                extending.register_jitable(_nrt=False, **_OPTIONS)(_STEPS.pop())
        try:
            return njit(self.__wrapped__, cache=True, **self._options)
        except RuntimeError:  # a read-only install for a user without a home
            return njit(self.__wrapped__, **self._options)

    @property
    def _numba_type_(self) -> Any:
        """What lets another kernel call this one."""
        from numba import typeof

        return typeof(self._compiled)


def kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function)


def lean(function: Callable[..., Any]) -> Kernel:
    """A kernel that makes no arrays, but fills its caller's. It need not count references."""
    return Kernel(function, _nrt=False)


def step(function: Callable[..., Any]) -> Any:
    """A part of a lean kernel. Called from Python, it is the plain function."""
    _STEPS.append(function)
    return function


@contextmanager
def uncompiled(seconds: float = 2.0) -> Iterator[None]:
    """For a process that ends soon: do up to ``seconds`` of work without numba.

    Loading the kernels takes half a second, and compiling them five. Results differ by rounding,
    to which only the far ends of the intervals of very poor fits are sensitive.
    """
    token = _SECONDS_LEFT.set(seconds)
    try:
        yield
    finally:
        _SECONDS_LEFT.reset(token)


def avoided(seconds: float) -> bool:
    """Whether to do without a kernel. The time is reckoned from sizes, so that a run repeats."""
    if (left := _SECONDS_LEFT.get()) > 0:
        _SECONDS_LEFT.set(left - seconds)
    return left > seconds
