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
from evworkbench.levels.threshold import PeaksOverThreshold
from evworkbench.tails.return_levels import At, ReturnLevels

FORMAT = 1
GREATEST_R_HAT, LEAST_ESS = 1.01, 400


def describe(likelihood: Likelihood) -> dict[str, Any]:
    """The attributes that turn draws of a fit's parameters into levels."""
    fit, tail, model = likelihood.fit, likelihood.tail, likelihood.fit.model
    kept = {
        "evworkbench_format": FORMAT,
        "evworkbench_version": __version__,
        "model": type(model).__name__,
        "series": str(model._record.name),
        "sign": int(model._record.sign),
        "parameters": json.dumps(likelihood.variables),
    }
    if hasattr(model, "threshold"):
        kept["threshold"] = float(model.threshold)
    if tail is not None:
        if tail._shape is not None:
            kept["fixed_shape"] = tail._shape
        for name, design in (("loc", tail._loc), ("scale", tail._scale)):
            if design.spec is not None:
                kept[f"{name}_formula"] = _formulas.dumps(design)
    if isinstance(model, BlockMaxima):
        kept["block_size"] = float(model._blocks.size)
    if isinstance(model, PeaksOverThreshold):
        kept |= {"clustering": model.clustering, "exceedance_rate": model._exceedances.rate}
    if isinstance(fit, ReturnLevels):
        with suppress(InputError):  # without per_year there are still marginal quantiles
            kept["shortest_period"] = float(fit._shortest_period()[0])
            if isinstance(model, BlockMaxima | PeaksOverThreshold):
                kept["per_year"] = float(model.per_year)
            if isinstance(model, BlockMaxima):
                kept["block_years"] = float(model._per_block)
    return kept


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

    def theta(self, purpose: str) -> np.ndarray:
        if "theta" not in self.values:
            raise InputError(
                f"{purpose} theta, and this {self.attrs['model']} fit has none. Fit the whole "
                "series with BlockMaxima (blocks of many values) or PeaksOverThreshold."
            )
        return self.values["theta"]

    def natural(self, at: At) -> tuple[Any, Any, Any]:
        """The draws of loc (negated for a lower tail), scale and shape, at given covariates."""
        attrs, values = self.attrs, self.values
        if at is not None and not {"loc_formula", "scale_formula"} & attrs.keys():
            raise InputError("This fit has no covariates, so it takes no at=.")

        def linear(formula: str, prefix: str) -> np.ndarray:
            coefficients = [draws for name, draws in values.items() if name.startswith(prefix)]
            return _formulas.row(attrs[formula], at) @ np.array(coefficients)

        if "loc_formula" in attrs:
            loc = linear("loc_formula", "loc:")
        else:
            loc = values["loc"] if "loc" in values else attrs["threshold"]
        if "scale_formula" in attrs:
            scale = np.exp(linear("scale_formula", "log_scale:"))
        else:
            scale = values["scale"]
        return attrs["sign"] * loc, scale, values.get("shape", attrs.get("fixed_shape"))
