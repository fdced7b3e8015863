"""What all processes share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Seed
from evworkbench.errors import InputError


class Process(ABC):
    """A stationary process with a known extremal index.

    To study a process of your own, subclass this and define ``theta`` and ``draw``.

    Attributes
    ----------
    theta_source : str
        ``"exact"`` for a closed form, ``"numerical"`` for a computation from the tail chain.
    """

    theta_source: ClassVar[str] = "exact"

    @property
    @abstractmethod
    def theta(self) -> float:
        """The extremal index of the upper tail."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Make n values with this generator alone. ``sample`` calls it with checked arguments."""

    def sample(self, n: int, *, rng: Seed | Sequence[int] = None) -> np.ndarray:
        """Simulate n consecutive values, stationary from the first.

        Parameters
        ----------
        n : int
            The number of values.
        rng : int, numpy.random.Generator or SeedSequence, optional
            Equal seeds give equal samples.
        """
        n = _checks.whole("n", n)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise InputError(
                f"rng must be a whole number of at least 0 or a numpy Generator, not {rng!r}."
            ) from None
        return self.draw(n, generator)


class KnownMargin(Process):
    """A process whose marginal distribution has a closed form."""

    @abstractmethod
    def _upper_quantile(self, p: np.ndarray) -> np.ndarray: ...

    def marginal_quantile(self, p: ArrayLike) -> float | np.ndarray:
        """The level that one value exceeds with probability p (a number or several)."""
        return self._upper_quantile(each(_checks.probability, "p", p))[()]


def each(check: Callable[[str, Any], float], name: str, values: ArrayLike) -> np.ndarray:
    """A number or an array of them, each passed through one of the argument checks."""
    given = np.asarray(values, dtype=object)
    return np.reshape([check(name, value) for value in given.flat], given.shape)


def keep(process: Process, name: str, low: float, high: float, ends: str) -> None:
    """Store a parameter as a float, if it lies in the interval whose brackets are ``ends``."""
    label = f"{type(process).__name__}'s {name}"
    value = _checks.number(label, getattr(process, name))
    above = value > low or (value == low and ends[0] == "[")
    below = value < high or (value == high and ends[1] == "]")
    if not (above and below):
        raise InputError(f"{label} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value}.")
    object.__setattr__(process, name, value)
