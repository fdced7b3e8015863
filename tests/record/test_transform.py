"""The map between the units of the data and the model scale."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from evworkbench.record import Record
from evworkbench.record.transform import Transform

LEVELS = np.array([1.0, 2.5, 7.0])
TRANSFORMS = [
    Transform(),
    Transform(sign=-1),
    Transform(sign=1, bound=10),
    Transform(sign=-1, bound=0),
    Transform(sign=-1, bound=0, offset=0.5),
]


@pytest.mark.parametrize("transform", TRANSFORMS, ids=repr)
def test_the_map_is_invertible_and_makes_extremes_large(transform):
    on_model_scale = transform.to_model(LEVELS)
    assert_allclose(transform.to_data(on_model_scale), LEVELS)
    assert np.all(np.sign(np.diff(on_model_scale)) == transform.sign)
    assert np.all(np.diff(transform.data_to_parameter(LEVELS)) > 0)


@pytest.mark.parametrize("transform", TRANSFORMS, ids=repr)
def test_a_table_keeps_its_limits_in_order_and_gets_the_delta_method_error(transform):
    level = transform.to_model(LEVELS)
    table = pd.DataFrame({"level": level, "se": 0.1, "lower": level - 0.2, "upper": level + 0.2})
    in_data_units = transform.table_to_data(table)
    assert np.all((in_data_units["lower"] < LEVELS) & (in_data_units["upper"] > LEVELS))
    derivative = (transform.to_data(level + 1e-6) - transform.to_data(level - 1e-6)) / 2e-6
    assert_allclose(in_data_units["se"], 0.1 * abs(derivative), rtol=1e-6)


def test_no_level_crosses_the_bound():
    assert Transform(sign=-1, bound=0, offset=0.5).to_data(50.0) == 0


def test_the_middle_of_the_longest_spell_at_the_bound_is_the_most_extreme():
    flows = np.array([3, 0, 2, 1, 0, 0, 0, 4, 5, 6.0])
    record = Record.of(flows, "lower").with_bound(0, offset=0.5)
    at_bound = record.values[flows == 0]
    assert record.values.argmax() == 5
    assert np.unique(at_bound).size == 4
    assert at_bound.min() > record.values[flows > 0].max()
