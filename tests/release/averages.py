"""Comparing a model average with an earlier release's.

The default average is an automatic choice, so a release may improve it. Its numbers are pinned
exactly only for the current release. Of an earlier one, everything else must be unchanged, and the
levels must lie within the intervals that it gave. After changing the average on purpose, renew the
current levels with ``python -m tests.release.averages``.
"""

import math
import re

from tests.release import answers, pins
from tests.release.records import RECORDS

CURRENT = pins.HERE / "current_averages.json"

# The keys of the results, and the columns of the rows of analyze_many, that the average determines.
AVERAGED = re.compile(
    "return_level|return_period|predictive|models|exceedance_risk|design_levels|contrast|"
    "marginal_quantiles|expected_shortfall|level|lower$|upper$|se$|alone|distance|pool_"
)
# In a pooled row these describe the average. Otherwise they are the classical fit's.
POOLED = re.compile("(loc|scale|shape)(_se)?$")
CLASSICAL = {"routes", "extremal_index"}


def is_averaged(key, siblings):
    is_pooled = "alone_shape" in siblings
    return bool(AVERAGED.match(key) or (is_pooled and POOLED.match(key)))


def without_average(value):
    """Return the value with the numbers of the average removed, but their keys kept."""
    if isinstance(value, list):
        return [without_average(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, item in value.items():
        if key in CLASSICAL:
            kept[key] = item
        elif is_averaged(key, value):
            kept[key] = None
        else:
            kept[key] = without_average(item)
    return kept


def levels_and_limits(result):
    """Yield the level, lower and upper limit of each period, from a table, JSON or a grid row."""
    table = result.get("return_levels")
    if isinstance(table, dict):
        yield from zip(table["level"], table["lower"], table["upper"], strict=True)
    elif isinstance(table, list):
        yield from ((row["level"], row["lower"], row["upper"]) for row in table)
    for key, value in result.items():
        if re.fullmatch(r"level_\d+", key) and pins.is_number(value):
            yield value, result[f"{key}_lower"], result[f"{key}_upper"]
        elif isinstance(value, dict) and key not in CLASSICAL:
            yield from levels_and_limits(value)


def assert_compatible(pinned, current, corrected=()):
    """Fail if anything but the average has changed, or if a level has left its pinned interval."""
    current = pins.plain(current)
    pins.assert_unchanged(without_average(pinned), without_average(current), corrected)
    current = {key: current[key] for key in pinned}
    pairs = zip(levels_and_limits(pinned), levels_and_limits(current), strict=True)
    for (_, lower, upper), (level, _, _) in pairs:
        if "return_levels" not in corrected and not math.isnan(level):  # A failed row is NaN.
            assert lower <= level <= upper


def assert_as_released(pinned, current, corrected=(), *, averaged):
    """Compare an answer with an earlier release's, exactly unless it is a model average."""
    compare = assert_compatible if averaged else pins.assert_unchanged
    compare(pinned, current, corrected)


def write_current():
    levels = {}
    for name in RECORDS:
        result = answers.record_answers(name)
        if result.get("answer") == "averaged":
            levels[name] = {key: result[key] for key in ("return_levels", "predictive_levels")}
    CURRENT.unlink(missing_ok=True)
    pins.write(CURRENT, levels)


if __name__ == "__main__":
    write_current()
