"""Where long work runs, here or on a dask.distributed cluster, and how it shows progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from evworkbench import _checks
from evworkbench.errors import InputError


def checked_workers(workers: Any, client: Any) -> int:
    """The number of processes on this machine, where -1 is one for each core."""
    if client is not None and workers != 1:
        raise InputError("Give workers or client, not both: a cluster has its own workers.")
    return -1 if workers == -1 else _checks.whole("workers", workers)


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """A dask.distributed Client: the caller's, left open, or one made for an address and closed.

    How long an address is tried is Dask's setting ``distributed.comm.timeouts.connect``.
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
        opened = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler could be reached at {client!r} ({error}). Check the address, "
            "and that the scheduler is running."
        ) from None
    with opened:
        yield opened
