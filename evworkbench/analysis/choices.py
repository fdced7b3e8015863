"""The automatic choices for the tail: the block size, the threshold and the run length."""

from typing import Any, NamedTuple

import numpy as np

from evworkbench.errors import InputError
from evworkbench.messages import quietly
from evworkbench.record import Exceedances, Record
from evworkbench.theta.gaps.models import KGaps
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.storms import Storms


class Choice(NamedTuple):
    """A value that the analysis used, and why."""

    value: Any
    reason: str

    @property
    def text(self) -> str:
        return f"{self.value:.4g}" if isinstance(self.value, float) else str(self.value)


def given(value: Any) -> Choice:
    return Choice(value, "As given.")


def enough_years(record: Record, per_year: float) -> bool:
    """Whether there are 20, to the nearest year, and so enough annual maxima."""
    return record.n / per_year >= 19.5


def block_size(record: Record, per_year: float, shortest: int) -> Choice:
    """Years if there are enough, since a year holds every season. Else blocks that give 40."""
    years = record.n / per_year
    if per_year <= 1:
        return Choice("year" if record.timeline else 1, "The series is annual maxima already.")
    if enough_years(record, per_year):
        return Choice(
            "year" if record.timeline else round(per_year),
            f"The record has {years:.0f} years. Annual maxima are unaffected by seasons, and "
            "need no assumption about clusters.",
        )
    longest = int(np.diff(record.spans).max())
    size = max(min(max(record.n // 40, min(shortest, record.n // 20)), longest), 2)
    return Choice(
        size,
        f"{years:.1f} years give too few annual maxima. Blocks of {size} values give "
        f"{record.n // size}, and are as long beside a cluster as that allows.",
    )


def threshold(ladder: CandidateThresholds) -> tuple[Choice, Choice]:
    """The threshold that the evidence points to, and the run length that goes with it."""
    record, k = ladder.peaks.calendar.record, ladder.peaks.k
    found = record.exceedances(record.sign * ladder.single_threshold())
    reason = (
        f"{found.count} values ({found.rate:.1%}) lie beyond it. Of {ladder.weights.size} "
        "thresholds, weighted by how well a GPD fits beyond each, it is the first with three "
        "quarters of the weight on it and less extreme ones, or else the last with 30 peaks."
    )
    why = "Twice the distance beyond which high peaks no longer attract each other."
    return Choice(record.sign * found.level, reason), Choice(
        k, why if k else "No clustering shows."
    )


def run_length(record: Record, found: Exceedances) -> Choice:
    """For a given threshold: a twentieth of the time between clusters.

    It is doubled while the gaps model is rejected. Joining two storms by mistake loses only the
    lesser peak, whereas splitting one storm counts it twice. So k errs on the long side.
    """
    k = Storms.of(record, found).default_run_length()
    reason = "About a twentieth of the mean time between clusters"
    for longer in (k, 2 * k, 4 * k):
        try:
            with quietly():
                test = (
                    KGaps(record, record.sign * found.level, longer).fit().information_matrix_test()
                )
        except InputError:
            break
        if not test.pvalue < 0.05:
            more = f", times {longer // k}" if longer > k else ""
            verdict = "The information matrix test does not reject it."
            return Choice(longer, f"{reason}{more}. {verdict}")
    return Choice(k, f"{reason}. The information matrix test rejects it, and longer ones too.")
