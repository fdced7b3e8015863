"""The K-gaps and D-gaps models of the times between exceedances."""

import math
from functools import cached_property
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference.covariance import grouped_variance, inverse, sandwich, serial_variance
from evworkbench.inference.intervals import ChiSquareTest
from evworkbench.inference.model import SolverOptions
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.record import Data, Record
from evworkbench.theta.gaps.terms import GapTerms, information_test, short_term
from evworkbench.theta.gaps.times import InterexceedanceTimes
from evworkbench.theta.likelihood import ThetaModel, ThetaResults

# The bias is reported if more than this fraction of the values lie in segments that are left out.
_MAX_IGNORED_FRACTION = 0.15
_RATE_STEP = 1e-6  # the relative step of a central difference in the exceedance rate


class GapsModel(ThetaModel):
    """The base class of `KGaps` and `DGaps`.

    ``endog`` holds the scaled times x of `gaps.terms`, which are 0 within a cluster.
    """

    _model_name: ClassVar[str]  # "kgaps" or "dgaps"
    _run_name: ClassVar[str]  # the name of the argument that sets the run length

    def __init__(
        self,
        data: Data,
        threshold: float | None,
        run: int,
        *,
        quantile: float | None,
        censored: bool,
        quiet_segments: bool,
        tail: str,
    ) -> None:
        record = Record.of(data, tail)
        self._run = _checks.whole(self._run_name, run, 0)
        self._exceedances = record.exceedances(threshold, quantile)
        self.threshold = record.transform.model_to_parameter(self._exceedances.level)
        self.censored = bool(censored)
        self.quiet_segments = bool(quiet_segments)

        self._times = InterexceedanceTimes.of(
            self._exceedances, censored=self.censored, quiet_segments=self.quiet_segments
        )
        self._uses_quiet_segments = bool(self._times.uses_quiet_segments(self._run))
        all_terms, self._included = self._times.terms(self._run, model=self._model_name)
        self._terms = all_terms.select(self._included)
        (self._totals,) = self._terms.totals()
        super().__init__(self._terms.scaled_times, record)

    @property
    def terms(self) -> GapTerms:
        """Internal: x, w and a, as `gaps.terms` defines them."""
        return self._terms

    @property
    def facts(self) -> dict[str, object]:
        """Internal: the lines of a summary that describe the threshold and the times."""
        exceedances = self._exceedances
        n_short = self._totals.n_short
        # The power of a long time is the number of its ends that are exceedances.
        n_long = np.count_nonzero(self._terms.powers == 2)
        n_censored = np.count_nonzero(self._terms.powers == 1)
        facts: dict[str, object] = {
            "Threshold": self.threshold,
            "Exceedances": f"{exceedances.count} ({exceedances.rate:.2%})",
            f"Run parameter {self._run_name}": self._run,
            "Times: short, long, censored": f"{n_short}, {n_long}, {n_censored}",
        }
        if self._uses_quiet_segments:
            n_quiet = self.endog.size - n_short - n_long - n_censored
            facts["Segments without an exceedance"] = n_quiet
        return facts

    def loglike(self, params: ArrayLike) -> float:
        """Return the log-likelihood, which treats the times as independent.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        float
            The log-likelihood, which is minus infinity outside [0, 1].
        """
        theta = self._theta(params)
        if not 0 <= theta <= 1:
            return -math.inf
        return self._totals.loglike(theta).value

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """Return the log-likelihood of each time.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (nobs,)
            The terms of the log-likelihood.
        """
        return self._terms.loglikeobs(self._theta(params)).value

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """Return the score of each time.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (nobs, 1)
            The derivative of each term with respect to theta.
        """
        return self._terms.loglikeobs(self._theta(params)).first[:, None]

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """Return the second derivative of the log-likelihood.

        Parameters
        ----------
        params : array_like of shape (1,)
            The value of theta.

        Returns
        -------
        ndarray of shape (1, 1)
            The Hessian.
        """
        return np.array([[self._totals.loglike(self._theta(params)).second]])

    @entry_point
    def fit(
        self,
        start_params: ArrayLike | None = None,
        *,
        cov_type: str | None = None,
        groups: ArrayLike | None = None,
        method: str = "newton",
        **solver: Unpack[SolverOptions],
    ) -> "GapsResults":
        """Estimate theta by maximum likelihood.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted for compatibility with statsmodels. The maximum is found without it.
        cov_type : {"nonrobust", "expected", "sandwich"}, optional
            The variance comes from the observed information, from the expected information, or
            from a sandwich that allows for dependence between the times and for the estimation of
            the exceedance rate. The default is "sandwich" with ``groups``, and else "nonrobust".
        groups : array_like, optional
            A label for each value of the data. The groups are taken to be independent. Without
            them the sandwich uses Newey and West's weights over neighbouring times.
        method : str, default "newton"
            Accepted for compatibility with statsmodels.
        **solver
            The options of statsmodels' solvers, which are accepted likewise.

        Returns
        -------
        GapsResults
            The fit, with ``theta``, ``se``, ``conf_int()`` and ``information_matrix_test()``.

        Raises
        ------
        InputError
            If ``groups`` is given with a covariance that does not use it.
        """
        self._ignore_solver(solver, method)
        if not cov_type:
            cov_type = "nonrobust" if groups is None else "sandwich"
        _checks.one_of("cov_type", cov_type, ("nonrobust", "expected", "sandwich"))
        if groups is not None and cov_type != "sandwich":
            raise InputError("groups are used only by cov_type='sandwich'. Use it, or drop them.")

        theta = self._totals.maximise()
        if theta in (0, 1):
            cov_type = "nonrobust"  # The other two assume that the score is zero.
        cov = self._covariance(theta, cov_type, groups)
        warnings = self._warnings(theta, variance=cov.item())
        tuning = {"threshold": self.threshold, self._run_name: self._run}
        return GapsResults(self, theta, cov, cov_type, warnings, tuning=tuning, span=self._run)

    def _covariance(self, theta: float, cov_type: str, groups: ArrayLike | None) -> np.ndarray:
        """Return the variance of the estimate, as a 1 x 1 matrix."""
        if cov_type == "expected":
            return inverse(self._expected_information(theta))
        information = self.information([theta])
        if cov_type == "sandwich":
            return sandwich(information, self._score_variance(theta, groups))
        return inverse(information)

    def _expected_information(self, theta: float) -> np.ndarray:
        """Return the expected information of the complete times, plus that of the censored ones."""
        a = self._terms.scaled_run  # q D for D-gaps, and 0 for K-gaps
        probability_long = theta * math.exp(-theta * a)
        from_long = probability_long * 2 / theta**2
        from_short = -(1 - probability_long) * short_term(theta, a).second
        n_complete = self._totals.n_short + np.count_nonzero(self._terms.powers == 2)
        n_censored = np.count_nonzero(self._terms.powers == 1)
        return np.array([[n_complete * (from_long + from_short) + n_censored / theta**2]])

    def _score_variance(self, theta: float, groups: ArrayLike | None) -> np.ndarray:
        """Return the variance of the score, allowing for dependence between the times."""
        scores = self.score_obs([theta]) + self._scores_through_rate(theta)[:, None]
        n_times = len(scores)
        if groups is None:
            n_lags = int(4 * (n_times / 100) ** (2 / 9))  # Newey and West's rule of thumb
            return serial_variance(scores, 1 + n_lags)
        if np.shape(groups) != (n_times,):  # The labels are of the data's values, not of the times.
            positions = self._times.position[self._included]
            groups = self.record.aligned("groups", groups)[positions]
        return grouped_variance(scores, groups)

    def _scores_through_rate(self, theta: float) -> np.ndarray:
        """Return what each time adds to the score by way of the estimated exceedance rate q.

        It is the derivative of the score with respect to log(q), times the influence of the time
        on log(q). To treat q as known would make the variance of K-gaps too small by a factor of
        up to 2 - theta.
        """

        def score_at(rate_factor: float) -> float:
            totals = self._totals._replace(
                scaled_time=self._totals.scaled_time * rate_factor,
                scaled_run=self._totals.scaled_run * rate_factor,
            )
            return totals.loglike(theta).first

        derivative = (score_at(1 + _RATE_STEP) - score_at(1 - _RATE_STEP)) / (2 * _RATE_STEP)

        times = self._times
        # Each time moves the estimate of q by its observed less its expected exceedances.
        observed = times.to_exceedance if self._uses_quiet_segments else times.complete
        expected = times.rate * times.length
        residual = (observed - expected)[self._included]
        influence = (residual - residual.mean()) / self._exceedances.count
        return derivative * influence

    def _warnings(self, theta: float, variance: float) -> list[Diagnostic]:
        """Return the warnings about the record, the threshold and the fit."""
        warnings = [*self.record.warnings, *self._exceedances.warnings]
        if theta in (0, 1):
            cause = "no time is longer than" if theta == 0 else "few or no times are within"
            text = (
                f"theta is estimated on its boundary, {theta:g}: {cause} {self._run_name}="
                f"{self._run}. The standard error means little there; the profile interval is "
                "one-sided, and is not adjusted."
            )
            warnings.append(Diagnostic("theta_on_boundary", text, theta=theta))

        ignored = self._ignored_fraction()
        if ignored > _MAX_IGNORED_FRACTION:
            text = (
                f"{ignored:.0%} of the values lie between gaps with no exceedance among them. The "
                "likelihood leaves those out, which makes theta too high. They count with "
                "censored=True and quiet_segments=True (for levels, cov_type='effective'), if "
                f"{self._run_name} values fit between the gaps."
            )
            warnings.append(Diagnostic("quiet_segments_ignored", text, fraction=ignored))
        if self._run == 0:
            text = f"With {self._run_name}=0 no time is within a cluster. Use 1 or more."
            warnings.append(Diagnostic("zero_run_length", text))
        if not variance > 0:
            text = "The likelihood is not curved at its maximum, so there is no interval."
            warnings.append(Diagnostic("no_theta_variance", text))
        return warnings

    def _ignored_fraction(self) -> float:
        """Return the fraction of the values that lie in quiet segments which are left out."""
        if self._uses_quiet_segments:
            return 0.0
        starts = self.record.starts
        exceedances_per_segment = np.diff(np.searchsorted(self._exceedances.index, starts))
        quiet_lengths = np.diff(starts)[exceedances_per_segment == 0]
        return float(quiet_lengths.sum() / self.record.n)


