"""Read draws and the attributes that describe their fit, and rebuild its rate curve.

The rate curve gives the annual rate at which each level is exceeded, as a function of the
parameters. `_attributes` writes what is read here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evworkbench.bayes._attributes import AVERAGE, CARRIER, FORMAT
from evworkbench.bayes._convergence import Convergence
from evworkbench.bayes._formulas import form_from_attrs
from evworkbench.errors import InputError
from evworkbench.formulas import CLIMATOLOGY, At, Rows, is_climatology
from evworkbench.formulas.stored import from_json, to_array, to_json
from evworkbench.record.transform import Transform
from evworkbench.return_levels.curves import AverageCurve, BlockCurve, ExcessCurve, ProcessCurve
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.return_levels.seasons import through_year
from evworkbench.tails.form import TailForm

_MODELS_WITHOUT_LEVELS = ("SemiparametricMaxima", "KGaps", "DGaps", "GPD")
_MAX_COVARIATES = 1000  # in a stored `at`, which is repeated for each season of each year
_DAYS_IN_LEAP_YEAR = 366


@dataclass(frozen=True, eq=False)
class Stored:
    """Draws that were just sampled or were read from a file.

    Attributes
    ----------
    attrs : dict
        The attributes that describe the fit and the sampling.
    values : dict
        The draws of each parameter, with the chains joined.
    """

    attrs: dict[str, Any]
    values: dict[str, np.ndarray]

    @staticmethod
    def of(draws: Any) -> "Stored":
        """Read the argument ``draws`` of a public function, or say what is wrong with it."""
        group = getattr(draws, "posterior", draws)
        attrs = dict(getattr(group, "attrs", {}))
        constant_data = getattr(draws, "constant_data", {})
        from_pm_sample = "evworkbench_format" not in attrs and CARRIER in constant_data
        if from_pm_sample:
            attrs = from_json(CARRIER, constant_data[f"{CARRIER}_fit"].item(), dict)
        _require_known_format(attrs, draws)
        if "sites" in attrs:
            attrs = _attributes_of_site(attrs, group)

        names = from_json("parameters", attrs["parameters"], list)
        for name in names:
            if name not in group:
                raise InputError(f"The draws of {name!r} were dropped. Keep every parameter.")

        if from_pm_sample:
            convergence = Convergence.of_draws(draws, names)
            fit_warnings = from_json("warnings", attrs["warnings"], list)
            attrs |= convergence._asdict()
            attrs["warnings"] = to_json(fit_warnings + convergence.warnings)
        return Stored(attrs, {name: np.ravel(group[name]) for name in names})

    @property
    def model(self) -> str:
        """The name of the model that was fitted."""
        return self.attrs["model"]

    @property
    def params(self) -> np.ndarray:
        """A new matrix with a row for each parameter and a column for each draw."""
        return np.array(list(self.values.values()))

    @property
    def n_draws(self) -> int:
        """The number of draws in all chains together."""
        return next(iter(self.values.values())).size

    @property
    def convergence(self) -> Convergence:
        """The diagnostics of the sampler."""
        return Convergence.from_attrs(self.attrs)

    @property
    def transform(self) -> Transform:
        """The map between the data's units and the model scale."""
        sign = int(self.attrs["sign"])
        if "bound" not in self.attrs:
            return Transform(sign)
        return Transform(sign, self.attrs["bound"], self.attrs["bound_offset"])

    @property
    def default_at(self) -> At:
        """The covariates at which the draws give levels by default."""
        if "at" not in self.attrs:
            return None
        if is_climatology(self.attrs["at"]):
            return CLIMATOLOGY
        at = from_json("at", self.attrs["at"], dict)
        has_containers = any(isinstance(value, list | dict) for value in at.values())
        if has_containers or len(at) > _MAX_COVARIATES:
            raise InputError(
                "The stored at is damaged: it should give one value for each covariate."
            )
        return at

    @cached_property
    def form(self) -> TailForm:
        """The form of the tail, as that of a GEV. The curve of a GPD drops its location."""
        return form_from_attrs(self.attrs, list(self.values))

    def curve(self, at: At | Rows) -> RateCurve:
        """Return the rate curve of the fit at given covariates, as a function of `params`."""
        if self.model in _MODELS_WITHOUT_LEVELS:
            raise InputError(
                f"The draws of a {self.model} alone give no levels. Sample a BlockMaxima or "
                "PeaksOverThreshold fit."
            )
        build_curve = _CURVE_BUILDERS.get(self.model, _maxima_curve)
        return build_curve(self, at)

    @property
    def threshold(self) -> float:
        """The threshold on the model scale."""
        return self.transform.sign * self.attrs["threshold"]

    def median_theta(self, default: float) -> float:
        """Return the posterior median of theta, or the default if the fit has no theta."""
        if "theta" not in self.values:
            return default
        return float(np.median(self.values["theta"]))


