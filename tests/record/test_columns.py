"""``analyze`` pools the columns of a table, so it must notice when they are different stations."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.record import Record
from evworkbench.record.columns import check_columns

YEARS = pd.Index(range(1971, 2011), name="year")
ALIKE = pd.DataFrame(np.random.default_rng(0).gumbel(size=(40, 3)), YEARS, ["Ayr", "Bath", "Cork"])
DIFFERENT = ALIKE + np.array([0, 2, 5])


def diagnostics(data, per_year=None):
    """The codes of the warnings and of the notes that the check adds."""
    record = Record.of(data)
    checked = check_columns(data, record, per_year)
    added_notes = checked.notes[len(record.notes) :]
    return [each.code for each in checked.input_warnings], [each.code for each in added_notes]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (DIFFERENT, {}),
        (DIFFERENT.reset_index(), {}),
        (DIFFERENT.reset_index(drop=True), {"per_year": 1}),
        (DIFFERENT.set_axis([17002, 21009, 39001], axis=1), {}),
        (ALIKE.rename_axis(columns="station"), {}),
    ],
    ids=["named", "column of years", "undated", "gauge numbers", "named axis"],
)
def test_different_stations_are_refused(data, options):
    with pytest.raises(ev.InputError, match="analyze_many"):
        ev.analyze(data, **options)


def test_the_dimension_of_a_data_array_says_what_its_series_are():
    xr = pytest.importorskip("xarray")
    array = xr.DataArray(ALIKE.to_numpy(), {"year": YEARS}, ("year", "site"))
    with pytest.raises(ev.InputError, match=r"'site'.*analyze_many"):
        ev.analyze(array)
    assert diagnostics(array.rename(site="member")) == ([], ["columns_pooled"])


def test_named_columns_that_are_alike_are_pooled_with_a_warning():
    assert "columns_may_be_stations" in [warning.code for warning in ev.analyze(ALIKE).warnings]


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(3),
        pd.Index(["1", "2", "3"]),
        pd.Index(["r1i1p1f1", "r2i1p1f1", "r3i1p1f1"]),
        pd.Index(["member_0", "member_1", "member_2"]),
        pd.Index(["a", "b", "c"], name="member"),
    ],
)
def test_replicates_are_never_refused(labels):
    assert diagnostics(ALIKE.set_axis(labels, axis=1)) == ([], ["columns_pooled"])
    assert diagnostics(DIFFERENT.set_axis(labels, axis=1)) == (["columns_differ"], [])


def test_seasons_as_columns_need_no_comment():
    values = np.random.default_rng(0).gumbel(size=(120, 3)) + np.array([0, 2, 5])
    winters = pd.DataFrame(values, columns=["mild", "cold", "severe"])
    assert diagnostics(winters, per_year=120) == ([], [])
    dated = {
        name: winters[name].set_axis(pd.date_range(f"{2000 + i}-11", periods=120))
        for i, name in enumerate(winters)
    }
    assert diagnostics(pd.DataFrame(dated)) == ([], [])


@pytest.mark.parametrize("name", ["uk_floods", "swiss_rain", "us_heat", "us_tides"])
def test_real_networks_are_refused(shared_data, name):
    table = pd.read_csv(shared_data / "networks" / f"{name}.csv", index_col=0)
    with pytest.raises(ev.InputError, match="analyze_many"):
        ev.analyze(table.rename_axis("year"))
