"""Every example in the README and the manual runs, top to bottom, in an empty folder."""

import pytest

import evworkbench as ev
from docs.examples import PAGES, PART, ROOT, run

# A word in an example, and the optional package that it shows to be needed.
EXTRAS = {"ev.bayes": "pymc", "pymc": "pymc", "xarray": "xarray"}
MAX_PICTURE_BYTES = 60_000


def parts(page):
    return list(PART.finditer(page.read_text(encoding="utf-8")))


def needed_packages(page):
    examples = "".join(part[0] for part in parts(page))
    return {package for word, package in EXTRAS.items() if word in examples}


def as_case(page):
    marks = [pytest.mark.bayes] if "pymc" in needed_packages(page) else []
    return pytest.param(page, id=str(page.relative_to(ROOT)), marks=marks)


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if parts(page)])
def test_examples_run(page):
    for package in sorted(needed_packages(page)):
        pytest.importorskip(package)
    run(page)


def test_the_stored_pictures_are_small_and_are_those_that_pages_show():
    shown = {
        (page.parent / part["picture"]).resolve()
        for page in PAGES
        for part in parts(page)
        if part["picture"]
    }
    assert shown == set((ROOT / "docs" / "pictures").iterdir())
    for picture in shown:
        assert picture.stat().st_size <= MAX_PICTURE_BYTES, picture.name


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in ev.__all__:
        assert hasattr(ev, name)
        assert f"`{name}`" in page
