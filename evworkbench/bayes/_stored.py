"""What the draws keep of their fit, in attributes that survive netCDF.

The format is public (see docs/bayes.md). Every attribute of the posterior group is a string or a
number, lists are JSON, and one that does not apply is absent. A change of meaning needs a new
FORMAT, and a reader that still takes the old one.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from evworkbench import __version__
from evworkbench.bayes import _formulas
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.errors import InputError
from evworkbench.levels.block_maxima import BlockMaxima
from evworkbench.levels.curve import BlockCurve, Curve, ExcessCurve
from evworkbench.levels.questions import ReturnLevels
from evworkbench.levels.route import Route
from evworkbench.record.bound import UNBOUNDED, Bound
from evworkbench.tails.design import At
from evworkbench.tails.form import TailForm

FORMAT = 1
GREATEST_R_HAT, LEAST_ESS = 1.01, 400


def describe(likelihood: Likelihood) -> dict[str, Any]:
    """The attributes that turn draws of a fit's parameters into levels."""
    fit, tail, model = likelihood.fit, likelihood.tail, likelihood.fit.model
    kept: dict[str, Any] = {
        "evworkbench_format": FORMAT,
        "evworkbench_version": __version__,
        "model": type(model).__name__,
        "series": str(model.record.name),
        "sign": int(model.record.sign),
        "parameters": json.dumps(likelihood.variables),
    }
    if hasattr(model, "threshold"):
        kept["threshold"] = float(model.threshold)
    if tail is not None:
        kept["fixed_shape"] = tail.form.shape
        for name, design in (("loc", tail.form.loc), ("scale", tail.form.scale)):
            if design and not design.constant:
                kept[f"{name}_formula"] = _formulas.dumps(design)
    curve = fit.curve() if isinstance(fit, ReturnLevels) else None
    if isinstance(model, BlockMaxima) and isinstance(curve, BlockCurve):
        kept |= {"block_size": float(model.cut.size), "block_years": curve.block_years}
    if isinstance(curve, ExcessCurve):
        kept |= {"clustering": curve.clustering, "exceedance_rate": curve.exceedance_rate}
    with suppress(InputError):  # without per_year there are still marginal quantiles
        kept["shortest_period"] = curve and float(curve.shortest_period)
        kept["per_year"] = float(model.per_year) if isinstance(model, Route) else None
    if isinstance(curve, ExcessCurve):
        kept["per_year"] = curve.per_year
    if bound := model.record.bound:
        kept |= {"bound": float(bound.value), "bound_offset": float(bound.offset)}
    return {name: value for name, value in kept.items() if value is not None}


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
        attrs = dict(getattr(group, "attrs", {}))
        if "evworkbench_format" not in attrs:
            raise InputError(
                f"This {type(draws).__name__} did not come from ev.bayes.posterior. Pass what "
                "that returns, or what arviz.from_netcdf reads back."
            )
        if attrs["evworkbench_format"] != FORMAT:
            raise InputError(
                f"These draws are stored in format {attrs['evworkbench_format']}, and this "
                f"evworkbench reads format {FORMAT}. Use a newer evworkbench."
            )
        names = json.loads(attrs["parameters"])
        if absent := [name for name in names if name not in group]:
            raise InputError(f"The draws of {absent[0]!r} were dropped. Keep every parameter.")
        return Stored(attrs, {name: np.ravel(group[name]) for name in names})

    def curve(self, at: At) -> Curve:
        """The level curve of the fit that was sampled, which takes ``params``."""
        attrs, kind = self.attrs, self.attrs["model"]
        if kind not in ("GEV", "RLargest", "BlockMaxima", "PeaksOverThreshold"):
            raise InputError(
                f"The draws of a {kind} alone give no levels. Sample a BlockMaxima or "
                "PeaksOverThreshold fit."
            )
        loc, scale = (_formulas.loads(attrs.get(f"{n}_formula"), at) for n in ("loc", "scale"))
        sign, shape = int(attrs["sign"]), attrs.get("fixed_shape")
        if kind == "PeaksOverThreshold":
            form = TailForm(None, scale, shape, sign, sign * attrs["threshold"])
            known = attrs.get("per_year"), attrs["clustering"], attrs["exceedance_rate"]
            return ExcessCurve(form, at, *known, np.median(self.params, axis=1))
        years = attrs.get("block_years", None if kind == "BlockMaxima" else 1.0)
        size = attrs["block_size"] if "theta" in self.values else None
        return BlockCurve(
            TailForm(loc, scale, shape, sign), at, years, size, np.median(self.params[-1])
        )

    @property
    def bound(self) -> Bound:
        """The way from the scale of the fit to the data's units."""
        if "bound" not in self.attrs:
            return UNBOUNDED
        return Bound(self.attrs["bound"], self.attrs["sign"], self.attrs["bound_offset"])

    @property
    def params(self) -> np.ndarray:
        """The draws as columns."""
        return np.array(list(self.values.values()))
