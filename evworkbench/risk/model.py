"""The next day's value at risk and expected shortfall, by the method of McNeil and Frey (2000)."""

from functools import cached_property

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.record import Data, Record
from evworkbench.risk.backtest import Backtest
from evworkbench.risk.forecasts import BacktestSettings, rolling_forecasts, scaled_forecasts
from evworkbench.risk.measures import GPDTail
from evworkbench.risk.volatility import Filter, FilterResults, Volatility
from evworkbench.theta.registry import extremal_index

MIN_VALUES = 250  # a year of trading days, below which a GARCH model is poorly determined
MIN_BACKTEST_DAYS = 100
_MIN_EXCEEDANCES = 20
_SUMMARY_PROBABILITIES = (0.05, 0.025, 0.01)
_ROUNDING = 1e-9  # 1 - 0.9 is slightly below 0.1 in floating point

# The limits beyond which a fit warns.
_MIN_RESIDUAL_THETA = 0.9  # for the upper confidence limit
_MAX_RESIDUAL = 15  # the worst days of the bundled S&P 500 and DAX have residuals of 7 and 12
_MAX_GAPS_PER_VALUE = 0.01
_MAX_ZERO_FRACTION = 0.2

# The mean squared difference of neighbours is 2 (1 - autocorrelation) times the variance. This
# ratio corresponds to an autocorrelation of 0.8, which no series of returns comes near.
_MAX_VON_NEUMANN_RATIO_OF_PRICES = 0.4


class ConditionalRisk:
    """The next day's value at risk and expected shortfall, given the current volatility.

    Parameters
    ----------
    data : Series or array_like
        Losses in any units, or returns with ``tail="lower"``. Convert prices with `log_returns`.
    volatility : {"garch", "gjr"}, or a model or volatility process from arch
        "garch" is GARCH(1, 1). "gjr" is GJR-GARCH(1, 1, 1), in which a fall can raise the
        volatility more than a rise does. These two, and a process such as ``EGARCH()``, are fitted
        with an AR(1) mean and the normal likelihood. A model such as ``arch_model(None, dist="t")``
        specifies the mean and the likelihood too. Any data that it holds are ignored.
    quantile : float
        The GPD is fitted to the residuals beyond this quantile.
    tail : {"upper", "lower"}
        The tail that holds the losses. Results keep the sign of the data, so the value at risk of
        returns is negative.

    Raises
    ------
    InputError
        If the series has fewer than 250 values, has several columns, or looks like prices.

    Notes
    -----
    The loss on day t is modelled as::

        X[t] = mean[t] + volatility[t] Z[t]

    The mean and the volatility depend on earlier losses, and are fitted by the arch package. The
    residuals Z are independent, and their upper tail is fitted by a generalised Pareto
    distribution (GPD).

    References
    ----------
    McNeil, A. J. and Frey, R. (2000). Estimation of tail-related risk measures for heteroscedastic
    financial time series: an extreme value approach. Journal of Empirical Finance 7, 271-300.

    Examples
    --------
    >>> import evworkbench as ev
    >>> losses = -100 * ev.datasets.sp500()["2003":"2012"]
    >>> forecast = ev.ConditionalRisk(losses).fit().forecast([0.01, 0.025])
    >>> forecast.loc[0.01].round(1).to_dict()
    {'value_at_risk': 2.5, 'shortfall': 3.0}
    """

    def __init__(
        self,
        data: Data,
        volatility: Volatility = "garch",
        *,
        quantile: float = 0.9,
        tail: str = "upper",
    ) -> None:
        # An arch model that is given in place of the data is recognised by its `volatility`. A
        # pandas object is exempt, because a column or a label of that name is an attribute too.
        is_table = isinstance(data, pd.Series | pd.DataFrame)
        if hasattr(data, "volatility") and not is_table:
            raise InputError("Give the series first, and the arch model as volatility=.")
        self.record = Record.of(data, tail)
        self.quantile = _checks.probability("quantile", quantile)
        self.filter = Filter.of(volatility, self.record.sign)

        # `column` is the index of the input column that each value came from.
        if self.record.column.max() > 0:
            raise InputError("The data have several columns. Give a single series of losses.")
        _check_length("series", self.record.n, self.quantile)
        if looks_like_prices(self.record.values):
            raise InputError(
                "Each value is close to the one before, as prices are. Give their changes: "
                "log_returns(prices, losses=True), or --transform losses."
            )

    @entry_point
    def fit(self, *, maxiter: int = 500) -> "RiskResults":
        """Fit the volatility model to the whole series, and a GPD to its residuals.

        Parameters
        ----------
        maxiter : int
            The maximum number of iterations of arch's optimiser, here and in a backtest.

        Returns
        -------
        RiskResults
            The fitted model, which forecasts and backtests.
        """
        maxiter = _checks.whole("maxiter", maxiter)
        return RiskResults(self, self.filter.fit(self.record.values, maxiter), maxiter)


