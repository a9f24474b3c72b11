"""Writing files so that a reader finds the old file or the new one, never half of one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fem.errors import FemError
from fem.io.text import PathLike


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the suffix of `path`, and move it there if the block ends well.

    Missing folders are made. After an error or Ctrl-C the scratch file is gone and `path` is as
    it was. A failure of the file system is raised as a `FemError`.
    """
    target = Path(os.path.realpath(path))  # write through a link, as open() would
    scratch = target.parent / f".{secrets.token_hex(6)}.part{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise OSError("it is a folder or a device")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        reason = error.strerror or error
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "a file stands where its folder should be"
        raise FemError(f"cannot write {path}: {reason}; choose another place") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: PathLike, content: bytes) -> Path:
    """Write `content` atomically, and return the path."""
    with atomic(path) as scratch:
        scratch.write_bytes(content)
    return Path(path)


def write_text(path: PathLike, text: str) -> Path:
    """Write `text` atomically as UTF-8, and return the path."""
    return write_bytes(path, text.encode("utf-8", "replace"))
