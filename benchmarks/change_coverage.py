"""How often the intervals cover when a clustered series follows a rising covariate.

    python -m benchmarks.change_coverage [RUNS]

It writes results/change_coverage.csv. The covariate rises from 0 to 1 in 50 years, and goes on
rising. The quantities are the 100-year level at 1; the risk over the next 30 years of the level
whose true risk is 0.3; and how much likelier the 20-year event at 1 is than it was at 0.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

import evworkbench as ev
from benchmarks.climates import Climate
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_runs
from benchmarks.realistic import daily, rain, temperature

RECORD_YEARS = 50
DESIGN_LIFE = 30
DESIGN_RISK = 0.3
EVENT_PROBABILITY = 0.05
# The covariate, a global mean surface temperature, in the years of the record and after it.
GMST = pd.Series(np.linspace(0, 1, RECORD_YEARS), range(1980, 1980 + RECORD_YEARS), name="gmst")
FUTURE_GMST = 1 + np.arange(1, DESIGN_LIFE + 1) / RECORD_YEARS


class Case(NamedTuple):
    """A stationary climate, and how its values change for one unit of the covariate."""

    climate: Climate
    slope: float
    proportional: bool = False

    def shift(self, values, change_in_covariate):
        """Return what the values become when the covariate changes by so much."""
        if self.proportional:
            return values * np.exp(self.slope * change_in_covariate)
        return values + self.slope * change_in_covariate


def clustered(theta, shape):
    """Return a simulator of ARMAX with this extremal index, on GEV margins of this shape."""
    process = ev.processes.ARMAX(1 - theta)

    def draw(n, rng):
        return 10 + special.boxcox(process.sample(n, rng=rng), shape)

    return draw


CASES = [
    Case(daily("ARMAX, theta 0.3, Gumbel", clustered(0.3, 0)), slope=1.0),
    Case(daily("ARMAX, theta 0.5, shape -0.1", clustered(0.5, -0.1)), slope=0.4),
    Case(daily("temperature", temperature), slope=1.0),
    Case(daily("rain", rain), slope=0.15, proportional=True),
]


class Targets(NamedTuple):
    """The levels at which the risk and the ratio are asked, and the true value of each quantity."""

    design_level: float
    event_level: float
    truths: dict[str, float]


def find_targets(case):
    """Compute the targets from a long simulation of the stationary climate."""
    maxima = np.sort(case.climate.annual_extremes())

    def exceedance_probability(level, covariate):
        stationary_level = case.shift(level, -covariate)
        return 1 - np.searchsorted(maxima, stationary_level) / maxima.size

    def risk_above_target(level):
        risk = 1 - np.prod(1 - exceedance_probability(level, FUTURE_GMST))
        return risk - DESIGN_RISK

    level_100 = case.shift(np.quantile(maxima, 0.99), 1)
    event_level = case.shift(np.quantile(maxima, 1 - EVENT_PROBABILITY), 1)
    design_level = optimize.brentq(risk_above_target, event_level, 3 * level_100)
    ratio = EVENT_PROBABILITY / exceedance_probability(event_level, 0)
    truths = {"level": level_100, "risk": DESIGN_RISK, "ratio": ratio}
    return Targets(design_level, event_level, truths)


def fit_all_models(case, run):
    """Simulate a record, and return the model average, each route's fit and an r-largest fit."""
    stationary = case.climate.record(RECORD_YEARS, [16, 1, run])
    daily_gmst = GMST[stationary.index.year].to_numpy()
    record = case.shift(stationary, daily_gmst)
    analysis = ev.analyze(
        record, covariate=GMST, at=1, proportional=case.proportional, bound="none"
    )
    r_largest = ev.RLargest(
        record,
        loc="~ gmst",
        covariates=pd.DataFrame({"gmst": daily_gmst}, record.index),
        proportional=case.proportional,
    )
    return {"averaged": analysis, **analysis.fits, "r largest": r_largest.fit()}


def estimate_quantities(fit, targets):
    """Return a table of one row for each quantity."""
    present = {"gmst": 1}
    return {
        "level": fit.return_levels(100, at=present),
        "risk": fit.exceedance_risk(targets.design_level, at={"gmst": FUTURE_GMST}),
        "ratio": fit.contrast(targets.event_level, at=present, versus={"gmst": 0}),
    }


def check_intervals(case, runs):
    """Yield a row for each run, model and quantity."""
    targets = find_targets(case)
    for run in range(runs):
        for name, fit in fit_all_models(case, run).items():
            for quantity, table in estimate_quantities(fit, targets).items():
                truth = targets.truths[quantity]
                estimate = table.iloc[0]
                yield {
                    "climate": case.climate.name,
                    "answer": name,
                    "quantity": quantity,
                    "covers": estimate["lower"] <= truth <= estimate["upper"],
                    "too_low": estimate["upper"] < truth,
                }


@ignore_fit_warnings()
def main():
    runs = parse_runs(__doc__, default=200)
    rows = []
    for case in CASES:
        rows.extend(check_intervals(case, runs))
    groups = pd.DataFrame(rows).groupby(["climate", "answer", "quantity"], sort=False)
    table = groups.mean().round(3).assign(runs=groups.size())
    table.to_csv(RESULTS / "change_coverage.csv")
    print(table["covers"].unstack())


if __name__ == "__main__":
    main()
