"""Whether the Anderson-Darling test rejects the distribution that the answer rests on.

A classical fit is tested as by its own ``goodness_of_fit``. The models of an average are nested:
if a GPD or a GEV does not hold above one threshold, it does not hold above any lower one. So one
test serves, of the model at which the weights, summed from the lowest threshold up, reach a
quarter. If it is rejected, so is at least a quarter of the average.
"""

import numpy as np

from evworkbench.averaging.average import Average
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.checks.base import NOT_APPLICABLE, AnswerCase, Outcome
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, note
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.goodness import FitTest, fit_test

_ALPHA = 0.01
# No real tail is exactly a GPD, and the hundreds of peaks above a low threshold reveal misfits that
# the average allows for already. So it takes stronger evidence to reject an average on so many.
_MANY_PEAKS = 100
_ALPHA_OF_MANY_PEAKS = 0.0025
_TESTED_WEIGHT = 0.25
# The bootstrap takes longer than the rest of an analysis, so it is skipped if the statistic is
# below these values. The least critical values over sample sizes and shapes are 0.72 and 0.97.
_SMALL_GEV_STATISTIC = 0.65
_SMALL_GPD_STATISTIC = 0.9


def check(case: AnswerCase) -> Outcome:
    """Test the answer's extremes. The statistic is A^2, which has no p-value if it is small."""
    answer = case.answer
    if isinstance(answer, Average):
        extremes = answer.extremes_of_model(_tested_model(answer))
    else:
        extremes = answer.tail_fit.independent_extremes()
    try:
        test = _test(extremes, answer.curve(case.detrended_at).form.fixed_shape)
    except FitError:  # there are too few
        return NOT_APPLICABLE
    has_many_peaks = isinstance(answer, ThresholdAverage) and test.nobs > _MANY_PEAKS
    alpha = _ALPHA_OF_MANY_PEAKS if has_many_peaks else _ALPHA
    if test.pvalue < alpha:
        return Outcome(test.statistic, test.pvalue, _warning(case, extremes, test))
    if isinstance(answer, MaximaAverage):
        return Outcome(test.statistic, test.pvalue, note=_note_on_uncensored_gev(answer))
    return Outcome(test.statistic, test.pvalue)


def _tested_model(average: Average) -> int:
    """Return the position of the model at which the cumulative weight reaches a quarter."""
    cumulative_weights = np.cumsum([model.weight for model in average.models])
    return int(np.searchsorted(cumulative_weights, _TESTED_WEIGHT))


def _test(extremes: Extremes, fixed_shape: float | None) -> FitTest:
    small = _SMALL_GEV_STATISTIC if extremes.maxima else _SMALL_GPD_STATISTIC
    return fit_test(extremes, fixed_shape, min_statistic=small)


def _warning(case: AnswerCase, extremes: Extremes, test: FitTest) -> Diagnostic:
    family = "GEV" if extremes.maxima else "GPD"
    n_observed = np.count_nonzero(extremes.low == extremes.high)
    noun = "block extremes" if extremes.maxima else "peaks"
    if n_observed < test.nobs:
        noun += f" and {test.nobs - n_observed} censored ones"
    role = "The levels rest on that model"
    if isinstance(case.answer, Average) and len(case.answer.models) > 1:
        role = "At least a quarter of the model average rests on those or on more"
    text = (
        f"The Anderson-Darling test rejects the {family} for {n_observed} {noun} "
        f"(p = {test.pvalue:.1g}). {role}, so the levels and their intervals may be wrong. See the "
        "return level plot, and look for two kinds of event or a change in the record."
    )
    return Diagnostic("poor_fit", text, statistic=test.statistic, pvalue=test.pvalue)


def _note_on_uncensored_gev(average: MaximaAverage) -> Diagnostic | None:
    """Explain why the answer stands although one GEV of all the maxima is rejected, if it is."""
    position = _tested_model(average)
    if position == 0:
        return None
    test = _test(average.extremes_of_model(0), None)
    if not test.pvalue < _ALPHA:
        return None
    tested = average.models[position]
    n_censored = average.models[0].extremes - tested.extremes
    weight = sum(model.weight for model in average.models[position:])
    text = (
        f"The Anderson-Darling test rejects one GEV for all the years (p = {test.pvalue:.1g}), but "
        f"not a GEV with the {n_censored} least extreme ones censored. Fits that censor at least "
        f"so many have {weight:.0%} of the weight in the answer."
    )
    return note("poor_fit_without_censoring", text, pvalue=test.pvalue, weight=weight)
