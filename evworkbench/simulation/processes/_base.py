"""The base classes of the processes, and the checks of their parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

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
    theta_source : {"exact", "numerical"}
        Whether ``theta`` has a closed form, or is computed numerically from the tail chain, which
        is the limiting process of the values that follow a very large one, relative to that value.

    Examples
    --------
    Independent values that are each repeated once form clusters of two, so theta is 1/2.

    >>> import numpy as np
    >>> import evworkbench as ev
    >>> class Repeated(ev.processes.Process):
    ...     theta = 0.5
    ...
    ...     def draw(self, n, rng):
    ...         offset = rng.integers(2)  # a random phase makes the process stationary
    ...         return np.repeat(rng.random(n), 2)[offset : offset + n]
    >>> Repeated().sample(100, rng=0).shape
    (100,)
    """

    theta_source: ClassVar[str] = "exact"

    @property
    @abstractmethod
    def theta(self) -> float:
        """The extremal index of the upper tail."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Simulate the process. Subclasses define this, and users call `sample`.

        Parameters
        ----------
        n : int
            The number of values, already validated.
        rng : numpy.random.Generator
            The only source of randomness that the method may use.

        Returns
        -------
        ndarray
            ``n`` consecutive values.
        """

    def sample(self, n: int, *, rng: Seed | Sequence[int] = None) -> np.ndarray:
        """Simulate consecutive values of the process, which is stationary from the first.

        Parameters
        ----------
        n : int
            The number of values.
        rng : int, sequence of int, numpy.random.Generator or SeedSequence, optional
            The seed, as for `numpy.random.default_rng`. Equal seeds give equal samples.

        Returns
        -------
        ndarray
            The ``n`` values.
        """
        n = _checks.whole("n", n)
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise InputError(
                f"rng must be a whole number of at least 0 or a numpy Generator, not {rng!r}."
            ) from None
        return self.draw(n, generator)


class ProcessWithKnownMargin(Process):
    """A process whose marginal distribution has a closed form."""

    @abstractmethod
    def _isf(self, p: np.ndarray) -> np.ndarray:
        """Evaluate the inverse survival function of the marginal distribution."""

    def marginal_quantile(self, p: ArrayLike) -> float | np.ndarray:
        """Return the level that a single value exceeds with probability ``p``.

        Parameters
        ----------
        p : float or array_like
            Exceedance probabilities, strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            The exact levels, in the shape of ``p``.
        """
        probabilities = checked_array(_checks.probability, "p", p)
        return self._isf(probabilities)[()]  # the empty index turns a 0-d array into a scalar


def checked_array(check: Callable[[str, Any], float], name: str, values: ArrayLike) -> np.ndarray:
    """Apply an argument check to each element, and return an array of the same shape."""
    elements = np.asarray(values, dtype=object)
    checked = [check(name, element) for element in elements.flat]
    return np.reshape(checked, elements.shape)


def validate_parameter(
    process: Process,
    name: str,
    low: float,
    high: float,
    *,
    closed: Literal["neither", "left", "right"] = "neither",
) -> None:
    """Check that a parameter lies between ``low`` and ``high``, and store it as a float.

    The built-in processes are frozen dataclasses, which call this from ``__post_init__``.
    ``closed`` says which limit is itself allowed, as in `pandas.Interval`.
    """
    label = f"{type(process).__name__}'s {name}"
    value = _checks.number(label, getattr(process, name))
    at_allowed_limit = (closed == "left" and value == low) or (closed == "right" and value == high)
    if not (low < value < high or at_allowed_limit):
        opening = "[" if closed == "left" else "("
        closing = "]" if closed == "right" else ")"
        raise InputError(f"{label} must lie in {opening}{low:g}, {high:g}{closing}, not {value}.")
    object.__setattr__(process, name, value)  # A frozen dataclass refuses plain assignment.
