"""Several estimators of theta, applied to one series."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import pandas as pd

from evworkbench import _checks
from evworkbench._types import spelled_out
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Data, Record
from evworkbench.theta.gaps.threshold_choice import resolve_auto_tuning
from evworkbench.theta.registry import ESTIMATORS, Theta, Tuning, extremal_index, given_options
from evworkbench.theta.uncertainty import DEFAULT_SEED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THRESHOLD_OPTIONS = {"threshold", "quantile"}


class _Row(NamedTuple):
    """A row of `Comparison.table`."""

    theta: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    tuning: str = ""
    warnings: str = ""
    error: str = ""


@dataclass(frozen=True, eq=False)
class Comparison(Summarised):
    """Estimates of theta by several methods, as `compare_estimators` returns them.

    ``comparison["runs"]`` is the result of that method.

    Attributes
    ----------
    alpha : float
        The confidence level of the intervals is ``1 - alpha``.
    warnings : tuple of Diagnostic
        They name the methods that failed, and those that have warnings of their own.

    Examples
    --------
    >>> import evworkbench as ev
    >>> comparison = ev.compare_estimators(ev.datasets.newlyn(), ["kgaps", "runs"], k=5)
    >>> comparison["runs"]
    <runs estimate: theta=0.2778 (threshold=0.322, k=5)>
    """

    alpha: float
    warnings: tuple[Diagnostic, ...]
    _table: pd.DataFrame = field(repr=False)
    _results: dict[str, Theta] = field(repr=False)
    _facts: dict[str, object] = field(repr=False)
    _tuning_warnings: list[Diagnostic] = field(repr=False)

    def __getitem__(self, method: str) -> Theta:
        _checks.one_of("method", method, list(self._table.index))
        if method not in self._results:
            raise InputError(f"{method!r} gave no estimate. {self._table['error'][method]}")
        return self._results[method]

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each method: theta, se, lower, upper, tuning, warnings, error.

        A method that gave no estimate has NaN for the numbers, and its reason under ``error``.
        """
        return self._table.copy()

    def summary(self) -> Summary:
        """Summarise the estimates, with each method's warnings or its reason for failing.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        methods_by_message = defaultdict(list)
        for method, error in self._table["error"].items():
            messages = self._results[method].warnings if method in self._results else [error]
            for message in messages:
                methods_by_message[message].append(method)
        warnings: list[str] = list(self._tuning_warnings)
        for message, methods in methods_by_message.items():
            warnings.append(f"{', '.join(methods)}: {message}")

        table = self._table[["theta", "se", "lower", "upper"]]
        footnote = f"Intervals: {100 * (1 - self.alpha):g}%. The tuning of each is in the table."
        if "auto" in self._results:
            footnote += " The interval of auto is conservative."
        return Summary("Extremal index by method", self._facts, table, warnings, [footnote])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot each estimate with its interval, as a forest plot.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is created.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.forest import plot_forest

        return plot_forest(self._table, self.alpha, ax)


@entry_point
@spelled_out(seed=DEFAULT_SEED)
def compare_estimators(
    data: Data,
    methods: Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
    *,
    alpha: float = 0.05,
    tail: str = "upper",
    **tuning: Unpack[Tuning],
) -> Comparison:
    """Estimate theta by several methods, each with its interval.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    methods : list of str, or dict, optional
        Names as in `extremal_index`, or a mapping from each name to that method's own options.
        By default all methods are compared.
    alpha : float, default 0.05
        The confidence level is ``1 - alpha``.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.
    **tuning
        The options of `extremal_index`, such as ``threshold``, ``k`` and ``block_size``. Each goes
        to the methods that have it, and ``k`` is also the ``d`` of "dgaps". ``threshold="auto"``
        makes one choice, by K-gaps, for all methods.

    Returns
    -------
    Comparison
        It has ``table`` and ``plot()``. A method that fails does not stop the others.

    Raises
    ------
    InputError
        If none of the methods has one of the options.
    FitError
        If no method gives an estimate.

    See Also
    --------
    extremal_index : Estimate theta by one method.

    Notes
    -----
    The interval of "auto" is conservative. The others make no allowance for bias, and all the
    estimates come from the same data. So disagreement shows that some tuning does not suit the
    series, but agreement does not show that it does.

    Examples
    --------
    >>> import evworkbench as ev
    >>> comparison = ev.compare_estimators(ev.datasets.newlyn(), ["northrop", "kgaps", "runs"], k=5)
    >>> comparison.table["theta"].round(2).to_dict()
    {'northrop': 0.25, 'kgaps': 0.29, 'runs': 0.28}
    """
    record = Record.of(data, tail)
    alpha = _checks.probability("alpha", alpha)
    shared_options = given_options(tuning)
    own_options = _own_options(methods)
    _check_shared_options(shared_options, own_options)
    shared_options, tuning_warnings = resolve_auto_tuning(
        record, shared_options, known_options=("threshold", "k")
    )

    results = {}
    rows = {}
    for method, own in own_options.items():
        options = _merged_options(method, own, shared_options)
        try:
            result = extremal_index(record, method, **options)
        except InputError as error:
            # Besides FitError, a shared option may have a value that only this method refuses.
            rows[method] = _Row(tuning=_format_options(options), error=str(error))
            continue
        results[method] = result
        rows[method] = _row(result, alpha)

    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="method"))
    if not results:
        raise FitError(f"No method gave an estimate. {table.index[0]}: {table['error'].iloc[0]}")
    return Comparison(
        alpha=alpha,
        warnings=distinct([*tuning_warnings, *_table_warnings(rows)]),
        _table=table,
        _results=results,
        _facts=record.facts,
        _tuning_warnings=tuning_warnings,
    )


def _own_options(methods: Any) -> dict[str, Mapping[str, Any]]:
    """Validate the argument ``methods``, and return each method's own options."""
    if methods is None:
        return {name: {} for name in ESTIMATORS}
    if not isinstance(methods, Mapping):
        names = _checks.several("methods", methods)
        return {_checks.one_of("method", name, ESTIMATORS): {} for name in names}

    if not methods:
        raise InputError("methods is empty. Name some, or leave it out to compare all.")
    for method, options in methods.items():
        _checks.one_of("method", method, ESTIMATORS)
        if not isinstance(options, Mapping):
            raise InputError(f"The tuning of {method!r} must be a mapping, such as {{'k': 2}}.")
        ESTIMATORS[method].check(method, options)
    return dict(methods)


