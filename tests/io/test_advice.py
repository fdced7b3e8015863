"""The advice of the reader's messages, followed literally, leads to the right series.

The fixture `read` checks for every error in the other test files that its advice has an effect.
Here the outcome of each piece of advice is compared with the right values.
"""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import evworkbench as ev
from tests.io import samples
from tests.io.helpers import advice_in

NAN = np.nan
COUNTS = [*range(46), *range(46)]


class Case(NamedTuple):
    """A file, and the values that are right after each remedy in its message.

    Attributes
    ----------
    text : str or bytes
        The content of the file.
    spelt_out : list
        The right values for each option that the message gives with its value, in their order.
    filled_in : list
        Pairs of options and right values, for those that the message leaves to the user to fill in.
    options : dict
        The options with which the file is first read.
    """

    text: str | bytes
    spelt_out: list = ()
    filled_in: list = ()
    options: dict | None = None


def dated(*cells, header="date;x"):
    return "\n".join([header, *(f"2020-01-{13 + i};{cell}" for i, cell in enumerate(cells))])


def bare(*values):
    return "\n".join(["x", *map(str, values)])


STACKED = "place,kind,date,x\n" + "\n".join(
    f"{place} Bay,{kind},2020-01-1{day},{day}.{decimal}"
    for decimal, (place, kind) in enumerate(["Au", "Av", "Bu", "Bv"])
    for day in (3, 4, 5)
)
SECOND = {"column": 2}
CASES = {
    "stray text": Case(dated(1, "$thin ice", 2), [[1, NAN, 2]]),
    "a second stray word": Case(
        dated(1, "T", "ice", 2), [[1, NAN, NAN, 2]], options={"missing": "T"}
    ),
    "the wrong decimal mark": Case(dated(1.5, 2.5, "3,5"), [[1.5, 2.5, NAN]]),
    "a flag": Case(dated(1, "2.5M", 3), [[1, NAN, 3], [1, 2.5, 3]]),
    "a star": Case(dated(1, "2.5*", 3), [[1, NAN, 3]]),
    "a code": Case(dated(1, -9999, 3), [[1, -9999, 3]]),
    "a code beside a word": Case(
        dated(1, "T", -9999, 3), [[1, NAN, -9999, 3]], options={"missing": "T"}
    ),
    "a code or not": Case(bare(*COUNTS, 99.0), [[*COUNTS, NAN], [*COUNTS, 99]]),
    "a remote value": Case(bare(*COUNTS, 54321), [[*COUNTS, NAN]]),
    "comma or thousands": Case(dated("1,234", "2,345"), [[1.234, 2.345], [1234, 2345]]),
    "point or thousands": Case(dated("1.234", "2.345"), [[1234, 2345]]),
    "two marks": Case(dated("1,5", "2.345", "2,25"), [[1.5, 2345, 2.25]]),
    "day or month first": Case(
        "date,x\n02/01/2020,1\n01/02/2020,2\n",
        [[1, 2], [2, 1]],
        [({"date_format": "%m/%d/%Y"}, [2, 1])],
    ),
    "unknown dates": Case(
        "date,x\n2020w02d1,2\n2020w01d2,1\n",
        [[2, 1]],
        [({"time": "date", "date_format": "%Gw%Vd%u"}, [1, 2])],
    ),
    "a date in the wrong order": Case(
        "date,x\n01/14/2020,2\n01/13/2020,1\n",
        filled_in=[({"dayfirst": False}, [1, 2])],
        options={"dayfirst": True},
    ),
    "a time that needs its format": Case(
        "when,x\n2020|14,2\n2020|13,1\n",
        filled_in=[({"date_format": "%Y|%j"}, [1, 2])],
        options={"time": "when", "separator": ","},
    ),
    "the date as the values": Case(
        dated(1, 2), filled_in=[({"column": "x"}, [1, 2])], options={"column": "date"}
    ),
    "several columns": Case(
        dated("1;5", "2;6", header="date;a;b"), filled_in=[({"column": "b"}, [5, 6])]
    ),
    "stacked stations": Case(STACKED, [[3.1, 4.1, 5.1]], options={"where": "kind=v"}),
    "too few names": Case(dated("1;5", "2;6"), [[1, 2]], options=SECOND),
    "shifted names": Case(dated("1;5", "2;6", header="Date;;A;B"), [[1, 2]], options=SECOND),
    "cut decimals": Case("date,x,\n2020-01-13,1,5\n2020-01-14,2,25\n", [[1, 2]], options=SECOND),
    "another separator": Case(
        "date~x\n2020-01-13~1\n2020-01-14~2\n", filled_in=[({"separator": "~"}, [1, 2])]
    ),
    "another encoding": Case(
        dated(1, 2, header="date;Höhe").encode("cp1252"),
        filled_in=[({"encoding": "cp1252"}, [1, 2])],
        options={"encoding": "utf-8"},
    ),
    "a bare 0": Case("0\n523\n611\n", [[523, 611]]),
    "rejected values": Case(samples.GESLA, [[1.234, NAN, 1.5, 9.1, 1.111]]),
    "rejected years": Case(samples.NRFA, [[78.068, NAN, NAN, NAN, 30.125]]),
    "only rejected periods": Case(
        samples.POT.replace("01 Oct 1972,30 Sep 1973", "01 Oct 1971,30 Sep 1975"),
        [[50.884, 23.673, 43.835, 19.804, 35.04]],
    ),
    "historic peaks": Case(samples.PEAKS, [[NAN, 2800, 3300, 4330, 999]]),
}


def only_complaint(path, options):
    """Return the error with which a file is refused, or else its one warning."""
    try:
        [warning] = ev.read(path, **options).attrs["source"]["warnings"]
    except ev.InputError as error:
        return str(error)
    return warning


def assert_read_as(path, options, expected):
    series = ev.read(path, **options)
    assert_array_equal(series, expected)
    assert series.attrs["source"]["warnings"] == []


@pytest.mark.parametrize("name", CASES)
def test_advice_leads_to_the_right_series(write, name):
    case = CASES[name]
    path = write(case.text)
    options = case.options or {}
    message = only_complaint(path, options)

    for advice, expected in zip(advice_in(message), case.spelt_out, strict=True):
        assert_read_as(path, options | {advice.name: advice.value}, expected)
    for remedy, expected in case.filled_in:
        assert all(f"{keyword}=" in message for keyword in remedy)
        assert_read_as(path, options | remedy, expected)


def test_advice_may_lead_to_another_true_question(write):
    path = write("4,5\n2,25\n3,5\n")
    several, one = advice_in(only_complaint(path, {}))
    assert_read_as(path, {one.name: one.value}, [4.5, 2.25, 3.5])
    assert "Choose one with column=" in only_complaint(path, {several.name: several.value})
    assert_read_as(path, {several.name: several.value, "column": 2}, [5, 25, 5])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.spelt_out])
def test_the_flags_in_the_advice_work_in_the_command(write, command, name):
    case = CASES[name]
    path = write(case.text)
    options = case.options or {}
    message = only_complaint(path, options)

    for advice in advice_in(message):
        flags = [f"--{key}={value}" for key, value in options.items() if key != advice.name]
        _, _, errors = command("theta", path, "--method", "intervals", *flags, *advice.flags)
        assert message not in errors
        assert "Usage" not in errors
