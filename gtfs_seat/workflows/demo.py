"""The made-up town's inputs, copied out of the package for users to edit and imitate."""

from importlib.resources import as_file, files
from pathlib import Path

from gtfs_seat.adapters.files import replacing
from gtfs_seat.model.errors import InputError

DATE = "2026-04-15"
_INPUTS = ("gtfs", "demand.csv", "counts.csv", "capacity.csv", "study.toml", "README.md")


def copy_inputs(folder: Path) -> list[Path]:
    """Copy those that are missing, and return those that are there but differ. Nothing is overwritten.

    The feed counts as one input: a table that the user took out of it is not put back.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file. Give --out a folder.", str(folder), code="file_unwritable")
    changed = []
    with as_file(files("gtfs_seat.sample_feeds") / "town") as town:
        for name in _INPUTS:
            original, copy = _contents(town / name), _contents(folder / name)
            if copy and copy != original:
                changed.append(folder / name)
            elif not copy:
                _write({folder / name / part: content for part, content in original.items()})
    return changed


def _contents(path: Path) -> dict[str, bytes]:
    """A folder's tables by name, or a file under the name ""."""
    try:
        if path.is_dir():
            return {table.name: table.read_bytes() for table in sorted(path.glob("*.txt"))}
        return {"": path.read_bytes()} if path.exists() else {}
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}). Close it, or give another --out.",
            str(path),
            code="file_unreadable",
        ) from error


def _write(contents: dict[Path, bytes]) -> None:
    """All or none, as half a feed would later be taken for the user's edit."""
    try:
        for path, content in contents.items():
            with replacing(path) as draft:
                draft.write_bytes(content)
    except BaseException:
        for path in filter(Path.is_file, contents):
            path.unlink()
        raise
