"""How often ``goodness_of_fit`` rejects at 5%: its size where the model holds, and its power.

    python -m benchmarks.goodness [RUNS]

It writes results/goodness.csv.
"""

import numpy as np
import pandas as pd
from scipy import special

import evworkbench as ev
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_runs


def gev_sample(rng, n, shape=0.1):
    return special.boxcox(1 / rng.exponential(size=n), shape)


def gpd_sample(rng, n, shape=0.1):
    return special.boxcox(1 / rng.random(n), shape)


def clustered_sample(rng):
    """Simulate ARMAX with Gumbel margins and an extremal index of 0.3."""
    return np.log(ev.processes.ARMAX(0.7).sample(6000, rng=rng))


def gev_with_trend(rng):
    time = np.linspace(0, 1, 50)
    return ev.GEV(gev_sample(rng, time.size) + 3 * time, loc="t", covariates={"t": time})


def overtopped_gev(rng):
    """Return the model of a gauge that only counts the maxima above its top."""
    top = 2
    maxima = gev_sample(rng, 50)
    n_overtopped = np.sum(maxima >= top)
    if n_overtopped == 0:
        return ev.GEV(maxima)
    return ev.GEV(maxima[maxima < top], censored=[(top, np.inf, n_overtopped)])


def four_largest(rng):
    """Return the model of the first four points of a Poisson process in each of 40 years."""
    arrival_times = rng.exponential(size=(40, 4)).cumsum(axis=1)
    return ev.RLargest(special.boxcox(1 / arrival_times, 0.1))


def gev_of_mixture(rng):
    means = np.where(rng.random(50) < 0.3, 5, 0)
    return ev.GEV(rng.normal(means))


# Each function simulates a sample and returns its model.
TRUE_MODELS = {
    "GEV, 25 maxima": lambda rng: ev.GEV(gev_sample(rng, 25)),
    "GEV, 50, shape -0.3": lambda rng: ev.GEV(gev_sample(rng, 50, shape=-0.3)),
    "GEV, 100, rounded to the scale": lambda rng: ev.GEV(gev_sample(rng, 100).round()),
    "GEV, 50, trend": gev_with_trend,
    "GEV, 50, overtopped": overtopped_gev,
    "GPD, 40 excesses": lambda rng: ev.GPD(gpd_sample(rng, 40), threshold=0),
    "GPD, 600, rounded to half the scale": lambda rng: ev.GPD(
        (2 * gpd_sample(rng, 1200)).round(), threshold=1
    ),
    "sliding maxima, theta 0.3": lambda rng: ev.BlockMaxima(clustered_sample(rng), block_size=100),
    "all excesses, theta 0.3": lambda rng: ev.PeaksOverThreshold(
        clustered_sample(rng), threshold=3, k=1
    ),
    "the same, rounded": lambda rng: ev.PeaksOverThreshold(
        (2 * clustered_sample(rng)).round(), threshold=6, k=1
    ),
    "point process, theta 0.3": lambda rng: ev.PointProcess(
        clustered_sample(rng), threshold=3, per_year=365
    ),
    "4 largest, 40 years": four_largest,
}
FALSE_MODELS = {
    "GEV, 50 from two populations": gev_of_mixture,
    "GPD, 150 lognormal values": lambda rng: ev.GPD(rng.lognormal(size=150), threshold=0),
    "the same, rounded to 0.1": lambda rng: ev.GPD(rng.lognormal(size=150).round(1), threshold=0),
}


def simulate_pvalues(simulate_model, runs):
    rng = np.random.default_rng(13)
    return np.array([simulate_model(rng).fit().goodness_of_fit().pvalue for _ in range(runs)])


@ignore_fit_warnings()
def main():
    runs = parse_runs(__doc__, default=400)
    rows = []
    for name, simulate_model in (TRUE_MODELS | FALSE_MODELS).items():
        pvalues = simulate_pvalues(simulate_model, runs)
        rows.append(
            {
                "case": name,
                "holds": name in TRUE_MODELS,
                "below_0.05": np.mean(pvalues <= 0.05),
                "below_0.5": np.mean(pvalues <= 0.5),
                "runs": runs,
            }
        )
    table = pd.DataFrame(rows)
    table.to_csv(RESULTS / "goodness.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
