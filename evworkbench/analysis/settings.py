"""The options of an analysis.

Each field of `Settings` is at once a flag, a key of a model file and an entry of the JSON. Its line
in `Options` makes it a typed keyword of `analyze` and `analyze_many`. The command reads this module
for ``--help``, so whatever is slow to import is imported inside the functions that need it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import timedelta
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
Statistic = Literal["mean", "sum", "sustained"]
Answer = Literal["averaged", "route"]
ThresholdRule = Literal["evidence", "sqrt"]
RouteName = Literal["auto", "blocks", "threshold"]
Blocks = Literal["sliding", "disjoint"]
Clustering = Literal["kgaps", "dgaps", "peaks", "ignore"]
Method = Literal["mle", "penalized", "lmoments"]

ROUTES = {"blocks": "block maxima", "threshold": "peaks over a threshold"}
# The standard frequency analyses that can be shown beside the answer, with their titles.
COMPARISONS = {
    "b17c": "Bulletin 17C",
    "gumbel": "Gumbel",
    "gev": "GEV",
    "glo": "Generalised logistic",
    "pe3": "Pearson III",
    "lp3": "Log-Pearson III",
    "ln3": "Lognormal",
    "weibull": "Weibull",
}

# The options for which "auto" means the same as None.
_ACCEPT_AUTO = ("bound", "route", "block_size", "threshold", "k")
# The options that tune each route.
BLOCK_OPTIONS = ("block_size", "blocks", "year_start")
THRESHOLD_OPTIONS = ("threshold", "quantile", "k", "clustering")
# The other options that describe one classical fit, and so make that fit the default answer.
CLASSICAL_OPTIONS = ("route", "method", "shape", "at_year", "min_coverage", "threshold_rule")

# Takes the name and the value of an option, and raises InputError if the value is invalid.
Validator = Callable[[str, Any], object]


class Options(TypedDict, total=False):
    """The keywords as users may write them."""

    per_year: float | None
    years: float | None
    duration: int | str | timedelta | None
    statistic: Statistic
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
    at: float | Literal["climatology"] | None
    proportional: bool
    at_year: float | None
    history: tuple[int, float] | None
    compare: str | Iterable[str] | None
    title: str | None
    periods: float | Iterable[float]
    alpha: float
    bayes: bool
    seed: int


class Key(NamedTuple):
    """A key of a model file, which is also the flag of the same name.

    Attributes
    ----------
    section : str
        Its section in the model file.
    kinds : tuple of type
        The types that its value may have. An int is accepted wherever a float is.
    help : str
        Its line in the command's help.
    check : callable or None
        Validates a value.
    """

    section: str
    kinds: tuple[type, ...]
    help: str
    check: Validator | None = None


def _option(
    section: str, *kinds: type, help: str, check: Validator | None = None, default: Any = None
) -> Any:
    """Declare a field of Settings."""
    return field(default=default, metadata={"key": Key(section, kinds, help, check)})


def _one_of(section: str, literal: object, help: str, default: str | None = None) -> Any:
    """Declare a field of Settings whose value is one of the words of a Literal type."""
    check = partial(_checks.one_of, options=get_args(literal))
    return _option(section, str, help=help, check=check, default=default)


def _check_count(name: str, value: object) -> object:
    return _checks.whole(name, value, least=0)


def _check_block_size(name: str, value: object) -> object:
    if isinstance(value, str):
        return _checks.one_of(name, value, ("year", "month"))
    return _checks.whole(name, value)


def _check_bound(name: str, value: object) -> object:
    if isinstance(value, str):
        return _checks.one_of(name, value, ("auto", "none"))
    return _checks.number(name, value)


def _check_shape(name: str, value: object) -> float:
    from evworkbench.tails.form import fixed_shape

    return fixed_shape(name, value)


def _check_history(name: str, value: object) -> None:
    numbers = _checks.numbers(name, value)
    if len(numbers) != 2 or numbers[0] % 1 != 0:
        raise InputError(f"{name} is a year and a level, such as (1850, 14000), not {value!r}.")


def _load_covariate(given: object, column: str | int | None) -> "Covariate":
    """Return the covariate for a Series, the path of a file, or "time"."""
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
    if isinstance(given, str):
        return TIME
    return Covariate.of(given)


def _duration_key(given: object) -> int | str:
    """Validate a duration, and return it in the form that a model file can hold."""
    from evworkbench.record.durations import Duration

    return Duration.of(given).key


def _sorted_periods(given: object) -> tuple[float, ...]:
    """Validate return periods, and sort them. Whole numbers stay so, since they label rows."""
    periods = _checks.numbers("period", given)
    if min(periods) <= 1:
        raise InputError(f"A return period must be above 1 year, not {min(periods):g}.")
    kind = int if all(isinstance(period, Integral) for period in periods) else float
    return tuple(sorted({kind(period) for period in periods}))


def _distinct_comparisons(given: object) -> tuple[str, ...] | None:
    """Validate one name or several, and drop repeats. An empty list is the same as None."""
    if given is None:
        return None
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_several else [given]  # type: ignore[call-overload]
    checked = [_checks.one_of("compare", name, COMPARISONS) for name in names]
    return tuple(dict.fromkeys(checked)) or None


@dataclass(frozen=True)
class Settings:
    """The validated options of an analysis, as `analyze` describes them.

    None leaves a choice to the analysis.
    """

    # fmt: off
    per_year: float | None = _option("data", float, check=_checks.positive,
        help="The number of values a year, if the data have no dates.")
    years: float | None = _option("data", float, check=_checks.positive,
        help="Take the values as separate events, observed over this many years.")
    duration: int | str | None = _option("transform", int, str,
        help="Analyse a running statistic over a length of time (6h, 7D) or a number of values.")
    statistic: str = _one_of("transform", Statistic, default="mean",
        help="Over the duration: mean (the default), sum, or sustained, the level held throughout.")
    units: str | None = _option("transform", str, help="A label for the units.")
    tail: str = _one_of("transform", Tail, default="upper", help="upper (the default) or lower.")
    bound: float | str | None = _option("analysis", float, str, check=_check_bound,
        help="A limit that the tail cannot cross, as 0 for low flows; none to infer none.")
    answer: str | None = _one_of("analysis", Answer,
        help="averaged, or route for one classical fit (the default if a route is named or tuned).")
    route: str | None = _one_of("analysis", RouteName,
        help="auto, blocks or threshold: the route of the classical fit.")
    block_size: int | str | None = _option("analysis", str, int, check=_check_block_size,
        help="A number of values; for levels also year or month.")
    blocks: str | None = _one_of("analysis", Blocks, help="sliding or disjoint.")
    year_start: int | None = _option("analysis", int, check=_checks.month,
        help="The month in which a year begins: 10 for a water year.")
    min_coverage: float = _option("analysis", float, check=_checks.share, default=0.5,
        help="Drop blocks with a smaller fraction of their values (default 0.5).")
    threshold: float | None = _option("analysis", float, str, check=_checks.number,
        help="In the data's units and sign, after any transform; or auto.")
    quantile: float | None = _option("analysis", float, check=_checks.probability,
        help="The threshold as the fraction of values that are not extreme.")
    threshold_rule: str = _one_of("analysis", ThresholdRule, default="evidence",
        help="How a threshold is chosen: evidence (the default), or sqrt as in release 0.1.")
    k: int | None = _option("analysis", int, check=_check_count,
        help="Exceedances at most this far apart are one cluster.")
    clustering: str | None = _one_of("analysis", Clustering, help="peaks, kgaps, dgaps or ignore.")
    method: str | None = _one_of("analysis", Method, help="mle, penalized or lmoments.")
    shape: float | None = _option("analysis", float, check=_check_shape,
        help="Hold the shape at this value; 0 is the Gumbel.")
    covariate: "Covariate | None" = _option("analysis", str,  # noqa: RUF009
        help="A file of values by year or date that the extremes follow; or time, for a trend.")
    covariate_column: str | int | None = _option("analysis", str, int, help="Its column.")
    # A number is stored as {name: number}, which is the form that fits take.
    at: Any = _option("analysis", float, str,  # noqa: RUF009
        help="Give the levels at this value of the covariate, or averaged over its climatology. "
        "The default is its last value if it has a trend, and otherwise climatology.")
    proportional: bool = _option("analysis", bool, default=False,
        help="The covariate scales the extremes, as for rain, and does not shift them.")
    at_year: float | None = _option("analysis", float, check=_checks.number,
        help="Fit a trend in time, and give the levels of this year.")
    history: tuple[int, float] | None = _option("analysis", list, check=_check_history,
        help="YEAR,LEVEL: since that year, no year without a value has exceeded that level.")
    compare: tuple[str, ...] | None = _option("report", list,
        help=f"Standard analyses to show beside the answer: {','.join(COMPARISONS)}.")
    title: str | None = _option("report", str, help="The title of the report or the result.")
    periods: tuple[float, ...] = _option("report", list, default=(2, 10, 50, 100),
        help="Return periods in years (default 2,10,50,100).")
    alpha: float = _option("report", float, check=_checks.probability, default=0.05,
        help="0.05, the default, gives 95% intervals.")
    bayes: bool = _option("report", bool, default=False,
        help="Add the posterior (needs the bayes extra).")
    seed: int = _option("report", int, check=_check_count, default=0,
        help="The seed of the posterior.")
    # fmt: on

    def __post_init__(self) -> None:
        self._set("periods", _sorted_periods(self.periods))
        self._set("compare", _distinct_comparisons(self.compare))
        if self.duration is not None:
            self._set("duration", _duration_key(self.duration))
        # Every option is validated here, because the route that would use it may never be fitted.
        for name, key in OPTIONS.items():
            value = getattr(self, name)
            if key.check is not None and value is not None:
                key.check(name, value)
        self._refuse_conflicts()
        self._resolve_covariate()

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Settings":
        """Validate a user's keywords. None, and "auto" where it applies, mean the default."""
        given = {}
        for name, value in options.items():
            _checks.one_of("option", name, OPTIONS)
            is_auto = name in _ACCEPT_AUTO and isinstance(value, str) and value == "auto"
            if value is not None and not is_auto:
                given[name] = value
        return Settings(**given)

    @property
    def tunes_blocks(self) -> bool:
        """Whether the user tuned the block-maxima route."""
        return any(map(self._is_given, BLOCK_OPTIONS))

    @property
    def tunes_threshold(self) -> bool:
        """Whether the user tuned the threshold route."""
        return any(map(self._is_given, THRESHOLD_OPTIONS))

    def asks_for(self, route: str) -> bool:
        """Return whether the user named or tuned a route."""
        is_tuned = self.tunes_blocks if route == "blocks" else self.tunes_threshold
        return is_tuned or self.route == route

    @property
    def has_own_periods(self) -> bool:
        """Whether the return periods are other than the default ones."""
        return self._is_given("periods")

    @property
    def averaged(self) -> bool:
        """Whether the answer is to be the model average, as opposed to one classical fit."""
        if self.answer is not None:
            return self.answer == "averaged"
        if self.tunes_blocks or self.tunes_threshold:
            return False
        return not any(map(self._is_given, CLASSICAL_OPTIONS))

    @property
    def confidence(self) -> str:
        """The level of the intervals as text, such as "95%"."""
        return f"{100 * (1 - self.alpha):g}%"

    def given(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return those of the named options that are not at their defaults."""
        return tuple(filter(self._is_given, names))

    def non_default(self) -> dict[str, Any]:
        """Return the options that are not at their defaults, in the form of a model file's keys."""
        given = {name: getattr(self, name) for name in OPTIONS if self._is_given(name)}
        if self.at_year is not None:  # it implies these two
            del given["covariate"], given["at"]
        elif self.covariate is not None:
            given["covariate"] = self._covariate_key()
            if isinstance(self.at, Mapping):
                given["at"] = self.at[self.covariate.name]
        return given

    def _covariate_key(self) -> str:
        """Return the name by which a model file in the same folder refers to the covariate."""
        assert self.covariate is not None
        if self.covariate.file:
            return PurePath(self.covariate.file).name
        return "time" if self.covariate.values is None else "covariate.csv"

    def _is_given(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value != DEFAULTS[name]

    def _set(self, name: str, value: object) -> None:
        """Replace a field of this frozen instance, while it is being built."""
        object.__setattr__(self, name, value)

    def _refuse_conflicts(self) -> None:
        if self.threshold is not None and self.quantile is not None:
            raise InputError("Give threshold or quantile, not both.")
        if self._is_given("statistic") and self.duration is None:
            raise InputError(f"statistic={self.statistic!r} needs a duration, such as '5D'.")
        if self.method == "penalized" and self.shape is not None:
            raise InputError("A fixed shape cannot be penalized. Use one remedy or the other.")
        if self.tail == "lower" and "b17c" in (self.compare or ()):
            raise InputError("Bulletin 17C is for floods. For a lower tail, compare with 'lp3'.")
        has_other_blocks = self.block_size not in (None, "year") or self.blocks == "sliding"
        if self.year_start is not None and has_other_blocks:
            raise InputError("year_start is for disjoint years. Drop block_size and blocks.")

    def _resolve_covariate(self) -> None:
        """Load the covariate, and put its name in ``at``. ``at_year`` stands for time as one."""
        given: object = self.covariate
        at = self.at
        if self.at_year is not None:
            # A copy made by dataclasses.replace arrives with both filled in from at_year.
            is_copy = at == {"time": self.at_year}
            if (given is not None or at is not None) and not is_copy:
                raise InputError("at_year fits a trend in time. With a covariate, give only at.")
            given = "time"
            at = self.at_year
        if given is None:
            if self.proportional or at is not None or self.covariate_column is not None:
                raise InputError(
                    "at, proportional and covariate_column need a covariate. Give one."
                )
            return

        covariate = _load_covariate(given, self.covariate_column)
        self._set("covariate", covariate)
        at = covariate.by_name(at)
        if isinstance(at, Mapping) and covariate.name in at:
            at = at[covariate.name]
        if isinstance(at, str):
            from evworkbench.formulas import CLIMATOLOGY

            if at != CLIMATOLOGY:
                raise InputError(f"at must be a finite number or {CLIMATOLOGY!r}, not {at!r}.")
            self._set("at", at)
        elif at is not None:
            self._set("at", {covariate.name: _checks.number("at", at)})


OPTIONS: dict[str, Key] = {option.name: option.metadata["key"] for option in fields(Settings)}
DEFAULTS = {option.name: option.default for option in fields(Settings)}
