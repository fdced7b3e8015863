"""The screening for outliers and change points: its false alarms and power.

    python -m benchmarks.screening [alarms] [detection] [--runs 200]
    python -m benchmarks.screening --stations FILE ...

Each part writes results/screening_PART.csv. Hourly climates have half as many runs as the others.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.climates import CLIMATES, Climate
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_with_parts
from benchmarks.realistic import REALISTIC, REALISTIC_BY_NAME
from evworkbench.checks import change_point, outliers
from evworkbench.checks.base import RecordCase
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar

NAMED = REALISTIC_BY_NAME
RECORD_YEARS = (15, 40)


def annual_maxima(shape):
    """Return a climate of independent GEV values, one a year."""

    def draw(n, rng):
        return stats.genextreme.rvs(-shape, loc=10, size=n, random_state=rng)

    return Climate(f"annual maxima, shape {shape}", draw, per_year=1)


MAXIMA = [annual_maxima(shape) for shape in (-0.2, 0, 0.3, 0.6)]


class Fault(NamedTuple):
    """A climate, the length of a fault in years (0 for one value), and its effect on the values."""

    climate: Climate
    years: float
    corrupt: Callable


FAULTS = {
    "one 99.9": Fault(NAMED["temperature"], 0, lambda x: 99.9),
    "a day in Fahrenheit": Fault(NAMED["temperature"], 0, lambda x: 1.8 * x + 32),
    "a day in feet": Fault(NAMED["tide and surge"], 1 / 365, lambda x: x / 0.3048),
    "one 999.9 mm": Fault(NAMED["rain"], 0, lambda x: 999.9),
    "a datum 0.5 m off for five years": Fault(NAMED["tide and surge"], 5, lambda x: x + 0.5),
    "a datum 0.1 m off for five years": Fault(NAMED["tide and surge"], 5, lambda x: x + 0.1),
    "2 degrees off for five years": Fault(NAMED["temperature"], 5, lambda x: x + 2),
    "flows doubled for five years": Fault(NAMED["river"], 5, lambda x: 2 * x),
}


def screen(data, tail="upper", per_year=None):
    """Return the outcomes of the checks for outliers and for a change point, where they warn."""
    case = RecordCase(Calendar.of(Record.of(data, tail), per_year))
    outcomes = [outliers.check(case), *change_point.check([case])]
    return [outcome for outcome in outcomes if outcome.warning]


def screened(data, climate):
    """Screen a record of this climate."""
    return screen(data, **climate.options)


def alarm_rates(screenings):
    """Return the fractions of records with an outlier ("value"), a change point, and either."""
    has_outlier = []
    has_change_point = []
    for outcomes in screenings:
        codes = [outcome.warning.code for outcome in outcomes]
        has_outlier.append("outlier" in codes)
        has_change_point.append("change_point" in codes)
    return {
        "value": np.mean(has_outlier),
        "step": np.mean(has_change_point),
        "either": np.mean(np.logical_or(has_outlier, has_change_point)),
    }


def runs_for(climate, runs):
    return runs // 2 if climate.is_hourly else runs


def false_alarms(runs):
    """Yield the alarm rates of clean records, for each climate and length."""
    for position, climate in enumerate(REALISTIC + MAXIMA + CLIMATES):
        for years in RECORD_YEARS:
            screenings = []
            for run in range(runs_for(climate, runs)):
                record = climate.record(years, [11, position, years, run])
                screenings.append(screened(record, climate))
            labels = {"climate": climate.name, "years": years, "runs": len(screenings)}
            yield labels | alarm_rates(screenings)


def insert_fault(record, fault, rng):
    """Corrupt the record in place at a random position, and return the slice that was changed."""
    length = max(round(fault.years * fault.climate.per_year), 1)
    first = rng.integers(record.size - length)
    faulty = slice(first, first + length)
    record.iloc[faulty] = fault.corrupt(record.iloc[faulty])
    return faulty


def detection(runs):
    """Yield the fraction of faults that are reported: of all, and of those that set a record."""
    for position, (name, fault) in enumerate(FAULTS.items()):
        for years in RECORD_YEARS:
            detected = []
            sets_record = []
            for run in range(runs_for(fault.climate, runs // 2)):
                record = fault.climate.record(years, [12, position, years, run])
                clean_maximum = record.max()
                rng = np.random.default_rng([3, position, years, run])
                faulty = insert_fault(record, fault, rng)
                outcomes = screened(record, fault.climate)
                detected.append(any(outcome.suspect.mask[faulty].any() for outcome in outcomes))
                sets_record.append(record.max() > clean_maximum)
            yield {
                "fault": name,
                "years": years,
                "runs": len(detected),
                "found": np.mean(detected),
                "found_if_record": np.mean(np.compress(sets_record, detected)),
            }


def station_alarms(path):
    """Return the alarm rates of a file's real series, some of which may be truly faulty."""
    screenings = [screen(series) for _, series in ev.read_table(path).items()]
    return {"file": path.name, "runs": len(screenings)} | alarm_rates(screenings)


@ignore_fit_warnings()
def main():
    parts = {"alarms": false_alarms, "detection": detection}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--stations", nargs="*", type=Path, default=[], metavar="FILE")
    arguments = parse_with_parts(parser, parts, all_by_default=False)
    if not arguments.parts and not arguments.stations:
        parser.error("name a part, or give --stations")
    for name in arguments.parts:
        table = pd.DataFrame(parts[name](arguments.runs)).round(3)
        table.to_csv(RESULTS / f"screening_{name}.csv", index=False)
        print(table.to_string(index=False), flush=True)
    for path in arguments.stations:
        print(station_alarms(path))


if __name__ == "__main__":
    main()
