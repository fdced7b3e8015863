"""Every benchmark can be imported, so that none is left behind when an internal name changes."""

import pkgutil
from importlib import import_module

import pytest

import benchmarks

# The benchmarks that import an optional package or, as with "resource", one that Windows lacks.
NEEDS = {
    "bayes_calibration": ["pymc"],
    "bayes_references": ["pymc"],
    "cells": ["dask", "xarray"],
    "grid": ["resource", "xarray"],
    "reading": ["pyarrow"],
    "waiting": ["resource"],
}
NAMES = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]


@pytest.mark.parametrize("name", NAMES)
def test_the_benchmark_imports(name):
    for package in NEEDS.get(name, []):
        pytest.importorskip(package)
    assert import_module(f"benchmarks.{name}").__doc__
