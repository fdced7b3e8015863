"""Tomorrow's value at risk and shortfall: McNeil and Frey's GPD on the residuals of a GARCH."""

from functools import cached_property

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import quietly, warn
from evworkbench.record import Data, Record
from evworkbench.return_levels.shortfall import INFINITE
from evworkbench.risk.backtest import Backtest
from evworkbench.risk.forecasts import Tail, roll
from evworkbench.risk.volatility import Filter, Filtered, Volatility
from evworkbench.theta.registry import extremal_index

FEWEST = 250
_FEWEST_EXCESSES = 20
_WILDEST = 15  # volatilities; the worst days of the bundled S&P 500 and DAX are 7 and 12
FEWEST_DAYS = 100


class ConditionalRisk:
    """The next day's value at risk and expected shortfall, given today's volatility.

    A loss is its mean plus its volatility times a residual. arch fits the first two, and a GPD
    the tail of the residuals (McNeil and Frey 2000).

    Parameters
    ----------
    data : Series or array
        Losses in any units, or returns with ``tail="lower"``. Not prices: see ``log_returns``.
    volatility : {"garch", "gjr"}, or a model or volatility process from arch
        GARCH(1, 1), or GJR(1, 1, 1) in which a fall can raise the volatility more than a rise.
        These, and a process such as ``EGARCH()``, get an AR(1) mean and the normal likelihood.
        A model such as ``arch_model(None, dist="t")`` gives the whole form, without its data.
    quantile : float
        The GPD is fitted to the residuals beyond this quantile.
    tail : {"upper", "lower"}
        Results keep the data's sign, so the value at risk of returns is negative.
    """

    def __init__(
        self,
        data: Data,
        volatility: Volatility = "garch",
        *,
        quantile: float = 0.9,
        tail: str = "upper",
    ) -> None:
        if hasattr(data, "volatility") and not isinstance(data, pd.Series | pd.DataFrame):
            raise InputError("Give the series first, and the arch model as volatility=.")
        self.record = record = Record.of(data, tail)
        self.quantile = _checks.probability("quantile", quantile)
        self.filter = Filter.of(volatility, record.sign)
        if record.column[-1] > 0:
            raise InputError("The data have several columns. Give the one series of losses.")
        _check_length("The series has", record.n, self.quantile)
        if like_prices(record.values):
            raise InputError(
                "Each value is close to the one before, as prices are. Give their changes: "
                "log_returns(prices, losses=True), or --transform losses."
            )

    def fit(self, *, maxiter: int = 500) -> "RiskResults":
        """Fit the volatility and the tail to the whole series.

        Parameters
        ----------
        maxiter : int
            The most steps of arch's optimiser, also in the refits of a backtest.
        """
        maxiter = _checks.whole("maxiter", maxiter)
        return RiskResults(self, self.filter.fit(self.record.values, maxiter), maxiter)


