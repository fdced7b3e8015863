"""The pieces that a report is made of. A plain string is a paragraph."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """Cells of text. ``prose`` aligns them left and lets them wrap."""

    cells: pd.DataFrame
    prose: bool = False
    header: bool = True

    @staticmethod
    def of_facts(facts: Mapping[str, str]) -> "Table":
        return Table(pd.Series(facts).to_frame(), prose=True, header=False)


@dataclass(frozen=True)
class Figure:
    """``draw(ax=...)`` fills one pair of axes. The caption is also the alternative text."""

    draw: Callable[..., object]
    caption: str
    wide: bool = False
    height: float = 3.2


@dataclass(frozen=True)
class Listing:
    items: Sequence[str]
    warn: bool = False


@dataclass(frozen=True)
class Code:
    text: str


Part = str | Table | Figure | Listing | Code


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]


def level_cells(table: pd.DataFrame, instead: pd.Series | None = None) -> pd.DataFrame:
    """level and interval as text, to two figures of the narrowest half-width, and of the levels.

    Other levels that are given ``instead`` are rounded as the table's own would be.
    """
    widths = ((table["upper"] - table["lower"]) / 2).to_numpy()
    widths = widths[np.isfinite(widths) & (widths > 0)]
    sizes = table["level"].abs().where(table["level"] != 0)
    scale = widths.min() if widths.size else sizes.max() / 100
    scale = np.fmin(scale, max(sizes.min(), sizes.max() / 30))
    decimals = 1 - math.floor(math.log10(scale)) if scale > 0 else 2

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "none" if math.isnan(value) else "no limit"
        if abs(value) >= 1e12 or decimals > 9:
            return f"{value:.4g}"
        return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"

    intervals = [
        "none" if math.isnan(lower) else f"{text(lower)} to {text(upper)}"
        for lower, upper in zip(table["lower"], table["upper"], strict=True)
    ]
    levels = table["level"] if instead is None else instead
    return pd.DataFrame({"level": levels.map(text), "interval": intervals})
