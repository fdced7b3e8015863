"""Fitting each route with the automatic choices filled in, and choosing between the two."""

from dataclasses import dataclass

import numpy as np

from evworkbench.analysis import choices, covariates, sqrt_rule
from evworkbench.analysis.choices import Choice, given
from evworkbench.analysis.settings import Settings
from evworkbench.errors import InputError
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.models.point_process import PointProcess
from evworkbench.models.process_results import PointProcessResults
from evworkbench.models.threshold_results import ThresholdResults
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.tails.estimate import TailFit
from evworkbench.thresholds.candidates import CandidateThresholds

Fit = BlockMaximaResults | ThresholdResults | PointProcessResults


@dataclass(frozen=True, eq=False)
class Fitted:
    """One route's fit, the choices behind it, and the doubts about both."""

    fit: Fit
    choices: dict[str, Choice]
    doubts: list[str]


def block_model(record: Record, settings: Settings, shortest: int) -> tuple[BlockMaxima, Choice]:
    """With its block size. ``shortest`` is the one below which theta was seen to be biased."""
    if record.events:
        raise InputError(
            "A list of events may have years without one, so it is not cut into blocks. For that "
            "route, pass each year's maximum."
        )
    size = given(settings.block_size)
    if settings.year_start is not None and settings.block_size is None:
        size = Choice("year", "A first month of the year was given.")
    elif settings.block_size is None:
        size = choices.block_size(record, record.per_year(settings.per_year), shortest)
    drift = covariates.drift(record, settings)
    model = BlockMaxima(
        record,
        size.value,
        per_year=settings.per_year,
        blocks=settings.blocks or ("disjoint" if _yearly(record, settings, size.value) else None),
        year_start=settings.year_start,
        min_coverage=settings.min_coverage,
        shape=settings.shape,
        censored=_unseen(record, settings),
        **(drift.model_arguments if drift else {}),
    )
    return model, size


def by_blocks(record: Record, settings: Settings, shortest: int) -> Fitted:
    (model, size), reason = block_model(record, settings, shortest), "As given."
    if settings.blocks is None:
        sliding = "Sliding blocks use every value, wherever the record happens to start."
        reason = sliding if model.blocks == "sliding" else "One maximum for each block."
    fit, method = _fit(model, settings)
    made = {"block_size": size, "blocks": Choice(model.blocks, reason), "gev_method": method}
    if settings.history is not None:
        (since, level), ((*_, count),) = settings.history, _unseen(record, settings)
        reason = f"{count} years without a value are fitted as not passing {level:g}."
        made["history"] = Choice(f"since {since:g}", reason)
    # The route's own theta is only a check, and enters no level.
    return Fitted(
        fit, made, [w for w in fit.warnings if getattr(w, "code", "") != "no_block_theta"]
    )


def by_threshold(
    record: Record, settings: Settings, ladder: CandidateThresholds | None = None
) -> Fitted:
    """``ladder`` is that of the average, which an untuned fit need not climb again."""
    if record.per_year(settings.per_year) <= 1 and not record.events:
        raise InputError("The series is annual maxima already, so it has no threshold route.")
    if drift := covariates.drift(record, settings):
        # The tuning is chosen net of it. A threshold that was given does not move.
        drift = drift.with_initial_slope() if settings.threshold is None else drift
        record, ladder = drift.detrended.record, None
    doubts: list[str] = []
    k = given(settings.k)
    if settings.threshold is not None or settings.quantile is not None:
        level = record.exceedances(settings.threshold, settings.quantile).level
        threshold = given(record.sign * level)
    elif settings.threshold_rule == "sqrt" and not record.events:
        threshold, doubts = sqrt_rule.threshold(record, record.per_year(settings.per_year), k.value)
    else:
        if ladder is None or settings.k is not None:
            ladder = CandidateThresholds.of(Calendar.of(record, settings.per_year), settings.k)
        threshold, own = choices.threshold(ladder)
        k = own if settings.k is None else k
    if record.events:
        if settings.k is not None or settings.clustering is not None:
            raise InputError("Events are taken to be separate already. Drop k and clustering.")
        fit, method = _fit(
            PeaksOverThreshold(record, threshold.value, shape=settings.shape), settings
        )
        return Fitted(fit, {"threshold": threshold, "gpd_method": method}, [*doubts, *fit.warnings])
    if k.value is None:
        k = choices.run_length(record, record.exceedances(threshold.value))
    clustering = given(settings.clustering)
    if settings.clustering is None:
        clustering = Choice(
            "peaks",
            "One peak for each cluster. In simulations its intervals are narrower than those "
            "from all excesses, and cover a little less often.",
        )
    elif settings.clustering == "ignore":
        doubts.append("Clustering is ignored as asked, so the intervals are for comparison only.")
    tuning = threshold.value, k.value
    if drift:
        fit, method = _fit(drift.point_process(*tuning, clustering.value, settings.shape), settings)
        moves = (
            f" It moves with {drift.name}, and this is its value at the mean."
            if drift.slope
            else ""
        )
        threshold = threshold._replace(reason=threshold.reason + moves)
    else:
        options = {"per_year": settings.per_year, "clustering": clustering.value}
        fit, method = _fit(
            PeaksOverThreshold(record, *tuning, shape=settings.shape, **options), settings
        )
    made = {"threshold": threshold, "k": k, "clustering": clustering, "gpd_method": method}
    return Fitted(fit, made, [*doubts, *fit.warnings])


