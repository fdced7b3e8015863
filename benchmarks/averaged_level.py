"""The averaged answer beside release 0.1's: error, coverage, and how often levels are exceeded.

Run ``python -m benchmarks.averaged_level [climates] [thresholds] [networks] [speed]``. Each part
writes results/averaged_<part>.csv. The networks are read from ../shared/data/networks.
"""

import argparse
import math
import time
from itertools import product
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.climates import CLIMATES, PERIOD
from benchmarks.realistic import REALISTIC, pareto
from benchmarks.unseen import MENDING, UNSEEN
from evworkbench.analysis.averaging import average_over_thresholds
from evworkbench.analysis.block_route import fit_block_route
from evworkbench.analysis.routes import preferred_route
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.setup import Setup
from evworkbench.analysis.threshold_route import fit_threshold_route
from evworkbench.messages import quietly
from evworkbench.record import Record

SEED = 2026
ALL = CLIMATES + REALISTIC + MENDING + UNSEEN
NETWORKS = Path(__file__).parents[2] / "shared" / "data" / "networks"
# Murphy, Tawn and Varty's cases: uniform values, GPD values above them, the shape, and EQD's error.
CASES = {
    "case 1": (200, 1000, 0.1, 1.258),
    "case 2": (80, 400, 0.1, 1.488),
    "case 3": (400, 2000, -0.05, 0.323),
    "Gaussian": (0, 2000, None, 0.430),
}


def answers(x, **options):
    """Release 0.1's answer, today's classical threshold fit, and the average.

    They are those of ``analyze``, without the theta and the screening that take most of its time.
    """
    record = Record.of(x, options.get("tail", "upper"))
    setup = Setup.of(record, Settings.of(options))
    old = Setup.of(record, Settings.of(options | {"threshold_rule": "sqrt"}))
    if preferred_route(old).value == "blocks":
        yield "release 0.1", lambda: fit_block_route(old).fit
    else:
        yield "release 0.1", lambda: fit_threshold_route(old).fit
    if record.sign < 0 and record.values.max() < 0:  # analyze may take zero as a bound
        analysis = ev.analyze(x, **options)
        yield "threshold", lambda: analysis.fits["threshold"]
        yield "averaged", lambda: analysis
    else:
        average = average_over_thresholds(setup)
        yield "threshold", lambda: fit_threshold_route(setup, average.candidates).fit
        yield "averaged", lambda: average


def scores(x, truth, annual=None, **options):
    """Each method's error and interval, and how many times too often its levels are exceeded."""
    sign = 1 if options.get("tail", "upper") == "upper" else -1

    def exceeded(level):
        return math.nan if annual is None else PERIOD * np.mean(annual > sign * level)

    for method, make in answers(x, **options):
        try:
            fit = make()
            level, _, lower, upper = fit.return_levels(PERIOD).iloc[0]
        except (ev.InputError, KeyError):
            level = lower = upper = math.nan
        design = fit.predictive_levels(PERIOD).item() if method == "averaged" else math.nan
        outside = max(lower - truth, truth - upper, 0)
        yield {
            "method": method,
            "square": (level - truth) ** 2,
            "coverage": lower <= truth <= upper,
            "score": upper - lower + outside * 2 / 0.05,
            "exceeded": exceeded(level),
            "predictive": exceeded(design) if method == "averaged" else math.nan,
        }


def _group(climate):
    return "unseen" if climate in UNSEEN else "mending" if climate in MENDING else "tuning"


def _climate(place, runs):
    climate, rows = ALL[place], []
    annual = climate.annual_extremes()
    truth = np.quantile(annual, 1 - 1 / PERIOD) * (1 if climate.tail == "upper" else -1)
    with quietly():
        for years in (10, 30, 50):
            for run in range(runs):
                x = climate.record(years, [SEED, place, years, run])
                about = {"group": _group(climate), "climate": climate.name, "years": years}
                rows += [about | row for row in scores(x, truth, annual, **climate.options)]
    print(climate.name, flush=True)
    return rows


def climates(options):
    """An interval without an end, or none at all, counts as a miss only in the coverage."""
    jobs = (joblib.delayed(_climate)(place, options.runs) for place in range(len(ALL)))
    raw = pd.DataFrame([row for rows in joblib.Parallel(options.workers)(jobs) for row in rows])
    keys = ["method", "group", "climate", "years"]
    table = raw.replace(np.inf, np.nan).groupby(keys, sort=False).mean().sort_index(level=0)
    base = table.loc["release 0.1"].reindex(table.index.droplevel(0)).set_axis(table.index)
    table.insert(0, "error_ratio", np.sqrt(table.pop("square") / base["square"]))
    table.insert(2, "score_ratio", table.pop("score") / base["score"])
    ratio = [stats.gmean, "max"]
    spread = ["mean", "min", "max"]
    kinds = {"error_ratio": ratio, "score_ratio": ratio, "coverage": spread}
    overall = table.groupby(keys[:2]).agg(kinds | {"exceeded": "mean", "predictive": spread})
    print(overall.round(3).to_string())
    return table


