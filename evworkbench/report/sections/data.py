"""The sections that describe the record: its quality, and the clustering of its extremes."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.analysis.result import AnalysisResult
from evworkbench.diagnostics.block_size import choose_block_size
from evworkbench.diagnostics.by_level import theta_by_level
from evworkbench.errors import FitError
from evworkbench.inference.intervals import profile_curve
from evworkbench.plots.block_size import plot_block_size
from evworkbench.plots.by_level import plot_by_level
from evworkbench.plots.profile import plot_profile
from evworkbench.plots.series import plot_series
from evworkbench.report.parts import Figure, Listing, Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.sections.persistence import persistence_parts
from evworkbench.theta.automatic.estimate import AutomaticTheta
from evworkbench.theta.maxima.semiparametric import SemiparametricMaxima


class _TimeAxis(NamedTuple):
    """The horizontal position of each value in a plot of the series, and the axis label."""

    positions: np.ndarray
    label: str


def quality_section(context: Context) -> Section:
    """Plot the series, and tabulate its extent, its gaps and its range."""
    result = context.result
    record = result.record
    values = record.transform.to_data(record.values)
    time = _time_axis(result)
    threshold = result.choices["threshold"].value if result.threshold_fit else None

    draw = partial(plot_series, time.positions, values, time.label, context.label, threshold)
    caption = f"The series, with {record.n:,} values from {values.min():.6g} to {values.max():.6g}."
    parts: list[Part] = [
        Figure(draw, caption, wide=True, height=2.8),
        Table.of_facts(_record_facts(result, values)),
        Listing(result.data_notes),
    ]
    return Section("Data quality", parts)


def _time_axis(result: AnalysisResult) -> _TimeAxis:
    """Choose the most informative time axis that the record allows.

    Without dates it uses ``record.slots``: the position of each value, counting missing ones too.
    """
    record = result.record
    if record.stamps is not None:
        return _TimeAxis(record.stamps.years, "Year")
    if record.events:  # a list of separate events, whose positions say nothing about time
        return _TimeAxis(record.slots, "Position in the list")
    return _TimeAxis(record.slots / result.per_year, "Years from the start")


def _record_facts(result: AnalysisResult, values: np.ndarray) -> dict[str, str]:
    """Describe the record, whose ``values`` are given in the units of the data."""
    record = result.record
    years = record.n / result.per_year
    years_text = f"{years:.3g}" if years < 100 else f"{years:,.0f}"  # never with an exponent
    facts = {"Values": f"{record.n:,}", "Years observed": years_text}
    if record.stamps is not None:
        facts["Time span"] = f"{record.stamps.label(0)} to {record.stamps.label(-1)}"
        facts["Time step"] = record.timeline.step if record.timeline else "none: separate events"
    if not record.events:
        missing_fraction = record.missing / (record.n + record.missing)
        facts["Missing"] = f"{record.missing:,} ({missing_fraction:.1%})"
        facts["Unbroken segments"] = f"{record.n_segments:,}"
    facts["Distinct values"] = f"{np.unique(values).size:,}"
    facts["Minimum and maximum"] = f"{values.min():.6g} and {values.max():.6g}"
    return facts


def clustering_section(context: Context) -> Section | None:
    """Show how long extremes last, and how theta depends on the level and on the block size."""
    estimate = context.result.extremal_index
    if estimate is None:
        return None
    alpha = context.result.settings.alpha
    figures = [_by_level_figure(estimate, context.label, alpha)]
    try:
        by_block_size = choose_block_size(estimate.record, alpha=alpha).table
    except FitError:
        pass  # Even the shortest blocks do not fit between the gaps, or their maxima are all tied.
    else:
        figures.append(_by_block_size_figure(estimate, by_block_size, alpha))
        figures.append(_profile_figure(estimate, by_block_size, alpha))
    parts = persistence_parts(context.result)
    parts += [figure for figure in figures if figure is not None]
    return Section("Clustering", parts) if parts else None


def _by_level_figure(estimate: AutomaticTheta, label: str, alpha: float) -> Figure | None:
    """Plot theta against the level, unless the record is too short or has too many ties."""
    try:
        by_level = theta_by_level(estimate.record, alpha=alpha)
    except FitError:
        return None
    finding = "It is still rising." if by_level.rising else "The record shows no clear rise."
    draw = partial(plot_by_level, by_level.table, estimate.theta, label, alpha)
    return Figure(draw, f"Theta against the level. {finding}", wide=True)


def _by_block_size_figure(
    estimate: AutomaticTheta, by_block_size: pd.DataFrame, alpha: float
) -> Figure:
    """Plot Northrop's estimate against the block size, with the automatic estimate."""
    lower, upper = estimate.conf_int(alpha)[0]
    automatic = (estimate.theta, lower, upper)
    draw = partial(
        plot_block_size, by_block_size, estimate.block_size, alpha=alpha, automatic=automatic
    )
    if estimate.seasonal:
        expectation = "Unlike theta, this estimate is not deseasonalised, so it can be lower."
    else:
        expectation = "It should level off near theta."
    return Figure(draw, f"As a check, Northrop's estimate against the block size. {expectation}")


def _profile_figure(
    estimate: AutomaticTheta, by_block_size: pd.DataFrame, alpha: float
) -> Figure | None:
    """Plot the profile likelihood of Northrop's estimate, if it is comparable with theta.

    ``by_block_size`` has a row for each block size that could be fitted, with NaN if that fit has
    no standard error. The size is taken from the complete rows, so its profile always exists.
    """
    # Gaps can leave no room for blocks of the automatic size, so the nearest feasible one is used.
    feasible_sizes = by_block_size.dropna().index.to_numpy()
    if estimate.seasonal or feasible_sizes.size == 0:
        return None
    distances = np.abs(np.log(feasible_sizes / estimate.block_size))
    block_size = feasible_sizes[distances.argmin()]

    fit = SemiparametricMaxima(estimate.record, block_size).fit()
    curve = profile_curve(fit.profile(), alpha=alpha)
    caption = (
        "As a check, the adjusted profile likelihood of Northrop's estimate, for blocks of "
        f"{block_size}. Unlike the interval in the answer, it makes no allowance for bias."
    )
    return Figure(partial(plot_profile, **curve), caption)
