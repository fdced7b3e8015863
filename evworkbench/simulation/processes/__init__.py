"""Stationary processes whose extremal index is known.

Each is an immutable object with ``.sample(n, rng=)``, ``.theta`` and ``.theta_source``.
"""

from evworkbench.simulation.processes._base import Process
from evworkbench.simulation.processes._chains import (
    CauchyAR,
    ClaytonMarkov,
    DoublyStochastic,
    LogisticMarkov,
    UniformAR,
)
from evworkbench.simulation.processes._max_stable import ARMAX, MovingMaxima
from evworkbench.simulation.processes._volatility import ARCH, GARCH, SquaredARCH

__all__ = [
    "ARCH",
    "ARMAX",
    "GARCH",
    "CauchyAR",
    "ClaytonMarkov",
    "DoublyStochastic",
    "LogisticMarkov",
    "MovingMaxima",
    "Process",
    "SquaredARCH",
    "UniformAR",
    "berghaus_buecher",
    "ferreira",
]


def berghaus_buecher() -> list[Process]:
    """The 17 processes of Berghaus and Buecher (2018), in the order of the rows of their table 1.

    Their section 7 lists the Clayton parameters in the reverse order of the values of theta.
    """
    return [
        *map(ARMAX, (0.75, 0.5, 0.25, 0.0)),
        *map(SquaredARCH, (0.99, 0.9, 0.5, 0.1)),
        *map(ARCH, (0.99, 0.7, 0.5, 0.1)),
        *map(ClaytonMarkov, (1.9, 1.06, 0.68, 0.41, 0.23)),
    ]


def ferreira() -> list[Process]:
    """The six processes of Ferreira (2018) and of Ferreira and Ferreira (2018), in their order."""
    return [
        MovingMaxima((2, 1, 3)),
        UniformAR(2),
        CauchyAR(-0.6),
        ARMAX(0.5),
        LogisticMarkov(0.5),
        GARCH(0.25, 0.7),
    ]
