"""The search for the maximum of a tail's likelihood.

The likelihood is unbounded for shapes below -1 and at very large shapes, so by convention the
estimate is the best local maximum between MIN_SHAPE and MAX_SHAPE. The optimiser starts from a
rough fit to the standardised sample. Where a second local maximum is plausible, it also starts from
a bounded and from a heavy tail.

Most fits are of a stationary GEV or GPD, where a few Newton steps from the L-moment estimates reach
a maximum that needs no further starts. The module ``stationary`` takes those steps in compiled
code, and leaves every other case to the search here.
"""

from typing import NamedTuple

import numpy as np

from evworkbench.distributions import MAX_SHAPE, MIN_SHAPE, GEVFamily, GPDFamily
from evworkbench.distributions.tail_family import STARTING_SHAPES
from evworkbench.inference import optimiser
from evworkbench.inference.differences import Expansion
from evworkbench.inference.optimiser import Maxima
from evworkbench.tails import stationary
from evworkbench.tails.density import SampleDensity
from evworkbench.tails.penalty import log_penalty, log_penalty_derivatives
from evworkbench.tails.sample import EVENT, EXPOSURE, Sample
from evworkbench.tails.standardise import Standardised

# A second local maximum occurs in small samples and at unusual shapes. The first is accepted if its
# shape is in this range, and there are this many events for each coefficient.
_USUAL_SHAPES = (-0.4, 0.7)
_EVENTS_PER_COEFFICIENT = 10
# The Gumbel distribution with a median of 0 and an interquartile range of 1.
_STANDARD_LOC = -0.25
_STANDARD_LOG_SCALE = -0.45


class Optima(NamedTuple):
    """The result of the search for each sample of a batch, along the first axis.

    Attributes
    ----------
    coefficients : ndarray
        As `SampleDensity` takes them, including a fixed shape.
    objective : ndarray
        The log-likelihood with any penalty, at a regular maximum.
    hessian : ndarray
        Its Hessian with respect to the free coefficients, at a regular maximum.
    regular : ndarray of bool
        Whether the search reached an interior local maximum.
    higher_on_boundary : ndarray of bool
        Whether the likelihood is higher at shape = -1.
    """

    coefficients: np.ndarray
    objective: np.ndarray
    hessian: np.ndarray
    regular: np.ndarray
    higher_on_boundary: np.ndarray


@np.errstate(all="ignore")
def maximise(
    sample: Sample, fixed_shape: float | None = None, *, penalised: bool = False
) -> Optima:
    """Maximise the likelihood of each sample of a batch. One sample is a batch of one.

    A batch is a `Sample` whose ``x`` has a row of values for each sample.
    """
    batch = sample._replace(x=sample.x.reshape(-1, sample.kind.size))
    is_ordinary_mle = fixed_shape is None and not penalised
    suits_compiled_steps = is_ordinary_mle and _is_plain(batch) and _is_large(batch)
    if not suits_compiled_steps:
        return search_for_maxima(batch, fixed_shape, penalised=penalised)

    newton = stationary.newton_maxima(batch, _family_start(batch))
    # The compiled steps count as converged only if the boundary shape = -1 is lower.
    higher_on_boundary = np.zeros(len(batch.x), dtype=bool)
    optima = Optima(
        newton.params, newton.value, newton.hessian, newton.converged, higher_on_boundary
    )
    (unsettled,) = (~_is_usual_maximum(newton, batch)).nonzero()
    if unsettled.size:
        searched = search_for_maxima(batch._replace(x=batch.x[unsettled]), None, penalised=False)
        _overwrite(optima, unsettled, searched)
    return optima


