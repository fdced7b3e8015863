"""The record of the decisions that were made in reading a file."""

from dataclasses import dataclass, field
from typing import Any

from evworkbench.messages import Diagnostic


@dataclass
class ReadLog:
    """The decisions that were made in reading a file.

    Attributes
    ----------
    diagnostics : list of Diagnostic
        The notes and warnings, in the order in which they arose.
    layout : dict
        The layout of the file, such as its encoding and its separator.
    """

    diagnostics: list[Diagnostic] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Diagnostic]:
        """The diagnostics that are warnings, and not notes."""
        return [diagnostic for diagnostic in self.diagnostics if diagnostic.severity == "warning"]

    def add(self, diagnostic: Diagnostic) -> None:
        """Record a note or a warning."""
        self.diagnostics.append(diagnostic)

    def merge(self, other: "ReadLog") -> None:
        """Take over the log of a trial reading that has been accepted."""
        self.diagnostics += other.diagnostics
        self.layout |= other.layout
