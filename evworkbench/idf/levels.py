"""The return levels of one duration, for the queries that every model shares."""

from dataclasses import dataclass, field

import numpy as np

from evworkbench.distributions import TailParameters
from evworkbench.idf.likelihood import DurationForm
from evworkbench.return_levels.curves import BlockCurve
from evworkbench.return_levels.level_model import LevelModel
from evworkbench.return_levels.queries import AnnualQueries


@dataclass(frozen=True, eq=False, kw_only=True)
class DurationCurve(BlockCurve):
    """The rate curve of a stationary GEV whose parameters follow from those of all durations."""

    duration_form: DurationForm
    hours: float

    @property
    def parameter_names(self) -> list[str]:
        return self.duration_form.names

    def tail_parameters(self, params: np.ndarray) -> TailParameters:
        """Return the location, scale and shape for this duration."""
        return self.duration_form.gev(params, self.hours)


@dataclass(frozen=True, eq=False)
class DurationLevels(AnnualQueries):
    """The annual maximum of one duration under a fitted `DurationGEV`.

    Attributes
    ----------
    duration : str
        The duration, such as "12h".
    """

    duration: str
    _level_model: LevelModel = field(repr=False)

    @property
    def level_model(self) -> LevelModel:
        """Internal: the rate curve, its uncertainty and the transform."""
        return self._level_model
