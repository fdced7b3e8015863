"""The options of an analysis.

A field of ``Settings`` is at once a flag, a key of a model file and an entry of the JSON, and its
line in ``Options`` is a keyword of ``analyze`` and ``analyze_many``. The command reads this file
for ``--help``, so it imports nothing heavy.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Integral
from os import PathLike, fspath
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict, get_args

from evworkbench import _checks
from evworkbench.errors import InputError

if TYPE_CHECKING:
    from pandas import Series

    from evworkbench.record.covariate import Covariate

Tail = Literal["upper", "lower"]
Answer = Literal["averaged", "route"]
ThresholdRule = Literal["evidence", "sqrt"]
RouteName = Literal["auto", "blocks", "threshold"]
Blocks = Literal["sliding", "disjoint"]
Clustering = Literal["kgaps", "dgaps", "peaks", "ignore"]
Method = Literal["mle", "penalized", "lmoments"]

ROUTES = {"blocks": "block maxima", "threshold": "peaks over a threshold"}
_CHOSEN = ("bound", "route", "block_size", "threshold", "k")  # these take "auto" for None
Check = Callable[[str, Any], object]


class Options(TypedDict, total=False):
    """The keywords as users may write them."""

    per_year: float | None
    years: float | None
    duration: int | None
    units: str | None
    tail: Tail
    bound: float | Literal["auto", "none"] | None
    answer: Answer | None
    route: RouteName | None
    block_size: int | Literal["auto", "year", "month"] | None
    blocks: Blocks | None
    year_start: int | None
    min_coverage: float
    threshold: float | Literal["auto"] | None
    quantile: float | None
    threshold_rule: ThresholdRule
    k: int | Literal["auto"] | None
    clustering: Clustering | None
    method: Method | None
    shape: float | None
    covariate: "Series | str | PathLike[str] | None"
    covariate_column: str | int | None
    at: float | None
    proportional: bool
    at_year: float | None
    history: tuple[int, float] | None
    title: str | None
    periods: float | Iterable[float]
    alpha: float
    bayes: bool
    seed: int


class Key(NamedTuple):
    """A key of a model file, and the flag of its name. Where a float will do, so will an int."""

    section: str
    kinds: tuple[type, ...]
    help: str
    check: Check | None = None


def _option(
    section: str, *kinds: type, help: str, check: Check | None = None, default: Any = None
) -> Any:
    return field(default=default, metadata={"key": Key(section, kinds, help, check)})


def _word(section: str, words: object, help: str, default: str | None = None) -> Any:
    check = partial(_checks.one_of, options=get_args(words))
    return _option(section, str, help=help, check=check, default=default)


def _block_size(name: str, value: object) -> object:
    if isinstance(value, str):
        return _checks.one_of(name, value, ("year", "month"))
    return _checks.whole(name, value)


def _bound(name: str, value: object) -> object:
    if isinstance(value, str):
        return _checks.one_of(name, value, ("auto", "none"))
    return _checks.number(name, value)


def _shape(name: str, value: object) -> float:
    from evworkbench.tails.form import fixed_shape

    return fixed_shape(name, value)


def _history(name: str, value: object) -> None:
    pair = _checks.numbers(name, value)
    if len(pair) != 2 or pair[0] % 1:
        raise InputError(f"{name} is a year and a level, such as (1850, 14000), not {value!r}.")


def _opened(given: object, column: str | int | None) -> "Covariate":
    """From a Series, the name of a file, or "time"."""
    from evworkbench.record.covariate import TIME, Covariate

    if isinstance(given, Covariate):
        return given
    if isinstance(given, str | PathLike) and fspath(given) != "time":
        from evworkbench.io.reader import read

        try:
            return Covariate.of(read(given, column), fspath(given))
        except InputError as error:
            hint = "Its column is named by covariate_column (--covariate-column)."
            raise InputError(f"The covariate cannot be read. {error} {hint}") from None
    if column is not None:
        raise InputError("covariate_column is for a covariate in a file. Drop it.")
    return TIME if isinstance(given, str) else Covariate.of(given)


def _periods(given: object) -> tuple[float, ...]:
    listed = _checks.numbers("period", given)
    if min(listed) <= 1:
        raise InputError(f"A return period must be above 1 year, not {min(listed):g}.")
    kind = int if all(isinstance(period, Integral) for period in listed) else float
    return tuple(sorted({kind(period) for period in listed}))


_count = partial(_checks.whole, least=0)


@dataclass(frozen=True)
class Settings:
    """What the user asked for. None leaves a choice to the analysis. See ``analyze``."""

    # fmt: off
    per_year: float | None = _option("data", float, check=_checks.positive,
        help="The number of values a year, if the data have no dates.")
    years: float | None = _option("data", float, check=_checks.positive,
        help="Take the values as separate events, gathered in so many years.")
    duration: int | None = _option("transform", int, check=_checks.whole,
        help="Analyse the running mean of so many values: 7 for 7-day low flows.")
    units: str | None = _option("transform", str, help="A label for the units.")
    tail: str = _word("transform", Tail, default="upper", help="upper (the default) or lower.")
    bound: float | str | None = _option("analysis", float, str, check=_bound,
        help="A limit that the tail cannot pass, as 0 for low flows; none to forbid a guess.")
    answer: str | None = _word("analysis", Answer,
        help="averaged, or route for one classical fit (the default if a route is named or tuned).")
    route: str | None = _word("analysis", RouteName,
        help="auto, blocks or threshold: the route of the classical fit.")
    block_size: int | str | None = _option("analysis", str, int, check=_block_size,
        help="A number of values; for levels also year or month.")
    blocks: str | None = _word("analysis", Blocks, help="sliding or disjoint.")
    year_start: int | None = _option("analysis", int, check=_checks.month,
        help="The month in which a year begins: 10 for a water year.")
    min_coverage: float = _option("analysis", float, check=_checks.share, default=0.5,
        help="Drop blocks with a smaller share of their values (default 0.5).")
    threshold: float | None = _option("analysis", float, str, check=_checks.number,
        help="In the data's units and sign, after any transform; or auto.")
    quantile: float | None = _option("analysis", float, check=_checks.probability,
        help="The threshold as the share of values that are not extreme.")
    threshold_rule: str = _word("analysis", ThresholdRule, default="evidence",
        help="How a threshold is chosen: evidence (the default), or sqrt as in release 0.1.")
    k: int | None = _option("analysis", int, check=_count,
        help="Exceedances at most this far apart are one cluster.")
    clustering: str | None = _word("analysis", Clustering, help="peaks, kgaps, dgaps or ignore.")
    method: str | None = _word("analysis", Method, help="mle, penalized or lmoments.")
    shape: float | None = _option("analysis", float, check=_shape,
        help="Hold the shape at this value; 0 is the Gumbel.")
    covariate: "Covariate | None" = _option("analysis", str,  # noqa: RUF009
        help="A file of values by year or date that the extremes follow; or time, for a trend.")
    covariate_column: str | int | None = _option("analysis", str, int, help="Its column.")
    # A number, which is kept as {name: number}, as the fits take it.
    at: Any = _option("analysis", float,  # noqa: RUF009
        help="Give the levels at this value of the covariate (default: the record's last).")
    proportional: bool = _option("analysis", bool, default=False,
        help="The covariate scales the extremes, as for rain, and does not shift them.")
    at_year: float | None = _option("analysis", float, check=_checks.number,
        help="Fit a trend in time, and give the levels of this year.")
    history: tuple[int, float] | None = _option("analysis", list, check=_history,
        help="YEAR,LEVEL: since that year, no year without a value has passed that level.")
    title: str | None = _option("report", str, help="The title of the report or the result.")
    periods: tuple[float, ...] = _option("report", list, default=(2, 10, 50, 100),
        help="Return periods in years (default 2,10,50,100).")
    alpha: float = _option("report", float, check=_checks.probability, default=0.05,
        help="0.05, the default, gives 95% intervals.")
    bayes: bool = _option("report", bool, default=False,
        help="Add the posterior (needs the bayes extra).")
    seed: int = _option("report", int, check=_count, default=0, help="The seed of the posterior.")
    # fmt: on

    def __post_init__(self) -> None:
        object.__setattr__(self, "periods", _periods(self.periods))
        # A route that fails is passed over, so a bad option must be caught before either is tried.
        for name, key in OPTIONS.items():
            if key.check and getattr(self, name) is not None:
                key.check(name, getattr(self, name))
        if self.threshold is not None and self.quantile is not None:
            raise InputError("Give threshold or quantile, not both.")
        if self.method == "penalized" and self.shape is not None:
            raise InputError("A fixed shape cannot be penalized. Use one remedy or the other.")
        if self.year_start and (self.block_size not in (None, "year") or self.blocks == "sliding"):
            raise InputError("year_start is for disjoint years. Drop block_size and blocks.")
        self._settle_covariate()

    def _settle_covariate(self) -> None:
        """Open it, and name it in ``at``. ``at_year`` stands for time as the covariate."""
        given: object = self.covariate
        at = self.at
        if self.at_year is not None:
            if (given is not None or at is not None) and at != {"time": self.at_year}:
                raise InputError("at_year fits a trend in time. With a covariate, give only at.")
            given, at = "time", self.at_year
        if given is None:
            if self.proportional or (at, self.covariate_column) != (None, None):
                raise InputError(
                    "at, proportional and covariate_column need a covariate. Give one."
                )
            return
        covariate = _opened(given, self.covariate_column)
        at = covariate.by_name(at)
        at = at[covariate.name] if isinstance(at, Mapping) and covariate.name in at else at
        object.__setattr__(self, "covariate", covariate)
        object.__setattr__(
            self, "at", None if at is None else {covariate.name: _checks.number("at", at)}
        )

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Settings":
        for name in options:
            _checks.one_of("option", name, OPTIONS)
        given = {name: value for name, value in options.items() if value is not None}
        return Settings(**{n: v for n, v in given.items() if n not in _CHOSEN or str(v) != "auto"})

    @property
    def for_blocks(self) -> bool:
        """Whether the user tuned the block-maxima route."""
        return (self.block_size, self.blocks, self.year_start) != (None,) * 3

    @property
    def for_threshold(self) -> bool:
        """Whether the user tuned the threshold route."""
        return (self.threshold, self.quantile, self.k, self.clustering) != (None,) * 4

    @property
    def averaged(self) -> bool:
        """Whether the answer is the average, and not one classical fit."""
        named = (
            self.route,
            self.method,
            self.shape,
            self.at_year,
            self.min_coverage,
            self.threshold_rule,
        )
        tuned = (
            self.for_blocks
            or self.for_threshold
            or named != (None, None, None, None, 0.5, "evidence")
        )
        return self.answer == "averaged" or (self.answer is None and not tuned)

    @property
    def confidence(self) -> str:
        """Such as 95%."""
        return f"{100 * (1 - self.alpha):g}%"

    def non_default(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((name, getattr(self, name), usual) for name, usual in DEFAULTS.items())
        given = {n: v for n, v, usual in values if v is not None and (usual is None or v != usual)}
        if self.covariate:
            saved = "time" if self.covariate.values is None else "covariate.csv"
            given["covariate"] = PurePath(self.covariate.file or saved).name
            given |= {"at": self.at[self.covariate.name]} if self.at else {}
        return (
            given
            if self.at_year is None
            else {n: given[n] for n in given if n not in ("covariate", "at")}
        )


OPTIONS: dict[str, Key] = {each.name: each.metadata["key"] for each in fields(Settings)}
DEFAULTS = {each.name: each.default for each in fields(Settings)}