class RiskResults(Summarised):
    """The result of `ConditionalRisk.fit`.

    Attributes
    ----------
    model : ConditionalRisk
        The model that was fitted.
    mean, volatility : float
        The forecast mean and standard deviation of the next value, in the data's units and sign.
    residuals : Series
        The standardised residuals, in the sign of the data.
    gpd : GPDResults
        The GPD of the residuals, with losses positive.
    arch : ARCHModelResult
        The fit of the volatility model to the series divided by its standard deviation. "garch"
        and "gjr" are fitted to returns, that is, with losses negative.
    converged : bool
        Whether the fit of the volatility model converged.
    warnings : tuple of Diagnostic
        Reasons to distrust the forecasts.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.ConditionalRisk(ev.datasets.sp500()["2003":"2012"], tail="lower").fit()
    >>> fit.theta["theta"].round(1).to_dict()
    {'before': 0.2, 'after': 0.9}
    """

    def __init__(self, model: ConditionalRisk, filter_fit: FilterResults, maxiter: int) -> None:
        record = model.record
        self.model = model
        self.arch = filter_fit.arch
        self.converged = filter_fit.converged
        self._maxiter = maxiter

        residuals = filter_fit.residuals
        days = record.labels(np.arange(record.n - residuals.size, record.n))
        self.residuals = pd.Series(record.transform.to_data(residuals), days, name="residual")
        self._tail = GPDTail.fit(residuals, model.quantile)
        self.gpd = self._tail.gpd

        self._next_day = filter_fit.forecast(record.values, days=1)
        self.mean = float(record.transform.to_data(self._next_day.mean.item()))
        self.volatility = self._next_day.volatility.item()
        self.warnings = (*self._fit_warnings(), *_data_warnings(record, residuals))

    def __repr__(self) -> str:
        probability = min(0.01, 1 - self.model.quantile)
        row = self.forecast(probability).iloc[0]
        return (
            f"<ConditionalRisk: {100 * probability:g}% value at risk {row['value_at_risk']:.4g}, "
            f"shortfall {row['shortfall']:.4g}>"
        )

    @cached_property
    def theta(self) -> pd.DataFrame:
        """The extremal index of the losses and of the residuals.

        The rows are "before" and "after" filtering. The columns are ``theta``, its standard error
        ``se``, and the conservative 95% confidence limits ``lower`` and ``upper``. A value near 1
        after filtering means that the volatility model accounts for the clustering of large losses.
        """
        record = self.model.record
        residual_losses = record.transform.to_model(self.residuals.to_numpy())
        rows = []
        for losses in (record.values, residual_losses):
            estimate = extremal_index(losses)
            lower, upper = estimate.conf_int()[0]
            rows.append(
                {"theta": estimate.theta, "se": estimate.se, "lower": lower, "upper": upper}
            )
        return pd.DataFrame(rows, index=pd.Index(["before", "after"], name="filtering"))

    def forecast(self, probabilities: Numbers = 0.01) -> pd.DataFrame:
        """Forecast the next day's value at risk and expected shortfall.

        Parameters
        ----------
        probabilities : float or sequence of float
            The probability of a worse loss. Give 0.01 for what is often called the 99% value at
            risk. It can be at most ``1 - quantile``.

        Returns
        -------
        DataFrame
            A row for each probability. ``value_at_risk`` is the loss that is exceeded with that
            probability, and ``shortfall`` is the mean of the losses that exceed it.
        """
        requested = _checks.numbers("probability", probabilities)
        index = pd.Index([self._validate_probability(p) for p in requested], name="probability")
        rows = []
        for probability in index:
            loss = scaled_forecasts(self._tail.measures(probability), self._next_day)
            rows.append([loss.value_at_risk.item(), loss.shortfall.item()])
        in_data_sign = self.model.record.transform.to_data(np.array(rows))
        return pd.DataFrame(in_data_sign, index, columns=["value_at_risk", "shortfall"])

    @entry_point
    def backtest(
        self,
        probability: float = 0.01,
        *,
        window: int | None = None,
        refit: int = 20,
        progress: bool | None = None,
    ) -> Backtest:
        """Forecast each day from the days before it, and test the forecasts.

        Three simpler methods are tested beside the model.

        Parameters
        ----------
        probability : float
            The probability of a loss beyond the value at risk.
        window : int, optional
            The number of most recent days that each fit uses. The first forecast is for the day
            after the first window. The default is 1,000, or 500 for a series of fewer than 1,500
            values, or 250 for one of fewer than 750.
        refit : int
            The number of days between fits. The volatility is updated every day.
        progress : bool, optional
            Whether to show a progress bar on stderr. By default it is shown in a terminal, and in
            a notebook that has ipywidgets.

        Returns
        -------
        Backtest
            The forecasts and the tests of each method.

        Raises
        ------
        InputError
            If fewer than 100 days follow the first window.
        """
        record = self.model.record
        if window is None:
            window = _default_window(record.n)
        window = _checks.whole("window", window)
        _check_length("window", window, self.model.quantile)
        if record.n < window + MIN_BACKTEST_DAYS:
            raise InputError(
                f"A backtest needs {MIN_BACKTEST_DAYS} days after its first window of {window}, "
                f"and the series has {record.n} in all. Use a longer series, or a shorter window "
                f"(at least {MIN_VALUES})."
            )
        settings = BacktestSettings(
            probability=self._validate_probability(probability),
            window=window,
            refit=_checks.whole("refit", refit),
            quantile=self.model.quantile,
            maxiter=self._maxiter,
        )
        rolling = rolling_forecasts(record.values, self.model.filter, settings, progress=progress)
        return Backtest(record, rolling, settings)

    def summary(self) -> Summary:
        """Summarise the model and its forecasts.

        Returns
        -------
        Summary
            The filter, theta before and after filtering, the forecasts and any warnings.
        """
        facts = self.model.record.facts | {
            "Filter": self.model.filter.name,
            "Converged": self.converged,
        }
        for stage, row in self.theta.iterrows():
            interval = f"{row['lower']:.2f} to {row['upper']:.2f}"
            facts[f"Theta {stage} filtering"] = f"{row['theta']:.2f} ({interval})"
        facts |= {
            "Residuals in the GPD": self.gpd.nobs,
            "GPD shape": f"{self._tail.shape:.3f} (se {self._tail.shape_se:.3f})",
            "Next day's mean": self.mean,
            "Next day's volatility": self.volatility,
        }

        tail_probability = 1 - self.model.quantile
        probabilities = [p for p in _SUMMARY_PROBABILITIES if p <= tail_probability]
        table = self.forecast(probabilities or tail_probability / 2)
        note = "The table gives the next day's forecasts, by the probability of a worse loss."
        return Summary("Conditional risk", facts, table, self.warnings, notes=[note])

    def _validate_probability(self, probability: float) -> float:
        """Check that a probability lies in the tail that the GPD describes."""
        probability = _checks.probability("probability", probability)
        tail_probability = 1 - self.model.quantile
        if probability <= tail_probability + _ROUNDING:
            return probability
        if probability > 0.5:
            remedy = f"For the {100 * probability:g}% value at risk, give {1 - probability:g}."
        else:
            remedy = "Ask for a smaller one, or lower the quantile."
        raise InputError(
            f"The probability {probability:g} is that of a worse loss, and the GPD describes only "
            f"the worst {100 * tail_probability:g}% of days. {remedy}"
        )

    def _fit_warnings(self) -> list[Diagnostic]:
        """Warn of problems with the fits of the volatility model and the GPD."""
        warnings = [
            warning.reworded(f"In the tail of the residuals: {warning}")
            for warning in self.gpd.warnings
        ]
        if not self.converged:
            text = (
                f"The volatility model did not converge ({self.arch.optimization_result.message}), "
                "so do not rely on the forecasts. Raise maxiter, or try a simpler model."
            )
            warnings.append(Diagnostic("volatility_not_converged", text))
        if self._tail.shape >= 1:
            text = (
                "The shortfall is infinite, because a tail with a shape of 1 or more has no mean."
            )
            warnings.append(Diagnostic("infinite_shortfall", text, shape=self._tail.shape))
        # Only the outermost entry point issues warnings. Caching theta here, inside `fit`, keeps
        # those of `extremal_index` from reaching the user when the property is read later.
        after = self.theta.loc["after"]
        if after["upper"] < _MIN_RESIDUAL_THETA:
            text = (
                f"The extremes still cluster after filtering (theta {after['theta']:.2f}), so "
                "violations of the value at risk will cluster too. Try another volatility model."
            )
            warnings.append(Diagnostic("residuals_cluster", text, theta=after["theta"]))
        return warnings


