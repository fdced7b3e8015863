"""How often the checks of an analysis warn: on clean records, on faulty ones and on real networks.

    python -m benchmarks.checks [series] [maxima] [faults] [networks] [--runs 200] [--answer route]

Each part writes results/checks_PART.csv, or checks_PART_route.csv for the classical answer. A clean
series has a fifth of the runs, and an hourly one a tenth.
"""

import argparse
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.annual_maxima import HELD_OUT_LAWS, NETWORKS, TUNING_LAWS
from benchmarks.climates import CLIMATES
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from benchmarks.networks import DAILY_NETWORK, read_network
from benchmarks.realistic import REALISTIC, REALISTIC_BY_NAME

SERIES_YEARS = (15, 40)
SERIES_SEED = SEED + 1  # the significance level for many peaks was set on SEED itself
MAXIMA_YEARS = (25, 70)
LAWS = TUNING_LAWS | HELD_OUT_LAWS
HISTORY_START = 1701
GAUGE_START = 1971
LAST_YEAR = 2010


def warning_rates(analyses: Iterable[ev.Analysis]) -> dict[str, float]:
    """Return the fraction of analyses with a warning of any check, of each, and of any kind."""
    rows = []
    for analysis in analyses:
        warned = analysis.checks["outcome"] == "warning"
        rows.append({"any": warned.any(), **warned, "checks_or_fits": len(analysis.warnings) > 0})
    return {"runs": len(rows), **pd.DataFrame(rows).mean()}


def by_year(values: np.ndarray) -> pd.Series:
    years = pd.RangeIndex(LAST_YEAR + 1 - values.size, LAST_YEAR + 1, name="year")
    return pd.Series(values, years)


def clean_series(runs: int, answer: str | None) -> Iterator[dict]:
    for position, climate in enumerate(CLIMATES + REALISTIC):
        for years in SERIES_YEARS:
            seeds = range(runs // 10 if climate.is_hourly else runs // 5)
            records = (
                climate.record(years, [SERIES_SEED, position, years, seed]) for seed in seeds
            )
            analyses = (ev.analyze(record, answer=answer, **climate.options) for record in records)
            yield {"case": climate.name, "years": years} | warning_rates(analyses)


def clean_maxima(runs: int, answer: str | None) -> Iterator[dict]:
    for position, (name, law) in enumerate(LAWS.items()):
        for years in MAXIMA_YEARS:
            rng = np.random.default_rng([SEED, position, years])
            records = (by_year(law.sample(years, rng)) for _ in range(runs // 4))
            analyses = (ev.analyze(record, answer=answer) for record in records)
            yield {"case": name, "years": years} | warning_rates(analyses)


def capped(record: pd.Series, n_years: int) -> pd.Series:
    """Cap a record at the level that so many of its annual maxima reach."""
    years = record.index.year if isinstance(record.index, pd.DatetimeIndex) else record.index
    return record.clip(upper=record.groupby(years).max().nlargest(n_years).min())


def with_history(rng: np.random.Generator) -> pd.Series:
    """Simulate 40 gauged years, and the floods above 450 of the 270 years before them."""
    river = by_year(np.exp(rng.gumbel(5, 0.3, LAST_YEAR + 1 - HISTORY_START)))
    return river[(river.index >= GAUGE_START) | (river > 450)]


def rain(rng: np.random.Generator) -> pd.Series:
    return REALISTIC_BY_NAME["rain"].record(40, [rng.integers(2**31)])


def maxima(law: str, rng: np.random.Generator) -> pd.Series:
    return by_year(LAWS[law].sample(70, rng))


def regulated(rng: np.random.Generator) -> pd.Series:
    """Simulate a reservoir that holds the floods between 10 and 14 to about 10."""
    floods = maxima("GEV(0)", rng)
    return floods.mask(floods.between(10, 14), 10 + (floods - 10) / 20)


# Each case is a function of a generator, and the options of the analysis.
FAULTS = {
    "daily rain, capped in 6 of 40 years": (lambda rng: capped(rain(rng), 6), {}),
    "daily rain, capped in 3 of 40 years": (lambda rng: capped(rain(rng), 3), {}),
    "maxima, capped in 4 of 70 years": (lambda rng: capped(maxima("GEV(0.15)", rng), 4), {}),
    "whole degrees, capped in 20 of 70 years": (
        lambda rng: capped(maxima("heat, whole degrees", rng), 20),
        {},
    ),
    "a regulated river": (regulated, {}),
    "one GEV for 15% dry years": (lambda rng: maxima("Weibull, 15% dry", rng), {"route": "blocks"}),
    "a Gumbel for the shape 0.4": (lambda rng: maxima("GEV(0.4)", rng), {"shape": 0}),
    "monthly maxima of seasonal flows": (
        lambda rng: REALISTIC_BY_NAME["river"].record(40, [rng.integers(2**31)]),
        {"block_size": "month"},
    ),
    "historic floods without history": (with_history, {}),
    "history with the level 200 for 450": (with_history, {"history": (HISTORY_START, 200)}),
    "history with the level 600 for 450": (with_history, {"history": (HISTORY_START, 600)}),
    "history as it should be (no fault)": (with_history, {"history": (HISTORY_START, 450)}),
}


def faults(runs: int, answer: str | None) -> Iterator[dict]:
    for position, (name, (draw, options)) in enumerate(FAULTS.items()):
        rng = np.random.default_rng([SEED, position])
        analyses = (ev.analyze(draw(rng), answer=answer, **options) for _ in range(runs // 4))
        yield {"case": name} | warning_rates(analyses)


def networks(runs: int, answer: str | None) -> Iterator[dict]:
    for name in (*NETWORKS, DAILY_NETWORK):
        stations = read_network(name)
        analyses = (ev.analyze(record, answer=answer) for _, record in stations.items())
        yield {"case": name} | warning_rates(analyses)


@ignore_fit_warnings()
def main() -> None:
    parts = {"series": clean_series, "maxima": clean_maxima, "faults": faults, "networks": networks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--answer", choices=["route"])
    arguments = parse_with_parts(parser, parts)
    suffix = "" if arguments.answer is None else f"_{arguments.answer}"
    for name in arguments.parts:
        table = pd.DataFrame(parts[name](arguments.runs, arguments.answer))
        table = table.loc[:, (table != 0).any()]  # leave out the checks that never warned
        table.round(3).to_csv(RESULTS / f"checks_{name}{suffix}.csv", index=False)
        print(table.round(3).to_string(index=False))
        rates = table.loc[:, "any":].mul(table["runs"], axis=0).sum() / table["runs"].sum()
        print(f"Of all {table['runs'].sum()} records: {rates.round(3).to_dict()}\n", flush=True)


if __name__ == "__main__":
    main()
