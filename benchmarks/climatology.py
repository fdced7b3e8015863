"""How often the 100-year level is exceeded when the extremes follow a covariate without a trend.

    python -m benchmarks.climatology [RUNS]

It writes results/climatology.csv. The covariate is an independent standard normal for each year,
so the true distribution of the annual maximum is a mixture over its population, which no record
shows in full. Each level is judged by its true annual exceedance probability.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_runs

PERIOD = 100
NODES, NODE_WEIGHTS = special.roots_hermitenorm(60)


class Case(NamedTuple):
    """A GEV of unit scale for the annual maximum, whose location is 10 + slope * covariate."""

    years: int
    slope: float
    shape: float
    daily: bool = False

    def simulate(self, seed):
        """Return a record and its covariate. Daily values are independent."""
        rng = np.random.default_rng(seed)
        years = pd.Index(range(1950, 1950 + self.years), name="year")
        covariate = pd.Series(rng.normal(size=self.years), years, name="enso")
        index = years
        year_of_value = years
        per_year = 1
        if self.daily:
            index = pd.date_range("1950", f"{years[-1]}-12-31")
            year_of_value = index.year
            per_year = 365.25
        rates = per_year * rng.exponential(size=index.size)
        location = 10 + self.slope * covariate[year_of_value].to_numpy()
        return pd.Series(location + special.boxcox(1 / rates, self.shape), index), covariate

    def exceedance_probability(self, level):
        by_node = stats.genextreme.sf(level, -self.shape, 10 + self.slope * NODES)
        return np.average(by_node, weights=NODE_WEIGHTS)

    def true_level(self):
        return optimize.brentq(lambda z: self.exceedance_probability(z) - 1 / PERIOD, 10, 100)


CASES = {
    "60 maxima, slope 1, Gumbel": Case(60, 1.0, 0.0),
    "40 maxima, slope 0.5, shape 0.1": Case(40, 0.5, 0.1),
    "40 years daily, slope 1, shape -0.1": Case(40, 1.0, -0.1, daily=True),
}


def judge(case, run):
    """Yield a row for the average and for the classical fit of one simulated record."""
    record, covariate = case.simulate([SEED, run])
    analysis = ev.analyze(record, covariate=covariate, at="climatology", periods=PERIOD)
    truth = case.true_level()
    for name, answer in {"averaged": analysis, "classical": analysis.fit}.items():
        row = answer.return_levels(PERIOD, at="climatology").iloc[0]
        predictive = answer.predictive_levels(PERIOD, at="climatology").item()
        last_value = {"enso": covariate.iloc[-1]}
        at_last = answer.return_levels(PERIOD, at=last_value, method="wald")["level"].item()
        yield {
            "answer": name,
            "covers": row["lower"] <= truth <= row["upper"],
            "level": PERIOD * case.exceedance_probability(row["level"]),
            "predictive": PERIOD * case.exceedance_probability(predictive),
            "last_value": PERIOD * case.exceedance_probability(at_last),
        }


@ignore_fit_warnings()
def main():
    runs = parse_runs(__doc__, default=50)
    tables = {}
    for name, case in CASES.items():
        rows = pd.DataFrame(row for run in range(runs) for row in judge(case, run))
        by_answer = rows.groupby("answer")
        tables[name] = by_answer.mean().assign(median_level=by_answer["level"].median(), runs=runs)
        print(name, tables[name].round(2), sep="\n", flush=True)
    pd.concat(tables, names=["case"]).round(3).to_csv(RESULTS / "climatology.csv")


if __name__ == "__main__":
    main()
