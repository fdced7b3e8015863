"""Whether annual maxima begin with historic floods that are fitted as ordinary years.

A flood from before the gauge is remembered because it was large. Without the years in which no such
flood came, it makes large floods look common.
"""

import numpy as np
from scipy import special

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase, Suspect
from evworkbench.messages import Diagnostic
from evworkbench.record import Record

# The gauged record begins with the first run of so many values within so many years.
_RUN_VALUES = 5
_RUN_YEARS = 7
# Few records begin with isolated values, so this level adds little to the rate of false alarms.
_ALPHA = 0.05

_ADVICE = (
    "For historic floods, pass history=(year, level) (--history YEAR,LEVEL), which says that since "
    "that year every flood beyond that level is known."
)


def check(case: RecordCase) -> Outcome:
    """Test whether the isolated early values rank too high among the gauged ones.

    The statistic is their number. Each has the p-value (1 + k) / (1 + n), where k of the n gauged
    values are as extreme, and these are combined by Fisher's method.
    """
    record = case.record
    if case.history is not None or not record.annual or len(record.spans) > 1:
        return NOT_APPLICABLE
    n_historic = count_historic(record)
    if n_historic == 0:
        return Outcome(0.0)

    historic, gauged = np.split(record.values, [n_historic])
    n_as_extreme = np.count_nonzero(gauged >= historic[:, None], axis=1)
    log_pvalues = np.log((1 + n_as_extreme) / (1 + gauged.size))
    pvalue = float(special.chdtrc(2 * n_historic, -2 * log_pvalues.sum()))
    if pvalue >= _ALPHA:
        return Outcome(n_historic, pvalue)

    text = (
        f"The record has {n_historic} isolated and unusually extreme value(s) before its regular "
        f"years begin {record.when(n_historic)}. If they were recorded because they were extreme, "
        "fitting them as ordinary years exaggerates the levels."
    )
    warning = Diagnostic("historic_floods", text, count=n_historic, pvalue=pvalue)
    is_historic = np.arange(record.n) < n_historic
    return Outcome(n_historic, pvalue, warning, suspect=Suspect(is_historic, _ADVICE))


def count_historic(record: Record) -> int:
    """Count the annual values that come before the gauged record. It is 0 if none can be found."""
    years = record.slots  # the year of each value, counted from the first
    # The number of years that each run of _RUN_VALUES successive values spans.
    run_lengths = years[_RUN_VALUES - 1 :] - years[: 1 - _RUN_VALUES] + 1
    run_starts = np.flatnonzero(run_lengths <= _RUN_YEARS)
    return int(run_starts[0]) if run_starts.size > 0 else 0
