"""A fitted GEV or GPD."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.inference.covariance import inverse
from evworkbench.inference.profile import Function
from evworkbench.inference.results import LikelihoodResults
from evworkbench.tails import density, distributions
from evworkbench.tails.model import TailModel


class TailResults(LikelihoodResults):
    """A fitted GEV or GPD.

    Attributes
    ----------
    method : "mle", "penalized" or "lmoments".
    """

    def __init__(
        self,
        model: TailModel,
        params: np.ndarray,
        cov: np.ndarray,
        cov_type: str,
        warnings: Iterable[str],
        method: str,
        groups: np.ndarray | None,
        independent: int,
    ) -> None:
        super().__init__(model, params, cov, cov_type, warnings)
        self.method, self._groups, self._independent = method, groups, independent
        self.mle_retvals = {"converged": bool(np.isfinite(cov).all())}
        if method == "lmoments":  # its shape is not held above -1
            self._bounds = np.where(self._bounds == -1, -np.inf, self._bounds)

    def parameters(self, at: Mapping[str, Any] | None = None) -> pd.Series:
        """loc, scale and shape, at given values of any covariates. A GPD's loc is its threshold."""
        loc, scale, shape = self.model._natural(at)(self.params)
        return pd.Series({"loc": self.model._sign * loc, "scale": scale, "shape": shape})

    def distribution(self, at: Mapping[str, Any] | None = None) -> Any:
        """The fitted distribution as a frozen scipy one, in the data's own sign."""
        loc, scale, shape = self.parameters(at)
        return distributions.frozen(self.model._maxima, loc, scale, shape, self.model._sign)

    def _objective(self) -> tuple[Function, np.ndarray]:
        if self.method == "lmoments":  # no likelihood: the estimates' normal limit stands in
            precision, centre = inverse(self.cov_params()), self.params
            return lambda p: -0.5 * (p - centre) @ precision @ (p - centre), precision
        loglike, information = self.model.loglike, self.cov_params()  # NaN, without a maximum
        if not np.isnan(information).any():
            information = self.model._curvature(self.params, self.method)
        if self.method == "penalized":
            return lambda p: loglike(p) + density.penalty(p[-1])[0], information
        return loglike, information

    def _influence(self) -> np.ndarray:
        """How each value moves the estimate, to first order, as rows."""
        if np.isnan(self.bse).any():
            return np.full((self.nobs, self.params.size), np.nan)
        scores = np.nan_to_num(self.model.score_obs(self.params), posinf=0, neginf=0)
        scores -= scores.mean(axis=0)
        if self.method == "lmoments":  # the likelihood need not be curved there
            return scores @ self.cov_params()
        return scores @ inverse(self._objective()[1])

    def _resamples(self, replicates: int, seed: Any) -> Iterator[np.ndarray]:
        rng = np.random.default_rng(seed)
        codes = np.arange(self.nobs) if self._groups is None else self._groups
        count = codes.max() + 1
        for _ in range(replicates):
            drawn = np.bincount(rng.integers(count, size=count), minlength=count)
            yield np.repeat(np.arange(codes.size), drawn[codes])

    def _reestimate(self, resample: np.ndarray) -> np.ndarray:
        sample = density.Sample(*(column[resample] for column in self.model._rows))
        if np.unique(sample.x).size > self.params.size:
            params, regular, _ = self.model._estimate(sample, self.method)
            if regular:
                return params
        return np.full(self.params.size, np.nan)

    def _facts(self) -> dict[str, object]:
        model = self.model
        facts = {"Series": model.endog_names, "Tail": model._record.tail}
        facts |= {model._noun.capitalize(): self.nobs, "Method": self.method}
        if not model._maxima:
            facts["Threshold"] = model.threshold
        if model._shape is not None:
            facts["Shape, fixed"] = model._shape
        return facts
