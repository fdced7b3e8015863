"""Questions about one observation, which need theta as well as the level curve."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.formulas import At
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.uncertainty import Uncertainty
from evworkbench.messages import warn
from evworkbench.record.order import evenly
from evworkbench.return_levels.curves import Quantity
from evworkbench.return_levels.questions import Questions, level_table
from evworkbench.return_levels.shortfall import shortfall_table
from evworkbench.theta.automatic.line import ThetaLine


class Marginals(Questions):
    """What the routes and the average can say of a whole series."""

    _usual_theta: ClassVar[str] = "constant"

    def marginal_quantiles(
        self,
        probabilities: Numbers,
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
        theta: str | None = None,
    ) -> pd.DataFrame:
        """The levels that one observation exceeds with the given probabilities.

        ``theta="constant"`` is the published formula, and a route's default. ``"by_level"``
        follows theta up the record's levels and on beyond them, and is the averaged answer's. The
        other arguments and the columns are those of ``return_levels``.
        """
        index = pd.Index(_checks.probabilities("probability", probabilities), name="probability")
        evidence, marginal = self._marginal(at, theta)
        levels = list(map(marginal, index))
        table = self._bound.table(level_table(evidence, levels, index, alpha, method))
        if at is None:
            warn(self._contradictions(table))
        return table

    def expected_shortfall(
        self,
        probabilities: Numbers,
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
        theta: str | None = None,
    ) -> pd.DataFrame:
        """The mean of the observations beyond each marginal quantile, in the same columns.

        It is infinite, with a warning, for a shape of 1 or more. So is the far end of the interval
        if the data allow such a shape.
        """
        evidence, marginal = self._marginal(at, theta)
        return shortfall_table(evidence, marginal, self._bound, probabilities, alpha, method)

    def _marginal(
        self, at: At, theta: str | None
    ) -> tuple[Uncertainty, Callable[[float], Quantity]]:
        """The evidence, and for each probability the quantile as a function of its parameters."""
        kind = _checks.one_of("theta", theta or self._usual_theta, ("constant", "by_level"))
        evidence, marginal = self._joint_profile(), self._asked(at).marginal
        if kind == "constant" or (line := self._theta_line()) is None:
            return evidence, marginal

        def by_level(probability: float) -> Quantity:
            constant, (value, se) = marginal(probability), line.at(probability)
            # The line's error has come in last, after the constant theta that it replaces.
            return lambda params: constant(
                np.array([*params[:-2], np.minimum(value * np.exp(se * params[-1]), 1)])
            )

        return _with_normal(evidence), by_level

    def _theta_line(self) -> ThetaLine | None:
        """Theta by level, as this tail counts events. None if its quantiles need no theta."""
        return None

    def _joint_profile(self) -> Uncertainty:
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
                    "the record's own, and beyond it use theta='by_level' or a higher threshold."
                )
        return doubts


def _with_normal(evidence: Uncertainty) -> Uncertainty:
    """The evidence with one more parameter, which is standard normal and independent."""
    if isinstance(evidence, Posterior):
        even = (0.5 + evenly(np.arange(evidence.weights.size))) % 1
        return Posterior(np.vstack([evidence.params, special.ndtri(even)]), evidence.weights)
    assert isinstance(evidence, Profile)
    bounds = np.array([[-8.0], [8.0]])
    return joined([evidence, Profile(lambda z: -(z[0] ** 2) / 2, np.zeros(1), np.eye(1), bounds)])
