"""The sheets of a workbook (.xlsx, .xlsm, .xlsb, .xls or .ods), as lines of text with tabs between the cells.

calamine reads the values. It holds a sheet as a full rectangle, however few of its cells are filled, and gives an error
or a formula with no value as an empty cell. So each sheet is first surveyed, for its true extent and for such cells.
"""

import contextlib
import io
import os
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fecrack.errors import InputError
from fecrack.reading.cells import DITTO_MARKS
from fecrack.reading.workbook_binary import Encrypted, survey_xls, survey_xlsb, xlsb_sheet_ids
from fecrack.reading.workbook_xml import MOST_CELLS, Survey, survey_ods, survey_xlsx

_LARGEST_UNPACKED = 2**30
# What calamine and Python together take for each cell of a sheet's rectangle.
_CELL_BYTES = 48
_FORMATS = (
    ("hidden rows", r"worksheets/[^/]*\.xml$", rb'<row [^>]*hidden="(?:1|true)"'),
    ("cells that are struck through", r"styles\.xml$", rb'<strike(?: val="(?:1|true)")? ?/>'),
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, ElementTree.ParseError, OSError, EOFError, LookupError,
           ValueError, RuntimeError)  # fmt: skip


def sheets_of(content: bytes, path: Path) -> dict[str, list[str]]:
    """The lines of each sheet that holds anything, by its name. Line n is the sheet's row n.

    An error comes as its code, such as #N/A, and a formula with no stored value as #UNCALCULATED!.
    """
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        surveys = _checked_surveys(content, path)
        with _rust_kept_quiet():
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = {}
            for name, survey in zip(book.sheet_names, surveys, strict=True):
                if survey.rows:
                    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
                    sheets[name] = _lines(sheet.to_python(skip_empty_area=False), survey)
        return {name: lines for name, lines in sheets.items() if lines}
    except InputError:
        raise
    except (Encrypted, PasswordError):
        problem = "is a workbook protected by a password; save a copy without one"
    except MemoryError:
        problem = "is a workbook too large for the memory here; clear any stray cell far from the data"
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
            raise
        problem = f"is damaged, or is no workbook ({error}); save it again"
    raise InputError(str(path), f"{problem}, or save the sheet as CSV")


def doubts_of_formats(content: bytes, path: Path) -> list[str]:
    """Warnings for a sound .xlsx workbook in which rows may have been set aside by their looks alone."""
    if not content.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        found = [
            what
            for what, part, sign in _FORMATS
            if any(re.search(sign, archive.read(name)) for name in archive.namelist() if re.search(part, name))
        ]
    return [f"{path} has {what}, which are read like any others. To leave rows out, remove them." for what in found]


@contextlib.contextmanager
def _rust_kept_quiet() -> Iterator[None]:
    """Rust prints the trace of a panic straight to standard error, before Python can catch it."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            kept = os.dup(2)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


def _checked_surveys(content: bytes, path: Path) -> list[Survey]:
    surveys, cells = [], 0
    for survey in _surveys_in_archive(content, path) if content.startswith(b"PK") else survey_xls(content):
        surveys.append(survey)
        cells += survey.rows * survey.columns
        if cells > MOST_CELLS:
            raise InputError(str(path), f"spans more than the limit of {MOST_CELLS:,} cells, as sheet {len(surveys)} "
                             f"has values as far as row {survey.rows:,} and column {survey.columns:,}; clear any stray "
                             "cell far from the data, or save the sheet as CSV")  # fmt: skip
    # Rust ends the whole process if it is refused memory, so Python asks first. The pages are never touched.
    bytes(_CELL_BYTES * cells)
    return surveys


def _surveys_in_archive(content: bytes, path: Path) -> Iterator[Survey]:
    """One for each sheet, in the workbook's order."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
            raise InputError(str(path), f"is a workbook that unpacks to more than the limit of "
                             f"{_LARGEST_UNPACKED // 2**30} GiB; save the sheet as CSV")  # fmt: skip
        # This also finds a part that is larger than it claims.
        if broken := archive.testzip():
            raise zipfile.BadZipFile(f"its part {broken} fails its checksum")
        parts = {name.replace("\\", "/").lower().lstrip("/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            if b"encryption-data" in archive.read(parts["meta-inf/manifest.xml"]):
                raise Encrypted
            yield from survey_ods(archive.read(parts["content.xml"]))
            return
        main = next((name for name in parts if re.fullmatch(r"(.*/)?workbook\.(xml|bin)", name)), None)
        if main is None:
            raise Encrypted if "encrypted-package" in parts else LookupError("it is an archive of other files")
        book, (folder, file) = archive.read(parts[main]), posixpath.split(main)
        links = ElementTree.fromstring(archive.read(parts[posixpath.join(folder, "_rels", f"{file}.rels")]))
        targets = {link.get("Id"): posixpath.join("/", folder, link.get("Target", "")).lower() for link in links}
        is_binary = main.endswith(".bin")
        awaits_calculation = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        for link in xlsb_sheet_ids(book) if is_binary else _xlsx_sheet_ids(book):
            name = parts.get(posixpath.normpath(targets.get(link, "")).lstrip("/"))
            if name is None and link:
                raise LookupError("a sheet that it lists is missing")
            sheet = archive.read(name) if name else b""
            yield survey_xlsb(sheet) if is_binary else survey_xlsx(sheet, awaits_calculation)


def _xlsx_sheet_ids(book: bytes) -> list[str]:
    sheets = ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")
    return [next((value for key, value in sheet.items() if key.endswith("}id")), "") for sheet in sheets]


def _lines(rows: list[list[Any]], survey: Survey) -> list[str]:
    if survey.marks:
        rows += [[] for _ in range(survey.rows - len(rows))]
        for row in rows:
            row += [""] * (survey.columns - len(row))
        for (number, column), mark in survey.marks.items():
            rows[number][column] = mark
    return ["\t".join([cell if cell == "" else _written(cell) for cell in row]) for row in rows]


def _written(cell: object) -> str:
    if isinstance(cell, str) and cell in DITTO_MARKS:
        return ""
    if not isinstance(cell, float):
        return " ".join(str(cell).replace('"', "in" if re.search(r'[(\[]"[)\]]', str(cell)) else "").split())
    text = repr(cell).removesuffix(".0")
    # Beside text cells with decimal commas, 1.234 would pass for a thousand and more.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
