"""Whether levels are asked for far outside the observed range of the covariate."""

import numpy as np

from evworkbench.checks.base import NOT_APPLICABLE, Outcome, RecordCase
from evworkbench.formulas import is_point
from evworkbench.tails.form import extrapolation


def check(cases: list[RecordCase]) -> list[Outcome]:
    """Test records with the same times, which have the same covariate and so the same outcome."""
    return [_outcome(cases[0])] * len(cases)


def _outcome(case: RecordCase) -> Outcome:
    """Warn as a fit does. The statistic is the distance outside the range, over the range."""
    if case.covariate is None or not is_point(case.at):
        return NOT_APPLICABLE
    observed = case.covariate.along(case.record)
    if np.ptp(observed) == 0:  # the fit refuses a constant covariate
        return NOT_APPLICABLE
    requested = case.at[case.covariate.name]
    distance = max(observed.min() - requested, requested - observed.max(), 0)
    warnings = extrapolation(case.covariate.name, observed, requested)
    return Outcome(float(distance / np.ptp(observed)), warning=warnings[0] if warnings else None)
