"""Loading the optional PyMC, without the notices that do not concern its use here."""

import warnings
from functools import cache
from typing import Any


@cache
def pymc() -> Any:
    """The ``pymc`` module, or an ImportError that says what to install."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS", UserWarning)
        try:
            import pymc as pm
            import pytensor
        except ImportError as error:
            raise ImportError(
                f"Posteriors need PyMC and ArviZ, which could not be imported ({error}). Run "
                'pip install ".[bayes]" in your checkout of evworkbench.'
            ) from error
        # PyTensor looks for BLAS once, when this is first read. These models use none.
        _ = pytensor.config.blas__ldflags
    return pm
