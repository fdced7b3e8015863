"""The types of common arguments, and a decorator that documents keyword options."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar, get_args

import numpy as np

Numbers: TypeAlias = float | Iterable[float]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

_Function = TypeVar("_Function", bound=Callable[..., Any])


def spelled_out(**defaults: object) -> Callable[[_Function], _Function]:
    """Make ``help`` show the keywords that ``**options: Unpack[SomeTypedDict]`` stands for.

    Type checkers read the TypedDict themselves, but ``inspect.signature`` does not.

    Parameters
    ----------
    **defaults
        The default to show for each keyword whose default is not None.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *parameters, options = signature.parameters.values()
        (typed_dict,) = get_args(options.annotation)
        for name, annotation in typed_dict.__annotations__.items():
            keyword = inspect.Parameter(
                name, options.KEYWORD_ONLY, default=defaults.get(name), annotation=annotation
            )
            parameters.append(keyword)
        function.__dict__["__signature__"] = signature.replace(parameters=parameters)
        return function

    return decorate