class KGaps(GapsModel):
    """The K-gaps model, which estimates theta from the times between exceedances.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    threshold : float, optional
        The threshold, in the units and sign of the data.
    k : int, default 1
        The run parameter K. Exceedances at most K apart belong to one cluster.
    quantile : float, optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    censored : bool, default True
        Whether the times before the first and after the last exceedance of each unbroken segment
        enter the likelihood, as right-censored.
    quiet_segments : bool, default True
        Whether the segments without an exceedance then enter it too. False gives the numbers of
        the R package exdex, which are too high for a record with many gaps.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Raises
    ------
    FitError
        If no two exceedances lie in one unbroken segment.

    See Also
    --------
    DGaps : Censor the short times instead of subtracting K.
    choose_threshold : Choose the threshold and K.

    Notes
    -----
    A time T between exceedances gives the K-gap S = max(T - K, 0). With q the exceedance rate,
    S is zero with probability 1 - theta, and otherwise q S is exponential with rate theta [1]_.
    If N_0 of the K-gaps are zero and N_1 are positive, the log-likelihood is::

        N_0 log(1 - theta) + 2 N_1 log(theta) - theta q sum(S)

    References
    ----------
    .. [1] Süveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold
       analysis. Annals of Applied Statistics 4, 203-221.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.KGaps(ev.datasets.newlyn(), threshold=0.3, k=2).fit(cov_type="sandwich")
    >>> fit.summary_frame().round(2)
           estimate    se  lower  upper
    theta      0.36  0.04   0.29   0.45
    """

    _model_name = "kgaps"
    _run_name = "k"

    def __init__(
        self,
        data: Data,
        threshold: float | None = None,
        k: int = 1,
        *,
        quantile: float | None = None,
        censored: bool = True,
        quiet_segments: bool = True,
        tail: str = "upper",
    ) -> None:
        super().__init__(
            data,
            threshold,
            k,
            quantile=quantile,
            censored=censored,
            quiet_segments=quiet_segments,
            tail=tail,
        )
        self.k = self._run


