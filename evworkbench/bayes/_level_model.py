"""Describe draws as a `LevelModel`, whose queries are those of every other model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evworkbench import _checks
from evworkbench.bayes._stored import Stored
from evworkbench.formulas import At, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import Diagnostic, issue
from evworkbench.return_levels.level_model import LevelModel, MarginalModel, QueryDefaults
from evworkbench.return_levels.rate_curve import RateCurve


def summarise(values: np.ndarray, alpha: float) -> list[float]:
    """Return the median, the standard deviation and the equal-tailed interval of some draws.

    Draws that are NaN are left out. An averaged model gives NaN below its own threshold.
    """
    tail_probability = _checks.probability("alpha", alpha) / 2
    values = values[~np.isnan(values)]
    lower, upper = np.quantile(values, [tail_probability, 1 - tail_probability])
    return [np.median(values), values.std(ddof=1), lower, upper]


class DrawsWithMoments(Posterior):
    """Equally weighted draws, whose tables give the standard deviation as the standard error."""

    def table(self, quantities: Sequence[Function], alpha: float | None) -> np.ndarray:
        """Return a row for each quantity: its median, standard deviation and credible interval."""
        assert alpha is not None, "The queries of draws offer no Wald intervals."
        return np.array([summarise(quantity(self.params), alpha) for quantity in quantities])


@dataclass(frozen=True, eq=False)
class _SampledLevelModel(LevelModel):
    """A level model that repeats the sampler's warnings with every query."""

    sampler_warnings: Sequence[Diagnostic] = ()

    def checked_curve(self, at: At | Rows) -> RateCurve:
        curve = super().checked_curve(at)
        issue(self.sampler_warnings)
        return curve


def level_model(stored: Stored, summary: type[Posterior] = DrawsWithMoments) -> LevelModel:
    """Build the level model of some draws. The class ``summary`` defines its standard errors."""
    posterior = summary(stored.params, np.ones(stored.n_draws), list(stored.values))
    return _SampledLevelModel(
        curve=stored.curve,
        uncertainty=posterior,
        transform=stored.transform,
        posterior=lambda: posterior,
        marginal=lambda: MarginalModel(posterior),
        defaults=QueryDefaults(at=stored.default_at),
        sampler_warnings=stored.convergence.warnings,
    )
