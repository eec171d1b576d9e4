"""Surveying the sheets of .xls and .xlsb workbooks, whose record numbers are those of [MS-XLS] and [MS-XLSB]."""

import struct
from collections.abc import Iterator

from fecrack.reading.workbook_xml import ERROR, Survey

_XLS_SHEET, _XLS_END, _XLS_PASSWORD = 0x85, 0x0A, 0x2F
_XLS_FORMULA, _XLS_TRUTH_OR_ERROR, _XLS_NUMBERS = 0x06, 0x205, 0xBD
_XLS_CELLS = {_XLS_FORMULA, _XLS_TRUTH_OR_ERROR, _XLS_NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD}
_XLSB_SHEET, _XLSB_ROW, _XLSB_CELLS, _XLSB_ERRORS = 156, 0, range(2, 12), (3, 11)
# A compound file keeps a stream shorter than this in sectors of 64 bytes, inside its first entry's stream.
_SHORT_STREAM = 4096


class Encrypted(Exception):
    """The workbook cannot be read without its password."""


def survey_xls(content: bytes) -> Iterator[Survey]:
    """Each sheet's, in the workbook's order."""
    book = _workbook_stream(content)
    for kind, data in _xls_records(book, 0):
        if kind == _XLS_PASSWORD:
            raise Encrypted
        if kind == _XLS_SHEET:
            yield _xls_sheet(book, int.from_bytes(data[:4], "little"))


def _xls_sheet(book: bytes, start: int) -> Survey:
    survey = Survey()
    for kind, data in _xls_records(book, start):
        if kind not in _XLS_CELLS:
            continue
        row, column = struct.unpack_from("<HH", data)
        if kind == _XLS_NUMBERS:
            column = int.from_bytes(data[-2:], "little")
        failed = kind == _XLS_FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff"
        survey.add(row, column, ERROR if failed or (kind == _XLS_TRUTH_OR_ERROR and data[7]) else "")
    return survey


def _xls_records(book: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, at)
        if kind == _XLS_END:
            return
        yield kind, book[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An .xls file is a small file system, in which a table links each sector of a stream to the next."""
    shift, directory, short_table, more = struct.unpack_from("<30xH16xI8xI4xI", content)
    size = 2**shift
    sectors = content[size:]
    listed = _numbers(content[76:512])
    while more * size < len(sectors) and len(listed) < len(sectors):
        *further, more = _numbers(sectors[more * size : (more + 1) * size])
        listed += further
    table = _numbers(b"".join(sectors[each * size : (each + 1) * size] for each in listed[: len(sectors) // size]))
    entries = [*struct.iter_unpack("<64sH50xII4x", _chain(sectors, size, table, directory))]
    streams = {name[: length - 2].decode("utf-16-le", "replace").lower(): place for name, length, *place in entries}
    if "encryptedpackage" in streams:
        raise Encrypted
    if not (found := streams.get("workbook") or streams.get("book")):
        raise LookupError("it is another kind of Office file")
    if found[1] >= _SHORT_STREAM:
        return _chain(sectors, size, table, found[0])
    holder, links = (_chain(sectors, size, table, first) for first in (entries[0][2], short_table))
    return _chain(holder, 64, _numbers(links), found[0])


def _chain(sectors: bytes, size: int, table: list[int], sector: int) -> bytes:
    pieces: list[bytes] = []
    while sector < len(table):
        if len(pieces) * size > len(sectors):
            raise ValueError("its sectors run in a circle")
        pieces.append(sectors[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(pieces)


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def xlsb_sheet_ids(book: bytes) -> Iterator[str]:
    """The name of the link to each sheet, in the workbook's order."""
    for kind, at in _xlsb_records(book):
        if kind == _XLSB_SHEET and (length := struct.unpack_from("<i", book, at + 8)[0]) >= 0:
            yield book[at + 12 : at + 12 + 2 * length].decode("utf-16-le")


def survey_xlsb(sheet: bytes) -> Survey:
    """That of one sheet."""
    survey, row = Survey(), 0
    for kind, at in _xlsb_records(sheet):
        if kind == _XLSB_ROW:
            row = int.from_bytes(sheet[at : at + 4], "little")
        elif kind in _XLSB_CELLS:
            survey.add(row, int.from_bytes(sheet[at : at + 4], "little"), ERROR if kind in _XLSB_ERRORS else "")
    return survey


def _xlsb_records(part: bytes) -> Iterator[tuple[int, int]]:
    """Each record's kind, and where its data begin."""
    at = 0
    while at < len(part):
        kind, at = _seven_bit_number(part, at)
        size, at = _seven_bit_number(part, at)
        yield kind, at
        at += size


def _seven_bit_number(part: bytes, at: int) -> tuple[int, int]:
    """The number, and the place after it. A byte's top bit says that another follows."""
    if part[at] < 128:
        return part[at], at + 1
    rest, end = _seven_bit_number(part, at + 1)
    return part[at] - 128 + 128 * rest, end
