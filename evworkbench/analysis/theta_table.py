"""Theta by one estimator or by all, as the command shows and stores it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from evworkbench.analysis.serialization import result_dict, table_rows
from evworkbench.diagnostics.compare import compare_estimators
from evworkbench.errors import InputError
from evworkbench.record import Record
from evworkbench.simulation.parse import parse_estimator

_SHOWN = ["theta", "se", "lower", "upper", "tuning"]


def theta_table(
    record: Record, text: str, tuning: dict[str, Any], alpha: float, doubts: Iterable[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A row for each estimator that ``text`` names, and the plain result of the first."""
    if record.events:
        raise InputError("The data are a list of separate events. Theta needs the whole series.")
    method, grid = parse_estimator(text)
    if any(len(values) > 1 for values in grid.values()):
        raise InputError(f"Give one value for each option in {text!r}.")
    if twice := sorted(tuning.keys() & grid.keys()):
        raise InputError(f"{twice[0]} is given both as a flag and in --method. Give it once.")
    tuning = tuning | {name: values[0] for name, values in grid.items()}
    if method == "auto" and tuning:  # the tuning says which kind of estimator is meant
        method = "northrop" if tuning.keys() & {"block_size", "blocks"} else "kgaps"
    if method == "all":
        compared = compare_estimators(record, alpha=alpha, **tuning)
    else:
        tuning = {
            ("d" if (name, method) == ("k", "dgaps") else name): v for name, v in tuning.items()
        }
        compared = compare_estimators(record, {method: tuning}, alpha=alpha)
    table = compared.table
    said = table["warnings"] + table["error"]
    doubts = [*doubts, *(f"{name}: {doubt}" for name, doubt in said[said != ""].items())]
    first = compared[table["theta"].first_valid_index()]
    return table[_SHOWN], result_dict(first, alpha, doubts, estimators=table_rows(table))
