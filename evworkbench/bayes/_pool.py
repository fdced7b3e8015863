"""The hierarchical posterior of several sites' shapes and thetas.

Given the centre and the spread the sites are independent, and those two have a posterior on a grid.
So the draws need no Markov chain, and none of the funnel that a small spread gives one.
"""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.averaging.pooling import SHAPE, THETA, ParameterGrid, Pool, error_correlation
from evworkbench.bayes import _groups
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._levels import return_levels
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._sampling import generator
from evworkbench.bayes._stored import FORMAT, describe
from evworkbench.bayes._summary import summary_frame
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.inference.posterior import Posterior
from evworkbench.messages import quietly, warn
from evworkbench.record import Record
from evworkbench.return_levels.fit_posterior import fit_posterior
from evworkbench.tails.posterior import shape_prior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _CANDIDATES = 2**15, 128
_DIMS = ("chain", "draw", "site")


def pool(
    fits: Mapping[str, Any],
    *,
    correlation: float | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
) -> Any:
    """Draw from the posterior of several sites that borrow their shape and theta from each other.

    Parameters
    ----------
    fits : each site's name with its fit, as for ``posterior``. All have the same parameters.
    correlation : the share of the variance of their errors that the sites have in common. By
        default it is estimated from how their extremes coincide. Undated records are taken to
        begin together.
    draws, chains : the size of the result. The draws are independent.
    seed : a whole number or a numpy Generator.

    Returns
    -------
    arviz.InferenceData (ArviZ 0) or xarray.DataTree (ArviZ 1)
        ``posterior`` has each parameter along ``site``, and ``shape_centre``, ``shape_spread``,
        ``theta_centre`` and ``theta_spread``. The group ``alone`` has the parameters without
        pooling. The functions of this module take one site, as in ``draws.sel(site="north")``.

    Warns
    -----
    FitWarning
        For a site that does not belong with the others. That parameter of it is not pooled.

    See Also
    --------
    plot_pooling, evworkbench.analyze_many
    """
    size = _checks.whole("chains", chains), _checks.whole("draws", draws, 10)
    rng, count, sites = generator(seed), size[0] * size[1], _sites(fits)
    if correlation is None:
        correlation = error_correlation(_maxima([site.record for site in sites]))
    elif not 0 <= _checks.number("correlation", correlation) <= 0.9:
        raise InputError(f"correlation must lie between 0 and 0.9, not {correlation}.")

    names = sites[0].likelihood.variables
    shared: dict[str, np.ndarray] = {}
    for axis in (axis for axis in (SHAPE, THETA) if axis.name in names):
        learnt = Pool.of(axis, np.array([site.evidence(axis) for site in sites]), correlation)
        chosen = rng.choice(learnt.weights.size, count, p=learnt.weights)
        centres, spreads, z = learnt.centres[chosen], learnt.spreads[chosen], rng.normal(size=count)
        for site in sites:
            site.join(learnt, centres + learnt.shift_sd * z, spreads)
        centres = axis.clip(centres + learnt.site_se * correlation**0.5 * z)
        shared |= {f"{axis.name}_centre": centres, f"{axis.name}_spread": spreads}

    def by_site(columns: list[np.ndarray]) -> dict[str, Any]:
        stacked = np.stack(columns, axis=-1).reshape(len(names), *size, len(sites))
        return {name: (_DIMS, each) for name, each in zip(names, stacked, strict=True)}

    import xarray as xr

    labels = [site.name for site in sites]
    sampled = _groups.container({name: each.reshape(size) for name, each in shared.items()})
    sampled.posterior.coords["site"] = labels
    for name, variable in by_site([site.pooled(rng, count) for site in sites]).items():
        sampled.posterior[name] = xr.Variable(*variable)
    _groups.add(sampled, "alone", by_site([site.alone(rng, count) for site in sites]), site=labels)
    doubts = warn(f"Site {site.name!r}: {doubt}" for site in sites for doubt in site.doubts)
    sampled.posterior.attrs |= {
        "evworkbench_format": FORMAT,
        "sites": json.dumps({site.name: site.described(count) for site in sites}),
        "correlation": float(correlation),
        "warnings": json.dumps(doubts),
    }
    return sampled


