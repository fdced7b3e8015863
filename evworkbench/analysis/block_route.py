"""The block-maxima route, with its block size chosen automatically."""

import numpy as np

from evworkbench.analysis.choices import Choice, RouteFit
from evworkbench.analysis.method import fit_model
from evworkbench.analysis.setup import Setup
from evworkbench.averaging.maxima_average import History
from evworkbench.errors import FitError, InputError
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.record import Record

# Annual maxima are used from 20 years on, counted to the nearest year.
MIN_YEARS_FOR_ANNUAL_MAXIMA = 19.5
# A shorter record is cut into this many blocks, or down to the fewest if its clusters are long.
_TARGET_BLOCKS = 40
_FEWEST_BLOCKS = 20
_MIN_BLOCK_SIZE = 2


def fit_block_route(setup: Setup, theta_block_size: int | None = None) -> RouteFit:
    """Fit a GEV to block maxima.

    `theta_block_size` is the block size from which the estimates of theta were stable, if known.
    Shorter blocks would split clusters.
    """
    record = setup.record
    settings = setup.settings
    if record.events:
        raise FitError(
            "A list of events may have years without one, so it is not cut into blocks. For that "
            "route, pass each year's maximum."
        )
    size = _choose_block_size(setup, theta_block_size or _MIN_BLOCK_SIZE)
    blocks = settings.blocks
    is_undated_year = settings.block_size is None and size.value == round(setup.per_year)
    if blocks is None and is_undated_year:
        blocks = "disjoint"  # as calendar years are
    history = history_of(setup)
    censored = None if history is None else [_censored_years(record, history)]
    effect = setup.effect
    model = BlockMaxima(
        record,
        size.value,
        per_year=settings.per_year,
        blocks=blocks,
        year_start=settings.year_start,
        min_coverage=settings.min_coverage,
        shape=settings.shape,
        censored=censored,
        **({} if effect is None else effect.model_arguments),
    )
    fit, method, method_warnings = fit_model(model, settings)
    assert isinstance(fit, BlockMaximaResults)

    choices = {
        "block_size": size,
        "blocks": _blocks_choice(model, settings.blocks),
        "gev_method": method,
    }
    if settings.history is not None:
        since, level = settings.history
        assert history is not None
        reason = f"{history.n_years} years without a value are fitted as not exceeding {level:g}."
        choices["history"] = Choice(f"since {since:g}", reason)
    # The fit's other warnings are about the theta of these blocks, which enters no return level.
    return RouteFit(fit, choices, [*fit.level_warnings, *method_warnings])


def _choose_block_size(setup: Setup, theta_block_size: int) -> Choice:
    """Choose years if there are enough, since a year holds every season, or else shorter blocks."""
    record = setup.record
    settings = setup.settings
    if settings.block_size is not None:
        return Choice.given(settings.block_size)
    if settings.year_start is not None:
        return Choice("year", "A first month of the year was given.")

    is_dated = record.timeline is not None
    if setup.is_annual_maxima:
        return Choice("year" if is_dated else 1, "The series is annual maxima already.")
    if setup.years >= MIN_YEARS_FOR_ANNUAL_MAXIMA:
        reason = (
            f"The record has {setup.years:.0f} years. Annual maxima are unaffected by seasons, and "
            "need no assumption about clusters."
        )
        return Choice("year" if is_dated else round(setup.per_year), reason)

    size = max(record.n // _TARGET_BLOCKS, theta_block_size)
    # A stretch is an independent part of the record, such as a column. No block spans two.
    longest_stretch = int(np.diff(record.spans).max())
    size = min(size, record.n // _FEWEST_BLOCKS, longest_stretch)
    size = max(size, _MIN_BLOCK_SIZE)
    reason = (
        f"{setup.years:.1f} years give too few annual maxima. Blocks of {size} values give "
        f"{record.n // size} maxima, and are as long relative to a cluster as that allows."
    )
    return Choice(size, reason)


def _blocks_choice(model: BlockMaxima, given: str | None) -> Choice:
    if given is not None:
        return Choice.given(model.blocks)
    if model.blocks == "sliding":
        reason = "Sliding blocks use every value, wherever the record happens to start."
        return Choice("sliding", reason)
    return Choice("disjoint", "One maximum for each block.")


def history_of(setup: Setup) -> History | None:
    """Return the historical years without a value, if the settings give a history."""
    if setup.settings.history is None:
        return None
    since, level = setup.settings.history
    threshold = float(setup.record.transform.to_model(level))
    return History(threshold, _count_years_without_value(setup.record, since))


def _censored_years(record: Record, history: History) -> tuple[float, float, int]:
    """Return the historical years without a value, as an entry of BlockMaxima's ``censored``."""
    perception_threshold = record.transform.model_to_parameter(history.threshold)
    if record.tail == "upper":
        return -np.inf, perception_threshold, history.n_years
    return perception_threshold, np.inf, history.n_years


def _count_years_without_value(record: Record, since: int) -> int:
    """Count the years from `since` until the record begins, and those that it lacks afterwards."""
    assert record.stamps is not None
    first_year = int(record.stamps.years[0])
    count = first_year - int(since) + record.missing
    if since > first_year or count == 0:
        raise InputError(
            f"The history begins in {since:g}, and the record in {first_year}. Give the first year "
            "in which such an event would have been noted. It must leave some years without a "
            "value."
        )
    return count
