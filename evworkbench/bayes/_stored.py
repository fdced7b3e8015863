"""What the draws keep of their fit, in attributes that survive netCDF.

The format is public (see docs/bayes.md). Every attribute of the posterior group is a string or a
number, lists are JSON, and one that does not apply is absent. A change of meaning needs a new
FORMAT, and a reader that still takes the old one.
"""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench import __version__, _checks
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.bayes._formulas import form_from_attrs, form_to_attrs
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._storms import storm_counts
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point
from evworkbench.formulas.stored import from_json, to_array, to_json
from evworkbench.inference.posterior import Posterior
from evworkbench.messages import warn
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.fitted_levels import FittedLevels
from evworkbench.models.route import Route
from evworkbench.record import Record
from evworkbench.record.transform import Transform
from evworkbench.return_levels.curves import AverageCurve, BlockCurve, ExcessCurve, ProcessCurve
from evworkbench.return_levels.design_life import design_life
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.return_levels.seasons import through_year
from evworkbench.tails.form import TailForm

FORMAT = 2  # it only adds to format 1, but a reader of that would misread what it adds
CARRIER = "evworkbench"  # the data of a PyMC model whose one label is these attributes, as JSON
AVERAGE = "Average"
GREATEST_R_HAT = 1.01
LEAST_ESS = 400
MAX_COVARIATES = 1000  # in a stored `at`, which is repeated for each season of each year


def describe(likelihood: Likelihood, at: At = None) -> dict[str, Any]:
    """The attributes that turn draws of a fit's parameters into levels."""
    fit, tail, model = likelihood.fit, likelihood.tail, likelihood.fit.model
    kept = _common(type(model).__name__, model.record, likelihood.variables, at)
    kept["warnings"] = json.dumps(fit.warnings)
    kept["storms"] = json.dumps(counts) if (counts := storm_counts(fit)) else None
    if hasattr(model, "threshold"):
        kept["threshold"] = float(kept["sign"] * np.max(kept["sign"] * model.threshold))
    if tail is not None:
        kept |= form_to_attrs(tail.form)
    curve = fit.curve() if isinstance(fit, FittedLevels) else None
    if isinstance(model, BlockMaxima) and isinstance(curve, BlockCurve):
        kept |= {"block_size": float(model.partition.size), "block_years": curve.block_years}
    with suppress(InputError):  # without per_year there are still marginal quantiles
        kept["shortest_period"] = curve and float(curve.shortest_period)
        kept["per_year"] = float(model.per_year) if isinstance(model, Route) else None
    if isinstance(curve, ExcessCurve | ProcessCurve):
        kept |= {"per_year": curve.per_year, "clustering": curve.clustering}
    if isinstance(curve, ExcessCurve):
        kept["exceedance_rate"] = curve.exceedance_probability
    if isinstance(curve, ProcessCurve):
        line = model.record.timeline
        kept |= {
            "greatest_rate": float(curve.threshold_rate),
            "season": line and to_json(line.season),
        }
    return {name: value for name, value in kept.items() if value is not None}


def describe_average(average: ThresholdAverage, at: At) -> dict[str, Any]:
    """The same, of an analysis's average."""
    record, curve = average.calendar.record, average.curve(at)
    curve.form.parameters_at(at)  # which refuses covariates that do not suit it
    kept = _common(AVERAGE, record, [*curve.form.names, "reach", "theta"], at)
    return (
        kept
        | form_to_attrs(curve.form)
        | {
            "threshold": float(record.sign * curve.threshold),
            "per_year": float(record.per_year(average.calendar.given)),
            "exceedance_rate": curve.exceedance_probability,
            "greatest_rate": float(curve.threshold_rate),
            "shortest_period": curve.shortest_period,
        }
    )


def _common(model: str, record: Record, names: list[str], at: At) -> dict[str, Any]:
    bound = record.bound
    kept = {
        "evworkbench_format": FORMAT,
        "evworkbench_version": __version__,
        "model": model,
        "series": str(record.name),
        "sign": int(record.sign),
        "parameters": json.dumps(names),
    }
    if bound:
        kept |= {"bound": float(bound.value), "bound_offset": float(bound.offset)}
    if not (at is None or is_point(at)):
        raise InputError("The draws keep one value for each covariate, as in at={'time': 2030}.")
    return kept if at is None else kept | {"at": to_json(dict(at))}


