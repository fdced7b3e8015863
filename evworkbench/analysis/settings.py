"""The options of an analysis."""

from dataclasses import dataclass, fields
from typing import Any

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.tails.return_levels import numbers

ROUTES = {"blocks": "block maxima", "threshold": "peaks over a threshold"}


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
        periods = tuple(
            sorted({getattr(p, "item", lambda p=p: p)() for p in numbers("period", self.periods)})
        )
        object.__setattr__(self, "periods", periods)
        if periods[0] <= 1:
            raise InputError(f"A return period must be above 1 year, not {periods[0]:g}.")
        _checks.probability("alpha", self.alpha)
        _checks.whole("seed", self.seed, 0)
        if self.route not in (None, "auto"):
            _checks.one_of("route", self.route, ["auto", *ROUTES])
        if self.at_year is not None:
            _checks.number("at_year", self.at_year)
            if self.route == "threshold" or self.for_threshold:
                raise InputError(
                    "A trend (at_year) is fitted to block maxima only. Drop it, or the options "
                    "of the threshold route."
                )

    @staticmethod
    def of(options: dict[str, Any]) -> "Settings":
        names = [field.name for field in fields(Settings)]
        for name in options:
            _checks.one_of("option", name, names)
        return Settings(**{name: value for name, value in options.items() if value is not None})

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
        pairs = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in pairs if value != field.default}
