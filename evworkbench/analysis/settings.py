"""The options of an analysis."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.levels.threshold import CLUSTERINGS
from evworkbench.tails.model import METHODS, fixed_shape
from evworkbench.tails.return_levels import numbers

_CHOSEN = ("route", "block_size", "threshold", "k")  # these take "auto" for None
ROUTES = {"blocks": "block maxima", "threshold": "peaks over a threshold"}


def _block_size(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return _checks.one_of(name, value, ("year", "month"))
    return _checks.whole(name, value)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "per_year": _checks.positive,
    "tail": partial(_checks.one_of, options=("upper", "lower")),
    "alpha": _checks.probability,
    "route": partial(_checks.one_of, options=("auto", *ROUTES)),
    "block_size": _block_size,
    "blocks": _checks.sliding,
    "year_start": _checks.month,
    "min_coverage": _checks.share,
    "threshold": _checks.number,
    "quantile": _checks.probability,
    "k": partial(_checks.whole, least=0),
    "clustering": partial(_checks.one_of, options=CLUSTERINGS),
    "method": partial(_checks.one_of, options=METHODS),
    "shape": fixed_shape,
    "at_year": _checks.number,
    "seed": partial(_checks.whole, least=0),
}


@dataclass(frozen=True)
class Settings:
    """What the user asked for. None leaves a choice to the analysis. See ``analyze``."""

    per_year: float | None = None
    tail: str = "upper"
    periods: tuple[float, ...] = (2, 10, 50, 100)
    alpha: float = 0.05
    route: str | None = None
    block_size: int | str | None = None
    blocks: str | None = None
    year_start: int | None = None
    min_coverage: float = 0.5
    threshold: float | None = None
    quantile: float | None = None
    k: int | None = None
    clustering: str | None = None
    method: str | None = None
    shape: float | None = None
    at_year: float | None = None
    units: str | None = None
    title: str | None = None
    bayes: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        periods = tuple(sorted(set(np.array(numbers("period", self.periods)).tolist())))
        object.__setattr__(self, "periods", periods)
        if periods[0] <= 1:
            raise InputError(f"A return period must be above 1 year, not {periods[0]:g}.")
        # A route that fails is passed over, so a bad option must be caught before either is tried.
        for name, value in self.given().items():
            if name in _CHECKS:
                _CHECKS[name](name, value)
        if self.threshold is not None and self.quantile is not None:
            raise InputError("Give threshold or quantile, not both.")
        if self.method == "penalized" and self.shape is not None:
            raise InputError("A fixed shape cannot be penalized. Use one remedy or the other.")
        if self.year_start and (self.block_size not in (None, "year") or self.blocks == "sliding"):
            raise InputError("year_start is for disjoint years. Drop block_size and blocks.")
        if self.at_year is not None and (self.route == "threshold" or self.for_threshold):
            raise InputError(
                "A trend (at_year) is fitted to block maxima only. Drop it, or the options of "
                "the threshold route."
            )

    @staticmethod
    def of(options: dict[str, Any]) -> "Settings":
        names = [field.name for field in fields(Settings)]
        for name in options:
            _checks.one_of("option", name, names)
        free = {n for n, v in options.items() if v is None or (n in _CHOSEN and str(v) == "auto")}
        return Settings(**{name: options[name] for name in options.keys() - free})

    @property
    def for_blocks(self) -> bool:
        """Whether the user tuned the block-maxima route."""
        return (self.block_size, self.blocks, self.year_start, self.at_year) != (None,) * 4

    @property
    def for_threshold(self) -> bool:
        """Whether the user tuned the threshold route."""
        return (self.threshold, self.quantile, self.k, self.clustering) != (None,) * 4

    @property
    def at(self) -> dict[str, float] | None:
        return None if self.at_year is None else {"time": self.at_year}

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        pairs: Any = ((field, getattr(self, field.name)) for field in fields(self))
        return {
            field.name: value for field, value in pairs if not np.array_equal(value, field.default)
        }
