"""Choose the low threshold of a table of years, and censor the floods below it.

The module `years` describes the columns of that table.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.bulletin17c.low_floods import count_low_floods, grubbs_beck_p_values
from evworkbench.bulletin17c.sample import Intervals, Sample
from evworkbench.bulletin17c.years import MIN_YEARS
from evworkbench.errors import FitError

# In the test a zero flow stands as this, as in PeakFQ, so that it has a logarithm.
_ZERO_FLOW = 1e-88


class LowThreshold(NamedTuple):
    """The flow below which floods are censored, or 0, and the test that chose it, if any."""

    flow: float
    test: pd.DataFrame | None


def choose_low_threshold(years: pd.DataFrame, given: float | None) -> LowThreshold:
    """Return the user's threshold, or else the test's. Zero flows are censored in any case."""
    threshold = LowThreshold(given, None) if given is not None else _test_for_low_floods(years)
    has_zeros = (years["upper"] == 0).any()
    if has_zeros and threshold.flow == 0:
        least_positive = years.loc[years["upper"] > 0, "upper"].min()
        return threshold._replace(flow=float(least_positive))
    return threshold


def is_low(years: pd.DataFrame, threshold: float) -> pd.Series:
    """Mark the years whose flow interval lies wholly below the threshold.

    An interval that ends at the threshold is low, but an exact peak equal to it is not.
    """
    return (years["lower"] < threshold) & (years["upper"] <= threshold)


def censored_sample(years: pd.DataFrame, threshold: float) -> Sample:
    """Replace each low flood by the interval below the threshold, and take logarithms.

    A year's perception interval is the range in which its peak would have been known exactly. No
    peak below the threshold counts as known any more, so limits below it are raised to it.
    """
    low = is_low(years, threshold)
    with np.errstate(divide="ignore"):  # A limit of 0 becomes -inf, as intended.
        lower = np.log10(np.where(low, 0, years["lower"]))
        upper = np.log10(np.where(low, threshold, years["upper"]))
        perception_lower = np.log10(np.maximum(years["perception_lower"].to_numpy(), threshold))
        perception_upper = np.log10(np.maximum(years["perception_upper"].to_numpy(), threshold))
    is_exact = lower == upper
    return Sample(
        exact=lower[is_exact],
        censored=Intervals.from_years(lower[~is_exact], upper[~is_exact]),
        perception=Intervals.from_years(perception_lower, perception_upper),
    )


def _test_for_low_floods(years: pd.DataFrame) -> LowThreshold:
    """Apply the multiple Grubbs-Beck test to the systematic peaks.

    The systematic peaks are those of the years of regular gauging. The threshold is the least of
    them that the test does not find low. A peak that is only known to be below a limit enters the
    test as that limit if no exact peak is smaller. Otherwise its rank is unknown and it is omitted.
    """
    systematic = years[~years["historic"]]
    is_exact = systematic["lower"] == systematic["upper"]
    least_exact = systematic.loc[is_exact, "upper"].min()
    is_below_all = (systematic["lower"] == 0) & (systematic["upper"] <= least_exact)
    flows = np.sort(systematic.loc[is_exact | is_below_all, "upper"].to_numpy())
    if len(flows) < MIN_YEARS:
        raise FitError(
            f"The test for low floods needs {MIN_YEARS} exact systematic peaks, and there are "
            f"{len(flows)}. Give low_threshold=, which may be 0."
        )

    # Only the lower half of the flows is tested, so there are fewer p-values than flows.
    p_values = grubbs_beck_p_values(np.log10(np.maximum(flows, _ZERO_FLOW)))
    ranks = pd.RangeIndex(1, len(p_values) + 1, name="rank")
    test = pd.DataFrame({"flow": flows[: len(ranks)], "pvalue": p_values}, ranks)
    n_low = count_low_floods(p_values)
    if n_low == 0:
        return LowThreshold(0.0, test)
    return LowThreshold(float(flows[n_low]), test)
