"""The base of every likelihood model's results."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from statsmodels.base._prediction_inference import PredictionResultsDelta
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from evworkbench.errors import InputError
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse, sandwich
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.summary import Summary
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, distinct


class LikelihoodResults(LikelihoodInference, GenericLikelihoodModelResults):
    """A fitted likelihood model.

    Attributes
    ----------
    param_names : the name of each of ``params``.
    params, bse, llf, aic, bic, nobs : as in statsmodels. ``llf`` is the independence
        log-likelihood, so compare adjusted fits by ``likelihood_ratio_test``, not by ``aic``.
    cov_type : how the covariance was found. Unless it is "nonrobust", intervals and tests use
        the log-likelihood adjusted to that covariance.
    warnings : the doubts about this fit, as sentences.
    """

    _title: str

    def __init__(
        self,
        model: LikelihoodModel,
        params: np.ndarray,
        cov: np.ndarray,
        bounds: np.ndarray,
        cov_type: str,
        warnings: Iterable[Diagnostic],
    ) -> None:
        params.flags.writeable = cov.flags.writeable = False
        GenericLikelihoodModelResults.__init__(
            self, model, LikelihoodModelResults(model, params, cov)
        )
        self.cov_type, self.param_names, self._bounds = cov_type, list(model.exog_names), bounds
        self.mle_retvals = {"converged": True}
        self.warnings = distinct(warnings)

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
        table, notes = self._table(alpha, xname)
        return Summary(title or self._title, facts, table, self.warnings, notes)

    def _table(self, alpha: float, names: list[str] | None) -> tuple[pd.DataFrame, list[str]]:
        """The summary's rows, and what is to be said of them."""
        table, adjusted = (
            self.summary_frame(alpha),
            "" if self.cov_type == "nonrobust" else "adjusted ",
        )
        note = f"Intervals: {100 * (1 - alpha):g}%, from the {adjusted}profile likelihood."
        return table.set_axis(names) if names else table, [note]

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

    def get_prediction(self) -> PredictionResultsDelta:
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

    def _objective(self) -> tuple[Function, np.ndarray]:
        """What the estimate maximises, and its curvature there."""
        return self.model.loglike, self.model.information(self.params)

    def _loglike(self, kind: str) -> Function:
        loglike, information = self._objective()
        if self.cov_type == "nonrobust":
            return loglike
        return adjust(loglike, self.params, information, self.cov_params(), kind)
