"""What the plots share: colours, new axes, legends, and the escaping of users' text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from evworkbench._text import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
RED = "#D55E00"
SKY = "#56B4E9"
GREY = "#767676"
INK = "#222222"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """Return the caller's axes as they are, or new ones on a figure of some size in inches."""
    if ax is not None:
        return ax
    return new_panels(1, 1, size)[0, 0]


def new_panels(n_rows: int, n_columns: int, size: tuple[float, float]) -> np.ndarray:
    """Return a 2-D array of axes on a new figure."""
    from matplotlib import pyplot  # starts a backend, which drawing on given axes does not need

    _, panels = pyplot.subplots(
        n_rows, n_columns, figsize=size, layout="constrained", squeeze=False
    )
    for ax in panels.flat:
        tidy(ax)
    return panels


def tidy(ax: Axes) -> None:
    """Give a light frame and grid to axes that the package has created."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)


def legend_above(ax: Axes, n_columns: int, **options: Any) -> None:
    """Put the legend above the axes, where it hides no data."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=n_columns, frameon=False, **options
    )


def legend_beside(ax: Axes, **options: Any) -> None:
    """Put the legend to the right of the axes."""
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, **options)


def log_x_axis(ax: Axes, multiples: Sequence[int], tick_format: str = "{x:g}") -> None:
    """Make the x axis logarithmic, with plain numbers at some multiples of each power of ten."""
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=multiples))
    ax.xaxis.set_major_formatter(StrMethodFormatter(tick_format))
    ax.xaxis.set_minor_formatter(NullFormatter())


def ordered_colours(n: int) -> np.ndarray:
    """Return n colours in order. The palest end of the colour map is left out, as hard to see."""
    return colormaps["viridis"](np.linspace(0, 0.9, n))


def interval_name(alpha: float) -> str:
    """Return a name such as "95% interval"."""
    return f"{100 * (1 - alpha):g}% interval"


def capitalised(text: str) -> str:
    """Make the first letter a capital. Unlike ``str.capitalize``, leave units and names alone."""
    return text[:1].upper() + text[1:]


def plain(text: object) -> str:
    """Escape a user's text so that matplotlib shows it unchanged: ``$`` would start a formula."""
    return printable(str(text)).replace("$", r"\$")
