"""What a backtest found."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import warn
from evworkbench.record import Record
from evworkbench.risk.checks import FEWEST_VIOLATIONS, checks
from evworkbench.risk.forecasts import METHODS, Rolling

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEADINGS = {
    "violations": "Violations",
    "ratio": "Violations / expected",
    "kupiec": "Kupiec p",
    "christoffersen": "Christoffersen p",
    "conditional_coverage": "Cond. coverage p",
    "shortfall": "Shortfall p",
    "theta": "Theta",
    "clustering": "Clustering p",
    "score": "Quantile score",
}
READING = (
    "A small p-value speaks against a method. Kupiec tests the number of violations, "
    "Christoffersen whether one follows another, and conditional coverage both. The shortfall "
    "test asks whether they were worse than forecast, and the clustering test whether the "
    "extremal index of loss / value at risk is below 1. A lower score is better."
)


class Backtest(Summarised):
    """Rolling one-day forecasts by four methods, and their tests.

    The methods are ``conditional`` (the model), ``normal`` (its volatility with normal residuals),
    ``unconditional`` (a GPD on the window's losses) and ``historical`` (their own quantile).

    Attributes
    ----------
    table : DataFrame
        A row for each method: ``days``, ``expected``, ``violations`` and their ``ratio``; the
        p-values ``kupiec``, ``christoffersen``, ``conditional_coverage``, ``shortfall`` and
        ``clustering``; the ``theta`` that the last tests; and the mean quantile ``score``.
    statistics : DataFrame
        The statistic of each of those tests.
    observed : Series
        The data on the days that were forecast.
    value_at_risk, shortfall, violations : DataFrame
        A row for each of those days, and a column for each method, in the data's sign.
    probability : float
    window, refit : int
    warnings : tuple of str
    """

    def __init__(
        self, record: Record, rolling: Rolling, probability: float, window: int, refit: int
    ) -> None:
        self.probability, self.window, self.refit = probability, window, refit
        self._facts = record.facts
        losses, days = record.values[window:], record.labels(np.arange(window, record.n))
        methods = pd.Index(list(rolling.forecasts), name="method")
        levels, shortfalls, *_ = np.transpose(list(rolling.forecasts.values()), (1, 2, 0))
        excesses = losses[:, None] - levels
        self.observed = pd.Series(record.sign * losses, days, name=record.name)
        self.value_at_risk = pd.DataFrame(record.sign * levels, days, methods)
        self.shortfall = pd.DataFrame(record.sign * shortfalls, days, methods)
        self.violations = pd.DataFrame(excesses > 0, days, methods)

        tests = [checks(losses, each, probability) for each in rolling.forecasts.values()]
        found = pd.DataFrame(tests, methods)
        self.statistics = found.map(lambda check: check.statistic)
        expected, count = probability * losses.size, self.violations.sum()
        counts = {"days": losses.size, "expected": expected, "violations": count}
        self.table = (
            pd.DataFrame(counts | {"ratio": count / expected})
            .join(found.map(lambda check: check.pvalue))
            .assign(
                theta=self.statistics["clustering"],
                score=(excesses * ((excesses > 0) - probability)).mean(axis=0),
            )
        )
        self.warnings = warn(_doubts(rolling, expected))

    def __repr__(self) -> str:
        row = self.table.loc["conditional"]
        return (
            f"<Backtest: {row['violations']:.0f} violations in {row['days']:.0f} days, where "
            f"{row['expected']:.1f} were expected>"
        )

    def summary(self) -> Summary:
        """The counts and tests of each method, and any warnings."""
        facts = self._facts | {
            "Probability": self.probability,
            "Window": self.window,
            "Days between fits": self.refit,
            "Days forecast": self.observed.size,
            "Violations expected": self.probability * self.observed.size,
        }
        table = self.table[list(HEADINGS)].rename(columns=HEADINGS).T
        return Summary("Backtest of the value at risk", facts, table, self.warnings, [READING])

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the data with each method's value at risk, and below them its violations."""
        from evworkbench.plots.backtest import plot_backtest

        return plot_backtest(
            self.observed,
            self.value_at_risk.rename(columns=METHODS),
            self.violations.rename(columns=METHODS),
            self.probability,
            ax,
        )


def _doubts(rolling: Rolling, expected: float) -> list[str]:
    doubts = []
    if rolling.failures:
        doubts.append(
            f"The volatility model did not converge in {rolling.failures} of {rolling.refits} "
            "fits. The fit before each was kept, where there was one."
        )
    if expected < FEWEST_VIOLATIONS:
        doubts.append(
            f"Only {expected:.1f} violations are expected, so passing these tests shows little. "
            "Use a longer series or a larger probability."
        )
    doubts += [
        f"{METHODS[name]}: the shortfall is infinite on {count} days, where the fitted shape is 1 "
        "or more."
        for name, forecast in rolling.forecasts.items()
        if (count := np.isinf(forecast.shortfall).sum())
    ]
    return doubts
