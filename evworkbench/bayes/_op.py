"""A fit's own log-likelihood as a PyTensor operation. Importing this needs PyTensor."""

from functools import cached_property
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from evworkbench.bayes._coordinates import Coordinates, constrain
from evworkbench.inference.intervals import LikelihoodInference
from evworkbench.inference.profile import Function

_STEP = 1e-5


class Constrained(Op):
    """From z to the parameters, the log Jacobian and the log-likelihood, and their slopes in z.

    The slopes are forward differences, so that the likelihood is written once, adjustments and
    all. A unit of z is about a standard deviation and no step can leave the support, so one step
    size suits every fit. An error in the slopes could only slow NUTS, never bias it: it weighs
    each point by the exact density.
    """

    def __init__(self, fit: LikelihoodInference, coordinates: Coordinates) -> None:
        self.fit, self.coordinates, self.size = fit, coordinates, fit.params.size
        self.steps = _STEP * np.eye(self.size + 1, self.size, -1)

    @cached_property
    def loglike(self) -> Function:
        return self.fit.profile().loglike

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "loglike"}

    def evaluate(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.empty((self.size + 1, self.size + 2))
        rows[:, :-1] = constrain(z + self.steps, self.coordinates)
        with np.errstate(all="ignore"):  # early trajectories go far enough to overflow
            rows[:, -1] = [self.loglike(params) for params in rows[:, :-2]]
            slopes = (rows[1:] - rows[0]) / _STEP
        if not np.isfinite(slopes).all():
            rows[0, -2:], slopes[:] = -np.inf, 0
        return rows[0], slopes

    def make_node(self, *inputs: Any) -> Apply:
        shapes = (self.size + 2,), (self.size, self.size + 2)
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in shapes]
        return Apply(self, inputs, outputs)

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0], output_storage[1][0] = self.evaluate(inputs[0])

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [(outputs[1] * cotangents[0]).sum(axis=1)]

    def L_op(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        """``pullback``, by its name before PyTensor 3."""
        return self.pullback(inputs, outputs, output_grads)


@numba_funcify.register(Constrained)
def _call_back(op: Constrained, **_: Any) -> Any:
    """Under numba, PyMC 6's default, call Python as PyTensor would, but without its warning."""
    evaluate = op.evaluate

    @numba.njit
    def constrained(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with numba.objmode(values="float64[::1]", slopes="float64[:, ::1]"):
            values, slopes = evaluate(z)
        return values, slopes

    return constrained
