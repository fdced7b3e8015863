"""Pooled levels: held-out scores on real networks, and coverage on simulated ones.

    python -m benchmarks.pooling [networks] [coverage] [strangers]

"strangers" measures how often a site with another shape is reported. Each part writes
results/pooling_PART.csv. The networks are read from ../shared/data/networks.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from benchmarks.networks import ANNUAL_NETWORKS, read_network

N_SITES = 20
N_YEARS = 30
TRAINING_YEARS = 20
HELD_OUT_PERIODS = (20, 50, 100)
# The prefixes of analyze_many's columns: each site alone, pooled, and pooled predictive.
POOLED_COLUMNS = ("alone", "level", "predictive")


def training_sets(maxima, rng):
    """Yield tables that keep 20 of each station's years: five consecutive and five random sets."""
    year_number = maxima.notna().cumsum()
    n_spare = maxima.count() - TRAINING_YEARS
    for fraction in np.linspace(0, 1, 5):
        n_skipped = (fraction * n_spare).round()
        is_kept = (year_number > n_skipped) & (year_number <= n_skipped + TRAINING_YEARS)
        yield "in a row", maxima.where(is_kept)
    for _ in range(5):
        shuffled = maxima.iloc[rng.permutation(len(maxima))]
        is_kept = shuffled.notna().cumsum() <= TRAINING_YEARS
        yield "at random", shuffled.where(is_kept).sort_index()


def quantile_score(errors, period):
    """Return the mean over stations of the pinball loss of their errors, observed minus level."""
    probability = 1 - 1 / period
    losses = np.maximum(probability * errors, (probability - 1) * errors)
    return losses.mean().mean()


def score_held_out_years(maxima, training):
    """Yield a row for each period, with scores in units of each station's standard deviation."""
    options = {"per_year": 1, "periods": HELD_OUT_PERIODS}
    pooled = ev.analyze_many(training.to_numpy(), pool=True, **options)
    baseline = ev.analyze_many(training.to_numpy(), answer="route", **options)
    is_fitted = ((baseline["status"] != "failed") & (pooled["status"] != "failed")).to_numpy()
    held_out = maxima.where(training.isna()).loc[:, is_fitted]
    standard_deviations = maxima.loc[:, is_fitted].std()

    def errors(levels):
        return (held_out - levels.to_numpy()[is_fitted]) / standard_deviations

    for period in HELD_OUT_PERIODS:
        row = {"period": period, "stations": is_fitted.sum()}
        row["baseline"] = quantile_score(errors(baseline[f"level_{period}"]), period)
        for column in POOLED_COLUMNS:
            row[column] = quantile_score(errors(pooled[f"{column}_{period}"]), period)
        n_exceedances = (errors(pooled[f"predictive_{period}"]) > 0).sum().sum()
        row["exceeded"] = period * n_exceedances / held_out.count().sum()
        yield row


def on_networks():
    """Return the quantile scores of held-out years, relative to those of release 0.1's method."""
    rows = []
    for name in ANNUAL_NETWORKS:
        maxima = read_network(name)
        for chosen, training in training_sets(maxima, np.random.default_rng(SEED)):
            for scores in score_held_out_years(maxima, training):
                rows.append({"network": name, "years": chosen} | scores)
        print(name, flush=True)
    table = pd.DataFrame(rows).groupby(["network", "years", "period"], sort=False).mean()
    baseline_score = table.pop("baseline")
    for column in POOLED_COLUMNS:
        table[column] = table[column] / baseline_score
    return table


def gaussian_field(rng, correlation_length):
    """Simulate uniforms (years by sites) from a Gaussian field on the unit square.

    The correlation at distance d is exp(-d / correlation_length).
    """
    sites = rng.random((N_SITES, 2))
    distances = np.linalg.norm(sites[:, None] - sites, axis=2)
    correlation = np.exp(-distances / correlation_length)
    return special.ndtr(rng.multivariate_normal(np.zeros(N_SITES), correlation, N_YEARS))


