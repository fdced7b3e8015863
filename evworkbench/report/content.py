"""What the report of an analysis says, as plain text, tables and drawing functions."""

import math
import platform
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.analysis.result import AnalysisResult, PosteriorTables
from evworkbench.analysis.sensitivity import sensitivity
from evworkbench.analysis.settings import ROUTES
from evworkbench.analysis.source import checksum
from evworkbench.diagnostics.block_size import choose_block_size
from evworkbench.diagnostics.by_level import theta_by_level
from evworkbench.diagnostics.tail import mean_excess, parameter_stability
from evworkbench.errors import InputError
from evworkbench.inference.intervals import profile_curve
from evworkbench.messages import quietly
from evworkbench.model_file.document import describe
from evworkbench.plots.block_size import plot_block_size
from evworkbench.plots.by_level import plot_by_level
from evworkbench.plots.curve import plot_curve
from evworkbench.plots.fit import PANELS, plot_return_levels
from evworkbench.plots.models import plot_models
from evworkbench.plots.profile import plot_profile
from evworkbench.plots.sensitivity import plot_sensitivity
from evworkbench.plots.series import plot_series
from evworkbench.report import sentences
from evworkbench.report.parts import (
    Code,
    Figure,
    Listing,
    Part,
    Report,
    Section,
    Table,
    level_cells,
)
from evworkbench.return_levels.panels import return_level_panel
from evworkbench.theta.maxima.semiparametric import SemiparametricMaxima

_CHOICES = {
    "per_year": "Values a year",
    "bound": "Bound",
    "theta": "Theta from",
    "covariate": "Covariate",
    "history": "History",
    "answer": "Answer",
    "route": "Classical route",
    "block_size": "Block size",
    "blocks": "Blocks",
    "gev_method": "GEV fit",
    "threshold": "Threshold",
    "k": "Run length k",
    "clustering": "Excesses fitted",
    "gpd_method": "GPD fit",
}
_OWN_THETA = {"theta": "the route's own theta (a check)"}
_PANEL_TEXTS = {
    "return_levels": "The points should lie within the band.",
    "quantile": "Observed against fitted values: the points should follow the diagonal.",
    "probability": "Fitted against empirical probabilities: they should follow the diagonal.",
    "density": "The fitted density should follow the histogram.",
}


def content(result: AnalysisResult) -> Report:
    """The answer first, then what bears on whether to trust it."""
    settings, record = result.settings, result.record
    units = f" ({settings.units})" if settings.units else ""
    label = record.name.removesuffix(units) + units
    with quietly():
        drawn = {
            name: fit.panels(settings.alpha, settings.at, label)
            for name, fit in result.fits.items()
        }
        curve = drawn[result.route]["return_levels"]
        if (lead := result.today or result).answer is not result.fits[result.route]:
            curve = return_level_panel(
                lead.answer.level_model, settings.alpha, lead.settings.at, label
            )
        sections = [
            _answer(result, curve, len(result.all_warnings)),
            _warnings(result),
            _data(result, label),
            *_clustering(result, label),
            _choices(result),
            *_models(result, label),
            _routes(result),
            *([_posterior(result, result.posterior)] if result.posterior else []),
            _diagnostics(drawn, sentences.fit_tests(result)),
            _sensitivity(result, label),
            Section("Method", sentences.method(result)),
            _provenance(result),
        ]
    title = settings.title or f"Return levels of {record.name}"
    return Report(title, sentences.subtitle(result), sections)


def _answer(result: AnalysisResult, curve: dict[str, Any], doubts: int) -> Section:
    lead = result.today or result
    parts: list[Part] = [sentences.headline(lead)]
    if doubts:
        count = "warning" if doubts == 1 else f"{doubts} warnings"
        parts.append(Listing((f"Read the {count} below before using these levels.",), warn=True))
    caption = (
        f"Return level{sentences.when(lead)} against return period, with its interval and the "
        "observed extremes."
    )
    parts += [
        Table(sentences.answer_table(lead)),
        *([sentences.record_average(result)] if result.today else []),
        sentences.clustering(result),
        Figure(partial(plot_return_levels, **curve), caption, wide=True),
    ]
    return Section("The answer", parts)


def _warnings(result: AnalysisResult) -> Section:
    parts: list[Part] = [
        Listing(result.all_warnings, warn=True) if result.all_warnings else "None."
    ]
    if result.fit_notes:
        parts += ["Notes, which need not change a decision:", Listing(result.fit_notes)]
    return Section("Warnings", parts)


