"""How loops are compiled.

The first run after installing waits for this. What numba takes longest over is numpy's functions,
assignments to slices, and a kernel that calls another, which it compiles again as part of the
caller. So the loops that every analysis needs are ``lean``, and the rest of their work is numpy's.
"""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import register_jitable


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """Compile with numba, and cache the machine code where some directory can be written."""
    compiled: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        **options,
    }
    try:
        return njit(function, cache=True, **compiled)
    except RuntimeError:  # a read-only install for a user without a home
        return njit(function, **compiled)


def lean(function: Callable[..., Any]) -> Any:
    """A kernel that makes no arrays, but fills its caller's. It need not count references."""
    return kernel(function, _nrt=False)


def step(function: Callable[..., Any]) -> Any:
    """A part of a lean kernel. Called from Python, it is the plain function."""
    return register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function)
