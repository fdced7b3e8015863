"""The duration-dependent GEV, as a statsmodels likelihood model."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.distributions import GEVFamily
from evworkbench.errors import InputError
from evworkbench.idf.covariance import COV_TYPES, covariance
from evworkbench.idf.estimate import estimate
from evworkbench.idf.likelihood import DurationForm, DurationLikelihood
from evworkbench.idf.maxima import DurationMaxima
from evworkbench.idf.reliability import fit_warnings
from evworkbench.idf.results import DurationGEVResults
from evworkbench.inference.model import SOLVERS, LikelihoodModel, SolverOptions
from evworkbench.messages import entry_point
from evworkbench.record import Data, Record
from evworkbench.tails.form import fixed_shape

_USUAL_REFERENCE_HOURS = 1.0
_MIN_DURATIONS_FOR_OFFSET = 3  # eta alone takes a curve through two durations


class DurationGEV(LikelihoodModel):
    """Intensity-duration-frequency curves, from one GEV for the annual maxima of all durations.

    The annual maximum of the mean rate over d hours is GEV, with one shape and [1]_::

        loc(d) = loc f(d),    scale(d) = scale f(d),    f(d) = ((d + offset) / (d0 + offset))^-eta.

    The reference duration d0 is one hour, or the nearest fitted duration if one hour is outside
    their range. The curves of different return periods never cross. The durations share their
    storms, so intervals come from the likelihood adjusted by year [2]_.

    Parameters
    ----------
    data : Series or DataFrame
        A dated series of rates, such as hourly rainfall. Its running means keep its units, so the
        depth in each 5 minutes gives levels in depth per 5 minutes. Or a table of annual maxima of
        the mean rate, with a row for each year and columns named such as "30min" and "6h". NaN is
        skipped.
    durations : sequence of str, timedelta or int, optional
        At least two durations. A series requires them, and each must be a multiple of its time
        step; an integer is a number of values. For a table they select columns.
    offset : bool
        Whether to estimate the offset, which flattens the curves at short durations. Without it
        they are power laws. It is zero if there are only two durations.
    shape : float, optional
        A value at which to fix the shape. 0 gives the Gumbel distribution.
    year_start : int, optional
        For a series, the month in which a year begins. The default is January, or the first month
        of the record's season.
    min_coverage : float, optional
        For a series, years with a smaller proportion of their values are left out. The default is
        0.5. The maximum of a year with the coverage r has the distribution G^r.

    Raises
    ------
    InputError
        If a column is not named by a duration, a value is negative, or the maxima grow with the
        duration, as totals do.

    See Also
    --------
    analyze : With ``duration=``, analyses one duration from all its extremes.

    References
    ----------
    .. [1] Koutsoyiannis, D., Kozonis, D. and Manetas, A. (1998). A mathematical framework for
       studying rainfall intensity-duration-frequency relationships. Journal of Hydrology 206,
       118-135.
    .. [2] Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
       loglikelihood. Biometrika 94, 167-183.

    Examples
    --------
    The mean daily rainfall over three days, a duration that was not itself fitted:

    >>> import evworkbench as ev
    >>> fit = ev.DurationGEV(ev.datasets.rain(), durations=["1D", "2D", "4D", "8D"]).fit()
    >>> fit.return_levels(100, duration="3D").loc[100].round().to_dict()
    {'level': 46.0, 'se': 4.0, 'lower': 41.0, 'upper': 58.0}
    """

    def __init__(
        self,
        data: Data | DurationMaxima,
        durations: Sequence[str | timedelta | int] | None = None,
        *,
        offset: bool = True,
        shape: float | None = None,
        year_start: int | None = None,
        min_coverage: float | None = None,
    ) -> None:
        if offset not in (True, False):
            raise InputError(f"offset says whether to estimate one: True or False, not {offset!r}.")
        maxima = DurationMaxima.of(data, durations, year_start, min_coverage)
        fixed = {}
        if shape is not None:
            fixed["shape"] = fixed_shape("shape", shape)
        if not offset or maxima.hours.size < _MIN_DURATIONS_FOR_OFFSET:
            fixed["offset"] = 0.0
        reference_hours = np.clip(_USUAL_REFERENCE_HOURS, maxima.hours[0], maxima.hours[-1])
        form = DurationForm(float(reference_hours), fixed)

        self._maxima = maxima
        self._likelihood = DurationLikelihood.of(form, maxima)
        values = self._likelihood.x
        super().__init__(values, form.names, Record.undated(values, name=maxima.name))

    @property
    def maxima(self) -> DurationMaxima:
        """Internal: the validated annual maxima."""
        return self._maxima

    @property
    def likelihood(self) -> DurationLikelihood:
        """Internal: the independence log-likelihood."""
        return self._likelihood

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the log-density of each maximum.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            In the order of ``endog``: by year, and within a year by duration.
        """
        return self._likelihood.terms(self._vector(params))

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the gradient of each maximum's log-density.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            A row for each maximum, and a column for each parameter.
        """
        return self._likelihood.derivatives(self._vector(params)).scores

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """Evaluate the Hessian of the independence log-likelihood.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.

        Returns
        -------
        ndarray
            The matrix of second derivatives.
        """
        return self._likelihood.derivatives(self._vector(params)).hessian

    def predict(self, params: ArrayLike, exog: None = None) -> np.ndarray:
        """Compute the median of each maximum's distribution.

        Parameters
        ----------
        params : array_like
            One value for each of ``exog_names``.
        exog : None
            The model has no covariates.

        Returns
        -------
        ndarray
            The medians, in the order of ``endog``.
        """
        if exog is not None:
            raise InputError("For another duration use fit.return_levels(2, duration=...).")
        likelihood = self._likelihood
        gev = likelihood.form.gev(self._vector(params), likelihood.hours)
        return GEVFamily().quantile(0.5 ** (1 / likelihood.coverage), gev)

    @entry_point
    def fit(
        self,
        start_params: ArrayLike | None = None,
        *,
        method: str = "mle",
        cov_type: str = "calibrated",
        **solver: Unpack[SolverOptions],
    ) -> DurationGEVResults:
        """Maximise the independence likelihood, and adjust it for the dependence within years.

        If the best offset is zero, or the durations do not determine it, the result is that of the
        model with ``offset=False``, and its ``notes`` or ``warnings`` say so.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted for compatibility with statsmodels. The optimiser chooses its own start.
        method : {"mle"}
            Maximum likelihood. The name of a statsmodels solver means the same.
        cov_type : {"calibrated", "sandwich", "nonrobust"}
            "sandwich" is the covariance with the scores clustered by year. "calibrated" is the
            same with corrections for a short record, which bring the coverage of the intervals
            close to the stated one. "nonrobust" takes the durations to be independent, and its
            intervals are much too narrow; it is for comparison with other software.
        **solver
            The solver options of statsmodels, accepted for compatibility. They have no effect.

        Returns
        -------
        DurationGEVResults
            The fit.

        Raises
        ------
        FitError
            If the likelihood has no regular maximum, or there are no more years than parameters.
        """
        self._ignore_solver(solver)
        _checks.one_of("method", method, ("mle", *SOLVERS))
        _checks.one_of("cov_type", cov_type, COV_TYPES)
        likelihood, params, diagnostic = estimate(self._likelihood)
        cov = covariance(likelihood, params, cov_type)
        diagnostics = [*self._maxima.notes, *fit_warnings(self._maxima, likelihood, params)]

        model = self
        if diagnostic is not None:
            model = type(self)(self._maxima, offset=False, shape=likelihood.form.fixed.get("shape"))
            diagnostics.append(diagnostic)
        return DurationGEVResults(model, params, cov, cov_type, diagnostics)
