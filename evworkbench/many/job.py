"""The work that many series share: from their values, through the pipeline, to their rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.analysis.assembly import result_of
from evworkbench.analysis.covariates import with_default_at
from evworkbench.analysis.draft import Draft, Stage, run_stages
from evworkbench.analysis.pipeline import ROW_ANALYSIS
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.screening import with_likely_causes
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import FitError, InputError
from evworkbench.many import rows as fields
from evworkbench.many.rows import Row
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.record import Record
from evworkbench.record.events import asked_years
from evworkbench.record.numbers import as_floats
from evworkbench.record.record import NO_PER_YEAR
from evworkbench.record.stack import BATCH_VALUES, Stack, with_the_same_gaps
from evworkbench.record.stamps import Stamps

Series = Sequence[np.ndarray] | np.ndarray

# All the posteriors of a batch are in memory at once, however short its series are.
_MAX_SERIES_IN_BATCH = 64
_NO_SOURCE = Source("", {})
# What a field holds in a row that does not fill it, by NumPy's kind: float, integer or text.
_BLANK_BY_KIND = {"f": np.nan, "i": 0, "O": ""}


@dataclass(frozen=True, eq=False)
class Job:
    """The analysis of many series with the same options and the same time axis.

    Attributes
    ----------
    settings : Settings
        The options for every series.
    stamps : Stamps or None
        The times, if the data have dates.
    """

    settings: Settings
    stamps: Stamps | None
    stages: ClassVar[tuple[Stage, ...]] = ROW_ANALYSIS

    @staticmethod
    def of(index: pd.Index, settings: Settings) -> "Job":
        """Build the job for a time axis, and refuse options with which every series would fail."""
        stamps = Stamps.of(index)
        _validate(settings, stamps, len(index))
        if settings.covariate is not None:
            # Every series gives its levels at the same value of the covariate, whatever its gaps.
            # The values of this record are placeholders. Only its times matter.
            complete = Record.stamped(np.arange(len(index), dtype=float), stamps, 1, "value")
            settings.covariate.along(complete)  # raises unless it covers the axis
            settings = with_default_at(settings, complete)
        return Job(settings, stamps)

    @property
    def dtype(self) -> np.dtype:
        """The structured type of a row."""
        layout = [("status", object), ("n", np.int64), *self._result_fields()]
        if self.settings.tail == "lower" or self.settings.bound is not None:
            layout.append(("fitted_to", object))
        layout.append(("reason", object))
        return np.dtype(layout)

    @property
    def attributes(self) -> dict[str, Any]:
        """The entries of the result's ``attrs`` that describe the answer."""
        return {"answer": "averaged" if self.settings.averaged else "route"}

    @entry_point
    def rows(self, series: Series) -> np.ndarray:
        """Analyse each series. Its row does not depend on the other series, or on the process."""
        # Once glibc has freed an array this large, it keeps smaller ones for reuse instead of
        # returning them to the system. That saves about 8% of the time.
        np.empty(7 * BATCH_VALUES)

        rows = np.zeros(len(series), self.dtype)
        columns = {name: rows[name] for name in rows.dtype.names or ()}
        for column in columns.values():
            column[:] = _BLANK_BY_KIND[column.dtype.kind]
        with np.errstate(all="ignore"):
            for position, row in self._analyse(series):
                for name in row.keys() & columns.keys():
                    columns[name][position] = row[name]
        return rows

    def _analyse(self, series: Series) -> Iterator[tuple[int, Row]]:
        """Yield the position and the row of each series, in any order."""
        for positions in _batches(series):
            drafts = {}
            records = self._records([series[position] for position in positions])
            for position, record in zip(positions, records, strict=True):
                if isinstance(record, Record):
                    drafts[position] = Draft(record, self.settings, _NO_SOURCE)
                else:
                    yield position, _row_without_result(series[position], record)
            run_stages(self.stages, list(drafts.values()))
            for position, draft in drafts.items():
                yield position, self._row(draft, series[position])

    def _records(self, batch: list[np.ndarray]) -> Sequence[Record | Exception]:
        """Validate series with the same gaps, and let their records share one axis if they can."""
        first = self._record_or_error(batch[0])
        if len(batch) > 1 and isinstance(first, Record):
            try:
                return Stack.like(first, batch).records
            except FitError:
                pass  # the times are irregular or repeated, so each series has its own axis
        return [first, *map(self._record_or_error, batch[1:])]

    def _record_or_error(self, values: np.ndarray) -> Record | Exception:
        sign = _checks.sign(self.settings.tail)
        years = asked_years(self.settings.years, self.settings.per_year)
        try:
            return Record.stamped(as_floats(values), self.stamps, sign, "value", years)
        except Exception as error:  # it becomes the reason of a failed row
            return error

    def _row(self, draft: Draft, values: np.ndarray) -> Row:
        if draft.error is not None:
            return _row_without_result(values, with_likely_causes(draft.error, draft))
        try:
            row = self._result_row(draft, values)
        except Exception as error:  # one strange series must not cost hours of work on the others
            return _row_without_result(values, error)
        return row | {"n": _count_values(values)}

    # What a subclass replaces, for another kind of row.

    def _result_fields(self) -> list[Any]:
        """Return the name, the type and any shape of each field that holds a result."""
        settings = self.settings
        by_period = (*fields.LEVELS, "predictive") if settings.averaged else fields.LEVELS
        compared = fields.comparison_names(settings)
        trend = () if settings.covariate is None else fields.TREND
        annual_gev = fields.annual_gev_names(has_covariate=settings.covariate is not None)
        return [
            *((name, float) for name in fields.THETA),
            *((name, float, (len(settings.periods),)) for name in (*by_period, *compared)),
            ("route", object),
            *((name, float) for name in (*fields.TAIL, *trend, *fields.TUNING, *annual_gev)),
        ]

    def _result_row(self, draft: Draft, values: np.ndarray) -> Row:
        """Return the row of a series that has passed through the stages."""
        result = result_of(draft)
        row = fields.theta_fields(result)
        row |= fields.level_fields(result.levels)
        row |= fields.classical_fit_fields(result)
        row |= fields.annual_gev_fields(result.answer.level_model, result.settings.at)
        if self.settings.averaged:
            row["predictive"] = result.predictive.to_numpy()
        return self._completed(row, result, list(result.warnings))

    def _completed(self, row: Row, result: AnalysisResult, warnings: list[Diagnostic]) -> Row:
        """Add any comparisons, the status, the reason, and NaN for periods that are too short."""
        row = row | fields.comparison_fields(result)
        of_comparisons = [each for one in result.comparisons.values() for each in one.diagnostics]
        messages = list(distinct([*warnings, *of_comparisons]))
        # The periods are sorted, so those that the result left out are the first.
        n_too_short = len(self.settings.periods) - len(result.settings.periods)
        if n_too_short > 0:
            for name in row.keys() & set(fields.BY_PERIOD):
                row[name] = np.append(np.full(n_too_short, np.nan), row[name])
            # The answer's own note comes before any about another fit.
            notes = [note for note in result.stage_notes if note.code == "period_too_short"]
            messages.append(notes[0])
        # A row has no notes, and an option must not be ignored in silence.
        messages += [note for note in result.stage_notes if note.code == "option_unused"]
        return row | {
            "status": "warning" if warnings else "ok",
            "fitted_to": result.record.transform.label("value"),
            "reason": " ".join(messages),
        }


