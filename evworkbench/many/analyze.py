"""The analysis of every column of a table, or of every cell of a grid."""

import math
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
from evworkbench.many.job import Job
from evworkbench.many.layout import as_dataset, as_table, status_summary
from evworkbench.many.lazy import delayed_results, lazy_rows
from evworkbench.many.pooling import ShapeSurvey
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.parallel.cluster import compute_on_cluster
from evworkbench.parallel.executor import Executor
from evworkbench.record.forms import labelled, refuse_dataset, units_of
from evworkbench.record.stated_years import stated_years

if TYPE_CHECKING:
    from distributed import Client
    from xarray import DataArray, Dataset


@spelled_out(**DEFAULTS)
@entry_point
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
    """Estimate theta, the tail and return levels for each of many series, as `analyze` does.

    Parameters
    ----------
    data : DataFrame, 2-D array or xarray.DataArray
        A table with a series in each column, or a grid.
    pool : bool, default False
        Whether to estimate the distribution of the shape parameter over the series, and use it as
        the prior of each. This suits series of one kind, such as the rain gauges of a region.
    dim : str, default "time"
        The time dimension of a DataArray.
    workers : int, default 1
        The number of processes on this machine, or -1 for one on each core.
    client : distributed.Client or str, optional
        A Dask client or a scheduler's address, to run there instead.
    progress : bool, optional
        Whether to show a progress bar on stderr. By default it shows where it can be redrawn.
    **options
        The keywords of `analyze`, except ``bayes``. They apply to every series.

    Returns
    -------
    DataFrame or xarray.Dataset
        A table gives a row for each series. A grid gives a variable on its other dimensions for
        each of these results:

        - ``status`` ("ok", "warning", "empty" or "failed"), its ``reason``, and ``n``, the number
          of values;
        - ``theta`` and ``level``, each with ``_se``, ``_lower`` and ``_upper``. The levels of a
          Dataset have the dimension ``period``, and a DataFrame has the columns ``level_100``,
          ``level_100_se`` and so on;
        - ``predictive``, for each period, if the answer is the model average;
        - the ``route`` of the classical fit, and its ``scale`` and ``shape`` with ``_se``. Block
          maxima add ``loc``, ``loc_se`` and ``block_size``; a threshold adds ``threshold`` and
          ``rate``; a covariate adds ``trend`` and ``trend_se``. For a lower tail or a ``bound``,
          ``fitted_to`` says whether these describe the values or their logarithms;
        - ``annual_loc``, ``annual_scale`` and ``annual_shape``, each with ``_se``: the parameters
          of the answer, as in `Analysis.params`. A covariate adds ``annual_slope``.

        With ``pool``, the levels and all these parameters are the pooled ones. The route
        is replaced by ``alone`` (the level without pooling), ``alone_shape``, and the ``distance``
        of that shape from those of the other series, in standard deviations.

        A chunked DataArray gives a lazy Dataset, unless ``workers`` or ``client`` is given. The
        first round of pooling is always computed at once.

    Raises
    ------
    InputError
        If the data are not a table or a grid, or the options suit none of the series. A single
        series that cannot be analysed raises nothing, and has the status "failed".

    Warns
    -----
    FitWarning
        Once, if any series is not "ok". A lazy result cannot warn, so read its ``status``.

    See Also
    --------
    analyze : The analysis of one series, with its report.
    plot_map : Draw a result on a grid.
    plot_pooling : Compare pooled and unpooled results.

    Examples
    --------
    >>> import pandas as pd
    >>> import evworkbench as ev
    >>> rain = ev.datasets.rain()
    >>> gauges = pd.DataFrame({"millimetres": rain, "inches": rain / 25.4})
    >>> table = ev.analyze_many(gauges, periods=100, route="blocks")
    >>> table[["status", "level_100", "shape"]].round(1)
                status  level_100  shape
    millimetres     ok       98.6    0.1
    inches          ok        3.9    0.1
    """
    if options.get("years") is None and options.get("per_year") is None:
        options["years"] = stated_years(data).years
    many = ManySeries.of(data, dim, Settings.of(options), workers, client)
    if pool:
        many = many.pooled(progress=progress)
    if many.chunked and many.executor.is_serial:
        return many.as_output(lazy_rows(many.job, many.data.variable, dim))
    rows = many.rows(progress=progress)
    if np.any(rows["status"] != "ok"):
        issue([Diagnostic("series_not_ok", status_summary(rows))])
    return many.as_output(rows)


