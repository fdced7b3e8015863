"""Intervals, tests and profiles: what any fit with a log-likelihood offers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import InputError
from evworkbench.inference.adjustment import KINDS
from evworkbench.inference.model import parameter_vector
from evworkbench.inference.profile import Profile
from evworkbench.inference.summary import Summarised
from evworkbench.inference.uncertainty import Function, cutoff, estimates_with_intervals
from evworkbench.messages import quietly, warn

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


def profile_curve(profile: Profile, name: str | None = None, alpha: float = 0.05) -> dict[str, Any]:
    """The arguments of ``plots.profile.plot_profile``, by default for the last parameter."""
    name = name or profile.names[-1]
    index = _index(profile, name)
    if not profile.usable:
        raise InputError("This fit has no standard error, so no profile. See its warnings.")
    quantity, deviances = itemgetter(index), cutoff(alpha) * np.linspace(0.05, 1.4, 20) ** 2
    lower, upper = np.array(
        [[profile.end(quantity, level, side) for side in (-1, 1)] for level in deviances]
    ).T
    values = np.concatenate((lower[::-1], [profile.estimate[index]], upper))
    falls = np.concatenate((deviances[::-1], [0], deviances)) / 2
    # Ends that a bound has stopped are not at their level of deviance.
    for bound in profile.bounds[:, index]:
        if np.isfinite(bound) and np.isclose(values, bound).any():
            falls[np.isclose(values, bound)] = (
                profile.profile_deviance([index], np.array([bound])) / 2
            )
    return {
        "values": values,
        "loglike": -falls,
        "interval": profile.interval(quantity, alpha),
        "level": -cutoff(alpha) / 2,
        "label": name,
        "alpha": alpha,
    }


def _index(profile: Profile, name: str) -> int:
    return profile.names.index(_checks.one_of("parameter", name, profile.names))


class LikelihoodInference(Summarised):
    """Inference from an estimate, its covariance and a log-likelihood of matching curvature."""

    model: Any
    params: np.ndarray
    param_names: list[str]
    bse: np.ndarray
    cov_params: Callable[..., np.ndarray]
    warnings: tuple[str, ...]
    _bounds: np.ndarray

    def __repr__(self) -> str:
        pairs = zip(self.param_names, self.params, self.bse, strict=True)
        listed = ", ".join(f"{name}={value:.4g} (se {se:.3g})" for name, value, se in pairs)
        return f"<{type(self.model).__name__} fit: {listed}>"

    def adjusted_loglike(self, params: ArrayLike, kind: str = "vertical") -> Any:
        """The log-likelihood, adjusted so that its curvature matches ``cov_params()``.

        Parameters
        ----------
        params : one value for each parameter. A one-parameter model also takes an array of
            values, and returns one.
        kind : {"vertical", "cholesky", "spectral"}
        """
        if self.params.size == 1 and np.size(params) > 1:
            return np.array([self.adjusted_loglike(value, kind) for value in np.ravel(params)])
        vector, loglike = parameter_vector(params, self.param_names), self.profile(kind).loglike
        if np.any(vector < self._bounds[0]) or np.any(vector > self._bounds[1]):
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
        each = list(map(itemgetter, range(self.params.size)))
        rows = estimates_with_intervals(self.profile(kind), each, alpha, method)[:, 2:]
        low, high = self._bounds
        return np.clip(rows, low[:, None], high[:, None])

    def summary_frame(self, alpha: float = 0.05, method: str = "profile") -> pd.DataFrame:
        """The parameters by name: estimate, se, lower, upper."""
        return pd.DataFrame(
            np.column_stack((self.params, self.bse, self.conf_int(alpha, method))),
            index=list(self.param_names),
            columns=["estimate", "se", "lower", "upper"],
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
        profile = self.profile(kind)
        index = [_index(profile, name) for name in null]
        values = np.array([_checks.number(name, value) for name, value in null.items()])
        low, high = self._bounds[:, index]
        if not index or np.any(values < low) or np.any(values > high):
            raise InputError(f"Name parameters with values that they can take, not {dict(null)}.")
        return ChiSquareTest.of(profile.profile_deviance(index, values), len(index))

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

        return plot_profile(**profile_curve(self.profile(kind), parameter, alpha), ax=ax)

    def bootstrap(
        self,
        nrep: int = 100,
        method: str | None = None,
        disp: int = 0,
        store: int = 1,
        rng: Seed = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, standard deviation and values of the estimates on ``nrep`` resamples.

        The signature is statsmodels'; ``rng`` is the seed. Dependent data are resampled in long
        pieces, and the standard deviation is raised for the variance that those hide. A resample
        that cannot be fitted is a row of NaN, and is warned of.
        """
        estimates = np.full((_checks.whole("nrep", nrep, 2), self.params.size), np.nan)
        resamples, visible = self._resamples(nrep, rng)
        with quietly():
            for i, resample in enumerate(resamples):
                with suppress(InputError):
                    estimates[i] = self._reestimate(resample)
        good = estimates[~np.isnan(estimates).any(axis=1)]
        if len(good) < 2:
            raise InputError("The resamples cannot be fitted: the data hold too few extremes.")
        if len(good) < nrep:
            warn([f"{nrep - len(good)} of {nrep} resamples could not be fitted."])
        if store:
            self.bootstrap_results = estimates
        return good.mean(axis=0), good.std(axis=0) / visible**0.5, estimates

    def profile(self, kind: str = "vertical") -> Profile:
        """Internal: the log-likelihood that inference uses, around its maximum."""
        loglike = self._loglike(_checks.one_of("kind", kind, KINDS))
        return Profile(loglike, self.params, self.cov_params(), self._bounds, self.param_names)

    def _facts(self) -> dict[str, object]:
        raise NotImplementedError

    def _loglike(self, kind: str) -> Function:
        """The log-likelihood that inference uses."""
        raise NotImplementedError

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Any], float]:
        """Resampled data, as ``_reestimate`` takes them, and the share of variance they show."""
        raise NotImplementedError

    def _reestimate(self, resample: Any) -> np.ndarray:
        raise NotImplementedError
