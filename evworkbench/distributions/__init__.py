"""Families of distributions, and the formulas that the GEV and the GPD share."""

from evworkbench.distributions.family import Family, Real
from evworkbench.distributions.gev import GEVFamily
from evworkbench.distributions.gpd import GPDFamily
from evworkbench.distributions.registry import FAMILIES, family_named
from evworkbench.distributions.tail_family import MAX_SHAPE, MIN_SHAPE, TailFamily, TailParameters
from evworkbench.distributions.variate import (
    extended_reduced_variate,
    level,
    reduced_variate,
    survival,
)

__all__ = [
    "FAMILIES",
    "MAX_SHAPE",
    "MIN_SHAPE",
    "Family",
    "GEVFamily",
    "GPDFamily",
    "Real",
    "TailFamily",
    "TailParameters",
    "extended_reduced_variate",
    "family_named",
    "level",
    "reduced_variate",
    "survival",
]
