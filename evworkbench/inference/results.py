"""The base of every likelihood model's results."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from statsmodels.base._prediction_inference import PredictionResultsDelta
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from evworkbench import _checks
from evworkbench.errors import InputError, quietly, warn
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse, sandwich
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.profile import Function
from evworkbench.inference.summary import Summary


class LikelihoodResults(LikelihoodInference, GenericLikelihoodModelResults):
    """A fitted likelihood model.

    Attributes
    ----------
    params, bse, llf, aic, bic, nobs : as in statsmodels. ``llf`` is the independence
        log-likelihood, so compare adjusted fits by ``likelihood_ratio_test``, not by ``aic``.
    cov_type : how the covariance was found. Unless it is "nonrobust", intervals and tests use
        the log-likelihood adjusted to that covariance.
    warnings : the doubts about this fit, as sentences.
    """

    def __init__(
        self,
        model: LikelihoodModel,
        params: np.ndarray,
        cov: np.ndarray,
        cov_type: str,
        warnings: Iterable[str],
    ) -> None:
        params.flags.writeable = cov.flags.writeable = False
        GenericLikelihoodModelResults.__init__(
            self, model, LikelihoodModelResults(model, params, cov)
        )
        self.cov_type, self._names, self._bounds = cov_type, model.exog_names, model._bounds
        self.mle_retvals = {"converged": True}
        self.warnings = warn(warnings)

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """What was fitted, the estimates with profile intervals, and any warnings."""
        facts = self._facts() | ({"Series": yname} if yname else {})
        facts["Covariance"] = self.cov_type
        if self.cov_type == "nonrobust":
            facts |= {"Log-likelihood": float(self.llf), "AIC": float(self.aic)}
        table = self.summary_frame(alpha)
        adjusted = "" if self.cov_type == "nonrobust" else "adjusted "
        return Summary(
            title or self.model._title,
            facts,
            table.set_axis(xname) if xname else table,
            self.warnings,
            [f"Intervals: {100 * (1 - alpha):g}%, from the {adjusted}profile likelihood."],
        )

    def bootstrap(
        self, nrep: int = 100, method: Any = None, disp: Any = 0, store: Any = 1, rng: Any = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, standard deviation and values of the estimates on ``nrep`` resamples.

        The signature is statsmodels'; ``rng`` is the seed. Dependent data are resampled in long
        pieces. A resample that cannot be fitted is a row of NaN, and is warned of.
        """
        estimates = np.full((_checks.whole("nrep", nrep, 2), self.params.size), np.nan)
        with quietly():
            for i, resample in enumerate(self._resamples(nrep, rng)):
                try:
                    estimates[i] = self._reestimate(resample)
                except InputError:
                    continue
        good = estimates[~np.isnan(estimates).any(axis=1)]
        if len(good) < 2:
            raise InputError("The resamples cannot be fitted: the data hold too few extremes.")
        if len(good) < nrep:
            warn([f"{nrep - len(good)} of {nrep} resamples could not be fitted."])
        if store:
            self.bootstrap_results = estimates
        return good.mean(axis=0), good.std(axis=0), estimates

    @property
    def covjac(self) -> np.ndarray:
        """statsmodels' outer-product covariance; for an adjusted fit, ``cov_params()``."""
        return self._unless_adjusted(inverse(self.score_obsv.T @ self.score_obsv))

    @property
    def covjhj(self) -> np.ndarray:
        """statsmodels' sandwich covariance; for an adjusted fit, ``cov_params()``."""
        return self._unless_adjusted(sandwich(-self.hessv, self.score_obsv.T @ self.score_obsv))

    def _unless_adjusted(self, cov: np.ndarray) -> np.ndarray:
        """These take the terms as independent, which for sliding blocks is many times too sure."""
        return cov if self.cov_type == "nonrobust" else self.cov_params()

    def get_prediction(self) -> Any:
        """``predict()`` with delta-method standard errors, as statsmodels' prediction results."""
        return PredictionResultsDelta(self._get_wald_nonlinear(self._real_prediction))

    def remove_data(self) -> None:
        """Refused: profile intervals and summaries are computed from the data."""
        raise InputError(
            "These results need their data for every interval. Save them whole, or keep only "
            "summary_frame()."
        )

    def _real_prediction(self, params: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(params):  # statsmodels then falls back on real differences
            raise TypeError
        return self.model.predict(params)

    def _resamples(self, replicates: int, seed: Any) -> Iterator[Any]:
        """Resampled data, in the form that ``_reestimate`` takes."""
        raise NotImplementedError

    def _reestimate(self, resample: Any) -> np.ndarray:
        raise NotImplementedError

    def _objective(self) -> tuple[Function, np.ndarray]:
        """What the estimate maximises, and its curvature there."""
        return self.model.loglike, self.model.information(self.params)

    def _loglike(self, kind: str) -> Function:
        loglike, information = self._objective()
        if self.cov_type == "nonrobust":
            return loglike
        return adjust(loglike, self.params, information, self.cov_params(), kind)
