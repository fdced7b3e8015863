"""Monte Carlo studies of the estimators of the extremal index."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.parallel.executor import Executor
from evworkbench.simulation.processes import Process
from evworkbench.simulation.runs import Plan, failure_reasons, performance, simulate
from evworkbench.simulation.settings import (
    Estimators,
    Processes,
    TunedEstimator,
    expand_estimators,
    expand_processes,
)

if TYPE_CHECKING:
    from distributed import Client

_MIN_TASKS = 100  # enough for a smooth progress bar, and to keep a cluster busy


class _Experiment(NamedTuple):
    """One estimator applied to the samples of one process. ``outcomes`` has a row for each run."""

    process: Process
    n: int
    estimator: TunedEstimator
    outcomes: pd.DataFrame


@entry_point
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
    """Compare estimators of the extremal index on simulated processes.

    Parameters
    ----------
    processes : Process, str or list of these
        Members of ``ev.processes``, or texts such as ``"ARMAX(0.5)"`` and ``"ferreira"``.
    estimators : str, callable, dict or list of these
        Each item is one of the following. Every combination of the tuning values is tried.

        - A method of `extremal_index`, with any tuning as text: ``"northrop:block_size=64,128"``.
        - A function of the sample that returns a number, or a result as `extremal_index` does.
        - A dict from methods or functions to tuning: ``{"runs": {"k": [1, 2], "quantile": 0.99}}``.
    n : int or sequence of int
        The length of a sample, or several lengths.
    runs : int
        The number of samples of each process and length.
    intervals : bool or "wald"
        True uses each estimator's own confidence interval, and "wald" uses the normal
        approximation. False computes no intervals, which saves the time of the bootstraps.
    alpha : float
        The significance level of the intervals. The default gives 95% intervals.
    seed : int
        Run r gives the sample ``process.sample(n, rng=[seed, r])`` to every estimator, so the
        results do not depend on where the runs are carried out.
    workers : int
        The number of processes on this machine, or -1 for one on each core.
    client : distributed.Client or str, optional
        A Dask client or a scheduler's address, to run on a cluster instead.
    progress : bool, optional
        Whether to show a progress bar on stderr. By default it is shown where it can be redrawn.
    raw : bool
        Whether to return a row for each run instead of the measures of performance.

    Returns
    -------
    DataFrame
        A row for each process, length, estimator and tuning. The first columns are ``process``,
        ``theta``, ``n``, ``estimator`` and one for each option. They are followed by

        - ``runs``, and the number of ``failures`` among them, which gave no estimate;
        - ``bias``, ``sd``, ``mse`` and ``rmse``, over the other runs;
        - with intervals, the number of estimates that have ``no_interval``, and the ``coverage``
          and mean ``width`` of the others;
        - ``warned``, the number of fits with a warning, and ``reason``, the most common cause of
          failure.

        A column that ends in ``_se`` is the Monte Carlo standard error of the one before it. With
        ``raw=True``, the later columns are ``run``, ``estimate``, ``unclipped``, ``se``,
        ``lower``, ``upper``, ``warned`` and ``reason``.

    Warns
    -----
    FitWarning
        If any fit gave no estimate or no interval.

    Examples
    --------
    >>> import evworkbench as ev
    >>> table = ev.study("ARMAX(0.5)", "northrop:block_size=8,32", n=2000, runs=20)
    >>> table[["estimator", "block_size", "bias", "rmse"]].round(2)
      estimator  block_size  bias  rmse
    0  northrop           8  0.06  0.07
    1  northrop          32  0.03  0.07
    """
    lengths = [_checks.whole("n", length, least=2) for length in _checks.several("n", n)]
    if not isinstance(intervals, bool) and intervals != "wald":
        raise InputError(f"intervals must be True, False or 'wald', not {intervals!r}.")
    executor = Executor.of(workers, client)
    cases = list(itertools.product(expand_processes(processes), lengths))
    runs = _checks.whole("runs", runs, least=2)
    plan = Plan(
        estimators=expand_estimators(estimators),
        intervals=intervals,
        alpha=_checks.probability("alpha", alpha),
        seed=_checks.whole("seed", seed, least=0),
    )

    experiments = _run_experiments(plan, cases, runs, executor, progress=progress)
    issue(_failure_warnings(experiments))

    labels = _label_columns(experiments)
    if raw:
        outcomes = [experiment.outcomes for experiment in experiments]
        results = pd.concat(outcomes, keys=labels.index, names=[None, "run"]).reset_index("run")
    else:
        results = pd.DataFrame(
            performance(experiment.outcomes, experiment.process.theta, intervals=bool(intervals))
            for experiment in experiments
        )
    options = _option_columns(experiments, reserved={*labels.columns, *results.columns})
    return labels.join(options).join(results).reset_index(drop=True)


def _run_experiments(
    plan: Plan,
    cases: list[tuple[Process, int]],
    runs: int,
    executor: Executor,
    *,
    progress: bool | None,
) -> list[_Experiment]:
    """Apply every estimator to ``runs`` samples of each process and length in ``cases``."""
    runs_per_task = math.ceil(runs * len(cases) / _MIN_TASKS)
    batches = [
        range(runs)[first : first + runs_per_task] for first in range(0, runs, runs_per_task)
    ]
    tasks = [(plan, process, n, batch) for process, n in cases for batch in batches]
    task_results = executor.map(simulate, tasks, progress=progress, description="Simulating")

    # The results are in the order of the tasks, so the runs of each case are consecutive.
    all_runs = itertools.chain.from_iterable(task_results)
    experiments = []
    for process, n in cases:
        runs_of_case = list(itertools.islice(all_runs, runs))
        for position, estimator in enumerate(plan.estimators):
            outcomes = pd.DataFrame([run[position] for run in runs_of_case])
            experiments.append(_Experiment(process, n, estimator, outcomes))
    return experiments


def _label_columns(experiments: list[_Experiment]) -> pd.DataFrame:
    """Build the columns that identify the process and the estimator of each experiment."""
    return pd.DataFrame(
        {
            "process": _process_name(experiment.process),
            "theta": float(experiment.process.theta),
            "n": experiment.n,
            "estimator": experiment.estimator.name,
        }
        for experiment in experiments
    )


def _process_name(process: Process) -> str:
    """Return the process as text, without the memory address that the default repr shows."""
    if type(process).__repr__ is object.__repr__:
        return type(process).__name__
    return repr(process)


def _option_columns(experiments: list[_Experiment], reserved: set[str]) -> pd.DataFrame:
    """Build a column for each tuning option, which is empty for the estimators without it.

    An option whose name is ``reserved`` for another column, such as ``bias``, gets a suffix.
    """
    tunings = [experiment.estimator.tuning for experiment in experiments]
    options = dict.fromkeys(option for tuning in tunings for option in tuning)
    table = pd.DataFrame(index=range(len(experiments)))
    for option in options:
        values = [tuning.get(option) for tuning in tunings]
        # The nullable type keeps whole numbers whole beside missing values.
        dtype = "Int64" if pd.api.types.infer_dtype(values) == "integer" else None
        column = f"{option}_option" if option in reserved else option
        table[column] = pd.Series(values, dtype=dtype)
    return table


def _failure_warnings(experiments: list[_Experiment]) -> list[Diagnostic]:
    """Return one warning that counts all the failed fits, or none if there were none."""
    counts = [len(failure_reasons(experiment.outcomes)) for experiment in experiments]
    n_failures = sum(counts)
    if n_failures == 0:
        return []
    worst = experiments[counts.index(max(counts))]
    runs = len(worst.outcomes)
    n_fits = runs * len(experiments)
    text = (
        f"{n_failures} of {n_fits} fits gave no estimate or no interval. The table counts them, "
        "and its measures use the other runs. The estimator that failed most often is "
        f"{worst.estimator.name} on {_process_name(worst.process)}, in {max(counts)} of {runs} "
        f"runs: {failure_reasons(worst.outcomes).iloc[0]}"
    )
    return [Diagnostic("study_failures", text, n_failures=n_failures, n_fits=n_fits)]
