"""The base of every likelihood model's results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from evworkbench import _checks
from evworkbench.errors import InputError, quietly, warn
from evworkbench.inference.adjustment import KINDS, Adjusted
from evworkbench.inference.covariance import inverse
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.profile import Function, Profile
from evworkbench.inference.summary import Summarised, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ChiSquareTest:
    """A test statistic, its degrees of freedom, and its p-value."""

    statistic: float
    df: int
    pvalue: float

    @staticmethod
    def of(statistic: float, df: int) -> "ChiSquareTest":
        return ChiSquareTest(float(statistic), df, float(special.chdtrc(df, statistic)))


def cutoff(alpha: float) -> float:
    """The deviance at the ends of a 1 - alpha interval: the square of the normal quantile."""
    return float(special.ndtri(_checks.probability("alpha", alpha) / 2) ** 2)


def estimate_with_interval(
    profile: Profile, quantity: Function, alpha: float, method: str
) -> tuple[float, float, float, float]:
    """A quantity's estimate, standard error and interval ends."""
    value, se = quantity(profile.estimate), profile.se(quantity)
    if _checks.one_of("method", method, ("profile", "wald")) == "profile":
        return value, se, *profile.interval(quantity, cutoff(alpha))
    half = se * cutoff(alpha) ** 0.5
    return value, se, value - half, value + half


