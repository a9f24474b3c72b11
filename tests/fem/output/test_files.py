import io

import pytest

from fem.errors import FemError
from fem.io.files import atomic, write_text
from fem.progress import Progress, track


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = write_text(tmp_path / "new" / "a.txt", "old")

    def write_half():
        with atomic(path) as scratch:
            scratch.write_text("ha")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(write_text(tmp_path / "real", "old"))
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"


@pytest.mark.parametrize(("name", "reason"), [("file/a.txt", "a file stands"), (".", "a folder")])
def test_an_impossible_place_is_named(tmp_path, name, reason):
    (tmp_path / "file").touch()
    with pytest.raises(FemError, match=f"cannot write .*{reason}"):
        write_text(tmp_path / name, "text")


def test_progress_goes_to_stderr_and_only_when_asked(capsys):
    assert list(track("abc", "quiet")) == list("abc")
    assert capsys.readouterr() == ("", "")
    list(track("abc", "loud", show=True))
    out, err = capsys.readouterr()
    assert not out
    assert "loud" in err
    assert "3/3" in err


def test_a_terminal_gets_a_bar_once_the_job_is_long(monkeypatch):
    terminal, now = io.StringIO(), [0.0]
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("fem.progress.time.monotonic", lambda: now[0])
    with Progress(10, "Steps") as progress:
        progress.advance(3)
        assert not terminal.getvalue()
        now[0] = 5.0
        progress.advance()
        assert "4/10" in terminal.getvalue()
