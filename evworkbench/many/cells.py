"""One series among many: the job that they share, and the row of results that each gives."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.analysis.batch import Answer, run_batch, suited
from evworkbench.analysis.covariates import at_the_end
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.errors import InputError
from evworkbench.messages import quietly
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.record import Record
from evworkbench.record.events import asked_years
from evworkbench.record.numbers import as_floats
from evworkbench.record.record import NO_PER_YEAR
from evworkbench.record.stack import BATCH_VALUES, Stack, with_the_same_gaps
from evworkbench.record.stamps import Stamps
from evworkbench.theta.automatic.estimate import AutomaticTheta

STATUSES = ("ok", "warning", "empty", "failed")
ENDINGS = ("", "_se", "_lower", "_upper")
LEVELS = tuple(f"level{ending}" for ending in ENDINGS)
ALONE = tuple(f"alone{ending}" for ending in ENDINGS)
BY_PERIOD = (*LEVELS, "predictive", *ALONE)
THETA = tuple(f"theta{ending}" for ending in ENDINGS)
TAIL = ("loc", "loc_se", "scale", "scale_se", "shape", "shape_se")
_TUNING = ("block_size", "threshold", "rate")
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Job:
    """What every series shares: the options, and the time axis if it has dates."""

    settings: Settings
    stamps: Stamps | None
    batched: ClassVar[bool] = True  # whether a batch's answers are all that its rows need

    @staticmethod
    def of(index: pd.Index, settings: Settings) -> "Job":
        """Refuses the options and the axes with which every series would fail."""
        if settings.bayes:
            raise InputError("bayes is for one series at a time. Drop it, or use analyze().")
        stamps = Stamps.of(index)
        size = settings.block_size
        if asked_years(settings.years, settings.per_year) == "auto" and stamps is None:
            raise InputError(NO_PER_YEAR)
        calendar = isinstance(size, str) and settings.blocks != "sliding"
        if stamps is None and (calendar or settings.year_start):
            raise InputError("A calendar block needs dates, and the data have none.")
        if size is not None and not isinstance(size, str) and size > len(index):
            raise InputError(
                f"block_size={size} is longer than the series, which have {len(index)} values. "
                "Use a smaller one."
            )
        if settings.covariate:  # every series is asked at the same value
            axis = Record.stamped(np.arange(len(index), dtype=float), stamps, 1, "value")
            settings.covariate.along(axis)  # raises unless it covers the axis
            settings = at_the_end(settings, axis)
        return Job(settings, stamps)

    @property
    def dtype(self) -> np.dtype:
        """The fields of a row. Those of the levels have an entry for each period."""
        fields = [("status", object), ("n", np.int64), *self._fields()]
        if self.settings.tail == "lower" or self.settings.bound is not None:
            fields.append(("fitted_to", object))
        return np.dtype([*fields, ("reason", object)])

    @property
    def about(self) -> dict[str, Any]:
        """What the result's attributes say of the answer."""
        return {"answer": "averaged" if self.settings.averaged else "route"}

    def rows(self, series: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """A row for each series. The same in any process or thread, and however often it is run."""
        rows = np.zeros(len(series), self.dtype)
        columns = {name: rows[name] for name in rows.dtype.names or ()}
        for column in columns.values():
            column[:] = {"f": np.nan, "O": "", "i": 0}[column.dtype.kind]
        with quietly(), np.errstate(all="ignore"):
            done = self._together(series)
            for i, values in enumerate(series):
                for name, value in (done.get(i) or self._row(values)).items():
                    if name in columns:
                        columns[name][i] = value
        return rows

    def _fields(self) -> list[Any]:
        trend = () if self.settings.covariate is None else ("trend", "trend_se")
        levels = (*LEVELS, "predictive") if self.settings.averaged else LEVELS
        return [
            *((name, float) for name in THETA),
            *((name, float, (len(self.settings.periods),)) for name in levels),
            ("route", object),
            *((name, float) for name in (*TAIL, *trend, *_TUNING)),
        ]

    def _numbers(self, found: AnalysisResult, values: np.ndarray) -> Row:
        """Those of ``_fields``, and any further ``doubts``."""
        return theta_row(found.extremal_index, self.settings.alpha) | _levels_and_fit(found)

    def _together(self, series: Sequence[np.ndarray] | np.ndarray) -> dict[int, Row]:
        """The rows of the series that a batch can answer, by their places."""
        rows: dict[int, Row] = {}
        if not self.batched:
            return rows
        # Once it has freed so large an array, glibc keeps smaller ones for reuse. That saves 8%.
        np.empty(7 * BATCH_VALUES)
        for places in with_the_same_gaps(series):
            with suppress(Exception):  # alone, each series says what is wrong with it
                lead = self._record(series[places[0]])
                if suited(lead, self.settings):
                    stack = Stack.like(lead, [series[i] for i in places])
                    for i, answer in run_batch(stack, self.settings).items():
                        rows[places[i]] = _batch_row(answer, lead, self.settings)
        return rows

    def _record(self, values: np.ndarray) -> Record:
        sign = _checks.sign(self.settings.tail)
        years = asked_years(self.settings.years, self.settings.per_year)
        return Record.stamped(as_floats(values), self.stamps, sign, "value", years)

    def _row(self, values: np.ndarray) -> Row:
        n = int(np.count_nonzero(~pd.isna(values)))
        if n == 0:
            return {"status": "empty", "reason": "Every value is missing."}
        try:
            found = analyze_record(self._record(values), self.settings, Source("", {}), both=False)
            numbers = self._numbers(found, as_floats(values))
        except Exception as error:  # one strange series must not cost hours of work on the rest
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            return {"status": "failed", "n": n, "reason": f"{kind}{error}"}
        if dropped := len(self.settings.periods) - len(found.settings.periods):  # as too short
            for name in numbers.keys() & {*BY_PERIOD}:
                numbers[name] = np.append([np.nan] * dropped, numbers[name])
        return numbers | _status(found.record, [*numbers.get("doubts", ()), *found.warnings], n)


def _status(record: Record, doubts: list[str], n: int) -> Row:
    reason, fitted_to = " ".join(dict.fromkeys(doubts)), record.bound.label("value")
    return {
        "status": "warning" if reason else "ok",
        "n": n,
        "fitted_to": fitted_to,
        "reason": reason,
    }


def theta_row(index: AutomaticTheta | None, alpha: float) -> Row:
    if not index:
        return {}
    return dict(zip(THETA, (index.theta, index.se, *index.conf_int(alpha)[0]), strict=True))


def _batch_row(answer: Answer, record: Record, settings: Settings) -> Row:
    row = theta_row(answer.theta, settings.alpha) | _status(record, answer.warnings, record.n)
    row.update(zip(LEVELS, answer.levels.T, strict=True))
    row.update(zip(TAIL, np.ravel([answer.tail.params, answer.tail.bse], "F"), strict=True))
    return row | {
        "route": "blocks",
        "block_size": answer.block_size,
        "predictive": answer.predictive,
    }


def _levels_and_fit(found: AnalysisResult) -> Row:
    fit, at = found.fits[found.route], found.settings.at
    row: Row = dict(zip(LEVELS, found.levels.to_numpy().T, strict=True))
    row["route"] = found.route
    if found.settings.averaged:
        row["predictive"] = found.predictive.to_numpy()
    fitted = dict(zip(fit.param_names, zip(fit.params, fit.bse, strict=True), strict=True))
    loc, row["scale"], row["shape"] = fit.tail_fit.parameters(at)
    for name in fitted.keys() & {"loc", "scale", "shape"}:
        row[f"{name}_se"] = fitted[name][1]
    if isinstance(fit.model, PeaksOverThreshold):
        return row | {"threshold": fit.model.threshold, "rate": fitted["rate"][0]}
    if at is not None:
        row["trend"], row["trend_se"] = fitted[fit.param_names[1]]
        profile, natural = fit.profile(), fit.tail_fit.likelihood.form.parameters_at(at)
        row["loc_se"] = profile.standard_error(lambda params: natural(params)[0])
        row["scale_se"] = profile.standard_error(lambda params: natural(params)[1])
    if not isinstance(fit.model, BlockMaxima):
        return row | {"loc": loc, "threshold": found.choices["threshold"].value}
    return row | {"loc": loc, "block_size": fit.model.partition.size}
