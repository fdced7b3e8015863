"""The rule that chooses a block size, and gives theta with its standard error.

The root estimate theta(b) of `curve` is too high by about c / b, because block edges cut clusters.
The rule removes that term by extrapolating from the sizes b / 4 and b. In the manner of Lepski's
method, it takes the smallest b whose result agrees with those of all larger sizes. The block size
that it reports is B = 4 b, from which the term no longer matters.

The constants were set by simulation on the 17 processes of Berghaus and Bücher (2018).
``docs/evidence/automatic-theta.md`` reports how the rule performs on others.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from evworkbench.theta.automatic.curve import BlockCurve, Ranks, edge_bias, extrapolate

# Successive sizes differ by a factor of sqrt(2).
_STEPS_TO_DOUBLE = 2
_STEPS_TO_QUADRUPLE = 4
_MIN_BLOCK_SIZE = 16
_MIN_BLOCKS = 8

# The estimates have stabilised at b if the extrapolation moves theta(b) by at most the first number
# of standard errors, and agrees with that of every larger size to within the second.
_MAX_CORRECTION = 1.6
_MAX_DISAGREEMENT = 2.25

# A block that contains only the smallest value, as in a dry spell, carries no information on
# clustering. Nor do longer blocks once nearly all contain the largest value, as under a cap.
_MAX_FRACTION_AT_MINIMUM = 0.5
_MAX_FRACTION_AT_MAXIMUM = 0.8

# The choice of b and the corrections add variance to that of the root estimator, so the standard
# deviation of theta is a little above the envelope of `relative_se`. The total standard error takes
# a smaller multiple of the envelope, because its allowances for bias cover part of that variance.
_ENVELOPE_IN_SAMPLING_SE = 1.1
_ENVELOPE_IN_SE = 0.8


class BlockSizes(NamedTuple):
    """Three block sizes, of about B / 16, B / 4 and B values."""

    short: int
    middle: int
    long: int


@dataclass(frozen=True, eq=False)
class RuleResult:
    """The estimate of the rule, and the choices behind it.

    Attributes
    ----------
    theta : float
        The estimate, which is not yet clipped at 1.
    se : float
        Its standard error, with the allowances for bias.
    sampling_se : float
        The part of that which is sampling error.
    stabilised : bool
        False if the estimates stabilise at no size, so that the largest was used.
    sizes : BlockSizes
        The chosen block size B, and the two from which theta is extrapolated.
    root_estimates : list of float
        The root estimate at each of those sizes.
    smallest_tried : int
        The smallest B that was considered.
    skipped_dry_sizes : bool
        Whether smaller ones were skipped, as too many blocks held only the smallest value.
    largest_informative : int
        The largest size with an estimate of its own, which is used for any larger size.
    tied_fraction : float
        The largest fraction of the maxima of B values that are equal.
    """

    theta: float
    se: float
    sampling_se: float
    stabilised: bool
    sizes: BlockSizes
    root_estimates: list[float]
    smallest_tried: int
    skipped_dry_sizes: bool
    largest_informative: int
    tied_fraction: float


class _Candidate(NamedTuple):
    """The estimates at one size b, which are extrapolated from b / 4 and b.

    Attributes
    ----------
    size : int
        The block size b.
    n_blocks : float
        The number of disjoint blocks, n / b.
    root : float
        The root estimate theta(b).
    edge_bias : float
        The fitted term c / b, which may be negative by chance.
    limit : float
        theta(b) - c / b, kept between theta(b) / 4 and theta(b).
    at_minimum : float
        The fraction of the blocks that contain only the smallest value.
    """

    size: int
    n_blocks: float
    root: float
    edge_bias: float
    limit: float
    at_minimum: float

    @property
    def root_se(self) -> float:
        """The standard error of the root estimate."""
        return self.root * relative_se(self.root, self.n_blocks)


def relative_se(theta: float, n_blocks: float) -> float:
    """Return the standard error of log(theta), for a series as long as ``n_blocks`` blocks.

    The variance (0.2 + 2 (1 - theta)) / n_blocks is an upper envelope of those of the root
    estimator in simulations. A variance estimated from the data would be smallest just when the
    record has missed the large clusters, and the estimate is too high.
    """
    return math.sqrt((0.2 + 2 * (1 - min(theta, 1))) / n_blocks)


def candidate_sizes(n: int) -> list[int]:
    """Return the block sizes, from 1/16 of the smallest B, sqrt(n), to the largest B, n / 8."""
    smallest = max(math.sqrt(n), _MIN_BLOCK_SIZE)
    largest = n / _MIN_BLOCKS
    last_step = max(math.floor(_STEPS_TO_DOUBLE * math.log2(largest / smallest)), 0)
    steps = range(-2 * _STEPS_TO_QUADRUPLE, last_step + 1)
    return [round(smallest * 2 ** (step / _STEPS_TO_DOUBLE)) for step in steps]


def apply_rule(ranks: Ranks) -> RuleResult:
    """Choose the block size for a series, and estimate theta."""
    n = ranks.rank.size
    sizes = candidate_sizes(n)
    curve = ranks.curve(sizes)
    # The sizes at which too many blocks contain the largest value repeat the last useful estimate.
    n_informative = max(sum(each <= _MAX_FRACTION_AT_MAXIMUM for each in curve.at_maximum), 1)
    roots = [curve.theta[min(i, n_informative - 1)] for i in range(len(sizes))]

    # Candidate i has b = sizes[i + 4]. It can be chosen only if 4 b is among the sizes too.
    candidates = _candidates(n, sizes, curve._replace(theta=roots))
    last = len(candidates) - 1 - _STEPS_TO_QUADRUPLE
    first = 0  # This skips the sizes at which too many blocks hold only the smallest value.
    while first < last and candidates[first].at_minimum > _MAX_FRACTION_AT_MINIMUM:
        first += 1
    chosen = first
    while chosen <= last and not _has_stabilised(candidates[chosen], candidates[chosen + 1 :]):
        chosen += 1

    stabilised = chosen <= last
    if stabilised:
        candidate = candidates[chosen]
        theta = _corrected_estimate(candidate)
        envelope_se = _envelope_se(theta, candidate)
        allowance = _bias_allowance(theta, candidate, candidates[chosen + _STEPS_TO_DOUBLE])
        se = math.hypot(_ENVELOPE_IN_SE * envelope_se, allowance)
        sampling_se = min(_ENVELOPE_IN_SAMPLING_SE * envelope_se, se)
    else:
        # Use the largest size, and allow for the whole change from a quarter of that size.
        chosen = last
        theta = candidates[-1].limit
        sampling_se = candidates[-1].root_se
        change = min(theta, 1) - min(candidates[last].root, 1)
        se = math.hypot(sampling_se, change)

    # These are the positions in ``sizes`` of b / 4, b and B = 4 b.
    reported = [chosen, chosen + _STEPS_TO_QUADRUPLE, chosen + 2 * _STEPS_TO_QUADRUPLE]
    return RuleResult(
        theta=theta,
        se=se,
        sampling_se=sampling_se,
        stabilised=stabilised,
        sizes=BlockSizes(*(sizes[i] for i in reported)),
        root_estimates=[roots[i] for i in reported],
        smallest_tried=candidates[first + _STEPS_TO_QUADRUPLE].size,
        skipped_dry_sizes=first > 0,
        largest_informative=sizes[n_informative - 1],
        tied_fraction=curve.tied[reported[-1]],
    )


def _candidates(n: int, sizes: list[int], curve: BlockCurve) -> list[_Candidate]:
    """Extrapolate from each size and a quarter of it."""
    candidates = []
    for long in range(_STEPS_TO_QUADRUPLE, len(sizes)):
        short = long - _STEPS_TO_QUADRUPLE
        size_ratio = sizes[long] / sizes[short]
        candidate = _Candidate(
            size=sizes[long],
            n_blocks=n / sizes[long],
            root=curve.theta[long],
            edge_bias=edge_bias(curve.theta[short], curve.theta[long], size_ratio),
            limit=extrapolate(curve.theta[short], curve.theta[long], size_ratio),
            at_minimum=curve.at_minimum[long],
        )
        candidates.append(candidate)
    return candidates


def _has_stabilised(candidate: _Candidate, larger: list[_Candidate]) -> bool:
    """Say whether the extrapolation is small, and agrees with those from all larger sizes."""
    if candidate.root - candidate.limit > _MAX_CORRECTION * candidate.root_se:
        return False
    for other in larger:
        disagreement = abs(math.log(other.limit / candidate.limit))
        se = relative_se(min(other.limit, candidate.limit), other.n_blocks)
        if disagreement > _MAX_DISAGREEMENT * se:
            return False
    return True


def _corrected_estimate(candidate: _Candidate) -> float:
    """Return theta(b) - c / b, with a further bias correction of part of a standard error.

    Where edges cut many clusters, the longest are cut by more than c / b shows, so the correction
    is negative. Where they cut few, it is positive, because weak clustering tends to fade at higher
    levels.
    """
    se = candidate.root_se
    most_negative = -0.5 * se
    most_positive = 0.6 * min(candidate.root, 1) * se
    correction = min(max(se - 1.25 * candidate.edge_bias, most_negative), most_positive)
    return max(candidate.root - candidate.edge_bias + correction, candidate.root / 4)


def _envelope_se(estimate: float, candidate: _Candidate) -> float:
    """Return the standard error by `relative_se`, counting only the informative blocks."""
    theta = min(estimate, 1)
    informative_fraction = max(1 - candidate.at_minimum, _MAX_FRACTION_AT_MINIMUM)
    return theta * relative_se(theta, candidate.n_blocks * informative_fraction)


def _bias_allowance(estimate: float, candidate: _Candidate, twice_as_long: _Candidate) -> float:
    """Return the root of the sum of the squared allowances for four kinds of bias."""
    theta = min(estimate, 1)
    # Block edges cut long clusters.
    long_clusters = 1.6 * min(candidate.edge_bias, theta / 5) * (1 - theta)
    # The estimates may go on falling in longer blocks.
    further_fall = 1.7 * max(estimate - (twice_as_long.root - twice_as_long.edge_bias), 0)
    # An extreme may recur too late for a block of this size to contain both.
    late_recurrence = 0.75 * theta / candidate.size
    # Weak clustering may fade at levels beyond the record. This does not shrink as n grows.
    fading = 0.6 * (1 - theta) * theta**6
    return math.hypot(long_clusters, further_fall, late_recurrence, fading)