class RiskResults(Summarised):
    """A fitted ``ConditionalRisk``.

    Attributes
    ----------
    mean, volatility : float
        Those of the next day, in the data's units and sign.
    residuals : Series
        The standardised residuals, in the data's sign.
    gpd : GPDResults
        The GPD of the residuals, as losses.
    arch : ARCHModelResult
        arch's own fit, to the series in standard deviations. "garch" and "gjr" see it as returns.
    converged : bool
    warnings : tuple of str
    """

    def __init__(self, model: ConditionalRisk, filtered: Filtered, maxiter: int) -> None:
        record, residuals = model.record, filtered.residuals
        self.model, self.arch, self.converged = model, filtered.result, filtered.converged
        self._maxiter, self._tail = maxiter, Tail.of(residuals, model.quantile)
        self.gpd = self._tail.gpd
        mean, volatility = filtered.ahead(record.values, 1)
        self.mean, self.volatility = record.sign * float(mean[0]), float(volatility[0])
        days = record.labels(np.arange(record.n - residuals.size, record.n))
        self.residuals = pd.Series(record.sign * residuals, days, name="residual")
        self.warnings = warn(self._doubts())

    def __repr__(self) -> str:
        level, shortfall = self.forecast(min(0.01, self._tail.rate)).iloc[0]
        return f"<ConditionalRisk: 1% value at risk {level:.4g}, shortfall {shortfall:.4g}>"

    @cached_property
    def theta(self) -> pd.DataFrame:
        """The extremal index before and after filtering: theta, se, and the 95% lower and upper.

        Near 1 afterwards means that the filter caught the clustering.
        """
        record = self.model.record
        series = {"before": record.values, "after": record.sign * self.residuals.to_numpy()}
        with quietly():
            fits = [extremal_index(values) for values in series.values()]
        return pd.DataFrame(
            [[fit.theta, fit.se, *fit.conf_int()[0]] for fit in fits],
            index=pd.Index(list(series), name="filtering"),
            columns=["theta", "se", "lower", "upper"],
        )

    def forecast(self, probabilities: Numbers = 0.01) -> pd.DataFrame:
        """The next day's value at risk and expected shortfall.

        Parameters
        ----------
        probabilities : float or list of float
            The chance of a worse day: 0.01 for the "99%" value at risk.

        Returns
        -------
        DataFrame
            Indexed by probability. ``value_at_risk`` is passed with that probability, and
            ``shortfall`` is the mean of the days that pass it.
        """
        listed = [self._checked(p) for p in _checks.numbers("probability", probabilities)]
        residual = self.model.record.sign * np.array([self._tail.risk(p) for p in listed])
        return pd.DataFrame(
            self.mean + self.volatility * residual,
            index=pd.Index(listed, name="probability"),
            columns=["value_at_risk", "shortfall"],
        )

    def backtest(
        self,
        probability: float = 0.01,
        *,
        window: int | None = None,
        refit: int = 20,
        progress: bool | None = None,
    ) -> Backtest:
        """Forecast each day from the days before it, and test the forecasts beside three others.

        Parameters
        ----------
        probability : float
            As for ``forecast``.
        window : int, optional
            Each fit uses this many of the latest days, and the first forecast follows them. The
            default is 1,000, or 500 for under 1,500 values, or 250 for under 750.
        refit : int
            The days between fits. The volatility is updated every day.
        progress : bool, optional
            A bar on stderr. By default it shows in a terminal, and in a notebook with ipywidgets.
        """
        model, record = self.model, self.model.record
        if window is None:
            window = 1000 if record.n >= 1500 else 500 if record.n >= 750 else FEWEST
        window, refit = _checks.whole("window", window), _checks.whole("refit", refit)
        _check_length("The window has", window, model.quantile)
        if record.n < window + FEWEST_DAYS:
            raise InputError(
                f"A backtest needs {FEWEST_DAYS} days after its first window of {window}, and "
                f"the series has {record.n} in all. Use a longer series, or a shorter window "
                f"(at least {FEWEST})."
            )
        probability = self._checked(probability)
        rolling = roll(
            record.values,
            model.filter,
            quantile=model.quantile,
            probability=probability,
            window=window,
            refit=refit,
            maxiter=self._maxiter,
            progress=progress,
        )
        return Backtest(record, rolling, probability, window, refit)

    def summary(self) -> Summary:
        """The model, theta before and after filtering, the forecasts, and any warnings."""
        thetas = {
            f"Theta {when} filtering": f"{row.theta:.2f} ({row.lower:.2f} to {row.upper:.2f})"
            for when, row in self.theta.iterrows()
        }
        facts = self.model.record.facts | {
            "Filter": self.model.filter.name,
            "Converged": self.converged,
            **thetas,
            "Residuals in the GPD": self.gpd.nobs,
            "Its shape": f"{self.gpd.params[1]:.3f} (se {self.gpd.bse[1]:.3f})",
            "Next day's mean": self.mean,
            "Next day's volatility": self.volatility,
        }
        usual = [p for p in (0.05, 0.025, 0.01) if p <= 1 - self.model.quantile]
        table = self.forecast(usual or (1 - self.model.quantile) / 2)
        note = "The table is for the next day, by the probability of a worse one."
        return Summary("Conditional risk", facts, table, self.warnings, [note])

    def _checked(self, probability: float) -> float:
        share = 1 - self.model.quantile
        if _checks.probability("probability", probability) > share + 1e-12:
            mend = (
                f"For the {100 * probability:g}% value at risk, give {1 - probability:g}."
                if probability > 0.5
                else "Ask for a smaller one, or lower the quantile."
            )
            raise InputError(
                f"The probability {probability:g} is the chance of a worse day, and the GPD "
                f"describes only the worst {100 * share:g}% of days. {mend}"
            )
        return float(probability)

    def _doubts(self) -> list[str]:
        record, after = self.model.record, self.theta.loc["after"]
        doubts = [f"In the tail of the residuals: {doubt}" for doubt in self.gpd.warnings]
        if not self.converged:
            doubts.append(
                f"The volatility model did not converge ({self.arch.optimization_result.message}), "
                "so do not rely on the forecasts. Raise maxiter, or try a simpler model."
            )
        if self.gpd.params[1] >= 1:
            doubts.append(INFINITE)
        if after["upper"] < 0.9:
            doubts.append(
                f"The extremes still cluster after filtering (theta {after['theta']:.2f}), so "
                "violations of the value at risk will too. Try another volatility model."
            )
        if (sizes := self.residuals.abs()).max() > _WILDEST:
            day = record.n - sizes.size + int(sizes.argmax())
            doubts.append(
                f"The value {record.sign * record.values[day]:.4g} {record.when(day)} is "
                f"{sizes.max():.0f} times its volatility. If it is an error or a share split, "
                "mend it: one such value distorts the whole fit."
            )
        if (gaps := record.starts.size - 2) > record.n / 100:
            doubts.append(
                f"The series has {gaps} gaps, and the volatility runs on as if they were closed."
            )
        if (still := np.mean(record.values == 0)) > 0.2:
            doubts.append(
                f"{still:.0%} of the values are zero, as with stale prices, which distorts the "
                "volatility. Drop the days on which the market was closed."
            )
        return doubts


def like_prices(values: np.ndarray) -> bool:
    """Whether each value is close to the one before. No series of returns comes near this."""
    return bool(np.mean(np.diff(values) ** 2) < 0.4 * values.var())


def _check_length(subject: str, n: int, quantile: float) -> None:
    if n < FEWEST:
        raise InputError(f"{subject} {n} values, and a volatility model needs at least {FEWEST}.")
    if n * (1 - quantile) < _FEWEST_EXCESSES - 1e-9:
        raise InputError(
            f"{subject} {n} values, of which under {_FEWEST_EXCESSES} lie beyond the quantile "
            f"{quantile:g}: too few for the tail. Lower the quantile."
        )
