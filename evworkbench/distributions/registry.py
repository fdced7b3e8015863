"""The families that can be fitted by name."""

from evworkbench import _checks
from evworkbench.distributions.family import Family
from evworkbench.distributions.gev import GEVFamily
from evworkbench.distributions.glo import GeneralisedLogistic
from evworkbench.distributions.gpd import GPDFamily
from evworkbench.distributions.gumbel import Gumbel
from evworkbench.distributions.ln3 import Lognormal
from evworkbench.distributions.lp3 import LogPearsonIII
from evworkbench.distributions.pe3 import PearsonIII
from evworkbench.distributions.weibull import Weibull

FAMILIES: dict[str, Family] = {
    "gumbel": Gumbel(),
    "gev": GEVFamily(),
    "glo": GeneralisedLogistic(),
    "pe3": PearsonIII(),
    "lp3": LogPearsonIII(),
    "ln3": Lognormal(),
    "weibull": Weibull(),
    "gpd": GPDFamily(),
}


def family_named(name: str) -> Family:
    """Return a registered family, or raise an InputError that lists the known names."""
    return FAMILIES[_checks.one_of("distribution", name, FAMILIES)]
