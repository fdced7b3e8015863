"""The posterior predictive check: does a model predict its own data?"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from evworkbench._types import Seed
from evworkbench.bayes._attributes import AVERAGE
from evworkbench.bayes._stored import Stored
from evworkbench.bayes._storms import StormCount
from evworkbench.bayes._summary import interval_table
from evworkbench.errors import InputError
from evworkbench.formulas.stored import from_json
from evworkbench.messages import entry_point, issue

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_N_LARGEST = 5
_WHY_NO_OBSERVATIONS = {
    "SemiparametricMaxima": (
        "each maximum is ranked within the whole record, and sliding ones overlap too, so none is "
        "independent of the rest. Use KGaps, DGaps or a route."
    ),
    AVERAGE: "its models are fitted to different peaks. Sample analysis.fit.",
}
_PYMC_FUNCTION_THAT_ADDS = {
    "log_likelihood": "compute_log_likelihood",
    "posterior_predictive": "sample_posterior_predictive",
}


class _Statistic(NamedTuple):
    """A statistic of the record, and its value in one simulated record for each draw."""

    observed: float
    simulated: np.ndarray

    @property
    def pvalue(self) -> float:
        """The two-sided posterior predictive p-value."""
        below = np.mean(self.simulated <= self.observed)
        above = np.mean(self.simulated >= self.observed)
        return min(2 * min(below, above), 1.0)


@entry_point
def predictive_check(draws: Any, *, alpha: float = 0.05, seed: Seed = 0) -> pd.DataFrame:
    """Compare the record's largest values and its clustering with what the posterior predicts.

    The values are the fit's independent maxima or peaks. The clustering is measured by the number
    of separate storms among the values that theta was fitted to, and among their highest quarter.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior`, with its ``posterior_predictive`` group.
    alpha : float
        The prediction intervals have probability 1 - alpha.
    seed : int or Generator, optional
        The seed for simulating the numbers of storms.

    Returns
    -------
    DataFrame
        A row for each statistic, with the columns ``observed``, ``predicted`` (the median),
        ``lower``, ``upper`` and ``pvalue``. The p-value is two-sided, and a small one means that
        the model misses that feature of the record.

    References
    ----------
    .. [1] Gelman, A., Meng, X.-L. and Stern, H. (1996). Posterior predictive assessment of model
       fitness via realized discrepancies. Statistica Sinica 6, 733-807.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> check = ev.bayes.predictive_check(draws)
    >>> check["observed"].round(2).to_dict()
    {'largest value': 4.69, 'mean of the 5 largest': 4.5, 'median of the 65 maxima': 3.96}
    >>> bool(check["pvalue"].min() > 0.05)
    True
    """
    statistics = _statistics(draws, seed)
    predictions = interval_table({name: each.simulated for name, each in statistics.items()}, alpha)
    return pd.DataFrame(
        {
            "observed": [float(each.observed) for each in statistics.values()],
            "predicted": predictions["estimate"],
            "lower": predictions["lower"],
            "upper": predictions["upper"],
            "pvalue": [each.pvalue for each in statistics.values()],
        }
    )


@entry_point
def plot_predictive_check(
    draws: Any, *, seed: Seed = 0, ax: "ArrayLike | None" = None
) -> np.ndarray:
    """Plot each statistic of `predictive_check` against a histogram of its predictions.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior`, with its ``posterior_predictive`` group.
    seed : int or Generator, optional
        The seed for simulating the numbers of storms.
    ax : array of Axes, optional
        One axes for each statistic.

    Returns
    -------
    ndarray of Axes
        The axes of the panels.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> len(ev.bayes.plot_predictive_check(draws))
    3
    """
    from evworkbench.plots.posterior import plot_predictive_check

    panels = {
        name: (statistic.observed, statistic.simulated, statistic.pvalue)
        for name, statistic in _statistics(draws, seed).items()
    }
    return plot_predictive_check(panels, ax)


def observed_values(draws: Any, stored: Stored, group: str) -> Any:
    """Return the fit's independent observations, and require that the draws have this group."""
    if stored.model in _WHY_NO_OBSERVATIONS:
        raise InputError(
            f"The model {stored.model} has no observations to predict one by one: "
            f"{_WHY_NO_OBSERVATIONS[stored.model]}"
        )
    for name in ("maxima", "peaks", "gaps"):
        if name in getattr(draws, group, {}):
            return draws.observed_data[name]
    raise InputError(
        f"These draws lack their {group} group. Sample the fit with pointwise=True, or add it by "
        f"pm.{_PYMC_FUNCTION_THAT_ADDS[group]}(draws, model=model, extend_inferencedata=True)."
    )


def _statistics(draws: Any, seed: Seed) -> dict[str, _Statistic]:
    """Compute every statistic that applies, by its description."""
    stored = Stored.of(draws)
    statistics: dict[str, _Statistic] = {}
    has_tail = list(stored.values) != ["theta"]
    if has_tail:
        statistics |= _size_statistics(draws, stored)
    statistics |= _storm_statistics(stored, np.random.default_rng(seed))
    if not statistics:
        raise InputError(
            "These draws hold no counts of storms to check. Sample a fit with 15 or more extremes."
        )
    issue(stored.convergence.warnings)
    return statistics


def _size_statistics(draws: Any, stored: Stored) -> dict[str, _Statistic]:
    """Compute the most extreme value, the mean of the few most extreme, and the median."""
    observed = observed_values(draws, stored, "posterior_predictive")
    simulated = draws.posterior_predictive[observed.name].to_numpy().reshape(-1, observed.size)

    # The first row is the record. Stored values have the data's sign, but are on the fitted scale.
    transform = stored.transform
    on_model_scale = transform.sign * np.vstack((observed, simulated))
    ranked = transform.to_data(np.sort(on_model_scale, axis=1))

    extreme = "largest" if transform.sign > 0 else "least"
    values = {
        f"{extreme} value": ranked[:, -1],
        f"mean of the {_N_LARGEST} {extreme}": ranked[:, -_N_LARGEST:].mean(axis=1),
        f"median of the {observed.size} {observed.name}": np.median(ranked, axis=1),
    }
    return {name: _Statistic(each[0], each[1:]) for name, each in values.items()}


def _storm_statistics(stored: Stored, rng: np.random.Generator) -> dict[str, _Statistic]:
    """Simulate each stored count of storms. A fit that ignores clustering has theta = 1."""
    theta = stored.values.get("theta", np.ones(stored.n_draws))
    statistics = {}
    for fields in from_json("storms", stored.attrs.get("storms", "[]"), list):
        count = StormCount(**fields)
        name = f"storms in the top {count.values} values"
        statistics[name] = _Statistic(count.storms, count.simulate(theta, rng))
    return statistics
