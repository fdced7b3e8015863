"""The reason, the warnings and the notes of the automatic estimate."""

import calendar

from evworkbench.messages import Diagnostic, note
from evworkbench.theta.automatic.clustering import Clustering
from evworkbench.theta.automatic.rule import RuleResult, relative_se
from evworkbench.theta.automatic.seasons import cycle_length

# With fewer values, or fewer blocks of the chosen size, the rule has little to compare.
_MIN_RELIABLE_VALUES = 400
_MIN_RELIABLE_BLOCKS = 15
_MAX_TIED_FRACTION = 2 / 3
# An estimate is implausible if it lies above 1 by more than both of these.
_MAX_EXCESS_OVER_ONE = 0.25
_MAX_STANDARD_ERRORS_OVER_ONE = 3
_MIN_REPORTED_CORRECTION = 0.0005  # A smaller one would print as 0.000.


def reason(clustering: Clustering) -> str:
    """Say which block size was chosen and why, and how gaps were treated."""
    return " ".join([*_block_size_sentences(clustering.rule), *_gap_sentences(clustering)])


def _block_size_sentences(rule: RuleResult) -> list[str]:
    """Describe the choice of the block size.

    The root estimator of `curve` estimates theta from the mean of the fourth roots of
    Y = -b log F(M), where M is the maximum of a sliding block of b values. It is too high by about
    c / b, because the edges of the blocks cut clusters.

    The three sizes are about b / 4, b and 4 b. If the estimates stabilise, the first two determine
    c, and theta is extrapolated from them. The third is reported as the block size, since from
    there on c / b no longer matters. Otherwise the third is the largest size that the record
    allows, and theta is extrapolated from the last two.
    """
    short, middle, long = rule.sizes
    at_short, at_middle, at_long = rule.root_estimates
    if rule.stabilised:
        if long == rule.smallest_tried:
            why = "the smallest tried, since the estimates have settled there already"
        else:
            why = (
                "the smallest at which the estimates settle (sizes from "
                f"{rule.smallest_tried} were tried)"
            )
        sentences = [
            f"The block size is {long}, {why}.",
            f"On sliding blocks of {short}, {middle} and {long} values the root estimator gives "
            f"{at_short:.3g}, {at_middle:.3g} and {at_long:.3g}.",
            "Theta is extrapolated from the first two to blocks that cut no cluster.",
        ]
    else:
        sentences = [
            f"The estimates settle at no block size, so the largest, {long}, was taken.",
            f"On sliding blocks of {middle} and {long} values the root estimator gives "
            f"{at_middle:.3g} and {at_long:.3g}.",
            "Theta is extrapolated from these, and the interval allows for the change between "
            "them.",
        ]
    # A block that lies within a dry spell says nothing about clustering, so the rule skips the
    # sizes at which most blocks do.
    if rule.skipped_dry_sizes:
        sentences.append("Smaller blocks too often contain only the least extreme value.")
    if rule.largest_informative < long:
        sentences.append(
            f"The estimate at {rule.largest_informative} is used for longer blocks too, nearly all "
            "of which contain the most extreme value."
        )
    return sentences


def _gap_sentences(clustering: Clustering) -> list[str]:
    """Say where pieces of the record were joined, and how theta was corrected for that."""
    joins = []
    # ``months`` lists the months that were kept when a season was removed. It is empty if there
    # was no season, so months were left out only if it has from 1 to 11 entries.
    if 0 < len(clustering.series.months) < 12:
        joins.append("the months left out")
    if clustering.record.has_gaps:
        joins.append("the gaps in the record")

    sentences = []
    if joins:
        sentences.append(f"Blocks run across {' and '.join(joins)}.")
    if clustering.gap_correction >= _MIN_REPORTED_CORRECTION:
        sentences.append(
            f"Theta was lowered by {clustering.gap_correction:.3f} for the clusters that are cut "
            "there."
        )
    return sentences


def warnings(clustering: Clustering) -> list[Diagnostic]:
    """Return the warnings about the record and the estimate."""
    return [
        *clustering.record.warnings,
        *_rule_warnings(clustering.rule, n=clustering.series.values.size),
        *_undated_cycle_warnings(clustering),
    ]