def preferred(record: Record, settings: Settings) -> Choice:
    """The route of the classical fit."""
    per_year = record.per_year(settings.per_year)
    if settings.route is not None:
        return given(settings.route)
    if settings.for_blocks != settings.for_threshold:
        route = "blocks" if settings.for_blocks else "threshold"
        return Choice(route, "Options of this route were given.")
    if settings.at_year is not None and not settings.for_threshold:
        return Choice("blocks", "Options of this route were given.")
    if record.events:
        return Choice("threshold", "The data are a list of events.")
    if per_year <= 1:
        return Choice("blocks", "The series is annual maxima.")
    if choices.enough_years(record, per_year):
        return Choice("blocks", "With 20 years or more, annual maxima rest on fewest assumptions.")
    return Choice("threshold", "With under 20 years, peaks over a threshold use the data better.")


def is_regular(tail: TailFit) -> bool:
    """Whether a fit with one free shape needs no penalty."""
    return bool(tail.params[-1] > -0.5 and np.isfinite(tail.bse).all())


def _unseen(record: Record, settings: Settings) -> list[tuple[float, float, int]]:
    """The years of a history that have no value, as they are censored."""
    if settings.history is None or record.stamps is None:
        return []
    since, level = settings.history
    first = int(record.stamps.years[0])
    count = first - int(since) + record.missing
    if since > first or not count:
        raise InputError(
            f"The history begins in {since:g}, and the record in {first}. Give the first year in "
            "which such an event would have been noted. It must leave some years without a value."
        )
    low, high = sorted((-record.sign * np.inf, float(record.bound.inward(level))))
    return [(low, high, count)]


def _yearly(record: Record, settings: Settings, size: int | str) -> bool:
    return settings.block_size is None and size == round(record.per_year(settings.per_year))


def _fit(
    model: BlockMaxima | PeaksOverThreshold | PointProcess, settings: Settings
) -> tuple[Fit, Choice]:
    """By maximum likelihood where that is regular, and otherwise with the shape penalised."""
    if settings.method is not None:
        return model.fit(method=settings.method), given(settings.method)
    fit = model.fit()
    if settings.shape is not None or is_regular(fit.tail_fit):
        return fit, Choice("mle", "Maximum likelihood.")
    shape = fit.tail_fit.params[-1]
    why = (
        f"Maximum likelihood is not regular here (it gives the shape {shape:.2f}), so a penalty "
        "holds the shape within -0.5 and 0.5. The levels depend on that penalty."
    )
    penalized = model.fit(method="penalized")
    tail = penalized.tail_fit
    if np.isfinite(fit.tail_fit.bse).all() and tail.penalty_rejected:
        return fit, Choice("mle", "Maximum likelihood: the data reject the penalised fit.")
    if np.isnan(tail.bse).any():
        raise InputError(
            f"No regular fit exists to the {tail.likelihood.noun}, even with a penalty, because "
            "too many of them are tied. Use less rounded data, or a longer record."
        )
    penalized.warnings += (why,)
    return penalized, Choice("penalized", why)
