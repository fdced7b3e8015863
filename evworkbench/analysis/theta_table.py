"""Theta by one estimator or by all, as the command ``evworkbench theta`` shows and stores it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from evworkbench.analysis.serialization import result_dict, table_rows
from evworkbench.diagnostics.compare import Comparison, compare_estimators
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic
from evworkbench.record import Record
from evworkbench.simulation.parse import parse_estimator

_SHOWN_COLUMNS = ["theta", "se", "lower", "upper", "tuning"]


def theta_table(
    record: Record, text: str, flags: dict[str, Any], alpha: float, warnings: Iterable[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Estimate theta by each estimator that the text of ``--method`` names.

    `flags` is the tuning that was given as flags, and `warnings` are those about the data. Return a
    table with a row for each estimator, and the plain result of the first that gave an estimate.
    """
    if record.events:
        raise InputError("The data are a list of separate events. Theta needs the whole series.")
    method, tuning = _method_and_tuning(text, flags)
    if method == "all":
        comparison = compare_estimators(record, alpha=alpha, **tuning)
    else:
        comparison = compare_estimators(record, {method: tuning}, alpha=alpha)

    table = comparison.table
    warnings = [*warnings, *_warnings_by_method(comparison)]
    first_estimate = comparison[table["theta"].first_valid_index()]
    stored = result_dict(first_estimate, alpha, warnings, estimators=table_rows(table))
    return table[_SHOWN_COLUMNS], stored


def _warnings_by_method(comparison: Comparison) -> list[Diagnostic]:
    """Return each estimator's warnings, or its reason for failing, with its name in front."""
    warnings = []
    for method, error in comparison.table["error"].items():
        if error:
            warnings.append(Diagnostic("methods_failed", f"{method}: {error}", methods=[method]))
        else:
            own_warnings = comparison[method].warnings
            warnings += [warning.reworded(f"{method}: {warning}") for warning in own_warnings]
    return warnings


def _method_and_tuning(text: str, flags: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Combine the tuning in a text such as "kgaps:k=2" with that of the flags."""
    method, values_by_option = parse_estimator(text)
    tuning = dict(flags)
    for name, values in values_by_option.items():
        if len(values) > 1:
            raise InputError(f"Give one value for each option in {text!r}.")
        if name in flags:
            raise InputError(f"{name} is given both as a flag and in --method. Give it once.")
        tuning[name] = values[0]

    if method == "auto" and tuning:  # the tuning shows which kind of estimator is meant
        is_for_blocks = "block_size" in tuning or "blocks" in tuning
        method = "northrop" if is_for_blocks else "kgaps"
    if method == "dgaps" and "k" in tuning:  # the flag --k stands for either run parameter
        tuning["d"] = tuning.pop("k")
    return method, tuning
