"""Frequency analysis: a named distribution fitted to annual maxima."""

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.distributions import family_named
from evworkbench.distributions.fit import fit_family
from evworkbench.distributions.pivotal import pivotal_draws
from evworkbench.errors import FitError, InputError
from evworkbench.messages import entry_point
from evworkbench.models.annual_results import METHODS, AnnualMaximaResults
from evworkbench.record import Data, Record

# Flood studies customarily require ten years. Fewer say almost nothing about the skewness.
MIN_MAXIMA = 10
# Dated values that are more frequent than this are a whole series, and not its annual maxima.
_MAX_VALUES_PER_YEAR = 1.5


class AnnualMaxima:
    """A distribution of annual maxima or minima, as design standards prescribe.

    Parameters
    ----------
    maxima : array_like or Series
        One value for each year, and at least ten. NaN is skipped.
    distribution : {"gev", "gumbel", "glo", "pe3", "lp3", "ln3", "weibull"}
        The generalised extreme value, Gumbel, generalised logistic, Pearson III, log-Pearson III,
        three-parameter lognormal or three-parameter Weibull distribution.
    tail : {"upper", "lower"}
        With "lower" the data are minima, and the T-year level is the 1 / T quantile. The GEV and
        the Gumbel are then mirrored, as in `GEV`. The others are fitted to the minima as they are.

    Raises
    ------
    InputError
        If the data are not one series with a value for each year.
    FitError
        If there are too few values, or for "lp3" if any is not positive.

    See Also
    --------
    compare_distributions : All these distributions side by side.
    GEV : The GEV with covariates, censored years and incomplete years.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.AnnualMaxima(ev.datasets.portpirie(), "glo").fit()
    >>> fit.params.round(3).tolist()
    [3.95, 0.13, 0.137]
    >>> fit.return_levels([10, 100])["level"].round(2).tolist()
    [4.29, 4.79]
    """

    def __init__(self, maxima: Data, distribution: str = "gev", *, tail: str = "upper") -> None:
        self.family = family_named(distribution)
        self.distribution = distribution
        self.record = record_of_maxima(maxima, tail)
        self.endog = self.record.transform.to_data(self.record.values)
        self.family.to_fitted_scale(self.endog)  # This raises if a logarithm does not exist.

    @property
    def fitted_sign(self) -> int:
        """Internal: -1 if the family is fitted to the negated data, and otherwise 1."""
        return self.record.sign if self.family.mirrored_for_minima else 1

    @property
    def fitted_values(self) -> np.ndarray:
        """Internal: the values to which the family is fitted."""
        return self.fitted_sign * self.endog

    @entry_point
    def fit(self, method: str = "lmoments") -> AnnualMaximaResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"lmoments", "mle"}
            L-moments, with intervals from a pivotal parametric bootstrap; or maximum likelihood,
            with profile likelihood intervals. Either gives the same numbers at every call.

        Returns
        -------
        AnnualMaximaResults
            The estimates, with methods for return levels, a test of fit and plots.

        Raises
        ------
        FitError
            If the distribution cannot have the L-skewness of the data, or if its likelihood has no
            regular maximum.

        Warns
        -----
        FitWarning
            With the code "beyond_end_point" if an end point of the fitted distribution excludes an
            observed value. The estimates are not altered, so that they remain the standard ones.
        """
        _checks.one_of("method", method, METHODS)
        if method == "mle":
            profile = fit_family(self.distribution, self.fitted_values).profile
            return AnnualMaximaResults(self, method, profile, profile.estimate)
        draws = pivotal_draws(self.family, self.fitted_values)
        return AnnualMaximaResults(self, method, draws, draws.estimate)


def record_of_maxima(maxima: Data, tail: str) -> Record:
    """Validate a series of annual maxima or minima."""
    record = Record.of(maxima, tail, timed=False)
    if record.column[-1] > 0:
        raise InputError("The data have several columns. Choose one series of annual maxima.")
    index = getattr(maxima, "index", None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        n_years = index.year.max() - index.year.min() + 1
        if record.n > _MAX_VALUES_PER_YEAR * n_years:
            raise InputError(
                f"There are {record.n:,} values in {n_years} years, so they are not annual maxima. "
                "Take the extreme of each year, or use analyze(data, compare=[...]), which does so."
            )
    if record.n < MIN_MAXIMA:
        raise FitError(
            f"There are {record.n} annual values: too few for a frequency analysis, which needs at "
            f"least {MIN_MAXIMA}. Use a longer record."
        )
    return record
