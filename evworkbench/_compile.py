"""Compilation of loops with numba, which is imported only when the first of them is called."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from threading import Lock
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in numpy. No kernel is called from C, and compiling the
# wrapper for that would only add to the wait on first use.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_HELPERS: set[Callable[..., Any]] = set()
_UNREGISTERED_HELPERS: list[Callable[..., Any]] = []
_LOCK = Lock()


class Kernel:
    """A function that is compiled when it is first called, and that releases the GIL.

    The compiled code is cached on disk if a directory can be written. ``__wrapped__`` is the plain
    Python function.
    """

    __wrapped__: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        """Run the compiled function."""
        return self._compiled(*arguments)

    @cached_property
    def _compiled(self) -> Any:
        from numba import extending, njit

        with _LOCK:
            while _UNREGISTERED_HELPERS:
                extending.register_jitable(**_OPTIONS)(_UNREGISTERED_HELPERS.pop())
        function = _named_by_content(self.__wrapped__)
        try:
            return njit(function, cache=True, nogil=True, **_OPTIONS)
        except RuntimeError:  # no directory can be written, as for a user without a home
            return njit(function, nogil=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Kernel:
    """Decorate a function that is to be compiled. It may call those marked `kernel_helper`."""
    return Kernel(function)


def kernel_helper(function: _Function) -> _Function:
    """Decorate a function that kernels call. Called from Python, it remains the plain function."""
    _HELPERS.add(function)
    _UNREGISTERED_HELPERS.append(function)
    return function


def _named_by_content(function: FunctionType) -> FunctionType:
    """Return a copy of a function whose name ends in a digest of all that is compiled with it.

    numba discards cached code only when the function's own file changes. After an upgrade that
    changed a helper or a constant in another file, it would silently run the old code. But it names
    the cache's files after the function, so a new digest starts a new cache.
    """
    content = repr([_OPTIONS, *_describe(function, seen=set())])
    digest = hashlib.sha256(content.encode()).hexdigest()[:12]
    copy = FunctionType(
        function.__code__,
        function.__globals__,
        argdefs=function.__defaults__,
        closure=function.__closure__,
    )
    copy.__qualname__ = f"{function.__qualname__}_{digest}"
    return copy


def _describe(function: Any, seen: set[object]) -> Iterator[object]:
    """Yield the code of a function, the constants that it reads, and the same for its helpers."""
    seen.add(function)
    yield function.__defaults__
    for code in _nested_code(function.__code__):
        literals = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, literals
        for value in _values_of(code.co_names, function.__globals__, seen_modules=set()):
            if isinstance(value, np.ndarray):
                yield value.dtype.str, value.tolist()
            elif isinstance(value, int | float | complex | str | tuple | np.generic):
                yield value
            elif isinstance(value, type):
                yield getattr(value, "_fields", None)  # the layout of a named tuple
            elif isinstance(value, FunctionType) and value in _HELPERS and value not in seen:
                yield from _describe(value, seen)


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_code(constant)


def _values_of(
    names: tuple[str, ...], namespace: dict[str, Any], seen_modules: set[ModuleType]
) -> Iterator[object]:
    """Yield what these names can refer to: globals, or attributes of the modules among those."""
    for name in names:
        value = namespace.get(name)
        if not isinstance(value, ModuleType):
            yield value
        elif value not in seen_modules:
            seen_modules.add(value)
            yield from _values_of(names, vars(value), seen_modules)
