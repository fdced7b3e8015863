"""A mean and a volatility for each day, by arch, whatever the data's units."""

import copy
import inspect
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from arch.univariate import ARX, GARCH, HARX, ARCHInMean
from arch.univariate.base import ARCHModel, ARCHModelResult
from arch.univariate.volatility import VolatilityProcess

from evworkbench import _checks
from evworkbench.errors import InputError

Volatility = Literal["garch", "gjr"] | VolatilityProcess | ARCHModel | ARCHModelResult


@dataclass(frozen=True, eq=False)
class Filter:
    """The form of an arch model, which sees ``sign * losses``."""

    template: HARX
    sign: int

    @staticmethod
    def of(volatility: Volatility, data_sign: int) -> "Filter":
        """Our own models see returns, as GJR's asymmetry expects. The user's sees their data."""
        if isinstance(volatility, str):
            asymmetric = _checks.one_of("volatility", volatility, ("garch", "gjr")) == "gjr"
            return Filter(ARX(lags=1, volatility=GARCH(1, int(asymmetric), 1)), -1)
        if isinstance(volatility, VolatilityProcess):
            return Filter(ARX(lags=1, volatility=volatility), data_sign)
        model = volatility.model if isinstance(volatility, ARCHModelResult) else volatility
        if not isinstance(model, HARX):
            raise InputError(
                "volatility must be 'garch', 'gjr', or a model or volatility process from arch, "
                f"not a {type(volatility).__name__}."
            )
        if model.x is not None or isinstance(model, ARCHInMean):
            raise InputError(
                "The mean of this arch model cannot be forecast from the series alone. Use a "
                "zero, constant, AR or HAR mean without regressors."
            )
        return Filter(model, data_sign)

    @property
    def name(self) -> str:
        return f"{self.template.volatility.name}, {self.template.name.removesuffix(' Mean')} mean"

    def on(self, losses: np.ndarray, unit: float) -> HARX:
        """A new model of this form. arch cannot give other data to an existing one."""
        kind = type(self.template)
        form = inspect.signature(kind).parameters.keys() - {"y", "rescale"}
        options = copy.deepcopy({name: getattr(self.template, name) for name in form})
        if kind is ARX and np.ndim(options["lags"]) == 2:  # it keeps each lag as a range
            options["lags"] = options["lags"][0]
        return kind(self.sign * losses / unit, rescale=False, **options)

    def fit(self, losses: np.ndarray, maxiter: int) -> "Filtered":
        """Fit in standard deviations: on raw daily returns arch's optimiser stops at its start."""
        unit = float(losses.std())
        # The caller reports convergence. catch_warnings undoes the filter that arch may set.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            result = self.on(losses, unit).fit(
                disp="off", show_warning=False, options={"maxiter": maxiter}
            )
        return Filtered(self, result, unit)


@dataclass(frozen=True, eq=False)
class Filtered:
    """A fitted filter. ``result`` is arch's own, for ``sign * losses / unit``."""

    filter: Filter
    result: ARCHModelResult
    unit: float

    @property
    def converged(self) -> bool:
        return self.result.convergence_flag == 0

    @property
    def residuals(self) -> np.ndarray:
        """The standardised losses, without the first few that the mean needs as lags."""
        residuals = self.filter.sign * np.asarray(self.result.std_resid)
        return residuals[~np.isnan(residuals)]

    def ahead(self, losses: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and volatility of the loss that follows each of the last ``days`` losses."""
        model = self.filter.on(losses, self.unit).fix(self.result.params)
        forecast = model.forecast(horizon=1, start=losses.size - days, reindex=False)
        mean, variance = (part.to_numpy()[:, 0] for part in (forecast.mean, forecast.variance))
        if not np.isfinite(mean + variance).all():
            raise InputError(f"{self.filter.name} gives no forecast here. Use another model.")
        return self.filter.sign * self.unit * mean, self.unit * np.sqrt(variance)
