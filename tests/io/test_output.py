"""Writing results without losing a file, and CSV that a spreadsheet cannot run."""

import os

import pandas as pd
import pytest

from evworkbench import InputError
from evworkbench.io.output import atomic_path, csv_text, write_atomically


def test_writes_text_and_bytes_with_normal_permissions(tmp_path):
    (tmp_path / "plain").write_text("")
    write_atomically(tmp_path / "a", "θ\n")
    write_atomically(tmp_path / "b", b"\x00")
    assert (tmp_path / "a").read_bytes() == "θ\n".encode()
    assert (tmp_path / "b").read_bytes() == b"\x00"
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_replacing_keeps_permissions_and_links(tmp_path):
    real = tmp_path / "real"
    link = tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, "new")
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o640)
    assert link.is_symlink()


def test_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.nc"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise ZeroDivisionError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_never_overwrites_an_input(tmp_path, link):
    data = tmp_path / "data.csv"
    other = tmp_path / "other.csv"
    data.write_text("data")
    link(data, other)
    for output, source in [(data, data), (other, data), (data, other)]:
        with pytest.raises(InputError, match="is an input"):
            write_atomically(output, "report", inputs=[tmp_path / "absent", source])
    assert data.read_text() == "data"


@pytest.mark.parametrize(
    ("name", "cause"), [("no/file", "does not exist"), (".", "is a folder"), ("x" * 300, "long")]
)
def test_names_why_it_cannot_write(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_atomically(tmp_path / name, "")


def test_csv_keeps_text_as_text_and_numbers_as_numbers():
    frame = pd.DataFrame(
        {"=name": ["=1+1", " @a", None], "level": [-1.5, 0.1 + 0.2, 2.0], "mixed": [-1, "-x", "y"]},
        index=pd.Index(["+a", "b", "c"], name="@site"),
    )
    before = frame.copy()
    assert csv_text(frame).splitlines() == [
        "'@site,'=name,level,mixed",
        "'+a,'=1+1,-1.5,-1",
        "b,' @a,0.30000000000000004,'-x",
        "c,,2.0,y",
    ]
    pd.testing.assert_frame_equal(frame, before)


def test_csv_guards_every_level_and_quotes_other_separators():
    index = pd.MultiIndex.from_tuples([("=a", -1)], names=["site", "k"])
    frame = pd.DataFrame({"note": pd.Categorical(["x;=1"])}, index=index)
    assert csv_text(frame).splitlines()[1] == '"\'=a",-1,"x;=1"'
