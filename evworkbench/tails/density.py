"""The log-likelihood of a `Sample` and its derivatives, as a function of regression coefficients.

The location, the log scale and the shape are the three *predictors*. Each is its design matrix
times its own coefficients. A vector of coefficients holds those of the three in that order, and
the methods here take many vectors at once, as rows.

Each vector is computed separately, by elementwise operations and stacked matrix products. Its
result is therefore the same, to the last bit, whichever others it is evaluated with.

The symbols are those of the module ``sample``: t is the yearly rate of events above a row's value,
and r is its exposure. A censored maximum has two rows, for its upper and then its lower limit, with
the rates t' and t.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from evworkbench.distributions import Real
from evworkbench.distributions.intensity import log_intensity, term_derivatives
from evworkbench.distributions.tail_family import MIN_SHAPE
from evworkbench.distributions.variate import reduce_standardised
from evworkbench.inference.differences import Expansion
from evworkbench.tails.sample import EVENT, LOWER_BOUND, Sample

# Vectors are evaluated in chunks of about this many terms, which fit in the processor's cache.
_CHUNK_TERMS = 8192


class _RowValues(NamedTuple):
    """The steps of the formula in ``sample``, each indexed by vector and row.

    A scale or shape without covariates has a single column.
    """

    scale: np.ndarray
    shape: np.ndarray
    z: np.ndarray
    y: np.ndarray
    expected: np.ndarray  # r t, the expected number of events above x
    terms: np.ndarray


class SampleDensity:
    """The log-likelihood of a sample.

    The methods that take ``x`` evaluate each vector of coefficients for its own row of values, in
    place of the sample's.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        is_event = sample.kind == EVENT
        self._events = is_event.astype(float)  # 1 for an event, and 0 for any other row
        # These are row numbers. The row before a lower bound has the upper limit of its interval.
        (self._not_events,) = (~is_event).nonzero()
        (self._lower_bounds,) = (sample.kind == LOWER_BOUND).nonzero()
        (self._unexposed,) = (sample.exposure == 0).nonzero()
        self._log_coverage = sample.log_coverage
        self._chunk_size = max(_CHUNK_TERMS // sample.kind.size, 1)

    @cached_property
    def _design(self) -> np.ndarray:
        """The three design matrices side by side, with a column for each coefficient."""
        sample = self.sample
        shape_intercept = np.ones((sample.kind.size, 1))
        designs = sample.loc_design, sample.scale_design, shape_intercept, sample.shape_design
        return np.concatenate(designs, axis=1)

    @cached_property
    def _weighted_design(self) -> np.ndarray:
        """The transpose of `_design`, times the weights."""
        return np.ascontiguousarray(self._design.T * self.sample.weight)

    @cached_property
    def _predictor(self) -> np.ndarray:
        """The predictor of each coefficient: 0 for loc, 1 for log scale and 2 for the shape."""
        sample = self.sample
        counts = sample.loc_design.shape[1], sample.scale_design.shape[1]
        return np.repeat([0, 1, 2], [*counts, 1 + sample.shape_design.shape[1]])

    @np.errstate(all="ignore")
    def loglike(self, coefficients: np.ndarray, x: np.ndarray | None = None) -> np.ndarray:
        """Return the weighted sum of the terms, for each vector."""
        totals = np.empty(len(coefficients))
        for chunk in self._chunks(coefficients):
            rows = self._row_values(coefficients[chunk], self.sample.x if x is None else x[chunk])
            totals[chunk] = (rows.terms * self.sample.weight).sum(axis=1)
        return totals

    @np.errstate(all="ignore")
    def expansion(self, coefficients: np.ndarray, x: np.ndarray | None = None) -> Expansion:
        """Return `loglike` with its gradient and Hessian, for each vector."""
        count, size = coefficients.shape
        result = Expansion(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
        for chunk in self._chunks(coefficients):
            rows = self._row_values(coefficients[chunk], self.sample.x if x is None else x[chunk])
            gradients, hessians = self._row_derivatives(rows)
            result.value[chunk] = (rows.terms * self.sample.weight).sum(axis=1)
            scores = gradients.take(self._predictor, 0).swapaxes(0, 1)
            result.gradient[chunk] = (scores * self._weighted_design).sum(axis=2)
            result.hessian[chunk] = self._sum_hessians(hessians)
            if self._lower_bounds.size:
                result.hessian[chunk] -= self._interval_curvature(rows, scores)
        return result

    @np.errstate(all="ignore")
    def terms(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the unweighted term of each row, for one vector."""
        return self._row_values(coefficients[None], self.sample.x).terms[0]

    @np.errstate(all="ignore")
    def scores(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the unweighted score of each row, for one vector.

        The score of a censored maximum is the sum of the scores of its two rows.
        """
        gradients, _ = self._row_derivatives(self._row_values(coefficients[None], self.sample.x))
        return gradients[self._predictor, 0].T * self._design

    def _chunks(self, coefficients: np.ndarray) -> list[slice]:
        """Return slices that divide the vectors into chunks."""
        starts = range(0, len(coefficients), self._chunk_size)
        return [slice(start, start + self._chunk_size) for start in starts]

    def _row_values(self, coefficients: np.ndarray, x: np.ndarray) -> _RowValues:
        """Evaluate the term of each row."""
        sample = self.sample
        loc = _linear_predictor(coefficients[:, : sample.scale_index], sample.loc_design)
        log_scale = _linear_predictor(
            coefficients[:, sample.scale_index : sample.shape_index], sample.scale_design
        )
        shape = coefficients[:, sample.shape_index, None]
        if sample.shape_design.size:
            slopes = coefficients[:, None, sample.shape_index + 1 :]
            shape = shape + (slopes @ sample.shape_design.T)[:, 0]

        scale = np.exp(log_scale)
        z = (x - loc) / scale
        y = reduce_standardised(z, shape)
        expected = sample.exposure * np.exp(-y)
        if self._unexposed.size:  # the rate is infinite below the support
            expected[:, self._unexposed] = 0.0

        terms = log_intensity(y, log_scale, shape) + self._log_coverage
        if self.sample.shape_design.size:
            # The bound on the intercept does not keep a shape that varies in the regular range.
            terms[shape < MIN_SHAPE] = -np.inf
        if self._not_events.size:
            terms[:, self._not_events] = 0.0
        terms -= expected
        if self._lower_bounds.size:
            between = self._expected_in_intervals(expected)
            terms[:, self._lower_bounds] = np.where(
                between > 0, np.log(-np.expm1(-between)), -np.inf
            )
        return _RowValues(scale, shape, z, y, expected, terms)

    def _row_derivatives(self, rows: _RowValues) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and Hessian of each row's term with respect to the predictors.

        The gradients are indexed by predictor, vector and row. The Hessians have a second axis of
        predictors after the first.
        """
        expected = rows.expected
        if self._lower_bounds.size:
            # With h = 1 / (exp(t - t') - 1), the two rows of a censored maximum have the first
            # derivatives of h t - (1 + h) t'. `_interval_curvature` allows for the change in h.
            h = self._interval_odds(rows)
            expected = expected.copy()
            expected[:, self._lower_bounds - 1] *= 1 + h
            expected[:, self._lower_bounds] = np.where(
                h > 0, -h * expected[:, self._lower_bounds], 0.0
            )
        gradients, hessians = term_derivatives(
            rows.z, rows.y, rows.scale, rows.shape, self._events, expected
        )
        if self._not_events.size:
            # Beyond an end point of the support such a row is constant, but its formulas give NaN.
            is_constant = (expected == 0) & (self._events == 0)
            gradients[:, is_constant] = 0.0
            hessians[:, :, is_constant] = 0.0
        return gradients, hessians

    def _sum_hessians(self, hessians: np.ndarray) -> np.ndarray:
        """Return the Hessian of the coefficients, from each row's Hessian of the predictors.

        With the design matrix X, the weights w, and p(j) the predictor of coefficient j::

            H[j, k] = sum over rows i of  w[i] X[i, j] X[i, k] hessians[p(j), p(k), i].
        """
        # The sum is first formed with each of the three predictors in place of p(k).
        by_coefficient = hessians.take(self._predictor, 1).transpose(2, 0, 1, 3)
        sums = (by_coefficient * self._weighted_design) @ self._design
        coefficient = np.arange(self._predictor.size)
        return sums[:, self._predictor, coefficient[:, None], coefficient]

    def _expected_in_intervals(self, expected: np.ndarray) -> np.ndarray:
        """Return t - t', the expected number of events in the interval of each censored maximum."""
        return expected[:, self._lower_bounds] - expected[:, self._lower_bounds - 1]

    def _interval_odds(self, rows: _RowValues) -> np.ndarray:
        """Return h = 1 / (exp(t - t') - 1), the odds against any event in each interval."""
        return 1 / np.expm1(self._expected_in_intervals(rows.expected))

    def _interval_curvature(self, rows: _RowValues, scores: np.ndarray) -> np.ndarray:
        """Return the sum over censored maxima of h (1 + h) d d', where d is the gradient of t - t'.

        ``scores`` are the derivatives of the rows' terms, before multiplication by the design. They
        are indexed by vector, coefficient and row.
        """
        lower = self._lower_bounds
        h = self._interval_odds(rows)[:, None, :]
        # The two rows have the scores h grad t and -(1 + h) grad t', from which d is recovered.
        d = (scores[:, :, lower] / h + scores[:, :, lower - 1] / (1 + h)) * self._design[lower].T
        d = np.where(h > 0, d, 0.0)
        return (self.sample.weight[lower] * h * (1 + h) * d) @ d.swapaxes(1, 2)


def _linear_predictor(coefficients: np.ndarray, design: np.ndarray) -> Real:
    """Return the design times each row of coefficients, in a form that broadcasts with the rows."""
    n_columns = design.shape[1]
    if n_columns == 0:  # the location of a GPD
        return 0.0
    if n_columns == 1:  # an intercept, which is -1 for the location of a lower tail
        return coefficients * design[0, 0]
    return (coefficients[:, None, :] @ design.T)[:, 0]
