"""Fitting each route with the automatic choices filled in, and choosing between the two."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evworkbench.analysis import choices
from evworkbench.analysis.choices import Choice, given
from evworkbench.analysis.settings import Settings
from evworkbench.errors import InputError
from evworkbench.levels.block_maxima import BlockMaxima
from evworkbench.levels.threshold import PeaksOverThreshold
from evworkbench.record import Record

_SHORTEST_YEARS = 0.25


@dataclass(frozen=True, eq=False)
class Fitted:
    """One route's fit, the choices behind it, and the doubts about both."""

    fit: Any
    choices: dict[str, Choice]
    doubts: list[str]


def by_blocks(record: Record, settings: Settings, shortest: int) -> Fitted:
    """``shortest`` is the block size below which theta was seen to be biased."""
    size = given(settings.block_size)
    if settings.year_start is not None and settings.block_size is None:
        size = Choice("year", "A first month of the year was given.")
    elif settings.block_size is None:
        size = choices.block_size(record, record.per_year(settings.per_year), shortest)
    if settings.at_year is not None and record.stamps is None:
        raise InputError("A trend (at_year) needs dates, and the data have none.")
    model = BlockMaxima(
        record,
        size.value,
        per_year=settings.per_year,
        blocks=settings.blocks or ("disjoint" if _yearly(record, settings, size.value) else None),
        year_start=settings.year_start,
        min_coverage=settings.min_coverage,
        loc=None if settings.at_year is None else "~ time",
        shape=settings.shape,
    )
    reason = "As given."
    if settings.blocks is None:
        sliding = "Sliding blocks use every value, wherever the record happens to start."
        reason = sliding if model.blocks == "sliding" else "One maximum for each block."
    fit, method = _fit(model, settings)
    made = {"block_size": size, "blocks": Choice(model.blocks, reason), "gev_method": method}
    return Fitted(fit, made, list(fit.warnings))


def by_threshold(record: Record, settings: Settings) -> Fitted:
    doubts: list[str] = []
    if settings.threshold is None and settings.quantile is None:
        threshold, doubts = choices.threshold(
            record, record.per_year(settings.per_year), settings.k
        )
    else:
        level = record.exceedances(settings.threshold, settings.quantile).level
        threshold = given(record.sign * level)
    k = given(settings.k)
    if settings.k is None:
        k = choices.run_length(record, record.exceedances(threshold.value))
    clustering = given(settings.clustering)
    if settings.clustering is None:
        clustering = Choice(
            "peaks",
            "One peak for each cluster. In simulations this covers as well as all excesses do, "
            "with narrower intervals.",
        )
    elif settings.clustering == "ignore":
        doubts.append("Clustering is ignored as asked, so the intervals are for comparison only.")
    model = PeaksOverThreshold(
        record,
        threshold.value,
        k.value,
        per_year=settings.per_year,
        clustering=clustering.value,
        shape=settings.shape,
    )
    fit, method = _fit(model, settings)
    made = {"threshold": threshold, "k": k, "clustering": clustering, "gpd_method": method}
    return Fitted(fit, made, [*doubts, *fit.warnings])


def preferred(record: Record, settings: Settings) -> Choice:
    """The route whose levels are the answer."""
    per_year = record.per_year(settings.per_year)
    if settings.route is not None:
        return given(settings.route)
    if settings.for_blocks != settings.for_threshold:
        route = "blocks" if settings.for_blocks else "threshold"
        return Choice(route, "Options of this route were given.")
    if per_year <= 1:
        return Choice("blocks", "The series is annual maxima.")
    if record.n / per_year >= choices.ENOUGH_YEARS - 0.5:
        return Choice("blocks", "With 20 years or more, annual maxima rest on fewest assumptions.")
    return Choice("threshold", "With under 20 years, peaks over a threshold use the data better.")


