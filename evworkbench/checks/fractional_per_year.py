"""Whether undated values that were given as a regular series look like a list of events."""

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase
from evworkbench.messages import Diagnostic


def check(case: RecordCase) -> Outcome:
    """Warn if per_year is a small fraction, such as 3.7, as a rate of events would be."""
    if case.record.stamps is not None or case.record.events:
        return NOT_APPLICABLE
    per_year = case.per_year
    if not 1 < per_year < 12 or per_year % 1 == 0:
        return Outcome(per_year)
    text = (
        f"With per_year={per_year:g} the values are taken as a regular series. If they are "
        f"separate events, such as storm peaks, pass years={case.years:.4g} (--years) instead."
    )
    return Outcome(per_year, warning=Diagnostic("fractional_per_year", text, per_year=per_year))
