"""Questions about one observation, which need theta as well as the level curve."""

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import warn
from evworkbench.inference.intervals import Evidence
from evworkbench.levels.questions import Questions, level_table
from evworkbench.tails.design import At


class Marginals(Questions):
    """What the routes and the average can say of a whole series."""

    def marginal_quantiles(
        self,
        probabilities: Numbers,
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
    ) -> pd.DataFrame:
        """The levels that one observation exceeds with the given probabilities.

        The other arguments and the columns are those of ``return_levels``.
        """
        index = pd.Index(_checks.probabilities("probability", probabilities), name="probability")
        levels = list(map(self._asked(at).marginal, index))
        table = self._bound.table(level_table(self._joint_profile(), levels, index, alpha, method))
        if at is None:
            warn(self._contradictions(table))
        return table

    def _joint_profile(self) -> Evidence:
        """What is known of the tail's parameters and theta together."""
        return self._level_profile()

    def _contradictions(self, table: pd.DataFrame) -> list[str]:
        """Quantiles that the record shows well, and that lie outside their fitted interval."""
        record, doubts = self._record, []
        for p, row in table[table.index * record.n >= 20].iterrows():
            seen = record.bound.outward(record.sign * np.quantile(record.values, 1 - p))
            if seen < row["lower"] or seen > row["upper"]:
                doubts.append(
                    f"The record's own quantile at probability {p:g} is {seen:.4g}, outside the "
                    "fitted interval. Theta or the tail probably changes with the level: prefer "
                    "the record's own, and use longer blocks or a higher threshold beyond it."
                )
        return doubts
