"""Each invented file in this folder is read with the values that were written into it.

Release 0.1 refused or misread most of them. The analyses that it got wrong are tested in
``tests/analysis/test_faults.py``.
"""

import json
import warnings
from pathlib import Path

import pytest

import evworkbench as ev

EXPECTED = json.loads((Path(__file__).parent / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_file_is_read_whole(faults, name):
    expected = EXPECTED[name]
    values = ev.read(faults / name, **expected["options"]).dropna()
    assert len(values) == expected["count"]
    assert values.min() == expected["min"]
    assert values.max() == expected["max"]
    assert str(values.index[0]) == expected["first"]
    assert str(values.index[-1]) == expected["last"]


@pytest.mark.parametrize(
    ("name", "cause"), [("peaks_historic.rdb", "historic"), ("sections.AM", "reject")]
)
def test_values_that_the_provider_marks_are_warned_of(faults, name, cause):
    with pytest.warns(ev.FitWarning, match=cause):
        ev.read(faults / name, **EXPECTED[name]["options"])


def test_a_real_99_is_not_taken_for_a_missing_value_code(faults):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.FitWarning)
        flows = ev.read(faults / "flows_with_real_99.csv.gz")
    assert (flows == 99).any()


def test_occasional_saturdays_do_not_make_weekends_gaps(faults):
    returns = ev.read(faults / "saturday_trading.csv.gz")
    per_year = ev.BlockMaxima(returns, "year", tail="lower").per_year
    assert per_year == pytest.approx(len(returns) / 25, rel=0.01)
