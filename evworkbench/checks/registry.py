"""The list of checks. Every analysis runs all of them, in this order."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

from evworkbench.checks import (
    beyond_record,
    change_point,
    covariate_range,
    disagreement,
    exceedances,
    extrapolation,
    fractional_per_year,
    goodness_of_fit,
    historic_floods,
    history,
    outliers,
    random_walk,
    short_record,
    tied_extremes,
    trend,
)

Subject = Literal["precondition", "record", "answer"]


class Check(NamedTuple):
    """A registered check.

    Attributes
    ----------
    subject : {"precondition", "record", "answer"}
        A precondition or a check of the record takes a `RecordCase`, before anything is fitted.
        Only a precondition can refuse the record. A check of the answer takes an `AnswerCase`.
    function : callable
        Takes the case and returns an `Outcome`.
    description : str
        What is tested, and by which statistic.
    vectorized : bool
        If true, the function takes a list of cases whose records have the same times, and returns
        a list of outcomes. No outcome may depend on the other cases in the list.
    """

    subject: Subject
    function: Callable[[Any], Any]
    description: str
    vectorized: bool = False


CHECKS = {
    "short_record": Check("precondition", short_record.check, "Length of the record, in years"),
    "random_walk": Check(
        "precondition", random_walk.check, "Random walk, by the variogram's growth"
    ),
    "history": Check(
        "precondition", history.check, "The history, by the gauged years that reach its level"
    ),
    "fractional_per_year": Check(
        "record", fractional_per_year.check, "Events given as a series, by the values per year"
    ),
    "covariate_range": Check(
        "record",
        covariate_range.check,
        "Extrapolation of the covariate, as a fraction of its range",
        vectorized=True,
    ),
    "outliers": Check("record", outliers.check, "Outliers, by the largest gap between top peaks"),
    "tied_extremes": Check(
        "record", tied_extremes.check, "A capped gauge, by the events tied at the extreme"
    ),
    "historic_floods": Check(
        "record", historic_floods.check, "Historic floods, by the isolated early values"
    ),
    "change_point": Check(
        "record", change_point.check, "Shift in level, by Student's t", vectorized=True
    ),
    "trend": Check("answer", trend.check, "Trend under a stationary model"),
    "goodness_of_fit": Check(
        "answer", goodness_of_fit.check, "Goodness of fit, by the Anderson-Darling statistic"
    ),
    "exceedances": Check(
        "answer", exceedances.check, "Exceedances of the levels, as observed over expected"
    ),
    "beyond_record": Check(
        "answer", beyond_record.check, "An interval beyond the record, by its relative distance"
    ),
    "extrapolation": Check(
        "answer", extrapolation.check, "Longest return period, in lengths of the record"
    ),
    "agreement_with_blocks": Check(
        "answer",
        partial(disagreement.check, route="blocks", route_name="block maxima"),
        "Difference from the block-maxima fit, in standard errors",
    ),
    "agreement_with_threshold": Check(
        "answer",
        partial(disagreement.check, route="threshold", route_name="peaks over a threshold"),
        "Difference from the threshold fit, in standard errors",
    ),
}
