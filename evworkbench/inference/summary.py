"""The summary that every result prints."""

from collections.abc import Iterable, Mapping
from html import escape
from textwrap import fill

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable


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
        self._facts = [[f"{name}:", _cell(value)] for name, value in facts.items()]
        self._table = table.map(_cell)
        self._lines = [*notes, *(f"Warning: {message}" for message in warnings)]
        self.tables = [
            SimpleTable(self._facts, title=title, data_aligns="lr"),
            SimpleTable(
                self._table.to_numpy().tolist(),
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
            for name, value in self._facts
        )
        lines = "".join(f"<p>{escape(line)}</p>" for line in self._lines)
        table = self._table.rename_axis(None).to_html(border=0)
        return f"<table><caption>{escape(self._title)}</caption>{rows}</table>{table}{lines}"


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
