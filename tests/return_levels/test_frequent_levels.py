"""A model average at levels that lie below the thresholds of most of its models."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev


@pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_frequent_levels_have_the_recurrence_intervals_of_the_record(tail):
    # Rare large events on top of noise leave the low thresholds almost no weight.
    rng = np.random.default_rng(1)
    years = 60
    values = rng.normal(size=365 * years)
    events = rng.choice(values.size, 200, replace=False)
    values[events] = 3.5 + 5 * rng.exponential(size=events.size)
    sign = 1 if tail == "upper" else -1
    series = pd.Series(sign * values, pd.date_range("1950", periods=values.size))
    analysis = ev.analyze(series, tail=tail)

    levels = np.array([1.5, 2.0, 3.0, 5.0])
    observed = years / (values > levels[:, None]).sum(axis=1)
    periods = analysis.return_period(sign * levels, period="recurrence")["period"].to_numpy()
    np.testing.assert_allclose(periods, observed, rtol=0.15)

    inverted = analysis.return_levels(periods, period="recurrence")["level"]
    np.testing.assert_allclose(inverted, sign * levels, rtol=0.1)
