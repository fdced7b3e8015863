"""The result of a backtest."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic
from evworkbench.record import Record
from evworkbench.risk.forecast_tests import MIN_VIOLATIONS, all_tests
from evworkbench.risk.forecasts import METHOD_LABELS, BacktestSettings, RollingForecasts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMN_LABELS = {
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
TABLE_EXPLANATION = (
    "A small p-value is evidence against a method. Kupiec's test is of the number of violations, "
    "Christoffersen's of their independence from one day to the next, and conditional coverage of "
    "both. The shortfall test asks whether the violations were larger than forecast, and the "
    "clustering test whether the extremal index of loss / value at risk is below 1. A lower "
    "quantile score is better."
)
# The tests that decide whether the model is rejected, with what each examines. Conditional
# coverage is left out because it is the sum of the first two.
TEST_SUBJECTS = {
    "kupiec": "the number of violations",
    "christoffersen": "violations on consecutive days",
    "shortfall": "the size of the violations",
    "clustering": "the clustering of large losses",
}
SIGNIFICANCE_LEVEL = 0.05


class Backtest(Summarised):
    """Rolling one-day forecasts by four methods, and tests of each.

    This is the result of `RiskResults.backtest`. The methods are ``conditional`` (the fitted
    model), ``normal`` (its volatility with normal residuals), ``unconditional`` (a GPD for the
    losses in the window) and ``historical`` (their empirical distribution).

    Attributes
    ----------
    table : DataFrame
        A row for each method. The columns are the numbers of ``days``, ``expected`` violations and
        observed ``violations``, and their ``ratio``; the p-values ``kupiec``, ``christoffersen``,
        ``conditional_coverage``, ``shortfall`` and ``clustering``; the extremal index ``theta``
        that the last of these tests; and the mean quantile ``score``.
    statistics : DataFrame
        The statistic of each test, for each method.
    observed : Series
        The data on the days that were forecast.
    value_at_risk, shortfall : DataFrame
        The forecasts in the sign of the data, with a row for each day and a column for each method.
    violations : DataFrame
        Whether the loss exceeded its value at risk, in the same layout.
    probability : float
        The exceedance probability of the value at risk.
    window, refit : int
        The number of days in each fit, and between fits.
    warnings : tuple of Diagnostic
        Reasons to distrust the model or the backtest. The first has the code
        ``backtest_rejected`` if the tests reject the model at a joint level of 5%.

    Examples
    --------
    >>> import evworkbench as ev
    >>> losses = -ev.datasets.sp500()["2003":"2008"]
    >>> backtest = ev.ConditionalRisk(losses).fit().backtest(0.01, refit=250)
    >>> backtest.violations.shape
    (511, 4)
    >>> backtest.table["score"].idxmin()
    'conditional'
    """

    def __init__(
        self, record: Record, rolling: RollingForecasts, settings: BacktestSettings
    ) -> None:
        self.probability = settings.probability
        self.window = settings.window
        self.refit = settings.refit
        self._record_facts = record.facts

        losses = record.values[self.window :]
        days = record.labels(np.arange(self.window, record.n))
        methods = pd.Index(list(rolling.by_method), name="method")
        forecasts = list(rolling.by_method.values())
        value_at_risk = np.column_stack([forecast.value_at_risk for forecast in forecasts])
        shortfall = np.column_stack([forecast.shortfall for forecast in forecasts])
        excesses = losses[:, None] - value_at_risk

        to_data = record.transform.to_data
        self.observed = pd.Series(to_data(losses), days, name=record.name)
        self.value_at_risk = pd.DataFrame(to_data(value_at_risk), days, methods)
        self.shortfall = pd.DataFrame(to_data(shortfall), days, methods)
        self.violations = pd.DataFrame(excesses > 0, days, methods)

        tests = pd.DataFrame(
            [all_tests(losses, forecast, self.probability) for forecast in forecasts], methods
        )
        self.statistics = tests.map(lambda test: test.statistic)
        pvalues = tests.map(lambda test: test.pvalue)

        expected = self.probability * losses.size
        counts = self.violations.sum()
        self.table = pd.DataFrame(
            {
                "days": losses.size,
                "expected": expected,
                "violations": counts,
                "ratio": counts / expected,
                **pvalues,
                "theta": self.statistics["clustering"],
                "score": _quantile_score(excesses, self.probability),
            }
        )
        self.warnings = (
            *_rejection_warnings(pvalues.loc["conditional"]),
            *_reliability_warnings(rolling, expected),
        )

    def __repr__(self) -> str:
        row = self.table.loc["conditional"]
        return (
            f"<Backtest: {row['violations']:.0f} violations in {row['days']:.0f} days, where "
            f"{row['expected']:.1f} were expected>"
        )

    def summary(self) -> Summary:
        """Summarise the violations and tests of each method.

        Returns
        -------
        Summary
            The settings, the table and any warnings, for printing or export.
        """
        facts = self._record_facts | {
            "Probability": self.probability,
            "Window": self.window,
            "Days between fits": self.refit,
            "Days forecast": self.observed.size,
            "Violations expected": self.probability * self.observed.size,
        }
        table = self.table[list(COLUMN_LABELS)].rename(columns=COLUMN_LABELS).T
        title = "Backtest of the value at risk"
        return Summary(title, facts, table, self.warnings, notes=[TABLE_EXPLANATION])

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the data with each method's value at risk, and mark its violations below them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.backtest import plot_backtest

        return plot_backtest(
            self.observed,
            self.value_at_risk.rename(columns=METHOD_LABELS),
            self.violations.rename(columns=METHOD_LABELS),
            self.probability,
            ax,
        )


def significant_tests(pvalues: pd.Series, level: float) -> dict[str, float]:
    """Return the p-values below ``level``, among the tests that can reject the model."""
    return {test: float(pvalues[test]) for test in TEST_SUBJECTS if pvalues[test] < level}


def describe_tests(pvalues: dict[str, float]) -> str:
    """List the subjects of some tests with their p-values, as part of a sentence."""
    items = []
    for test, pvalue in pvalues.items():
        pvalue_text = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
        items.append(f"{TEST_SUBJECTS[test]} ({pvalue_text})")
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _quantile_score(excesses: np.ndarray, probability: float) -> np.ndarray:
    """Return each column's mean pinball loss, which the true quantile minimises in expectation.

    ``excesses`` holds loss - value at risk, with a row for each day and a column for each method.
    """
    weights = np.where(excesses > 0, 1 - probability, -probability)
    return (excesses * weights).mean(axis=0)


def _rejection_warnings(pvalues: pd.Series) -> list[Diagnostic]:
    """Warn if the tests reject the model, with Bonferroni's correction for their number.

    Without the correction, at least one of the four would reject about one correct model in six.
    """
    rejected = significant_tests(pvalues, SIGNIFICANCE_LEVEL / len(TEST_SUBJECTS))
    if not rejected:
        return []
    text = (
        f"The backtest rejects the model because of {describe_tests(rejected)}. Its past forecasts "
        "for this series were not reliable, so treat the next with caution, or try another "
        "volatility model."
    )
    return [Diagnostic("backtest_rejected", text, pvalues=rejected)]


def _reliability_warnings(rolling: RollingForecasts, expected: float) -> list[Diagnostic]:
    """Warn of failed fits, of tests without power, and of infinite forecasts."""
    warnings = []
    if rolling.n_unconverged:
        text = (
            f"The volatility model did not converge in {rolling.n_unconverged} of {rolling.n_fits} "
            "fits. In each case the previous fit was kept, if there was one."
        )
        warnings.append(
            Diagnostic(
                "backtest_not_converged",
                text,
                n_unconverged=rolling.n_unconverged,
                n_fits=rolling.n_fits,
            )
        )
    if expected < MIN_VIOLATIONS:
        text = (
            f"Only {expected:.1f} violations are expected, so the tests have little power. Use a "
            "longer series or a larger probability."
        )
        warnings.append(Diagnostic("few_violations", text, expected=expected))
    for method, forecasts in rolling.by_method.items():
        n_days = int(np.isinf(forecasts.shortfall).sum())
        if n_days:
            text = (
                f"{METHOD_LABELS[method]}: the shortfall is infinite on {n_days} days, for which "
                "the fitted shape is 1 or more."
            )
            warnings.append(Diagnostic("infinite_shortfall", text, method=method, n_days=n_days))
    return warnings
