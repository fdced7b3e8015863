"""How often the screening of records cries wolf, what it finds, and how often an analysis warns.

python -m benchmarks.screening alarms detection warnings [--runs 200] [--stations FILE ...]
"""

import argparse
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.climates import CLIMATES, Climate
from benchmarks.realistic import REALISTIC
from evworkbench.checks import change_point, outliers
from evworkbench.checks.base import RecordCase
from evworkbench.messages import quietly
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar

RESULTS = Path(__file__).parent / "results"
NAMED = {climate.name: climate for climate in REALISTIC}
MAXIMA = [
    Climate(
        f"annual maxima, shape {shape}",
        lambda n, rng, shape=shape: stats.genextreme.rvs(-shape, 10, size=n, random_state=rng),
        per_year=1,
    )
    for shape in (-0.2, 0, 0.3, 0.6)
]
# The climate, the length of the fault in years (0 for one value), and what it does to the values.
FAULTS = {
    "one 99.9": ("temperature", 0, lambda x: 99.9),
    "a day in Fahrenheit": ("temperature", 0, lambda x: 1.8 * x + 32),
    "a day in feet": ("tide and surge", 1 / 365, lambda x: x / 0.3048),
    "one 999.9 mm": ("rain", 0, lambda x: 999.9),
    "a datum 0.5 m off for five years": ("tide and surge", 5, lambda x: x + 0.5),
    "a datum 0.1 m off for five years": ("tide and surge", 5, lambda x: x + 0.1),
    "2 degrees off for five years": ("temperature", 5, lambda x: x + 2),
    "flows doubled for five years": ("river", 5, lambda x: 2 * x),
}


def suspects(record, per_year=None):
    """The outcomes of the checks for outliers and for a change point, where they warn."""
    case = RecordCase(Calendar.of(record, per_year))
    outcomes = [outliers.check(case), *change_point.check([case])]
    return [outcome for outcome in outcomes if outcome.warning]


def screened(data, climate):
    record = Record.of(data, climate.tail)
    return suspects(record, climate.options.get("per_year"))


def shares(found):
    labels = {"outlier": "value", "change_point": "step"}
    kinds = [{labels[each.warning.code] for each in named} for named in found]
    each = {kind: np.mean([kind in named for named in kinds]) for kind in ("value", "step")}
    return each | {"either": np.mean([*map(bool, found)])}


def alarms(runs):
    """The share of clean records in which a value, a step, or either is named."""
    for i, climate in enumerate([*REALISTIC, *MAXIMA, *CLIMATES]):
        for years in (15, 40):
            count = runs // 2 if climate.step == "h" else runs
            found = [
                screened(climate.record(years, [11, i, years, r]), climate) for r in range(count)
            ]
            yield {"climate": climate.name, "years": years, "runs": count} | shares(found)


def detection(runs):
    """The share of faults that are named. Those that set a new record are the ones that matter."""
    for i, (fault, (name, length, spoil)) in enumerate(FAULTS.items()):
        climate = NAMED[name]
        for years in (15, 40):
            found, matters = [], []
            for run in range(runs // 4 if climate.step == "h" else runs // 2):
                data = climate.record(years, [12, i, years, run])
                size, top = max(round(length * climate.per_year), 1), data.max()
                first = np.random.default_rng([3, i, years, run]).integers(data.size - size)
                data.iloc[first : first + size] = spoil(data.iloc[first : first + size])
                overlaps = (
                    each.suspect.mask[first : first + size] for each in screened(data, climate)
                )
                found.append(any(inside.any() for inside in overlaps))
                matters.append(data.max() > top)
            row = {"fault": fault, "years": years, "runs": len(found), "found": np.mean(found)}
            yield row | {"found_if_record": np.mean(np.compress(matters, found))}


def warnings(runs):
    """The share of clean records of 30 years whose analysis has any warning, and the commonest."""
    for i, climate in enumerate([*CLIMATES, *REALISTIC, *MAXIMA]):
        with quietly():
            said = [
                ev.analyze(climate.record(30, [4, i, run]), **climate.options).warnings
                for run in range(runs // 8 if climate.step == "h" else runs // 4)
            ]
        kinds = Counter(re.sub(r"-?\d[\d.:-]*", "#", text)[:45] for each in said for text in each)
        common = "; ".join(f"{text} ({count})" for text, count in kinds.most_common(2))
        row = {"climate": climate.name, "runs": len(said)}
        yield row | {"warned": np.mean([*map(bool, said)]), "commonest": common}


def stations(path):
    """The share of a file's real series in which something is named. Some of it will be real."""
    table = ev.read_table(path)
    records = [Record.of(table[name]) for name in table]
    found = [suspects(record) for record in records]
    return {"file": path.name, "runs": len(found)} | shares(found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--stations", nargs="*", type=Path, default=[])
    asked = parser.parse_args()
    for part in asked.parts:
        study = {"alarms": alarms, "detection": detection, "warnings": warnings}[part]
        table = pd.DataFrame(study(asked.runs)).round(3)
        table.to_csv(RESULTS / f"screening_{part}.csv", index=False)
        print(table.to_string(index=False), flush=True)
    for path in asked.stations:
        print(stations(path))
