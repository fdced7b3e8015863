"""A chunked grid's rows as a Dask array, which fits each chunk once and uses every core."""

import hashlib
import multiprocessing
import sys
import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from joblib.externals import loky

from evworkbench.many.cells import Job
from evworkbench.many.tasks import tile

if TYPE_CHECKING:
    from dask.array import Array
    from xarray import Variable

_CHUNK_VALUES = 2**21
_KEPT_CELLS = 100_000  # about 40 MB
_WORTH_PROCESSES = 500  # cells: fewer are fitted before a process could start
_IDLE_SECONDS = 60
_HERE = threading.Lock()
_IDLE: list[loky.ProcessPoolExecutor] = []  # of one process each


def lazy_rows(job: Job, variable: "Variable", dim: str) -> "Array":
    """The rows of a chunked Variable. Each chunk is given the whole time axis."""
    array = variable.transpose(..., dim).data
    steps = tile(array.chunksize[:-1], _CHUNK_VALUES // array.shape[-1])
    cuts = zip(array.chunks[:-1], steps, strict=True)
    array = array.rechunk((*(_split(chunks, step) for chunks, step in cuts), -1))
    large = array.npartitions > 1 and array.size >= _WORTH_PROCESSES * array.shape[-1]
    fit, meta = _Fit(job, large, uuid.uuid4().hex), np.empty((0,) * (array.ndim - 1), job.dtype)
    return array.map_blocks(fit, drop_axis=array.ndim - 1, dtype=job.dtype, meta=meta)


@dataclass(frozen=True, eq=False)
class _Fit:
    """The task of a chunk.

    xarray computes the first chunk six times to see what the text variables hold, and for some
    formats every variable apart. So rows are kept, under the values that they came from.
    """

    job: Job
    large: bool
    name: str

    def __call__(self, values: np.ndarray) -> np.ndarray:
        values, kept = np.ascontiguousarray(values), _kept(self.name)
        key = values.shape, hashlib.sha256(values.data).digest()
        if (rows := kept.get(key)) is None:
            rows = self._fitted(values)
            if len(kept) * rows.size < _KEPT_CELLS:
                kept[key] = rows
        return rows.copy()

    def _fitted(self, values: np.ndarray) -> np.ndarray:
        """One thread at a time fits here, and the others wait or use processes.

        A batch gives up the GIL hundreds of times a cell, each for microseconds. Two threads
        lose more in handing it over than they gain.
        """
        if not _HERE.acquire(blocking=not (self.large and _among_threads())):
            return _in_a_process(self.job, values)
        try:
            return self.job.block(values)
        finally:
            _HERE.release()


@lru_cache(maxsize=2)
def _kept(name: str) -> dict[object, np.ndarray]:
    """The rows that this process has found for one lazy result."""
    return {}


def _among_threads() -> bool:
    """Whether this is one of Dask's local threads, and may start a process."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # a cluster is laid out as its owner wants
            distributed.get_worker()
            return False
    main = threading.current_thread() is threading.main_thread()
    return not (main or multiprocessing.current_process().daemon)


def _in_a_process(job: Job, values: np.ndarray) -> np.ndarray:
    one = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    try:
        process = _IDLE.pop()
    except IndexError:
        process = loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, env=one)
    rows = process.submit(job.block, values).result()
    _IDLE.append(process)  # one that failed is not used again
    return rows


def _split(chunks: tuple[int, ...], most: int) -> tuple[int, ...]:
    return tuple(min(most, size - first) for size in chunks for first in range(0, size, most))