@np.errstate(all="ignore")
def search_for_maxima(sample: Sample, fixed_shape: float | None, *, penalised: bool) -> Optima:
    """Maximise the likelihood of each sample of a batch of any kind, with the optimiser."""
    standardised = Standardised.of(sample)
    search = _Search(standardised.sample, fixed_shape, penalised=penalised)
    best = search.best_maxima()
    coefficients = search.with_fixed_shape(best.params)

    higher_on_boundary = np.zeros(len(coefficients), dtype=bool)
    if fixed_shape is None and not penalised and _is_stationary(sample):
        boundary = _best_on_boundary(search.sample)
        higher_on_boundary = search.density.loglike(boundary, search.sample.x) > best.value + 1e-9
        # An interior maximum is kept even so. The boundary replaces only a search that failed.
        use_boundary = higher_on_boundary & ~best.converged
        coefficients = np.where(use_boundary[:, None], boundary, coefficients)
    return Optima(
        coefficients=standardised.original_coefficients(coefficients),
        objective=best.value - standardised.log_jacobian,
        hessian=standardised.original_hessian(best.hessian),
        regular=best.converged,
        higher_on_boundary=higher_on_boundary,
    )


class _Search:
    """The search for a batch of standardised samples, over the coefficients that are free."""

    def __init__(self, sample: Sample, fixed_shape: float | None, *, penalised: bool) -> None:
        self.sample = sample
        self.density = SampleDensity(sample)
        self.fixed_shape = fixed_shape
        self.penalised = penalised
        self.bounds = None
        if fixed_shape is None:
            self.bounds = np.array([[-np.inf], [np.inf]]).repeat(sample.n_coefficients, axis=1)
            self.bounds[:, sample.shape_index] = MIN_SHAPE, MAX_SHAPE

    def with_fixed_shape(self, free: np.ndarray) -> np.ndarray:
        """Return all the coefficients, given the free ones."""
        if self.fixed_shape is None:
            return free
        return np.column_stack((free, np.full(len(free), self.fixed_shape)))

    def best_maxima(self) -> Maxima:
        """Return the result for each sample, from as many starting points as it needs."""
        x = self.sample.x
        if self.fixed_shape is not None:
            start = self._start_with_shape(x, self.fixed_shape)
            return self._maximise_from(start[:, : self.sample.shape_index], x)
        if not _is_large(self.sample):
            return self._best_of_all_starts(x)
        best = self._maximise_from(self._first_start(x), x)
        (unsettled,) = (~_is_usual_maximum(best, self.sample)).nonzero()
        if unsettled.size:
            _overwrite(best, unsettled, self._best_of_all_starts(x[unsettled]))
        return best

    def _best_of_all_starts(self, x: np.ndarray) -> Maxima:
        """Return the highest result for each row of values. A regular maximum beats any other."""
        starts = [self._first_start(x)]
        starts += [self._start_with_shape(x, shape) for shape in STARTING_SHAPES]
        results = self._maximise_from(np.concatenate(starts), np.tile(x, (len(starts), 1)))

        # These tables have a row for each start and a column for each sample.
        converged = results.converged.reshape(len(starts), -1)
        values = results.value.reshape(len(starts), -1)
        is_eligible = converged | ~converged.any(axis=0)
        best_start = np.where(is_eligible, values, -np.inf).argmax(axis=0)
        chosen = best_start * len(x) + np.arange(len(x))  # positions in the flat results
        return Maxima(*(field[chosen] for field in results))

    def _first_start(self, x: np.ndarray) -> np.ndarray:
        """Return the family's own starting values if they apply, or else those for a zero shape."""
        if _is_plain(self.sample):
            return _family_start(self.sample._replace(x=x))
        return self._start_with_shape(x, 0.0)

    def _maximise_from(self, starts: np.ndarray, x: np.ndarray) -> Maxima:
        """Run the optimiser from each start, for the corresponding row of values."""

        def objective(problems: np.ndarray, points: np.ndarray) -> Expansion:
            return self._objective(points, x.take(problems, 0))

        return optimiser.maximise(objective, starts, self.bounds)

    def _objective(self, free: np.ndarray, x: np.ndarray) -> Expansion:
        """Return the log-likelihood with any penalty, and its derivatives."""
        value, gradient, hessian = self.density.expansion(self.with_fixed_shape(free), x)
        if self.penalised:
            index = self.sample.shape_index
            first, second = log_penalty_derivatives(free[:, index])
            value += log_penalty(free[:, index])
            gradient[:, index] += first
            hessian[:, index, index] += second
        n_free = free.shape[1]
        return Expansion(value, gradient[:, :n_free], hessian[:, :n_free, :n_free])

    def _start_with_shape(self, x: np.ndarray, shape: float) -> np.ndarray:
        """Return a stationary start with this shape, and a scale large enough for every value."""
        sample = self.sample
        start = np.zeros((len(x), sample.n_coefficients))
        start[:, sample.shape_index] = shape
        z = x
        if sample.has_loc:
            start[:, 0] = _STANDARD_LOC
            start[:, sample.scale_index] = _STANDARD_LOG_SCALE
            z = (x - _STANDARD_LOC) / np.exp(_STANDARD_LOG_SCALE)
        # Keep 1 + shape z above 1/6, and z above -3, below which a Gumbel density is negligible.
        widening = np.maximum(-1.2 * shape * z, -z / 3).max(axis=1, initial=1.0)
        start[:, sample.scale_index] += np.log(widening)
        return start


