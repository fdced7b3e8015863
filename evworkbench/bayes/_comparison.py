"""Score and compare models by leave-one-out cross-validation."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.bayes._backend import is_arviz_0
from evworkbench.bayes._criticism import observed_values
from evworkbench.bayes._stored import Stored
from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.return_levels.curves import ALL_EXCEEDANCES

_ARVIZ_0_COLUMNS = [
    "rank",
    "elpd_loo",
    "p_loo",
    "elpd_diff",
    "weight",
    "se",
    "dse",
    "warning",
    "scale",
]
_ONLY_PEAKS_SCORED = Diagnostic(
    "only_peaks_scored",
    "This fit is to every excess, but only the peaks are scored. Leaving one out then costs too "
    "much, which favours simpler models. To compare fits, prefer clustering='peaks'.",
)


@entry_point
def loo(draws: Any, **options: Any) -> Any:
    """Estimate a model's predictive accuracy by leave-one-out cross-validation.

    This is ``arviz.loo``, applied to the fit's independent maxima, peaks or gaps.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior`, with its ``log_likelihood`` group.
    **options
        Passed to ``arviz.loo``.

    Returns
    -------
    arviz.ELPDData
        The expected log predictive density is ``elpd_loo`` in ArviZ 0, and ``elpd`` in ArviZ 1.

    Raises
    ------
    InputError
        If the fit has no independent observations to leave out.

    References
    ----------
    .. [1] Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
       leave-one-out cross-validation and WAIC. Statistics and Computing 27, 1413-1432.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> int(ev.bayes.loo(draws).n_data_points)
    65
    """
    _scored_values(draws)

    import arviz as az

    return _call_arviz(az.loo, draws, options)


@entry_point
def compare(draws: Mapping[str, Any], **options: Any) -> pd.DataFrame:
    """Rank models of the same observations by leave-one-out cross-validation.

    This is ``arviz.compare``, which checks only that the models have equally many observations.
    Here they must be the same ones: fits with different blocks, thresholds or run lengths predict
    different values, and their scores cannot be compared.

    Parameters
    ----------
    draws : mapping
        Two or more results of `posterior`, by name.
    **options
        Passed to ``arviz.compare``.

    Returns
    -------
    DataFrame
        A row for each model, from the best to the worst. On every version of ArviZ it has the
        columns of ArviZ 0: ``rank``, ``elpd_loo``, ``p_loo``, ``elpd_diff``, ``weight``, ``se``,
        ``dse``, ``warning`` and ``scale``. Any others of ArviZ 1 follow them.

    Raises
    ------
    InputError
        If the models predict different values.

    Notes
    -----
    ``elpd_diff`` is positive for a model that is worse than the best. ArviZ 1 has the opposite
    convention, so give its ``plot_compare`` the result of its own ``compare``.

    References
    ----------
    .. [1] Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
       leave-one-out cross-validation and WAIC. Statistics and Computing 27, 1413-1432.

    Examples
    --------
    >>> import evworkbench as ev
    >>> sea = ev.datasets.portpirie()
    >>> gev = ev.bayes.posterior(ev.GEV(sea).fit(), seed=1)
    >>> gumbel = ev.bayes.posterior(ev.GEV(sea, shape=0).fit(), seed=1)
    >>> ev.bayes.compare({"GEV": gev, "Gumbel": gumbel})["rank"].to_dict()
    {'Gumbel': 0, 'GEV': 1}
    """
    if not isinstance(draws, Mapping) or len(draws) < 2:
        raise InputError("Give two or more posteriors by name: {'steady': one, 'trend': other}.")
    _require_same_values({name: _scored_values(each) for name, each in draws.items()})

    import arviz as az

    if is_arviz_0():
        return _call_arviz(az.compare, dict(draws), options)
    if "round_to" in inspect.signature(az.compare).parameters:
        options = {"round_to": "none"} | options
    table = _call_arviz(az.compare, dict(draws), options)
    return _in_arviz_0_layout(table, options.get("reference"))


def _scored_values(draws: Any) -> Any:
    """Return the observations that are scored, and issue the warnings that concern the score."""
    stored = Stored.of(draws)
    values = observed_values(draws, stored, "log_likelihood")
    issue(stored.convergence.warnings)
    if stored.attrs.get("clustering") in ALL_EXCEEDANCES:
        issue([_ONLY_PEAKS_SCORED])
    return values


def _require_same_values(values_by_model: dict[str, Any]) -> None:
    first_name, first = next(iter(values_by_model.items()))
    tolerance = 1e-9 * np.ptp(first.data)
    for name, other in values_by_model.items():
        same_kind = other.name == first.name and other.shape == first.shape
        if not (same_kind and np.allclose(other, first, rtol=0, atol=tolerance)):
            raise InputError(
                f"{first_name!r} predicts {first.size} {first.name}, and {name!r} predicts "
                f"{other.size} other {other.name}, so their scores cannot be compared. Fit both to "
                "one record with the same blocks, or the same threshold and run length."
            )


def _call_arviz(function: Callable[..., Any], draws: Any, options: dict[str, Any]) -> Any:
    """Call ArviZ. Its warnings concern the result, so they are issued as this package's are."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(draws, **options)
    texts = [str(warning.message) for warning in caught if warning.category is UserWarning]
    issue(Diagnostic("arviz_warning", text) for text in texts)
    return result


def _in_arviz_0_layout(table: pd.DataFrame, reference: str | None) -> pd.DataFrame:
    """Give a comparison by ArviZ 1 the columns and the signs of ArviZ 0."""
    if reference is None:
        reference = table.index[0]
    table = table.assign(
        elpd_loo=table["elpd"],
        p_loo=table["p"],
        elpd_diff=table["elpd"].loc[reference] - table["elpd"],
        scale="log",
    )
    if "warning" not in table:
        table["warning"] = (table["diag_elpd"] != "").astype(bool)
    others = [column for column in table if column not in _ARVIZ_0_COLUMNS]
    return table[_ARVIZ_0_COLUMNS + others]
