"""What the report of an analysis says, as plain text, tables and drawing functions."""

import math
import platform
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench.analysis import sentences
from evworkbench.analysis.sensitivity import sensitivity
from evworkbench.analysis.settings import ROUTES
from evworkbench.analysis.source import checksum
from evworkbench.diagnostics.block_size import choose_block_size
from evworkbench.diagnostics.tail import mean_excess, parameter_stability
from evworkbench.errors import quietly
from evworkbench.plots.block_size import plot_block_size
from evworkbench.plots.curve import plot_curve
from evworkbench.plots.fit import PANELS, plot_return_levels
from evworkbench.plots.profile import plot_profile
from evworkbench.plots.sensitivity import plot_sensitivity
from evworkbench.plots.series import plot_series
from evworkbench.report.parts import Code, Figure, Listing, Report, Section, Table, level_cells
from evworkbench.tails import panels
from evworkbench.theta.maxima.semiparametric import SemiparametricMaxima

if TYPE_CHECKING:
    from evworkbench.analysis.result import Analysis

_CHOICES = {
    "per_year": "Values a year",
    "theta": "Theta from",
    "route": "Route",
    "block_size": "Block size",
    "blocks": "Blocks",
    "gev_method": "GEV fit",
    "threshold": "Threshold",
    "k": "Run length k",
    "clustering": "Excesses fitted",
    "gpd_method": "GPD fit",
}
_PANEL_TEXTS = {
    "return_levels": "The points should lie within the band.",
    "quantile": "Observed against fitted values: the points should follow the diagonal.",
    "probability": "Fitted against empirical probabilities: they should follow the diagonal.",
    "density": "The fitted density should follow the histogram.",
}


def content(analysis: "Analysis") -> Report:
    """The answer first, then what bears on whether to trust it."""
    settings, record = analysis._settings, analysis._record
    units = f" ({settings.units})" if settings.units else ""
    label = record.name.removesuffix(units) + units
    with quietly():
        drawn = {
            name: panels.diagnostics(fit, settings.alpha, settings.at, label)
            for name, fit in analysis._fits.items()
        }
        doubts = analysis._all_warnings
        sections = [
            _answer(analysis, drawn[analysis.route]["return_levels"], len(doubts)),
            Section("Warnings", [Listing(doubts, warn=True) if doubts else "None."]),
            _data(analysis, label),
            _choices(analysis),
            _routes(analysis),
            *([_posterior(analysis)] if settings.bayes else []),
            _diagnostics(drawn),
            _sensitivity(analysis, label),
            Section("Method", sentences.method(analysis)),
            _provenance(analysis),
        ]
    title = settings.title or f"Return levels of {record.name}"
    return Report(title, sentences.subtitle(analysis), sections)


def _answer(analysis: "Analysis", curve: dict[str, Any], doubts: int) -> Section:
    parts: list[Any] = [sentences.headline(analysis)]
    if doubts:
        count = "warning" if doubts == 1 else f"{doubts} warnings"
        parts.append(Listing((f"Read the {count} below before using these levels.",), warn=True))
    caption = "Return level against return period, with its interval and the observed extremes."
    parts += [
        Table(sentences.level_table(analysis)),
        sentences.clustering(analysis),
        Figure(partial(plot_return_levels, **curve), caption, wide=True),
    ]
    return Section("The answer", parts)


def _data(analysis: "Analysis", label: str) -> Section:
    record, per_year = analysis._record, analysis._choices["per_year"].value
    values, distinct = record.sign * record.values, np.unique(record.values).size
    facts = {"Values": f"{record.n:,}", "Years observed": f"{record.n / per_year:.3g}"}
    time, axis = record.slots / per_year, "Years from the start"
    if record.stamps is not None and record.timeline is not None:
        facts["Time span"] = f"{record.stamps.label(0)} to {record.stamps.label(-1)}"
        facts["Time step"] = record.timeline.step
        time, axis = record.stamps.years, "Year"
    share = record.missing / (record.n + record.missing)
    facts |= {
        "Missing": f"{record.missing:,} ({share:.1%})",
        "Unbroken segments": f"{record.starts.size - 1:,}",
        "Distinct values": f"{distinct:,}",
        "Least and greatest": f"{values.min():.6g} and {values.max():.6g}",
    }
    threshold = getattr(getattr(analysis._fits.get("threshold"), "model", None), "threshold", None)
    notes = [*analysis._source.notes, *record.notes]
    notes += analysis._fits["blocks"]._notes() if "blocks" in analysis._fits else []
    draw = partial(plot_series, time, values, axis, label, threshold)
    caption = f"The series, {record.n:,} values from {values.min():.6g} to {values.max():.6g}."
    parts = [Figure(draw, caption, wide=True, height=2.8), Table.of_facts(facts), Listing(notes)]
    return Section("Data quality", parts)


