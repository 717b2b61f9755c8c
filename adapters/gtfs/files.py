"""The files of one feed, wherever it is kept: in a zip, a folder or a gtfs_kit.Feed."""

import hashlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from gtfs_seat.adapters.gtfs import limits
from gtfs_seat.adapters.gtfs.columns import COLUMNS
from gtfs_seat.model.errors import InputError

LANDMARKS = ("stop_times.txt", "trips.txt", "stops.txt")  # any of these marks the folder that holds a feed
# What zipfile raises on a damaged or encrypted archive, or one packed by a method that it lacks.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Member:
    path: PurePosixPath
    size: int
    read: Callable[[], bytes]


@dataclass(frozen=True)
class FeedFiles:
    """`name` qualifies the feed's ids in a region; `title` is what messages call it. No file is held open."""

    name: str
    title: str
    members: dict[str, Member]
    archive: Path | None = None

    def has(self, file: str) -> bool:
        return file in self.members

    def label(self, file: str) -> str:
        return f"{self.title}/{file}"

    def read(self, file: str) -> bytes:
        with _reading(self.label(file)):
            return self.members[file].read()

    def sha256(self) -> str:
        """Of the zip itself, or else of the names and contents of the feed's files."""
        if self.archive:
            with _reading(self.title), self.archive.open("rb") as archive:
                return hashlib.file_digest(archive, "sha256").hexdigest()
        digest = hashlib.sha256()
        for file in sorted(self.members):
            digest.update(file.encode(errors="replace") + hashlib.sha256(self.read(file)).digest())
        return digest.hexdigest()


def open_feeds(feeds: Any) -> list[FeedFiles]:
    """One feed, a list of them, or a dict of them by name."""
    if isinstance(feeds, dict):
        names, sources = [str(name) for name in feeds], list(feeds.values())
        if any(not name or ":" in name for name in names):
            raise InputError("A feed's name cannot be blank or contain a colon.", code="bad_option")
    else:
        sources = list(feeds) if isinstance(feeds, list | tuple) else [feeds]
        names = _names(sources)
    if not sources:
        raise InputError("No feed was given. Give a GTFS zip file or folder.", code="bad_option")
    titles = [_path(source).name if _is_path(source) else "" for source in sources]
    if not all(titles) or len(set(titles)) < len(titles):
        titles = names
    return [_open(*each) for each in zip(sources, names, titles, strict=True)]


def zipped_with(source: Any, landmarks: tuple[str, ...]) -> FeedFiles | None:
    """The files of a zip that holds one of the `landmarks` among others."""
    if not _is_path(source) or not (path := _path(source)).is_file() or not zipfile.is_zipfile(path):
        return None
    with _reading(str(source)):
        members = _zip_members(path)
    if len(members) < 2 or not any(member.path.name.lower() in landmarks for member in members):
        return None
    found = _feed_members(members, path.name, landmarks)
    _check_size(found, path.name)
    return FeedFiles("", path.name, found, path)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _path(source: Any) -> Path:
    return Path(os.path.abspath(os.path.expanduser(source)))


def _names(sources: list[Any]) -> list[str]:
    """File names without their ending if those differ, else the names of their folders, else numbers."""
    paths = [_path(source) if _is_path(source) else Path("feed", "feed") for source in sources]
    for names in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if len(set(names)) == len(names) and all(name and ":" not in name for name in names):
            return names
    return [f"feed{number}" for number in range(1, len(sources) + 1)]


def _open(source: Any, name: str, title: str) -> FeedFiles:
    if not _is_path(source):
        return FeedFiles(name, title, _feed_object_members(source))
    if re.match(r"[a-z]{3,}://", str(source), re.IGNORECASE):
        raise InputError(
            "Feeds are not downloaded. Save the zip file, and give its path.",
            str(source),
            code="file_unreadable",
        )
    path = _path(source)
    with _reading(str(source)):
        if not path.exists():
            raise InputError(
                "There is no such file or folder. Check the feed's path.", str(source), code="file_unreadable"
            )
        if not path.is_dir() and not path.is_file():
            raise InputError(
                "This is not an ordinary file. Give a GTFS zip or folder.",
                str(source),
                code="file_unreadable",
            )
        archive = None if path.is_dir() else path
        members = _feed_members(_zip_members(path) if archive else _folder_members(path), title)
    _check_size(members, title)
    return FeedFiles(name, title, members, archive)


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot be read: {error.strerror or error}.", label, code="file_unreadable"
        ) from None
    except ZIP_FAULTS as error:
        raise InputError(
            f"Cannot be read as a zip file ({error!s:.100}). Download it again, or give it unzipped.",
            label,
            code="file_unreadable",
        ) from None


