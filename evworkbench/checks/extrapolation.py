"""Whether the longest return period is far beyond the length of the record."""

from evworkbench.checks.base import AnswerCase, Outcome
from evworkbench.messages import Diagnostic

_MAX_RECORD_LENGTHS = 10


def check(case: AnswerCase) -> Outcome:
    """Warn if the period is over ten times the length of the record."""
    record_lengths = case.period / case.years
    if case.period <= _MAX_RECORD_LENGTHS * case.years:
        return Outcome(record_lengths)
    text = (
        f"The {case.period:g}-year level is extrapolated from {case.years:.2g} years of values. "
        "Its interval assumes that the fitted tail holds that far, which the record cannot show."
    )
    warning = Diagnostic("extrapolation", text, period=case.period, years=case.years)
    return Outcome(record_lengths, warning=warning)
