"""A record as it is fitted, with what the model average and both routes derive from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evworkbench.analysis.covariates import covariate_values
from evworkbench.analysis.settings import Settings
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Setup:
    """A record after any duration and bound, and the settings on its scale.

    The parameter scale is that of the data or, with a bound, of the logarithm of the distance from
    it. See `Transform`.

    Attributes
    ----------
    record : Record
        The record that is fitted.
    settings : Settings
        The user's options, with any threshold on the record's parameter scale.
    covariate : ndarray or None
        The value of the covariate for each value of the record.
    """

    record: Record
    settings: Settings
    covariate: np.ndarray | None = None

    @staticmethod
    def of(record: Record, settings: Settings) -> "Setup":
        """Align the covariate with a record, and convert the threshold from the data's units."""
        covariate = covariate_values(record, settings)
        return Setup(record, _on_parameter_scale(settings, record), covariate)

    def with_bound(self, bound: float, offset: float) -> "Setup":
        """Return this setup, which must have no bound yet, on the logarithmic scale of one."""
        if self.settings.threshold is not None:
            # An unusable threshold is refused here, so that the error names it in the data's units.
            self.record.exceedances(self.settings.threshold)
        record = self.record.with_bound(bound, offset)
        return Setup(record, _on_parameter_scale(self.settings, record), self.covariate)

    def with_year_start(self) -> "Setup":
        """Return this setup with the record's years beginning in the month ``year_start``."""
        timeline = self.record.timeline
        if self.settings.year_start is None or timeline is None:
            return self
        timeline = replace(timeline, first_month=self.settings.year_start)
        axis = replace(self.record.axis, timeline=timeline)
        return replace(self, record=replace(self.record, axis=axis))

    @property
    def per_year(self) -> float:
        """The number of values per year."""
        return self.record.per_year(self.settings.per_year)

    @property
    def years(self) -> float:
        """The length of the record in years, without its gaps."""
        return self.record.n / self.per_year

    @property
    def is_annual_maxima(self) -> bool:
        """Whether the record is a series of at most one value a year."""
        return self.per_year <= 1 and not self.record.events

    @property
    def has_clusters(self) -> bool:
        """Whether the record is a whole series, as opposed to annual maxima or separate events."""
        return self.per_year > 1 and not self.record.events

    @property
    def calendar(self) -> Calendar:
        """The record and its years."""
        return Calendar.of(self.record, self.settings.per_year)

    @property
    def effect(self) -> CovariateEffect | None:
        """The form of the covariate effect, with a slope of zero. None without a covariate."""
        if self.settings.covariate is None or self.covariate is None:
            return None
        # With a bound the logarithms are fitted, and a shift of those is already proportional.
        proportional = self.settings.proportional and not self.record.transform.bounded
        name = self.settings.covariate.name
        return CovariateEffect(self.calendar, name, self.covariate, proportional)

    @cached_property
    def initial_effect(self) -> CovariateEffect | None:
        """The covariate effect with its slope from a quantile regression."""
        effect = self.effect
        return None if effect is None else effect.with_initial_slope()


def _on_parameter_scale(settings: Settings, record: Record) -> Settings:
    if settings.threshold is None or not record.transform.bounded:
        return settings
    threshold = float(record.transform.data_to_parameter(settings.threshold))
    return replace(settings, threshold=threshold)
