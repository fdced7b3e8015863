"""What the two routes to return levels share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import IO, Any, ClassVar, Self

import numpy as np
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.iolib.smpickle import load_pickle, save_pickle
from statsmodels.stats.contrast import ContrastResults

from evworkbench._types import Seed
from evworkbench.errors import InputError
from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.profile import Profile
from evworkbench.inference.summary import Summary
from evworkbench.messages import warn
from evworkbench.record import Data, Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.events import Years
from evworkbench.return_levels.marginals import Marginals
from evworkbench.return_levels.questions import ReturnLevels

File = str | PathLike[str] | IO[bytes]


class Route:
    """A record, and how many of its values make a year."""

    def __init__(self, data: Data, per_year: float | None, tail: str, years: Years = None) -> None:
        self._calendar = Calendar.of(Record.of(data, tail, years=years), per_year)

    @property
    def per_year(self) -> float:
        """The number of values in a year, or for a seasonal record in one year's season."""
        return self.record.per_year(self._calendar.given)

    @property
    def record(self) -> Record:
        """Internal: the validated data."""
        return self._calendar.record


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a route was set up, so that it can be fitted to a resample.

    Attributes
    ----------
    calendar : the record and its years.
    model : makes the route from another record.
    span : its block size or run length.
    """

    calendar: Calendar
    model: Callable[[Record], Any]
    span: int


class RouteResults(ReturnLevels, Marginals):
    """A tail and theta, fitted together.

    Attributes
    ----------
    params, param_names, bse : the estimates, their names and their standard errors.
    llf : the sum of the parts' log-likelihoods. Compare fits by ``likelihood_ratio_test``.
    warnings : the doubts about this fit and its parts, as sentences.
    """

    _title: ClassVar[str]
    llf: float

    def __init__(
        self,
        model: Route,
        recipe: Recipe,
        names: Sequence[str],
        params: np.ndarray,
        cov: np.ndarray,
        bounds: np.ndarray,
        warnings: Iterable[str],
    ) -> None:
        params.flags.writeable = cov.flags.writeable = False
        self.model, self.params, self.bse = model, params, np.sqrt(cov.diagonal())
        self.param_names, self._cov, self._bounds, self._recipe = list(names), cov, bounds, recipe
        self.warnings = warn(warnings)

    @property
    def theta(self) -> float:
        """The extremal index, or NaN where this fit has none."""
        return float(self.params[-1]) if "theta" in self.param_names else math.nan

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data for this fit, as sentences."""
        return ()

    def cov_params(self) -> np.ndarray:
        """The covariance of ``params``."""
        return self._cov

    def summary(self, alpha: float = 0.05) -> Summary:
        """What was fitted, the estimates with profile intervals, and any warnings."""
        record, per_year = self.model.record, self._recipe.calendar.per_year
        facts = record.facts | ({"Values a year": per_year} if per_year else {}) | self._facts()
        intervals = f"Intervals: {100 * (1 - alpha):g}%, from the profile likelihood."
        notes = [intervals, *record.notes, *self.notes]
        return Summary(self._title, facts, self.summary_frame(alpha), self.warnings, notes)

    def t_test(self, r_matrix: Any) -> ContrastResults:
        """statsmodels' test of each of some linear hypotheses, such as ``"shape = 0"``."""
        return self._normal().t_test(r_matrix)

    def wald_test(self, r_matrix: Any, *, scalar: bool = True) -> ContrastResults:
        """statsmodels' joint test of linear hypotheses, such as ``"shape = 0, theta = 1"``."""
        return self._normal().wald_test(r_matrix, scalar=scalar)

    def save(self, fname: File) -> None:
        """Pickle the fit with its data, as statsmodels does."""
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: File) -> Self:
        """Read what ``save`` wrote. A pickle can run code, so load only files that you trust."""
        return load_pickle(fname)

    def _normal(self) -> LikelihoodModelResults:
        model = LikelihoodModel(self.model.record.values, self.param_names, self.model.record)
        return GenericLikelihoodModelResults(
            model, LikelihoodModelResults(model, self.params, self._cov)
        )

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Record], float]:
        if not self.tail_fit.likelihood.form.stationary:
            raise InputError(
                "Resampling the series would part its values from their covariates. Bootstrap "
                "the tail alone: fit.gev.bootstrap() or fit.gpd.bootstrap()."
            )
        return resampled(self.model.record, self._recipe.span, replicates, seed)

    def _reestimate(self, resample: Record) -> np.ndarray:
        fit = self._recipe.model(resample).fit(method=self.tail_fit.method)
        regular = fit.param_names == self.param_names and np.isfinite(fit.tail_fit.bse).all()
        return fit.params if regular else np.full(self.params.size, np.nan)

    def _joint_profile(self) -> Profile:
        return self.profile()
