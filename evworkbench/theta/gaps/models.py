"""The K-gaps and D-gaps likelihoods, built on the times between exceedances."""

import math
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.inference.covariance import grouped_variance, inverse, sandwich, serial_variance
from evworkbench.inference.intervals import ChiSquareTest
from evworkbench.inference.model import SolverOptions
from evworkbench.messages import entry_point, quietly, warn
from evworkbench.record import Data, Record
from evworkbench.theta.gaps import terms as gaps_terms
from evworkbench.theta.likelihood import ThetaModel, ThetaResults


class GapsModel(ThetaModel):
    """What K-gaps and D-gaps share. ``endog`` holds the scaled long times, and 0 for short ones."""

    _truncate: ClassVar[bool]
    _run_name: ClassVar[str]

    def __init__(
        self,
        data: Data,
        threshold: float | None,
        run: int,
        quantile: float | None,
        censored: bool,
        quiet_segments: bool,
        tail: str,
    ) -> None:
        record = Record.of(data, tail)
        run = _checks.whole(self._run_name, run, 0)
        self._exceedances = record.exceedances(threshold, quantile)
        self.threshold = record.sign * self._exceedances.level
        self.censored, self.quiet_segments = bool(censored), bool(quiet_segments)
        self._times = gaps_terms.Times.of(self._exceedances, self.censored, self.quiet_segments)
        x, self._w, self._a = self._times.terms(run, self._truncate)
        self._sums = (gaps_terms.shorts(x, self._w), float(x.sum()), float(self._w.sum()), self._a)
        self._span = run
        super().__init__(x, record)

    @property
    def terms(self) -> gaps_terms.GapTerms:
        """Internal: x, w and a, as ``gaps.terms`` defines them."""
        return gaps_terms.GapTerms(self.endog, self._w, self._a)

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood, which takes the times to be independent."""
        theta = self._vector(params)[0]
        return gaps_terms.total(theta, *self._sums, 0) if 0 <= theta <= 1 else -math.inf

    def loglikeobs(self, params: ArrayLike) -> np.ndarray:
        """The log-likelihood of each time."""
        return gaps_terms.derivatives(self._vector(params)[0], self.endog, self._w, self._a)[0]

    def score_obs(self, params: ArrayLike) -> np.ndarray:
        """The score of each time, as a column."""
        rows = gaps_terms.derivatives(self._vector(params)[0], self.endog, self._w, self._a)
        return rows[1][:, None]

    def hessian(self, params: ArrayLike) -> np.ndarray:
        """The second derivative of the log-likelihood."""
        return np.array([[gaps_terms.total(self._vector(params)[0], *self._sums, 2)]])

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
        """Estimate theta.

        Parameters
        ----------
        cov_type : {"nonrobust", "expected", "sandwich"}
            Observed information (the default without ``groups``), expected information, or a
            sandwich that allows for dependence between the times and for the estimation of the
            exceedance rate.
        groups : a label for each value of the data. Groups are taken to be independent. Without
            them the sandwich uses Newey and West's weights over neighbouring times.
        start_params, method, **solver : statsmodels' solver options. They change nothing.
        """
        self._ignore_solver(solver, method)
        cov_type = cov_type or ("nonrobust" if groups is None else "sandwich")
        _checks.one_of("cov_type", cov_type, ("nonrobust", "expected", "sandwich"))
        if groups is not None and cov_type != "sandwich":
            raise InputError("groups are used only by cov_type='sandwich'. Use it, or drop them.")
        params = np.array([gaps_terms.maximum(*self._sums)])
        doubts = self.record.warnings + self._exceedances.warnings
        information = self.information(params)
        if params[0] in (0, 1):
            kind = "no time is longer than" if params[0] == 0 else "few or no times are within"
            doubts.append(
                f"theta is estimated on its boundary, {params[0]:g}: {kind} {self._run_name}="
                f"{self._span}. The standard error means little there; the profile interval is "
                "one-sided, and is not adjusted."
            )
            cov_type = "nonrobust"
        starts = self.record.starts
        unseen = 1 - np.diff(starts)[np.unique(self._exceedances.segment)].sum() / starts[-1]
        if unseen > 0.15 and not self._times.broken(self._span):
            doubts.append(
                f"{unseen:.0%} of the values lie between gaps with no exceedance among them. The "
                "likelihood leaves those out, which makes theta too high. They count with "
                "censored=True and quiet_segments=True (for levels, cov_type='effective'), if "
                f"{self._run_name} values fit between the gaps."
            )
        if self._span == 0:
            doubts.append(f"With {self._run_name}=0 no time is within a cluster. Use 1 or more.")
        if cov_type == "sandwich":
            cov = sandwich(information, self._score_variance(params, groups))
        else:
            cov = inverse(self._expected(params[0]) if cov_type == "expected" else information)
        if not cov[0, 0] > 0:
            doubts.append("The likelihood is not curved at its maximum, so there is no interval.")
        statistic = gaps_terms.estimate_and_test(self.endog, self._w, self._a)[1]
        test = ChiSquareTest.of(statistic, 1)
        return GapsResults(self, params[0], cov, cov_type, doubts, test, self._facts())

    def _facts(self) -> dict[str, object]:
        above, w, shorts = self._exceedances, self._w, self._sums[0]
        facts: dict[str, object] = {
            "Threshold": self.threshold,
            "Exceedances": f"{above.count} ({above.rate:.2%})",
            f"Run parameter {self._run_name}": self._span,
            "Times: short, long, censored": f"{shorts}, {np.sum(w == 2)}, {np.sum(w == 1)}",
        }
        if self._times.broken(self._span):
            facts["Segments without an exceedance"] = np.sum(w == 0) - shorts
        return facts

    def _expected(self, theta: float) -> np.ndarray:
        """The expected information of the complete times, plus that of the censored ones."""
        long = theta * math.exp(-theta * self._a)
        each = 2 * long / theta**2 - (1 - long) * gaps_terms.short_term(theta, self._a)[2]
        complete = self._sums[0] + np.sum(self._w == 2)
        return np.array([[complete * each + np.sum(self._w == 1) / theta**2]])

    def _score_variance(self, params: np.ndarray, groups: ArrayLike | None) -> np.ndarray:
        times, counted = self._times, self._times.counted(self._span)
        # q is estimated from the same times. Taking it as known would make the variance of
        # K-gaps too small by a factor of up to 2 - theta.
        shorts, x, w, a = self._sums
        up, down = (
            gaps_terms.total(params[0], shorts, x * q, w, a * q, 1) for q in (1 + 1e-6, 1 - 1e-6)
        )
        arrivals = times.ends if times.broken(self._span) else times.complete
        shift = (arrivals - times.rate * times.length)[counted]
        shift = (shift - shift.mean()) / self._exceedances.count
        scores = self.score_obs(params) + (up - down) / 2e-6 * shift[:, None]
        if groups is None:
            return serial_variance(scores, 1 + int(4 * (len(scores) / 100) ** (2 / 9)))
        if np.shape(groups) != (len(scores),):
            groups = self.record.aligned("groups", groups)[times.position[counted]]
        return grouped_variance(scores, groups)


class KGaps(GapsModel):
    """Theta from the times between exceedances, each shortened by K.

    A gap S = max(T - K, 0) is zero with probability 1 - theta. Otherwise q S is exponential with
    rate theta, q being the share of values that exceed the threshold.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : in the data's own units and sign.
    k : the run parameter K. Exceedances at most K apart belong to one cluster.
    quantile : in place of ``threshold``, the share of values that are not extreme (default 0.95).
    censored : whether the times before the first and after the last exceedance of each unbroken
        segment count, as right-censored.
    quiet_segments : whether the segments without an exceedance then count too. False gives the
        numbers of the R package exdex, which are too high where gaps are many.
    tail : {"upper", "lower"}

    See Also
    --------
    DGaps, choose_threshold

    References
    ----------
    Sueveges, M. and Davison, A. C. (2010). Model misspecification in peaks over threshold
    analysis. Annals of Applied Statistics 4, 203-221.
    """

    _truncate, _run_name = True, "k"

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
        super().__init__(data, threshold, k, quantile, censored, quiet_segments, tail)
        self.k = self._span


class DGaps(GapsModel):
    """Theta from the times between exceedances, with those up to D left-censored.

    The arguments are those of ``KGaps``, with ``d`` in place of ``k``.

    References
    ----------
    Holesovsky, J. and Fusek, M. (2020). Estimation of the extremal index using censored
    distributions. Extremes 23, 197-213.
    """

    _truncate, _run_name = False, "d"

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
        super().__init__(data, threshold, d, quantile, censored, quiet_segments, tail)
        self.d = self._span


class GapsResults(ThetaResults):
    """A fitted ``KGaps`` or ``DGaps``."""

    def __init__(
        self,
        model: Any,
        theta: float,
        cov: np.ndarray,
        cov_type: str,
        doubts: list[str],
        test: ChiSquareTest,
        facts: dict[str, object],
    ) -> None:
        name, run = ("K", model.k) if isinstance(model, KGaps) else ("D", model.d)
        self._test, self._about, self._title = test, facts, f"Extremal index: {name}-gaps"
        super().__init__(model, theta, cov, cov_type, doubts, run)

    def information_matrix_test(self) -> ChiSquareTest:
        """Test whether the model fits at this threshold and run parameter.

        A large statistic says that it does not. It is NaN where theta is 0 or 1.
        """
        if math.isnan(self._test.statistic):
            warn(["The information matrix test is not defined where theta is 0 or 1."])
        return self._test

    def _table(self, alpha: float, names: list[str] | None) -> tuple[pd.DataFrame, list[str]]:
        table, notes = super()._table(alpha, names)
        if self.cov_type != "sandwich" and 0 < self.theta < 1:
            with quietly():
                adjusted = self.model.fit(cov_type="sandwich").summary_frame(alpha)
            table = pd.concat([table, adjusted.set_axis([f"{table.index[0]}, adjusted"])])
            notes.append(
                "The first row is the published one, and covers too seldom. Prefer the adjusted "
                "row (cov_type='sandwich'), which allows for dependence between the times."
            )
        return table, notes

    def _facts(self) -> dict[str, object]:
        return {
            **self.model.record.facts,
            **self._about,
            "Mean cluster size": float(self.predict()[0]),
            "Information matrix test": self._test.statistic,
            "Its p-value": self._test.pvalue,
        }

    def _reestimate(self, resample: Record) -> np.ndarray:
        old = self.model
        options = {"censored": old.censored, "quiet_segments": old.quiet_segments}
        return type(old)(resample, old.threshold, self._span, **options).fit().params
