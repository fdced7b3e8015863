"""Import the optional PyMC and ArviZ, without the notices that do not concern their use here."""

import warnings
from functools import cache
from typing import Any


@cache
def pymc() -> Any:
    """Return the ``pymc`` module, or raise an ImportError that says what to install."""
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
        # PyTensor looks for BLAS, and warns, when this is first read. These models use no BLAS.
        _ = pytensor.config.blas__ldflags
    return pm


def is_arviz_0() -> bool:
    """Whether ArviZ is of the 0.x series, which goes with PyMC 5 and has another interface."""
    import arviz as az

    return az.__version__.startswith("0.")
