"""The progress bar of long computations."""

from importlib.util import find_spec

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


def progress_bar(wanted: bool | None) -> Progress:
    """Return a progress bar on stderr. If `wanted` is None, it shows only where it can redraw."""
    # In a notebook, rich needs ipywidgets to redraw, and warns if that is missing.
    force_jupyter = None if find_spec("ipywidgets") else False
    console = Console(stderr=True, force_jupyter=force_jupyter)
    if wanted is None:
        wanted = console.is_terminal or console.is_jupyter
    console.quiet = not wanted  # older versions of rich end even a disabled bar with a new line
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=console, redirect_stdout=False, disable=not wanted)