def diagnostics(sampled: Any, names: list[str]) -> dict[str, Any]:
    """The worst of each diagnostic, over those of these variables that vary."""
    import arviz as az

    arrays = [sampled.posterior[name].to_numpy() for name in names]
    traces = [a[:, :, *i].astype(float) for a in arrays for i in np.ndindex(a.shape[2:])]
    traces = [trace for trace in traces if np.ptp(trace)] or traces
    with np.errstate(all="ignore"):
        r_hat = [az.rhat(trace) if len(trace) > 1 else np.nan for trace in traces]
        bulk = [az.ess(trace, method="bulk") for trace in traces]
        tail = [az.ess(trace, method="tail", prob=(0.05, 0.95)) for trace in traces]
    return {
        "r_hat": float(np.max(r_hat)),
        "ess_bulk": float(np.min(bulk)),
        "ess_tail": float(np.min(tail)),
        "divergences": int(np.sum(getattr(sampled, "sample_stats", {}).get("diverging", 0))),
    }


def sampling_doubts(attrs: Any) -> list[str]:
    """What the stored diagnostics say against the draws."""
    doubts, ess = [], np.minimum(attrs["ess_bulk"], attrs["ess_tail"])
    if attrs["divergences"]:
        doubts.append(
            f"{attrs['divergences']} draw(s) ended in a divergence, so part of the posterior may "
            "be missed. Raise target_accept (to 0.99, say), or give the shape a tighter prior."
        )
    if np.isnan(attrs["r_hat"]):
        doubts.append("R-hat cannot be computed. Use two or more chains, and more draws.")
    elif attrs["r_hat"] >= GREATEST_R_HAT:
        doubts.append(
            f"R-hat reaches {attrs['r_hat']:.3f}, and should be below {GREATEST_R_HAT}: the "
            "chains disagree. Use more tune and draws."
        )
    if not ess >= LEAST_ESS:
        doubts.append(
            f"The effective sample size falls to {ess:.0f}, and should be at least {LEAST_ESS}: "
            "the ends of intervals are noisy. Use more draws."
        )
    return doubts


