"""Does a model predict its own data, and which of several predicts them best?"""

import inspect
import json
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench._types import Seed
from evworkbench.bayes._stored import AVERAGE, Stored, sampling_doubts
from evworkbench.bayes._summary import interval_table
from evworkbench.errors import InputError
from evworkbench.messages import warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NO_UNITS = {
    "SemiparametricMaxima": "each maximum is ranked within the whole record, and sliding ones "
    "overlap too, so none is independent of the rest. Use KGaps, DGaps or a route",
    AVERAGE: "its models are fitted to different peaks. Sample analysis.fit",
}
_PESSIMISTIC = (
    "This fit is to every excess, and only the peaks are scored. Leaving one out then costs too "
    "much, which favours simpler models. To compare fits, prefer clustering='peaks'."
)
_TOP = 5
_COMPARISON_COLUMNS = [
    *("rank", "elpd_loo", "p_loo", "elpd_diff", "weight"),
    *("se", "dse", "warning", "scale"),
]


def predictive_check(draws: Any, *, alpha: float = 0.05, seed: Seed = 0) -> pd.DataFrame:
    """Set the record's largest values and its clustering beside what the posterior predicts.

    The values are the fit's independent maxima or peaks. The clustering is the number of separate
    storms among the values that theta was fitted to, and among the highest quarter of those.

    Returns
    -------
    DataFrame with a row for each statistic: observed; predicted (the median), lower and upper;
    and pvalue, which is two-sided. A small one says that the model misses this feature.
    """
    statistics = _statistics(draws, seed)
    table = interval_table((drawn for _, drawn in statistics.values()), list(statistics), alpha)
    table = table.drop(columns="se").rename(columns={"estimate": "predicted"})
    table.insert(0, "observed", [float(seen) for seen, _ in statistics.values()])
    return table.assign(pvalue=[_pvalue(*pair) for pair in statistics.values()])


def plot_predictive_check(
    draws: Any, *, seed: Seed = 0, ax: "ArrayLike | None" = None
) -> np.ndarray:
    """Plot each statistic of ``predictive_check``: what was predicted, and what was observed."""
    from evworkbench.plots.posterior import plot_predictive_check

    statistics = _statistics(draws, seed).items()
    return plot_predictive_check({name: (*pair, _pvalue(*pair)) for name, pair in statistics}, ax)


def loo(draws: Any, **options: Any) -> Any:
    """``arviz.loo``, which says why if a fit has no independent observations to leave out."""
    _observed(draws, "log_likelihood")
    return _arviz("loo", draws, options)


def compare(draws: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """``arviz.compare`` of named posteriors, once it is sure that they predict the same values.

    ArviZ checks only that there are as many. Fits with different blocks, thresholds or run lengths
    predict different things, and their scores cannot be compared.
    """
    if not isinstance(draws, Mapping) or len(draws) < 2:
        raise InputError("Give two or more posteriors by name: {'steady': one, 'trend': other}.")
    (first, values), *rest = ((n, _observed(d, "log_likelihood")) for n, d in draws.items())
    for name, other in rest:
        same = other.name == values.name and other.shape == values.shape
        if not (same and np.allclose(other, values, rtol=0, atol=1e-9 * np.ptp(values.data))):
            raise InputError(
                f"{first!r} predicts {values.size} {values.name}, and {name!r} predicts "
                f"{other.size} other {other.name}, so their scores cannot be compared. Fit both to "
                "one record with the same blocks, or the same threshold and run length."
            )
    return _comparison_table(dict(draws), options)


def _comparison_table(draws: dict[str, Any], options: dict[str, Any]) -> pd.DataFrame:
    """The result of ``arviz.compare``, with the columns and signs of ArviZ 0 on any version."""
    import arviz as az

    if az.__version__.startswith("0."):
        return _arviz("compare", draws, options)

    if "round_to" in inspect.signature(az.compare).parameters:
        options = {"round_to": "none"} | options
    table = _arviz("compare", draws, options)
    is_reference = table.index == options.get("reference", table.index[0])
    table = table.assign(
        elpd_loo=table["elpd"],
        p_loo=table["p"],
        elpd_diff=table["elpd"][is_reference].item() - table["elpd"],
        scale="log",
    )
    if "warning" not in table:
        table["warning"] = (table["diag_elpd"] != "").astype(bool)
    others = [column for column in table if column not in _COMPARISON_COLUMNS]
    return table[_COMPARISON_COLUMNS + others]


def _arviz(function: str, draws: Any, options: dict[str, Any]) -> Any:
    """ArviZ's doubts are about the result, so they are given as this package gives its own."""
    import arviz as az

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = getattr(az, function)(draws, **options)
    warn(str(each.message) for each in caught if each.category is UserWarning)
    return result


def _observed(draws: Any, group: str) -> Any:
    """The fit's independent observations, if the draws have this group for them."""
    attrs = Stored.of(draws).attrs
    if why := _NO_UNITS.get(attrs["model"]):
        raise InputError(f"A {attrs['model']} has no observations to predict one by one: {why}.")
    names = [name for name in ("maxima", "peaks", "gaps") if name in getattr(draws, group, {})]
    if not names:
        add = (
            "compute_log_likelihood" if group == "log_likelihood" else "sample_posterior_predictive"
        )
        raise InputError(
            f"These draws lack their {group} group. Sample the fit with pointwise=True, or add it "
            f"by pm.{add}(draws, model=model, extend_inferencedata=True)."
        )
    every_excess = group == "log_likelihood" and attrs.get("clustering") in ("kgaps", "dgaps")
    warn([*sampling_doubts(attrs), *([_PESSIMISTIC] if every_excess else [])])
    return draws.observed_data[names[0]]


def _statistics(draws: Any, seed: Seed) -> dict[str, tuple[float, np.ndarray]]:
    """Each statistic's observed value, and its value in a new record for each draw."""
    stored, rng, found = Stored.of(draws), np.random.default_rng(seed), {}
    if list(stored.values) == ["theta"]:
        warn(sampling_doubts(stored.attrs))
    else:
        seen, sign = _observed(draws, "posterior_predictive"), stored.attrs["sign"]
        drawn = draws.posterior_predictive[seen.name].to_numpy().reshape(-1, seen.size)
        ranked = sign * np.sort(sign * stored.bound.outward(np.vstack((seen, drawn))), axis=1)
        most = "largest" if sign > 0 else "least"
        for name, values in {
            f"{most} value": ranked[:, -1],
            f"mean of the {_TOP} {most}": ranked[:, -_TOP:].mean(axis=1),
            f"median of the {seen.size} {seen.name}": np.median(ranked, axis=1),
        }.items():
            found[name] = values[0], values[1:]
    theta = stored.values.get("theta", np.ones(stored.params.shape[1]))
    for row in json.loads(stored.attrs.get("storms", "[]")):
        apart = rng.binomial(row["pairs"], theta * np.exp(-theta * row["wait"]))
        name = f"storms in the top {row['values']} values"
        found[name] = row["storms"], row["values"] - row["pairs"] + apart
    if not found:
        raise InputError(
            "These draws hold no counts of storms to check. Sample a fit with 15 or more extremes."
        )
    return found


def _pvalue(seen: float, drawn: np.ndarray) -> float:
    return min(2 * min(np.mean(drawn <= seen), np.mean(drawn >= seen)), 1.0)
