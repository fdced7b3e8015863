"""What a study compares: processes, and estimators at each point of their tuning grids."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.simulation.parse import parse_estimator, parse_processes
from evworkbench.simulation.processes import Process
from evworkbench.theta.registry import ESTIMATORS, extremal_index

_Method: TypeAlias = str | Callable[..., Any]
_Grids: TypeAlias = Mapping[Any, Mapping[str, Any]]
Processes: TypeAlias = Process | str | Iterable[Process | str]
Estimators: TypeAlias = _Method | _Grids | Iterable[_Method | _Grids]


@dataclass(frozen=True)
class Setting:
    """One estimator, by name or as the user's function, with one value of each option."""

    method: _Method
    tuning: Mapping[str, Any]

    @property
    def name(self) -> str:
        return getattr(self.method, "__name__", str(self.method))

    def fit(self, record: Record, seed: int) -> Any:
        """The result on one sample. ``seed`` serves a method that draws random numbers."""
        if callable(self.method):
            return self.method(record.values.copy(), **self.tuning)
        seeded: dict[str, Any] = {"seed": seed} if "seed" in ESTIMATORS[self.method].tuning else {}
        return extremal_index(record, self.method, **{**seeded, **self.tuning})


def listed_processes(given: Processes) -> list[Process]:
    """A process, a text that names some, or a list of these, as a flat list."""
    found: list[Process] = []
    for item in _several(given):
        if isinstance(item, str):
            found += parse_processes(item)
        elif isinstance(item, Process):
            found.append(item)
        else:
            raise InputError(
                f"{item!r} is not a process. Give ev.processes.ARMAX(0.5), the text 'ARMAX(0.5)', "
                "or a list of such."
            )
    if not found:
        raise InputError("There are no processes. Give one at least, such as 'ARMAX(0.5)'.")
    return found


def listed_settings(given: Estimators) -> list[Setting]:
    """Estimators in any form that ``study`` takes, with each tuning grid spread out."""
    settings = []
    for item in _several(given):
        if isinstance(item, Mapping):
            pairs = list(item.items())
        else:
            pairs = [parse_estimator(item) if isinstance(item, str) else (item, {})]
        for method, grid in pairs:
            settings += _spread(method, grid)
    if not settings:
        raise InputError("There are no estimators. Give one at least, such as 'intervals'.")
    return settings


def _spread(method: _Method, grid: object) -> list[Setting]:
    if not isinstance(grid, Mapping):
        raise InputError(
            f"The tuning of {method!r} must be a dict such as {{'block_size': [64, 128]}}, "
            f"not {grid!r}."
        )
    if not callable(method):
        ESTIMATORS[_checks.one_of("estimator", method, ESTIMATORS)].check(method, grid)
    choices = {name: _several(values) for name, values in grid.items()}
    for name, values in choices.items():
        if not values or not all(v is None or isinstance(v, str | Real) for v in values):
            raise InputError(
                f"{name} must be a number, a word or a list of them, not {grid[name]}."
            )
    return [
        Setting(method, dict(zip(choices, values, strict=True)))
        for values in itertools.product(*choices.values())
    ]


def _several(given: Any) -> list[Any]:
    single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    return [given] if single else list(given)
