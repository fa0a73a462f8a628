"""Users' text files, however they were saved."""

import codecs
import re
import unicodedata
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
# No Western word has so many accents in a row. The second form is that of Shift JIS.
_OTHER_SCRIPT = re.compile(r"[\udc80-\udcff]{4}|(?:[\udc81-\udc9f][@-~]){3}")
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
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:  # a null character, or half of a surrogate pair
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None
    if len(data) > max_megabytes * 2**20:
        raise InputError(f"{path}: is larger than the limit of {max_megabytes} MB")
    return data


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
    if data.isascii() or b"\0" in data or data.startswith(tuple(_MARKS)):
        return False
    return bool(_OTHER_SCRIPT.search(data.decode("utf-8", errors="surrogateescape")))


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
    text = data.decode("utf-8", errors="surrogateescape")
    return text if text.isascii() else _ESCAPED_BYTE.sub(_as_windows_1252, text)


def _as_windows_1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
