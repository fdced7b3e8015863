"""Numbers as people write them, and the codes that stand for missing values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from evworkbench import InputError
from tests.io.helpers import warns

NAN = np.nan


def table(cells):
    return "year;x\n" + "".join(f"{1001 + i};{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12"], [1234.5, 12]),
        (["1.234,5", "1.000"], [1234.5, 1000]),
        (["1\xa0234,5", "2,125"], [1234.5, 2.125]),
        (["1'234.5", "+.5"], [1234.5, 0.5]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["(1.5)", "2.5-", "\u22123", "\uff11\uff12"], [-1.5, -2.5, -3, 12]),
        (["1,5E-03", "2"], [0.0015, 2]),
        (["#DIV/0!", "n/a", "null", "1"], [NAN, NAN, NAN, 1]),
        (["122.93354797363281"], [122.93354797363281]),
    ],
)
def test_spellings(read, cells, values):
    assert_array_equal(read(table(cells)), values)


@pytest.mark.parametrize("unit", ["%", " m", " m/s", "°C"])
def test_a_unit_beside_every_number(read, unit):
    series = read(table([f"1.5{unit}", "", f"-2{unit}"]))
    assert_array_equal(series, [1.5, NAN, -2])
    assert series.attrs["source"]["units"] == unit.strip()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,234", "5,678"], "decimals or thousands"),
        (["1.234", "567", "890", "123"], "decimals or thousands"),
        (["1.5", "2.5", "3,5"], "'3,5' on line 4"),
        (["1,5", "2,5", "3.5"], "'3.5' on line 4"),
        (["1.5", "1.2.3", "2"], "line 3"),
        (["900", "1.2K", "800"], "'1.2K' on line 3"),
        (["1.5 m", "20 cm"], "flag or unit"),
        (["1", "<0.1", "2"], "missing='<0.1'"),
        (["1", "1e999", "2"], "line 3"),
    ],
)
def test_refusals(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(table(cells))


def test_other_columns_settle_the_mark(read):
    assert read("a;b\n1,234;0,5\n2,345;1,5\n", "a").iloc[0] == 1.234
    with warns("thousands_mark_assumed"):
        assert read("a;b\n1.234;0,5\n2.345;1,5\n", "a").iloc[0] == 1234


def test_flags(read):
    text = table(["1.5", "2.5M", "-99.00N", "3.5"])
    assert_array_equal(read(text, flagged="missing"), [1.5, NAN, NAN, 3.5])
    assert_array_equal(read(text, flagged="keep"), [1.5, 2.5, NAN, 3.5])
    with warns("flagged_values_kept"):
        assert_array_equal(read(table(["1.5", "2.5*"])), [1.5, 2.5])


def uniform_values(low, high):
    return list(np.random.default_rng(0).uniform(low, high, 300).round(1))


@pytest.mark.parametrize(
    ("low", "high", "code", "count"),
    [
        (0, 5, 99.0, 1),
        (0, 360, 999, 40),
        (0, 60, 99.9, 40),
        (0, 50000, -9999, 1),
        (0, 50000, -99, 1),
        (-20, 30, -99.9, 1),
        (-20, 30, -99.900002, 30),
        (-2000, 2000, -9999, 1),
        (0, 3000, -32767, 1),
        (980, 1030, 9999, 1),
        (980, 1030, 99.0, 1),
        (0, 5, 9.96921e36, 1),
    ],
)
def test_a_code_is_missing_and_said_to_be(read, low, high, code, count):
    text = table([*uniform_values(low, high), *[code] * count])
    with warns("missing_code_removed", "line 302"):
        assert read(text).isna().sum() == count
    assert read(text, missing="none").iloc[-1] == code


@pytest.mark.parametrize(
    ("low", "high", "value"),
    [(90, 110, 99.0), (60, 98, 99.0), (980, 1030, 999), (1005, 1020, 999), (-9, 20, -9.9)],
)
def test_a_real_value_is_kept(read, low, high, value):
    series = read(table([*uniform_values(low, high), value]))
    assert series.notna().all()
    assert series.iloc[-1] == value


@pytest.mark.parametrize(
    ("low", "high", "code", "count"), [(0, 45, 99.0, 1), (40, 97, 99.9, 60), (980, 1030, 0, 5)]
)
def test_asks_where_it_could_be_either(read, low, high, code, count):
    text = table([*uniform_values(low, high), *[code] * count])
    with pytest.raises(InputError, match=r"--missing .*--missing none"):
        read(text)
    assert read(text, missing=code).max() <= high
    assert read(text, missing="none").iloc[-1] == code


def test_naming_one_code_does_not_let_another_through(read):
    text = table([1, "T", 2, -9999, 3])
    assert_array_equal(read(text, missing="T"), [1, NAN, 2, NAN, 3])
    assert_array_equal(read(text, missing=["T", "none"]), [1, NAN, 2, -9999, 3])
