"""Pooled levels: held-out scores on real networks, and coverage on simulated ones.

Run ``python -m benchmarks.pooling [networks] [coverage] [strangers]``. Each part writes
results/pooling_<part>.csv. The networks are read from ../shared/data/networks.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import evworkbench as ev
from benchmarks.averaged_level import NETWORKS, SEED, run_parts

SITES, YEARS = 20, 30
LEVELS = ("release 0.1", "alone", "level", "predictive")


def _splits(table, rng):
    """20 of each station's years: five runs of them from first to last, and five random choices."""
    place, spare = table.notna().cumsum(), table.count() - 20
    for share in np.linspace(0, 1, 5):
        first = (share * spare).round()
        yield "in a row", table.where((place > first) & (place <= first + 20))
    for _ in range(5):
        shuffled = table.iloc[rng.permutation(len(table))]
        yield "at random", shuffled.where(shuffled.notna().cumsum() <= 20).sort_index()


def networks(options):
    """The quantile score of the other years, in each station's standard deviations."""
    rows, periods = [], (20, 50, 100)
    for name in ("uk_floods", "swiss_rain", "us_heat"):
        table = pd.read_csv(NETWORKS / f"{name}.csv", index_col=0)
        for kind, known in _splits(table, np.random.default_rng(SEED)):
            told = {"per_year": 1, "periods": periods}
            new = ev.analyze_many(known.to_numpy(), pool=True, **told)
            old = ev.analyze_many(known.to_numpy(), answer="route", **told)
            fitted = (old["status"] != "failed") & (new["status"] != "failed")
            others = table.where(known.isna()).loc[:, fitted.to_numpy()]
            for period in periods:
                row = {"network": name, "years": kind, "period": period, "stations": fitted.sum()}
                for key in LEVELS:
                    levels = new.get(f"{key}_{period}", old[f"level_{period}"])[fitted]
                    error = (others - levels.to_numpy()) / table[others.columns].std()
                    row[key] = (error * ((error > 0) - 1 / period)).mean().mean()
                row["exceeded"] = period * (error > 0).sum().sum() / error.count().sum()
                rows.append(row)
        print(name, flush=True)
    table = pd.DataFrame(rows).groupby(["network", "years", "period"], sort=False).mean()
    base = table.pop(LEVELS[0])
    return table.assign(**{key: table[key] / base for key in LEVELS[1:]})


def field(rng, reach):
    """A Gaussian field on a unit square, whose correlation falls to 1/e within ``reach``."""
    places = rng.random((SITES, 2))
    cov = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / reach)
    return special.ndtr(rng.multivariate_normal(np.zeros(SITES), cov, YEARS))


def storms(rng, radius):
    """Smith's max-stable storms on a unit square: the worst ones strike several sites at once."""
    places, side = rng.random((SITES, 2)), 1 + 6 * radius
    centres = rng.random((YEARS, 600, 1, 2)) * side - 3 * radius
    sizes = side**2 / rng.exponential(size=(YEARS, 600, 1)).cumsum(axis=1)
    frechet = (sizes * stats.norm.pdf(centres, places, radius).prod(axis=-1)).max(axis=1)
    return np.exp(-1 / frechet)


DEPENDENCE = {
    "independent": partial(field, reach=1e-9),
    "field, reach 0.3": partial(field, reach=0.3),
    "field, reach 1": partial(field, reach=1),
    "storms, radius 0.15": partial(storms, radius=0.15),
    "storms, radius 0.4": partial(storms, radius=0.4),
}


def _pooled(uniforms, shapes):
    maxima = stats.genextreme.ppf(uniforms, -shapes, 30, 5)
    return ev.analyze_many(maxima, pool=True, per_year=1, periods=100)


def coverage(options):
    """The shapes are normal around 0.1, with the spreads 0, 0.05 and 0.1 in turn."""
    tables = {}
    for place, (name, draw) in enumerate(DEPENDENCE.items()):
        rows = []
        for run in range(options.runs):
            rng = np.random.default_rng([SEED, place, run])
            shapes = rng.normal(0.1, 0.05 * (run % 3), SITES)
            found, truth = _pooled(draw(rng), shapes), stats.genextreme.isf(0.01, -shapes, 30, 5)
            row = {"correlation": found.attrs["pool_correlation"]}
            row["any_named"] = found["reason"].str.contains("does not belong").any()
            for key in ("alone", "level"):
                level, lower, upper = (found[f"{key}_100{end}"] for end in ("", "_lower", "_upper"))
                row[f"{key}_coverage"] = ((lower < truth) & (truth < upper)).mean()
                row[f"{key}_width"] = (upper - lower).median()
                row[f"{key}_square"] = ((level - truth) ** 2).mean()
            rows.append(row)
        tables[name] = pd.DataFrame(rows).mean()
        tables[name]["coverage_se"] = pd.DataFrame(rows)["level_coverage"].sem()
        print(name, flush=True)
    table = pd.DataFrame(tables).T.rename_axis("dependence")
    table["width_ratio"] = table.pop("level_width") / table.pop("alone_width")
    table["error_ratio"] = np.sqrt(table.pop("level_square") / table.pop("alone_square"))
    return table


def strangers(options):
    """How often one site is named, where the others have the shape -0.1."""
    found = {}
    for shape in (0.3, 0.6, 0.9):
        shapes = np.append(shape, np.full(SITES - 1, -0.1))
        fields = (
            field(np.random.default_rng([SEED, run]), 0.3) for run in range(options.runs // 4)
        )
        found[shape] = np.mean(["not belong" in _pooled(u, shapes)["reason"][0] for u in fields])
    return pd.Series(found, name="named").rename_axis("shape").to_frame()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=150, help="networks of each kind")
    run_parts("pooling", (networks, coverage, strangers), parser)


if __name__ == "__main__":
    main()
