"""The summary that every result prints."""

from collections.abc import Iterable, Mapping
from html import escape
from textwrap import fill

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from evworkbench.io.output import csv_text

_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        # Without braces these would combine with what precedes them, such as the end of a row.
        **{character: "{" + character + "}" for character in "[*`"},
        **{chr(control): " " for control in [*range(32), 127]},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_TEXT_WIDTH = 78


class Summary(summary.Summary):
    """The summary of a result, as text, HTML, LaTeX or CSV.

    Names and messages may hold a user's text, which is escaped in each format.

    Parameters
    ----------
    title : str
        The heading.
    facts : mapping
        What was fitted, by label.
    table : DataFrame
        The estimates.
    warnings, notes : iterable of str
        The lines to show below the table.
    """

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
        facts_table = SimpleTable(self._fact_cells(), title=title, data_aligns="lr")
        estimates_table = SimpleTable(
            table.map(_format_cell).to_numpy().tolist(),
            headers=[str(name) for name in table.columns],
            stubs=[_format_cell(name) for name in table.index],
        )
        self.tables = [facts_table, estimates_table]
        self.add_extra_txt([fill(line, _TEXT_WIDTH) for line in self._lines])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Format the summary as plain text.

        Returns
        -------
        str
            The text that ``print`` shows.
        """
        tables = [table.as_text() for table in self.tables]
        return "\n".join([*tables, self.extra_txt]).rstrip()

    def as_html(self) -> str:
        """Format the summary as HTML.

        Returns
        -------
        str
            A fragment with two tables, and a paragraph for each note and warning.
        """
        # statsmodels' own method does not escape the cells.
        fact_rows = "".join(
            f"<tr><th>{escape(label)}</th><td>{escape(value)}</td></tr>"
            for label, value in self._fact_cells()
        )
        facts = f"<table><caption>{escape(self._title)}</caption>{fact_rows}</table>"
        table = self._table.map(_format_cell).rename_axis(None).to_html(border=0)
        paragraphs = "".join(f"<p>{escape(line)}</p>" for line in self._lines)
        return facts + table + paragraphs

    def as_latex(self) -> str:
        """Format the summary as LaTeX.

        Returns
        -------
        str
            A fragment that needs no package. Names in scripts other than Latin need LuaLaTeX.
        """
        header, *body = ([_format_cell(value) for value in row] for row in self._table_rows())
        parts = [
            r"\begin{center}",
            rf"\textbf{{{self._title.translate(_LATEX_ESCAPES)}}}\medskip",
            _latex_table(2, self._fact_cells()) + r"\medskip",
            _latex_table(len(header), [header], body),
            r"\end{center}",
        ]
        parts += [r"\noindent " + line.translate(_LATEX_ESCAPES) for line in self._lines]
        return "\n\n".join(parts)

    def as_csv(self) -> str:
        """Format the summary as comma-separated values.

        Returns
        -------
        str
            The title, facts, table and notes in rows of equal length, with numbers in full.
        """
        rows: list[list[object]] = [[self._title]]
        rows += [[label, value] for label, value in self._facts.items()]
        rows += self._table_rows()
        rows += [[line] for line in self._lines]
        width = max(len(row) for row in rows)
        header, *body = (row + [""] * (width - len(row)) for row in rows)
        return csv_text(pd.DataFrame(body, columns=header, dtype=object), index=False)

    def _fact_cells(self) -> list[list[str]]:
        """Return the label and the formatted value of each fact."""
        return [[f"{label}:", _format_cell(value)] for label, value in self._facts.items()]

    def _table_rows(self) -> list[list[object]]:
        """Return the header of the table and then its rows, each led by its label."""
        header = [self._table.index.name or "", *self._table.columns]
        return [header, *(list(row) for row in self._table.itertuples(name=None))]


class Summarised:
    """A result that a notebook displays as its summary."""

    def summary(self) -> Summary:
        """Summarise the result.

        Returns
        -------
        Summary
            An object that prints as text, and converts to HTML, LaTeX and CSV.
        """
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _format_cell(value: object) -> str:
    """Format a float to four significant figures, or to the unit if that avoids an exponent."""
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return "n/a"
    if 1e4 <= abs(float(value)) < 1e12:
        return f"{value:.0f}"
    return f"{value:.4g}"


def _latex_table(n_columns: int, *groups: list[list[str]]) -> str:
    """Return a tabular environment with a rule above and below each group of rows."""
    alignment = "l" + "r" * (n_columns - 1)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    for rows in groups:
        for row in rows:
            cells = [cell.translate(_LATEX_ESCAPES) for cell in row]
            lines.append(" & ".join(cells) + r" \\")
        lines.append(r"\hline")
    lines.append(r"\end{tabular}")
    return "\n".join(lines)
