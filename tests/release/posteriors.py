"""Posteriors as a release stores them, and what it answers from the stored files.

The chains are far too short for inference. They only have to be read back.
"""

import warnings

import evworkbench as ev
from tests.release import models, pins, records

PERIODS = [10, 100]
SIZE = {"draws": 20, "chains": 2, "seed": 1}

FITS_SINCE_0_1 = [
    "northrop",
    "kgaps",
    "dgaps",
    "gev",
    "gev_gumbel",
    "gev_trend",
    "gev_trend_lower",
    "gev_covariate",
    "gev_poly",
    "gev_spline",
    "gev_centred",
    "gev_category",
    "gev_coded_category",
    "gev_interaction",
    "gev_arithmetic",
    "gev_hinge",
    "gev_quoted_name",
    "gpd_covariate",
    "blocks_sliding",
    "blocks_lower",
    "blocks_trend",
    "threshold_kgaps",
    "threshold_lower",
    "threshold_covariate",
]
FITS_SINCE_0_2 = [
    "gev_censored",
    "gev_proportional",
    "gev_varying_shape",
    "threshold_events",
    "process",
    "process_seasons",
    "process_seasons_trend",
    "r_largest",
]
# The records whose whole analysis is sampled, since release 0.2. The draws keep their own `at`.
ANALYSES = [
    "daily_clustered",
    "annual_maxima",
    "low_flows",
    "bound_given",
    "trend_fitted",
    "trend_at_year",
    "covariate",
    "covariate_proportional",
    "history",
]
# These keep every group, for the functions that read more than the posterior. Others keep only it.
STORED_WHOLE = {"gev", "gev_trend", "blocks_sliding", "threshold_kgaps", "pool"}
POOLED_SITE = "site_1"


def predictive_maximum(draws, at):
    return ev.bayes.predictive_maximum(draws, 20, at=at).ppf([0.1, 0.5, 0.9])


QUERIES = {
    "summary_frame": lambda draws, at: ev.bayes.summary_frame(draws),
    "mean_cluster_size": lambda draws, at: ev.bayes.mean_cluster_size(draws),
    "return_levels": lambda draws, at: ev.bayes.return_levels(draws, PERIODS, at=at),
    "predictive_levels": lambda draws, at: ev.bayes.predictive_levels(draws, PERIODS, at=at),
    "marginal_quantiles": lambda draws, at: ev.bayes.marginal_quantiles(draws, [1e-4], at=at),
    "expected_shortfall": lambda draws, at: ev.bayes.expected_shortfall(draws, [1e-4], at=at),
    "predictive_maximum": predictive_maximum,
}


def opened(path):
    """The stored draws, read as the manual says. Of a pool, those of one site."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz as az

    draws = az.from_netcdf(path)
    if "site" in draws.posterior.dims:
        return draws.sel(site=POOLED_SITE)
    return draws


def store(folder, name, draws, at=None):
    path = folder / f"{name}.nc"
    groups = None if name in STORED_WHOLE else ["posterior"]
    draws.to_netcdf(path, groups=groups, compress=False)
    answers = pins.answered(QUERIES, opened(path), at)
    pins.write(folder / f"{name}.json", {"at": at, **answers})


def write(release_folder):
    folder = release_folder / "posteriors"
    folder.mkdir()
    names = FITS_SINCE_0_1 + FITS_SINCE_0_2 if pins.SINCE_0_2 else FITS_SINCE_0_1
    for name in names:
        case = models.MODELS[name]()
        store(folder, name, ev.bayes.posterior(case.fit(), tune=100, **SIZE), case.at)
    if not pins.SINCE_0_2:
        return

    for name in ANALYSES:
        data, options = records.RECORDS[name]()
        draws = ev.bayes.posterior(ev.analyze(data, **options), tune=100, **SIZE)
        store(folder, f"analysis_{name}", draws)

    network = records.network(records.clustered, 20, 310, sites=4).round(4)
    fits = {site: ev.BlockMaxima(series, "year").fit() for site, series in network.items()}
    store(folder, "pool", ev.bayes.pool(fits, **SIZE))
    fits = {
        site: ev.BlockMaxima(series, "year", loc="~ time").fit() for site, series in network.items()
    }
    store(folder, "pool_trend", ev.bayes.pool(fits, **SIZE), {"time": 2015})
