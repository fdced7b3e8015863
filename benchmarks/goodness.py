"""How often ``goodness_of_fit`` rejects at 5%: its size where the model holds, and its power.

Run ``python -m benchmarks.goodness [RUNS]``. It writes results/goodness.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import evworkbench as ev
from evworkbench.messages import quietly

TIME = {"t": np.linspace(0, 1, 50)}


def gev(rng, n, shape=0.1):
    return special.boxcox(1 / rng.exponential(size=n), shape)


def gpd(rng, n, shape=0.1):
    return special.boxcox(1 / rng.random(n), shape)


def armax(rng):
    return np.log(ev.processes.ARMAX(0.7).sample(6000, rng=rng))


def overtopped(x):
    return ev.GEV(x[x < 2], censored=[(2, np.inf, np.sum(x >= 2))] if x.max() >= 2 else None)


def largest(rng):
    return special.boxcox(1 / rng.exponential(size=(40, 4)).cumsum(axis=1), 0.1)


TRUE = {
    "GEV, 25 maxima": lambda rng: ev.GEV(gev(rng, 25)),
    "GEV, 50, shape -0.3": lambda rng: ev.GEV(gev(rng, 50, -0.3)),
    "GEV, 100, rounded to the scale": lambda rng: ev.GEV(gev(rng, 100).round()),
    "GEV, 50, trend": lambda rng: ev.GEV(gev(rng, 50) + 3 * TIME["t"], loc="t", covariates=TIME),
    "GEV, 50, overtopped": lambda rng: overtopped(gev(rng, 50)),
    "GPD, 40 excesses": lambda rng: ev.GPD(gpd(rng, 40), 0),
    "GPD, 600, rounded to half the scale": lambda rng: ev.GPD((2 * gpd(rng, 1200)).round(), 1),
    "sliding maxima, theta 0.3": lambda rng: ev.BlockMaxima(armax(rng), 100),
    "all excesses, theta 0.3": lambda rng: ev.PeaksOverThreshold(armax(rng), 3, 1),
    "the same, rounded": lambda rng: ev.PeaksOverThreshold((2 * armax(rng)).round(), 6, 1),
    "point process, theta 0.3": lambda rng: ev.PointProcess(armax(rng), 3, per_year=365),
    "4 largest, 40 years": lambda rng: ev.RLargest(largest(rng)),
}
FALSE = {
    "GEV, 50 from two populations": lambda rng: ev.GEV(rng.normal(5 * (rng.random(50) < 0.3))),
    "GPD, 150 lognormal values": lambda rng: ev.GPD(rng.lognormal(size=150), 0),
    "the same, rounded to 0.1": lambda rng: ev.GPD(rng.lognormal(size=150).round(1), 0),
}


def main(runs):
    rows = []
    for name, model in (TRUE | FALSE).items():
        rng = np.random.default_rng(13)
        with quietly():
            pvalues = np.array([model(rng).fit().goodness_of_fit().pvalue for _ in range(runs)])
        rows.append((name, name in TRUE, np.mean(pvalues <= 0.05), np.mean(pvalues <= 0.5), runs))
    table = pd.DataFrame(rows, columns=["case", "holds", "below_0.05", "below_0.5", "runs"])
    table.to_csv(Path(__file__).parent / "results" / "goodness.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
