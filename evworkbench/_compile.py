"""Compilation of loops with numba."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from threading import Lock
from typing import Any

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_HELPERS: list[Callable[..., Any]] = []  # those that numba has yet to be told of
_LOCK = Lock()


class Kernel:
    """A function that is compiled when first called, and cached where a directory can be written.

    It releases the GIL. ``__wrapped__`` is the plain function.
    """

    __wrapped__: Callable[..., Any]

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)

    @cached_property
    def _compiled(self) -> Any:
        from numba import extending, njit

        with _LOCK:
            while _HELPERS:
                extending.register_jitable(**_OPTIONS)(_HELPERS.pop())
        try:
            return njit(self.__wrapped__, cache=True, nogil=True, **_OPTIONS)
        except RuntimeError:  # a read-only install for a user without a home
            return njit(self.__wrapped__, nogil=True, **_OPTIONS)

    @property
    def _numba_type_(self) -> Any:
        """What lets another kernel call this one."""
        from numba import typeof

        return typeof(self._compiled)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile a function when it is first called."""
    return Kernel(function)


def kernel_helper(function: Callable[..., Any]) -> Any:
    """Let kernels call a function. Called from Python, it is the plain function."""
    _HELPERS.append(function)
    return function
