"""Whether the record is long enough to say anything about a year."""

from evworkbench.checks.base import Outcome, RecordCase
from evworkbench.messages import Diagnostic

_MIN_YEARS = 0.25
_WHOLE_YEAR = 0.95  # a year of data may lack a few values


def check(case: RecordCase) -> Outcome:
    """Refuse a record of under three months, and warn about one of under a year."""
    years = case.years
    if years < _MIN_YEARS:
        text = (
            f"The record holds only {years * 365.25:.0f} days of values, which is too short for "
            "return periods in years. Use a longer record. Its theta can still be estimated, with "
            "extremal_index() or `evworkbench theta`."
        )
        return Outcome(years, warning=Diagnostic("record_too_short", text, years=years), fatal=True)
    if years < _WHOLE_YEAR:
        text = "The record is shorter than a year, so it does not cover every season."
        return Outcome(years, warning=Diagnostic("record_under_a_year", text, years=years))
    return Outcome(years)
