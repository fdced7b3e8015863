"""Stationary processes whose extremal index is known.

Each is an immutable object with a ``sample`` method and the attributes ``theta`` and
``theta_source``.
"""

from evworkbench.simulation.processes._autoregressive import CauchyAR, UniformAR
from evworkbench.simulation.processes._base import Process
from evworkbench.simulation.processes._chains import ClaytonMarkov, DoublyStochastic, LogisticMarkov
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
    """Return the 17 processes of the simulation study of Berghaus and Buecher (2018).

    Returns
    -------
    list of Process
        Four ARMAX, four squared ARCH, four ARCH and five Clayton Markov processes, in the order
        of the rows of their Table 1.

    Notes
    -----
    Their Section 7 lists the Clayton parameters in the reverse order of the values of theta.

    References
    ----------
    Berghaus, B. and Buecher, A. (2018). Weak convergence of a pseudo maximum likelihood
    estimator for the extremal index. Annals of Statistics 46, 2307-2335.

    Examples
    --------
    >>> import evworkbench as ev
    >>> [process.theta for process in ev.processes.berghaus_buecher()[:4]]
    [0.25, 0.5, 0.75, 1.0]
    """
    return [
        *(ARMAX(alpha) for alpha in (0.75, 0.5, 0.25, 0.0)),
        *(SquaredARCH(alpha) for alpha in (0.99, 0.9, 0.5, 0.1)),
        *(ARCH(alpha) for alpha in (0.99, 0.7, 0.5, 0.1)),
        *(ClaytonMarkov(delta) for delta in (1.9, 1.06, 0.68, 0.41, 0.23)),
    ]


def ferreira() -> list[Process]:
    """Return the six processes of Ferreira (2018) and of Ferreira and Ferreira (2018).

    Returns
    -------
    list of Process
        The processes, in the order in which those papers' tables give them.

    References
    ----------
    Ferreira, M. (2018). Analysis of estimation methods for the extremal index. Electronic Journal
    of Applied Statistical Analysis 11, 296-306. Section 3.

    Ferreira, H. and Ferreira, M. (2018). Estimating the extremal index through local dependence.
    Annales de l'Institut Henri Poincare, Probabilites et Statistiques 54, 587-605.

    Examples
    --------
    >>> import evworkbench as ev
    >>> ev.processes.ferreira()[1:4]
    [UniformAR(r=2), CauchyAR(rho=-0.6), ARMAX(alpha=0.5)]
    """
    return [
        MovingMaxima((2, 1, 3)),
        UniformAR(2),
        CauchyAR(-0.6),
        ARMAX(0.5),
        LogisticMarkov(0.5),
        GARCH(0.25, 0.7),
    ]
