"""Compute the expressions of a stored formula without running them as Python.

A file may come from anyone. Its expressions are therefore parsed, and the syntax tree is computed
here node by node. Only the node types in `Interpreter._compute` and the functions in this module's
tables exist: there is no attribute access, indexing, iteration or builtin. Arithmetic is done in
floating point, so ``9**9**9`` overflows at once, and the size of every result is bounded.
"""

import ast
import copy
import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from evworkbench.errors import InputError
from evworkbench.formulas.expression import CONTRASTS, Expression

MAX_COLUMNS = 1000  # of a design matrix, and so of any one factor
MAX_WORK = 5000  # columns computed for one formula, including the intermediate ones
MAX_SPLINE_DEGREE = 20
MAX_LABEL_LENGTH = 1000

_OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.true_divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.remainder,
    ast.Pow: np.power,
    ast.BitAnd: np.bitwise_and,
    ast.BitOr: np.bitwise_or,
    ast.BitXor: np.bitwise_xor,
    ast.LShift: np.left_shift,
    ast.RShift: np.right_shift,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Invert: np.invert,
}
_COMPARISONS = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# numpy's elementwise functions with one result. Those with a signature, such as matmul, are not.
_UFUNCS = {
    f"np.{name}": function
    for name, function in vars(np).items()
    if isinstance(function, np.ufunc) and function.signature is None and function.nout == 1
} | {
    "abs": np.abs,
    "exp": np.exp,
    "exp2": np.exp2,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
}
_CONTRASTS = {name: TRANSFORMS[name] for name in CONTRASTS} | {
    f"contr.{name}": getattr(TRANSFORMS["contr"], name)
    for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly", "custom")
}
_CONSTANTS = {"np.pi": np.pi, "np.e": np.e} | _CONTRASTS

# formulaic's transforms that learn from the data, such as a mean or the knots of a spline.
_SCALINGS = ("center", "scale", "standardize")
_BASES = ("poly", "bs", "cr", "cs", "cc")


class Interpreter:
    """Computes the expressions of one formula at one table of covariates.

    Parameters
    ----------
    frame : DataFrame
        The covariates.
    states : mapping
        What each transform learnt from the fitted data, by the text of its call.
    """

    def __init__(self, frame: pd.DataFrame, states: Mapping[str, Any]) -> None:
        self._frame = frame
        self._states = states
        self._covariates: Mapping[str, str] = {}
        self._work = 0

    def evaluate(self, expression: Expression) -> Any:
        """The value of a factor: a number, a column or several columns."""
        self._covariates = expression.covariates
        try:
            with np.errstate(all="ignore"):  # the design matrix is checked for finite values
                value = self._value(expression.tree)
            if not _is_columns(value):
                value = float(value)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"The term {expression.text[:200]!r} cannot be computed from stored draws: {error}"
            ) from error
        return value

    def _value(self, node: ast.expr) -> Any:
        """Compute a node, and charge its columns to the formula's allowance."""
        value = self._compute(node)
        if isinstance(value, np.ndarray) and value.ndim and len(value) != len(self._frame):
            raise ValueError("it does not have one row for each row of the covariates.")
        if _is_text(value) and pd.Series(value).str.len().max() > MAX_LABEL_LENGTH:
            raise ValueError(f"it has a label of more than {MAX_LABEL_LENGTH} characters.")
        self._charge(_count_columns(value))
        return value

    def _charge(self, n_columns: int) -> None:
        self._work += n_columns
        if self._work > MAX_WORK:
            raise ValueError(f"the formula needs more than {MAX_WORK} operations on columns.")

    def _compute(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=bool() | int() | float() | str() | None):
                return node.value
            case ast.Name() if node.id in self._covariates:
                return self._frame[self._covariates[node.id]]
            case ast.Name() | ast.Attribute() if ast.unparse(node) in _CONSTANTS:
                return _CONSTANTS[ast.unparse(node)]
            case ast.List() | ast.Tuple():
                return self._list(node.elts)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _apply_ufunc(_OPERATORS[type(node.op)], [self._value(node.operand)])
            case ast.BinOp() if type(node.op) in _OPERATORS:
                operands = [self._value(node.left), self._value(node.right)]
                return _apply_ufunc(_OPERATORS[type(node.op)], operands)
            case ast.Compare(ops=[comparison]) if type(comparison) in _COMPARISONS:
                operands = [self._value(node.left), self._value(node.comparators[0])]
                _check_shapes(operands)
                return _COMPARISONS[type(comparison)](*operands)
            case ast.Call():
                return self._call(node)
        raise _unsupported(node)

    def _list(self, elements: list[ast.expr]) -> list[Any]:
        """A list of constants, such as the knots of a spline or the levels of a category."""
        values = [self._value(element) for element in elements]
        if len(values) > MAX_COLUMNS or any(map(_is_columns, values)):
            raise ValueError(f"a list may hold only constants, and at most {MAX_COLUMNS}.")
        return values

    def _call(self, node: ast.Call) -> Any:
        name = ast.unparse(node.func)
        if name not in {*_UFUNCS, *_FUNCTIONS, *_SCALINGS, *_BASES, "Q"}:
            raise _unsupported(node.func)
        args = [self._value(argument) for argument in node.args]
        kwargs = {}
        for keyword in node.keywords:
            if keyword.arg is None or name in _UFUNCS:
                raise _unsupported(keyword)
            kwargs[keyword.arg] = self._value(keyword.value)

        if name in _UFUNCS:
            return _apply_ufunc(_UFUNCS[name], args)
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*args, **kwargs)
        if name == "Q":
            [covariate] = args
            return self._frame[str(covariate)]
        state = self._states.get(ast.unparse(node), {})
        result = _apply_transform(name, args, kwargs, state)
        # A spline computes a column for each knot, however few its constraints leave.
        self._charge(np.size(state.get("knots", ())))
        return result