def _require_known_format(attrs: dict[str, Any], draws: Any) -> None:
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


def _attributes_of_site(attrs: dict[str, Any], group: Any) -> dict[str, Any]:
    """Return the attributes of the one site that has been selected from pooled draws."""
    sites = from_json("sites", attrs["sites"], dict)
    if "site" not in group.coords or group["site"].ndim:
        first = next(iter(sites))
        raise InputError(f"These draws are pooled. Choose one: draws.sel(site={first!r}).")
    return sites[group["site"].item()]


def _maxima_curve(stored: Stored, at: At | Rows) -> RateCurve:
    """The periods of a model of maxima alone are counted in blocks."""
    return BlockCurve(stored.form, at)


def _block_curve(stored: Stored, at: At | Rows) -> RateCurve:
    return BlockCurve(
        stored.form,
        at,
        block_years=stored.attrs.get("block_years"),
        block_size=stored.attrs["block_size"],
        estimate_theta=lambda: stored.median_theta(default=np.nan),
    )


def _excess_curve(stored: Stored, at: At | Rows) -> RateCurve:
    return ExcessCurve(
        stored.form.as_gpd(stored.threshold),
        at,
        per_year=stored.attrs.get("per_year"),
        clustering=stored.attrs["clustering"],
        exceedance_probability=stored.attrs["exceedance_rate"],
        estimate=np.median(stored.params, axis=1),
    )


def _process_curve(stored: Stored, at: At | Rows) -> RateCurve:
    observed_days = _by_day_of_year(stored.attrs, "season")
    wet_frequency = _by_day_of_year(stored.attrs, "wet_frequency")
    return ProcessCurve(
        stored.form,
        through_year(stored.form, at, observed_days, wet_frequency),
        per_year=stored.attrs["per_year"],
        clustering=stored.attrs["clustering"],
        theta=stored.median_theta(default=1.0),
        threshold_rate=stored.attrs["greatest_rate"],
        threshold=stored.threshold,
    )


def _average_curve(stored: Stored, at: At | Rows) -> RateCurve:
    return AverageCurve(
        stored.form,
        at,
        per_year=stored.attrs["per_year"],
        threshold=stored.threshold,
        threshold_rate=stored.attrs["greatest_rate"],
        exceedance_probability=stored.attrs["exceedance_rate"],
        poisson="regularity" not in stored.values,  # as in format 2
    )


_CURVE_BUILDERS: dict[str, Callable[[Stored, At | Rows], RateCurve]] = {
    "BlockMaxima": _block_curve,
    "PeaksOverThreshold": _excess_curve,
    "PointProcess": _process_curve,
    AVERAGE: _average_curve,
}


def _by_day_of_year(attrs: dict[str, Any], name: str) -> np.ndarray | None:
    """Return an attribute that has a number for each day of the year, or None if it is absent."""
    if name not in attrs:
        return None
    try:
        return to_array(from_json(name, attrs[name], dict)).reshape(_DAYS_IN_LEAP_YEAR)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"The stored {name} is damaged: it should have {_DAYS_IN_LEAP_YEAR} numbers."
        ) from error