def _choices(analysis: "Analysis") -> Section:
    table = analysis.choices.rename(index=_CHOICES).rename_axis("Choice")
    table["value"] = [f"{v:.4g}" if isinstance(v, float) else str(v) for v in table["value"]]
    parts: list[Any] = [Table(table.rename(columns=str.capitalize), prose=True)]
    record, alpha, theta = analysis._record, analysis._settings.alpha, analysis.extremal_index
    if theta is not None:
        sizes = choose_block_size(record, alpha=alpha).table
        chosen = theta.theta, *analysis._theta_interval
        draw = partial(plot_block_size, sizes, theta.block_size, alpha=alpha, automatic=chosen)
        parts.append(
            Figure(draw, "Northrop's estimate of theta by block size. It should level off.")
        )
        usable = sizes.dropna().index.to_numpy()
        if usable.size:  # gaps can leave no room for blocks of the automatic size
            size = usable[np.abs(np.log(usable / theta.block_size)).argmin()]
            curve = SemiparametricMaxima(record, size).fit()._profile_curve(alpha=alpha)
            caption = (
                f"The adjusted profile likelihood of Northrop's estimate, for blocks of {size}. "
                "Unlike the interval in the answer, it makes no allowance for bias."
            )
            parts.append(Figure(partial(plot_profile, **curve), caption))
    if "threshold" in analysis._fits:
        model = analysis._fits["threshold"].model
        excess = mean_excess(record, alpha=alpha).table
        stable = parameter_stability(record, k=model.k, clustering=model.clustering, alpha=alpha)
        for name, rows, shape in (
            ("mean excess", excess, "straight"),
            ("shape", stable.table, "level"),
        ):
            draw = partial(plot_curve, rows.loc[name], "Threshold", name, model.threshold, alpha)
            caption = f"The {name} against the threshold. Beyond the one used it should be {shape}."
            parts.append(Figure(draw, caption))
    return Section("Choices and their reasons", parts)


def _routes(analysis: "Analysis") -> Section:
    names = {name: ROUTES[name].capitalize() for name in ROUTES if name in analysis._fits}
    parts: list[Any] = [
        Table(sentences.level_table(analysis, {names[n]: analysis._levels[n] for n in names}))
    ]
    parts += [f"Not fitted: {ROUTES[name]}. {why}" for name, why in analysis._failures.items()]
    columns = {}
    for name, title in names.items():
        fit = analysis._fits[name]
        pairs = zip(fit._names, fit.params, fit.bse, strict=True)
        columns[title] = {key: _with_se(value, se) for key, value, se in pairs}
    parts += [
        Table(pd.DataFrame(columns).fillna("").rename_axis("Parameter (standard error)")),
        "Each route has its own theta, for its own block size or threshold.",
    ][: 1 + (analysis.extremal_index is not None)]
    return Section("Both routes", parts)


def _with_se(value: float, se: float) -> str:
    return f"{value:.4g} ({'none' if math.isnan(se) else format(se, '.2g')})"


def _posterior(analysis: "Analysis") -> Section:
    levels, parameters, predictive, _ = analysis._posterior
    table = sentences.level_table(
        analysis, {"Likelihood": analysis._levels[analysis.route], "Posterior": levels}
    )
    table["Predictive"] = level_cells(levels.assign(level=predictive))["level"].to_numpy()
    fit = analysis.fit
    compared = {
        "Likelihood": list(map(_with_se, fit.params, fit.bse)),
        "Posterior": list(map(_with_se, parameters["estimate"], parameters["se"])),
    }
    text = (
        "The posterior uses the same likelihood, with weak priors scaled to the data. Its levels "
        "are medians, with equal-tailed credible intervals. The predictive level is the one "
        "exceeded with probability 1 / period once the parameters' uncertainty is averaged over."
    )
    named = pd.DataFrame(compared, fit._names).rename_axis("Parameter (standard error)")
    return Section("Posterior and likelihood", [text, Table(table), Table(named)])


def _diagnostics(drawn: dict[str, dict[str, dict[str, Any]]]) -> Section:
    figures = [
        Figure(partial(draw, **route[name]), f"{ROUTES[key].capitalize()}. {_PANEL_TEXTS[name]}")
        for key, route in drawn.items()
        for name, (_, draw) in PANELS.items()
    ]
    return Section("Fit diagnostics", figures)


def _sensitivity(analysis: "Analysis", label: str) -> Section:
    table, period = sensitivity(analysis), analysis._settings.periods[-1]
    caption = f"The {period:g}-year level and its interval under other tuning."
    draw = partial(plot_sensitivity, table, f"{period:g}-year level: {label}")
    cells = level_cells(table).rename(columns=str.capitalize)
    figure = Figure(draw, caption, wide=True, height=1 + 0.25 * len(table))
    return Section("Sensitivity to tuning", [figure, Table(cells)])


def _provenance(analysis: "Analysis") -> Section:
    packages = ["evworkbench", "numpy", "scipy", "pandas", "statsmodels", "numba"]
    packages += ["pymc"] * analysis._settings.bayes
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages)]
    facts = {"Versions": ", ".join(versions), "SHA-256 of the values": checksum(analysis._record)}
    if analysis._source.sha256:
        facts["SHA-256 of the file"] = analysis._source.sha256
    text = "Save this as model.toml beside the data, and run: evworkbench report model.toml"
    parts = [text, Code(analysis.model_file()), Table.of_facts(facts)]
    return Section("Reproducing this report", parts)
