"""The intervals, tests, profiles and bootstrap that every fit with a log-likelihood offers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import FitError, InputError
from evworkbench.inference import uncertainty
from evworkbench.inference.adjustment import KINDS
from evworkbench.inference.model import parameter_vector
from evworkbench.inference.profile import Profile
from evworkbench.inference.summary import Summarised
from evworkbench.inference.uncertainty import Function, cutoff, estimates_with_intervals
from evworkbench.messages import Diagnostic, entry_point, issue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A profile is plotted where the root of its deviance is these multiples of that at the limits.
_PLOTTED_ROOT_DEVIANCES = np.linspace(0.05, 1.4, 20)


@dataclass(frozen=True)
class ChiSquareTest:
    """The result of a test whose statistic has a chi-squared distribution.

    Attributes
    ----------
    statistic : float
        The test statistic.
    df : int
        Its degrees of freedom.
    pvalue : float
        The probability of so large a statistic under the null hypothesis.
    """

    statistic: float
    df: int
    pvalue: float

    @staticmethod
    def of(statistic: float, df: int) -> "ChiSquareTest":
        """Return the result for a statistic, with its p-value.

        Parameters
        ----------
        statistic : float
            The value of the test statistic.
        df : int
            The degrees of freedom of its chi-square distribution.

        Returns
        -------
        ChiSquareTest
        """
        return ChiSquareTest(float(statistic), df, float(special.chdtrc(df, statistic)))


def profile_curve(profile: Profile, name: str | None = None, alpha: float = 0.05) -> dict[str, Any]:
    """Return the arguments of ``plots.profile.plot_profile``, by default for the last parameter.

    The points of the curve are the limits of the parameter's intervals at a series of cut-offs.
    """
    name = name or profile.names[-1]
    quantity = uncertainty.parameter(profile, name)
    if not profile.has_covariance:
        raise FitError("This fit has no standard error, so no profile. See its warnings.")
    cutoffs = cutoff(alpha) * _PLOTTED_ROOT_DEVIANCES**2
    lower, upper = np.transpose([profile.limits([quantity], each)[0] for each in cutoffs])
    values = np.concatenate((lower[::-1], [profile.point_estimate(quantity)], upper))
    deviances = np.concatenate((cutoffs[::-1], [0], cutoffs))

    # Where a bound has stopped a limit, the deviance is less than the cut-off.
    parameter_bounds = quantity(profile.bounds.T)  # the lower and upper bound of this parameter
    for bound in parameter_bounds:
        is_at_bound = np.isclose(values, bound)
        if np.isfinite(bound) and is_at_bound.any():
            deviances[is_at_bound] = profile.profile_deviance({name: bound})
    return {
        "values": values,
        "loglike": -deviances / 2,
        "interval": profile.interval(quantity, alpha),
        "level": -cutoff(alpha) / 2,
        "label": name,
        "alpha": alpha,
    }


class LikelihoodInference(Summarised):
    """Inference from an estimate, its covariance, and a log-likelihood whose curvature matches it.

    A subclass sets the attributes below, and defines `_facts`, `_loglike`, `_resamples` and
    `_reestimate`.
    """

    model: Any
    params: np.ndarray
    param_names: list[str]
    bse: np.ndarray
    cov_params: Callable[..., np.ndarray]
    warnings: tuple[Diagnostic, ...]
    _bounds: np.ndarray  # the least and the greatest value of each parameter, as two rows

    def __repr__(self) -> str:
        rows = zip(self.param_names, self.params, self.bse, strict=True)
        estimates = ", ".join(f"{name}={value:.4g} (se {se:.3g})" for name, value, se in rows)
        return f"<{type(self.model).__name__} fit: {estimates}>"

    def adjusted_loglike(self, params: ArrayLike, kind: str = "vertical") -> Any:
        """Evaluate the log-likelihood, adjusted so that its curvature matches ``cov_params()``.

        Parameters
        ----------
        params : array_like
            One value for each parameter. A model with one parameter also takes several values.
        kind : {"vertical", "cholesky", "spectral"}
            The form of the adjustment of Chandler and Bate (2007).

        Returns
        -------
        float or ndarray
            The log-likelihood, which is -inf outside the range of the parameters.
        """
        if self.params.size == 1 and np.size(params) > 1:
            return np.array([self.adjusted_loglike(value, kind) for value in np.ravel(params)])
        vector = parameter_vector(params, self.param_names)
        profile = self.profile(kind)
        lower, upper = self._bounds
        if np.any(vector < lower) or np.any(vector > upper):
            return -np.inf
        return float(profile.loglike(vector))

    def conf_int(
        self, alpha: float = 0.05, method: str = "profile", *, kind: str = "vertical"
    ) -> np.ndarray:
        """Compute confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        method : {"profile", "wald"}
            Profile likelihood intervals, or the estimate plus and minus a multiple of its standard
            error.
        kind : {"vertical", "cholesky", "spectral"}
            The adjustment of the likelihood, as in `adjusted_loglike`.

        Returns
        -------
        ndarray
            A row for each parameter, with its lower and upper limit. The limits lie within the
            range of the parameter, and are NaN if the fit has no covariance.
        """
        profile = self.profile(kind)
        quantities = [uncertainty.parameter(profile, name) for name in self.param_names]
        _, _, lower, upper = estimates_with_intervals(profile, quantities, alpha, method).T
        return np.clip([lower, upper], *self._bounds).T

    def summary_frame(self, alpha: float = 0.05, method: str = "profile") -> pd.DataFrame:
        """Tabulate the parameters with their standard errors and confidence intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        method : {"profile", "wald"}
            The kind of interval, as in `conf_int`.

        Returns
        -------
        DataFrame
            A row for each parameter, and the columns estimate, se, lower and upper.
        """
        return pd.DataFrame(
            np.column_stack((self.params, self.bse, self.conf_int(alpha, method))),
            index=list(self.param_names),
            columns=["estimate", "se", "lower", "upper"],
        )

    def likelihood_ratio_test(
        self, null: str | Iterable[str] | Mapping[str, float], *, kind: str = "vertical"
    ) -> ChiSquareTest:
        """Test the values of some parameters by the ratio of adjusted likelihoods.

        Parameters
        ----------
        null : str, iterable of str, or mapping
            The names of parameters with their values under the null hypothesis, or names alone to
            test that those parameters are zero.
        kind : {"vertical", "cholesky", "spectral"}
            The adjustment of the likelihood, as in `adjusted_loglike`.

        Returns
        -------
        ChiSquareTest
            The deviance as ``statistic``, with ``df`` and ``pvalue``.

        Examples
        --------
        >>> import evworkbench as ev
        >>> fit = ev.GEV(ev.datasets.portpirie()).fit()
        >>> round(fit.likelihood_ratio_test("shape").pvalue, 2)
        0.62
        """
        if isinstance(null, str):
            null = [null]
        if not isinstance(null, Mapping):
            null = dict.fromkeys(null, 0.0)
        profile = self.profile(kind)
        is_possible = len(null) > 0
        for name, value in null.items():
            lower, upper = uncertainty.parameter(profile, name)(self._bounds.T)
            if not lower <= _checks.number(name, value) <= upper:
                is_possible = False
        if not is_possible:
            raise InputError(f"Name parameters with values that they can take, not {dict(null)}.")
        return ChiSquareTest.of(profile.profile_deviance(null), len(null))

    def plot_profile(
        self,
        parameter: str | None = None,
        *,
        alpha: float = 0.05,
        kind: str = "vertical",
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the profile log-likelihood of a parameter, with its confidence interval.

        Parameters
        ----------
        parameter : str, optional
            One of ``param_names``. The default is the last.
        alpha : float
            One minus the confidence level.
        kind : {"vertical", "cholesky", "spectral"}
            The adjustment of the likelihood, as in `adjusted_loglike`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.
        """
        from evworkbench.plots.profile import plot_profile

        return plot_profile(**profile_curve(self.profile(kind), parameter, alpha), ax=ax)

    @entry_point
    def bootstrap(
        self,
        nrep: int = 100,
        method: str | None = None,
        disp: int = 0,
        store: int = 1,
        rng: Seed = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Estimate the parameters again on resamples of the data.

        Dependent data are resampled in long blocks or by group. The standard deviation is corrected
        for the part of the variance that long blocks lose.

        Parameters
        ----------
        nrep : int
            The number of resamples.
        method, disp : optional
            Options of statsmodels' solvers, which are accepted and have no effect.
        store : bool
            Whether to keep the estimates in the attribute ``bootstrap_results``.
        rng : int or numpy.random.Generator, optional
            The seed or source of the random numbers.

        Returns
        -------
        mean, std : ndarray
            The mean and the standard deviation of each parameter's estimates.
        estimates : ndarray
            A row for each resample. It is NaN, with a warning, if the resample could not be fitted.

        Raises
        ------
        FitError
            If fewer than two resamples can be fitted.
        """
        nrep = _checks.whole("nrep", nrep, 2)
        estimates = np.full((nrep, self.params.size), np.nan)
        resamples, variance_ratio = self._resamples(nrep, rng)
        for i, resample in enumerate(resamples):
            with suppress(FitError):
                estimates[i] = self._reestimate(resample)

        fitted = estimates[~np.isnan(estimates).any(axis=1)]
        if len(fitted) < 2:
            raise FitError("The resamples cannot be fitted: the data hold too few extremes.")
        n_failed = nrep - len(fitted)
        if n_failed:
            text = f"{n_failed} of {nrep} resamples could not be fitted."
            issue([Diagnostic("failed_resamples", text, count=n_failed)])
        if store:
            self.bootstrap_results = estimates
        return fitted.mean(axis=0), fitted.std(axis=0) / variance_ratio**0.5, estimates

    def profile(self, kind: str = "vertical") -> Profile:
        """Internal: return the profile likelihood, with this kind of adjustment if it needs one."""
        loglike = self._loglike(_checks.one_of("kind", kind, KINDS))
        return Profile(loglike, self.params, self.cov_params(), self._bounds, self.param_names)

    def _facts(self) -> dict[str, object]:
        """Return what the summary says about the data and the model, by label."""
        raise NotImplementedError

    def _loglike(self, kind: str) -> Function:
        """Return the log-likelihood, with this kind of adjustment if it needs one."""
        raise NotImplementedError

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Any], float]:
        """Return resamples for `_reestimate`, and the ratio of their variance to the true one."""
        raise NotImplementedError

    def _reestimate(self, resample: Any) -> np.ndarray:
        """Return the estimates for a resample. If there are none, return NaN or raise FitError."""
        raise NotImplementedError
