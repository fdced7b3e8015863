"""Run the manual's examples, and refresh what they print and draw.

    python docs/examples.py [PAGE ...]

A page runs top to bottom in an empty folder. A block fenced as ``output`` receives what the example
above it printed, and an image under ``pictures/`` the figure that it left open.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from PIL import Image

import evworkbench as ev
from evworkbench import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED_BLOCK = r"^```(?P<language>python|sh|toml|output)\n(?P<code>.*?)^```"
PICTURE = r"^!\[[^]]*\]\((?P<picture>[^)]*pictures/[^)]+)\)"
# A part of a page that is run or refreshed.
PART = re.compile(f"{FENCED_BLOCK}|{PICTURE}", re.MULTILINE | re.DOTALL)
# The names and values of pandas options that make tables fit the page.
TABLE_OPTIONS = ("display.precision", 3, "display.width", 100, "display.max_columns", 20)


def write_input_files(page_text: str) -> None:
    """Write the files that the page's examples read, in the working folder."""
    rain = ev.datasets.rain()
    if "gauge." in page_text:
        (rain / 20).rename("Water Level").to_csv("gauge.csv")
    if "stations.csv" in page_text:
        pd.DataFrame({"north": rain, "south": np.sqrt(rain)}).to_csv("stations.csv")


def run_command(line: str) -> None:
    """Run an ``evworkbench`` command line in this process, and raise if it fails."""
    with mock.patch("sys.argv", shlex.split(line, comments=True)):
        try:
            cli.main()
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"{line} exited with status {stop.code}") from None


def run_example(language: str, code: str, namespace: dict[str, object]) -> str:
    """Run one example, and return what it printed.

    A TOML block is saved as the model file that later examples read. Of a shell block, only the
    ``evworkbench`` commands are run.
    """
    pyplot.close("all")
    # Unlike a StringIO, this has an encoding and a buffer, as the real standard output has.
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(stdout):
        if language == "python":
            with pd.option_context(*TABLE_OPTIONS):
                exec(compile(code, "<example>", "exec"), namespace)
        elif language == "toml":
            Path("gauge.toml").write_text(code, encoding="utf-8")
        else:
            for line in code.splitlines():
                if line.startswith("evworkbench "):
                    run_command(line)
    stdout.seek(0)
    lines = stdout.read().rstrip().splitlines()
    return "".join(f"{line.rstrip()}\n" for line in lines)


def save_with_palette(figure: pyplot.Figure, path: Path) -> None:
    """Save a figure as a PNG of 128 colours, which takes a third of the bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=90, bbox_inches="tight")
    image = Image.open(buffer).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def run(page: Path, *, refresh: bool = False) -> None:
    """Run a page's examples. With ``refresh``, store their output and pictures."""
    text = page.read_text(encoding="utf-8")
    namespace: dict[str, object] = {}
    last_output = ""

    def run_part(part: re.Match[str]) -> str:
        """Run one part, and return the text that replaces it."""
        nonlocal last_output
        if part["language"] == "output":
            return f"```output\n{last_output}```"
        if part["picture"]:
            if not pyplot.get_fignums():
                raise RuntimeError(f"The example above {part['picture']} draws nothing.")
            if refresh:
                save_with_palette(pyplot.gcf(), page.parent / part["picture"])
        else:
            last_output = run_example(part["language"], part["code"], namespace)
        return part[0]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_input_files(text)
        refreshed_text = PART.sub(run_part, text)
    if refresh:
        page.write_text(refreshed_text, encoding="utf-8")


def main() -> None:
    matplotlib.use("Agg")
    named_pages = [Path(name).resolve() for name in sys.argv[1:]]
    for page in named_pages or PAGES:
        run(page, refresh=True)


if __name__ == "__main__":
    main()
