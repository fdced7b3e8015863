"""Predictions with standard errors, with the interface of statsmodels' prediction results.

statsmodels' own class for the delta method is in a private module.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from evworkbench import _checks
from evworkbench.inference.uncertainty import cutoff

_ALTERNATIVE_ALIASES = {"2-sided": "two-sided", "2s": "two-sided", "l": "larger", "s": "smaller"}


@dataclass(frozen=True, eq=False)
class Prediction:
    """Predicted values, whose errors are taken to be normal.

    Attributes
    ----------
    predicted : ndarray
        The predicted values.
    var_pred : ndarray
        Their variances.
    """

    predicted: np.ndarray
    var_pred: np.ndarray
    dist: ClassVar = stats.norm

    @property
    def se(self) -> np.ndarray:
        """The standard errors."""
        return np.sqrt(self.var_pred)

    @property
    def tvalues(self) -> np.ndarray:
        """The predicted values divided by their standard errors."""
        return self.predicted / self.se

    def t_test(
        self, value: float = 0, alternative: str = "two-sided"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Test whether each predicted quantity equals a value.

        Parameters
        ----------
        value : float
            The value under the null hypothesis.
        alternative : {"two-sided", "larger", "smaller"}
            The alternative hypothesis.

        Returns
        -------
        statistic, pvalue : ndarray
            The z statistic and the p-value of each prediction.
        """
        statistic = (self.predicted - value) / self.se
        pvalues = {
            "two-sided": 2 * self.dist.sf(np.abs(statistic)),
            "larger": self.dist.sf(statistic),
            "smaller": self.dist.cdf(statistic),
        }
        alternative = _ALTERNATIVE_ALIASES.get(alternative, alternative)
        return statistic, pvalues[_checks.one_of("alternative", alternative, pvalues)]

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """Compute Wald confidence intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        ndarray
            A row for each prediction, with its lower and upper limit.
        """
        half_width = cutoff(alpha) ** 0.5 * self.se
        return np.column_stack((self.predicted - half_width, self.predicted + half_width))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the predictions.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            A row for each prediction, and the columns predicted, se, ci_lower and ci_upper.
        """
        lower, upper = self.conf_int(alpha).T
        return pd.DataFrame(
            {"predicted": self.predicted, "se": self.se, "ci_lower": lower, "ci_upper": upper}
        )
