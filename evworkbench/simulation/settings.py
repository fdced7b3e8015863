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
class TunedEstimator:
    """An estimator of theta, with one value for each of its options.

    Attributes
    ----------
    method : str or callable
        A method of `extremal_index`, or the user's own function of the sample.
    tuning : mapping
        The keyword arguments of the method.
    """

    method: _Method
    tuning: Mapping[str, Any]

    @property
    def name(self) -> str:
        """The name of the method or function."""
        return getattr(self.method, "__name__", str(self.method))

    def fit(self, record: Record, seed: int) -> Any:
        """Apply the estimator to a sample. ``seed`` is used by the methods that resample."""
        if callable(self.method):
            # The other estimators see the same sample, so the user's function gets a copy.
            return self.method(record.values.copy(), **self.tuning)
        tuning = dict(self.tuning)
        if "seed" in ESTIMATORS[self.method].tuning:
            tuning.setdefault("seed", seed)
        return extremal_index(record, self.method, **tuning)


def expand_processes(processes: Processes) -> list[Process]:
    """Turn the ``processes`` argument of `study` into a flat list."""
    expanded: list[Process] = []
    for item in _as_list(processes):
        if isinstance(item, str):
            expanded += parse_processes(item)
        elif isinstance(item, Process):
            expanded.append(item)
        else:
            raise InputError(
                f"{item!r} is not a process. Give ev.processes.ARMAX(0.5), the text 'ARMAX(0.5)', "
                "or a list of these."
            )
    if not expanded:
        raise InputError("There are no processes. Give at least one, such as 'ARMAX(0.5)'.")
    return expanded


def expand_estimators(estimators: Estimators) -> list[TunedEstimator]:
    """Turn the ``estimators`` argument of `study` into one entry for each point of each grid."""
    expanded = []
    for item in _as_list(estimators):
        if isinstance(item, Mapping):
            for method, grid in item.items():
                expanded += _expand_grid(method, grid)
        elif isinstance(item, str):
            method, grid = parse_estimator(item)
            expanded += _expand_grid(method, grid)
        else:
            expanded += _expand_grid(item, {})
    if not expanded:
        raise InputError("There are no estimators. Give at least one, such as 'intervals'.")
    return expanded


def _expand_grid(method: _Method, grid: object) -> list[TunedEstimator]:
    """Validate a tuning grid, and return the estimator at every combination of its values."""
    if not isinstance(grid, Mapping):
        raise InputError(
            f"The tuning of {method!r} must be a dict such as {{'block_size': [64, 128]}}, "
            f"not {grid!r}."
        )
    if not callable(method):
        _checks.one_of("estimator", method, ESTIMATORS)
        ESTIMATORS[method].check(method, grid)

    values_by_option = {option: _as_list(values) for option, values in grid.items()}
    for option, values in values_by_option.items():
        all_scalar = all(value is None or isinstance(value, str | Real) for value in values)
        if not values or not all_scalar:
            raise InputError(
                f"{option} must be a number, a word or a list of them, not {grid[option]}."
            )
    return [
        TunedEstimator(method, dict(zip(values_by_option, combination, strict=True)))
        for combination in itertools.product(*values_by_option.values())
    ]


def _as_list(one_or_several: Any) -> list[Any]:
    """Return a list of the items. A string or a mapping counts as a single item."""
    if isinstance(one_or_several, str | Mapping) or not isinstance(one_or_several, Iterable):
        return [one_or_several]
    return list(one_or_several)
