"""The block maxima route: a GEV G for the maximum of b values, joined to theta.

G = F^(b theta), so the extremal index theta recovers the distribution F of a single value.
"""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import Table, by_block, covariate_table
from evworkbench.inference.covariance import overlap_variance
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.gev import GEV, GEVResults
from evworkbench.models.route import Refit, Route
from evworkbench.record import Data, Record
from evworkbench.record.blocks import Blocks, calendar_blocks, disjoint_blocks, sliding_blocks
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.form import fixed_shape
from evworkbench.tails.likelihood import TailLikelihood

_MIN_YEARS_FOR_ANNUAL_BLOCKS = 10
_LOW_MEAN_COVERAGE = 0.8
# The scores of sliding maxima are correlated within windows that span this many blocks.
_BLOCKS_PER_WINDOW = 3
# The small-sample correction of their variance is infinite at 2 degrees of freedom.
_MIN_DF = 4


class BlockMaxima(Route):
    """Return levels from a GEV fitted to block maxima, joined to the extremal index.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        A series, or a table whose columns are independent stretches. NaN is missing. A series with
        one value a year is taken to be annual maxima already.
    block_size : int, "year" or "month", optional
        The number of values in a block, or a calendar unit. The default is "year" for ten or more
        dated years, and otherwise about sqrt(n). The year of a seasonal record is its season.
    per_year : float, optional
        The number of values a year, if the data have no dates.
    blocks : {"sliding", "disjoint"}, optional
        By default blocks of a number of values slide, and calendar blocks are disjoint.
    year_start : int, optional
        The month in which a year begins, such as 10 for a water year.
    min_coverage : float
        A block of which a smaller fraction r is observed is dropped; the others have the
        distribution G^r. A year is also dropped if it covers the months that bring extremes less
        than two thirds as well as it covers the year. The results list all such blocks.
    loc, scale : str, optional
        Formulas for the location and the log scale, as for `GEV`. A block takes the mean of each
        covariate.
    shape : float, optional
        A value at which to fix the shape.
    proportional : bool
        Whether the covariates act in proportion, as for `GEV`.
    covariates : DataFrame or mapping, optional
        The covariates, as for `GEV`.
    censored : sequence of tuple, optional
        Censored years as for `GEV`, if the data are annual maxima already.
    tail : {"upper", "lower"}
        With "lower", block minima are fitted.

    See Also
    --------
    PeaksOverThreshold : The other route to return levels.
    analyze : Chooses the tuning, and averages over several models.

    Notes
    -----
    If one value has the distribution function F, the maximum of b consecutive values has
    approximately G = F^(b theta). Block maxima therefore carry the clustering already, and theta
    cancels from return levels. It enters the marginal quantiles, G^-1((1 - p)^(b theta)), whose
    intervals allow for its uncertainty.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Sections 3.3 and 5.2.
    .. [2] Northrop, P. J. (2015). An efficient semiparametric maxima estimator of the extremal
       index. Extremes 18, 585-603.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.BlockMaxima(ev.datasets.newlyn(), 20, per_year=584.4, blocks="disjoint").fit()
    >>> fit.param_names
    ['loc', 'scale', 'shape', 'theta']
    >>> round(fit.theta, 2)
    0.24
    >>> fit.return_levels(10)["level"].round(2).tolist()
    [0.79]
    """

    def __init__(
        self,
        data: Data,
        block_size: int | str | None = None,
        *,
        per_year: float | None = None,
        blocks: str | None = None,
        year_start: int | None = None,
        min_coverage: float = 0.5,
        loc: str | None = None,
        scale: str | None = None,
        shape: float | None = None,
        proportional: bool = False,
        covariates: Table | None = None,
        censored: Iterable[Sequence[Any]] | None = None,
        tail: str = "upper",
    ) -> None:
        super().__init__(data, per_year, tail)
        min_coverage = _checks.share("min_coverage", min_coverage)
        self.block_size = self._default_block_size() if block_size is None else block_size
        if year_start is not None:
            year_start = _checks.month("year_start", year_start)
            if self.block_size != "year" or blocks == "sliding":
                raise InputError(
                    "year_start is for disjoint years. Pass block_size='year' with it."
                )
        partition = self._split_into_blocks(blocks, year_start, min_coverage)
        self._partition = partition
        self.blocks = "disjoint" if partition.slots is None else "sliding"

        if censored is not None:
            censored = list(censored)
        if censored and partition.size != 1:
            raise InputError("Censored years go with annual maxima. Pass each year's maximum.")
        if shape is not None:
            shape = fixed_shape("shape", shape)
        value_covariates = covariate_table(data, self.record, covariates, loc, scale, sparse=True)
        self._gev = GEV(
            Record.undated(partition.maxima, self.record.sign, self.record.name),
            loc=loc,
            scale=scale,
            shape=shape,
            proportional=proportional,
            covariates=by_block(value_covariates, partition),
            coverage=partition.coverage,
            censored=censored,
        )

        same_model = partial(
            BlockMaxima,
            block_size=self.block_size,
            per_year=per_year,
            blocks=blocks,
            year_start=year_start,
            min_coverage=min_coverage,
            shape=shape,
            censored=censored,
        )
        self._refit = Refit(same_model, dependence_length=int(partition.size))

    @property
    def partition(self) -> Blocks:
        """Internal: the blocks that are fitted."""
        return self._partition

    @property
    def likelihood(self) -> TailLikelihood:
        """Internal: the likelihood of their maxima."""
        return self._gev.likelihood

    @property
    def block_years(self) -> float | None:
        """Internal: the length of a block in years, if that is known."""
        is_calendar_block = self._partition.labels is not None
        per_year = self.record.per_year() if is_calendar_block else self._calendar.per_year
        if per_year is None:
            return None
        return self._partition.size / per_year

    @entry_point
    def fit(self, *, method: str = "mle", cov_type: str | None = None) -> BlockMaximaResults:
        """Fit the GEV and the extremal index.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}
            The estimator of the GEV, as for `GEV.fit`.
        cov_type : {"effective", "sandwich", "nonrobust"}, optional
            The default, "effective", is the GEV's own information, discounted for the overlap of
            sliding blocks; for disjoint blocks it equals "nonrobust". The plain sandwich also
            allows for a wrong distribution, but its intervals are too narrow on records of usual
            length.

        Returns
        -------
        BlockMaximaResults
            The fit.
        """
        return self.results(fit_tail(self.likelihood, method, self._dependence(cov_type)))

    def results(self, tail_fit: TailFit) -> BlockMaximaResults:
        """Internal: the results that belong to a fit of this model's likelihood."""
        return BlockMaximaResults(self, self._refit, GEVResults(self._gev, tail_fit))

    @property
    def coverage_warnings(self) -> list[Diagnostic]:
        """Internal: the warnings about values that the blocks lack or leave out."""
        warnings = []
        most_extreme = self.record.values.max()
        if most_extreme > self._partition.maxima.max():
            value = float(self.record.transform.to_data(most_extreme))
            text = (
                f"The record's most extreme value, {value:g}, lies in a dropped block. Use other "
                "blocks, a lower min_coverage, or a threshold."
            )
            warnings.append(Diagnostic("extreme_in_dropped_block", text, value=value))

        mean_coverage = float(np.mean(self._partition.coverage))
        if mean_coverage < _LOW_MEAN_COVERAGE:
            text = (
                f"On average only {mean_coverage:.0%} of a block is observed. The adjustment for "
                "that holds only if values are missing at random, in long runs."
            )
            warnings.append(Diagnostic("low_block_coverage", text, coverage=mean_coverage))
        return warnings

    def _default_block_size(self) -> int | str:
        record = self.record
        if record.timeline is not None:
            is_long = record.n >= _MIN_YEARS_FOR_ANNUAL_BLOCKS * record.per_year()
            if record.annual or is_long:
                return "year"
        if self._calendar.given_per_year == 1:
            return 1
        return math.isqrt(record.n)

    def _split_into_blocks(
        self, blocks: str | None, year_start: int | None, min_coverage: float
    ) -> Blocks:
        if blocks is not None:
            _checks.one_of("blocks", blocks, _checks.BLOCKS)
        size = self.block_size
        if isinstance(size, str):
            blocks_per_year = {"year": 1, "month": 12}
            unit = _checks.one_of("block_size", size, blocks_per_year)
            if blocks != "sliding":
                return calendar_blocks(self.record, unit, year_start, min_coverage)
            size = max(int(self.per_year / blocks_per_year[unit]), 1)
        size = _checks.whole("block_size", size)
        if blocks == "disjoint" or size == 1:
            return disjoint_blocks(self.record, size, min_coverage)
        return sliding_blocks(self.record, size, min_coverage)

    def _dependence(self, cov_type: str | None) -> Dependence:
        """Describe the dependence among the maxima, which comes only from overlapping blocks."""
        cov_type = cov_type or "effective"
        starts = self._partition.slots  # the time step at which each sliding block begins
        if starts is None:  # The blocks are disjoint.
            return Dependence("nonrobust" if cov_type == "effective" else cov_type)
        if cov_type == "nonrobust":
            raise InputError(
                "Sliding maxima overlap, so cov_type='nonrobust' would give intervals many "
                "times too narrow. Use 'effective', or blocks='disjoint'."
            )
        size = int(self._partition.size)
        _, windows = np.unique(starts // (_BLOCKS_PER_WINDOW * size), return_inverse=True)
        return Dependence(
            cov_type,
            groups=windows,
            variance=self._sliding_score_variance,
            effective_nobs=self._partition.independent,
            independent_index=np.flatnonzero((starts - starts[0]) % size == 0),
        )

    def _sliding_score_variance(self, scores: np.ndarray) -> np.ndarray:
        """Estimate the variance of the total score, with a correction for small samples.

        The estimate has about df = k / 3 degrees of freedom for k disjoint blocks. Centring the
        scores costs a factor df / (df - 1), and the variance of Student's t, df / (df - 2), allows
        for the noise of the estimate.
        """
        partition = self._partition
        assert partition.slots is not None
        df = max(partition.independent / _BLOCKS_PER_WINDOW, _MIN_DF)
        variance = overlap_variance(scores, partition.slots, int(partition.size))
        return variance * df**2 / ((df - 1) * (df - 2))
