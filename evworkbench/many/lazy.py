"""The rows of a chunked grid as a Dask array, in which each chunk is fitted once."""

import hashlib
import uuid
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from evworkbench.many.job import Job
from evworkbench.many.tasks import TaskResult, tile_shape
from evworkbench.parallel.threads import run_exclusively

if TYPE_CHECKING:
    from dask.array import Array
    from dask.delayed import Delayed
    from xarray import Variable

_CHUNK_VALUES = 2**21  # the most values in a chunk, over all of its cells and times
_MAX_CACHED_CELLS = 100_000  # about 40 MB
_MIN_CELLS_FOR_HELPERS = 500  # fewer are fitted before a helper process could start


def lazy_rows(job: Job, variable: "Variable", dim: str) -> "Array":
    """Return the rows of a chunked Variable, in the shape of its grid."""
    values = _chunked_by_cell(variable.transpose(..., dim).data)
    time_axis = values.ndim - 1
    n_cells = values.size // values.shape[time_axis]
    # Helpers are further processes, in which several of Dask's threads can fit at the same time.
    use_helpers = values.npartitions > 1 and n_cells >= _MIN_CELLS_FOR_HELPERS
    fit_chunk = _ChunkFitter(job, use_helpers=use_helpers, cache_name=uuid.uuid4().hex)
    meta = np.empty((0,) * time_axis, job.dtype)
    return values.map_blocks(fit_chunk, drop_axis=time_axis, dtype=job.dtype, meta=meta)


def delayed_results(rows: "Array") -> list["Delayed"]:
    """Return a delayed TaskResult for each chunk of lazy rows."""
    import dask
    import dask.array

    positions = dask.array.from_array(np.arange(rows.size).reshape(rows.shape), rows.chunks)
    chunks = zip(positions.to_delayed().flat, rows.to_delayed().flat, strict=True)
    return [dask.delayed(_flat_result)(*chunk) for chunk in chunks]


def _flat_result(positions: np.ndarray, rows: np.ndarray) -> TaskResult:
    return TaskResult(np.ravel(positions), np.ravel(rows))


def _chunked_by_cell(values: "Array") -> "Array":
    """Give each chunk the whole of the last axis, time, and split the chunks that are too large."""
    chunk_shape = [int(size) for size in values.chunksize[:-1]]
    max_shape = tile_shape(chunk_shape, _CHUNK_VALUES // values.shape[-1])
    cell_chunks = [
        _split_chunks(sizes, max_size)
        for sizes, max_size in zip(values.chunks[:-1], max_shape, strict=True)
    ]
    return values.rechunk((*cell_chunks, -1))


def _split_chunks(sizes: tuple[int, ...], max_size: int) -> tuple[int, ...]:
    """Split the chunks along one axis, so that none is longer than `max_size`."""
    pieces: list[int] = []
    for size in sizes:
        pieces += [min(max_size, size - start) for start in range(0, size, max_size)]
    return tuple(pieces)


@dataclass(frozen=True, eq=False)
class _ChunkFitter:
    """The function that Dask applies to each chunk.

    xarray computes the first chunk several times to learn what the text variables hold, and for
    some file formats it computes each variable separately. So the rows are cached, under a hash of
    the values that they came from.
    """

    job: Job
    use_helpers: bool
    cache_name: str

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values)
        cache = _row_cache(self.cache_name)
        key = (values.shape, hashlib.sha256(values.data).digest())
        rows = cache.get(key)
        if rows is None:
            series = values.reshape(-1, values.shape[-1])
            rows = run_exclusively(self.job.rows, series, use_helpers=self.use_helpers)
            rows = rows.reshape(values.shape[:-1])
            if len(cache) * rows.size < _MAX_CACHED_CELLS:
                cache[key] = rows
        return rows.copy()


@lru_cache(maxsize=2)
def _row_cache(name: str) -> dict[object, np.ndarray]:
    """Return the rows that this process has computed for one of the latest lazy results."""
    return {}
