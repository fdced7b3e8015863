"""Simulated annual maxima for the tests of the duration-dependent GEV."""

import numpy as np
import pytest

from benchmarks.idf import CASES


@pytest.fixture
def table():
    """Sixty years at nine dependent durations, from the model itself."""
    maxima = CASES["nine, Gaussian"].simulate(np.random.default_rng(0), 60)
    return maxima.set_axis(range(1960, 2020)).rename_axis("year")
