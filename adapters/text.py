"""Turning the bytes of a user's file into text."""

import codecs
import re
from itertools import islice

from gtfs_seat.model.errors import InputError, Issue

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What spreadsheets save, in the order that settles a tie. The detector's rarer guesses are mostly wrong.
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950", "euc_jp")
_KANA = re.compile("[\u3041-\u30fc]{2}")
_SAMPLE_BYTES = 4096
_SAMPLE_WORDS = 2000
_GIVE_ENCODING = "Save the file as UTF-8, or give --encoding."
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def decode(
    data: bytes, file: str, encoding: str | None = None, advice: str = _GIVE_ENCODING
) -> tuple[str, list[Issue]]:
    """The text without its byte-order mark, and a warning if the encoding had to be guessed.

    Unicode is recognised by itself. `encoding` applies to the files that are not Unicode. `advice` is
    the cure for a wrong guess.
    """
    if encoding:
        check_encoding(encoding)
    issues: list[Issue] = []
    wide = _wide_encoding(data)
    if wide:
        text = _strictly(data, wide, file)
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        _refuse_binary(data, file)
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                text = _strictly(data, encoding, file)
            else:
                text, issues = _guess(data, file, error.start, advice)
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a"), issues


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding} is not a known encoding. Examples are cp1252, cp1250 and shift_jis.",
            code="bad_option",
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(data: bytes, file: str) -> None:
    if (at := data.find(0)) >= 0:
        message = "this is not text, or it is damaged: it holds a zero byte. Save it again as CSV UTF-8."
        raise InputError(message, file, _line_at(data, at), code="file_unreadable")


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


def _strictly(data: bytes, encoding: str, file: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"the text is not valid {encoding}. Save the file as UTF-8, or give the right --encoding.",
            file,
            _line_at(data, getattr(error, "start", 0)),
            code="file_unreadable",
        ) from None


def _guess(data: bytes, file: str, first_fault: int, advice: str) -> tuple[str, list[Issue]]:
    line = _line_at(data, first_fault)
    runs = list(islice(_NOT_ASCII.finditer(data), _SAMPLE_WORDS))
    valid = sum(_decodes(run[0], "utf-8") for run in runs)
    if valid > 0.7 * len(runs):
        # Text typed into a UTF-8 file by an editor that knows only Windows' Western code page.
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
        message = "some bytes are not valid UTF-8, and were read as cp1252. Check the text there."
        return data.decode("utf-8", "surrogateescape").translate(strays), [
            Issue("warning", message, file, line, code="encoding_guessed")
        ]
    encoding = _likeliest(data, runs)
    if encoding is None:
        raise InputError(f"the encoding is unknown. {advice}", file, line, code="file_unreadable")
    text = data.decode(encoding)
    word = re.search(r"[^,;\t\r\n\"]{0,20}[^\x00-\x7f][^,;\t\r\n\"]{0,20}", text[max(first_fault - 80, 0) :])
    example = f", which gives '{word[0]}'" if word else ""
    message = (
        f"not UTF-8, so it was read as {encoding}{example}. If that is wrong, {advice[0].lower()}{advice[1:]}"
    )
    return text, [Issue("warning", message, file, line, code="encoding_guessed")]


def _likeliest(data: bytes, runs: list[re.Match[bytes]]) -> str | None:
    from charset_normalizer import from_bytes

    high = b"".join(run[0] for run in runs)
    names = [name for name in (*_ALPHABETS, *_EAST_ASIAN, *_LATIN) if _decodes(data, name)]
    if (
        "cp932" in names
        and len(_KANA.findall(data[: runs[-1].end() + 1].decode("cp932", "ignore"))) > len(high) / 10
    ):
        return "cp932"
    # In a Latin script, accented letters come one or two at a time among plain ones.
    latin = sum(len(run[0]) <= 2 for run in runs) >= 0.9 * len(runs)
    # Other alphabets keep their letters at the top of the code page, and their small letters at the very top.
    if not latin and min(high) >= 0xA8 and sum(byte >= 0xE0 for byte in high) > 0.6 * len(high):
        names = [name for name in names if name in _ALPHABETS] or names
    if latin and (fitting := [name for name in names if name in _LATIN]):
        return min(fitting, key=lambda name: _oddities(data, runs, name))
    # Ids and numbers would drown the few words that tell encodings apart.
    words = re.findall(rb"[^,;\t\r\n\"]+", data[max(runs[0].start() - 80, 0) : runs[-1].end() + 1])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    best = from_bytes(sample, cp_isolation=names).best() if names else None
    return best.encoding if best is not None else next(iter(names), None)


def _oddities(data: bytes, runs: list[re.Match[bytes]], encoding: str) -> int:
    """How often a symbol, or a capital among small letters, stands inside a word."""
    count = 0
    for run in runs:
        before = data[run.start() - 1 : run.start()] if run.start() else b""
        after = data[run.end() : run.end() + 1]
        if before.isalpha() or after.isalpha():
            for letter in run[0].decode(encoding):
                symbol = not letter.isalpha() and letter not in "’–—\xa0°·«»“”"
                count += symbol or (
                    letter.isupper() and before.isalpha() and (before + after).upper() != before + after
                )
    return count


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
