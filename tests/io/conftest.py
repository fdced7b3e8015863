"""Fixtures that write a file and read it."""

import pytest

import evworkbench as ev
from tests.io.helpers import check_that_advice_helps


@pytest.fixture
def write(tmp_path):
    """A function that writes text or bytes to a temporary file, and returns its path."""

    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """`ev.read` for the content of a file. It also follows the advice of every error."""

    def read_content(content, column=None, **options):
        path = write(content)
        try:
            return ev.read(path, column, **options)
        except ev.InputError as error:
            check_that_advice_helps(str(error), path, column, options)
            raise

    return read_content