def smith_storms(rng, radius):
    """Simulate uniforms (years by sites) from Smith's max-stable process on the unit square.

    Unlike in a Gaussian field, even the most extreme storms strike several sites at once.
    """
    n_storms = 600  # the largest of each year
    sites = rng.random((N_SITES, 2))
    # Storms may be centred up to three radii outside the square. The axes are year, storm, site.
    side = 1 + 6 * radius
    centres = rng.random((N_YEARS, n_storms, 1, 2)) * side - 3 * radius
    magnitudes = side**2 / rng.exponential(size=(N_YEARS, n_storms, 1)).cumsum(axis=1)
    profiles = stats.norm.pdf(centres, sites, radius).prod(axis=-1)
    unit_frechet = (magnitudes * profiles).max(axis=1)
    return np.exp(-1 / unit_frechet)


DEPENDENCE = {
    "independent": partial(gaussian_field, correlation_length=1e-9),
    "field, reach 0.3": partial(gaussian_field, correlation_length=0.3),
    "field, reach 1": partial(gaussian_field, correlation_length=1),
    "storms, radius 0.15": partial(smith_storms, radius=0.15),
    "storms, radius 0.4": partial(smith_storms, radius=0.4),
}


def site_distributions(shapes):
    """Return the GEVs of the sites. SciPy's shape parameter has the opposite sign."""
    return stats.genextreme(-shapes, loc=30, scale=5)


def analyze_pooled(uniforms, shapes):
    maxima = site_distributions(shapes).ppf(uniforms)
    return ev.analyze_many(maxima, pool=True, per_year=1, periods=100)


def is_reported_as_discordant(sites):
    """Return, for each row of a pooled analysis, whether it warns that the site is discordant."""
    return sites["reason"].str.contains("does not belong")


def score_network(simulate, rng, shape_spread):
    """Simulate a network, and score its 100-year levels with and without pooling."""
    shapes = rng.normal(0.1, shape_spread, N_SITES)
    sites = analyze_pooled(simulate(rng), shapes)
    truth = site_distributions(shapes).isf(0.01)
    scores = {
        "correlation": sites.attrs["pool_correlation"],
        "any_named": is_reported_as_discordant(sites).any(),
    }
    for column in ("alone", "level"):
        lower = sites[f"{column}_100_lower"]
        upper = sites[f"{column}_100_upper"]
        scores[f"{column}_coverage"] = ((lower < truth) & (truth < upper)).mean()
        scores[f"{column}_width"] = (upper - lower).median()
        scores[f"{column}_mse"] = ((sites[f"{column}_100"] - truth) ** 2).mean()
    return scores


def coverage(runs):
    """Return the coverage of pooled intervals, and their width and error relative to no pooling."""
    shape_spreads = (0, 0.05, 0.1)  # the runs take these in turn
    rows = {}
    for position, (name, simulate) in enumerate(DEPENDENCE.items()):
        networks = []
        for run in range(runs):
            rng = np.random.default_rng([SEED, position, run])
            networks.append(score_network(simulate, rng, shape_spreads[run % len(shape_spreads)]))
        scores = pd.DataFrame(networks)
        rows[name] = scores.mean()
        rows[name]["coverage_se"] = scores["level_coverage"].sem()
        print(name, flush=True)
    table = pd.DataFrame(rows).T.rename_axis("dependence")
    table["width_ratio"] = table.pop("level_width") / table.pop("alone_width")
    table["error_ratio"] = np.sqrt(table.pop("level_mse") / table.pop("alone_mse"))
    return table


def discordant_site(runs):
    """Return how often a site with a heavy tail is reported among sites of shape -0.1."""
    fraction_reported = {}
    for shape in (0.3, 0.6, 0.9):
        shapes = np.append(shape, np.full(N_SITES - 1, -0.1))
        reported = []
        for run in range(runs):
            uniforms = gaussian_field(np.random.default_rng([SEED, run]), correlation_length=0.3)
            reported.append(is_reported_as_discordant(analyze_pooled(uniforms, shapes)).iloc[0])
        fraction_reported[shape] = np.mean(reported)
    return pd.Series(fraction_reported, name="named").rename_axis("shape").to_frame()


@ignore_fit_warnings()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=150, help="networks of each kind")
    arguments = parse_with_parts(parser, ["networks", "coverage", "strangers"])
    parts = {
        "networks": on_networks,
        "coverage": partial(coverage, arguments.runs),
        "strangers": partial(discordant_site, arguments.runs // 4),
    }
    for name in arguments.parts:
        table = parts[name]().round(3)
        table.to_csv(RESULTS / f"pooling_{name}.csv")
        print(table.to_string())


if __name__ == "__main__":
    main()
