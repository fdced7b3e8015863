"""Error and coverage of return levels near a bound, and from lists of events.

    python -m benchmarks.bounds_and_events [bounds] [events] [--runs 100]

Each part writes results/levels_PART.csv.
"""

import argparse
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_with_parts
from benchmarks.realistic import DAYS_PER_YEAR, REALISTIC_BY_NAME, gpd_isf

LOW_FLOW = REALISTIC_BY_NAME["low flow"]


def summarise(estimates, truth):
    """Summarise rows of ``return_levels``, one from each run, against the true level."""
    table = pd.DataFrame(estimates)
    level = table["level"].to_numpy()
    lower = table["lower"].to_numpy()
    upper = table["upper"].to_numpy()
    return {
        "runs": len(table),
        "truth": truth,
        "median": np.median(level),
        "rmse": np.sqrt(np.mean((level - truth) ** 2)),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
        "negative": np.mean(lower < 0),
    }


class River(NamedTuple):
    """The flow that a river loses to its bed, and the bound and periods of its analysis."""

    loss: float
    bound: str | float
    periods: list[int]


def low_flow_levels(river, years, run):
    flows = LOW_FLOW.record(years, [5, years, run])
    flows = (flows - river.loss).clip(lower=0)
    return ev.analyze(flows, tail="lower", bound=river.bound).return_levels(river.periods)


def bounds(runs):
    """Yield rows for low flows under each kind of bound, and for a river that sometimes dries."""
    annual_minima = -LOW_FLOW.annual_extremes()
    rivers = [
        River(loss=0, bound="none", periods=[100]),
        River(loss=0, bound="auto", periods=[100]),
        River(loss=0, bound=0, periods=[100]),
        # This one dries in one year in five.
        River(loss=np.quantile(annual_minima, 0.2), bound="auto", periods=[2, 10]),
    ]
    for river in rivers:
        for years in (15, 30):
            tables = [low_flow_levels(river, years, run) for run in range(runs)]
            labels = {"dries": river.loss > 0, "bound": river.bound, "years": years}
            for period in river.periods:
                truth = max(np.quantile(annual_minima, 1 / period) - river.loss, 0)
                estimates = [table.loc[period] for table in tables]
                yield labels | {"period": period} | summarise(estimates, truth)


class EventProcess(NamedTuple):
    """Events at Poisson times, whose sizes are 10 plus a GPD of scale 1."""

    annual_rate: float
    years: int
    shape: float

    def size(self, exceedance_probability):
        return 10 + gpd_isf(exceedance_probability, 1, self.shape)

    def sample(self, rng):
        n_events = rng.poisson(self.annual_rate * self.years)
        days = np.sort(rng.uniform(0, self.years * DAYS_PER_YEAR, n_events))
        dates = pd.Timestamp("1950") + pd.to_timedelta(days.round(), "D")
        return pd.Series(self.size(rng.random(n_events)), dates)

    def return_level(self, period):
        exceedance_rate = -math.log1p(-1 / period)
        return self.size(exceedance_rate / self.annual_rate)


EVENT_PROCESSES = [
    EventProcess(annual_rate=0.5, years=80, shape=0),
    EventProcess(annual_rate=4, years=35, shape=0.2),
    EventProcess(annual_rate=100, years=10, shape=0.5),
]


def events(runs):
    """Yield rows for lists of events whose dates alone give the length of the record."""
    for position, process in enumerate(EVENT_PROCESSES):
        estimates = []
        for run in range(2 * runs):
            peaks = process.sample(np.random.default_rng([6, position, run]))
            estimates.append(ev.analyze(peaks).return_levels(100).loc[100])
        labels = {"a_year": process.annual_rate, "years": process.years, "shape": process.shape}
        yield labels | summarise(estimates, process.return_level(100))


@ignore_fit_warnings()
def main():
    parts = {"bounds": bounds, "events": events}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="for bounds; events take twice that")
    arguments = parse_with_parts(parser, parts)
    for name in arguments.parts:
        table = pd.DataFrame(parts[name](arguments.runs)).round(3)
        table.to_csv(RESULTS / f"levels_{name}.csv", index=False)
        print(table.to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
