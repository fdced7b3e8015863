"""Types that users' arguments share, and signatures that show them."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar, get_args

import numpy as np

Numbers: TypeAlias = float | Iterable[float]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

_Function = TypeVar("_Function", bound=Callable[..., Any])


def spelled_out(**defaults: object) -> Callable[[_Function], _Function]:
    """Show ``**options: Unpack[SomeTypedDict]`` to ``help`` as the keywords that it stands for.

    Type checkers read the TypedDict themselves. A keyword's default is None unless given here.
    """

    def spell(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, options = signature.parameters.values()
        for name, kind in get_args(options.annotation)[0].__annotations__.items():
            default = defaults.get(name)
            named.append(
                inspect.Parameter(name, options.KEYWORD_ONLY, default=default, annotation=kind)
            )
        function.__dict__["__signature__"] = signature.replace(parameters=named)
        return function

    return spell
