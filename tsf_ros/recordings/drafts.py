"""Write files and bags that appear whole or not at all, and say why one cannot be written."""

from __future__ import annotations

import errno
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from tsf_ros.errors import CommandError

NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EFBIG: "the file is larger than this file system or `ulimit -f` allows",
}
_CAUSES = NO_ROOM | {
    errno.EROFS: "the disk is read-only",
    **dict.fromkeys((errno.EACCES, errno.EPERM), "you have no permission to write there"),
    **dict.fromkeys((errno.ENOTDIR, errno.EEXIST), "a part of the path is not a folder"),
}


def write_files(contents: Mapping[Path, bytes]) -> None:
    """No file is replaced until all are written."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(drafting(path)).write_bytes(content)


def check_writable(path: Path) -> None:
    """Fail before a long job, and not after it. This leaves nothing behind."""
    if not _is_device(path):
        with _naming(path), _scratch_beside(path.resolve()) as scratch:
            (scratch / "probe").write_bytes(bytes(4096))


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Where to write a file or a folder, which replaces `path` only if the block succeeds."""
    with _naming(path):
        if _is_device(path):
            yield path
            return
        target = path.resolve()
        with _scratch_beside(target) as scratch:
            draft = scratch / "new" / target.name
            draft.parent.mkdir()
            yield draft
            _replace(target, draft, scratch / "old")


def _is_device(path: Path) -> bool:
    """Such as /dev/stdout, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _CAUSES and error.filename is None:
            raise  # such as a closed pipe, which is not about this file
        cause = _CAUSES.get(error.errno or 0) or str(error.strerror).lower()
        remedy = "make room, or " * (error.errno in NO_ROOM) + "choose another output"
        raise CommandError(f"cannot write {path}: {cause}; {remedy}") from error


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    """On the target's file system, where a move is atomic. New folders stay only if used."""
    absent = [folder for folder in target.parents if not folder.exists()]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".tsf-", dir=target.parent) as scratch:
            yield Path(scratch)
    finally:
        for folder in absent:
            with suppress(OSError):
                folder.rmdir()


def _replace(target: Path, draft: Path, aside: Path) -> None:
    if target.is_file():
        with suppress(OSError):  # FAT has no modes
            shutil.copymode(target, draft)
    try:
        if target.is_dir() and draft.is_dir():
            target.rename(aside)
        draft.replace(target)
    finally:
        if aside.exists() and not target.exists():
            aside.rename(target)
