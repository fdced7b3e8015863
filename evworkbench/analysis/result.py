"""What ``analyze`` returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from evworkbench.analysis import model_file
from evworkbench.analysis.choices import Choice
from evworkbench.analysis.plain import plain_result, records
from evworkbench.analysis.settings import ROUTES, Settings
from evworkbench.analysis.source import Source, checksum
from evworkbench.errors import quietly, warn
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.io.output import check_output, write_atomically
from evworkbench.record import Record


@dataclass(frozen=True, eq=False)
class Analysis(Summarised):
    """Theta and return levels of one record.

    Attributes
    ----------
    route : "blocks" or "threshold": the route that ``return_levels`` and its kin answer from.
    extremal_index : the result of ``extremal_index(data)``, or None if theta cannot be had.
    warnings : the doubts about the data, theta and both routes, as sentences.
    """

    route: str
    extremal_index: Any = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _record: Record = field(repr=False)
    _settings: Settings = field(repr=False)
    _source: Source = field(repr=False)
    _fits: dict[str, Any] = field(repr=False)
    _failures: dict[str, str] = field(repr=False)
    _choices: dict[str, Choice] = field(repr=False)

    @property
    def theta(self) -> float:
        """The extremal index, or NaN if it cannot be had."""
        return math.nan if self.extremal_index is None else self.extremal_index.theta

    @property
    def fit(self) -> Any:
        """The fit of the route that gives the answer."""
        return self._fits[self.route]

    @property
    def fits(self) -> dict[str, Any]:
        """The fit of each route that could be fitted, by name."""
        return dict(self._fits)

    @property
    def choices(self) -> pd.DataFrame:
        """Each choice that was made: its value and its reason."""
        table = pd.DataFrame(self._choices.values(), list(self._choices), dtype=object)
        return table.rename_axis("choice")

    def return_levels(self, periods: Any = None, **options: Any) -> pd.DataFrame:
        """Return levels with intervals, by default for the analysis's own periods."""
        periods = self._settings.periods if periods is None else periods
        return self.fit.return_levels(periods, **self._options(options))

    def marginal_quantiles(self, probabilities: Any, **options: Any) -> pd.DataFrame:
        """The levels that one observation exceeds with the given probabilities."""
        return self.fit.marginal_quantiles(probabilities, **self._options(options))

    def return_period(self, levels: Any, **options: Any) -> pd.DataFrame:
        """The return period of each level, with an interval."""
        return self.fit.return_period(levels, **self._options(options))

    def exceedance_risk(self, levels: Any, years: float, **options: Any) -> pd.DataFrame:
        """The chance that each level is exceeded within a design life."""
        return self.fit.exceedance_risk(levels, years, **self._options(options))

    def summary(self) -> Summary:
        """Theta, the return levels, the choices and the warnings."""
        facts = self._record.facts | {"Route": ROUTES[self.route], "Theta": self.theta}
        if self.extremal_index is not None:
            facts["Its interval"] = "{:.3f} to {:.3f}".format(*self._theta_interval)
        notes = [f"Periods are in years. Intervals: {100 * (1 - self._settings.alpha):g}%."]
        notes += [
            f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}. {reason}"
            for name, (value, reason) in self._choices.items()
        ]
        return Summary("Return levels", facts, self._levels[self.route], self.warnings, notes)

    def model_file(self) -> str:
        """The model file (TOML) that reproduces this analysis."""
        return model_file.dumps(self._source.keys | self._settings.given())

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values, fit for strict JSON: what is not finite is None."""
        record = self._record
        routes: dict[str, Any] = {}
        for name, fit in self._fits.items():
            parameters = fit.summary_frame(self._settings.alpha, "wald").rename_axis("name")
            routes[name] = {
                "return_levels": records(self._levels[name]),
                "parameters": records(parameters[["estimate", "se"]]),
            }
        routes |= {name: {"error": reason} for name, reason in self._failures.items()}
        posterior = None
        if self._settings.bayes:
            levels, parameters, _, _ = self._posterior
            posterior = {"return_levels": records(levels), "parameters": records(parameters)}
        return plain_result(
            self.extremal_index,
            self._settings.alpha,
            self._all_warnings,
            return_levels=records(self._levels[self.route]),
            route=self.route,
            routes=routes,
            posterior=posterior,
            choices={name: choice._asdict() for name, choice in self._choices.items()},
            data={
                "source": self._source.name,
                "series": record.name,
                "units": self._settings.units,
                "tail": record.tail,
                "values": record.n,
                "missing": record.missing,
                "file_sha256": self._source.sha256,
                "values_sha256": checksum(record),
                "notes": [*self._source.notes, *record.notes],
            },
            model_file=self.model_file(),
        )

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network, and return its path."""
        from evworkbench.analysis.content import content
        from evworkbench.report.page import render

        check_output(path, inputs=self._source.paths)
        write_atomically(path, render(content(self)), inputs=self._source.paths)
        return Path(path)

    def _options(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"alpha": self._settings.alpha, "at": self._settings.at} | options

    @property
    def _theta_interval(self) -> Any:
        return self.extremal_index.conf_int(self._settings.alpha)[0]

    @property
    def _all_warnings(self) -> tuple[str, ...]:
        return self.warnings + (self._posterior[3] if self._settings.bayes else ())

    @cached_property
    def _levels(self) -> dict[str, pd.DataFrame]:
        periods, options = self._settings.periods, self._options({})
        return {name: fit.return_levels(periods, **options) for name, fit in self._fits.items()}

    @cached_property
    def _posterior(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series, tuple[str, ...]]:
        """The posterior's levels, parameters and predictive levels, and doubts about its draws."""
        from evworkbench import bayes
        from evworkbench.bayes._stored import Stored, sampling_doubts

        settings = self._settings
        with quietly():
            draws = bayes.posterior(self.fit, seed=settings.seed)
            levels = bayes.return_levels(draws, settings.periods, **self._options({}))
            parameters = bayes.summary_frame(draws, alpha=settings.alpha).rename_axis("name")
            predictive = bayes.predictive_levels(draws, settings.periods, at=settings.at)
        return levels, parameters, predictive, warn(sampling_doubts(Stored.of(draws).attrs))
