"""The threshold route: a GPD for the excesses, their probability, and the extremal index."""

from functools import partial

from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import Table, covariate_table
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.gpd import GPD, GPDResults
from evworkbench.models.proportion import Proportion
from evworkbench.models.route import Refit, Route
from evworkbench.models.threshold_results import ThresholdFits, ThresholdResults, count_trials
from evworkbench.models.threshold_theta import CLUSTERINGS, fit_theta, theta_warnings
from evworkbench.record import Data, Record
from evworkbench.record.events import asked_years
from evworkbench.return_levels.curves import ALL_EXCEEDANCES
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.peaks import Peaks
from evworkbench.thresholds.storms import Storms

# A table with this many columns is taken to be the user's own choice of independent groups.
_MIN_COLUMNS_AS_GROUPS = 10
# With fewer clusters than this, the plain sandwich covariance is too small on average.
_MIN_CLUSTERS_FOR_SANDWICH = 1000
# Storms count as split if k = 1 gives this many times the clusters of the k that suits the data.
_SPLIT_STORMS_RATIO = 1.25


class PeaksOverThreshold(Route):
    """Return levels from a GPD above a threshold, the exceedance probability q, and theta.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches. NaN is a gap. It may also be a
        list of separate events, with irregular dates or with ``years``.
    threshold : float, optional
        The threshold, in the units and sign of the data. By default it is chosen from how well a
        GPD fits above each of many candidates. Of a list of events, all are fitted by default.
    k : int, optional
        The run parameter: exceedances at most k apart belong to one cluster. By default it is
        chosen with the threshold, or is 1 if the threshold is given.
    quantile : float, optional
        In place of ``threshold``, the fraction of the values that are not extreme.
    per_year : float, optional
        The number of values a year, if the data have no dates.
    years : float, optional
        The length of the period in which a list of events was collected. Events are taken to be
        independent, so ``k`` and ``clustering`` have no effect on them, and q is the probability of
        an exceedance in one day.
    clustering : {"kgaps", "dgaps", "peaks", "ignore"}
        The first two fit all excesses, and estimate theta by that gaps model. "peaks" is the
        classical fit to the peak of each cluster: its q counts clusters, and its theta is the runs
        estimate. "ignore" treats the values as independent, for comparison.
    scale : str, optional
        A formula for the log scale, as for `GPD`. The probability q and theta stay constant.
    shape : float, optional
        A value at which to fix the shape.
    covariates : DataFrame or mapping, optional
        The covariates, as for `GEV`.
    tail : {"upper", "lower"}
        With "lower", the values below the threshold are fitted.

    See Also
    --------
    BlockMaxima : The other route to return levels.
    mean_excess, parameter_stability, choose_threshold : Diagnostics for the threshold.

    Notes
    -----
    With n values a year, the T-year level is the one that a single value exceeds with probability
    p = 1 - (1 - 1/T)^(1 / (n theta)). Above the threshold u it is::

        u + scale / shape * ((p / q)^-shape - 1).

    The log-likelihoods of q (the parameter "rate"), the GPD and theta are added, after the
    adjustment of Chandler and Bate [2]_. Only with ``cov_type="effective"`` is that of theta
    adjusted too, and does it count the segments that have no exceedance.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Sections 4.3 and 5.3.
    .. [2] Chandler, R. E. and Bate, S. (2007). Inference for clustered data using the independence
       loglikelihood. Biometrika 94, 167-183.

    Examples
    --------
    >>> import evworkbench as ev
    >>> surges = ev.datasets.newlyn()
    >>> fit = ev.PeaksOverThreshold(surges, quantile=0.9, k=2, per_year=584.4).fit()
    >>> fit.param_names
    ['rate', 'scale', 'shape', 'theta']
    >>> fit.return_levels(10)["level"].round(2).tolist()
    [0.7]
    """

    def __init__(
        self,
        data: Data,
        threshold: float | None = None,
        k: int | None = None,
        *,
        quantile: float | None = None,
        per_year: float | None = None,
        years: float | None = None,
        clustering: str = "kgaps",
        scale: str | None = None,
        shape: float | None = None,
        covariates: Table | None = None,
        tail: str = "upper",
    ) -> None:
        super().__init__(data, per_year, tail, asked_years(years, per_year))
        record = self.record
        if record.annual:
            raise InputError(
                "The series has one value a year, so it is annual maxima already and has no "
                "clusters. Use BlockMaxima or GEV."
            )
        if k is not None:
            k = _checks.whole("k", k, 0)
        _checks.one_of("clustering", clustering, CLUSTERINGS)
        self.clustering = "events" if record.events else clustering
        if threshold is None and quantile is None:
            threshold, k = self._default_threshold(k)
        self._k_was_assumed = k is None
        self.k = 1 if k is None else k

        exceedances = record.exceedances(threshold, quantile)
        self.threshold = record.sign * exceedances.level
        self._storms = Storms.of(record, exceedances)
        if self.clustering == "peaks":
            self._fitted_positions = self._storms.peaks(self.k)
        else:
            self._fitted_positions = exceedances.index

        fitted_covariates = covariate_table(data, record, covariates, scale)
        if fitted_covariates is not None:
            fitted_covariates = fitted_covariates.iloc[self._fitted_positions]
        self._gpd = GPD(
            Record.undated(record.values[self._fitted_positions], record.sign, record.name),
            self.threshold,
            scale=scale,
            shape=shape,
            covariates=fitted_covariates,
        )

        same_model = partial(
            PeaksOverThreshold,
            threshold=self.threshold,
            k=self.k,
            per_year=per_year,
            clustering=clustering,
            shape=shape,
        )
        self._refit = Refit(same_model, dependence_length=self.k)

    @entry_point
    def fit(
        self, *, method: str = "mle", cov_type: str | None = None, groups: ArrayLike | None = None
    ) -> ThresholdResults:
        """Fit the exceedance probability, the GPD and the extremal index.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}
            The estimator of the GPD, as for `GPD.fit`.
        cov_type : {"effective", "sandwich", "nonrobust"}, optional
            "effective" divides the information of the GPD by the design effect of the groups, and
            at least by the typical size of a cluster. "sandwich" is the plain sandwich of the R
            package lite, whose intervals are too narrow on records of usual length. If all excesses
            are fitted, the default is "effective", or "sandwich" if the groups are your own, given
            as ``groups`` or as ten or more columns. For peaks it is "nonrobust".
        groups : array_like, optional
            A label for each value of the data; the groups are taken to be independent. The default
            is years if there are 20, otherwise stretches if there are 10, otherwise 40 long blocks.

        Returns
        -------
        ThresholdResults
            The fit.
        """
        record = self.record
        positions = self._fitted_positions
        cov_type = cov_type or self._default_cov_type(has_groups=groups is not None)
        group_of_value = None
        grouping = "none"
        if cov_type != "nonrobust" or groups is not None:
            group_of_value, grouping = self._calendar.groups(groups)
        dependence = self._storms.dependence(
            positions, self.k, self.clustering, cov_type, group_of_value
        )

        theta = fit_theta(self._storms, self.k, self.clustering, adjusted=cov_type == "effective")
        gpd = GPDResults(self._gpd, fit_tail(self._gpd.likelihood, method, dependence))
        if group_of_value is None or record.events:
            rate = Proportion(positions.size, count_trials(record))
        else:
            rate = Proportion.grouped(group_of_value[positions], group_of_value)

        warnings = [
            *record.warnings,
            *self._storms.exceedances.warnings,
            *theta_warnings(theta),
            *gpd.warnings,
            *self._narrow_interval_warnings(gpd.tail_fit),
            *self._split_storm_warnings(),
            *self._calendar.warnings(stationary=self._gpd.likelihood.form.stationary),
        ]
        fits = ThresholdFits(rate, gpd, theta)
        return ThresholdResults(self, self._refit, self._storms, fits, grouping, warnings)

    def _default_threshold(self, k: int | None) -> tuple[float, int | None]:
        """Choose the threshold, in the sign of the data, and a run parameter to go with it."""
        if self.record.events:
            return self.record.sign * self.record.threshold_below_all, k
        candidates = CandidateThresholds.of(self._calendar, k)
        return self.record.sign * candidates.single_threshold(), candidates.peaks.k

    def _default_cov_type(self, *, has_groups: bool) -> str:
        if has_groups:
            return "sandwich"
        if self.clustering not in ALL_EXCEEDANCES:
            return "nonrobust"
        n_columns = self.record.column[-1] + 1
        return "sandwich" if n_columns >= _MIN_COLUMNS_AS_GROUPS else "effective"

    def _narrow_interval_warnings(self, tail: TailFit) -> list[Diagnostic]:
        is_dependent = self.clustering in ALL_EXCEEDANCES
        has_few_clusters = tail.effective_nobs < _MIN_CLUSTERS_FOR_SANDWICH
        if not (is_dependent and has_few_clusters and tail.cov_type in ("sandwich", "nonrobust")):
            return []
        text = (
            f"With under 1,000 clusters, intervals from cov_type={tail.cov_type!r} are likely to "
            "be too narrow. Use cov_type='effective', or clustering='peaks'."
        )
        return [Diagnostic("narrow_intervals", text, clusters=tail.effective_nobs)]

    def _split_storm_warnings(self) -> list[Diagnostic]:
        """Warn if the assumed k = 1 counts one storm as several peaks."""
        if not (self._k_was_assumed and self.clustering == "peaks"):
            return []
        suitable_k = max(Peaks.of(self._calendar).k, 1)
        n_storms = self._storms.cluster_starts(suitable_k).size
        n_peaks = self._fitted_positions.size
        if n_peaks < _SPLIT_STORMS_RATIO * n_storms:
            return []
        text = (
            f"With k=1, storms are split: there are {n_peaks} peaks, but only {n_storms} at the "
            f"k={suitable_k} that the data suggest. Pass that k, or leave out the threshold too."
        )
        return [Diagnostic("split_storms", text, k=suitable_k)]