class LikelihoodResults(Summarised, GenericLikelihoodModelResults):
    """A fitted likelihood model.

    Attributes
    ----------
    params, bse, llf, aic, bic, nobs : as in statsmodels. ``llf`` is the independence
        log-likelihood, so compare adjusted fits by ``likelihood_ratio_test``, not by ``aic``.
    cov_type : how the covariance was found. Unless it is "nonrobust", intervals and tests use
        the log-likelihood adjusted to that covariance.
    warnings : the doubts about this fit, as sentences.
    """

    model: Any

    def __init__(
        self,
        model: LikelihoodModel,
        params: np.ndarray,
        cov: np.ndarray,
        cov_type: str,
        warnings: Iterable[str],
    ) -> None:
        params.flags.writeable = cov.flags.writeable = False
        GenericLikelihoodModelResults.__init__(
            self, model, LikelihoodModelResults(model, params, cov)
        )
        self.cov_type = cov_type
        self.mle_retvals = {"converged": True}
        self.warnings = warn(warnings)

    def __repr__(self) -> str:
        pairs = zip(self.model.exog_names, self.params, self.bse, strict=True)
        listed = ", ".join(f"{name}={value:.4g} (se {se:.3g})" for name, value, se in pairs)
        return f"<{type(self.model).__name__} fit: {listed}>"

    def adjusted_loglike(self, params: Any, kind: str = "vertical") -> Any:
        """The log-likelihood, adjusted so that its curvature matches ``cov_params()``.

        Parameters
        ----------
        params : one value for each parameter. A one-parameter model also takes an array of
            values, and returns one.
        kind : {"vertical", "cholesky", "spectral"}
        """
        if self.params.size == 1 and np.size(params) > 1:
            return np.array([self.adjusted_loglike(value, kind) for value in np.ravel(params)])
        vector, loglike = self.model._vector(params), self._loglike(kind)
        if np.any(vector < self.model._bounds[0]) or np.any(vector > self.model._bounds[1]):
            return -np.inf
        return float(loglike(vector))

    def conf_int(
        self, alpha: float = 0.05, method: str = "profile", *, kind: str = "vertical"
    ) -> np.ndarray:
        """Intervals for the parameters, one row each, within the values they can take.

        Parameters
        ----------
        alpha : 0.05 gives 95% intervals.
        method : {"profile", "wald"}
        kind : the adjustment of the profile, as in ``adjusted_loglike``.
        """
        profile = self._profile(kind)
        rows = [
            estimate_with_interval(profile, itemgetter(i), alpha, method)[2:]
            for i in range(self.params.size)
        ]
        low, high = self.model._bounds
        return np.clip(rows, low[:, None], high[:, None])

    def summary_frame(self, alpha: float = 0.05, method: str = "profile") -> pd.DataFrame:
        """The parameters by name: estimate, se, lower, upper."""
        return pd.DataFrame(
            np.column_stack((self.params, self.bse, self.conf_int(alpha, method))),
            index=list(self.model.exog_names),
            columns=["estimate", "se", "lower", "upper"],
        )

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """What was fitted, the estimates with profile intervals, and any warnings."""
        facts = self._facts() | ({"Series": yname} if yname else {})
        facts["Covariance"] = self.cov_type
        if self.cov_type == "nonrobust":
            facts |= {"Log-likelihood": float(self.llf), "AIC": float(self.aic)}
        table = self.summary_frame(alpha)
        adjusted = "" if self.cov_type == "nonrobust" else "adjusted "
        return Summary(
            title or self.model._title,
            facts,
            table.set_axis(xname) if xname else table,
            self.warnings,
            [f"Intervals: {100 * (1 - alpha):g}%, from the {adjusted}profile likelihood."],
        )

    def likelihood_ratio_test(
        self, null: str | Iterable[str] | Mapping[str, float], *, kind: str = "vertical"
    ) -> ChiSquareTest:
        """Test values of some parameters with the (adjusted) likelihood ratio.

        Parameters
        ----------
        null : parameter names with their values, or names alone to test that they are zero.
        kind : the adjustment, as in ``adjusted_loglike``.
        """
        if not isinstance(null, Mapping):
            null = dict.fromkeys([null] if isinstance(null, str) else null, 0.0)
        index = [self._index(name) for name in null]
        values = np.array([_checks.number(name, value) for name, value in null.items()])
        low, high = self.model._bounds[:, index]
        if not index or np.any(values < low) or np.any(values > high):
            raise InputError(f"Name parameters with values that they can take, not {dict(null)}.")
        return ChiSquareTest.of(self._profile(kind).least_deviance(index, values), len(index))

    def plot_profile(
        self,
        parameter: str | None = None,
        *,
        alpha: float = 0.05,
        kind: str = "vertical",
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the profile log-likelihood of a parameter (the last by default) and its interval."""
        from evworkbench.plots.profile import plot_profile

        return plot_profile(**self._profile_curve(parameter, alpha, kind), ax=ax)

    def bootstrap(
        self, nrep: int = 100, method: Any = None, disp: Any = 0, store: Any = 1, rng: Any = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, standard deviation and values of the estimates on ``nrep`` resamples.

        The signature is statsmodels'; ``rng`` is the seed. Dependent data are resampled in long
        pieces. A resample that cannot be fitted is a row of NaN, and is warned of.
        """
        estimates = np.full((_checks.whole("nrep", nrep, 2), self.params.size), np.nan)
        with quietly():
            for i, resample in enumerate(self.model._resamples(nrep, rng)):
                try:
                    estimates[i] = self.model._reestimate(resample)
                except InputError:
                    continue
        good = estimates[~np.isnan(estimates).any(axis=1)]
        if len(good) < 2:
            raise InputError("The resamples cannot be fitted: the data hold too few extremes.")
        if len(good) < nrep:
            warn([f"{nrep - len(good)} of {nrep} resamples could not be fitted."])
        if store:
            self.bootstrap_results = estimates
        return good.mean(axis=0), good.std(axis=0), estimates

    def _facts(self) -> dict[str, object]:
        raise NotImplementedError

    def _index(self, name: str) -> int:
        names = self.model.exog_names
        return names.index(_checks.one_of("parameter", name, names))

    def _loglike(self, kind: str = "vertical") -> Function:
        """The log-likelihood that inference uses."""
        _checks.one_of("kind", kind, KINDS)
        if self.cov_type == "nonrobust":
            return self.model.loglike
        precision = inverse(self.cov_params())
        if np.isnan(precision).any():
            return partial(_constant, np.nan)
        information = self.model.information(self.params)
        return Adjusted(self.model.loglike, self.params, information, precision, kind)

    def _profile(self, kind: str = "vertical") -> Profile:
        return Profile(self._loglike(kind), self.params, self.cov_params(), self.model._bounds)

    def _profile_curve(
        self, parameter: str | None = None, alpha: float = 0.05, kind: str = "vertical"
    ) -> dict[str, Any]:
        """The arguments of ``plots.profile.plot_profile``."""
        name = parameter or self.model.exog_names[-1]
        profile, quantity = self._profile(kind), itemgetter(self._index(name))
        if not profile.usable:
            raise InputError("This fit has no standard error, so no profile. See its warnings.")
        deviances = cutoff(alpha) * np.linspace(0.05, 1.4, 20) ** 2
        lower, upper = np.array([profile.interval(quantity, level) for level in deviances]).T
        values = np.concatenate((lower[::-1], [quantity(self.params)], upper))
        falls = np.concatenate((deviances[::-1], [0], deviances)) / 2
        # Ends that a bound has stopped are not at their level of deviance.
        for bound in self.model._bounds[:, self._index(name)]:
            if np.isfinite(bound) and np.isclose(values, bound).any():
                fall = profile.least_deviance([self._index(name)], np.array([bound])) / 2
                falls[np.isclose(values, bound)] = fall
        return {
            "values": values,
            "loglike": -falls,
            "interval": profile.interval(quantity, cutoff(alpha)),
            "level": -cutoff(alpha) / 2,
            "label": name,
            "alpha": alpha,
        }


def _constant(value: float, params: np.ndarray) -> float:
    return value
