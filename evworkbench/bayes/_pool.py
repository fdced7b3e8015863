"""The hierarchical posterior of the shapes and thetas of several sites.

Given the centre and the spread of a parameter, the sites are independent, and those two have a
posterior on a grid. The draws therefore need no Markov chain, which would struggle in the funnel
that a small spread creates.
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
from evworkbench.bayes._attributes import FORMAT
from evworkbench.bayes._backend import pymc
from evworkbench.bayes._levels import return_levels
from evworkbench.bayes._options import MIN_DRAWS, random_generator
from evworkbench.bayes._site import Site
from evworkbench.bayes._summary import summary_frame
from evworkbench.errors import InputError
from evworkbench.formulas import At
from evworkbench.formulas.stored import from_json
from evworkbench.messages import entry_point, issue
from evworkbench.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CORRELATION = 0.9
_UNDATED_BLOCKS = 40  # These take the place of years when the records have no dates.


@entry_point
def pool(
    fits: Mapping[str, Any],
    *,
    correlation: float | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
) -> Any:
    """Draw from the posterior of several sites whose shapes and thetas are partially pooled.

    The shape of each site has a Student's t prior with 4 degrees of freedom, whose centre and
    spread are learnt from all the sites, and so has theta. The other parameters are not pooled.

    Parameters
    ----------
    fits : mapping
        The fit of each site by its name, as for `posterior`. All must have the same parameters.
    correlation : float, optional
        The fraction of the variance of their estimation errors that the sites share, from 0 to 0.9.
        By default it is estimated from the correlation of their annual maxima. Records without
        dates are taken to begin together.
    draws : int
        The number of draws in each chain. All draws are independent.
    chains : int
        The number of chains.
    seed : int or Generator, optional
        The seed of the draws.

    Returns
    -------
    InferenceData (ArviZ 0) or DataTree (ArviZ 1)
        The group ``posterior`` has each parameter along the dimension ``site``, and also
        ``shape_centre``, ``shape_spread``, ``theta_centre`` and ``theta_spread``. The group
        ``alone`` has the parameters without pooling. The other functions of this module take one
        site, as in ``draws.sel(site="north")``.

    Raises
    ------
    InputError
        If there are fewer than two sites, or their models differ or have nothing to pool.

    Warns
    -----
    FitWarning
        For a site whose shape or theta is an outlier. That parameter of it is not pooled.

    See Also
    --------
    plot_pooling, evworkbench.analyze_many

    Examples
    --------
    >>> import evworkbench as ev
    >>> rain = ev.datasets.rain()
    >>> halves = {"early": rain[:"1937"], "late": rain["1938":]}
    >>> fits = {name: ev.BlockMaxima(half, "year").fit() for name, half in halves.items()}
    >>> draws = ev.bayes.pool(fits, seed=1)
    >>> draws.posterior["shape"].dims
    ('chain', 'draw', 'site')
    >>> levels = ev.bayes.return_levels(draws.sel(site="late"), 100)
    """
    shape = (_checks.whole("chains", chains), _checks.whole("draws", draws, MIN_DRAWS))
    n_draws = shape[0] * shape[1]
    rng = random_generator(seed)
    sites = _sites(fits)
    if correlation is None:
        records = [site.likelihood.fit.model.record for site in sites]
        correlation = error_correlation(_annual_maxima(records))
    elif not 0 <= _checks.number("correlation", correlation) <= _MAX_CORRELATION:
        raise InputError(
            f"correlation must lie between 0 and {_MAX_CORRELATION}, not {correlation}."
        )

    hyperparameters: dict[str, np.ndarray] = {}
    for grid in (SHAPE, THETA):
        if grid.name in sites[0].likelihood.names:
            hyperparameters |= _pool_parameter(grid, sites, correlation, n_draws, rng)
    result = _groups.from_arrays(
        {name: values.reshape(shape) for name, values in hyperparameters.items()}
    )
    _add_sites(result, sites, shape, rng)

    warnings = [
        warning.reworded(f"Site {site.name!r}: {warning}")
        for site in sites
        for warning in site.warnings
    ]
    result.posterior.attrs |= {
        "evworkbench_format": FORMAT,
        "sites": json.dumps({site.name: site.attributes(n_draws) for site in sites}),
        "correlation": float(correlation),
        "warnings": json.dumps(warnings),
    }
    issue(warnings)
    return result


@entry_point
def plot_pooling(
    draws: Any,
    variable: str | None = None,
    *,
    period: float = 100,
    alpha: float = 0.05,
    at: At = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each site's estimate and credible interval, alone and pooled.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `pool`. It may have been read back from a file.
    variable : str, optional
        The name of a parameter, or "level". The default is the shape, or else theta.
    period : float
        The return period of the level.
    alpha : float
        The credible intervals have probability 1 - alpha.
    at : mapping, optional
        The covariates of the level, if the fits have any.
    ax : Axes, optional
        The axes to draw on.

    Returns
    -------
    Axes
        The axes of the plot.

    Examples
    --------
    >>> import evworkbench as ev
    >>> rain = ev.datasets.rain()
    >>> halves = {"early": rain[:"1937"], "late": rain["1938":]}
    >>> fits = {name: ev.BlockMaxima(half, "year").fit() for name, half in halves.items()}
    >>> ax = ev.bayes.plot_pooling(ev.bayes.pool(fits, seed=1), "level")
    >>> ax.get_xlabel()
    '100-year level, with 95% interval'
    """
    import xarray as xr

    from evworkbench.plots.pooling import plot_sites

    if not hasattr(draws, "alone"):
        raise InputError("These draws are not pooled. Pass all of what ev.bayes.pool returns.")
    parameters = list(draws.alone.data_vars)
    if variable is None:
        variable = "shape" if "shape" in parameters else "theta"
    variable = _checks.one_of("variable", variable, [*parameters, "level"])
    attrs = draws.posterior.attrs
    sites = pd.Index(draws.posterior["site"].to_numpy())

    def estimates_with_limits(group: Any) -> np.ndarray:
        dataset = xr.Dataset(dict(group.data_vars), attrs=attrs)
        rows = []
        for site in sites:
            site_draws = dataset.sel(site=site)
            if variable == "level":
                row = return_levels(site_draws, period, alpha=alpha, at=at).iloc[0]
            else:
                row = summary_frame(site_draws, alpha=alpha).loc[variable]
            rows.append(row.drop("se"))
        return np.array(rows)

    # A site is marked if it was left out of the pool that the variable depends on.
    pooled_parameter = "theta" if variable == "theta" else "shape"
    site_attrs = from_json("sites", attrs["sites"], dict)
    is_outlier = np.array([pooled_parameter in site_attrs[site]["apart"] for site in sites])

    alone = estimates_with_limits(draws.alone)
    pooled = estimates_with_limits(draws.posterior)
    label = f"{period:g}-year level" if variable == "level" else variable.capitalize()
    return plot_sites(sites, alone, pooled, is_outlier, label, alpha, ax)


