"""One interface to the places where tasks can run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import joblib

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.parallel.cluster import run_on_cluster
from evworkbench.parallel.processes import run_in_processes
from evworkbench.parallel.progress import progress_bar

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")

_TASKS_PER_WORKER = 4
_TASKS_ON_A_CLUSTER = 50  # its size is not known before it is connected, and may change


@dataclass(frozen=True)
class Executor:
    """Where tasks run, as given by the ``workers`` and ``client`` arguments of a public function.

    Attributes
    ----------
    workers : int
        The number of processes on this machine. 1 is this process, and -1 is one for each core.
    client : distributed.Client, str or None
        A Dask client or a scheduler's address, to run there instead.
    """

    workers: int = 1
    client: "Client | str | None" = None

    @staticmethod
    def of(workers: Any, client: "Client | str | None") -> "Executor":
        """Validate the user's arguments."""
        if client is not None and workers != 1:
            raise InputError("Give workers or client, not both: a cluster has its own workers.")
        if workers != -1:
            workers = _checks.whole("workers", workers)
        return Executor(workers, client)

    @property
    def is_serial(self) -> bool:
        """Whether neither worker processes nor a cluster were asked for."""
        return self.workers == 1 and self.client is None

    @property
    def min_tasks(self) -> int:
        """The number of tasks needed for all workers to finish at about the same time."""
        if self.client is not None:
            return _TASKS_ON_A_CLUSTER
        other_workers = joblib.effective_n_jobs(self.workers) - 1
        return 1 + _TASKS_PER_WORKER * other_workers

    def as_completed(
        self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield ``function(*task)`` for each task, in any order. The tasks are read lazily."""
        if self.client is None:
            return run_in_processes(function, tasks, self.workers)
        return run_on_cluster(function, tasks, self.client)

    def map(
        self,
        function: Callable[..., Result],
        tasks: Sequence[tuple[Any, ...]],
        *,
        progress: bool | None,
        description: str,
    ) -> list[Result]:
        """Return ``function(*task)`` for each task, in order, under a progress bar."""
        numbered_tasks = [(number, function, *task) for number, task in enumerate(tasks)]
        completed = self.as_completed(_numbered_result, numbered_tasks)
        with progress_bar(progress) as bar:
            results = dict(bar.track(completed, total=len(tasks), description=description))
        return [results[number] for number in range(len(tasks))]


def _numbered_result(
    number: int, function: Callable[..., Result], *args: Any
) -> tuple[int, Result]:
    return number, function(*args)
