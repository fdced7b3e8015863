"""What every section of a report is built from."""

from dataclasses import dataclass
from functools import cached_property

from evworkbench.analysis.result import AnalysisResult
from evworkbench.return_levels.panels import Panel


@dataclass(frozen=True, eq=False)
class Context:
    """The result of an analysis, with the values that several sections derive from it."""

    result: AnalysisResult

    @property
    def label(self) -> str:
        """The name of the series with its units, for the axes of figures."""
        name = self.result.record.name
        units = self.result.units
        if not units or name.endswith(f" ({units})"):
            return name
        return f"{name} ({units})"

    @cached_property
    def panels(self) -> dict[str, dict[str, Panel]]:
        """For each route, the data of its diagnostic plots, whose profile intervals are slow."""
        settings = self.result.settings
        return {
            route: fit.panels(settings.alpha, settings.at, self.label)
            for route, fit in self.result.fits.items()
        }
