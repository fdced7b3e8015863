"""The return periods that a model can give, and the note that explains any that it cannot."""

from typing import NamedTuple

from evworkbench.messages import Diagnostic, note


class Periods(NamedTuple):
    """Return periods, split at the shortest one that a model describes."""

    described: tuple[float, ...]
    too_short: tuple[float, ...]
    shortest: float

    def note(self) -> Diagnostic:
        """Return the note that says which rows of the table of levels are left out, and why."""
        listed = " and ".join(f"{period:g}-year" for period in self.too_short)
        subject = "level is" if len(self.too_short) == 1 else "levels are"
        text = (
            f"The {listed} {subject} left out, because the extremes that were fitted are too rare: "
            f"the model describes only return periods of {self.shortest:.3g} years or more."
        )
        return note("period_too_short", text, periods=self.too_short, shortest=self.shortest)


def split_periods(periods: tuple[float, ...], shortest: float) -> Periods:
    """Split return periods into those that a model describes and those that are too short."""
    too_short = tuple(period for period in periods if period < shortest)
    described = tuple(period for period in periods if period not in too_short)
    return Periods(described, too_short, shortest)
