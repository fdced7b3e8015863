import pytest

from evworkbench.bayes._backend import pymc


@pytest.fixture(scope="session")
def pm():
    """PyMC, loaded as the package loads it: a plain import can warn."""
    try:
        return pymc()
    except ImportError:
        pytest.skip("PyMC is not installed: it comes with the bayes extra")