def _unzipped(path: Path, name: str, size: int) -> bytes:
    # Asking for the stated size keeps a member that lies about it from filling the memory.
    with zipfile.ZipFile(path) as archive, archive.open(name) as member:
        return member.read(size)


def _zip_members(path: Path) -> list[Member]:
    with zipfile.ZipFile(path) as archive:
        return [
            Member(
                PurePosixPath(info.filename.replace("\\", "/")),
                info.file_size,
                partial(_unzipped, path, info.filename, info.file_size),
            )
            for info in archive.infolist()
        ]


def _folder_members(folder: Path) -> list[Member]:
    files = [path for path in folder.iterdir() if path.is_file()]
    if not any(path.name.lower() in LANDMARKS for path in files):
        files += [path for path in folder.glob("*/*") if path.is_file()]
    return [
        Member(PurePosixPath(path.relative_to(folder).as_posix()), path.stat().st_size, path.read_bytes)
        for path in files
    ]


def _feed_members(
    members: list[Member], title: str, landmarks: tuple[str, ...] = LANDMARKS
) -> dict[str, Member]:
    """The text files of the topmost folder that holds a feed, by their names in lower case."""
    folders = {member.path.parent for member in members if member.path.name.lower() in landmarks}
    if not folders:
        zips = [member.path.name for member in members if member.path.suffix.lower() == ".zip"]
        advice = f"Give the zip files inside it, such as {zips[0]}." if zips else "Give a GTFS zip or folder."
        raise InputError(
            f"Holds no stop_times.txt, trips.txt or stops.txt. {advice}", title, code="missing_file"
        )
    top = sorted(f for f in folders if len(f.parts) == min(len(other.parts) for other in folders))
    if len(top) > 1:
        raise InputError(
            f"Holds several feeds ({', '.join(map(str, top))}). Give each as a folder or zip of its own.",
            title,
            code="ambiguous",
        )
    found: dict[str, Member] = {}
    for member in members:
        name = member.path.name.lower()
        if (
            member.path.parent == top[0]
            and name.endswith((".txt", "locations.geojson"))
            and not name.startswith(".")
        ):
            if name in found:
                raise InputError(f"Holds {name} twice. Remove one of the two.", title, code="duplicate")
            found[name] = member
    return found


def _check_size(members: dict[str, Member], title: str) -> None:
    sizes = [(f"{title}/{name}", member.size, limits.MAX_FILE_BYTES) for name, member in members.items()]
    sizes.append((title, sum(member.size for member in members.values()), limits.MAX_FEED_BYTES))
    for label, size, limit in sizes:
        if size > limit:
            raise InputError(
                f"Is {size:,} bytes unzipped, and the limit is {limit:,}. {limits.ADVICE}",
                label,
                code="too_large",
            )


def _feed_object_members(feed: Any) -> dict[str, Member]:
    """A gtfs_kit.Feed is known by its tables, as importing gtfs_kit takes seconds."""
    if isinstance(feed, pd.DataFrame) or not hasattr(feed, "stop_times"):
        raise InputError(
            f"A feed must be the path of a GTFS zip or folder or a gtfs_kit.Feed, not {type(feed).__name__}.",
            code="bad_option",
        )
    members = {}
    for file in (*COLUMNS, "attributions.txt"):
        table = getattr(feed, file.removesuffix(".txt"), None)
        if isinstance(table, pd.DataFrame):
            # Ids that pandas took for numbers must not gain a ".0".
            data = table.to_csv(
                index=False, float_format=lambda x: repr(float(x)).removesuffix(".0")
            ).encode()
            members[file] = Member(PurePosixPath(file), len(data), partial(bytes, data))
    return members
