"""First-order linear autoregressions whose extremes cluster."""

from dataclasses import dataclass

import numpy as np

from evworkbench import _checks
from evworkbench._compile import kernel
from evworkbench.simulation.processes._base import ProcessWithKnownMargin, validate_parameter


@dataclass(frozen=True)
class CauchyAR(ProcessWithKnownMargin):
    """A first-order autoregression with standard Cauchy margins.

    Parameters
    ----------
    rho : float
        The autoregressive coefficient, in (-1, 1).

    Notes
    -----
    With independent standard Cauchy innovations Z, the process is::

        X[t] = rho X[t-1] + (1 - abs(rho)) Z[t]

    Its extremal index is ``1 - rho`` for positive ``rho``, and ``1 - rho**2`` for negative ``rho``.

    References
    ----------
    Chernick, M. R., Hsing, T. and McCormick, W. P. (1991). Calculating the extremal index for a
    class of stationary sequences. Advances in Applied Probability 23, 835-850.

    Examples
    --------
    >>> import evworkbench as ev
    >>> ev.processes.CauchyAR(-0.6).theta
    0.64
    """

    rho: float

    def __post_init__(self) -> None:
        validate_parameter(self, "rho", -1, 1)

    @property
    def theta(self) -> float:
        """The extremal index, ``1 - max(rho, rho**2)``."""
        return 1 - max(self.rho, self.rho**2)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        # The first value keeps the stationary distribution, and the others become innovations.
        values = rng.standard_cauchy(n)
        values[1:] *= 1 - abs(self.rho)
        return _autoregress(values, self.rho)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return 1 / np.tan(np.pi * p)


@dataclass(frozen=True)
class UniformAR(ProcessWithKnownMargin):
    """A negatively correlated first-order autoregression with uniform margins.

    Parameters
    ----------
    r : int
        The autoregressive coefficient is ``-1 / r``. At least 2.

    Notes
    -----
    With independent innovations Z that are uniform on the integers 1, ..., r, the process is::

        X[t] = (Z[t] - X[t-1]) / r

    X is uniform on (0, 1), and the extremal index is ``1 - 1 / r**2``.

    References
    ----------
    Chernick, M. R., Hsing, T. and McCormick, W. P. (1991). Calculating the extremal index for a
    class of stationary sequences. Advances in Applied Probability 23, 835-850.

    Examples
    --------
    >>> import evworkbench as ev
    >>> ev.processes.UniformAR(2).theta
    0.75
    """

    r: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "r", _checks.whole("UniformAR's r", self.r, least=2))

    @property
    def theta(self) -> float:
        """The extremal index, ``1 - 1 / r**2``."""
        return 1 - 1 / self.r**2

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        # The first value keeps the stationary distribution, and the others become innovations.
        values = rng.random(n)
        integers = np.floor(values[1:] * self.r) + 1
        values[1:] = integers / self.r
        return _autoregress(values, -1 / self.r)

    def _isf(self, p: np.ndarray) -> np.ndarray:
        return 1 - p


@kernel
def _autoregress(values: np.ndarray, coefficient: float) -> np.ndarray:
    """Turn a first value, followed by innovations, into an AR(1) series in place."""
    for t in range(1, len(values)):
        values[t] += coefficient * values[t - 1]
    return values
