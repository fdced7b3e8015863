"""The examples in the package's docstrings run, and print what they show.

The modules are those of the package that is imported, so this also tests an installed wheel. The
examples run as they do under ``pytest --doctest-modules FILE``, but in an empty folder, and a
module is skipped if an example needs an optional dependency that is not installed.
"""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import evworkbench as ev

PACKAGE = Path(ev.__file__).parent
OPTIONAL_DEPENDENCIES = {
    "arviz",
    "cftime",
    "dask",
    "distributed",
    "h5netcdf",
    "h5py",
    "netCDF4",
    "pyarrow",
    "pymc",
    "pytensor",
    "xarray",
}


def modules_with_examples():
    """Yield the modules' names without importing them, which may need an optional dependency."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in path.read_text(encoding="utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


def skip_if_extra_is_missing(error):
    """Skip the test if the error, or one that led to it, is the lack of an optional dependency."""
    while error is not None:
        if isinstance(error, ModuleNotFoundError) and error.name:
            package = error.name.partition(".")[0]
            if package in OPTIONAL_DEPENDENCIES:
                pytest.skip(f"needs {package}")
        error = error.__cause__ or error.__context__


class Runner(doctest.DocTestRunner):
    def report_unexpected_exception(self, out, test, example, exc_info):
        _, error, _ = exc_info
        skip_if_extra_is_missing(error)
        super().report_unexpected_exception(out, test, example, exc_info)


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        module = import_module(name)
    except ImportError as error:
        skip_if_extra_is_missing(error)
        raise

    runner = Runner(verbose=False, optionflags=doctest.ELLIPSIS)
    reports = []
    for docstring in doctest.DocTestFinder().find(module):
        runner.run(docstring, out=reports.append)
    if runner.failures:
        pytest.fail("".join(reports), pytrace=False)
    assert runner.tries > 0, "The module has examples that doctest does not find."