@dataclass(frozen=True, eq=False)
class ManySeries:
    """A validated table or grid, the job to do on each series, and where to do it.

    Attributes
    ----------
    data : DataFrame or xarray.DataArray
        The series.
    dim : str or None
        The time dimension of a grid, or None for a table.
    job : Job
        Turns series into rows.
    executor : Executor
        Runs the tasks.
    """

    data: Any
    dim: str | None
    job: Job
    executor: Executor

    @staticmethod
    def of(
        data: Any, dim: str, settings: Settings, workers: int, client: "Client | str | None"
    ) -> "ManySeries":
        """Validate the arguments of `analyze_many`."""
        executor = Executor.of(workers, client)
        is_xarray = hasattr(type(data), "dims")  # xarray is optional, so it is not imported to ask
        if not is_xarray:
            table = _validated_table(labelled(data))
            return ManySeries(table, None, Job.of(table.index, settings), executor)
        _validate_grid(data, dim)
        settings = replace(settings, units=settings.units or units_of(data))
        return ManySeries(data, dim, Job.of(data.get_index(dim), settings), executor)

    @property
    def chunked(self) -> bool:
        """Whether the data are a grid that is backed by Dask."""
        return self.dim is not None and self.data.chunks is not None

    @property
    def cells(self) -> "DataArray":
        """The grid at its first time, which gives the dimensions and coordinates of the result."""
        along_time = [name for name, values in self.data.coords.items() if self.dim in values.dims]
        return self.data.drop_vars(along_time).isel({self.dim: 0})

    def pooled(self, *, progress: bool | None) -> "ManySeries":
        """Run the first round of pooling over every series, and return the work of the second."""
        settings = self.job.settings
        if settings.shape is not None or settings.method not in (None, "mle"):
            raise InputError("The pool decides the shape. Drop shape and method, or pool.")
        if not settings.averaged:
            settings = replace(settings, method="mle")  # the pool's prior replaces any penalty
        n_times = len(self.data) if self.dim is None else self.data.sizes[self.dim]
        survey = ShapeSurvey(settings, self.job.stamps, n_times)
        survey_rows = replace(self, job=survey).rows(progress=progress)
        return replace(self, job=survey.second_round(survey_rows))

    def rows(self, *, progress: bool | None) -> np.ndarray:
        """Analyse every series. The rows have the shape of the grid, or are one for each column."""
        shape = self.data.shape[1:] if self.dim is None else self.cells.shape
        n_series = math.prod(shape)
        rows = tasks.collect_rows(self.job, self._results(n_series), n_series, progress=progress)
        return rows.reshape(shape)

    def as_output(self, rows: Any) -> "pd.DataFrame | Dataset":
        """Label the rows, as a DataFrame for a table and as a Dataset for a grid."""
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


def _validated_table(data: object) -> pd.DataFrame:
    if isinstance(data, str | bytes | PathLike):
        raise InputError(
            "The data are text, not numbers. Read the file first, with pandas or xarray, or use "
            "the command `evworkbench many`."
        )
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            f"A {type(data).__name__} like this is not a table. Pass a DataFrame or a 2-D array "
            "with a series in each column, or for more dimensions an xarray DataArray."
        ) from None
    if len(table) < 2 or table.empty:
        raise InputError(
            f"The table has {len(table)} row(s) and {table.shape[1]} column(s). Put time down the "
            "rows, and a series in each column."
        )
    return table


def _validate_grid(data: Any, dim: str) -> None:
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
