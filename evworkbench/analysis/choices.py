"""The record of what an analysis chose, and why."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from evworkbench.messages import Diagnostic
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.process_results import PointProcessResults
from evworkbench.models.threshold_results import ThresholdResults

Fit = BlockMaximaResults | ThresholdResults | PointProcessResults


class Choice(NamedTuple):
    """A value that the analysis used, and the reason in complete sentences."""

    value: Any
    reason: str

    @staticmethod
    def given(value: Any) -> "Choice":
        """Return the choice of a value that the user gave."""
        return Choice(value, "As given.")

    @property
    def text(self) -> str:
        """The value as it is shown in a table."""
        if isinstance(self.value, float):
            return f"{self.value:.4g}"
        return str(self.value)


@dataclass(frozen=True, eq=False)
class RouteFit:
    """The classical fit of one route, the choices behind it, and the warnings about both."""

    fit: Fit
    choices: dict[str, Choice]
    warnings: list[Diagnostic]
