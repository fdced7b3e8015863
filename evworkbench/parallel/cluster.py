"""Running tasks on a dask.distributed cluster.

The scheduler repeats the tasks of a worker that is lost, so a task must give the same result
however often it runs.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from evworkbench.errors import InputError

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from distributed import Client, Future

Result = TypeVar("Result")

# Enough queued tasks to keep every thread busy, and few enough to bound the memory of their data.
_TASKS_PER_THREAD = 3
# Data are sent inside their task on purpose: scattered data would be lost with a worker.
_ALLOW_LARGE_TASKS = {"distributed.admin.large-graph-warning-threshold": "1TB"}


@contextmanager
def connected(client: "Client | str") -> Iterator["Client"]:
    """Provide a running Client: the caller's, which stays open, or a temporary one for an address.

    Dask's setting ``distributed.comm.timeouts.connect`` says how long an address is tried.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Running on a cluster needs Dask. In the checkout, run: pip install '.[grid]'"
        ) from None
    if isinstance(client, Client):
        if client.status != "running":
            raise InputError(f"The Dask client is {client.status}. Give a running one.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise InputError(
            "client must be a dask.distributed Client or a scheduler's address such as "
            f"'tcp://127.0.0.1:8786', not {client!r}."
        )
    try:
        temporary = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler could be reached at {client!r} ({error}). Check the address, "
            "and that the scheduler is running."
        ) from None
    with temporary:
        yield temporary


def run_on_cluster(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], client: "Client | str"
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order of completion.

    Tasks are taken from the iterable only as threads become free, so it may read them from a file.
    """
    with connected(client) as running:
        import dask

        def submit(task: tuple[Any, ...]) -> "Future":
            with dask.config.set(_ALLOW_LARGE_TASKS):
                return running.submit(function, *task, pure=False)

        def max_pending() -> int:
            # Asked again after each task, because a cluster may grow, or have no workers yet.
            threads = sum(running.nthreads().values())
            return _TASKS_PER_THREAD * max(threads, 2)

        yield from _as_completed(running, map(submit, tasks), max_pending)


def compute_on_cluster(delayed: list["Delayed"], client: "Client | str") -> Iterator[Any]:
    """Yield the value of each delayed object, in order of completion.

    They are submitted as one graph, so that the inputs which they share are computed once.
    """
    with connected(client) as running:
        futures = running.compute(delayed)
        yield from _as_completed(running, iter(futures), lambda: len(futures))


def _as_completed(
    client: "Client", futures: Iterator["Future"], max_pending: Callable[[], int]
) -> Iterator[Any]:
    """Yield the results of futures, drawing no more of them than may be pending at once."""
    from distributed import as_completed

    pending = set(itertools.islice(futures, max_pending()))
    queue = as_completed(pending, loop=client.loop)
    try:
        for future in queue:
            yield future.result()
            pending.discard(future)
            vacancies = max(max_pending() - len(pending), 0)
            submitted = list(itertools.islice(futures, vacancies))
            pending.update(submitted)
            queue.update(submitted)
    finally:
        client.cancel(list(pending))