def _sites(fits: object) -> list[Site]:
    """Check the argument ``fits``, and compute the posterior of each site alone."""
    names = {str(name) for name in fits} if isinstance(fits, Mapping) else set()
    if not isinstance(fits, Mapping) or len(names) < 2 or len(names) < len(fits):
        raise InputError("Give two or more fits by name, as in {'north': fit, 'south': other}.")
    pymc()  # This imports ArviZ quietly, or says what to install.

    sites = []
    for name, fit in fits.items():
        try:
            sites.append(Site(str(name), fit))
        except InputError as error:
            raise type(error)(f"Site {name!r}: {error}") from None

    site_by_model = {_describe_model(site): site.name for site in sites}
    if len(site_by_model) > 1:
        examples = "; ".join(f"{name!r} has {model}" for model, name in site_by_model.items())
        raise InputError(f"Fit every site with the same model: {examples}.")
    if not {"shape", "theta"} & set(sites[0].likelihood.names):
        raise InputError("These fits have neither one free shape nor theta, so nothing to pool.")
    return sites


def _describe_model(site: Site) -> str:
    parameters = ", ".join(site.likelihood.names)
    if site.likelihood.fit.model.record.transform.bounded:
        return f"{parameters} of logs"
    return parameters


def _annual_maxima(records: list[Record]) -> np.ndarray:
    """Return a row for each record: the maxima of its years, or of blocks if it has no dates."""
    n_dated = sum(record.stamps is not None for record in records)
    if 0 < n_dated < len(records):
        raise InputError("Some records have dates and some do not. Date all, or give correlation=.")
    longest = max(record.n for record in records)
    block_size = max(longest // _UNDATED_BLOCKS, 1)

    maxima = []
    for record in records:
        blocks = record.slots // block_size
        if record.stamps is not None:
            blocks = record.stamps.months // 12
        maxima.append(pd.Series(record.values).groupby(blocks).max())
    return pd.concat(maxima, axis=1).to_numpy().T


def _pool_parameter(
    grid: ParameterGrid,
    sites: list[Site],
    correlation: float,
    n_draws: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Learn the pool of one parameter, let the sites join it, and draw its centre and spread."""
    likelihoods = np.array([site.marginal_likelihood(grid) for site in sites])
    learnt = Pool.of(grid, likelihoods, correlation)
    chosen = rng.choice(learnt.weights.size, n_draws, p=learnt.weights)
    centres = learnt.centres[chosen]
    spreads = learnt.spreads[chosen]

    # The pool is learnt without the estimation error that the sites share. It is added back here.
    shared_error = rng.normal(size=n_draws)
    for site in sites:
        site.join(learnt, centres + learnt.shift_sd * shared_error, spreads)
    shared_error_sd = learnt.site_se * correlation**0.5
    return {
        f"{grid.name}_centre": grid.clip(centres + shared_error_sd * shared_error),
        f"{grid.name}_spread": spreads,
    }


def _add_sites(
    result: Any, sites: list[Site], shape: tuple[int, int], rng: np.random.Generator
) -> None:
    """Add each site's parameters to the posterior, and the group of those without pooling."""
    import xarray as xr

    n_draws = shape[0] * shape[1]
    names = sites[0].likelihood.variables
    labels = [site.name for site in sites]

    def as_variables(draws_by_site: list[np.ndarray]) -> dict[str, Any]:
        stacked = np.stack(draws_by_site, axis=-1).reshape(len(names), *shape, len(sites))
        dims = (*_groups.DRAW_DIMS, "site")
        return {name: xr.Variable(dims, each) for name, each in zip(names, stacked, strict=True)}

    pooled = as_variables([site.draws_pooled(n_draws, rng) for site in sites])
    alone = as_variables([site.draws_alone(n_draws, rng) for site in sites])
    result.posterior.coords["site"] = labels
    for name, variable in pooled.items():
        result.posterior[name] = variable
    _groups.add_group(result, "alone", alone, site=labels)
