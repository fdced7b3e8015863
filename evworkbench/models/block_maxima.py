"""The block-maxima route: a GEV for G = F^(b theta), and theta to get back to F."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from evworkbench import _checks, distributions
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, Table, by_block, covariate_table
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse, overlap_variance
from evworkbench.inference.profile import Profile
from evworkbench.inference.uncertainty import Function, estimates_with_intervals
from evworkbench.messages import quietly
from evworkbench.models.block_theta import block_theta, joint_covariance
from evworkbench.models.gev import GEV, GEVResults
from evworkbench.models.route import Recipe, Route, RouteResults
from evworkbench.record import Data, Record
from evworkbench.record.blocks import Blocks, calendar_blocks, disjoint_blocks, sliding_blocks
from evworkbench.return_levels import panels
from evworkbench.return_levels.curves import BlockCurve
from evworkbench.tails.covariance import Dependence
from evworkbench.tails.estimate import TailFit, fit_tail
from evworkbench.tails.form import fixed_shape
from evworkbench.tails.goodness import FitTest
from evworkbench.tails.likelihood import TailLikelihood
from evworkbench.theta.automatic.line import ThetaLine

TOO_TIED = "These blocks are too few or too tied to give theta. Use shorter ones."
_NO_THETA = (
    "Each block holds one value, so the series goes straight to the GEV. Theta cannot be had "
    "from maxima alone; return levels do not need it, but marginal quantiles do."
)


class BlockMaxima(Route):
    """Return levels from a GEV fitted to block maxima, joined to theta.

    Parameters
    ----------
    data : a series, or a table whose columns are independent stretches. NaN is missing. A series
        with one value a year is taken to be annual maxima already.
    block_size : a number of values, "year" or "month". The default is "year" for ten or more
        dated years, and otherwise about sqrt(n). The year of a seasonal record is its season.
    per_year : the number of values a year, if the data have no dates.
    blocks : {"sliding", "disjoint"}
        By default a number of values slides, and calendar blocks are disjoint.
    year_start : the month in which a year begins, such as 10 for a water year.
    min_coverage : a block with a smaller share r of its values is dropped; others have the
        distribution G^r. A year is also dropped if it covers the months that bring extremes less
        than two thirds as well as it covers the year. The results list all such blocks.
    loc, scale, shape, proportional, covariates : as for ``GEV``. A block takes their means.
    censored : as for ``GEV``, if the data are annual maxima already.
    tail : {"upper", "lower"}

    See Also
    --------
    PeaksOverThreshold, analyze

    Notes
    -----
    Block maxima already carry the clustering, so theta cancels from return levels. It enters the
    marginal quantiles, G^-1((1 - p)^(b theta)), whose intervals carry its uncertainty.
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
        record = self.record
        min_coverage = _checks.share("min_coverage", min_coverage)
        year_start = None if year_start is None else _checks.month("year_start", year_start)
        self.block_size = self._default_size() if block_size is None else block_size
        if year_start is not None and (self.block_size != "year" or blocks == "sliding"):
            raise InputError("year_start is for disjoint years. Pass block_size='year' with it.")
        self._blocks = cut = self._cut(blocks, year_start, min_coverage)
        self.blocks = "disjoint" if cut.slots is None else "sliding"

        censored = None if censored is None else list(censored)
        if censored and cut.size != 1:
            raise InputError("Censored years go with annual maxima. Pass each year's maximum.")
        frame = by_block(covariate_table(data, record, covariates, loc, scale, sparse=True), cut)
        shape = None if shape is None else fixed_shape("shape", shape)
        maxima = Record.undated(cut.maxima, record.sign, record.name)
        self._gev = GEV(
            maxima,
            loc=loc,
            scale=scale,
            shape=shape,
            proportional=proportional,
            covariates=frame,
            coverage=cut.share,
            censored=censored,
        )
        again = partial(BlockMaxima, block_size=self.block_size, per_year=per_year, blocks=blocks)
        again = partial(again, year_start=year_start, min_coverage=min_coverage, shape=shape)
        self._recipe = Recipe(self._calendar, partial(again, censored=censored), int(cut.size))

    @property
    def partition(self) -> Blocks:
        """Internal: the blocks that are fitted."""
        return self._blocks

    @property
    def likelihood(self) -> TailLikelihood:
        """Internal: that of their maxima."""
        return self._gev.likelihood

    @property
    def block_years(self) -> float | None:
        """Internal: the length of a block in years, if that is known."""
        cut = self._blocks
        per_year = self._calendar.per_year if cut.labels is None else self.record.per_year()
        return per_year and cut.size / per_year

    def fit(self, *, method: str = "mle", cov_type: str | None = None) -> "BlockMaximaResults":
        """Fit the GEV and theta.

        Parameters
        ----------
        method : {"mle", "penalized", "lmoments"}, as for ``GEV.fit``.
        cov_type : {"effective", "sandwich", "nonrobust"}
            The default, "effective", is the GEV's own information, discounted for the overlap of
            sliding blocks; for disjoint blocks it is "nonrobust". The plain sandwich allows for
            a wrong distribution too, but its intervals are too narrow on records of usual length.
        """
        cut, likelihood = self._blocks, self.likelihood
        with quietly():
            gev = GEVResults(self._gev, fit_tail(likelihood, method, self._dependence(cov_type)))
        doubts = self._calendar.doubts(likelihood.form.stationary) + self.coverage_warnings
        theta = block_theta(self.record, cut) if cut.size >= 2 else None
        if theta is not None and not (theta[0] > 0 and theta[1] > 0):
            theta = None
            doubts.append(TOO_TIED)
        return BlockMaximaResults(self, self._recipe, gev, theta, [*gev.warnings, *doubts])

    def _dependence(self, cov_type: str | None) -> Dependence:
        cut = self._blocks
        if cut.slots is None:
            return Dependence(
                "nonrobust" if cov_type is None or cov_type == "effective" else cov_type
            )
        if cov_type == "nonrobust":
            raise InputError(
                "Sliding maxima overlap, so cov_type='nonrobust' would give intervals many "
                "times too narrow. Use 'effective', or blocks='disjoint'."
            )
        groups = np.unique(cut.slots // (3 * int(cut.size)), return_inverse=True)[1]
        disjoint = np.flatnonzero((cut.slots - cut.slots[0]) % cut.size == 0)
        variance = self._sliding_variance
        return Dependence(cov_type or "effective", groups, variance, cut.independent, disjoint)

    def _sliding_variance(self, scores: np.ndarray) -> np.ndarray:
        """V, raised for being estimated from k blocks in windows that span three of them.

        Centring costs one of its k / 3 degrees of freedom, and the variance of Student's t
        allows for its noise.
        """
        cut = self._blocks
        assert cut.slots is not None
        df = max(cut.independent / 3, 4)
        return overlap_variance(scores, cut.slots, int(cut.size)) * df**2 / ((df - 1) * (df - 2))

    def _default_size(self) -> int | str:
        record = self.record
        if record.timeline is not None and (record.annual or record.n >= 10 * record.per_year()):
            return "year"
        return 1 if self._calendar.given == 1 else math.isqrt(record.n)

    def _cut(self, blocks: str | None, year_start: int | None, min_coverage: float) -> Blocks:
        record, size = self.record, self.block_size
        if blocks is not None:
            _checks.one_of("blocks", blocks, _checks.BLOCKS)
        if isinstance(size, str):
            _checks.one_of("block_size", size, ("year", "month"))
            if blocks != "sliding":
                return calendar_blocks(record, size, year_start, min_coverage)
            size = max(int(self.per_year / (1 if size == "year" else 12)), 1)
        size = _checks.whole("block_size", size)
        cut = disjoint_blocks if blocks == "disjoint" or size == 1 else sliding_blocks
        return cut(record, size, min_coverage)

    @property
    def coverage_warnings(self) -> list[str]:
        """Internal: about the values that the blocks lack or leave out."""
        record, doubts = self.record, []
        if record.values.max() > self._blocks.maxima.max():
            doubts.append(
                f"The record's most extreme value, {record.sign * record.values.max():g}, lies "
                "in a dropped block. Use other blocks, a lower min_coverage, or a threshold."
            )
        if np.mean(self._blocks.share) < 0.8:
            doubts.append(
                f"On average only {np.mean(self._blocks.share):.0%} of a block is observed. The "
                "adjustment for that holds only if values are missing at random, in long runs."
            )
        return doubts


class BlockMaximaResults(RouteResults):
    """A fitted ``BlockMaxima``. Its parameters are the GEV's and then theta.

    Attributes
    ----------
    gev : the GEV fit of the block maxima.
    """

    _title = "Return levels: block maxima"
    model: BlockMaxima

    def __init__(
        self,
        model: BlockMaxima,
        recipe: Recipe,
        gev: GEVResults,
        theta: tuple[float, float, np.ndarray] | None,
        warnings: list[str],
    ) -> None:
        tail = gev.tail_fit
        names, params, cov, bounds = gev.param_names, tail.params, tail.cov, tail.bounds
        if theta is not None:
            value, se, influence = theta
            cov = joint_covariance(cov, tail.influence(), se, influence, model.partition)
            names, params = [*names, "theta"], np.append(params, value)
            bounds = np.column_stack((bounds, [0, 1]))
        self.gev, self.llf = gev, float(gev.llf)  # theta's part is zero at its estimate
        super().__init__(model, recipe, names, params, cov, bounds, warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done with the blocks that lack values, and why there may be no theta."""
        actions = self.model.partition.incomplete.groupby("action").groups
        no_theta = (_NO_THETA,) if self.model.partition.size < 2 else ()
        return no_theta + tuple(
            f"Incomplete blocks, {action}: {', '.join(map(str, labels[:8]))}"
            + (f" and {len(labels) - 8} more (see incomplete_blocks)." if len(labels) > 8 else ".")
            for action, labels in actions.items()
        )

    @property
    def maxima(self) -> pd.Series:
        """The maxima (or minima) that were fitted, labelled by block."""
        record, cut = self.model.record, self.model.partition
        labels = record.labels(cut.first) if cut.labels is None else cut.labels
        return pd.Series(record.sign * cut.maxima, labels, name=record.name)

    @property
    def incomplete_blocks(self) -> pd.DataFrame:
        """Each block that lacks values: its coverage, its extreme, and what was done with it."""
        return self.model.partition.incomplete.copy()

    def marginal_gev(self, *, alpha: float = 0.05, at: At = None) -> pd.DataFrame:
        """The GEV that the fit implies for one observation, F = G^(1 / (b theta)).

        It describes only F's far tail. The rows are loc, scale and shape; the columns are
        estimate, se, lower and upper.
        """
        natural, size = self.curve(at).natural, self.model.partition.size
        self.curve(at).marginal(1e-9)  # which raises if there is no theta

        def loc(params: np.ndarray) -> float:
            y = -np.log(size * np.maximum(params[-1], 1e-12))
            return self.model.record.sign * distributions.level(*natural(params), y)

        def scale(params: np.ndarray) -> float:
            _, scale, shape = natural(params)
            return scale * (size * np.maximum(params[-1], 1e-12)) ** -shape

        quantities = {"loc": loc, "scale": scale, "shape": lambda params: natural(params)[2]}
        rows = estimates_with_intervals(self.profile(), list(quantities.values()), alpha, "profile")
        return pd.DataFrame(rows, list(quantities), ["estimate", "se", "lower", "upper"])

    def goodness_of_fit(self) -> FitTest:
        """Anderson and Darling's test of the GEV, on blocks that do not overlap: see ``gev``."""
        return self.gev.goodness_of_fit()

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        return self.gev.tail_fit

    def curve(self, at: At | Rows = None) -> BlockCurve:
        """Internal: levels and rates as functions of the parameters."""
        size = None if math.isnan(self.theta) else self.model.partition.size
        return BlockCurve(self.model.likelihood.form, at, self.model.block_years, size, self.theta)

    def _level_profile(self) -> Profile:
        return self.gev.profile()

    def _theta_line(self) -> ThetaLine | None:
        if math.isnan(self.theta):
            return None
        return ThetaLine.of_blocks(self.model.record, round(self.model.partition.size))

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        rates, levels = panels.observed_maxima(self.tail_fit, at)
        return rates / self.curve().block_years, levels

    def _loglike(self, kind: str) -> Function:
        gev = self.gev.profile(kind).loglike
        if math.isnan(self.theta):
            return gev
        theta, count = self.theta, (self.theta / self.bse[-1]) ** 2

        def apart(params: np.ndarray) -> float:
            ratio = params[-1] / theta
            return gev(params[:-1]) + (
                count * (math.log(ratio) - ratio + 1) if ratio > 0 else -np.inf
            )

        information = block_diag(inverse(self.gev.cov_params()), count / theta**2)
        return adjust(apart, self.params, information, self._cov, kind)

    def _facts(self) -> dict[str, object]:
        model, cut = self.model, self.model.partition
        unit = f"{cut.size} values" if cut.labels is None else f"a {model.block_size}"
        return {
            "Blocks": f"{cut.maxima.size} {model.blocks}, of {unit}",
            "Method": self.gev.method,
            "GEV covariance": self.gev.cov_type,
        }
