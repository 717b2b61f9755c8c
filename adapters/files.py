"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gtfs_seat.model.errors import InputError

_SQLITE_JOURNALS = ("-wal", "-shm", "-journal")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a new path to write to, which takes the place of `path` if the block ends without an error.

    The new path has the same file name, in a hidden folder beside `path`. Close the file within the block.
    """
    target = _target(path)
    try:
        with _scratch_folder(target) as folder:
            draft = folder / target.name
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            os.replace(draft, target)
            # SQLite would replay the old file's journal into the new one.
            for journal in _SQLITE_JOURNALS:
                Path(f"{target}{journal}").unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def check_writable(path: str | os.PathLike[str], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is one of the inputs."""
    target = _target(path)
    try:
        if target.exists():
            for source in inputs:
                if isinstance(source, str | os.PathLike) and _is_part_of(target, Path(source)):
                    raise InputError("this is one of the inputs. Give the output another name.", str(path))
            # Fails on Windows while another program holds the file.
            target.open("r+b").close()
        with _scratch_folder(target) as folder:
            (folder / target.name).touch()
    except OSError as error:
        raise _unwritable(path, error) from error


def _target(path: str | os.PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError("this is a folder. Give the name of a file to write.", str(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError("this is not an ordinary file. Give the name of a file to write.", str(path))
    return target


def _is_part_of(target: Path, source: Path) -> bool:
    """Whether the target is that input, or a table of that unzipped feed."""
    if os.path.isdir(source):
        return target.suffix == ".txt" and target.stem != "board_alight" and target.parent.samefile(source)
    return os.path.exists(source) and target.samefile(source)


@contextmanager
def _scratch_folder(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    # Not mkdtemp: on Windows, a file moved out of its private folder stays unreadable to other users.
    folder = target.parent / f".gtfs-seat-{os.urandom(6).hex()}"
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    fix = (
        "If it is open in QGIS or a spreadsheet, close it there; or choose another name or folder."
        if isinstance(error, PermissionError)
        else "Choose another name or folder."
    )
    return InputError(f"cannot be written ({error.strerror or error}). {fix}", str(path))