@dataclass(frozen=True, eq=False)
class Stored:
    """The posterior group's attributes, and each parameter's draws with the chains joined."""

    attrs: dict[str, Any]
    values: dict[str, np.ndarray]

    @staticmethod
    def of(draws: Any) -> "Stored":
        group = getattr(draws, "posterior", draws)
        attrs, data = dict(getattr(group, "attrs", {})), getattr(draws, "constant_data", {})
        if own := "evworkbench_format" not in attrs and CARRIER in data:
            attrs = from_json(CARRIER, data[f"{CARRIER}_fit"].item(), dict)
        if "evworkbench_format" not in attrs:
            raise InputError(
                f"This {type(draws).__name__} did not come from sampling a fit or ev.bayes.model. "
                "Pass all of the draws, or what arviz.from_netcdf reads back. For a model of your "
                "own, pass what ev.bayes.extract gives."
            )
        if attrs["evworkbench_format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"These draws are stored in format {attrs['evworkbench_format']}, and this "
                f"evworkbench reads those up to {FORMAT}. Use a newer evworkbench."
            )
        if "sites" in attrs:
            sites = from_json("sites", attrs["sites"], dict)
            if "site" not in group.coords or group["site"].ndim:
                first = next(iter(sites))
                raise InputError(f"These draws are pooled. Choose one: draws.sel(site={first!r}).")
            attrs = sites[group["site"].item()]
        names = from_json("parameters", attrs["parameters"], list)
        if absent := [name for name in names if name not in group]:
            raise InputError(f"The draws of {absent[0]!r} were dropped. Keep every parameter.")
        if own:
            attrs |= diagnostics(draws, names)
            fit_warnings = from_json("warnings", attrs["warnings"], list)
            attrs["warnings"] = json.dumps(fit_warnings + sampling_doubts(attrs))
        return Stored(attrs, {name: np.ravel(group[name]) for name in names})

    def curve(self, at: At, years: float | None = None) -> RateCurve:
        """The level curve of the fit that was sampled, which takes ``params``.

        With ``years``, its rate is the mean over so many, as ``exceedance_risk`` follows them.
        """
        attrs, kind = self.attrs, self.attrs["model"]
        if kind in ("SemiparametricMaxima", "KGaps", "DGaps", "GPD"):
            raise InputError(
                f"The draws of a {kind} alone give no levels. Sample a BlockMaxima or "
                "PeaksOverThreshold fit."
            )
        if at is None and "at" in attrs:
            at = _stored_at(attrs["at"])
        form = form_from_attrs(attrs, list(self.values))
        if years is not None and attrs["evworkbench_format"] == 1:
            at = _format_1_path(form, at, years)
        if kind == "PeaksOverThreshold":
            form = form.as_gpd(form.sign * attrs["threshold"])
        curve = self._curve(form, at if years is None else design_life(form, years, at)[1])
        form.parameters_at(curve.at)  # A bad term is refused now, and not at its first use.
        warn(form.extrapolation_warnings(curve.at))
        return curve

    def _curve(self, form: TailForm, at: At | Rows) -> RateCurve:
        attrs, kind, centre = self.attrs, self.attrs["model"], np.median(self.params, axis=1)
        per_year, floor = attrs.get("per_year"), form.sign * attrs.get("threshold", np.nan)
        if kind == "PeaksOverThreshold":
            known = per_year, attrs["clustering"], attrs["exceedance_rate"]
            return ExcessCurve(form, at, *known, centre)
        if kind == "PointProcess":
            season = _stored_season(attrs["season"]) if "season" in attrs else None
            theta = centre[-1] if "theta" in self.values else 1.0
            known = attrs["per_year"], attrs["clustering"], theta
            return ProcessCurve(
                form, through_year(form, at, season), *known, attrs["greatest_rate"], floor
            )
        if kind == AVERAGE:
            most, beyond = attrs["greatest_rate"], attrs["exceedance_rate"]
            return AverageCurve(form, at, per_year, floor, most, beyond)
        years = attrs.get("block_years", None if kind == "BlockMaxima" else 1.0)
        theta = centre[-1] if "theta" in self.values else np.nan
        return BlockCurve(form, at, years, attrs.get("block_size", 1.0), lambda: theta)

    @property
    def transform(self) -> Transform:
        """The way from the scale of the fit to the data's units."""
        if "bound" not in self.attrs:
            return Transform(self.attrs["sign"])
        return Transform(self.attrs["sign"], self.attrs["bound"], self.attrs["bound_offset"])

    @property
    def params(self) -> np.ndarray:
        """The draws as columns."""
        return np.array(list(self.values.values()))

    @property
    def evidence(self) -> Posterior:
        return Posterior(self.params, np.ones(self.params.shape[1]))


def _stored_at(text: str) -> dict[str, Any]:
    """The covariates at which the draws answer by default: one value for each."""
    at = from_json("at", text, dict)
    if len(at) > MAX_COVARIATES or any(isinstance(value, list | dict) for value in at.values()):
        raise InputError("The stored at is damaged: it should give one value for each covariate.")
    return at


def _stored_season(text: str) -> np.ndarray:
    """The weight of each of the 366 days of the year in the observed season."""
    try:
        return to_array(from_json("season", text, dict)).reshape(366)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError("The stored season is damaged: it should have 366 numbers.") from error


def _format_1_path(form: TailForm, at: At, years: float) -> At:
    """The covariates in each year of a design life, for draws in format 1.

    That format lacks the fitted covariates, from which `design_life` recognises a trend in
    time. Here a covariate called time or year advances if its value is a calendar year.
    """
    if not is_point(at) or years <= 1:
        return at
    advancing = {}
    for name in form.variables:
        if name.lower() not in ("time", "year") or name not in at:
            continue
        start = _checks.number(name, at[name])
        if not 1000 <= start <= 3000:
            raise InputError(
                f"These draws do not record whether {name} is measured in years. Give at= a table "
                "with a row for each year."
            )
        advancing[name] = start + np.arange(math.ceil(years))
    if not advancing:
        return at
    return pd.DataFrame(dict(at) | advancing)
