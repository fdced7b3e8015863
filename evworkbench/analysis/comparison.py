"""The standard frequency analyses that the option ``compare`` puts beside the answer.

They are fitted to the record's annual maxima, and nothing in the answer depends on them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.analysis.settings import COMPARISONS
from evworkbench.analysis.setup import Setup
from evworkbench.bulletin17c.model import Bulletin17C
from evworkbench.bulletin17c.results import Bulletin17CResults
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic, note
from evworkbench.models.annual_maxima import AnnualMaxima, AnnualMaximaResults
from evworkbench.record.blocks import calendar_blocks, disjoint_blocks

StandardFit = AnnualMaximaResults | Bulletin17CResults
# The analysis has its own checks of the record, which these warnings of a fit would repeat.
_REPEATED_CODES = ("trend", "few_extremes")


class Comparison(NamedTuple):
    """One standard analysis.

    Attributes
    ----------
    fit : AnnualMaximaResults, Bulletin17CResults or None
        The fit, or None if there is none.
    levels : DataFrame
        Its return levels for the periods of the analysis, which are NaN without a fit.
    diagnostics : tuple of Diagnostic
        Notes about the fit, or a warning that says why there is none.
    """

    fit: StandardFit | None
    levels: pd.DataFrame
    diagnostics: tuple[Diagnostic, ...]


def compare_with(name: str, setup: Setup, periods: tuple[float, ...]) -> Comparison:
    """Make one of the `COMPARISONS`. If it cannot be fitted, the analysis goes on without it."""
    title = COMPARISONS[name]
    try:
        maxima, notes = _annual_maxima(setup)
        if name == "b17c":
            fit: StandardFit = _fit_bulletin17c(maxima, setup)
        else:
            gauged = _without_historical_floods(maxima, setup)
            fit = AnnualMaxima(gauged, name, tail=setup.record.tail).fit()
            if gauged.size < maxima.size:
                text = "The L-moment fits leave out the floods from before the gauged record."
                notes.append(note("comparison_without_history", text))
        levels = fit.return_levels(periods, alpha=setup.settings.alpha)
    except FitError as error:
        text = f"The comparison with {title} is left out. {error}"
        warning = Diagnostic("distribution_failed", text, distribution=name)
        index = pd.Index(periods, name="period")
        no_levels = pd.DataFrame(np.nan, index, ["level", "se", "lower", "upper"])
        return Comparison(None, no_levels, (warning,))

    if setup.settings.covariate is not None:
        text = "The standard analyses have no covariate, and describe the record as a whole."
        notes.append(note("comparison_stationary", text))
    for warning in fit.warnings:
        if warning.code not in _REPEATED_CODES:
            notes.append(warning.as_note(f"The comparison with {title}: "))
    return Comparison(fit, levels, tuple(notes))


def _annual_maxima(setup: Setup) -> tuple[pd.Series, list[Diagnostic]]:
    """Return the extreme of each year in the data's units, and a note if some are incomplete.

    The years are those of the block-maxima route. With a history, they are indexed by year.
    """
    record = setup.record
    settings = setup.settings
    if record.events or setup.per_year < 1:
        raise FitError(
            "It needs the extreme of every year, and these data may have years without a value. "
            "Pass a series of annual maxima, indexed by year."
        )
    if setup.is_annual_maxima:
        values = record.transform.to_data(record.values)
        if settings.history is None:
            return pd.Series(values, name=record.name), []
        assert record.stamps is not None
        # Two water years may peak in one calendar year, so the years are counted from the first.
        # `slots` is the position of each value in years, counting the missing ones too.
        years = int(record.stamps.years[0]) + record.slots - record.slots[0]
        return pd.Series(values, years, name=record.name), []

    if record.timeline is None:
        blocks = disjoint_blocks(record, round(setup.per_year), settings.min_coverage)
    else:
        blocks = calendar_blocks(record, "year", settings.year_start, settings.min_coverage)
    notes = []
    n_incomplete = int(np.sum(blocks.coverage < 1))
    if n_incomplete:
        text = (
            f"The standard analyses take the extremes of {n_incomplete} incomplete year(s) as they "
            "are, although the true ones may have been missed. With min_coverage=1 those years "
            "are left out."
        )
        notes.append(note("comparison_incomplete_years", text, count=n_incomplete))
    return pd.Series(record.transform.to_data(blocks.maxima), name=record.name), notes


def _without_historical_floods(maxima: pd.Series, setup: Setup) -> pd.Series:
    """Return the gauged record, which begins with the first value short of the history's level."""
    if setup.settings.history is None:
        return maxima
    _, level = setup.settings.history
    transform = setup.record.transform
    is_ordinary = transform.to_model(maxima.to_numpy()) < transform.to_model(level)
    return maxima.iloc[is_ordinary.argmax() :]


def _fit_bulletin17c(maxima: pd.Series, setup: Setup) -> Bulletin17CResults:
    """Fit Bulletin 17C with the station skew, and any history as a perception threshold."""
    if maxima.min() < 0:
        raise FitError("It is fitted to the logarithms of flows, and some maxima are negative.")
    if setup.settings.history is None:
        return Bulletin17C(maxima).fit()
    since, level = setup.settings.history
    gauged_years = _without_historical_floods(maxima, setup).index
    other_years = pd.RangeIndex(int(since), maxima.index[-1] + 1).difference(gauged_years)
    return Bulletin17C(maxima, perception=[(year, year, level) for year in other_years]).fit()
