"""Short return periods when the annual number of storms is not Poisson."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev

STORM = stats.genpareto(-0.1, 600, 300)


def record_of(counts, seed):
    """Return daily noise with the given number of well separated storms in each year."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(0, 60, (counts.size, 365))
    for year, count in enumerate(counts):
        days = rng.choice(np.arange(5, 360, 10), count, replace=False)
        values[year, days] = STORM.rvs(count, random_state=rng)
    return values.ravel()


@pytest.mark.parametrize(
    "counts",
    [stats.randint(1, 2), stats.binom(2, 0.8), stats.poisson(2), stats.nbinom(1, 0.25)],
    ids=["one a year", "binomial", "Poisson", "negative binomial"],
)
def test_the_two_year_level_is_the_median_annual_maximum(counts):
    errors = []
    for seed in range(6):
        x = record_of(counts.rvs(150, random_state=seed).clip(max=30), seed)
        level = ev.analyze(x, per_year=365).return_levels(2)["level"].item()
        errors.append(level / np.median(x.reshape(-1, 365).max(axis=1)) - 1)
    assert abs(np.mean(errors)) < 0.03


def test_recurrence_intervals_still_count_storms():
    analysis = ev.analyze(record_of(np.ones(150, int), seed=1), per_year=365)
    recurrence = analysis.return_levels([2, 5], period="recurrence")["level"]
    assert recurrence.tolist() == pytest.approx(STORM.isf([1 / 2, 1 / 5]), rel=0.06)
    for definition in ("annual", "recurrence"):
        levels = analysis.return_levels([2, 5], period=definition)["level"]
        periods = analysis.return_period(levels, period=definition)["period"]
        # They are not exact inverses, since the models that have weight differ slightly.
        assert periods.tolist() == pytest.approx([2, 5], rel=0.05)


def test_the_earlier_fault_with_one_flood_a_year(faults):
    flow = ev.read(faults / "one_flood_a_year.csv.gz")
    assert isinstance(flow.index, pd.DatetimeIndex)
    assert ev.analyze(flow).return_levels(2)["level"].item() == pytest.approx(892, rel=0.04)
