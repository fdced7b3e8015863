"""Each option that a message spells out mends the fault, in Python and as a flag."""

import ast
import re
import shlex

import pytest

import evworkbench as ev
from tests.io import samples

ADVICE = re.compile(r"(\w+)=(\S+|'[^']*') \((--(?:[^()']|'[^']*')+)\)")


def dated(*cells, top="date;x"):
    return "\n".join([top, *(f"2020-01-{13 + i};{cell}" for i, cell in enumerate(cells))])


CASES = {
    "stray text": dated(1, "$thin ice", 2, 3),
    "a flag": dated(1, "2.5M", 3),
    "a star": dated(1, "2.5*", 3),
    "a code": dated(1, -9999, 3),
    "a code or not": "x\n" + "\n".join(map(str, [*range(46), *range(46), 99.0])),
    "a remote value": "x\n" + "\n".join(map(str, [*range(46), 54321])),
    "comma or thousands": dated("1,234", "2,345"),
    "point or thousands": dated("1.234", "2.345"),
    "two marks": dated("1,5", "2.345", "2,25"),
    "one number or two": "1,5\n2,25\n3,5\n",
    "day or month first": "date,x\n01/02/2020,1\n01/03/2020,2\n",
    "unknown dates": "date,x\n2020w01d1,1\n2020w01d2,2\n",
    "stacked stations": "place,date,x\n"
    + "\n".join(f"{site} Bay,2020-01-1{day},{day}" for site in "AB" for day in range(3, 7)),
    "too few names": "date,x\n2020-01-13,1,5\n2020-01-14,2,5\n",
    "shifted names": "Date;;A;B\n2020-01-13;1;5\n2020-01-14;2;6\n",
    "cut decimals": "date,x,\n2020-01-13,1,5\n2020-01-14,2,25\n",
    "a bare 0": "0\n523\n611\n",
    "rejected values": samples.GESLA,
    "rejected years": samples.NRFA,
    "historic peaks": samples.PEAKS,
}


def complaints(path, column, **options):
    try:
        return ev.read(path, column, **options).attrs["source"]["warnings"]
    except ev.InputError as error:
        return [str(error)]


@pytest.mark.parametrize("case", CASES)
def test_advice_works(write, command, case):
    path = write(CASES[case])
    column = 2 if case in ("too few names", "shifted names", "cut decimals") else None
    [message] = complaints(path, column)
    advice = ADVICE.findall(message)
    assert advice
    for name, value, flags in advice:
        left = complaints(path, column, **{name: ast.literal_eval(value)})
        assert all(each.startswith("Several columns") for each in left)
        chosen = ["--column", column] if column else []
        err = command("theta", path, "--method", "intervals", *chosen, *shlex.split(flags))[2]
        assert message not in err and "Usage" not in err