class DGaps(GapsModel):
    """The D-gaps model, which estimates theta from left-censored times between exceedances.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches of one. NaN marks a gap.
    threshold : float, optional
        The threshold, in the units and sign of the data.
    d : int, default 1
        The censoring parameter D. Of a shorter time, the model uses only that it is at most D.
    quantile : float, optional
        The threshold as the fraction of values that are not extreme. The default is 0.95.
    censored, quiet_segments : bool, default True
        Which incomplete times enter the likelihood, as in `KGaps`.
    tail : {"upper", "lower"}, default "upper"
        Whether large or small values are extreme.

    Raises
    ------
    FitError
        If no two exceedances lie in one unbroken segment.

    See Also
    --------
    KGaps : Subtract K from each time instead.
    choose_threshold : Choose the threshold and D.

    Notes
    -----
    With q the exceedance rate, a time T between exceedances adds this term to the
    log-likelihood [1]_::

        log(1 - theta exp(-theta q D))     if T <= D
        2 log(theta) - theta q T           if T > D

    References
    ----------
    .. [1] Holešovský, J. and Fusek, M. (2020). Estimation of the extremal index using censored
       distributions. Extremes 23, 197-213.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.DGaps(ev.datasets.newlyn(), threshold=0.3, d=2).fit()
    >>> round(fit.theta, 2)
    0.38
    """

    _model_name = "dgaps"
    _run_name = "d"

    def __init__(
        self,
        data: Data,
        threshold: float | None = None,
        d: int = 1,
        *,
        quantile: float | None = None,
        censored: bool = True,
        quiet_segments: bool = True,
        tail: str = "upper",
    ) -> None:
        super().__init__(
            data,
            threshold,
            d,
            quantile=quantile,
            censored=censored,
            quiet_segments=quiet_segments,
            tail=tail,
        )
        self.d = self._run


