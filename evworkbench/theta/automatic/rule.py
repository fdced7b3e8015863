"""The automatic rule: where the estimates settle, and how far to trust them there.

The constants come from simulations. The manual lists the processes that set them, and reports on
others.
"""

import math
from dataclasses import dataclass

from evworkbench.theta.automatic.curve import Ranks, extrapolated

_RUNGS = 4  # sizes rise by sqrt(2), so this many rungs are a factor of 4
_SHORTEST = 16
_FEWEST_BLOCKS = 8
_CORRECTION, _AGREEMENT = 1.6, 2.25  # in standard errors
_MOST_EMPTY, _MOST_CAPPED = 0.5, 0.8  # shares of the blocks


@dataclass(frozen=True, eq=False)
class Choice:
    """The block size B that the rule chose, and what it saw there.

    Attributes
    ----------
    sizes : about B / 16, B / 4 and B.
    estimates : the plain estimate at each of them.
    theta, se : the estimate, not clipped at 1, and its error with the allowances for bias.
    first : the smallest B that was considered.
    dry : whether smaller ones were passed over, as too many of their blocks were empty.
    longest : the greatest size with an estimate of its own, which stands for any greater size.
    tied : the greatest share of the maxima of B values that are tied at one value.
    settled : False if no B passed, and the largest stands in.
    """

    sizes: list[int]
    estimates: list[float]
    theta: float
    se: float
    first: int
    dry: bool
    longest: int
    tied: float
    settled: bool


def relative_se(theta: float, blocks: float) -> float:
    """The standard error of log theta from so many disjoint blocks' worth of values.

    The line is an upper envelope of the plain estimator's variances in simulations. An estimate
    from the data is smallest just when the record has missed the large clusters.
    """
    return math.sqrt((0.2 + 2 * (1 - min(theta, 1))) / blocks)


def ladder(n: int) -> list[int]:
    """Sizes that rise by sqrt(2), from a sixteenth of the smallest B to the largest B."""
    first = max(math.sqrt(n), _SHORTEST)
    more = max(math.floor(2 * math.log2(n / _FEWEST_BLOCKS / first)), 0)
    return [round(first * 2 ** (rung / 2)) for rung in range(-2 * _RUNGS, more + 1)]


def choose(ranks: Ranks) -> Choice:
    """The smallest B at which the estimates have settled, in the manner of Lepski's method."""
    n, sizes = ranks.rank.size, ladder(ranks.rank.size)
    plain, empty, capped, tied = ranks.maxima(sizes)
    # Once nearly every block holds the greatest value, longer blocks can add nothing.
    telling = max(sum(share <= _MOST_CAPPED for share in capped), 1)
    plain = [plain[min(i, telling - 1)] for i in range(len(sizes))]
    b, at_b = sizes[_RUNGS:], plain[_RUNGS:]
    pairs = [(plain[j], at_b[j], b[j] / sizes[j]) for j in range(len(b))]
    limit = [extrapolated(*pair) for pair in pairs]
    cut = [(short - long) / (ratio - 1) for short, long, ratio in pairs]

    def noise(j: int) -> float:
        return at_b[j] * relative_se(at_b[j], n / b[j])

    def settled(j: int) -> bool:
        return at_b[j] - limit[j] <= _CORRECTION * noise(j) and all(
            abs(math.log(later / limit[j]))
            <= _AGREEMENT * relative_se(min(later, limit[j]), n / size)
            for later, size in zip(limit[j + 1 :], b[j + 1 :], strict=True)
        )

    last = len(b) - 1 - _RUNGS
    # A block of nothing but zeros, as in a dry spell, says nothing of how extremes cluster.
    first = next((j for j in range(last) if empty[j + _RUNGS] <= _MOST_EMPTY), last)
    passed = next(filter(settled, range(first, last + 1)), None)
    if passed is None:
        j, theta = last, limit[-1]
        se = math.hypot(noise(-1), min(theta, 1) - min(at_b[last], 1))
    else:
        j, theta = passed, _leaning(at_b[passed], cut[passed], noise(passed))
        blocks = n / b[j] * max(1 - empty[j + _RUNGS], _MOST_EMPTY)
        se = _error(theta, cut[j], at_b[j + 2] - cut[j + 2], b[j], blocks)
    return Choice(
        sizes=sizes[j::_RUNGS][:3],
        estimates=plain[j::_RUNGS][:3],
        theta=theta,
        se=se,
        first=b[first + _RUNGS],
        dry=first > 0,
        longest=sizes[telling - 1],
        tied=tied[j + 2 * _RUNGS],
        settled=passed is not None,
    )


def _leaning(plain: float, cut: float, noise: float) -> float:
    """The plain estimate less what block edges add, moved by part of a standard error.

    Where edges cut many clusters, the longest are cut by more than the term in 1 / b shows. Where
    they cut few, the greater bias is that of the level, since weak clustering fades higher up.
    """
    lean = min(max(noise - 1.25 * cut, -0.5 * noise), 0.6 * min(plain, 1) * noise)
    return max(plain - cut + lean, plain / 4)


def _error(estimate: float, cut: float, longer: float, b: int, blocks: float) -> float:
    """The noise of an estimate from blocks of b, with an allowance for each kind of bias."""
    theta = min(estimate, 1)
    return math.hypot(
        0.8 * theta * relative_se(theta, blocks),
        1.6 * min(cut, theta / 5) * (1 - theta),  # long clusters, which block edges cut
        1.7 * max(estimate - longer, 0),  # a fall that goes on in blocks twice as long
        0.75 * theta / b,  # returns too late for blocks of b to see
        0.6 * (1 - theta) * theta**6,  # weak clustering, which may fade beyond the record
    )