def _count_columns(value: Any) -> int:
    """The number of columns in a factor's value, before its categories are coded."""
    if isinstance(value, dict):  # which is how formulaic holds a spline basis
        return len(value)
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return value.shape[1]
    return 1


def _unsupported(node: ast.AST) -> ValueError:
    return ValueError(
        f"{ast.unparse(node)[:60]} is not arithmetic, one of formulaic's transforms or one of "
        "numpy's elementwise functions. Compute the term as a column of the covariates."
    )


def _is_columns(value: Any) -> bool:
    """Whether a value has a row for each row of the covariates."""
    return isinstance(value, dict) or (isinstance(value, pd.Series | np.ndarray) and value.ndim > 0)


def _is_text(value: Any) -> bool:
    if isinstance(value, pd.Series):
        return pd.api.types.is_string_dtype(value)
    return isinstance(value, str)


def _check_shapes(operands: list[Any]) -> None:
    """Allow scalars and arrays of one shape, so that broadcasting cannot enlarge a result."""
    if not all(isinstance(each, pd.Series | np.ndarray) or np.isscalar(each) for each in operands):
        raise ValueError("an operand must be a number, a string or a covariate.")
    if len({np.shape(each) for each in operands} - {()}) > 1:
        raise ValueError("its operands differ in shape.")


def _numeric(value: Any) -> np.ndarray:
    """An operand as an array of floats, or of booleans if it holds those."""
    if _is_text(value):
        raise ValueError("it does arithmetic on text.")
    array = np.asarray(value)
    if array.dtype == bool:
        return array
    return array.astype(float)


def _size(name: str, value: Any, limit: int) -> int:
    """Validate an argument on which the time or the memory of a function depends."""
    if _is_columns(value) or not abs(value) <= limit or value != int(value):
        raise ValueError(f"{name} must be a whole number, and at most {limit}.")
    return int(value)


def _apply_ufunc(ufunc: np.ufunc, operands: list[Any]) -> Any:
    if len(operands) != ufunc.nin:  # numpy would write the result into one more
        raise ValueError(f"{ufunc.__name__} takes {ufunc.nin} argument(s).")
    _check_shapes(operands)
    if ufunc is np.add and all(map(_is_text, operands)):  # as in C(site + kind)
        return operands[0] + operands[1]

    arrays = [_numeric(operand) for operand in operands]
    # Each entry of ufunc.types is like "dd->d", where d stands for double precision.
    takes_floats = any(types.startswith("d") for types in ufunc.types)
    if not takes_floats:  # the bitwise operators, for example
        arrays = [each if each.dtype == bool else each.astype(np.int64) for each in arrays]
    return ufunc(*arrays)