def _check_shared_options(options: Mapping[str, Any], methods: Iterable[str]) -> None:
    """Raise InputError if the shared options conflict, or none of the methods has one of them."""
    if options.keys() >= _THRESHOLD_OPTIONS:
        raise InputError("Give threshold or quantile, not both.")
    known = [name for method in methods for name in ESTIMATORS[method].tuning]
    if "d" in known:
        known.append("k")
    unknown = options.keys() - known
    if unknown:
        listed = ", ".join(dict.fromkeys(known))
        raise InputError(f"No method compared has the option {min(unknown)!r}. They take {listed}.")


def _merged_options(method: str, own: Mapping[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """Return the shared options that a method has, overridden by its own."""
    offered = dict(shared)
    if "k" in shared:
        offered.setdefault("d", shared["k"])
    if own.keys() & _THRESHOLD_OPTIONS:
        # A method's own quantile also overrides a shared threshold, and conversely.
        for name in _THRESHOLD_OPTIONS:
            offered.pop(name, None)
    accepted = {name: offered[name] for name in ESTIMATORS[method].tuning if name in offered}
    return accepted | dict(own)


def _row(result: Theta, alpha: float) -> _Row:
    """Return the row of a method that gave an estimate."""
    # The interval comes first, because its bootstrap may add a warning.
    lower, upper = result.conf_int(alpha)[0]
    return _Row(
        theta=result.theta,
        se=result.se,
        lower=lower,
        upper=upper,
        tuning=_format_options(result.tuning),
        warnings=" ".join(result.warnings),
    )


def _table_warnings(rows: dict[str, _Row]) -> list[Diagnostic]:
    """Name the methods that failed, and those that have warnings."""
    failed = [method for method, row in rows.items() if row.error]
    unreliable = [method for method, row in rows.items() if row.warnings]
    warnings = []
    if failed:
        text = f"No estimate came from {', '.join(failed)}. See the table's 'error'."
        warnings.append(Diagnostic("methods_failed", text, methods=failed))
    if unreliable:
        text = f"There are warnings for {', '.join(unreliable)}. See the table's 'warnings'."
        warnings.append(Diagnostic("methods_unreliable", text, methods=unreliable))
    return warnings


def _format_options(options: Mapping[str, object]) -> str:
    """Format options as in "threshold=0.322, k=5"."""
    parts = []
    for name, value in options.items():
        shown = f"{value:.4g}" if isinstance(value, float) else str(value)
        parts.append(f"{name}={shown}")
    return ", ".join(parts)
