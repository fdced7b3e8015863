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
PART = re.compile(
    r"^```(?P<language>python|sh|toml|output)\n(?P<code>.*?)^```"
    r"|^!\[[^]]*\]\((?P<picture>[^)]*pictures/[^)]+)\)",
    re.MULTILINE | re.DOTALL,
)
TABLES = ("display.precision", 3, "display.width", 100, "display.max_columns", 20)


def write_the_files_that_examples_name(text: str) -> None:
    rain = ev.datasets.rain()
    if "gauge." in text:
        (rain / 20).rename("Water Level").to_csv("gauge.csv")
    if "stations.csv" in text:
        pd.DataFrame({"north": rain, "south": np.sqrt(rain)}).to_csv("stations.csv")


def run_command(line: str) -> None:
    with mock.patch("sys.argv", shlex.split(line, comments=True)):
        try:
            cli.main()
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"{line} exited with status {stop.code}") from None


def run_example(language: str, code: str, names: dict[str, object]) -> str:
    """Run one example, and give what it printed."""
    pyplot.close("all")
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as out:
        if language == "python":
            with pd.option_context(*TABLES):
                exec(compile(code, "<example>", "exec"), names)
        elif language == "toml":
            Path("gauge.toml").write_text(code, encoding="utf-8")
        else:
            for line in re.findall(r"(?m)^evworkbench .*", code):
                run_command(line)
    out.seek(0)
    return "".join(line.rstrip() + "\n" for line in out.read().rstrip().splitlines())


def save_small(figure: pyplot.Figure, path: Path) -> None:
    """Save with a palette, which takes a third of the bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=90, bbox_inches="tight")
    Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


def run(page: Path, refresh: bool = False) -> None:
    """Run a page's examples. With ``refresh``, store their output and pictures."""
    text = page.read_text(encoding="utf-8")
    names: dict[str, object] = {}
    printed = ""

    def visit(part: re.Match[str]) -> str:
        nonlocal printed
        if part["language"] == "output":
            return f"```output\n{printed}```"
        if part["language"]:
            printed = run_example(part["language"], part["code"], names)
        elif not pyplot.get_fignums():
            raise RuntimeError(f"The example above {part['picture']} draws nothing.")
        elif refresh:
            save_small(pyplot.gcf(), page.parent / part["picture"])
        return part[0]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_the_files_that_examples_name(text)
        text = PART.sub(visit, text)
    if refresh:
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    matplotlib.use("Agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        run(page, refresh=True)
