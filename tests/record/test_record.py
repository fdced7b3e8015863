"""Validation of the values, and the maxima and quantiles that are taken of them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evworkbench as ev
from evworkbench.record import Record
from evworkbench.record.order import quantiles
from evworkbench.record.windows import in_disjoint_blocks, nearest_higher, sliding_maxima

NAN = np.nan


@pytest.mark.parametrize(
    "data",
    [
        [1, 2, None, 4],
        (1, Decimal(2), NAN, 4),
        np.ma.array([1, 2, 99, 4], mask=[0, 0, 1, 0]),
        pd.Series([1, 2, pd.NA, 4], dtype="Int64"),
        pd.DataFrame({"a": [1, 2, NAN, 4]}),
        pd.DataFrame({"a": [1, 2], "b": [NAN, 4]}),
    ],
)
def test_forms_of_the_same_data(data):
    record = Record.of(data)
    assert record.values.tolist() == [1, 2, 4]
    assert record.starts.tolist() == [0, 2, 3]


def test_columns_are_separate_stretches():
    record = Record.of(np.arange(6.0).reshape(3, 2))
    assert record.values.tolist() == [0, 2, 4, 1, 3, 5]
    assert record.starts.tolist() == [0, 3, 6]
    assert record.stretch.tolist() == record.aligned("groups", [0, 1]).tolist()


def test_the_users_array_is_neither_changed_nor_shared():
    data = np.array([1.0, 3.0, 2.0])
    record = Record.of(data, "lower")
    data[0] = 9
    assert record.values.tolist() == [-1, -3, -2]


@pytest.mark.parametrize("model", [ev.SemiparametricMaxima, ev.KGaps, ev.GEV, ev.BlockMaxima])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        ([NAN] * 9, "missing"),
        ([3.0] * 99, "constant"),
        (["1.5", "2.5", "3"], "text at position 0"),
        ([1, 2, "n/a"], "text at position 2"),
        ("gauge.csv", "ev.read"),
        ([1, np.inf, 2], "infinite"),
        ([[1, 2], [3]], "differ in length"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        (np.array([1j, 2]), "real numbers"),
        (pd.Series(pd.date_range("2000", periods=9)), "real numbers"),
        (None, "NoneType"),
    ],
)
def test_the_error_names_what_is_wrong_with_the_data(model, data, cause):
    with pytest.raises(ev.InputError, match=cause):
        model(data)


@given(st.lists(st.sampled_from([NAN, 0, 1, 2, 3, 4, 5]), max_size=40), st.integers(1, 7))
def test_sliding_maxima_are_those_of_the_whole_windows(values, size):
    values = np.array([0, 1, *values], dtype=float)
    record = Record.of(values)
    expected = [values[i : i + size].max() for i in range(len(values) - size + 1)]
    maxima = sliding_maxima(record.values, record.starts, size)
    assert maxima.tolist() == [maximum for maximum in expected if not np.isnan(maximum)]


def test_disjoint_blocks_end_with_each_segment():
    in_block = in_disjoint_blocks(np.array([0, 5, 6, 10]), size=2)
    assert np.flatnonzero(~in_block).tolist() == [0, 5]


def test_of_equal_values_the_earlier_is_higher():
    before, after = nearest_higher(np.array([2.0, 1.0, 2.0, 3.0, 0.0]))
    assert before.tolist() == [-1, 0, 0, -1, 3]
    assert after.tolist() == [3, 2, 3, 5, 5]


def test_sliding_maxima_join_up_across_the_pieces_of_a_long_series():
    values = np.random.default_rng(1).normal(size=70_000)
    expected = pd.Series(values).rolling(37).max().to_numpy()[36:]
    np.testing.assert_array_equal(sliding_maxima(values, np.array([0, 70_000]), 37), expected)


@pytest.mark.parametrize("n", [1, 2, 101, 5000])
def test_quantiles_are_numpys_and_exact_on_ties(n):
    values = np.random.default_rng(n).normal(size=n).round(1)
    probabilities = np.linspace(0, 1, 41)
    ours = quantiles(values, probabilities)
    theirs = np.quantile(values, probabilities)
    np.testing.assert_allclose(ours, theirs, atol=1e-14)
    np.testing.assert_array_equal(values[:, None] > ours, values[:, None] > theirs)
