"""Reading the text files that users bring, however their editor saved them."""

import codecs
from pathlib import Path

from fecrack.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: How a zipped workbook starts, and an older one.
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, size_limit: int) -> bytes:
    """The file's content. Files over `size_limit` bytes are refused unread."""
    too_large = InputError(str(path), f"is larger than the limit of {size_limit / 2**20:g} MiB; split it")
    try:
        if path.stat().st_size > size_limit:
            raise too_large
        with path.open("rb") as stream:
            data = stream.read(size_limit + 1)
    except OSError as error:
        raise InputError(str(path), f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > size_limit:
        raise too_large
    return data


def read_text(path: Path, size_limit: int) -> str:
    """The file's text with plain line ends."""
    return text_of(read_bytes(path, size_limit), path)


def text_of(data: bytes, path: Path) -> str:
    """The same, from the content of the file at this path."""
    if data.startswith(WORKBOOK_MARKS):
        raise InputError(str(path), "is a workbook or an archive; save it as plain text")
    try:
        content = _decode(data)
    except UnicodeDecodeError:
        content = "\0"
    if "\0" in content:
        raise InputError(str(path), "is not readable text; save it as UTF-8")
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return content.replace("\xa0", " ").replace("\ufeff", "").rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) / 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and keys are ASCII in every code page, so a wrong guess can only garble a label.
        return data.decode("cp1252", errors="replace")
