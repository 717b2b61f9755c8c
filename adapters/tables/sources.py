"""Opening a user's file, within the limits on size."""

import gzip
import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import IO

from gtfs_seat.model.errors import InputError

# A large region's demand has a few million rows and takes a few hundred megabytes.
MAX_BYTES = 1 << 30
MAX_ROWS = 20_000_000
MAX_CELLS = 200_000_000

_CHUNK = 1 << 24
_DAMAGED = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError, RuntimeError)


def existing_file(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a path, or for a table a DataFrame, but got a {type(source).__name__}.",
            code="bad_option",
        )
    path = os.path.expanduser(source)
    if os.path.isdir(path):
        raise InputError("this is a folder. Give the file itself.", str(source), code="file_unreadable")
    if not os.path.exists(path):
        raise InputError(
            "there is no such file. Check the name and the folder.", str(source), code="file_unreadable"
        )
    return Path(path)


def read_bytes(source: object, limit: int | None = None) -> bytes:
    """The file's content, unpacked if it is gzipped or the only file in a zip."""
    path, file, limit = existing_file(source), str(source), limit or MAX_BYTES
    try:
        check_bytes(path.stat().st_size, file, limit)
        with path.open("rb") as stream:
            data = _read_within(stream, file, limit)
        if data.startswith(b"\x1f\x8b"):
            data = _read_within(gzip.GzipFile(fileobj=io.BytesIO(data)), file, limit)  # type: ignore[arg-type]
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_bytes(sum(member.file_size for member in archive.infolist()), file, limit)
                names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
                if len(names) == 1:
                    data = _read_within(archive.open(names[0]), file, limit)
    except (*_DAMAGED, ValueError) as error:
        raise InputError(
            f"cannot be unpacked ({error}). Get a fresh copy, or unpack it.", file, code="file_unreadable"
        ) from None
    except OSError as error:
        message = f"cannot be read ({error.strerror or error}). Close any program that has it open."
        raise InputError(message, file, code="file_unreadable") from None
    return data


def check_bytes(size: int, file: str, limit: int) -> None:
    if size > limit:
        message = f"this is over the limit of {limit / (1 << 20):,.0f} MB, unpacked. Give a smaller file."
        raise InputError(message, file, code="too_large")


def check_shape(rows: int, columns: int, file: str) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"this is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Keep one day or period, or use larger zones.",
            file,
            code="too_large",
        )


def _read_within(stream: IO[bytes], file: str, limit: int) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_bytes(size, file, limit)
        chunks.append(chunk)
    return b"".join(chunks)
