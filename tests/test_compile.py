"""numba's cache of a kernel is used until any of the source that it compiles changes."""

import importlib
import sys

import pytest

SOURCES = {
    "upgraded_constants": "OFFSET = 1.0\n",
    "upgraded_callee": """
import upgraded_constants
from evworkbench._compile import kernel_helper

@kernel_helper
def inner(x):
    return 2.0 * x + upgraded_constants.OFFSET

@kernel_helper
def outer(x):
    return inner(x)
""",
    "upgraded_caller": """
from evworkbench._compile import kernel
from upgraded_callee import outer

@kernel
def compute(x):
    return outer(x)
""",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    forget_modules()


def forget_modules():
    for name in SOURCES:
        sys.modules.pop(name, None)


def run_afresh():
    """Import the kernel anew. Return its result, and whether its code came from the cache."""
    forget_modules()
    compute = importlib.import_module("upgraded_caller").compute
    return compute(10.0), bool(compute._compiled.stats.cache_hits)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_changed_callee_or_constant_in_another_file_is_noticed(package):
    assert run_afresh() == (21.0, False)
    assert run_afresh() == (21.0, True)
    edit(package / "upgraded_callee.py", "2.0 * x", "3.0 * x")
    assert run_afresh() == (31.0, False)
    edit(package / "upgraded_constants.py", "1.0", "5.0")
    assert run_afresh() == (35.0, False)
    assert run_afresh() == (35.0, True)


def test_a_kernel_runs_where_no_cache_can_be_written(package, monkeypatch):
    import numba

    real_njit = numba.njit

    def njit_without_a_cache_folder(function, *, cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return real_njit(function, **options)

    monkeypatch.setattr(numba, "njit", njit_without_a_cache_folder)
    assert run_afresh() == (21.0, False)
