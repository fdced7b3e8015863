"""The level model and the diagnostic plots of a fit by likelihood.

The *rate curve* of a fit gives the mean number of clusters a year that exceed each level. The
T-year return level is the level whose rate is -log(1 - 1/T). The *level model* holds that curve and
the uncertainty of its parameters, from which the inherited queries compute levels and intervals.
"""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evworkbench.formulas import At, Rows
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.profile import Profile
from evworkbench.messages import entry_point
from evworkbench.return_levels.fit_posterior import fit_posterior
from evworkbench.return_levels.level_model import LevelModel, MarginalModel, ObservedExtremes
from evworkbench.return_levels.marginal_queries import LevelQueries
from evworkbench.return_levels.panels import Panel, residual_panels, return_level_panel
from evworkbench.return_levels.queries import AnnualQueries
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.estimate import TailFit


class FittedLevels(AnnualQueries, LikelihoodInference):
    """A fit that has return levels.

    A subclass supplies `tail_fit`, `curve` and `_observed_extremes`.
    """

    _period_unit: ClassVar[str] = "years"

    @property
    def tail_fit(self) -> TailFit:
        """Internal: the fitted tail."""
        raise NotImplementedError

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Internal: the annual rate of clusters above each level, at given covariate values."""
        raise NotImplementedError

    def _observed_extremes(self, at: At) -> ObservedExtremes | None:
        """Return the data as they are drawn on the return level plot."""
        raise NotImplementedError

    def _level_profile(self) -> Profile:
        """Return the log-likelihood of the parameters that return levels depend on.

        A subclass overrides this if they differ from the parameters of the fit. For example, the
        levels of a fit to cluster peaks do not depend on theta.
        """
        return self.profile()

    @property
    def level_model(self) -> LevelModel:
        """Internal: the rate curve, its uncertainty and the map back to the data's units."""
        record = self.model.record
        return LevelModel(
            curve=self.curve,
            uncertainty=self._level_profile(),
            transform=record.transform,
            posterior=lambda: self.posterior_draws,  # slow, so computed only if a query needs it
            observed=self._observed_extremes,
            series_name=record.name,
            period_unit=self._period_unit,
        )

    @cached_property
    def posterior_draws(self) -> Posterior:
        """Internal: the posterior of the curve's parameters under the default priors."""
        return fit_posterior(self._level_profile(), self.tail_fit)

    @entry_point
    def plot_diagnostics(
        self, *, alpha: float = 0.05, at: At = None, ax: ArrayLike | None = None
    ) -> np.ndarray:
        """Draw the return level, quantile, probability and density plots.

        Parameters
        ----------
        alpha : float
            The bands have the pointwise level 1 - alpha.
        at : mapping, optional
            The value of each covariate for the return level plot, if the fit has any.
        ax : array_like of matplotlib.axes.Axes, optional
            Four axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.fit import plot_diagnostics

        return plot_diagnostics(self.panels(alpha, at), ax=ax)

    def panels(self, alpha: float, at: At, label: str | None = None) -> dict[str, Panel]:
        """Internal: the arguments of each of the four diagnostic plots."""
        model = self.level_model
        label = label or model.series_name
        residuals = residual_panels(self.tail_fit, alpha, model.transform.label(label))
        return {"return_levels": return_level_panel(model, alpha, at, label)} | residuals


class FittedSeriesLevels(LevelQueries, FittedLevels):
    """A fit to a whole series, which also has marginal quantiles.

    A marginal quantile is that of a single observation, rather than of the annual maximum. A
    subclass supplies `_marginal_model` as well.
    """

    def _marginal_model(self) -> MarginalModel:
        """Return the uncertainty of the tail's parameters and theta together."""
        raise NotImplementedError

    @property
    def level_model(self) -> LevelModel:
        """Internal: the level model, with what marginal quantiles need as well."""
        return replace(super().level_model, marginal=self._marginal_model)
