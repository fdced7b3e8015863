"""Whether a stationary answer was fitted to a record with a trend."""

from evworkbench.checks.base import NOT_APPLICABLE, AnswerCase, Outcome


def check(case: AnswerCase) -> Outcome:
    """Report the test of `record.trend`, which every stationary fit also warns of."""
    if case.covariate is not None:
        return NOT_APPLICABLE
    trend = case.calendar.trend
    if trend is None:
        return Outcome()
    return Outcome(pvalue=trend.pvalue, warning=trend.warning)
