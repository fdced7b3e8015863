"""Whether ``history=(year, level)`` agrees with the record.

The option says that, since the year, every annual maximum beyond the level is in the record. The
level is called the perception threshold.
"""

import numpy as np
from scipy import stats

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase
from evworkbench.checks.historic_floods import count_historic
from evworkbench.messages import Diagnostic
from evworkbench.record import Record

_ALPHA = 0.01
# Histories that begin before this year are rare, and flows of a few hundred are not.
_EARLIEST_USUAL_YEAR = 1000
# A perception threshold lies between the median of the record and this many times as far beyond it
# as the record's extreme.
_MAX_RELATIVE_THRESHOLD = 3


def check(case: RecordCase) -> Outcome:
    """Compare how often the perception threshold is exceeded in the gauged and the other years.

    The statistic is the number of gauged years that exceed it, and the p-value is that of Fisher's
    exact test against their being too many.
    """
    if case.history is None:
        return NOT_APPLICABLE
    record = case.record
    since, level = case.history
    swapped = _swapped_outcome(record, since, level)
    if swapped is not None:
        return swapped

    n_historic = count_historic(record)
    n_gauged = record.n - n_historic
    n_other_years = max(_first_year(record) - int(since), 0) + record.missing + n_historic
    exceeds = record.values >= record.transform.to_model(level)
    in_gauged = int(exceeds[n_historic:].sum())
    in_others = int(exceeds[:n_historic].sum())
    n_years = n_gauged + n_other_years
    pvalue = float(stats.hypergeom.sf(in_gauged - 1, n_years, in_gauged + in_others, n_gauged))
    if pvalue >= _ALPHA:
        return Outcome(in_gauged, pvalue, _below_threshold_warning(record, n_historic, level))

    text = (
        f"The history's level {level:g} is reached in {in_gauged} of the {n_gauged} gauged years, "
        f"but in only {in_others} of the {n_other_years} other years since {since:g} "
        f"(p = {pvalue:.1g}). Such events were probably not all recorded, which makes the return "
        "levels too mild. Give a more extreme level, or a later year."
    )
    return Outcome(in_gauged, pvalue, Diagnostic("history_incomplete", text, pvalue=pvalue))


def _first_year(record: Record) -> int:
    assert record.stamps is not None
    return int(record.stamps.years[0])


def _swapped_outcome(record: Record, since: float, level: float) -> Outcome | None:
    """Fail if the two numbers make more sense the other way round, fatally if only that way."""
    level_could_be_year = level % 1 == 0 and _EARLIEST_USUAL_YEAR <= level <= _first_year(record)
    if not level_could_be_year:
        return None
    year_is_possible = since <= _first_year(record)
    if year_is_possible and not _could_be_threshold(record, since):
        return None
    is_possible_as_given = year_is_possible and _could_be_threshold(record, level)
    if is_possible_as_given and since >= _EARLIEST_USUAL_YEAR:
        return None
    text = (
        f"history=({since:g}, {level:g}) gives the year {since:g} and the level {level:g}, which "
        f"seem to be swapped. The year comes first: history=({level:g}, {since:g})."
    )
    return Outcome(warning=Diagnostic("history_swapped", text), fatal=not is_possible_as_given)


def _could_be_threshold(record: Record, level: float) -> bool:
    median = record.quantiles(0.5)
    beyond_median = record.transform.to_model(level) - median
    return bool(0 <= beyond_median <= _MAX_RELATIVE_THRESHOLD * (record.values.max() - median))


def _below_threshold_warning(record: Record, n_historic: int, level: float) -> Diagnostic | None:
    """Warn of historic floods that are short of the threshold, which then cannot explain them."""
    historic, gauged = np.split(record.values, [n_historic])
    is_flood = historic > np.median(gauged)  # a lesser value is an ordinary year
    positions = np.flatnonzero(is_flood & (historic < record.transform.to_model(level)))
    if positions.size == 0:
        return None
    least = positions[historic[positions].argmin()]
    text = (
        f"{positions.size} historic value(s) are less extreme than the history's level {level:g}, "
        f"such as {record.transform.to_data(historic[least]):g} {record.when(least)}. They are "
        "fitted as if their years had been gauged, which exaggerates the levels if they were "
        "recorded for their size. Give a level that they all reach, or leave them out."
    )
    return Diagnostic("history_below_level", text, count=positions.size)