def record_doubts(record: Record, settings: Settings) -> list[str]:
    """Why return levels from this record are doubtful. Hopeless ones need a route to be named."""
    years, doubts = record.n / record.per_year(settings.per_year), []
    hopeless = None
    if years < _SHORTEST_YEARS:
        hopeless = (
            f"The record holds only {years * 365.25:.0f} days of values, which is too short to "
            "say what happens once in years. Use a longer record. Its theta can still be had, "
            "from extremal_index() or `evworkbench theta`."
        )
    elif settings.at_year is None and _wanders(record, record.per_year(settings.per_year)):
        hopeless = (
            "The series wanders, as prices do, and does not return to a usual range. So it is "
            "not stationary and has no return levels. For prices, analyse their log returns: "
            "log_returns() or --transform losses."
        )
    if hopeless and settings.route is None:
        raise InputError(f"{hopeless} To fit it all the same, name a route (--route).")
    if hopeless:
        doubts.append(hopeless)
    elif years < 0.95:
        doubts.append("The record is shorter than a year, so it has not seen every season.")
    doubts += _outliers(record)
    if settings.at_year is not None and record.stamps is not None:
        first, last = record.stamps.years.min(), record.stamps.years.max()
        if not first - (last - first) / 4 <= settings.at_year <= last + (last - first) / 4:
            doubts.append(
                f"The trend is carried to {settings.at_year:g}, far outside the record. The "
                "intervals assume that it stays a straight line."
            )
    return doubts


def _outliers(record: Record) -> list[str]:
    """One of the three most extreme values, if it dwarfs the next: often a missing-value code."""
    levels = np.unique(record.values)
    top, middle = levels[-4:], levels[levels.size // 2]
    far: Any = np.flatnonzero(np.diff(top) > 8 * (top[:-1] - middle)) if levels.size >= 10 else []
    return [
        f"The value {record.sign * top[i + 1]:g} lies far beyond the next, "
        f"{record.sign * top[i]:g}. If it is an error or a code for a missing value, remove it."
        for i in far[:1]
    ]


def _wanders(record: Record, per_year: float) -> bool:
    """Whether changes keep growing with the lag, beyond any season, as a random walk's do."""
    x, year = record.values, round(per_year)
    if year < 12 or record.n < year // 2:
        return False

    def change(lag: int) -> float:
        return float(np.mean(np.abs(x[lag:] - x[:-lag])))

    if record.n < 2 * year:  # too short to tell a season from a drift, unless markets set it
        trading = record.timeline is not None and bool(record.timeline.notes)
        return trading and change(record.n // 4) > 4 * change(1)
    lag = max(record.n // 8 // year, 1) * year
    return change(lag) > max(3 * change(1), 1.15 * change(lag // 2), 2 * change(lag // 12))


def _yearly(record: Record, settings: Settings, size: Any) -> bool:
    return settings.block_size is None and size == round(record.per_year(settings.per_year))


def _fit(model: Any, settings: Settings) -> tuple[Any, Choice]:
    """By maximum likelihood where that is regular, and otherwise with the shape penalised."""
    if settings.method is not None:
        return model.fit(method=settings.method), given(settings.method)
    fit = model.fit()
    shape = fit._tail.parameters(settings.at)["shape"]
    if settings.shape is not None or (np.isfinite(fit._tail.bse).all() and shape > -0.5):
        return fit, Choice("mle", "Maximum likelihood.")
    why = (
        f"Maximum likelihood is not regular here (it gives the shape {shape:.2f}), so a penalty "
        "holds the shape within -0.5 and 0.5. The levels depend on that penalty."
    )
    penalized = model.fit(method="penalized")
    tail = penalized._tail
    if np.isfinite(fit._tail.bse).all() and tail.model._overruled(tail.params, tail._independent):
        return fit, Choice("mle", "Maximum likelihood: the data reject the penalised fit.")
    if np.isnan(tail.bse).any():
        raise InputError(
            f"No regular fit exists to the {tail.model._noun}, even with a penalty, because too "
            "many of them are tied. Use less rounded data, or a longer record."
        )
    penalized.warnings += (why,)
    return penalized, Choice("penalized", why)
