"""Distribution families."""

from evworkbench.distributions.variate import (
    MAX_SHAPE,
    MIN_SHAPE,
    Real,
    TailParameters,
    extended_reduced_variate,
    frozen,
    level,
    reduced_variate,
    survival,
)

__all__ = [
    "MAX_SHAPE",
    "MIN_SHAPE",
    "Real",
    "TailParameters",
    "extended_reduced_variate",
    "frozen",
    "level",
    "reduced_variate",
    "survival",
]
