"""Splitting many series into tasks, and collecting the rows of their results."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evworkbench.many.job import Job
from evworkbench.parallel.progress import progress_bar
from evworkbench.record.stack import BATCH_VALUES

if TYPE_CHECKING:
    from xarray import Variable

# A slab is a block of cells that is read at once, with all of their times.
# Slabs are large because a file that is chunked by time step is decompressed whole for every read.
_SLAB_VALUES = 2**23


class Task(NamedTuple):
    """Some of the series, and their positions among all of them."""

    positions: np.ndarray
    series: list[np.ndarray] | np.ndarray


class TaskResult(NamedTuple):
    """The rows of a task's series, and their positions among all the rows."""

    positions: np.ndarray
    rows: np.ndarray


def run_task(job: Job, task: Task) -> TaskResult:
    """Analyse the series of one task."""
    return TaskResult(task.positions, job.rows(task.series))


def table_tasks(columns: list[np.ndarray], max_series: int) -> Iterator[Task]:
    """Split the columns of a table into tasks of at most `max_series` series."""
    return _split(Task(np.arange(len(columns)), columns), max_series)


def grid_tasks(variable: "Variable", dim: str, max_series: int) -> Iterator[Task]:
    """Split the cells of a grid into tasks. A file is read one slab at a time, as it is needed."""
    cell_dims = [name for name in variable.dims if name != dim]
    grid_shape = [variable.sizes[name] for name in cell_dims]
    n_times = variable.sizes[dim]
    positions = np.arange(math.prod(grid_shape)).reshape(grid_shape)

    slab_shape = tile_shape(grid_shape, _SLAB_VALUES // n_times)
    slices_by_dim = [
        [slice(start, start + step) for start in range(0, size, step)]
        for size, step in zip(grid_shape, slab_shape, strict=True)
    ]
    for slices in itertools.product(*slices_by_dim):
        slab = variable.isel(dict(zip(cell_dims, slices, strict=True))).to_numpy()
        series = np.moveaxis(slab, variable.get_axis_num(dim), -1).reshape(-1, n_times)
        yield from _split(Task(np.ravel(positions[slices]), series), max_series)


def collect_rows(
    job: Job, results: Iterable[TaskResult], n_series: int, *, progress: bool | None
) -> np.ndarray:
    """Put the rows of all tasks in the order of their series, under a progress bar."""
    rows = np.empty(n_series, job.dtype)
    with progress_bar(progress) as bar:
        counter = bar.add_task("Fitting", total=n_series)
        for result in results:
            rows[result.positions] = result.rows
            bar.advance(counter, result.positions.size)
    return rows


def tile_shape(shape: Sequence[int], max_cells: int) -> list[int]:
    """Return the shape of a tile of at most `max_cells` cells, longest along the last axes."""
    sides: list[int] = []
    for size in reversed(shape):
        room = max_cells // math.prod(sides)
        sides.insert(0, max(min(size, room), 1))
    return sides


def _split(task: Task, max_series: int) -> Iterator[Task]:
    """Split a task evenly, into tasks of at most `max_series` series and BATCH_VALUES values."""
    n_series = task.positions.size
    largest = max(min(max_series, BATCH_VALUES // len(task.series[0])), 1)
    n_tasks = math.ceil(n_series / largest)
    size = math.ceil(n_series / n_tasks)
    for start in range(0, n_series, size):
        part = slice(start, start + size)
        # A view would keep the whole slab in memory while the task waits.
        yield Task(task.positions[part], task.series[part].copy())
