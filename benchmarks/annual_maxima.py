"""The averaged answer for annual maxima, beside a single GEV: error, coverage and held-out scores.

Run ``python -m benchmarks.annual_maxima [laws] [covariates] [history] [networks]``. Each part
writes results/annual_maxima_<part>.csv. The baseline is the posterior of one GEV of all the maxima
under a Normal(0, 0.5) prior on the shape; the maximum likelihood fit is shown too.
"""

import argparse
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from benchmarks.networks import read_network
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.averaging.single_fit import SingleFit

PERIOD = 100
ALPHA = 0.05
BASELINE = "one GEV posterior"
NETWORKS = ("uk_floods", "michigan_floods", "swiss_rain", "us_heat", "us_tides")
FITTED_YEARS = 25
MIN_HELD_OUT_YEARS = 10
Sampler = Callable[[int, np.random.Generator], np.ndarray]


class Law(NamedTuple):
    """A distribution of annual maxima, and the step to which its samples are rounded."""

    draw: Sampler
    step: float | None = None

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        values = self.draw(n, rng)
        return values if self.step is None else self.step * np.round(values / self.step)

    def true_level(self) -> float:
        return np.quantile(self.draw(4_000_000, np.random.default_rng(0)), 1 - 1 / PERIOD)


def from_scipy(distribution) -> Sampler:
    return lambda n, rng: distribution.rvs(n, random_state=rng)


def gev(shape: float, loc: float = 10, scale: float = 2) -> Sampler:
    return from_scipy(stats.genextreme(-shape, loc, scale))


def log_pearson(mean: float, sd: float, skew: float) -> Sampler:
    return lambda n, rng: 10 ** stats.pearson3.rvs(skew, mean, sd, n, random_state=rng)


def with_low_years(draw: Sampler, probability: float, factor: float = 0.0) -> Sampler:
    """Multiply the maximum of some years by a factor, which is 0 for dry years."""
    return lambda n, rng: draw(n, rng) * np.where(rng.random(n) < probability, factor, 1)


def with_rare_storms(draw: Sampler, probability: float, storm: Sampler) -> Sampler:
    def maxima(n: int, rng: np.random.Generator) -> np.ndarray:
        storms = np.where(rng.random(n) < probability, storm(n, rng), -np.inf)
        return np.maximum(draw(n, rng), storms)

    return maxima


WEIBULL = from_scipy(stats.weibull_min(0.9))
# The constants of the average were set on these laws, with other seeds.
TUNING_LAWS = {
    **{f"GEV({shape:g})": Law(gev(shape)) for shape in (-0.25, 0, 0.15, 0.4)},
    "lognormal": Law(from_scipy(stats.lognorm(0.8))),
    "log-logistic": Law(from_scipy(stats.fisk(5))),
    "exponential": Law(from_scipy(stats.expon())),
    "Weibull": Law(WEIBULL),
    "Weibull, 15% dry": Law(with_low_years(WEIBULL, 0.15)),
    "log-Pearson III": Law(log_pearson(3, 0.68, -0.93)),
    "two kinds of storm": Law(with_rare_storms(gev(0), 0.12, from_scipy(stats.expon(12, 8)))),
}
# These were written after the constants were fixed.
HELD_OUT_LAWS = {
    "heat, whole degrees": Law(gev(-0.25, 35, 1.5), step=1),
    "wind, steps of 5": Law(gev(-0.05, 60, 8), step=5),
    "normal": Law(from_scipy(stats.norm(30, 2)), step=0.1),
    "gamma, 40% dry": Law(with_low_years(from_scipy(stats.gamma(2, scale=100)), 0.4), step=1),
    "GEV(0.2), 20% drought": Law(with_low_years(gev(0.2, 100, 30), 0.2, 0.1), step=1),
    "log-Pearson III, skew 0.3": Law(log_pearson(3, 0.25, 0.3), step=10),
    "GEV(0.7)": Law(gev(0.7), step=0.1),
}


def fit_all(maxima, **options) -> dict:
    """Return the three answers. One that cannot be fitted is left out."""
    if options:
        average = ev.analyze(maxima, **options)
        mle = average.fit if average.fit.gev.method == "mle" else average.fit.model.fit()
    else:  # This is the answer of analyze, without the checks that take most of its time.
        mle = ev.BlockMaxima(maxima, per_year=1).fit()
        average = MaximaAverage(mle.model.calendar)
    answers = {"average": average, "maximum likelihood": mle}
    with suppress(ev.FitError):
        answers[BASELINE] = SingleFit(mle.model.calendar, mle)
    return answers


def score_levels(answers: dict, truth: float, at=None) -> list[dict]:
    """Give each answer's squared error, coverage and interval score (Gneiting and Raftery 2007)."""
    rows = []
    for method, answer in answers.items():
        level, _, lower, upper = answer.return_levels(PERIOD, at=at).iloc[0]
        miss = max(lower - truth, truth - upper, 0)
        rows.append(
            {
                "method": method,
                "squared_error": (level - truth) ** 2,
                "coverage": lower <= truth <= upper,
                "score": upper - lower + 2 / ALPHA * miss,
            }
        )
    return rows


def relative_to_baseline(rows: list[dict], keys: list[str]) -> pd.DataFrame:
    """Average the scores. An infinite or missing interval counts only in the coverage."""
    means = pd.DataFrame(rows).replace(np.inf, np.nan).groupby(["method", *keys]).mean()
    baseline = means.loc[BASELINE].reindex(means.index.droplevel("method")).set_axis(means.index)
    return pd.DataFrame(
        {
            "error_ratio": np.sqrt(means["squared_error"] / baseline["squared_error"]),
            "score_ratio": means["score"] / baseline["score"],
            "coverage": means["coverage"],
        }
    )


