"""How often the intervals cover when a clustered series follows a rising covariate.

Run ``python -m benchmarks.change_coverage [RUNS]``. It writes results/change_coverage.csv.

The covariate rises from 0 to 1 in 50 years, and goes on rising. The quantities are the 100-year
level at 1; the risk over the next 30 years of the level whose true risk is 0.3; and how much
likelier the 20-year event at 1 is than it was at 0.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import evworkbench as ev
from benchmarks.realistic import daily, rain, temperature
from evworkbench.messages import quietly

YEARS, LIFE, RISK = 50, 30, 0.3
PATH = 1 + np.arange(1, LIFE + 1) / YEARS


def clustered(theta, shape):
    process = ev.processes.ARMAX(1 - theta)
    return lambda n, rng: 10 + special.boxcox(process.sample(n, rng=rng), shape)


# Each climate, its change for one unit of the covariate, and whether that is in proportion.
CASES = [
    (daily("ARMAX, theta 0.3, Gumbel", clustered(0.3, 0)), 1.0, False),
    (daily("ARMAX, theta 0.5, shape -0.1", clustered(0.5, -0.1)), 0.4, False),
    (daily("temperature", temperature), 1.0, False),
    (daily("rain", rain), 0.15, True),
]


def moved(values, covariate, slope, proportional):
    return values * np.exp(slope * covariate) if proportional else values + slope * covariate


def truths(climate, slope, proportional):
    """The three true quantities, and the levels at which the last two are asked."""
    maxima = np.sort(climate.annual_extremes())

    def chance(level, covariate):
        steady = moved(level, covariate, -slope, proportional)
        return 1 - np.searchsorted(maxima, steady) / maxima.size

    today, event = moved(np.quantile(maxima, [0.99, 0.95]), 1, slope, proportional)
    design = optimize.brentq(lambda z: 1 - np.prod(1 - chance(z, PATH)) - RISK, event, 3 * today)
    return {"level": today, "risk": RISK, "ratio": 0.05 / chance(event, 0)}, design, event


def answers(x, gmst, proportional):
    analysis = ev.analyze(x, covariate=gmst, at=1, proportional=proportional, bound="none")
    table = pd.DataFrame({"gmst": gmst[x.index.year].to_numpy()}, x.index)
    terms = {"loc": "~ gmst", "covariates": table, "proportional": proportional}
    return {"averaged": analysis, **analysis.fits, "r largest": ev.RLargest(x, **terms).fit()}


def rows(climate, slope, proportional, runs):
    truth, design, event = truths(climate, slope, proportional)
    now, then = {"gmst": 1}, {"gmst": 0}
    for run in range(runs):
        x = climate.record(YEARS, [16, 1, run])
        gmst = pd.Series(np.linspace(0, 1, YEARS), range(1980, 1980 + YEARS), name="gmst")
        x = moved(x, gmst[x.index.year].to_numpy(), slope, proportional)
        for name, answer in answers(x, gmst, proportional).items():
            found = {
                "level": answer.return_levels(100, at=now),
                "risk": answer.exceedance_risk(design, at={"gmst": PATH}),
                "ratio": answer.contrast(event, at=now, versus=then),
            }
            for quantity, table in found.items():
                lower, upper = table.iloc[0, 2:]
                low, true = upper < truth[quantity], truth[quantity]
                yield climate.name, name, quantity, lower <= true <= upper, low


def main(runs):
    with quietly():
        found = [row for case in CASES for row in rows(*case, runs)]
    table = pd.DataFrame(found, columns=["climate", "answer", "quantity", "covers", "too_low"])
    groups = table.groupby(["climate", "answer", "quantity"], sort=False)
    table = groups.mean().round(3).assign(runs=groups.size())
    table.to_csv(Path(__file__).parent / "results" / "change_coverage.csv")
    print(table["covers"].unstack())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
