"""The main job for every column of a table, or every cell of a grid."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench._types import spelled_out
from evworkbench.analysis.settings import DEFAULTS, Options, Settings
from evworkbench.errors import InputError
from evworkbench.many import tasks
from evworkbench.many.cells import Job
from evworkbench.many.layout import as_dataset, as_table, status_summary
from evworkbench.many.lazy import delayed_results, lazy_rows
from evworkbench.many.pooling import Survey
from evworkbench.messages import warn
from evworkbench.parallel.cluster import compute_on_cluster
from evworkbench.parallel.executor import Executor
from evworkbench.record.forms import labelled, refuse_dataset, units_of

if TYPE_CHECKING:
    from distributed import Client
    from xarray import DataArray, Dataset


@spelled_out(**DEFAULTS)
def analyze_many(
    data: ArrayLike,
    *,
    pool: bool = False,
    dim: str = "time",
    workers: int = 1,
    client: "Client | str | None" = None,
    progress: bool | None = None,
    **options: Unpack[Options],
) -> "pd.DataFrame | Dataset":
    """Estimate theta, the tail and return levels for each of many series, as ``analyze`` does.

    The other keywords are those of `analyze`, and hold for every series. ``bayes`` is refused.

    Parameters
    ----------
    data : DataFrame, 2-D array or xarray.DataArray
        A table with a series in each column, or a grid.
    pool : bool
        Learn how the tails' shapes are distributed over the series, and let each borrow from that.
        It suits series of one kind, such as the rain gauges of a region.
    dim : str
        The DataArray's time dimension.
    workers : int
        The number of processes on this machine, or -1 for one on each core.
    client : distributed.Client or str, optional
        A Dask client or a scheduler's address, to run there instead.
    progress : bool, optional
        Whether to show a bar on stderr. By default, only where it can be redrawn.

    Returns
    -------
    DataFrame or xarray.Dataset
        A row for each column, or a variable on the other dimensions for each of

        - ``status`` ("ok", "warning", "empty" or "failed"), its ``reason``, and ``n`` values;
        - ``theta`` and ``level``, each with ``_se``, ``_lower`` and ``_upper``. A Dataset's levels
          have the dimension ``period``; a DataFrame has ``level_100``, ``level_100_se`` and so on;
        - ``predictive``, for each period, if the answer is averaged;
        - the classical ``route``, and its ``scale`` and ``shape`` with ``_se``. Block maxima add
          ``loc``, ``loc_se`` and ``block_size``; a threshold adds ``threshold`` and ``rate``;
          a covariate adds ``trend`` and ``trend_se``. For a lower tail or a ``bound``,
          ``fitted_to`` says whether these describe the values or their logs.

        With ``pool``, the levels, ``loc``, ``scale`` and ``shape`` are the pooled ones. In place of
        the route come ``alone`` (the level without pooling), ``alone_shape``, and the ``distance``
        of that from the other series' in standard deviations.

        A chunked DataArray gives a lazy Dataset, unless ``workers`` or ``client`` is given. A pool
        is learnt at once all the same.

    Warns
    -----
    FitWarning
        Once, if any series is not "ok". A lazy result cannot warn: read its ``status``.

    See Also
    --------
    analyze, plot_map, plot_pooling
    """
    many = ManySeries.of(data, dim, Settings.of(options), workers, client)
    many = many.pooled(progress) if pool else many
    if many.chunked and many.executor.is_serial:
        return many.as_output(lazy_rows(many.job, many.data.variable, dim))
    rows = many.rows(progress)
    if np.any(rows["status"] != "ok"):
        warn([status_summary(rows)])
    return many.as_output(rows)


@dataclass(frozen=True, eq=False)
class ManySeries:
    """Checked data with the job to do and where to do it. ``dim`` is None for a table."""

    data: Any
    dim: str | None
    job: Job
    executor: Executor

    @staticmethod
    def of(
        data: Any, dim: str, settings: Settings, workers: int, client: "Client | str | None"
    ) -> "ManySeries":
        executor = Executor.of(workers, client)
        if not hasattr(type(data), "dims"):
            table = _table(labelled(data))
            return ManySeries(table, None, Job.of(table.index, settings), executor)
        _check_grid(data, dim)
        settings = replace(settings, units=settings.units or units_of(data))
        return ManySeries(data, dim, Job.of(data.get_index(dim), settings), executor)

    @property
    def chunked(self) -> bool:
        return self.dim is not None and self.data.chunks is not None

    @property
    def cells(self) -> "DataArray":
        """A grid at one time, for its dimensions and coordinates."""
        timed = [name for name, each in self.data.coords.items() if self.dim in each.dims]
        return self.data.drop_vars(timed).isel({self.dim: 0})

    def pooled(self, progress: bool | None) -> "ManySeries":
        """The same work with the shape pooled, which takes a first round over every series."""
        settings = self.job.settings
        if settings.shape is not None or settings.method not in (None, "mle"):
            raise InputError("The pool decides the shape. Drop shape and method, or pool.")
        settings = settings if settings.averaged else replace(settings, method="mle")
        length = len(self.data) if self.dim is None else self.data.sizes[self.dim]
        survey = Survey(settings, self.job.stamps, length)
        return replace(self, job=survey.pooled(replace(self, job=survey).rows(progress)))

    def rows(self, progress: bool | None) -> np.ndarray:
        """Do the work. The rows have the shape of a grid, or are one for each column."""
        shape = self.data.shape[1:] if self.dim is None else self.cells.shape
        count = int(np.prod(shape))
        return tasks.collect_rows(self.job, self._results(count), count, progress=progress).reshape(
            shape
        )

    def as_output(self, rows: Any) -> "pd.DataFrame | Dataset":
        if self.dim is None:
            return as_table(rows, self.data.columns, self.job)
        return as_dataset(rows, self.cells, self.job)

    def _results(self, n_series: int) -> Iterable[tasks.TaskResult]:
        """Run the tasks, and yield their results in any order."""
        client = self.executor.client
        if self.chunked and self.dim is not None and client is not None:
            # The cluster's workers read the chunks themselves.
            rows = lazy_rows(self.job, self.data.variable, self.dim)
            return compute_on_cluster(delayed_results(rows), client)
        # Tasks are as large as the balance of the workers allows, since their series share work.
        max_series = n_series // self.executor.min_tasks
        if self.dim is None:
            columns = [column.to_numpy() for _, column in self.data.items()]
            pieces = tasks.table_tasks(columns, max_series)
        else:
            pieces = tasks.grid_tasks(self.data.variable, self.dim, max_series)
        return self.executor.as_completed(tasks.run_task, ((self.job, task) for task in pieces))


def _table(data: object) -> pd.DataFrame:
    if isinstance(data, str | bytes | PathLike):
        raise InputError(
            "The data are text, not numbers. Read the file first, with pandas or xarray, or use "
            "the command `evworkbench many`."
        )
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            f"A {type(data).__name__} like this is no table. Pass a DataFrame or a 2-D array with "
            "a series in each column, or for more dimensions an xarray DataArray."
        ) from None
    if len(table) < 2 or table.empty:
        raise InputError(
            f"The table has {len(table)} row(s) and {table.shape[1]} column(s). Put time down the "
            "rows, and a series in each column."
        )
    return table


def _check_grid(data: Any, dim: str) -> None:
    refuse_dataset(data)
    if not hasattr(data, "coords"):
        raise InputError(f"Pass an xarray DataArray, not a {type(data).__name__}.")
    if dim not in data.dims:
        raise InputError(
            f"There is no dimension {dim!r}. Give the one of time as dim= (--dim): one of "
            f"{', '.join(map(repr, data.dims)) or 'none'}."
        )
    if data.dtype.kind not in "fiu":
        raise InputError(f"The data are of type {data.dtype}. Pass real numbers.")
    if data.size == 0 or data.sizes[dim] < 2:
        raise InputError(f"The data hold no series: their sizes are {dict(data.sizes)}.")
