"""Render a report as one HTML page that needs no network."""

import base64
import itertools
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from evworkbench._text import printable
from evworkbench.report.parts import Figure, Part, Report
from evworkbench.report.svg import figure_as_svg

# The template has this tag near its start.
_GENERATOR_TAG = b'name="generator" content="evworkbench"'
_GENERATOR_TAG_WITHIN = 300  # bytes


def render(report: Report) -> str:
    """Return the HTML of a report, with its styles and figures embedded."""
    environment = Environment(
        loader=PackageLoader("evworkbench.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("report.html")
    return printable(template.render(report=report, data_url=_data_url, grouped=_group_by_type))


def is_report(path: Path) -> bool:
    """Return whether a file is a report that this package wrote."""
    with path.open("rb") as file:
        return _GENERATOR_TAG in file.read(_GENERATOR_TAG_WITHIN)


def _group_by_type(parts: Sequence[Part]) -> list[tuple[str, list[Part]]]:
    """Group consecutive parts by the name of their type, so that figures can share a row."""
    groups = itertools.groupby(parts, key=lambda part: type(part).__name__)
    return [(type_name, list(group)) for type_name, group in groups]


def _data_url(figure: Figure) -> str:
    """Return a figure as the source of an img element, in which a browser runs no script."""
    return "data:image/svg+xml;base64," + base64.b64encode(figure_as_svg(figure)).decode()
