"""The content of a report, independent of how it is rendered. A plain string is a paragraph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose cells are already formatted as text.

    Attributes
    ----------
    cells : DataFrame
        The cells. The index is shown as the first column.
    prose : bool
        Whether the cells are sentences, which are aligned left and may wrap.
    header : bool
        Whether to show the names of the columns.
    """

    cells: pd.DataFrame
    _: KW_ONLY
    prose: bool = False
    header: bool = True

    @staticmethod
    def of_facts(facts: Mapping[str, str]) -> "Table":
        """Build a table of two columns, which hold the names and the values."""
        return Table(pd.Series(facts).to_frame(), prose=True, header=False)


@dataclass(frozen=True)
class Figure:
    """A plot, which is drawn only when the report is rendered.

    Attributes
    ----------
    draw : callable
        ``draw(ax=ax)`` draws the plot on the given axes.
    caption : str
        The caption, which is also the alternative text of the image.
    wide : bool
        Whether the figure takes the full width. Otherwise two share a row.
    height : float
        The height in inches.
    """

    draw: Callable[..., object]
    caption: str
    _: KW_ONLY
    wide: bool = False
    height: float = 3.2


@dataclass(frozen=True)
class Listing:
    """A bulleted list. With ``warn=True`` it is highlighted as a warning."""

    items: Sequence[str]
    _: KW_ONLY
    warn: bool = False


@dataclass(frozen=True)
class Code:
    """Text to be copied exactly, such as a command or a model file."""

    text: str


Part = str | Table | Figure | Listing | Code


@dataclass(frozen=True)
class Section:
    """A heading and the parts under it."""

    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Report:
    """A whole report. The first paragraph of its first section is emphasised as the headline."""

    title: str
    subtitle: str
    sections: Sequence[Section]
