"""The summary that every result prints."""

from collections.abc import Iterable, Mapping
from html import escape
from textwrap import fill

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from evworkbench.io.output import csv_text

_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: "{" + mark + "}" for mark in "[*`"}  # or they would join the mark before them
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {chr(control): " " for control in [*range(32), 127]}
)


class Summary(summary.Summary):
    """Facts, a table, and the warnings: as text, HTML, LaTeX or CSV."""

    def __init__(
        self,
        title: str,
        facts: Mapping[str, object],
        table: pd.DataFrame,
        warnings: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> None:
        super().__init__()
        self._title = title
        self._facts = dict(facts)
        self._table = table
        self._lines = [*notes, *(f"Warning: {message}" for message in warnings)]
        self.tables = [
            SimpleTable(self._fact_cells(), title=title, data_aligns="lr"),
            SimpleTable(
                table.map(_cell).to_numpy().tolist(),
                headers=[str(name) for name in table.columns],
                stubs=[_cell(name) for name in table.index],
            ),
        ]
        self.add_extra_txt([fill(line, 78) for line in self._lines])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        return "\n".join([*(table.as_text() for table in self.tables), self.extra_txt]).rstrip()

    def as_html(self) -> str:
        # statsmodels does not escape cells, and these hold users' names.
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>"
            for name, value in self._fact_cells()
        )
        lines = "".join(f"<p>{escape(line)}</p>" for line in self._lines)
        table = self._table.map(_cell).rename_axis(None).to_html(border=0)
        return f"<table><caption>{escape(self._title)}</caption>{rows}</table>{table}{lines}"

    def as_latex(self) -> str:
        """A fragment that needs no package. Names in other scripts than Latin need LuaLaTeX."""
        header, *body = ([_cell(value) for value in row] for row in self._rows())
        return "\n\n".join(
            [
                r"\begin{center}",
                rf"\textbf{{{self._title.translate(_LATEX)}}}\medskip",
                _tabular(2, self._fact_cells()) + r"\medskip",
                _tabular(len(header), [header], body),
                r"\end{center}",
                *(r"\noindent " + line.translate(_LATEX) for line in self._lines),
            ]
        )

    def as_csv(self) -> str:
        """The title, facts, table and notes in rows of one length, with the numbers in full."""
        rows: list[list[object]] = [[self._title], *map(list, self._facts.items()), *self._rows()]
        rows += [[line] for line in self._lines]
        width = max(map(len, rows))
        title, *body = (row + [""] * (width - len(row)) for row in rows)
        return csv_text(pd.DataFrame(body, columns=title, dtype=object), index=False)

    def _fact_cells(self) -> list[list[str]]:
        return [[f"{name}:", _cell(value)] for name, value in self._facts.items()]

    def _rows(self) -> list[list[object]]:
        """The table under its header, each row led by its label."""
        return [
            [self._table.index.name or "", *self._table.columns],
            *map(list, self._table.itertuples(name=None)),
        ]


class Summarised:
    """Shows a result as its summary in a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _cell(value: object) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return "n/a"
    return f"{value:.0f}" if 1e4 <= abs(float(value)) < 1e12 else f"{value:.4g}"


def _tabular(columns: int, *groups: list[list[str]]) -> str:
    """A LaTeX table with a rule around each group of rows."""
    lines = [rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}", r"\hline"]
    for rows in groups:
        lines += [" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in rows]
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}"])
