"""Worker processes on this machine, which end when the process that started them does."""

import itertools
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

import joblib

Result = TypeVar("Result")

_POLL_SECONDS = 0.5


def run_in_processes(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order. One worker means this process itself.

    Workers are kept between calls, so one may have been killed while it was idle. Therefore, if a
    worker dies, the unfinished tasks are given to new workers. A second death is an error.
    """
    unread = iter(tasks)
    # The tasks that joblib has taken, and whose results have not been yielded yet.
    unfinished: deque[tuple[Any, ...]] = deque()

    def read_tasks() -> Iterator[tuple[Any, ...]]:
        for task in unread:
            unfinished.append(task)
            yield task

    try:
        for result in _run_with_joblib(function, read_tasks(), workers):
            unfinished.popleft()
            yield result
    except BrokenExecutor:
        yield from _run_with_joblib(function, itertools.chain(unfinished, unread), workers)


def _run_with_joblib(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    parallel = joblib.Parallel(
        workers,
        backend="loky",
        return_as="generator",
        batch_size=1,  # callers choose the size of their tasks
        max_nbytes=None,  # no two tasks share an array, so memory mapping would gain nothing
        initializer=exit_with_parent,
        initargs=(os.getpid(),),
    )
    yield from parallel(joblib.delayed(function)(*task) for task in tasks)


def exit_with_parent(parent_pid: int) -> None:
    """Make this worker process exit when its parent has ended.

    A parent that is ended by a signal, as by a batch system, cannot shut down its workers. They
    would finish their queued tasks and then hold their memory until their idle timeout.
    """
    if os.name != "posix":  # only there does an orphan get a new parent
        return

    def wait_and_exit() -> None:
        while os.getppid() == parent_pid:
            time.sleep(_POLL_SECONDS)
        os._exit(1)  # sys.exit would end only this thread

    threading.Thread(target=wait_and_exit, name="exit-with-parent", daemon=True).start()
