"""Users' text files, however they were saved."""

import codecs
import math
import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from sbo_core.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Python escapes a byte that is not UTF-8 as the character 0xDC00 above it.
_ESCAPED_BYTE = re.compile(r"[\udc80-\udcff]")
_OTHER_SCRIPT = re.compile(
    r"[\udc80-\udcff]{4}"  # no Western word has so many accents in a row,
    r"|(?<![A-Za-z])[\udcc0-\udcff]{2,3}(?![A-Za-z])"  # nor consists of nothing else
    r"|(?:[\udc81-\udc9f][@-~]){3}"  # Shift JIS
)
_CODE_PAGES = (
    *("cp1251", "koi8-r", "cp866"),  # Cyrillic
    *("gb18030", "cp950", "cp932", "euc-jp", "cp949"),  # Chinese, Japanese and Korean
    *("cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
)
UNKNOWN_CODE_PAGE = "is in a code page that the file does not name; save the file as UTF-8"
_DOS_END_OF_FILE = "\x1a"
_LONGEST_QUOTE = 60
_PIECE = 2**16


def read_text(path: Path, max_megabytes: int) -> str:
    """The text of a file, without a byte-order mark and with plain newlines."""
    return text_of(path, read_bytes(path, max_megabytes))


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    """The content of a file. Of one that is too large, little more than the limit is read."""
    try:
        with path.open("rb") as stream:  # in pieces, since a read reserves all that it may get
            pieces = iter(partial(stream.read, _PIECE), b"")
            data = b"".join(islice(pieces, max_megabytes * 2**20 // _PIECE + 1))
            size = max(len(data), os.fstat(stream.fileno()).st_size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:  # a null character, or half of a surrogate pair
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None
    if size > max_megabytes * 2**20:
        limit = f"the limit of {max_megabytes} MB"
        raise InputError(f"{path}: is {megabytes(size)}, larger than {limit}")
    return data


def megabytes(size: int) -> str:
    """Rounded up, so that a size just past a limit does not read as the limit."""
    return f"{math.ceil(10 * size / 2**20) / 10:,} MB"


def text_of(path: Path, data: bytes) -> str:
    """The text in `data`, which was read from `path`."""
    try:
        text = decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is damaged {error.encoding}; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text


def decode(data: bytes) -> str:
    """Bytes as `read_text` gives them. Raises UnicodeDecodeError for damaged UTF-16 or UTF-32."""
    text = _characters(data).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_garbled(data: bytes) -> bool:
    """Whether the code page is clearly not the Western one, so that `decode` gets only ASCII right.

    That does no harm in comments and remarks, but it does in names.
    """
    return is_in_a_code_page(data) and bool(_OTHER_SCRIPT.search(_escaped(data)))


def is_in_a_code_page(data: bytes) -> bool:
    """Whether the bytes are in no form of Unicode, so that `decode` has to guess."""
    is_wide = b"\0" in data or data.startswith(tuple(_MARKS))
    return not (data.isascii() or is_wide) and bool(_ESCAPED_BYTE.search(_escaped(data)))


def recoded(data: bytes, names: Iterable[str]) -> bytes:
    """The bytes as UTF-8, if names that they should hold show their code page, or else as given."""
    telling = {folded(name) for name in names if not name.isascii()}
    if not (telling and is_in_a_code_page(data)):
        return data

    def found_in(text: str) -> int:
        top = folded(text[:_PIECE])
        return sum(name in top for name in telling)

    most = found_in(western := _characters(data))
    if most == len(telling):
        return western.encode()
    readings = {western} if most else set()
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if (count := found_in(text := data.decode(code_page))) > most:
                most, readings = count, {text}
            elif count and count == most:
                readings.add(text)
    return readings.pop().encode() if len(readings) == 1 else data


def quoted(value: object) -> str:
    """What a user wrote, short and on one line, for a message."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def folded(name: str) -> str:
    """A name without what people vary in it: `Oil Price` and `oil-price` are `oil_price`."""
    return "_".join(re.split(r"[\s_-]+", unicodedata.normalize("NFKC", name).casefold().strip()))


def _characters(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark: the high byte of most characters is zero.
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding)
    # Old decks have been through many editors, so UTF-8 and Windows-1252 may share a file.
    text = _escaped(data)
    return text if text.isascii() else _ESCAPED_BYTE.sub(_as_windows_1252, text)


def _escaped(data: bytes) -> str:
    return data.decode("utf-8", errors="surrogateescape")


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
