"""Cutting many series into tasks, and doing these here, in other processes or on a cluster."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np

from evworkbench.many.cells import Job
from evworkbench.parallel.cluster import connected
from evworkbench.parallel.progress import progress_bar
from evworkbench.record.stack import BATCH_VALUES

if TYPE_CHECKING:
    from dask.array import Array
    from distributed import Client, Future
    from xarray import Variable

# The places of some series among all, with their values, or with their rows of results.
Part = tuple[np.ndarray, Any]

_READ_VALUES = 2**23  # many, since a file stored by time step is unpacked whole for every read


def column_parts(columns: list[np.ndarray], most: int) -> Iterator[Part]:
    """A table's columns, in parts of no more than ``most``."""
    return _batches(np.arange(len(columns)), columns, most)


def grid_parts(variable: "Variable", dim: str, most: int) -> Iterator[Part]:
    """The same for the cells of an xarray Variable. A file is read slab by slab, as needed."""
    others = [name for name in variable.dims if name != dim]
    shape, length = [variable.sizes[name] for name in others], variable.sizes[dim]
    places = np.arange(math.prod(shape)).reshape(shape)
    steps = tile(shape, _READ_VALUES // length)
    cuts = [
        [slice(i, i + step) for i in range(0, size, step)]
        for size, step in zip(shape, steps, strict=True)
    ]
    for key in itertools.product(*cuts):
        slab = variable.isel(dict(zip(others, key, strict=True))).to_numpy()
        slab = np.moveaxis(slab, variable.get_axis_num(dim), -1).reshape(-1, length)
        yield from _batches(np.ravel(places[key]), slab, most)


def locally(job: Job, parts: Iterable[Part], workers: int) -> Iterator[Part]:
    parallel = joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
    yield from parallel(joblib.delayed(_done)(job, part) for part in parts)


def remotely(job: Job, parts: Iterable[Part], client: "Client | str") -> Iterator[Part]:
    """Send the values with each task: what is scattered instead would be lost with a worker."""

    def submit(opened: "Client", part: Part) -> "Future":
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return opened.submit(_done, job, part, pure=False)

    with connected(client) as opened:
        futures = (submit(opened, part) for part in parts)
        yield from _completed(opened, futures, lambda: 3 * max(sum(opened.nthreads().values()), 2))


def remote_chunks(rows: "Array", client: "Client | str") -> Iterator[Part]:
    """Compute lazy rows on a cluster, whose workers read the chunks themselves."""
    with connected(client) as opened:
        import dask

        places = np.arange(rows.size).reshape(rows.shape)
        keys = dask.array.core.slices_from_chunks(rows.chunks)
        blocks = zip(keys, rows.to_delayed().flat, strict=True)
        tasks = [dask.delayed(_flat)(places[key], block) for key, block in blocks]
        yield from _completed(opened, iter(opened.compute(tasks)), lambda: len(tasks))


def gather(job: Job, finished: Iterable[Part], count: int, progress: bool | None) -> np.ndarray:
    """The rows in their places, collected under a progress bar."""
    rows = np.empty(count, job.dtype)
    with progress_bar(progress) as bar:
        task = bar.add_task("Fitting", total=count)
        for places, part in finished:
            rows[places] = part
            bar.advance(task, places.size)
    return rows


def _completed(
    opened: "Client", futures: Iterator["Future"], window: Callable[[], int]
) -> Iterator[Part]:
    """Results as they come, with no more tasks under way than the window, to bound the memory.

    The scheduler repeats what a lost worker held.
    """
    from distributed import as_completed

    pending = set(itertools.islice(futures, window()))
    queue = as_completed(pending, loop=opened.loop)
    try:
        for future in queue:
            yield future.result()
            pending.discard(future)
            more = list(itertools.islice(futures, max(window() - len(pending), 0)))
            pending.update(more)
            queue.update(more)
    finally:
        opened.cancel(list(pending))


def _done(job: Job, part: Part) -> Part:
    return part[0], job.rows(part[1])


def _flat(places: np.ndarray, rows: np.ndarray) -> Part:
    return np.ravel(places), np.ravel(rows)


def _batches(places: np.ndarray, series: Any, most: int) -> Iterator[Part]:
    count = math.ceil(places.size / max(min(most, BATCH_VALUES // len(series[0])), 1))
    size = math.ceil(places.size / count)
    for first in range(0, places.size, size):
        yield places[first : first + size], series[first : first + size].copy()


def tile(shape: Sequence[int], most: int) -> list[int]:
    """The sides of a box of at most so many cells within a shape, longest along the last axes."""
    sides: list[int] = []
    for size in reversed(shape):
        sides.insert(0, max(min(size, most // math.prod(sides)), 1))
    return sides
