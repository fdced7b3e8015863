"""The default analysis of each simulated record gives what release 0.2 (commit 794f3ef) gave.

Run one record with, for example, ``-k daily_clustered``. A failure lists each value that changed.
Warnings and notes are compared by their number and their codes, and not by their wording. A model
average is compared as `averages` describes.
"""

from collections import Counter

import pytest

from tests.release import answers, averages, codes, pins
from tests.release.records import GRIDS, RECORDS

RELEASE = pins.HERE / "v0_2"

# A pinned file is never edited. Where an answer is changed on purpose, name the record and the
# places that change, as a failure prints them, with a comment that says why. For example:
#     "outlier": ["warnings", "issued", "json/warnings"],
WARNINGS = ["warnings", "issued", "json/warnings"]
NOTES = ["notes", "json/notes"]
CORRECTED = {
    # A note says that an option made a classical fit the answer.
    "annual_maxima_lmoments": NOTES,
    "annual_maxima_gumbel": NOTES,
    "trend_at_year": NOTES,
    "route_water_years": NOTES,
    # A note says that the tuning does not enter the average.
    "route_tuned_averaged": NOTES,
    # The fit to a tail that ends abruptly is rejected, and its interval is beyond the record.
    "annual_maxima_irregular": WARNINGS,
    # The ties at the cap are reported, and so is the misfit that they cause.
    "capped": WARNINGS,
    # The record contradicts the levels, and a note says that they are those of a classical fit.
    "threshold_too_low": [*WARNINGS, *NOTES],
}


def is_averaged(pinned):
    rows = [row for row in pinned.values() if isinstance(row, dict)]
    has_predictive_levels = any("predictive" in key for row in rows for key in row)
    return pinned["answer"] == "averaged" if "answer" in pinned else has_predictive_levels


def assert_same_answers(pinned, current, corrected):
    averages.assert_as_released(pinned, current, corrected, averaged=is_averaged(pinned))
    for key in sorted(pins.MESSAGE_LISTS & pinned.keys()):
        if key not in corrected:
            pinned_codes = Counter(codes.codes_of(pinned[key]))
            current_codes = Counter(message.code for message in current[key])
            assert current_codes == pinned_codes, key


@pytest.mark.parametrize("name", RECORDS)
def test_record(name):
    pinned = pins.read(RELEASE / "answers" / f"{name}.json")
    current = answers.record_answers(name)
    assert_same_answers(pinned, current, CORRECTED.get(name, ()))
    pins.assert_unchanged(pins.read(averages.CURRENT).get(name, {}), current)


@pytest.mark.parametrize("name", GRIDS)
def test_grid(name):
    pinned = pins.read(RELEASE / "grid_rows" / f"{name}.json")
    assert_same_answers(pinned, answers.grid_answers(name), CORRECTED.get(name, ()))


def test_every_pinned_file_is_compared():
    assert {path.stem for path in (RELEASE / "answers").iterdir()} == set(RECORDS)
    assert {path.stem for path in (RELEASE / "grid_rows").iterdir()} == set(GRIDS)


@pytest.mark.parametrize(
    "change",
    [
        {"level": [1.001, float("inf")]},
        {"level": [1.0, 1e9]},
        {"level": [1.0]},
        {"level": [float("nan"), float("inf")]},
        {"route": "threshold"},
        {"warnings": []},
        {"row": {}},
        {"row": {"reason": ""}},
    ],
)
def test_the_comparison_notices(change):
    pinned = {
        "level": [1.0, float("inf")],
        "route": "blocks",
        "warnings": ["Short."],
        "row": {"reason": "Short."},
    }
    pins.assert_unchanged(pinned, pinned | {"warnings": ["Reworded."], "added": 1})
    with pytest.raises(AssertionError, match="1 pinned value"):
        pins.assert_unchanged(pinned, pinned | change)