def _data(result: AnalysisResult, label: str) -> Section:
    record, per_year = result.record, result.per_year
    values = record.bound.outward(record.sign * record.values)
    facts = {"Values": f"{record.n:,}", "Years observed": f"{record.n / per_year:.3g}"}
    time, axis = record.slots / per_year, "Years from the start"
    if record.stamps is not None:
        facts["Time span"] = f"{record.stamps.label(0)} to {record.stamps.label(-1)}"
        facts["Time step"] = record.timeline.step if record.timeline else "none: separate events"
        time, axis = record.stamps.years, "Year"
    elif record.events:
        time, axis = record.slots, "Place in the list"
    share = record.missing / (record.n + record.missing)
    if not record.events:
        facts["Missing"] = f"{record.missing:,} ({share:.1%})"
        facts["Unbroken segments"] = f"{record.starts.size - 1:,}"
    facts |= {
        "Distinct values": f"{np.unique(values).size:,}",
        "Least and greatest": f"{values.min():.6g} and {values.max():.6g}",
    }
    threshold = result.choices["threshold"].value if result.threshold_fit else None
    draw = partial(plot_series, time, values, axis, label, threshold)
    caption = f"The series, {record.n:,} values from {values.min():.6g} to {values.max():.6g}."
    parts: list[Part] = [
        Figure(draw, caption, wide=True, height=2.8),
        Table.of_facts(facts),
        Listing(result.data_notes),
    ]
    return Section("Data quality", parts)


def _clustering(result: AnalysisResult, label: str) -> list[Section]:
    if (theta := result.extremal_index) is None:
        return []
    record, alpha = theta.record, result.settings.alpha
    parts: list[Part] = []
    with suppress(InputError):  # the record may be too short or too tied for any level
        curve = theta_by_level(record, alpha=alpha)
        verdict = "It still rises." if curve.rising else "The record shows no clear rise."
        draw = partial(plot_by_level, curve.table, theta.theta, label, alpha)
        parts.append(Figure(draw, f"Theta against the level. {verdict}", wide=True))
    sizes = choose_block_size(record, alpha=alpha).table
    chosen = theta.theta, *theta.conf_int(alpha)[0]
    draw = partial(plot_block_size, sizes, theta.block_size, alpha=alpha, automatic=chosen)
    expected = "keeps the season, so can fall below" if theta.seasonal else "should level off near"
    caption = f"A check: Northrop's estimate by block size. It {expected} theta."
    parts.append(Figure(draw, caption))
    usable = sizes.dropna().index.to_numpy()  # gaps can leave no room for the automatic size
    if usable.size and not theta.seasonal:
        size = usable[np.abs(np.log(usable / theta.block_size)).argmin()]
        profile = profile_curve(SemiparametricMaxima(record, size).fit().profile(), alpha=alpha)
        caption = (
            f"A check: the adjusted profile likelihood of Northrop's estimate, for blocks of "
            f"{size}. Unlike the interval in the answer, it makes no allowance for bias."
        )
        parts.append(Figure(partial(plot_profile, **profile), caption))
    return [Section("Clustering", parts)]


def _choices(result: AnalysisResult) -> Section:
    table = sentences.choice_table(result).rename(index=_CHOICES).rename_axis("Choice")
    table["value"] = [choice.text for choice in result.choices.values()]
    parts: list[Part] = [Table(table.rename(columns=str.capitalize), prose=True)]
    record, alpha = result.record, result.settings.alpha
    if result.threshold_fit:
        model = result.threshold_fit.model
        excess = mean_excess(record, alpha=alpha).table
        clustering = "ignore" if record.events else model.clustering
        stable = parameter_stability(record, k=model.k, clustering=clustering, alpha=alpha)
        for name, rows, shape in (
            ("mean excess", excess, "straight"),
            ("shape", stable.table, "level"),
        ):
            draw = partial(
                plot_curve,
                rows.loc[name],
                record.bound.label("Threshold"),
                name,
                model.threshold,
                alpha,
            )
            caption = f"The {name} against the threshold. Beyond the one used it should be {shape}."
            parts.append(Figure(draw, caption))
    return Section("Choices and their reasons", parts)


