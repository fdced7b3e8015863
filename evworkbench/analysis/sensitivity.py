"""How the longest return level changes when the tuning of the classical fits does."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from evworkbench.analysis.block_route import fit_block_route
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.setup import Setup
from evworkbench.analysis.threshold_route import fit_threshold_route
from evworkbench.errors import FitError
from evworkbench.messages import entry_point

_MIN_BLOCK_SIZE_TO_HALVE = 4


class _Variant(NamedTuple):
    """A row of the table: a route, and the settings that differ from the analysis's choices."""

    label: str
    route: str
    changes: dict[str, Any]


@entry_point
def sensitivity(result: AnalysisResult) -> pd.DataFrame:
    """Tabulate the longest return level under each variant of the tuning.

    The columns are level, se, lower and upper. The first row is the answer itself, and a variant
    that cannot be fitted has a row of NaN.
    """
    period = result.settings.periods[-1]
    answer_row = result.levels.loc[period]
    answer_label = "The answer" if result.today is None else "The record's average"
    rows = {answer_label: answer_row}
    baseline = _with_chosen_tuning(result)
    for variant in _block_variants(result) + _threshold_variants(result):
        try:
            rows[variant.label] = _level_of_variant(baseline, variant, period)
        except FitError:
            rows[variant.label] = pd.Series(math.nan, answer_row.index)
    return pd.DataFrame(rows).T.rename_axis("Variant")


def _with_chosen_tuning(result: AnalysisResult) -> Setup:
    """Fix the tuning at what the analysis chose, so that a variant changes one thing at a time."""
    setup = Setup.of(result.record, result.settings)
    tuning: dict[str, Any] = {}
    for name in ("block_size", "k"):
        if name in result.choices:
            tuning[name] = result.choices[name].value
    # With a covariate there is no such fit. A chosen threshold then moves, and is chosen again.
    if result.threshold_fit is not None:
        tuning["threshold"] = result.threshold_fit.model.threshold
        tuning["quantile"] = None
    return replace(setup, settings=replace(setup.settings, **tuning))


def _level_of_variant(baseline: Setup, variant: _Variant, period: float) -> pd.Series:
    settings = replace(baseline.settings, **variant.changes)
    setup = replace(baseline, settings=settings)
    if variant.route == "blocks":
        fit = fit_block_route(setup).fit
    else:
        fit = fit_threshold_route(setup).fit
    return fit.return_levels(period, alpha=settings.alpha, at=settings.at).iloc[0]


def _block_variants(result: AnalysisResult) -> list[_Variant]:
    """Vary the block size, and the treatment of the shape."""
    fit = result.block_fit
    if fit is None:
        return []
    variants = []
    if fit is not result.answer:
        variants.append(_Variant("Block maxima, as chosen", "blocks", {}))

    size = fit.model.partition.size
    blocks = result.choices["blocks"].value
    if size >= _MIN_BLOCK_SIZE_TO_HALVE:
        for new_size in (round(size / 2), round(size), round(2 * size)):
            if new_size == size and blocks == "sliding":
                continue
            changes = {"block_size": new_size, "blocks": "sliding", "year_start": None}
            variants.append(_Variant(f"Sliding blocks of {new_size}", "blocks", changes))

    if result.settings.shape is None:
        gumbel = {"blocks": blocks, "method": None, "shape": 0.0}
        penalized = {"blocks": blocks, "method": "penalized"}
        variants.append(_Variant("Block maxima, Gumbel", "blocks", gumbel))
        variants.append(_Variant("Block maxima, penalised", "blocks", penalized))
    return variants


def _threshold_variants(result: AnalysisResult) -> list[_Variant]:
    """Vary the threshold, the run length and the treatment of clusters."""
    if "threshold" not in result.fits:
        return []
    variants = []
    if result.fits["threshold"] is not result.answer:
        variants.append(_Variant("Threshold, as chosen", "threshold", {}))

    if result.threshold_fit is not None:
        rate = result.record.exceedances(result.threshold_fit.model.threshold).rate
        new_rates = {"Twice the exceedances": 2 * rate, "Half the exceedances": rate / 2}
        for label, new_rate in new_rates.items():
            if new_rate < 1:
                changes = {"threshold": None, "quantile": 1 - new_rate}
                variants.append(_Variant(label, "threshold", changes))

    if "k" in result.choices:  # a list of events has no clusters
        longer = max(2 * result.choices["k"].value, 1)  # doubling 0 would vary nothing
        variants.append(_Variant(f"Run length k = {longer}", "threshold", {"k": longer}))
        if result.choices["clustering"].value == "peaks":
            variants.append(_Variant("All excesses", "threshold", {"clustering": "kgaps"}))
        else:
            variants.append(_Variant("Cluster peaks", "threshold", {"clustering": "peaks"}))
    return variants
