"""Every estimator of theta on one series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import spelled_out
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import quietly, warn
from evworkbench.record import Data, Record
from evworkbench.theta.gaps.threshold_choice import choose_tuning
from evworkbench.theta.registry import ESTIMATORS, Theta, Tuning, extremal_index, given
from evworkbench.theta.uncertainty import SEED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = ["theta", "se", "lower", "upper"]
_LEVEL = {"threshold", "quantile"}


@dataclass(frozen=True, eq=False)
class Comparison(Summarised):
    """What ``compare_estimators`` found. ``comparison["runs"]`` is one method's own result.

    Attributes
    ----------
    alpha : float
    warnings : tuple of str
    """

    alpha: float
    warnings: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)
    _results: dict[str, Theta] = field(repr=False)
    _facts: dict[str, object] = field(repr=False)
    _choice: list[str] = field(repr=False)

    def __getitem__(self, method: str) -> Theta:
        if _checks.one_of("method", method, list(self._table.index)) not in self._results:
            raise InputError(f"{method!r} gave no estimate. {self._table['error'][method]}")
        return self._results[method]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each method: theta, se, lower, upper, tuning, warnings, error.

        A method that gave no estimate has NaN for the numbers, and its reason under ``error``.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """The estimates, and each method's warnings or reason for failing."""
        table, said = self._table, dict[str, list[str]]()
        for method in table.index:
            result = self._results.get(method)
            for text in (table["error"][method],) if result is None else result.warnings:
                said.setdefault(text, []).append(method)
        doubts = [*self._choice, *(f"{', '.join(by)}: {text}" for text, by in said.items())]
        note = f"Intervals: {100 * (1 - self.alpha):g}%. The tuning of each is in the table."
        return Summary("Extremal index by method", self._facts, table[_NUMBERS], doubts, [note])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each estimate with its interval, as a forest plot."""
        from evworkbench.plots.forest import plot_forest

        return plot_forest(self._table, self.alpha, ax)


@spelled_out(seed=SEED)
def compare_estimators(
    data: Data,
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
    *,
    alpha: float = 0.05,
    tail: str = "upper",
    **tuning: Unpack[Tuning],
) -> Comparison:
    """Estimate theta by every method, each with its interval.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    methods : names as in ``extremal_index`` (all by default), or a mapping from names to their own
        tuning.
    alpha : 0.05 gives 95% intervals.
    tail : {"upper", "lower"}
    threshold, quantile, k, block_size, seed, ... : the options of ``extremal_index``. Each goes to
        the methods that take it, and ``k`` is also the ``d`` of D-gaps. ``threshold="auto"`` makes
        one choice, by K-gaps, for all.

    Returns
    -------
    Comparison
        With ``table`` and ``plot()``. A method that fails does not stop the others.

    Notes
    -----
    The intervals leave out bias, and the estimates share their data. Disagreement shows that some
    tuning does not suit the series. Agreement does not show that it does.
    """
    record, alpha = Record.of(data, tail), _checks.probability("alpha", alpha)
    plan, rows, results = _own_tuning(methods, given(tuning)), {}, {}
    shared, choice = choose_tuning(record, given(tuning), ("threshold", "k"))
    for method, own in plan.items():
        options = _options(method, own, shared)
        try:
            with quietly():
                result = extremal_index(record, method, **options)
                numbers = [result.theta, result.se, *result.conf_int(alpha)[0]]
        except (ValueError, ArithmeticError) as error:
            rows[method] = [*[np.nan] * 4, _in_words(options), "", str(error)]
            continue
        results[method] = result
        rows[method] = [*numbers, _in_words(result.tuning), " ".join(result.warnings), ""]
    columns = [*_NUMBERS, "tuning", "warnings", "error"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("method")
    if not results:
        raise FitError(f"No method gave an estimate. {table.index[0]}: {table['error'].iloc[0]}")
    doubts = choice + [
        f"{verdict} {', '.join(table.index[table[column] != ''])}. See the table's {column!r}."
        for column, verdict in (("error", "No estimate came from"), ("warnings", "Doubtful:"))
        if (table[column] != "").any()
    ]
    return Comparison(alpha, warn(doubts), table, results, record.facts, choice)


def _own_tuning(methods: Any, shared: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each method with its own tuning. An option that no method takes is a mistake."""
    if not isinstance(methods, Mapping):
        names = ESTIMATORS if methods is None else _checks.several("methods", methods)
        methods = {_checks.one_of("method", name, ESTIMATORS): {} for name in names}
    if not methods:
        raise InputError("methods is empty. Name some, or leave it out to compare all.")
    if shared.get("threshold") is not None and shared.get("quantile") is not None:
        raise InputError("Give threshold or quantile, not both.")
    known: dict[str, Any] = {}
    for method, own in methods.items():
        estimator = ESTIMATORS[_checks.one_of("method", method, ESTIMATORS)]
        if not isinstance(own, Mapping):
            raise InputError(f"The tuning of {method!r} must be a mapping, such as {{'k': 2}}.")
        estimator.check(method, own)
        known |= estimator.tuning | ({"k": None} if "d" in estimator.tuning else {})
    unknown = shared.keys() - known.keys()
    if unknown:
        raise InputError(
            f"No method compared has the option {min(unknown)!r}. They take {', '.join(known)}."
        )
    return dict(methods)


def _options(method: str, own: Mapping[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """The shared tuning that a method takes, overruled by its own."""
    offered = ({"d": shared["k"]} if "k" in shared else {}) | shared
    overruled = _LEVEL if own.keys() & _LEVEL else set()
    taken = [name for name in ESTIMATORS[method].tuning if name not in overruled]
    return {name: offered[name] for name in taken if name in offered} | dict(own)


def _in_words(tuning: Mapping[str, object]) -> str:
    return ", ".join(
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in tuning.items()
    )