def _models(result: AnalysisResult, label: str) -> list[Section]:
    if len(result.models) < 2:
        return []
    text = (
        "A less extreme threshold has more peaks and so a narrower interval, but it loses weight "
        "once the GPD no longer fits them."
    )
    caption = "Each model's own level and weight, with their average."
    draw = partial(plot_models, result.models, result.levels, label)
    return [Section("The models averaged", [text, Figure(draw, caption, wide=True)])]


def _routes(result: AnalysisResult) -> Section:
    names = {name: ROUTES[name].capitalize() for name in ROUTES if name in result.fits}
    tables = {"Averaged": result.levels} if result.average else {}
    tables |= {title: result.route_levels[name] for name, title in names.items()}
    parts: list[Part] = [Table(sentences.level_table(result, tables))]
    parts += [f"Not fitted: {ROUTES[name]}. {why}" for name, why in result.failures.items()]
    columns = {}
    for name, title in names.items():
        fit = result.fits[name]
        pairs = zip(fit.param_names, fit.params, fit.bse, strict=True)
        columns[title] = {key: _with_se(value, se) for key, value, se in pairs}
    parameters = pd.DataFrame(columns).fillna("").rename(index=_OWN_THETA)
    parts.append(Table(parameters.rename_axis("Parameter (standard error)")))
    if result.extremal_index:
        parts.append("The routes' thetas are checks, each at its own block size or threshold.")
    if bound := result.record.bound:
        parts.append(f"The parameters are those of {bound.label(result.record.name)}.")
    return Section("Both routes" if len(names) > 1 else "The classical fit", parts)


def _with_se(value: float, se: float) -> str:
    return f"{value:.4g} ({'none' if math.isnan(se) else format(se, '.2g')})"


def _posterior(result: AnalysisResult, posterior: PosteriorTables) -> Section:
    levels, parameters, predictive, _ = posterior
    table = sentences.level_table(
        result, {"Likelihood": result.route_levels[result.route], "Posterior": levels}
    )
    table["Predictive"] = level_cells(levels, predictive)["level"].to_numpy()
    fit = result.fits[result.route]
    compared = {
        "Likelihood": list(map(_with_se, fit.params, fit.bse)),
        "Posterior": list(map(_with_se, parameters["estimate"], parameters["se"])),
    }
    text = (
        "The posterior uses the same likelihood, with weak priors scaled to the data. Its levels "
        "are medians, with equal-tailed credible intervals. The predictive level is the one "
        "exceeded with probability 1 / period once the parameters' uncertainty is averaged over."
    )
    named = pd.DataFrame(compared, fit.param_names).rename(index=_OWN_THETA)
    named = named.rename_axis("Parameter (standard error)")
    return Section("Posterior and likelihood", [text, Table(table), Table(named)])


def _diagnostics(drawn: dict[str, dict[str, dict[str, Any]]], tests: list[str]) -> Section:
    figures = [
        Figure(partial(draw, **route[name]), f"{ROUTES[key].capitalize()}. {_PANEL_TEXTS[name]}")
        for key, route in drawn.items()
        for name, (_, draw) in PANELS.items()
        if route[name].get("points", ()) is not None  # a curve without its data checks nothing
    ]
    return Section("Fit diagnostics", [*tests, *figures])


def _sensitivity(result: AnalysisResult, label: str) -> Section:
    table, period = sensitivity(result), result.settings.periods[-1]
    caption = f"The {period:g}-year level and its interval under other tuning."
    draw = partial(plot_sensitivity, table, f"{period:g}-year level: {label}")
    cells = level_cells(table).rename(columns=str.capitalize)
    figure = Figure(draw, caption, wide=True, height=1 + 0.25 * len(table))
    return Section("Sensitivity to tuning", [figure, Table(cells)])


def _provenance(result: AnalysisResult) -> Section:
    packages = ["evworkbench", "numpy", "scipy", "pandas", "statsmodels", "numba"]
    packages += ["pymc"] if result.posterior else []
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages)]
    facts = {
        "Versions": ", ".join(versions),
        "SHA-256 of the values": checksum(result.input_record),
    }
    if result.source.sha256:
        facts["SHA-256 of the file"] = result.source.sha256
    text = "Save this as model.toml beside the data, and run: evworkbench report model.toml"
    parts: list[Part] = [text, Code(describe(result)), Table.of_facts(facts)]
    return Section("Reproducing this report", parts)
