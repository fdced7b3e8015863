"""Whether the answer's levels are exceeded in the record about as often as they should be.

The number of years, out of n, that exceed the T-year level is binomial with the probability 1 / T,
however the extremes cluster within a year. For a list of events, the number of events beyond it is
Poisson with the mean -n log(1 - 1 / T). The levels were fitted to the same record, which makes the
test conservative.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench.checks.base import NOT_APPLICABLE, AnswerCase, Outcome
from evworkbench.checks.historic_floods import count_historic
from evworkbench.messages import Diagnostic
from evworkbench.tails.extremes import rounding_step

_ALPHA = 0.01  # for each level and both sides together


class Counts(NamedTuple):
    """For each of some levels, the exceedances and the probabilities of as many and of as few."""

    observed: np.ndarray
    expected: np.ndarray
    p_as_many: np.ndarray
    p_as_few: np.ndarray


def check(case: AnswerCase) -> Outcome:
    """Test each level, and report the one with the least p-value.

    The statistic is its ratio of observed to expected exceedances.
    """
    transform = case.record.transform
    periods = case.detrended_levels.index.to_numpy(float)
    levels = case.detrended_levels["level"].to_numpy()
    # A level at the bound is reached, but never exceeded.
    is_testable = np.isfinite(levels) & (levels != transform.bound)
    if not is_testable.any():
        return NOT_APPLICABLE
    periods = periods[is_testable]
    levels = levels[is_testable]

    counts = count_exceedances(case, transform.to_model(levels), -np.log1p(-1 / periods))
    pvalues = np.minimum(2 * np.minimum(counts.p_as_many, counts.p_as_few), 1)
    worst = pvalues.argmin()
    observed = int(counts.observed[worst])
    expected = float(counts.expected[worst])
    pvalue = float(pvalues[worst])
    if pvalue >= _ALPHA:
        return Outcome(observed / expected, pvalue)

    unit = "event(s)" if case.record.events else "year(s)"
    verdict = "too mild" if observed > expected else "too extreme"
    text = (
        f"The {periods[worst]:g}-year level{case.covariate_phrase}, {levels[worst]:.4g}, is "
        f"exceeded in {observed} {unit} of the record, where {expected:.3g} would be expected "
        f"(p = {pvalue:.1g}). So the fit does not describe the record, and that level is "
        f"{verdict}. See the return level plot."
    )
    period = float(periods[worst])
    warning = Diagnostic(
        "exceedance_count", text, pvalue=pvalue, period=period, observed=observed, expected=expected
    )
    return Outcome(observed / expected, pvalue, warning)


def count_exceedances(case: AnswerCase, levels: np.ndarray, rates: np.ndarray) -> Counts:
    """Count the exceedances of levels on the model scale, which have the given annual rates.

    A rounded value close to a level may lie on either side of it. Each probability gives it the
    benefit of the doubt.
    """
    extremes, years_each = _gauged_extremes(case)
    n = extremes.size
    excesses = extremes - levels[:, None]
    half_step = rounding_step(extremes) / 2
    observed = (excesses > 0).sum(axis=1)
    fewest = (excesses > half_step).sum(axis=1)
    most = (excesses > -half_step).sum(axis=1)

    # These functions give P(N > k) and P(N <= k). The former is undefined for k = -1.
    one_fewer = np.maximum(fewest - 1, 0)
    if case.record.events:
        expected = rates * case.years
        p_as_many = special.pdtrc(one_fewer, expected)
        p_as_few = special.pdtr(most, expected)
    else:
        expected = -np.expm1(-rates[:, None] * years_each).sum(axis=1)
        p_as_many = special.bdtrc(one_fewer, n, expected / n)
        p_as_few = special.bdtr(most, n, expected / n)
    return Counts(observed, expected, np.where(fewest > 0, p_as_many, 1.0), p_as_few)


def _gauged_extremes(case: AnswerCase) -> tuple[np.ndarray, np.ndarray]:
    """Return the events or the annual maxima, and the time in years that each one covers.

    Historic floods are left out, since they are in the record because they are exceedances.
    """
    record = case.detrended.record
    year_of_value = case.detrended.years
    if record.events or year_of_value is None:
        return record.values, np.full(record.n, 1 / case.per_year)
    year_starts = np.searchsorted(year_of_value, np.arange(year_of_value[-1] + 1))
    if case.history is not None:
        year_starts = year_starts[count_historic(record) :]
    year_sizes = np.diff(year_starts, append=record.n)
    return np.maximum.reduceat(record.values, year_starts), year_sizes / case.per_year