def _apply_transform(name: str, args: list[Any], kwargs: dict[str, Any], state: Any) -> Any:
    """Apply one of formulaic's transforms with the state that it learnt from the fitted data."""
    transform = TRANSFORMS[name]
    arguments = dict(inspect.signature(transform).bind(*args, **kwargs).arguments)
    if "_state" in arguments:
        raise ValueError(f"{name} is given too many arguments.")
    data = arguments.pop(next(iter(arguments)))
    if not _is_columns(data) or any(map(_is_columns, arguments.values())):
        raise ValueError(f"{name} takes a covariate, and constants for its other arguments.")
    if name in _BASES and np.ndim(data) != 1:
        raise ValueError(f"{name} takes one column.")
    if not isinstance(data, dict):
        data = _numeric(data)

    if "degree" in arguments:
        limit = MAX_COLUMNS if name == "poly" else MAX_SPLINE_DEGREE
        arguments["degree"] = _size("degree", arguments["degree"], limit)
    # Without its state a transform would learn again, from the covariates that are asked for.
    if not _is_fitted(name, arguments, state, data):
        raise ValueError(f"what {name} learnt from the fitted data is missing or damaged.")
    return transform(data, **arguments, _state=copy.deepcopy(state))


def _is_fitted(name: str, arguments: dict[str, Any], state: Any, data: Any) -> bool:
    """Whether a transform's state has all its entries, with sizes that suit the data."""
    if isinstance(data, dict):  # each column of a spline basis has its own
        return all(_is_fitted(name, arguments, state.get(key, {}), data[key]) for key in data)
    if name in _SCALINGS:
        shapes = {np.shape(state.get(key)) for key in ("center", "scale")}
        return {"center", "scale"} <= set(state) and shapes <= {(), data.shape[1:]}
    if name == "poly":
        if arguments.get("raw"):
            return True
        coefficients = [*state.get("alpha", {}).values(), *state.get("norms2", {}).values()]
        return bool(coefficients) and all(isinstance(each, float) for each in coefficients)

    required = {"knots", "lower_bound", "upper_bound"}
    if name != "bs":
        required |= {"constraints"}
    if not required <= set(state):
        return False
    sizes = [*np.shape(state["knots"]), *np.shape(state.get("constraints"))]
    return np.ndim(state["knots"]) == 1 and max(sizes) <= MAX_COLUMNS


def _identity(data: Any) -> Any:
    return data


def _where(condition: Any, if_true: Any, if_false: Any, /) -> np.ndarray:
    _check_shapes([condition, if_true, if_false])
    # As objects, every row refers to one copy of a string.
    choices = [
        np.asarray(each, dtype=object) if _is_text(each) else each for each in (if_true, if_false)
    ]
    return np.where(condition, *choices)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    """``np.clip``, which has two names for each of its limits."""
    for ufunc, limits in ((np.maximum, [a_min, min]), (np.minimum, [a_max, max])):
        for limit in limits:
            if limit is not None:
                a = _apply_ufunc(ufunc, [a, limit])
    return a


def _round(a: Any, decimals: Any = 0) -> np.ndarray:
    """``np.round``, which multiplies by 10**decimals and so overflows a little beyond 300."""
    _check_shapes([a])
    return np.round(_numeric(a), _size("decimals", decimals, 300))


def _exp10(x: Any) -> Any:
    _check_shapes([x])
    return TRANSFORMS["exp10"](_numeric(x))


def _categorical(data: Any, contrasts: Any = None, **options: Any) -> Any:
    if np.ndim(data) != 1 or not _is_columns(data):
        raise ValueError("C takes one column.")
    if not isinstance(options.get("levels"), list | None):
        raise ValueError("levels must be a list.")
    return TRANSFORMS["C"](data, contrasts, **options)


def _hashed(data: Any, levels: Any, contrasts: Any = None, **options: Any) -> Any:
    # The hash is of a value's text, which arithmetic in floating point would change.
    if not isinstance(data, pd.Series):
        raise ValueError("hashed takes a covariate as it is.")
    levels = _size("levels", levels, MAX_COLUMNS)
    return TRANSFORMS["hashed"](data, levels, contrasts, **options)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": _identity,
    "C": _categorical,
    "hashed": _hashed,
    "exp10": _exp10,
    "np.where": _where,
    "np.clip": _clip,
    "np.round": _round,
    **_CONTRASTS,
}
