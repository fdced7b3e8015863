"""The volatility filter: a conditional mean and standard deviation for each day, fitted by arch."""

import copy
import inspect
import warnings
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from arch.univariate import ARX, GARCH, HARX, ARCHInMean
from arch.univariate.base import ARCHModel, ARCHModelResult
from arch.univariate.volatility import VolatilityProcess

from evworkbench import _checks
from evworkbench.errors import FitError, InputError

Volatility = Literal["garch", "gjr"] | VolatilityProcess | ARCHModel | ARCHModelResult

_ASYMMETRIC_TERMS = {"garch": 0, "gjr": 1}  # the order that arch calls o


class Moments(NamedTuple):
    """The conditional mean and standard deviation of the loss on each of some days."""

    mean: np.ndarray
    volatility: np.ndarray


@dataclass(frozen=True, eq=False)
class Filter:
    """The specification of an arch model, which can be fitted to any series of losses.

    Attributes
    ----------
    template : arch.univariate.HARX
        A model whose mean, volatility process and distribution are copied. Its data are not used.
    sign : int
        The model is fitted to ``sign * losses``. The sign matters if the volatility is asymmetric.
    """

    template: HARX
    sign: int

    @staticmethod
    def of(volatility: Volatility, data_sign: int) -> "Filter":
        """Validate the ``volatility`` argument of `ConditionalRisk`.

        The named models are fitted to returns, as the asymmetry of GJR expects. The user's own
        model is fitted to the data as they were given, which are ``data_sign * losses``.
        """
        if isinstance(volatility, str):
            name = _checks.one_of("volatility", volatility, _ASYMMETRIC_TERMS)
            process = GARCH(p=1, o=_ASYMMETRIC_TERMS[name], q=1)
            return Filter(ARX(lags=1, volatility=process), sign=-1)
        if isinstance(volatility, VolatilityProcess):
            return Filter(ARX(lags=1, volatility=volatility), data_sign)

        model = volatility.model if isinstance(volatility, ARCHModelResult) else volatility
        if not isinstance(model, HARX):  # the base class of all of arch's mean models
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
        """A short description, such as "GARCH, AR mean"."""
        mean_name = self.template.name.removesuffix(" Mean")
        return f"{self.template.volatility.name}, {mean_name} mean"

    def build(self, losses: np.ndarray, unit: float) -> HARX:
        """Return an arch model with this specification, for the series ``sign * losses / unit``.

        arch cannot give new data to an existing model, so the constructor's arguments are read
        back from the template's attributes.
        """
        model_class = type(self.template)
        argument_names = inspect.signature(model_class).parameters.keys() - {"y", "rescale"}
        arguments = {name: copy.deepcopy(getattr(self.template, name)) for name in argument_names}
        if model_class is ARX and np.ndim(arguments["lags"]) == 2:
            # ARX stores each lag as a range from itself to itself, but does not accept that form.
            arguments["lags"] = arguments["lags"][0]
        return model_class(self.sign * losses / unit, rescale=False, **arguments)

    def fit(self, losses: np.ndarray, maxiter: int) -> "FilterResults":
        """Fit the model to the losses divided by their standard deviation.

        Without that scaling, arch's optimiser stops at its starting values on daily returns.
        """
        unit = float(losses.std())
        model = self.build(losses, unit)
        # The caller reports convergence. catch_warnings undoes a warning filter that arch may set.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            result = model.fit(disp="off", show_warning=False, options={"maxiter": maxiter})
        return FilterResults(self, result, unit)


@dataclass(frozen=True, eq=False)
class FilterResults:
    """A fitted volatility filter.

    Attributes
    ----------
    filter : Filter
        The specification.
    arch : ARCHModelResult
        The fit to ``filter.sign * losses / unit``.
    unit : float
        The standard deviation of the losses that were fitted.
    """

    filter: Filter
    arch: ARCHModelResult
    unit: float

    @property
    def converged(self) -> bool:
        """Whether arch's optimiser reported success."""
        return self.arch.convergence_flag == 0

    @property
    def residuals(self) -> np.ndarray:
        """The standardised losses, without the first few, which the mean needs as lags."""
        residuals = self.filter.sign * np.asarray(self.arch.std_resid)
        return residuals[~np.isnan(residuals)]

    def forecast(self, losses: np.ndarray, days: int) -> Moments:
        """Forecast one step ahead from each of the last ``days`` losses, without refitting."""
        model = self.filter.build(losses, self.unit).fix(self.arch.params)
        forecast = model.forecast(horizon=1, start=losses.size - days, reindex=False)
        mean = forecast.mean.to_numpy()[:, 0]
        variance = forecast.variance.to_numpy()[:, 0]
        if not (np.isfinite(mean).all() and np.isfinite(variance).all()):
            raise FitError(f"{self.filter.name} gives no forecast here. Use another model.")
        return Moments(
            mean=self.filter.sign * self.unit * mean,
            volatility=self.unit * np.sqrt(variance),
        )