class GapsResults(ThetaResults):
    """A fitted `KGaps` or `DGaps` model.

    It has the attributes of statsmodels' results, and also ``theta``, ``se``, ``tuning`` and
    ``warnings``.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.KGaps(ev.datasets.newlyn(), threshold=0.3, k=5).fit()
    >>> fit.tuning
    {'threshold': 0.3, 'k': 5}
    >>> round(fit.information_matrix_test().pvalue, 2)
    0.06
    """

    @property
    def _title(self) -> str:  # type: ignore[override]
        return (
            "Extremal index: K-gaps" if isinstance(self.model, KGaps) else "Extremal index: D-gaps"
        )

    @entry_point
    def information_matrix_test(self) -> ChiSquareTest:
        """Test whether the model fits at this threshold and run parameter.

        The test compares the variance of the score with the observed information, which are equal
        if the model is right. A large statistic is evidence that it is not.

        Returns
        -------
        ChiSquareTest
            It has ``statistic``, ``df`` and ``pvalue``. The statistic is NaN if theta is 0 or 1.

        See Also
        --------
        choose_threshold : Apply the test to a grid of thresholds and run parameters.
        """
        if math.isnan(self._test.statistic):
            text = "The information matrix test is not defined where theta is 0 or 1."
            issue([Diagnostic("information_test_undefined", text)])
        return self._test

    @cached_property
    def _test(self) -> ChiSquareTest:
        statistic = information_test(self.theta, self.model.terms).statistic
        return ChiSquareTest.of(statistic.item(), 1)

    @entry_point
    def _table(self, alpha: float, names: list[str] | None) -> tuple[pd.DataFrame, list[str]]:
        """Add a row with the sandwich interval, from a refit that issues no warnings."""
        table, footnotes = super()._table(alpha, names)
        if self.cov_type != "sandwich" and 0 < self.theta < 1:
            adjusted = self.model.fit(cov_type="sandwich").summary_frame(alpha)
            table = pd.concat([table, adjusted.set_axis([f"{table.index[0]}, adjusted"])])
            footnotes.append(
                "The first row is the published one, and covers too seldom. Prefer the adjusted "
                "row (cov_type='sandwich'), which allows for dependence between the times."
            )
        return table, footnotes

    def _facts(self) -> dict[str, object]:
        return {
            **self.model.record.facts,
            **self.model.facts,
            "Mean cluster size": self.predict().item(),
            "Information matrix test": self._test.statistic,
            "Its p-value": self._test.pvalue,
        }

    def _reestimate(self, resample: Record) -> np.ndarray:
        model = self.model
        resampled_model = type(model)(
            resample, **self.tuning, censored=model.censored, quiet_segments=model.quiet_segments
        )
        return resampled_model.fit().params
