"""Writing a file so that its path holds the old contents or the new, and never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:  # the aliases need NumPy, which the command line's help must not wait for
    from lady_pymc._util.types import FilePath


@contextmanager
def atomic_write(path: "FilePath") -> Iterator[BinaryIO]:
    """A binary file beside `path`, which takes its place once it is whole and on the disk.

    If the block fails the new file is removed. A process that is killed leaves it behind, under a hidden
    name that ends in `.partial`.
    """
    target = writable(path)
    partial = partial_beside(target)
    try:
        with open(partial, "x+b") as file:
            if target.exists():
                with suppress(OSError):  # some file systems have no permissions
                    shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        if error.errno is None:
            raise
        kept = " The earlier file is unchanged." if target.exists() else ""
        raise OSError(error.errno, f"Could not write {path}: {os.strerror(error.errno)}.{kept}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def writable(path: "FilePath") -> Path:
    """The file that writing to `path` replaces, or an error that says why there can be none."""
    target = Path(os.path.realpath(Path(path).expanduser()))  # replace what a link points to, not the link
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"Cannot write {path}: it is not a regular file. Give the name of a file.")
    return target


def partial_beside(target: Path) -> Path:
    """A hidden name for what will become `target`."""
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.partial")
