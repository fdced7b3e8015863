"""A bound that the tail cannot cross, such as zero for low flows: given, or inferred for zero.

With a bound, the tail is fitted to the logarithm of the distance from it (see `Transform`). The
functions here take the record before that transformation. Its values are the data, negated for a
lower tail, so a tail that approaches zero has values of at most zero.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.analysis.choices import Choice
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.setup import Setup
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record import Record
from evworkbench.return_levels.marginal_queries import LevelQueries

CROSSES_ZERO = Diagnostic(
    "interval_crosses_zero",
    "The interval crosses zero, and the record never does. If it cannot, pass bound=0.",
)

# Whether a fit crosses zero is judged by the 95% interval of its 100-year level, or of a longer
# one that was asked for. So asking for other intervals or shorter periods does not change the fit.
_CROSSING_ALPHA = 0.05
_CROSSING_PERIOD = 100
# The least distance of the mean from the median, in standard deviations, that counts as skewed.
_MIN_SKEW = 0.1


class BoundChoice(NamedTuple):
    """The choice of a bound, and the warning or note that tells the user of it."""

    choice: Choice
    diagnostic: Diagnostic


def known_bound(record: Record, settings: Settings) -> float | None:
    """Return the bound that is known before any fit: the user's, or zero if it is reached."""
    if settings.bound == "none":
        return None
    if settings.bound is not None:
        return float(settings.bound)
    return 0.0 if record.values.max() == 0 else None


def may_need_zero_bound(record: Record, settings: Settings) -> bool:
    """Return whether the choice is open, and the tail approaches zero without crossing it."""
    if settings.bound is not None or record.transform.bounded:
        return False
    return bool(record.values.max() <= 0)


def longest_level(answer: LevelQueries, settings: Settings) -> pd.DataFrame:
    """Return the level and the interval by which a fit is judged to cross zero."""
    period = max(_CROSSING_PERIOD, *settings.periods)
    return answer.return_levels(period, alpha=_CROSSING_ALPHA, at=settings.at)


def crosses_zero(record: Record, levels: pd.DataFrame) -> bool:
    """Return whether a level or a limit lies on the side of zero where the record never does."""
    if record.values.max() > 0:
        return False
    limits = levels.drop(columns="se", errors="ignore")
    return bool(record.transform.to_model(limits).max(axis=None) > 0)


def is_skewed_from_zero(record: Record) -> bool:
    """Return whether the values crowd towards zero and spread away from it, as flows do."""
    median = record.quantiles(0.5)
    return bool(median - record.values.mean() > _MIN_SKEW * record.values.std())


def apply_bound(setup: Setup, bound: float) -> Setup:
    """Return the setup on the scale where no fit can cross the bound."""
    record = setup.record
    distances = record.transform.to_model(bound) - record.values
    if distances.min() < 0:
        raise InputError(_describe_violation(record, bound))
    offset = 0.0  # it is added to each distance before the logarithm is taken
    if distances.min() == 0:
        # The logarithm needs an offset. It is about half the distance of a typical annual extreme.
        probability = 0.1 if setup.has_clusters else 0.5
        offset = float(np.quantile(distances[distances > 0], probability)) / 2
    return setup.with_bound(bound, offset)


def describe_bound(record: Record, settings: Settings, bound: float) -> BoundChoice:
    """Explain a bound. One that was inferred draws a warning, unless it is clearly physical."""
    at_bound = np.flatnonzero(record.values == record.transform.to_model(bound))
    is_reached = at_bound.size > 0
    if settings.bound is None:
        side = "negative" if record.tail == "lower" else "positive"
        cause = "it reaches zero" if is_reached else "a plain fit crosses zero"
        reason = (
            f"The record is never {side}, but {cause}, so zero was taken as a bound. If values can "
            f"be {side}, pass bound='none'; if not, bound=0."
        )
    else:
        reason = "As given."
    if is_reached:
        reason += (
            f" The record is at the bound {bound:g} in {at_bound.size:,} value(s), first "
            f"{record.when(at_bound[0])}, so rare levels are the bound itself. If that is a code "
            "for a missing value, set it to NaN."
        )
    else:
        reason += " The tail is fitted to the log of the distance."

    choice = Choice(bound, reason)
    if settings.bound is None and (is_reached or not is_skewed_from_zero(record)):
        return BoundChoice(choice, Diagnostic("zero_bound_assumed", reason))
    return BoundChoice(choice, note("bound", f"Bound: {choice.text}. {reason}", bound=bound))


def _describe_violation(record: Record, bound: float) -> str:
    position = int(record.values.argmax())
    value = record.transform.to_data(record.values[position])
    limit = "an upper" if record.tail == "upper" else "a lower"
    other_tail = "lower" if record.tail == "upper" else "upper"
    return (
        f"bound={bound:g} is {limit} limit for this tail, but the value {value:g} "
        f"{record.when(position)} lies beyond it. Correct that value or the bound; or, for the "
        f"other end, use tail={other_tail!r}."
    )
