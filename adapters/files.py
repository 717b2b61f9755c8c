"""Writing a file whole or not at all."""

import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from gtfs_seat.model.errors import InputError

_SQLITE_JOURNALS = ("-wal", "-shm", "-journal")
_DRAFTS = ".gtfs-seat-"
# A writer holds this file in its draft folder. The system lets go of it when the writer is killed.
_IN_USE = ".in-use"
# A draft folder that holds no draft may have been made this instant, and not be marked as in use yet.
_EMPTY_DRAFT_SECONDS = 60


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a new path to write to, which takes the place of `path` if the block ends without an error.

    The new path has the same file name, in a hidden folder beside `path`. Close the file within the block.
    """
    target = _target(path)
    with _explained(path), _draft_folder(target) as folder:
        draft = folder / target.name
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        move_into_place(draft, path)


def move_into_place(finished: Path, path: str | os.PathLike[str]) -> None:
    """Let a finished file take the place of `path`, in one step."""
    target = _target(path)
    with _explained(path):
        os.replace(finished, target)
        # SQLite would replay the old file's journal into the new one.
        for journal in _SQLITE_JOURNALS:
            Path(f"{target}{journal}").unlink(missing_ok=True)


def remove(path: Path) -> None:
    with _explained(path):
        path.unlink(missing_ok=True)


def check_writable(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is one of the inputs."""
    target = _target(path)
    with _explained(path):
        if target.exists():
            for source in inputs:
                if isinstance(source, str | os.PathLike) and _is_part_of(target, Path(source)):
                    raise _refused("this is one of the inputs. Give the output another name.", path)
            _check_replaceable(target)
        with _draft_folder(target) as folder:
            (folder / target.name).touch()


def _check_replaceable(target: Path) -> None:
    # On Windows, this fails while a spreadsheet holds the file.
    target.open("r+b").close()
    # QGIS lets others write to its file there, but not replace it. Renaming it to itself needs that right.
    os.replace(target, target)
    if sys.platform != "win32":
        folder = target.parent.stat()
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, folder.st_uid, target.stat().st_uid):
            raise OSError(errno.EBUSY, "it belongs to another user, in a shared folder")


def _target(path: str | os.PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise _refused("this is a folder. Give the name of a file to write.", path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise _refused("this is not an ordinary file. Give the name of a file to write.", path)
    return target


def _is_part_of(target: Path, source: Path) -> bool:
    """Whether the target is that input, or a table of that unzipped feed."""
    if os.path.isdir(source):
        return target.suffix == ".txt" and target.stem != "board_alight" and target.parent.samefile(source)
    return os.path.exists(source) and target.samefile(source)


@contextmanager
def _draft_folder(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    for other in target.parent.glob(f"{_DRAFTS}*"):
        with suppress(OSError):
            _clear_if_abandoned(other)
    # Not mkdtemp: on Windows, a file moved out of its private folder stays unreadable to other users.
    folder = target.parent / f"{_DRAFTS}{os.urandom(6).hex()}"
    try:
        folder.mkdir()
        with (folder / _IN_USE).open("wb") as mark:
            with suppress(OSError):  # Some network drives have no locks.
                _lock(mark)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _clear_if_abandoned(folder: Path) -> None:
    """Remove the draft folder of a run that was killed. Raises OSError if it is in use."""
    if not set(folder.name.removeprefix(_DRAFTS)) <= set("0123456789abcdef") or folder.is_symlink():
        return
    if set(os.listdir(folder)) <= {_IN_USE} and time.time() - folder.stat().st_mtime < _EMPTY_DRAFT_SECONDS:
        return
    with suppress(FileNotFoundError):
        with (folder / _IN_USE).open("r+b") as mark:
            _lock(mark)
        (folder / _IN_USE).unlink()
    shutil.rmtree(folder)


def _lock(file: IO[bytes]) -> None:
    """Windows needs no lock, as it refuses to delete a file that is open."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = (
            "If it is open in QGIS or a spreadsheet, close it there; or choose another name or folder."
            if isinstance(error, PermissionError)
            else "Choose another name or folder."
        )
        raise _refused(f"cannot be written ({error.strerror or error}). {fix}", path) from error


def _refused(message: str, path: str | os.PathLike[str]) -> InputError:
    return InputError(message, str(path), code="file_unwritable")
