"""The optimiser, on functions whose maxima are known."""

import numpy as np
import pytest
from scipy import optimize

from evworkbench.inference import differences
from evworkbench.inference.optimiser import maximise


def by_differences(function):
    return lambda _, points: differences.expand(function, points)


def minus_rosenbrock(points):
    return -optimize.rosen(np.moveaxis(points, -1, 0))


def test_differences_give_the_gradient_and_the_hessian():
    point = np.array([0.3, -0.8, 1.1])
    expansion = differences.expand(minus_rosenbrock, point[None])
    np.testing.assert_allclose(expansion.gradient[0], -optimize.rosen_der(point), rtol=1e-6)
    np.testing.assert_allclose(expansion.hessian[0], -optimize.rosen_hess(point), atol=0.05)


def test_each_start_of_a_batch_reaches_the_maximum_of_a_curved_ridge():
    starts = np.array([[-1.2, 1.0], [0.0, 5.0], [3.0, -3.0]])
    maxima = maximise(by_differences(minus_rosenbrock), starts)
    assert maxima.converged.all()
    assert maxima.params == pytest.approx(np.ones((3, 2)), abs=1e-4)


def test_a_bound_a_saddle_and_an_impossible_start_are_not_convergence():
    rising = by_differences(lambda points: -((points[..., 0] - 3) ** 2))
    at_bound = maximise(rising, np.zeros((1, 1)), np.array([[-1.0], [1.0]]))
    assert not at_bound.converged[0]
    assert 0.999 < at_bound.params[0, 0] < 1

    saddle = by_differences(lambda points: points[..., 0] ** 2 - points[..., 1] ** 2)
    assert not maximise(saddle, np.zeros((1, 2))).converged[0]

    impossible = maximise(by_differences(lambda points: np.log(points[..., 0])), -np.ones((1, 1)))
    assert not impossible.converged[0]
    assert impossible.value[0] == -np.inf
