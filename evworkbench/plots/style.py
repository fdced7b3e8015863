"""What every plot shares: colours, axes, and users' text."""

from matplotlib.axes import Axes

from evworkbench._text import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, RED, SKY = "#0072B2", "#E69F00", "#D55E00", "#56B4E9"
GREY, INK = "#767676", "#222222"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The caller's axes as they are, or new ones. Only new ones need pyplot."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        tidy(ax)
    return ax


def tidy(ax: Axes) -> None:
    """Give axes that we made ourselves a light frame and grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)


def plain(text: object) -> str:
    """Users' text as matplotlib must get it to show it unchanged: ``$`` would start a formula."""
    return printable(str(text)).replace("$", r"\$")
