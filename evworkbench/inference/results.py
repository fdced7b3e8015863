"""The base class of the results of every likelihood model."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModelResults, LikelihoodModelResults

from evworkbench.errors import InputError
from evworkbench.inference.adjustment import adjust
from evworkbench.inference.covariance import inverse, sandwich
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.model import LikelihoodModel
from evworkbench.inference.prediction import Prediction
from evworkbench.inference.summary import Summary
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, distinct


class LikelihoodResults(LikelihoodInference, GenericLikelihoodModelResults):
    """The results of fitting a likelihood model.

    Attributes
    ----------
    params, bse : ndarray
        The estimates and their standard errors.
    param_names : list of str
        The names of the parameters.
    nobs : int
        The number of observations.
    llf, aic, bic : float
        The maximum of the independence log-likelihood, and the information criteria based on it.
        Compare adjusted fits by `likelihood_ratio_test`, and not by these.
    cov_type : str
        How the covariance was computed. Unless it is "nonrobust", intervals and tests use the
        log-likelihood adjusted to that covariance.
    warnings : tuple of str
        The warnings about this fit. Each has a ``code`` attribute.
    """

    _title: str  # of the summary

    def __init__(
        self,
        model: LikelihoodModel,
        params: np.ndarray,
        cov: np.ndarray,
        bounds: np.ndarray,
        cov_type: str,
        warnings: Iterable[Diagnostic],
    ) -> None:
        params.flags.writeable = False
        cov.flags.writeable = False
        estimates = LikelihoodModelResults(model, params, cov)
        GenericLikelihoodModelResults.__init__(self, model, estimates)
        self.cov_type = cov_type
        self.param_names = list(model.exog_names)
        self.mle_retvals = {"converged": True}
        self.warnings = distinct(warnings)
        self._bounds = bounds

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """Summarise the model, the estimates with their profile intervals, and any warnings.

        Parameters
        ----------
        yname : str, optional
            The name to show for the series.
        xname : list of str, optional
            The names to show for the parameters.
        title : str, optional
            The title. The default is the name of the model.
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            An object that prints as text, and converts to HTML, LaTeX and CSV.
        """
        facts = dict(self._facts())
        if yname:
            facts["Series"] = yname
        facts["Covariance"] = self.cov_type
        if not self._is_adjusted:
            facts["Log-likelihood"] = float(self.llf)
            facts["AIC"] = float(self.aic)
        table, notes = self._table(alpha, xname)
        return Summary(title or self._title, facts, table, self.warnings, notes)

    @property
    def covjac(self) -> np.ndarray:
        """The inverse of the outer product of the scores; for an adjusted fit, ``cov_params()``.

        statsmodels' formula takes the observations to be independent. For sliding blocks it would
        be many times too small.
        """
        if self._is_adjusted:
            return self.cov_params()
        return inverse(self.score_obsv.T @ self.score_obsv)

    @property
    def covjhj(self) -> np.ndarray:
        """The sandwich covariance of independent scores; for an adjusted fit, ``cov_params()``."""
        if self._is_adjusted:
            return self.cov_params()
        return sandwich(-self.hessv, self.score_obsv.T @ self.score_obsv)

    def get_prediction(self) -> Prediction:
        """Compute ``predict()`` with its standard errors, by the delta method.

        Returns
        -------
        Prediction
            With ``predicted``, ``se``, ``conf_int()`` and ``summary_frame()``, as in statsmodels.
        """
        predicted = self.model.predict(self.params)
        profile = self.profile()
        if not profile.has_covariance:
            return Prediction(predicted, np.full(predicted.shape, np.nan))
        gradients = profile.whitened_gradient(
            lambda points: np.column_stack([self.model.predict(point) for point in points.T])
        )
        return Prediction(predicted, (gradients**2).sum(axis=1))

    def remove_data(self) -> None:
        """Refuse to remove the data, from which intervals and summaries are computed.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(
            "These results need their data for every interval. Save them whole, or keep only "
            "summary_frame()."
        )

    @property
    def _is_adjusted(self) -> bool:
        """Whether the covariance is other than the inverse of the information."""
        return self.cov_type != "nonrobust"

    def _table(self, alpha: float, names: list[str] | None) -> tuple[pd.DataFrame, list[str]]:
        """Return the table of the summary, and the notes below it."""
        table = self.summary_frame(alpha)
        if names:
            table = table.set_axis(names)
        source = "adjusted profile likelihood" if self._is_adjusted else "profile likelihood"
        return table, [f"Intervals: {100 * (1 - alpha):g}%, from the {source}."]

    def _objective(self) -> tuple[Function, np.ndarray]:
        """Return the function that the estimate maximises, and minus its Hessian there."""
        return self.model.loglike, self.model.information(self.params)

    def _loglike(self, kind: str) -> Function:
        """Return the objective, with this kind of Chandler-Bate adjustment if it needs one."""
        loglike, information = self._objective()
        if self._is_adjusted:
            return adjust(loglike, self.params, information, self.cov_params(), kind)
        return loglike
