"""Monte Carlo studies of the estimators of theta."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.messages import warn
from evworkbench.parallel.executor import Executor
from evworkbench.simulation.processes import Process
from evworkbench.simulation.runs import Plan, performance, simulate
from evworkbench.simulation.settings import (
    Estimators,
    Processes,
    Setting,
    listed_processes,
    listed_settings,
)

if TYPE_CHECKING:
    from distributed import Client

_FEWEST_TASKS = 100  # enough for a smooth bar, and for a busy cluster


def study(
    processes: Processes,
    estimators: Estimators,
    *,
    n: int | Sequence[int] = 8192,
    runs: int = 1000,
    intervals: bool | str = True,
    alpha: float = 0.05,
    seed: int = 0,
    workers: int = 1,
    client: "Client | str | None" = None,
    progress: bool | None = None,
    raw: bool = False,
) -> pd.DataFrame:
    """Compare estimators of theta on simulated processes.

    Parameters
    ----------
    processes : one of ``ev.processes``, a text such as ``"ARMAX(0.5)"``, or a list of these.
    estimators : one of the following, or a list of them.

        - A method of ``extremal_index``, with any tuning as text: ``"northrop:block_size=64,128"``.
        - A function of the sample that returns a number, or a result as ``extremal_index`` does.
        - A dict from methods or functions to tuning: ``{"runs": {"k": [1, 2], "quantile": 0.99}}``.

        Every combination of the listed values is tried.
    n : the length of a sample, or several lengths.
    runs : the number of samples of each process and length.
    intervals : True for each estimator's own, "wald" for the estimate plus and minus a multiple of
        its standard error, or False for none, which spares the bootstraps.
    alpha : 0.05 gives 95% intervals.
    seed : run r gives ``process.sample(n, rng=[seed, r])`` to every estimator, wherever it is run.
    workers : the number of processes on this machine, or -1 for one on each core.
    client : a dask.distributed Client or a scheduler's address, to run there instead.
    progress : whether to show a bar on stderr. By default, only where it can be redrawn.
    raw : whether to return a row for each run instead of the measures.

    Returns
    -------
    DataFrame
        A row for each process, length and setting: ``process``, ``theta``, ``n``, ``estimator``, a
        column for each option, and then

        - ``runs``, and the ``failures`` among them that gave no estimate;
        - ``bias``, ``sd``, ``mse`` and ``rmse`` over the other runs;
        - with intervals: ``no_interval``, the estimates that lack one, and ``coverage`` and mean
          ``width`` over the rest;
        - ``warned``, the fits with a warning, and ``reason``, the commonest cause of failure.

        A column that ends in ``_se`` is the Monte Carlo standard error of the one before it. With
        ``raw``, the later columns are ``run``, ``estimate``, ``unclipped``, ``se``, ``lower``,
        ``upper``, ``warned`` and ``reason``.
    """
    lengths = [_checks.whole("n", size, 2) for size in _checks.several("n", n)]
    if not isinstance(intervals, bool) and intervals != "wald":
        raise InputError(f"intervals must be True, False or 'wald', not {intervals!r}.")
    executor = Executor.of(workers, client)
    cases = list(itertools.product(listed_processes(processes), lengths))
    settings, runs = listed_settings(estimators), _checks.whole("runs", runs, 2)
    alpha, seed = _checks.probability("alpha", alpha), _checks.whole("seed", seed, 0)
    plan = Plan(settings, intervals, alpha, seed)

    size = math.ceil(runs * min(len(cases) / _FEWEST_TASKS, 1))
    batches = [range(runs)[first : first + size] for first in range(0, runs, size)]
    tasks = [(plan, *case, batch) for case in cases for batch in batches]
    done = executor.map(simulate, tasks, progress=progress, description="Simulating")

    labels, cells = [], []
    for i, (process, length) in enumerate(cases):
        by_run = itertools.chain(*done[i * len(batches) : (i + 1) * len(batches)])
        for setting, outcomes in zip(settings, zip(*by_run, strict=True), strict=True):
            labels.append((_name(process), float(process.theta), length, setting.name))
            cells.append(pd.DataFrame(outcomes))
    heads = pd.DataFrame(labels, columns=["process", "theta", "n", "estimator"])
    _warn_of_failures(heads, cells)
    if raw:
        body = pd.concat(cells, keys=heads.index, names=[None, "run"]).reset_index("run")
    else:
        pairs = zip(cells, heads["theta"], strict=True)
        body = pd.DataFrame([performance(cell, theta, bool(intervals)) for cell, theta in pairs])
    options = _options(list(settings) * len(cases), taken={*heads, *body})
    return heads.join(options).join(body).reset_index(drop=True)


def _name(process: Process) -> str:
    """The process as text, without the memory address that a plain class would show."""
    return type(process).__name__ if type(process).__repr__ is object.__repr__ else repr(process)


def _options(settings: list[Setting], taken: set[str]) -> pd.DataFrame:
    """A column for each option, in which whole numbers stay whole beside missing ones."""
    columns = {}
    for name in dict.fromkeys(name for setting in settings for name in setting.tuning):
        values = pd.Series([setting.tuning.get(name) for setting in settings], dtype=object)
        whole = pd.api.types.infer_dtype(values) == "integer"
        label = f"{name}_option" if name in taken else name
        columns[label] = values.astype("Int64") if whole else pd.Series(values.tolist())
    return pd.DataFrame(columns, index=range(len(settings)))


def _warn_of_failures(heads: pd.DataFrame, cells: list[pd.DataFrame]) -> None:
    failed = np.array([np.sum(cell["reason"] != "") for cell in cells])
    if failed.any():
        worst = int(failed.argmax())
        reasons = cells[worst]["reason"]
        doubt = (
            f"{failed.sum()} of {len(cells) * len(reasons)} fits gave no estimate or no interval. "
            "The table counts them, and its measures rest on the other runs. Worst is "
            f"{heads['estimator'][worst]} on {heads['process'][worst]}, with {failed[worst]} of "
            f"{len(reasons)}: {reasons[reasons != ''].iloc[0]}"
        )
        warn([doubt])