def plot_pooling(
    draws: Any,
    variable: str | None = None,
    *,
    period: float = 100,
    alpha: float = 0.05,
    at: At = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each site's estimate and interval, alone and pooled.

    Parameters
    ----------
    draws : from ``pool``, or read back.
    variable : a parameter's name, or "level". The default is the shape, or else theta.
    period, at : those of the level.
    alpha : 0.05 gives 95% intervals.
    ax : the axes to draw on.
    """
    import xarray as xr

    from evworkbench.plots.pooling import plot_sites

    if not hasattr(draws, "alone"):
        raise InputError("These draws are not pooled. Pass all of what ev.bayes.pool returns.")
    attrs, names = draws.posterior.attrs, list(draws.alone.data_vars)
    variable = variable or ("shape" if "shape" in names else "theta")
    sites = pd.Index(draws.posterior["site"].to_numpy())

    def estimates(group: Any) -> np.ndarray:
        each = (xr.Dataset(dict(group.data_vars), attrs=attrs).sel(site=site) for site in sites)
        if _checks.one_of("variable", variable, [*names, "level"]) == "level":
            rows = [return_levels(site, period, alpha=alpha, at=at).iloc[0] for site in each]
        else:
            rows = [summary_frame(site, alpha=alpha).loc[variable] for site in each]
        return np.array(rows)[:, [0, 2, 3]]

    about = json.loads(attrs["sites"])
    linked = "theta" if variable == "theta" else "shape"
    apart = np.array([linked in about[site]["apart"] for site in sites])
    label = f"{period:g}-year level" if variable == "level" else variable.capitalize()
    with quietly():
        alone, pooled = (estimates(group) for group in (draws.alone, draws.posterior))
    return plot_sites(sites, alone, pooled, apart, label, alpha, ax)


class _Site:
    """One site's posterior as weighted points, and the pools that it has joined."""

    def __init__(self, name: str, fit: Any) -> None:
        self.name, self.likelihood = name, Likelihood.of(fit)
        if self.likelihood.fitted and self.likelihood.fitted.method != "mle":
            raise InputError("The pool takes the place of a penalty. Fit it with method='mle'.")
        self.record: Record = fit.model.record
        self.points = fit_posterior(self.likelihood.profile, self.likelihood.fitted, _POINTS)
        self.weights = self.points.weights
        self.doubts: list[str] = []
        self.apart: list[str] = []
        self._joined: list[tuple[np.ndarray, ...]] = []

    def evidence(self, axis: ParameterGrid) -> np.ndarray:
        return axis.histogram(self._values(axis), self.points.weights / self._own_prior(axis))

    def join(self, learnt: Pool, centres: np.ndarray, spreads: np.ndarray) -> None:
        """Take a pool as the prior, with a centre and a spread for each draw."""
        axis, evidence = learnt.grid, self.evidence(learnt.grid)
        if doubts := learnt.outlier_warnings(learnt.distance(evidence)):
            self.doubts += doubts
            self.apart.append(axis.name)
            return
        prior = np.interp(self._values(axis), axis.points, learnt.prior(evidence))
        self.weights = self.weights * prior / self._own_prior(axis)
        self._joined.append((self._values(axis), prior, centres[:, None], spreads[:, None]))

    def alone(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.points.params[:, rng.choice(self.weights.size, count, p=self.points.weights)]

    def pooled(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Candidates come from its marginal posterior, and each draw's own prior picks one."""
        size = count, _CANDIDATES
        candidates = rng.choice(self.weights.size, size, p=self.weights / self.weights.sum())
        logs = rng.gumbel(size=size)
        for values, prior, centres, spreads in self._joined:
            z = (values[candidates] - centres) / spreads
            logs -= 2.5 * np.log1p(z * z / 2) + np.log(prior[candidates])
        return self.points.params[:, candidates[np.arange(count), logs.argmax(axis=1)]]

    def described(self, count: int) -> dict[str, Any]:
        """What ``posterior`` keeps of a fit. Draws from so many points are worth fewer."""
        worth = 1 / (
            1 / count + 1 / Posterior(self.points.params, self.weights).effective_sample_size
        )
        doubts = json.dumps([*self.likelihood.fit.warnings, *self.doubts])
        checks = {"r_hat": 1.0, "ess_bulk": worth, "ess_tail": worth, "divergences": 0}
        return describe(self.likelihood) | checks | {"warnings": doubts, "apart": self.apart}

    def _values(self, axis: ParameterGrid) -> np.ndarray:
        return axis.clip(self.points.params[self.likelihood.names.index(axis.name)])

    def _own_prior(self, axis: ParameterGrid) -> np.ndarray | float:
        return np.exp(shape_prior(self._values(axis))) if axis is SHAPE else 1.0


def _sites(fits: object) -> list[_Site]:
    if not isinstance(fits, Mapping) or len({*map(str, fits)}) < max(len(fits), 2):
        raise InputError("Give two or more fits by name, as in {'north': fit, 'south': other}.")
    pymc()
    sites = []
    for name, fit in fits.items():
        try:
            sites.append(_Site(str(name), fit))
        except InputError as error:
            raise InputError(f"Site {name!r}: {error}") from None
    kinds = {(", ".join(site.likelihood.names), bool(site.record.bound)): site for site in sites}
    if len(kinds) > 1:
        listed = (
            f"{site.name!r} has {names}{' of logs' * logs}" for (names, logs), site in kinds.items()
        )
        raise InputError(f"Fit every site with the same model: {'; '.join(listed)}.")
    if not {"shape", "theta"} & {*sites[0].likelihood.names}:
        raise InputError("These fits have neither one free shape nor theta, so nothing to pool.")
    return sites


def _maxima(records: list[Record]) -> np.ndarray:
    """A row for each record: the maxima of its years, or without dates of some 40 blocks."""
    if len({record.stamps is None for record in records}) > 1:
        raise InputError("Some records have dates and some do not. Date all, or give correlation=.")
    length = max(max(record.n for record in records) // 40, 1)
    keys = (r.slots // length if r.stamps is None else r.stamps.months // 12 for r in records)
    each = [pd.Series(r.values).groupby(key).max() for r, key in zip(records, keys, strict=True)]
    return pd.concat(each, axis=1).to_numpy().T
