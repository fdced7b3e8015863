"""How the longest return level moves when the tuning does."""

from dataclasses import replace
from typing import Any

import pandas as pd

from evworkbench.analysis import routes
from evworkbench.analysis.result import AnalysisResult
from evworkbench.errors import InputError
from evworkbench.messages import quietly


def sensitivity(found: AnalysisResult) -> pd.DataFrame:
    """level, se, lower and upper under each variant. The first row is the answer itself."""
    settings, record = found.settings, found.record
    made = {name: choice.value for name, choice in found.choices.items()}
    if found.threshold_fit:
        made["threshold"] = found.threshold_fit.model.threshold  # on the scale of the fit
    used = {name: made[name] for name in ("block_size", "threshold", "k") if name in made}
    if settings.covariate:  # one that was chosen moves with it, and is chosen again
        used["threshold"] = found.settings.threshold
    base, period = (
        replace(
            settings,
            **used,
            quantile=None if used.get("threshold") is not None else settings.quantile,
        ),
        settings.periods[-1],
    )
    first = "The record's average" if found.today else "The answer"
    rows = {first: found.levels.loc[period]}
    for route, label, change in _variants(found, made):
        try:
            with quietly():
                varied = replace(base, **change)
                if route == "blocks":
                    fit = routes.by_blocks(record, varied, 2).fit
                else:
                    fit = routes.by_threshold(record, varied).fit
                rows[label] = fit.return_levels(period, alpha=base.alpha, at=base.at).iloc[0]
        except InputError:
            rows[label] = rows[first] * float("nan")
    return pd.DataFrame(rows).T.rename_axis("Variant")


def _variants(found: AnalysisResult, made: dict[str, Any]) -> list[tuple[str, str, dict[str, Any]]]:
    variants: list[tuple[str, str, dict[str, Any]]] = []
    if found.block_fit:
        size = found.block_fit.model.partition.size
        if found.answer is not found.block_fit:
            variants.append(("blocks", "Block maxima, as chosen", {}))
        for values in (round(size / 2), round(size), round(2 * size)) if size >= 4 else ():
            if (values, "sliding") != (size, made["blocks"]):
                change = {"block_size": values, "blocks": "sliding", "year_start": None}
                variants.append(("blocks", f"Sliding blocks of {values}", change))
        change = {"blocks": made["blocks"], "method": None}
        if found.settings.shape is None:
            variants.append(("blocks", "Block maxima, Gumbel", change | {"shape": 0.0}))
            variants.append(("blocks", "Block maxima, penalised", change | {"method": "penalized"}))
    if found.fits.get("threshold", found.answer) is not found.answer:
        variants.append(("threshold", "Threshold, as chosen", {}))
    if found.threshold_fit:
        rate = found.record.exceedances(made["threshold"]).rate
        for label, share in (
            ("Twice the exceedances", 2 * rate),
            ("Half the exceedances", rate / 2),
        ):
            if share < 1:
                variants.append(("threshold", label, {"threshold": None, "quantile": 1 - share}))
    if "k" in made:
        k = made["k"]
        variants.append(("threshold", f"Run length k = {2 * k}", {"k": 2 * k}))
        other = (
            ("Cluster peaks", "peaks")
            if made["clustering"] != "peaks"
            else ("All excesses", "kgaps")
        )
        variants.append(("threshold", other[0], {"clustering": other[1]}))
    return variants
