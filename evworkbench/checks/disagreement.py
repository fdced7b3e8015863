"""Whether a classical fit that is not the answer gives a very different return level."""

import numpy as np

from evworkbench.checks.base import NOT_APPLICABLE, AnswerCase, Outcome
from evworkbench.messages import Diagnostic

_MAX_STANDARD_ERRORS = 2


def check(case: AnswerCase, *, route: str, route_name: str) -> Outcome:
    """Compare the longest return level of the answer with that of one route.

    The statistic is their difference over the larger of their standard errors. It has no p-value,
    because both levels come from the same data.
    """
    other = case.fits.get(route)
    if other is None or other is case.answer:
        return NOT_APPLICABLE
    level, se, _, _ = case.levels.to_numpy()[-1]
    other_levels = other.return_levels(case.period, method="wald", at=case.at)
    other_level, other_se, _, _ = other_levels.to_numpy()[0]
    with np.errstate(divide="ignore", invalid="ignore"):  # a level at a bound has no error
        difference = float(abs(level - other_level) / np.fmax(se, other_se))
    if not difference > _MAX_STANDARD_ERRORS:
        return Outcome(difference)
    both = f"The model average and {route_name}" if case.averaged else "The two routes"
    text = (
        f"{both} disagree on the {case.period:g}-year level ({level:.4g} and {other_level:.4g}) by "
        "more than its uncertainty. See the diagnostics before using either."
    )
    warning = Diagnostic("fits_disagree", text, level=level, other_level=other_level, route=route)
    return Outcome(difference, warning=warning)