def _validate(settings: Settings, stamps: Stamps | None, n_times: int) -> None:
    if settings.bayes:
        raise InputError("bayes is for one series at a time. Drop it, or use analyze().")
    block_size = settings.block_size
    if stamps is None:
        if asked_years(settings.years, settings.per_year) == "auto":
            raise InputError(NO_PER_YEAR)
        has_calendar_blocks = isinstance(block_size, str) and settings.blocks != "sliding"
        if has_calendar_blocks or settings.year_start is not None:
            raise InputError("A calendar block needs dates, and the data have none.")
    if block_size is not None and not isinstance(block_size, str) and block_size > n_times:
        raise InputError(
            f"block_size={block_size} is longer than the series, which have {n_times} values. "
            "Use a smaller one."
        )


def _batches(series: Series) -> Iterator[list[int]]:
    """Yield the positions of series that have the same gaps, and then each other one by itself."""
    remaining = set(range(len(series)))
    for positions in with_the_same_gaps(series):
        remaining.difference_update(positions)
        for start in range(0, len(positions), _MAX_SERIES_IN_BATCH):
            yield positions[start : start + _MAX_SERIES_IN_BATCH]
    for position in sorted(remaining):
        yield [position]


def _count_values(values: np.ndarray) -> int:
    return int(np.count_nonzero(~pd.isna(values)))


def _row_without_result(values: np.ndarray, error: Exception) -> Row:
    """Return the row of an empty or a failed series. An unexpected error is named by its type."""
    n = _count_values(values)
    if n == 0:
        return {"status": "empty", "reason": "Every value is missing."}
    if isinstance(error, InputError):
        return {"status": "failed", "n": n, "reason": str(error)}
    return {"status": "failed", "n": n, "reason": f"{type(error).__name__}: {error}"}
