"""Workbooks of each format, written byte by byte so that they can claim what no library would let them."""

import io
import struct
import zipfile

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def archive(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return buffer.getvalue()


def _package(suffix, book, sheets):
    def links(*targets):
        items = "".join(
            f'<Relationship Id="r{number}" Type="{LINKS}/{kind}" Target="{target}"/>'
            for number, (kind, target) in enumerate(targets)
        )
        return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{items}</Relationships>'

    names = [f"worksheets/sheet{len(sheets) - number}.{suffix}" for number in range(len(sheets))]
    return archive(
        {
            "_rels/.rels": links(("officeDocument", f"xl/workbook.{suffix}")),
            f"xl/workbook.{suffix}": book,
            f"xl/_rels/workbook.{suffix}.rels": links(*(("worksheet", name) for name in names)),
            **{f"xl/{name}": sheet for name, sheet in zip(names, sheets, strict=True)},
        }
    )


def xlsx(*sheets, extent="A1:B2", settings="", prefix=""):
    """Each sheet is the XML of its rows."""
    listed = "".join(f'<sheet name="S{n}" sheetId="{n + 1}" r:id="r{n}"/>' for n in range(len(sheets)))
    book = f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{listed}</sheets>{settings}</workbook>'
    start = f'<worksheet xmlns="{MAIN}" xmlns:x="{MAIN}"><dimension ref="{extent}"/>'
    parts = [f"{start}<sheetData>{rows}</sheetData></worksheet>" for rows in sheets]
    if prefix:
        parts = [part.replace("<", f"<{prefix}").replace(f"<{prefix}/", f"</{prefix}") for part in parts]
    return _package("xml", book, parts)


def ods(*rows, manifest=""):
    """Each row is how often it is repeated, and the attributes of each of its cells."""
    table = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">'
        + "".join(f"<table:table-cell {cell}/>" for cell in cells)
        + "</table:table-row>"
        for repeats, *cells in rows
    )
    body = f'<office:spreadsheet><table:table table:name="S0">{table}</table:table></office:spreadsheet>'
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest:manifest>{manifest}</manifest:manifest>",
            "content.xml": f"<office:document-content><office:body>{body}</office:body></office:document-content>",
        }
    )


def xlsb(*sheets):
    """Each sheet has numbers, or None for an error, by their row and column from 0."""

    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def sheet(cells):
        body = b""
        for (row, column), value in cells.items():
            place = struct.pack("<II", column, 0)
            body += record(0, struct.pack("<I13x", row))
            body += record(3, place + b"\x07") if value is None else record(5, place + struct.pack("<d", value))
        return record(129) + record(148, bytes(16)) + record(145) + body + record(146) + record(130)

    listed = b"".join(record(156, bytes(8) + text(f"r{n}") + text(f"S{n}")) for n in range(len(sheets)))
    book = record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132)
    return _package("bin", book, [sheet(cells) for cells in sheets])


def xls(*sheets, stream="Workbook"):
    """The sheets are as for `xlsb`, and must fit in 4096 bytes."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def part(kind, body):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + body + record(0x0A)

    def cell(place, value):
        start = struct.pack("<HHH", *place, 0)
        return record(0x205, start + b"\x07\x01") if value is None else record(0x203, start + struct.pack("<d", value))

    def entry(name, kind, child, first, size):
        coded = name.encode("utf-16-le")
        return struct.pack("<64sHBxiii36xiI4x", coded, len(coded) + 2, kind, -1, -1, child, first, size)

    parts = [part(0x10, b"".join(cell(*each) for each in cells.items())) for cells in sheets]
    starts = [24 + 14 * len(parts) + sum(map(len, parts[:number])) for number in range(len(parts))]
    listed = b"".join(record(0x85, struct.pack("<I2xBx", at, 2) + b"S%d" % n) for n, at in enumerate(starts))
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x3iIiIiI", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    return (
        (header + bytes(4)).ljust(512, b"\xff")
        + table.ljust(512, b"\xff")
        + (entry("Root Entry", 5, 1, -2, 0) + entry(stream, 2, -1, 2, 4096)).ljust(512, b"\0")
        + (part(5, listed) + b"".join(parts)).ljust(4096, b"\0")
    )
