"""What `BlockMaxima` and `PeaksOverThreshold` share as routes from a series to its levels."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import IO, Any, ClassVar, NamedTuple, Self

import numpy as np
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.iolib.smpickle import load_pickle, save_pickle
from statsmodels.stats.contrast import ContrastResults

from evworkbench._types import Seed
from evworkbench.errors import InputError
from evworkbench.inference.bootstrap import resampled
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.summary import Summary
from evworkbench.messages import Diagnostic
from evworkbench.models.fitted_levels import FittedSeriesLevels
from evworkbench.record import Data, Record
from evworkbench.record.calendar import Calendar
from evworkbench.record.events import Years

File = str | PathLike[str] | IO[bytes]


class Route:
    """A model that joins a tail to the extremal index, for a series with a known time scale."""

    def __init__(self, data: Data, per_year: float | None, tail: str, years: Years = None) -> None:
        record = Record.of(data, tail, years=years)
        self._calendar = Calendar.of(record, per_year)

    @property
    def per_year(self) -> float:
        """The number of values in a year, or for a seasonal record in one year's season."""
        return self.record.per_year(self._calendar.given_per_year)

    @property
    def record(self) -> Record:
        """Internal: the validated data."""
        return self._calendar.record

    @property
    def calendar(self) -> Calendar:
        """Internal: the record with its years."""
        return self._calendar


@dataclass(frozen=True, eq=False)
class Refit:
    """How to fit the same model to a bootstrap resample of the series.

    Attributes
    ----------
    model : callable
        Builds the model from another record.
    dependence_length : int
        The block size or run length. The resampled pieces must be much longer.
    """

    model: Callable[[Record], Any]
    dependence_length: int


class JointEstimate(NamedTuple):
    """The estimates of all the parameters of a route, with their covariance and their bounds.

    ``bounds`` has two rows, the lower and the upper, and a column for each parameter.
    """

    names: list[str]
    params: np.ndarray
    cov: np.ndarray
    bounds: np.ndarray


class RouteResults(FittedSeriesLevels):
    """The results of fitting a tail and the extremal index together.

    They combine several likelihoods and so are not statsmodels results, but they have the usual
    attributes and tests of those. A subclass supplies `_estimate_jointly`.

    Attributes
    ----------
    params, bse : ndarray
        The estimates and their standard errors.
    param_names : list of str
        The names of the parameters.
    nobs : int
        The number of maxima or excesses that the tail was fitted to.
    llf : float
        The sum of the independence log-likelihoods of the parts of the model.
    aic : float
        Akaike's information criterion, or NaN if the fit is not by maximum likelihood to
        independent extremes. Use `likelihood_ratio_test` to compare such fits.
    warnings : tuple of str
        The warnings about the fit and its parts. Each has a ``code`` attribute.
    """

    _title: ClassVar[str]

    def __init__(self, model: Route, refit: Refit) -> None:
        self.model = model
        self._refit = refit

    def _estimate_jointly(self) -> JointEstimate:
        raise NotImplementedError

    @cached_property
    def _joint(self) -> JointEstimate:
        joint = self._estimate_jointly()
        joint.params.flags.writeable = False
        joint.cov.flags.writeable = False
        return joint

    @property
    def params(self) -> np.ndarray:  # type: ignore[override]
        """The estimates of the parameters."""
        return self._joint.params

    @property
    def param_names(self) -> list[str]:  # type: ignore[override]
        """The names of the parameters."""
        return list(self._joint.names)

    @property
    def bse(self) -> np.ndarray:  # type: ignore[override]
        """The standard errors of the estimates."""
        return np.sqrt(self._joint.cov.diagonal())

    @property
    def _bounds(self) -> np.ndarray:  # type: ignore[override]
        return self._joint.bounds

    @property
    def nobs(self) -> int:
        """The number of maxima or excesses that the tail was fitted to."""
        return int(self.tail_fit.likelihood.nobs)

    @property
    def theta(self) -> float:
        """The extremal index, or NaN if this fit has none."""
        if "theta" not in self.param_names:
            return math.nan
        return float(self.params[self.param_names.index("theta")])

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """What was done to the data for this fit."""
        return ()

    def cov_params(self) -> np.ndarray:
        """Return the covariance matrix of the estimates.

        Returns
        -------
        ndarray
            With a row and a column for each of ``params``.
        """
        return self._joint.cov

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the model, the estimates with their profile intervals, and any warnings.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        record = self.model.record
        facts = dict(record.facts)
        if self.model.calendar.per_year:
            facts["Values a year"] = self.model.calendar.per_year
        facts |= self._facts()
        intervals = f"Intervals: {100 * (1 - alpha):g}%, from the profile likelihood."
        notes = [intervals, *record.notes, *self.notes]
        return Summary(self._title, facts, self.summary_frame(alpha), self.warnings, notes)

    def t_test(self, r_matrix: Any) -> ContrastResults:
        """Test each of some linear hypotheses, as statsmodels does.

        Parameters
        ----------
        r_matrix : str or array_like
            The hypotheses, such as ``"shape = 0"``.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistics and their p-values.
        """
        return self._as_statsmodels_results().t_test(r_matrix)

    def wald_test(self, r_matrix: Any, *, scalar: bool = True) -> ContrastResults:
        """Test some linear hypotheses jointly, as statsmodels does.

        Parameters
        ----------
        r_matrix : str or array_like
            The hypotheses, such as ``"shape = 0, theta = 1"``.
        scalar : bool
            Whether the statistic is a float rather than an array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistic and its p-value.
        """
        return self._as_statsmodels_results().wald_test(r_matrix, scalar=scalar)

    def save(self, fname: File) -> None:
        """Pickle the fit with its data, as statsmodels does.

        A pickle can be loaded only by the release that wrote it. To keep an analysis for longer,
        use a model file.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        """
        save_pickle(self, fname)

    @classmethod
    def load(cls, fname: File) -> Self:
        """Load what `save` wrote. A pickle can run code, so load only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            Where to read.

        Returns
        -------
        RouteResults
            The fit.
        """
        return load_pickle(fname)

    def _aic(self, llf: float, n_params: int, *, independent: bool) -> float:
        """Return the AIC if the log-likelihood is a true one that the estimate maximises."""
        tail = self.tail_fit
        if not independent or tail.method != "mle" or tail.cov_type != "nonrobust":
            return math.nan
        return -2 * llf + 2 * n_params

    def _as_statsmodels_results(self) -> LikelihoodModelResults:
        """Wrap the estimates and their covariance, which are all that Wald tests need."""
        record = self.model.record
        model = LikelihoodModel(record.values, self.param_names, record)
        estimates = LikelihoodModelResults(model, self.params, self.cov_params())
        return GenericLikelihoodModelResults(model, estimates)

    def _resamples(self, replicates: int, seed: Seed) -> tuple[Iterator[Record], float]:
        if not self.tail_fit.likelihood.form.stationary:
            raise InputError(
                "Resampling the series would separate its values from their covariates. Bootstrap "
                "the tail alone: fit.gev.bootstrap() or fit.gpd.bootstrap()."
            )
        return resampled(self.model.record, self._refit.dependence_length, replicates, seed)

    def _reestimate(self, resample: Record) -> np.ndarray:
        fit = self._refit.model(resample).fit(method=self.tail_fit.method)
        is_regular = np.isfinite(fit.tail_fit.bse).all()
        if is_regular and fit.param_names == self.param_names:
            return fit.params
        return np.full(self.params.size, np.nan)