def laws(runs: int) -> pd.DataFrame:
    rows = []
    for position, (name, law) in enumerate((TUNING_LAWS | HELD_OUT_LAWS).items()):
        truth = law.true_level()
        group = "tuning" if name in TUNING_LAWS else "held out"
        for years in (25, 70):
            rng = np.random.default_rng([SEED, position, years])
            case = {"group": group, "law": name, "years": years}
            for _ in range(runs):
                answers = fit_all(law.sample(years, rng))
                rows += [case | row for row in score_levels(answers, truth)]
    table = relative_to_baseline(rows, ["group", "law", "years"])
    ratios = [stats.gmean, "max"]
    summary = {"error_ratio": ratios, "score_ratio": ratios, "coverage": ["mean", "min"]}
    print(table.groupby(["method", "group"]).agg(summary).round(3).to_string())
    return table


def covariates(runs: int) -> pd.DataFrame:
    """Score the level of the last year, when the maxima rise along the record."""
    cases = {
        "GEV(-0.25)": False,
        "GEV(0)": False,
        "GEV(0.15)": True,
        "exponential": True,
        "Weibull, 15% dry": True,
    }
    rows = []
    for position, (name, proportional) in enumerate(cases.items()):
        law = TUNING_LAWS[name]
        truth = law.true_level()
        for years in (25, 70):
            rng = np.random.default_rng([SEED, 1, position, years])
            index = pd.Index(range(1950, 1950 + years), name="year")
            warming = pd.Series(np.linspace(-1, 0, years), index, name="warming")
            for _ in range(runs):
                maxima = law.sample(years, rng)
                maxima = maxima * np.exp(0.3 * warming) if proportional else maxima + 2 * warming
                answers = fit_all(maxima.rename("x"), covariate=warming, proportional=proportional)
                scores = score_levels(answers, truth, at={"warming": 0.0})
                rows += [{"law": name, "years": years} | row for row in scores]
    return relative_to_baseline(rows, ["law", "years"])


def history(runs: int) -> pd.DataFrame:
    """Add to 40 gauged years the floods of 150 earlier ones that exceeded the 50-year level."""
    rows = []
    for position, name in enumerate(("GEV(0)", "GEV(0.15)", "exponential", "Weibull, 15% dry")):
        law = TUNING_LAWS[name]
        truth = law.true_level()
        rng = np.random.default_rng([SEED, 2, position])
        threshold = np.quantile(law.sample(100_000, rng), 0.98)
        for _ in range(runs):
            maxima = pd.Series(law.sample(190, rng), pd.Index(range(1831, 2021), name="year"))
            known = maxima[(maxima.index > 1980) | (maxima > threshold)]
            answers = fit_all(known, history=(1831, threshold))
            rows += [{"law": name} | row for row in score_levels(answers, truth)]
    return relative_to_baseline(rows, ["law"])


def held_out_scores(answers: dict, fitted: np.ndarray, held_out: np.ndarray) -> list[dict]:
    """Give the quantile score in standard deviations of the station, and count exceedances."""
    periods = [10, 20, 50, 100]
    unit = np.append(fitted, held_out).std()
    rows = []
    for method, answer in answers.items():
        levels = answer.return_levels(periods, method="wald")["level"]
        try:
            predictive = answer.predictive_levels(periods)
        except ev.FitError:
            predictive = levels
        for period in periods:
            errors = (held_out - levels[period]) / unit
            rows.append(
                {
                    "method": method,
                    "period": period,
                    "years": held_out.size,
                    "score": np.sum(errors * ((errors > 0) - 1 / period)),
                    "exceeded": period * np.sum(held_out > levels[period]),
                    "predictive_exceeded": period * np.sum(held_out > predictive[period]),
                }
            )
    return rows


def station_splits(runs: int) -> Iterator[tuple[dict, np.ndarray, np.ndarray]]:
    """Yield a label, 25 years of a station (consecutive or at random), and its other years."""
    for network in NETWORKS:
        table = read_network(network)
        stations = [column.dropna().to_numpy() for _, column in table.items()]
        stations = [each for each in stations if each.size >= FITTED_YEARS + MIN_HELD_OUT_YEARS]
        rng = np.random.default_rng(SEED)
        for run in range(max(2 * runs, len(stations))):
            maxima = stations[run % len(stations)]
            start = rng.integers(maxima.size - FITTED_YEARS + 1)
            orders = {"consecutive": np.roll(maxima, -start), "at random": rng.permutation(maxima)}
            for chosen, ordered in orders.items():
                case = {"chosen": chosen, "network": network}
                yield case, ordered[:FITTED_YEARS], ordered[FITTED_YEARS:]


def networks(runs: int) -> pd.DataFrame:
    """Fit 25 years of a station, and score the levels on its others."""
    rows = []
    for case, fitted, held_out in station_splits(runs):
        rows += [case | row for row in held_out_scores(fit_all(fitted), fitted, held_out)]
    totals = pd.DataFrame(rows).groupby(["method", "chosen", "network", "period"]).sum()
    means = totals.drop(columns="years").div(totals["years"], axis=0)
    baseline = means["score"][BASELINE].reindex(means.index.droplevel("method")).to_numpy()
    return means.assign(score=means["score"] / baseline).rename(columns={"score": "score_ratio"})


@ignore_fit_warnings()
def main() -> None:
    parts = {part.__name__: part for part in (laws, covariates, history, networks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="samples for each case")
    arguments = parse_with_parts(parser, parts)
    for name in arguments.parts:
        table = parts[name](arguments.runs).round(3)
        table.to_csv(RESULTS / f"annual_maxima_{name}.csv")
        print(table.to_string(), flush=True)


if __name__ == "__main__":
    main()