def looks_like_prices(values: np.ndarray) -> bool:
    """Return whether each value is close to the one before, as prices are and returns are not."""
    mean_squared_step = np.mean(np.diff(values) ** 2)
    return bool(mean_squared_step < _MAX_VON_NEUMANN_RATIO_OF_PRICES * values.var())


def _default_window(n: int) -> int:
    """Return the longest usual window that leaves at least half as many days to forecast."""
    for window in (1000, 500):
        if n >= 1.5 * window:
            return window
    return MIN_VALUES


def _check_length(subject: str, n: int, quantile: float) -> None:
    """Check that a series or a window is long enough for the volatility model and the GPD."""
    if n < MIN_VALUES:
        raise InputError(
            f"The {subject} has {n} values, and a volatility model needs at least {MIN_VALUES}."
        )
    if n * (1 - quantile) < _MIN_EXCEEDANCES - _ROUNDING:
        raise InputError(
            f"The {subject} has {n} values, and fewer than {_MIN_EXCEEDANCES} lie beyond the "
            f"quantile {quantile:g}. That is too few for the tail, so lower the quantile."
        )


def _data_warnings(record: Record, residuals: np.ndarray) -> list[Diagnostic]:
    """Warn of an outlier, of many gaps and of many zeros, which all distort the volatility."""
    warnings = []

    largest = int(np.abs(residuals).argmax())
    size = abs(residuals[largest])
    if size > _MAX_RESIDUAL:
        day = record.n - residuals.size + largest
        value = record.transform.to_data(record.values[day])
        text = (
            f"The value {value:.4g} {record.when(day)} is {size:.0f} times its volatility. If it "
            "is an error or a share split, correct it, because one such value distorts the fit."
        )
        warnings.append(Diagnostic("residual_outlier", text, value=value, residual=size))

    n_gaps = record.n_segments - 1
    if n_gaps > _MAX_GAPS_PER_VALUE * record.n:
        text = (
            f"The series has {n_gaps} gaps. The volatility model treats the values on either side "
            "of a gap as consecutive."
        )
        warnings.append(Diagnostic("volatility_gaps", text, n_gaps=n_gaps))

    zero_fraction = float(np.mean(record.values == 0))
    if zero_fraction > _MAX_ZERO_FRACTION:
        text = (
            f"{zero_fraction:.0%} of the values are zero, as with stale prices, which distorts the "
            "volatility. Drop the days on which the market was closed."
        )
        warnings.append(Diagnostic("stale_prices", text, zero_fraction=zero_fraction))
    return warnings
