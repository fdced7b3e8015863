"""The search for the maximum of a tail's likelihood, and its compiled fast path."""

import numpy as np
import pytest
from scipy import stats

from evworkbench.tails import optimum
from evworkbench.tails.sample import Sample


def simulated_batch(kind, shape, n=40, count=150):
    rng = np.random.default_rng(1)
    if kind == "excesses":
        return Sample.stationary(stats.genpareto(shape).rvs((count, n), rng), maxima=False)
    maxima = stats.genextreme(-shape, 100, 3).rvs((count, n), rng)
    batch = Sample.stationary(maxima, maxima=True)
    if kind == "minima":
        return batch._replace(loc_design=-batch.loc_design)
    if kind == "weighted":
        return batch._replace(weight=rng.integers(1, 4, n) * 1.0, exposure=rng.uniform(0.5, 1, n))
    if kind == "capped":  # ties at the top can make the boundary shape = -1 the likeliest
        return batch._replace(x=np.minimum(maxima, np.quantile(maxima, 0.85)))
    return batch


@pytest.mark.parametrize("shape", [-0.45, 0.0, 0.5])
@pytest.mark.parametrize("kind", ["maxima", "minima", "excesses", "weighted", "capped"])
def test_the_fast_path_gives_the_results_of_the_general_search(kind, shape):
    batch = simulated_batch(kind, shape)
    fast = optimum.maximise(batch)
    general = optimum.search_for_maxima(batch, None, penalised=False)
    np.testing.assert_array_equal(fast.regular, general.regular)
    np.testing.assert_array_equal(fast.higher_on_boundary, general.higher_on_boundary)
    np.testing.assert_allclose(fast.coefficients, general.coefficients, atol=1e-7)
    regular = general.regular
    np.testing.assert_allclose(fast.objective[regular], general.objective[regular], rtol=1e-10)
    np.testing.assert_allclose(fast.hessian[regular], general.hessian[regular], 1e-5, 1e-5)


@pytest.mark.parametrize("kind", ["maxima", "excesses"])
def test_the_fast_path_settles_most_ordinary_samples(kind):
    batch = simulated_batch(kind, 0.1)
    newton = optimum.stationary.newton_maxima(batch, optimum._family_start(batch))
    assert newton.converged.mean() > 0.9


@pytest.mark.parametrize("n", [12, 40])
def test_a_sample_has_the_same_result_alone_as_in_a_batch(n):
    batch = simulated_batch("maxima", -0.3, n, count=20)
    together = optimum.maximise(batch).coefficients
    for x, expected in zip(batch.x, together, strict=True):
        alone = optimum.maximise(batch._replace(x=x)).coefficients[0]
        np.testing.assert_array_equal(alone, expected)
