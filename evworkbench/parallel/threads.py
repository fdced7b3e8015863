"""Using several cores from the threads of Dask's default scheduler.

A fit releases the GIL hundreds of times, each for microseconds, so two threads that fit at once
lose more in handing it over than they gain. Therefore one thread at a time works in this process,
and each of the others either waits or passes its task to a helper process.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from typing import Any, TypeVar

from evworkbench.parallel.processes import exit_with_parent

try:
    # Unlike those of the standard library, loky's processes do not import the user's script, which
    # therefore needs no __main__ guard. joblib bundles loky, but does not promise to expose it.
    from joblib.externals.loky import ProcessPoolExecutor
except ImportError:
    ProcessPoolExecutor = None

Result = TypeVar("Result")

_IDLE_SECONDS = 60
_SINGLE_THREADED = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_this_process = threading.Lock()  # held by the one thread that is working in this process
_idle_helpers: list[Executor] = []  # each has one process


def run_exclusively(function: Callable[..., Result], *args: Any, use_helpers: bool) -> Result:
    """Return ``function(*args)``, computed in a process where no other thread is doing the same.

    If this process is busy, the thread waits for it, or with `use_helpers` uses a helper process.
    """
    must_wait = not (use_helpers and _can_start_helpers())
    if not _this_process.acquire(blocking=must_wait):
        return _run_in_helper(function, *args)
    try:
        return function(*args)
    finally:
        _this_process.release()


def _can_start_helpers() -> bool:
    """Return whether this is a thread of Dask's local scheduler that may start a process."""
    if ProcessPoolExecutor is None or multiprocessing.current_process().daemon:
        return False
    if threading.current_thread() is threading.main_thread():
        return False
    return not _on_cluster_worker()  # the owner of a cluster has decided how its cores are used


def _on_cluster_worker() -> bool:
    distributed = sys.modules.get("distributed")
    if distributed is None:
        return False
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True


def _run_in_helper(function: Callable[..., Result], *args: Any) -> Result:
    """Run the function in an idle helper process, or in a new one if there is none."""
    while True:
        try:
            helper = _idle_helpers.pop()
        except IndexError:
            return _run_and_keep(_new_helper(), function, *args)
        try:
            return _run_and_keep(helper, function, *args)
        except BrokenExecutor:
            # It may have been killed while it was idle, so its death says nothing about this task.
            helper.shutdown(wait=False)


def _run_and_keep(helper: Executor, function: Callable[..., Result], *args: Any) -> Result:
    """Run the function in a helper, which is kept for later tasks if it succeeds."""
    result = helper.submit(function, *args).result()
    _idle_helpers.append(helper)
    return result


def _new_helper() -> Executor:
    return ProcessPoolExecutor(
        max_workers=1,
        timeout=_IDLE_SECONDS,
        env=_SINGLE_THREADED,
        initializer=exit_with_parent,
        initargs=(os.getpid(),),
    )