def thresholds(options):
    """Ten "years" of independent values: their 100-year level has the probability 1 / (10 n)."""
    rows, rate = [], -math.log1p(-1 / PERIOD)
    for place, (name, (below, above, shape, eqd)) in enumerate(CASES.items()):
        chance = rate / (above / 10)
        truth = stats.norm.isf(chance) if shape is None else 1 + pareto(chance, 0.5, shape)
        for run in range(options.cases):
            rng = np.random.default_rng([SEED, place, run])
            x = (
                rng.normal(size=above)
                if shape is None
                else 1 + pareto(rng.random(above), 0.5, shape)
            )
            x = rng.permutation(np.append(x, rng.uniform(0.5, 1, below)))
            found = scores(x, truth, per_year=x.size / 10)
            rows += [{"case": name, "eqd": eqd} | row for row in found]
    table = pd.DataFrame(rows).groupby(["method", "case"]).mean()
    return table.assign(error=np.sqrt(table["square"])).eval("ratio = error / eqd")[
        ["error", "ratio", "coverage"]
    ]


def _stations(name, shuffle):
    """Sets of 20 annual maxima, or of 10 years of daily rain, each with the other years' maxima."""
    daily = name.endswith(".gz")
    table = pd.read_csv(NETWORKS / name, index_col=0, parse_dates=daily)
    rng = np.random.default_rng(SEED)
    for _, series in table.items():
        if daily:
            years = series.groupby(series.index.year)
            maxima, length = years.max()[years.count() > 190], 10
        else:
            maxima, length = series.dropna(), 20
        count = max((len(maxima) - length) // (length // 2), 0) + 1
        for first in np.linspace(0, len(maxima) - length, count).astype(int):
            order = rng.permutation(maxima.index) if shuffle else maxima.index
            used = np.sort(order[max(first, 0) : first + length])
            if len(maxima) >= length + 10:
                x = series[series.index.year.isin(used)] if daily else maxima[used].to_numpy()
                yield x, {} if daily else {"per_year": 1}, maxima.drop(used).to_numpy()


def networks(options):
    if not NETWORKS.is_dir():
        raise SystemExit(f"The networks are not in {NETWORKS}.")
    rows, periods = [], np.array([10, 20, 50])
    names = "uk_floods.csv", "swiss_rain.csv", "us_heat.csv", "colorado_rain.csv.gz"
    for name, chosen in product(names, ("at random", "in a row")):
        for x, told, others in _stations(name, chosen == "at random"):
            new = ev.analyze(x, **told)
            old = ev.analyze(x, answer="route", threshold_rule="sqrt", **told)
            levels = {
                "release 0.1": old.return_levels(periods, method="wald")["level"],
                "averaged": new.return_levels(periods)["level"],
                "predictive": new.predictive_levels(periods),
            }
            for period in periods:
                passed = {key: period * np.sum(others > at[period]) for key, at in levels.items()}
                rows.append({"network": name.split(".")[0], "period": period, "fits": 1} | passed)
                rows[-1] |= {"chosen": chosen, "years": others.size}
    table = pd.DataFrame(rows).groupby(["network", "chosen", "period"], sort=False).sum()
    return table.assign(**{key: table[key] / table["years"] for key in levels})


def speed(options):
    """CPU seconds for ``analyze`` and its levels on 50 years of daily values, once compiled."""
    rows = {}
    for climate in (each for each in ALL if each.step == "D"):
        times = []
        for run in range(5):
            x, start = climate.record(50, [SEED, run]), time.process_time()
            analysis = ev.analyze(x, **climate.options)
            analysis.return_levels(), analysis.predictive_levels()
            times.append(time.process_time() - start)
        rows[climate.name] = np.median(times)
    return pd.Series(rows, name="seconds").rename_axis("climate").to_frame()


def run_parts(prefix, functions, parser):
    """Run those named on the command line, or all, and write results/<prefix>_<part>.csv."""
    parts = {part.__name__: part for part in functions}
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    for name in options.parts:
        with quietly():
            table = parts[name](options).round(3)
        table.to_csv(Path(__file__).parent / "results" / f"{prefix}_{name}.csv")
        print(table.to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each climate and length")
    parser.add_argument("--cases", type=int, default=500, help="runs for each case of EQD")
    parser.add_argument("--workers", type=int, default=1)
    run_parts("averaged", (climates, thresholds, networks, speed), parser)


if __name__ == "__main__":
    main()
