"""The sheets of a workbook (.xlsx, .xlsm, .xlsb, .xls or .ods), as lines of text with tabs between the cells."""

import io
import re
import zipfile
from pathlib import Path

from fecrack.errors import InputError

# A sheet is held in memory as a full rectangle, however few of its cells are filled.
_MOST_CELLS, _LARGEST_UNPACKED = 50_000_000, 2**30
_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def sheets_of(content: bytes, path: Path) -> dict[str, list[str]]:
    """The lines of each sheet that holds anything, by its name. Line n is the sheet's row n."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(str(path), f"is no workbook that can be read ({error}); remove any password, or save the "
                         "sheet as CSV") from None  # fmt: skip
    return {name: ["\t".join(map(_written, row)) for row in sheet] for name, sheet in rows.items() if sheet}


def _check_size(content: bytes, path: Path) -> None:
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        cells = 0
        for name in archive.namelist():
            with archive.open(name) as part:
                if extent := _EXTENT.search(part.read(4096)):
                    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(extent[1])))
                    cells += columns * int(extent[2])
        if cells > _MOST_CELLS or sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
            raise InputError(str(path), f"spans more than the limit of {_MOST_CELLS:,} cells; clear any stray cell "
                             "far from the data, or save the sheet as CSV")  # fmt: skip


def _written(cell: object) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).replace('"', "in" if re.search(r'[(\[]"[)\]]', str(cell)) else "").split())
    text = repr(cell).removesuffix(".0")
    # Beside text cells with decimal commas, 1.234 would pass for a thousand and more.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
