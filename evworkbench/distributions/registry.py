"""The families that can be fitted by name."""

from evworkbench import _checks
from evworkbench.distributions.family import Family
from evworkbench.distributions.gev import GEVFamily
from evworkbench.distributions.gpd import GPDFamily

FAMILIES: dict[str, Family] = {
    "gev": GEVFamily(),
    "gpd": GPDFamily(),
}


def family_named(name: str) -> Family:
    """Return a registered family, or raise an InputError that lists the known names."""
    return FAMILIES[_checks.one_of("distribution", name, FAMILIES)]
