"""The likelihood rows of years whose maximum is known only to lie in an interval.

With the GEV G and t(x) = -log G(x), such a year contributes log(G(high) - G(low)), which is
log(exp(-t(high)) - exp(-t(low))).

References
----------
Stedinger, J. R. and Cohn, T. A. (1986). Flood frequency analysis with historical and paleoflood
information. Water Resources Research 22, 785-793.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.tails.form import TailForm
from evworkbench.tails.sample import EVENT, EXPOSURE, LOWER_BOUND, Sample


class _CensoredYears(NamedTuple):
    """One entry of the argument ``censored``, with its limits in the sign of the data."""

    low: float
    high: float
    n_years: int
    covariates: At


class _Row(NamedTuple):
    """One term of the log-likelihood. The module ``tails.sample`` gives that of each kind."""

    x: float
    exposure: float
    kind: int


def censored_years(form: TailForm, entries: Iterable[Sequence[Any]]) -> list[Sample]:
    """Return the rows of the likelihood for each censored year."""
    years = []
    for entry in entries:
        censored = _parse(entry, needs_covariates=not form.stationary)
        years += [_one_year(form, censored)] * censored.n_years
    return years


def _parse(entry: Sequence[Any], *, needs_covariates: bool) -> _CensoredYears:
    """Validate an entry of the form (low, high, number of years), with optional covariates."""
    try:
        low, high, count, *covariates = entry
        is_valid = len(covariates) < 2 and low <= high and np.isfinite([low, high]).any()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError(
            f"censored holds {entry!r}. Give a list of (low, high, number of years), with low at "
            "most high and one of them finite, such as [(-np.inf, 300, 348), (180, 300, 1)]."
        )
    if needs_covariates and not covariates:
        raise InputError(
            "This fit has covariates, so censored years need theirs: for example "
            f"({low:g}, {high:g}, {count}, {{'time': 1900}})."
        )
    count = _checks.whole("The number of censored years", count)
    return _CensoredYears(low, high, count, covariates[0] if covariates else None)


def _one_year(form: TailForm, censored: _CensoredYears) -> Sample:
    """Return the rows of one year, with its limits on the model scale."""
    low, high = sorted((form.sign * censored.low, form.sign * censored.high))
    if low == high:
        rows = [_Row(high, 1.0, EVENT)]
    elif low == -np.inf:
        rows = [_Row(high, 1.0, EXPOSURE)]
    elif high == np.inf:
        # A lower bound modifies the row before it, which here has no exposure since G(high) is 1.
        rows = [_Row(low, 0.0, EXPOSURE), _Row(low, 1.0, LOWER_BOUND)]
    else:
        rows = [_Row(high, 1.0, EXPOSURE), _Row(low, 1.0, LOWER_BOUND)]

    regressors = form.regressors(censored.covariates)
    return Sample(
        np.array([row.x for row in rows], dtype=float),
        np.ones(len(rows)),
        np.array([row.exposure for row in rows]),
        np.array([row.kind for row in rows], dtype=np.int64),
        *(np.tile(regressor, (len(rows), 1)) for regressor in regressors),
    )
