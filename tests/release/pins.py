"""Results as plain JSON values, and the differences between pinned values and today's."""

import json
import math
from dataclasses import asdict, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev

HERE = Path(__file__).parent
# What release 0.1 lacks is left out when that release writes its pins.
SINCE_0_2 = not ev.__version__.startswith("0.1.")
# Two optimisers that find the same maximum agree to about this.
RELATIVE_TOLERANCE = 1e-4
# For values near zero, such as the shape of an exponential tail.
ABSOLUTE_TOLERANCE = 1e-6
# The keys that hold sentences. They are pinned for reference, but their wording is no promise.
MESSAGES = {"reason", "error"}
MESSAGE_LISTS = {"warnings", "notes", "issued"}


def plain(value):
    """The value as dicts, lists, numbers and text. A table becomes a dict of its columns."""
    if isinstance(value, pd.Series):
        return plain(value.to_frame("value"))
    if isinstance(value, pd.DataFrame):
        columns = {str(name): plain(column.tolist()) for name, column in value.items()}
        return {"index": plain(value.index.tolist()), **columns}
    if is_dataclass(value):
        return plain(asdict(value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}")
    if value is None or isinstance(value, int):
        return value
    return str(value)


def write(path, parts):
    """Write a new pinned file with a line for each part. An existing file is never replaced."""
    lines = [f" {json.dumps(name)}: {json.dumps(plain(part))}" for name, part in parts.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def answered(queries, *arguments):
    """The result of each query that the installed release can answer. It prints the others."""
    results = {}
    for name, query in queries.items():
        try:
            results[name] = query(*arguments)
        except (AttributeError, TypeError, ValueError) as error:
            print(f"Not pinned: {name}: {error}")
    return results


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def agree(pinned, current):
    if not (is_number(pinned) and is_number(current)):
        return pinned == current
    if math.isnan(pinned):
        return math.isnan(current)
    return math.isclose(pinned, current, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)


def differences(pinned, current, where=""):
    """Yield a line for each pinned value that is lost or changed. New keys are no difference."""
    if isinstance(pinned, dict) and isinstance(current, dict):
        for key, item in pinned.items():
            place = f"{where}/{key}" if where else key
            if key in current:
                yield from differences(item, current[key], place)
            else:
                yield f"{place}: is missing"
    elif isinstance(pinned, list) and isinstance(current, list) and len(pinned) == len(current):
        for position, item in enumerate(pinned):
            yield from differences(item, current[position], f"{where}/{position}")
    elif not agree(pinned, current):
        yield f"{where}: was {pinned!r}, is {current!r}"


def without_wording(value):
    """The value with each message replaced by a mark, so that only their number is compared."""
    if isinstance(value, list):
        return [without_wording(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, item in value.items():
        if key in MESSAGE_LISTS:
            kept[key] = f"{len(item)} message(s)"
        elif key in MESSAGES:
            kept[key] = "a message" if item else "no message"
        elif key != "evworkbench":  # the version that wrote it
            kept[key] = without_wording(item)
    return kept


def assert_unchanged(pinned, current, corrected=()):
    """Fail on any difference but of wording, or at a place that starts as one in `corrected`."""
    changes = differences(without_wording(pinned), without_wording(plain(current)))
    changes = [change for change in changes if not change.startswith(tuple(corrected))]
    assert not changes, "\n".join([f"{len(changes)} pinned value(s) changed:", *changes])