def _rule_warnings(rule: RuleResult, n: int) -> list[Diagnostic]:
    """Warn if a series of n values does not suit the rule."""
    size = rule.sizes.long
    n_blocks = n // size
    diagnostics = []
    if n < _MIN_RELIABLE_VALUES or (rule.stabilised and n_blocks < _MIN_RELIABLE_BLOCKS):
        text = (
            "The record is too short to show that the estimates settle: it holds only "
            f"{n_blocks} blocks of {size} values. Theta is rough, and its interval may miss. Use "
            "a longer record if there is one, and check for a trend or a seasonal cycle."
        )
        diagnostics.append(Diagnostic("short_for_theta", text, blocks=n_blocks, block_size=size))

    # This is how far above 1 sampling error alone may put the estimate if theta is 1.
    sampling_excess = _MAX_STANDARD_ERRORS_OVER_ONE * relative_se(theta=1.0, n_blocks=n / size)
    if not rule.stabilised:
        text = (
            f"The estimates never settle: they still change at blocks of {size} values, the "
            "longest that the record allows, so the interval may miss. A trend, a seasonal cycle "
            "or very long clusters do this. Remove the trend or take one season, and look at "
            "choose_block_size(data).plot()."
        )
        diagnostics.append(Diagnostic("theta_unstable", text, block_size=size))
    elif rule.theta > 1 + max(_MAX_EXCESS_OVER_ONE, sampling_excess):
        text = (
            f"The estimate {rule.theta:.3g} was clipped to 1. The extremes are spaced more "
            "evenly than by chance, as in a periodic series. Remove the cycle."
        )
        diagnostics.append(Diagnostic("theta_out_of_range", text, estimate=rule.theta))

    if rule.tied_fraction > _MAX_TIED_FRACTION:
        text = (
            f"{rule.tied_fraction:.0%} of the block maxima are tied at one value, so theta "
            "describes the clusters at one or two levels, not in the far tail. Use less rounded "
            "data, and check for a cap on the values."
        )
        diagnostics.append(Diagnostic("theta_from_ties", text, fraction=rule.tied_fraction))
    return diagnostics


def _undated_cycle_warnings(clustering: Clustering) -> list[Diagnostic]:
    """Warn of a cycle that could not be removed, because the record has no dates."""
    if clustering.record.stamps is not None:
        return []
    period = cycle_length(clustering.record, shortest=clustering.rule.sizes.middle)
    if period is None:
        return []
    text = (
        f"The extremes follow a cycle of about {period:.0f} values, whose high season looks like "
        "clustering, so theta may be too low. If the cycle is the year, give the series its "
        "dates, and the season will be removed."
    )
    return [Diagnostic("undated_cycle", text, period=period)]


def notes(clustering: Clustering) -> list[Diagnostic]:
    """Say whether theta is that of the deseasonalised series, and whether it is a lower bound."""
    diagnostics = []
    if clustering.series.months:
        diagnostics.append(_season_note(clustering.series.months))
    if clustering.theta == 1:
        return diagnostics

    if clustering.rising:
        text = (
            "Clustering weakens as the level rises. So theta describes the levels that the "
            "record reaches, and is a lower bound on the limit."
        )
        diagnostics.append(note("theta_rising", text, pvalue=clustering.rise_pvalue))
    elif clustering.by_level.has_volatility_clustering():
        text = (
            "The clusters are spells of high volatility, in which theta often keeps rising "
            "beyond the record. So it describes the levels that the record reaches, and may "
            "be only a lower bound on the limit."
        )
        diagnostics.append(note("volatility_clustering", text))
    return diagnostics


def _season_note(months: tuple[int, ...]) -> Diagnostic:
    """Say that the season was removed, and which months were kept."""
    names = calendar.month_abbr[1:]
    kept = [names[month] for month in months]
    left_out = [name for name in names if name not in kept]
    if not left_out:
        where = ""
    elif len(kept) > len(left_out):
        where = f" in the months that contain the extremes (all but {', '.join(left_out)})"
    else:
        where = f" in the months that contain the extremes ({', '.join(kept)})"
    text = (
        "The extremes have a season, which is not a cluster. Theta is that of the deseasonalised "
        f"series: each value{where} was compared with what is usual at its time of year."
    )
    return note("theta_deseasonalised", text, months=[month + 1 for month in months])
