"""The error rates of the checks on how a record was observed.

Run ``python -m benchmarks.record_checks``. It takes about a minute, and prints the proportion of
simulated records that each check flags.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from evworkbench import InputError
from evworkbench.record import Record

RUNS = 200
HOURS_RUNS = 40
SCHEDULES = {"06, 12, 18": [6, 12, 18], "3-hourly": range(0, 24, 3), "hourly": range(24)}


def hours_are_flagged(hours, years, missing, changes, rng):
    """Simulate readings with random gaps and outages. With a change, the noon one ends halfway."""
    times = pd.date_range("1990", periods=8766 * years, freq="h")
    is_kept = times.hour.isin(hours) & (rng.random(times.size) >= missing)
    for start in rng.integers(times.size, size=3 * years):
        is_kept[start : start + int(rng.exponential(240))] = False
    if changes:
        is_kept &= (times.hour != 12) | (np.arange(times.size) < times.size / 2)
    try:
        record = Record.of(pd.Series(rng.normal(size=is_kept.sum()), times[is_kept]))
    except InputError:
        return np.nan
    return any(warning.code == "observation_hours_change" for warning in record.axis.warnings)


def threshold_is_flagged(rate, early_proportion, rng):
    """Simulate 40 years of events, of which the first 20 list only the largest proportion."""
    days = np.sort(rng.uniform(0, 40 * 365.25, rng.poisson(40 * rate)))
    survival = rng.random(days.size)
    sizes = 10 + stats.genpareto.isf(survival, 0.1, scale=5).round(1)
    peaks = pd.Series(sizes, pd.Timestamp("1970") + pd.to_timedelta(days, "D"))
    is_listed = (days > 20 * 365.25) | (survival <= early_proportion)
    return bool(Record.of(peaks[is_listed], years=40).input_warnings)


def main():
    rng = np.random.default_rng(28)
    rows = []
    for name, years, missing in itertools.product(SCHEDULES, (1, 10), (0, 0.2, 0.4)):
        row = {"schedule": name, "years": years, "missing": missing}
        for column, changes in (("false alarms", False), ("detected", True)):
            flags = [
                hours_are_flagged(SCHEDULES[name], years, missing, changes, rng)
                for _ in range(HOURS_RUNS)
            ]
            row[column] = np.nansum(flags) / HOURS_RUNS
            row[f"refused ({column})"] = np.isnan(flags).mean()
        rows.append(row)
    print(pd.DataFrame(rows).to_string(index=False))

    rates = pd.Index([1, 3, 10, 50], name="events a year")
    proportions = pd.Index([1, 0.8, 0.5, 0.25], name="proportion listed early")
    table = pd.DataFrame(np.nan, rates, proportions)
    for rate, proportion in itertools.product(rates, proportions):
        flags = [threshold_is_flagged(rate, proportion, rng) for _ in range(RUNS)]
        table.loc[rate, proportion] = np.mean(flags)
    print(table.to_string())


if __name__ == "__main__":
    main()
