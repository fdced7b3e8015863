"""The threshold route: a GPD for the excesses, their rate, and theta."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from evworkbench import _checks
from evworkbench.errors import InputError, quietly
from evworkbench.inference.covariance import group_codes, grouped_variance, inverse
from evworkbench.inference.profile import Function, Profile
from evworkbench.levels.proportion import Proportion
from evworkbench.levels.route import Route, RouteResults
from evworkbench.levels.storms import Storms
from evworkbench.record import Record
from evworkbench.tails import distributions, panels
from evworkbench.tails.design import covariate_table
from evworkbench.tails.gpd import GPD
from evworkbench.tails.results import TailResults
from evworkbench.tails.return_levels import At, Level
from evworkbench.theta.gaps.models import DGaps, KGaps

CLUSTERINGS = ("kgaps", "dgaps", "peaks", "ignore")
_TINY = 1e-12
_LONG_BLOCKS = 40


class PeaksOverThreshold(Route):
    """Return levels from a GPD above a threshold, the exceedance rate q, and theta.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is a gap.
    threshold : in the data's own units and sign.
    k : the run parameter. Exceedances at most k apart belong to one cluster.
    quantile : in place of ``threshold``, the share of values that are not extreme (default 0.95).
    per_year : the number of values a year, if the data have no dates.
    clustering : {"kgaps", "dgaps", "peaks", "ignore"}
        The first two fit all excesses, and take theta from that gaps model. "peaks" is the
        classic fit to the peak of each cluster: its rate is that of clusters, and its theta is
        the runs estimate. "ignore" takes the values to be independent, for comparison.
    scale, shape, covariates : as for ``GPD``. The rate and theta stay constant.
    tail : {"upper", "lower"}

    See Also
    --------
    BlockMaxima, mean_excess, parameter_stability, choose_threshold

    Notes
    -----
    With y values a year, the T-year level is the one that a single value exceeds with
    probability 1 - (1 - 1/T)^(1 / (y theta)). The log-likelihoods of the rate, the GPD and theta
    are added, the first two after Chandler and Bate's adjustment.
    """

    _title = "Return levels: peaks over a threshold"

    def __init__(
        self,
        data: Any,
        threshold: float | None = None,
        k: int = 1,
        *,
        quantile: float | None = None,
        per_year: float | None = None,
        clustering: str = "kgaps",
        scale: str | None = None,
        shape: float | None = None,
        covariates: Any = None,
        tail: str = "upper",
    ) -> None:
        super().__init__(data, per_year, tail)
        record = self._record
        if record.annual:
            raise InputError(
                "The series has one value a year, so it is annual maxima already and has no "
                "clusters. Use BlockMaxima or GEV."
            )
        self.k = _checks.whole("k", k, 0)
        self.clustering = _checks.one_of("clustering", clustering, CLUSTERINGS)
        self._exceedances = record.exceedances(threshold, quantile)
        self.threshold = record.sign * self._exceedances.level
        self._storms = Storms.of(record, self._exceedances)
        self._fitted = index = self._exceedances.index
        if clustering == "peaks":
            self._fitted = index = self._storms.peaks(self.k)
        frame = covariate_table(data, record, covariates, scale)
        beyond = Record(record.values[index], np.array([0, index.size]), record.sign, record.name)
        frame = None if frame is None else frame.iloc[index]
        self._gpd = GPD(beyond, self.threshold, scale=scale, shape=shape, covariates=frame)

    def fit(
        self, *, method: str = "mle", cov_type: str | None = None, groups: Any = None
    ) -> "ThresholdResults":
        """Fit the rate, the GPD and theta.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}, as for ``GPD.fit``.
        cov_type : {"effective", "sandwich", "nonrobust"}
            "effective" divides the GPD's information by the design effect of the groups, and at
            least by the typical size of a cluster. "sandwich" is the plain sandwich of the R
            package lite, whose intervals are too narrow on records of usual length. For all
            excesses the default is "effective", or "sandwich" if the groups are the user's own,
            given as ``groups`` or as ten or more columns. For peaks it is "nonrobust".
        groups : a label for each value of the data; groups are taken to be independent. The
            default is years if there are 20, else stretches if there are 10, else 40 long blocks.
        """
        record, dependent = self._record, self.clustering in ("kgaps", "dgaps")
        if cov_type is None:
            own = groups is not None or (dependent and record.column[-1] >= 9)
            cov_type = "sandwich" if own else "effective" if dependent else "nonrobust"
        doubts = record.warnings + self._exceedances.warnings
        with quietly():
            theta = self._theta()
            rate, gpd, grouping = self._rate_and_gpd(method, cov_type, groups)
        doubts += [*getattr(theta, "warnings", ()), *gpd.warnings]
        if dependent and gpd.cov_type in ("sandwich", "nonrobust") and gpd._independent < 1000:
            doubts.append(
                f"With under 1,000 clusters, intervals from cov_type={cov_type!r} are "
                "likely to be too narrow. Use cov_type='effective', or clustering='peaks'."
            )
        doubts += self._doubts(self._gpd._stationary)
        return ThresholdResults(self, rate, gpd, theta, grouping, doubts)

    def _theta(self) -> Any:
        if self.clustering == "ignore":
            return None
        if self.clustering == "peaks":
            return Proportion(self._fitted.size, self._exceedances.count)
        gaps = KGaps if self.clustering == "kgaps" else DGaps
        fit = gaps(self._record, self.threshold, self.k).fit()
        if fit.theta == 0:
            raise InputError(
                "All exceedances fall in one cluster, so theta is 0 and there is no return level. "
                "Use a smaller k or another threshold, and check the series for a trend."
            )
        return fit

    def _rate_and_gpd(
        self, method: str, cov_type: str, groups: Any
    ) -> tuple[Proportion, TailResults, str]:
        index, sizes = self._fitted, np.ones(self._fitted.size)
        if self.clustering in ("kgaps", "dgaps"):
            sizes = self._storms.sizes(max(self.k, self._storms.generous_run()))
        if cov_type == "nonrobust":
            if groups is not None:
                raise InputError("cov_type='nonrobust' does not use groups. Drop one of the two.")
            gpd = self._gpd._fit(method, cov_type, None, None, sizes.size)
            return Proportion(index.size, self._record.n), gpd, "none"
        every, grouping = self._groups(groups)
        codes = group_codes(every[index])
        variance = partial(_inflated, codes, sizes) if cov_type == "effective" else None
        gpd = self._gpd._fit(method, cov_type, codes, variance, sizes.size)
        return Proportion.grouped(every[index], every), gpd, grouping

    def _groups(self, given: Any) -> tuple[np.ndarray, str]:
        """The group of each value, and what the groups are."""
        record, years = self._record, self._years()
        if given is not None:
            codes, kind = group_codes(record.aligned("groups", given)), "given"
        elif years is not None and years[-1] >= 19:
            codes, kind = years, "years"
        elif len(record.spans) >= 10:
            codes, kind = group_codes(record.stretch), "stretches"
        else:
            codes, kind = (
                np.arange(record.n) * min(_LONG_BLOCKS, record.n) // record.n,
                "long blocks",
            )
        return codes, f"{codes.max() + 1} {kind}"


def _inflated(groups: np.ndarray, sizes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """V as that of independent scores times one design effect.

    The effect is the most that the groups inflate the variance in any direction, and at least
    the root mean square size of a cluster. The floor matters: a record that happens to lack a
    great storm gives both too light a tail and too small a sandwich.
    """
    own = scores.T @ scores
    ratios = np.nan_to_num(inverse(own) @ grouped_variance(scores, groups))
    return own * max(np.linalg.eigvals(ratios).real.max(), math.sqrt(np.mean(sizes**2.0)))


class ThresholdResults(RouteResults):
    """A fitted ``PeaksOverThreshold``. Its parameters are the rate, the GPD's, and theta.

    Attributes
    ----------
    gpd : the GPD fit of the excesses.
    """

    def __init__(
        self,
        model: PeaksOverThreshold,
        rate: Proportion,
        gpd: TailResults,
        theta: Any,
        grouping: str,
        warnings: list[str],
    ) -> None:
        self.gpd, self._rate, self._theta, self._grouping = gpd, rate, theta, grouping
        parts: list[Any] = [rate, gpd] + [theta] * (theta is not None)
        names = ["rate", *gpd._names] + ["theta"] * (theta is not None)
        bounds = np.column_stack(([0, 1], gpd._bounds, [0, 1]))[:, : len(names)]
        params = np.concatenate([part.params for part in parts])
        cov = block_diag(*(part.cov_params() for part in parts))
        super().__init__(model, names, params, cov, bounds, warnings)

    @property
    def _tail(self) -> TailResults:
        return self.gpd

    def _level_profile(self) -> Profile:
        return self._profile()

    def _exceeded(self, at: At) -> Level:
        """The level that is exceeded by a fitted value (an excess or a peak) with probability p."""
        natural = self.gpd.model._natural(at)
        return lambda params, p: distributions.level(
            natural(params[1:]), math.log(max(params[0], _TINY) / p)
        )

    def _thinning(self, params: np.ndarray) -> float:
        """The share of fitted values that begin a cluster."""
        return max(params[-1], _TINY) if self.model.clustering in ("kgaps", "dgaps") else 1.0

    def _level(self, at: At) -> Level:
        level, y = self._exceeded(at), self.model.per_year
        return lambda params, rate: level(params, -math.expm1(-rate / (y * self._thinning(params))))

    def _observed(self) -> tuple[np.ndarray, np.ndarray]:
        """Cluster peaks, whatever was fitted: the other excesses are not events of their own."""
        model, record = self.model, self.model._record
        peaks = np.sort(record.values[model._storms.peaks(model.k)])
        ranks = panels.thinned(peaks.size)
        return (peaks.size - ranks) * model.per_year / record.n, record.sign * peaks[ranks]

    def _shortest_period(self) -> tuple[float, str]:
        rate = -self.model.per_year * self._thinning(self.params) * math.log1p(-self.params[0])
        return -1 / math.expm1(-rate), "that of the threshold itself"

    def _marginal(self, probability: float, at: At) -> Function:
        model = self.model
        if probability > model._exceedances.rate:
            raise InputError(
                f"The probability {probability:g} is above the threshold's own "
                f"({model._exceedances.rate:.3g}), and the GPD describes only what lies beyond "
                "it. Ask for a smaller one, or use a less extreme threshold."
            )
        level, sign = self._exceeded(at), model._record.sign
        if model.clustering == "peaks":
            return lambda params: sign * level(params, probability * max(params[-1], _TINY))
        return lambda params: sign * level(params, probability)

    def _loglike(self, kind: str) -> Function:
        rate, gpd, stop = self._rate, self.gpd._loglike(kind), 1 + self.gpd.params.size
        if self._theta is None:
            return lambda params: rate(params) + gpd(params[1:])
        theta = self._theta if isinstance(self._theta, Proportion) else self._theta._loglike(kind)
        return lambda params: rate(params) + gpd(params[1:stop]) + theta(params[stop:])

    def _facts(self) -> dict[str, object]:
        model = self.model
        return {
            "Threshold": model.threshold,
            "Exceedances": model._exceedances.count,
            "Clustering": model.clustering,
            f"Clusters at k = {model.k}": model._storms.begins(model.k).size,
            "Method": self.gpd.method,
            "GPD covariance": self.gpd.cov_type,
            "Groups": self._grouping,
        }