def _overwrite(results: Maxima | Optima, samples: np.ndarray, new: Maxima | Optima) -> None:
    """Replace the results of some samples of a batch, in place."""
    for field, new_field in zip(results, new, strict=True):
        field[samples] = new_field


def _family_start(sample: Sample) -> np.ndarray:
    """Return the family's own starting values for a batch of plain samples, as coefficients."""
    family = GEVFamily() if sample.has_loc else GPDFamily()
    start = family.starting_values(sample.x)
    start[sample.scale_index] = np.log(start[sample.scale_index])
    return start.T.copy()


def _is_plain(sample: Sample) -> bool:
    """Return whether the values are stationary maxima or excesses, and none is censored."""
    # Events of a point process, and the first of the r largest, have a location but no exposure.
    has_exposure = sample.exposure[0] > 0
    return _is_stationary(sample) and sample.has_only_events and has_exposure == sample.has_loc


def _is_large(sample: Sample) -> bool:
    """Return whether there are so many events that a second local maximum is unlikely."""
    n_events = int(np.count_nonzero(sample.kind == EVENT))
    return n_events >= _EVENTS_PER_COEFFICIENT * sample.n_coefficients


def _is_usual_maximum(maxima: Maxima, sample: Sample) -> np.ndarray:
    """Return whether each search converged to a shape at which a second maximum is unlikely."""
    shape = maxima.params[:, sample.shape_index]
    return maxima.converged & (shape > _USUAL_SHAPES[0]) & (shape < _USUAL_SHAPES[1])


def _is_stationary(sample: Sample) -> bool:
    """Return whether each predictor has only an intercept."""
    n_loc = sample.scale_index
    n_scale_and_shape = sample.n_coefficients - n_loc
    return n_loc <= 1 and n_scale_and_shape == 2


def _best_on_boundary(sample: Sample) -> np.ndarray:
    """Return the best coefficients of a stationary sample for shape = -1.

    The upper end point is then the greatest value. For a GEV the rate is t = (end point - x) /
    scale, so the best scale is the sum of r (end point - x), with r the exposure of each row,
    divided by the number of events. The result has a row for each sample of the batch.
    """
    has_event = sample.kind != EXPOSURE
    # The margin keeps the greatest value strictly inside the support.
    end_point = sample.x.compress(has_event, axis=1).max(axis=1) + 1e-9
    shape = np.full(end_point.size, MIN_SHAPE)
    if not sample.has_loc:
        return np.array([np.log(end_point), shape]).T
    distance = np.maximum(end_point[:, None] - sample.x, 0)
    scale = (distance * (sample.weight * sample.exposure)).sum(axis=1) / (sample.weight @ has_event)
    return np.array([end_point - scale, np.log(scale), shape]).T
