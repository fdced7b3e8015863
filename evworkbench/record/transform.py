"""The map between the units of the data and the scale on which tails are fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.record.order import golden_ratio_sequence

# The model-scale value of the bound itself. It is finite so that arithmetic on it gives no NaN.
_MODEL_VALUE_OF_BOUND = 1e100
# The fewest values short of the bound that set the scale of the tail beyond it.
_MIN_VALUES_FOR_SCALE = 5


@dataclass(frozen=True)
class Transform:
    """The map from the data's units to the model scale, on which large values are extreme.

    Without a bound, a value x maps to ``sign * x``. With a bound b it maps to::

        y = -log(sign * (b - x) + offset)

    so that no fitted level can cross the bound.

    Thresholds and location parameters are reported on a third scale, the *parameter scale*
    ``sign * y``, which increases with the data. Without a bound it is the data's own. For low
    flows with a bound at zero it is the logarithm of the flow.

    Attributes
    ----------
    sign : int
        1 for the upper tail and -1 for the lower.
    bound : float or None
        The limit, in the data's units, that the tail cannot cross.
    offset : float
        Added to every distance from the bound. It is positive only if the record reaches the
        bound, where the logarithm would otherwise be infinite.
    """

    sign: int = 1
    bound: float | None = None
    offset: float = 0.0

    @property
    def bounded(self) -> bool:
        """Whether the tail has a bound."""
        return self.bound is not None

    @property
    def tail(self) -> str:
        """The tail, "upper" or "lower"."""
        return "upper" if self.sign > 0 else "lower"

    def to_model(self, levels: Any) -> Any:
        """Map levels from the data's units to the model scale."""
        if self.bound is None:
            return self.sign * levels
        distance = self.sign * (self.bound - np.asarray(levels, dtype=float))
        beyond_bound = distance < 0
        with np.errstate(divide="ignore"):
            log_distance = np.log(np.where(beyond_bound, 0, distance + self.offset))
        return np.minimum(-log_distance, _MODEL_VALUE_OF_BOUND)

    def to_data(self, levels: Any) -> Any:
        """Map levels from the model scale to the data's units.

        A level that the offset would put beyond the bound is the bound itself.
        """
        if self.bound is None:
            return self.sign * levels
        with np.errstate(over="ignore"):
            distance = np.maximum(np.exp(-levels) - self.offset, 0)
        return self.bound - self.sign * distance

    def model_to_parameter(self, levels: Any) -> Any:
        """Map thresholds or locations from the model scale to the parameter scale."""
        return self.sign * levels

    def parameter_to_model(self, levels: Any) -> Any:
        """Map thresholds or locations from the parameter scale to the model scale."""
        return self.sign * levels

    def data_to_parameter(self, levels: Any) -> Any:
        """Map levels from the data's units to the parameter scale."""
        return self.model_to_parameter(self.to_model(levels))

    def parameter_to_data(self, levels: Any) -> Any:
        """Map levels from the parameter scale to the data's units."""
        return self.to_data(self.parameter_to_model(levels))

    def table_to_data(self, table: pd.DataFrame) -> pd.DataFrame:
        """Map a table with the columns level, se, lower and upper to the data's units."""
        if self.sign > 0 and self.bound is None:
            return table
        level = self.to_data(table["level"])
        lower = self.to_data(table["lower"])
        upper = self.to_data(table["upper"])
        if self.sign < 0:
            lower, upper = upper, lower
        se = table["se"]
        if self.bound is not None:
            # The delta method, with |dx/dy| = |x - b| + offset. At the bound the derivative is
            # zero, and only the interval shows the uncertainty.
            derivative = abs(level - self.bound) + self.offset
            se = se * derivative.where(level != self.bound, 0)
        return table.assign(level=level, se=se, lower=lower, upper=upper)

    def observations_to_model(self, observations: np.ndarray) -> np.ndarray:
        """Map a series in time order to the model scale, and break its ties at the bound.

        A value at the bound is censored: it says only that the tail extends that far. The m such
        values are replaced by the quantiles of an exponential tail that continues the values just
        short of the bound, which approximates the censored likelihood. The middle of the longest
        spell at the bound becomes the most extreme.
        """
        values = self.to_model(observations)
        is_at_bound = observations == self.bound
        at_bound = np.flatnonzero(is_at_bound)
        if at_bound.size == 0:
            return values

        # In an exponential tail, the level that m + k values exceed lies
        # scale * log((m + k) / m) below the level that m values exceed.
        short_of_bound = np.sort(values[~is_at_bound])
        k = min(max(at_bound.size, _MIN_VALUES_FOR_SCALE), short_of_bound.size)
        scale = (values.max() - short_of_bound[-k]) / np.log1p(k / at_bound.size)

        # Equal depths are ordered quasi-randomly, since time order would create a trend.
        order = np.lexsort((golden_ratio_sequence(at_bound), _depth_in_spell(is_at_bound)))
        plotting_positions = (np.arange(at_bound.size) + 0.5) / at_bound.size
        values[at_bound[order]] -= scale * np.log1p(-plotting_positions)
        return values

    def label(self, name: str) -> str:
        """Describe the values on the parameter scale, given the name of the series."""
        if self.bound is None:
            return name
        origin = self.bound + self.sign * self.offset
        if self.sign > 0:
            return f"-log({origin:g} - {name})"
        if origin == 0:
            return f"log({name})"
        if origin > 0:
            return f"log({name} - {origin:g})"
        return f"log({name} + {-origin:g})"


def _depth_in_spell(in_spell: np.ndarray) -> np.ndarray:
    """Return, for each True, its distance from the nearest False or from beyond either end."""
    inside = np.flatnonzero(in_spell)
    outside = np.concatenate(([-1], np.flatnonzero(~in_spell), [in_spell.size]))
    following = np.searchsorted(outside, inside)
    return np.minimum(inside - outside[following - 1], outside[following] - inside)
