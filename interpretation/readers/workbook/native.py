"""The spreadsheet programs' own formats, read by calamine. Formulas give the value that was last saved."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from interpretation.readers import zipped
from interpretation.readers.base import COMPOUND_FILE, InputFile
from interpretation.readers.table import Typed
from interpretation.readers.workbook.padding import Padding, padded, xls_padding, xlsx_padding
from interpretation.readers.workbook.sheet import Sheet, cell_text
from tenants.errors import Code, NeotomaError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin"})
WORKBOOK_STREAMS = ("Workbook", "Book")
# An Office file of any kind that has a password is one encrypted stream, which does not tell what kind it is.
ENCRYPTED_STREAM = "EncryptedPackage"
SUFFIXES = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")


def accepts(file: InputFile) -> bool:
    named = file.file_name.lower().endswith(SUFFIXES)
    if file.head.startswith(COMPOUND_FILE):
        streams = _ole_streams(file)
        return named if streams is None else bool(streams)
    if not zipped.is_zip(file):
        return False
    names = zipped.member_names(file)
    if not names:
        return named or b"xl/workbook" in file.head or b"xl/worksheets" in file.head
    if "content.xml" in names:
        return ODS_TYPE in file.head[:200] or (named and "mimetype" in names)
    return not WORKBOOK_PARTS.isdisjoint(names)


def sheets(file: InputFile) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

    if zipped.is_zip(file):
        zipped.check_zip(file)
    elif ENCRYPTED_STREAM in (_ole_streams(file) or ()):
        raise _needs_password()
    try:
        # Given a path, calamine would go by its extension.
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            padding = _padding(file)
            return [
                Sheet(about.name, partial(_rows, workbook.get_sheet_by_index(index), padding.get(about.name, {})))
                for index, about in enumerate(workbook.sheets_metadata)
                if about.typ == SheetTypeEnum.WorkSheet
            ]
    except PasswordError:
        raise _needs_password() from None
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust arrives as a BaseException.
        if "limit exceeded" in str(error):
            raise NeotomaError(
                Code.LIMIT_EXCEEDED,
                f"A sheet spans too many cells ({error}). Delete stray cells far from the table, or export it as CSV.",
                limit="cells",
            ) from error
        raise NeotomaError(
            Code.DAMAGED_FILE, f"The spreadsheet is damaged or incomplete ({error}). Open it and save it again."
        ) from error


def _needs_password() -> NeotomaError:
    return NeotomaError(Code.PASSWORD_REQUIRED, "The file needs a password. Upload a copy that has none.")


def _ole_streams(file: InputFile) -> list[str] | None:
    """Those of the streams that matter here, or None when the container is damaged."""
    import olefile

    try:
        with olefile.OleFileIO(str(file.path)) as container:
            return [name for name in (*WORKBOOK_STREAMS, ENCRYPTED_STREAM) if container.exists(name)]
    except Exception:  # olefile lets all kinds of errors through from damaged tables.
        return None


def _padding(file: InputFile) -> dict[str, Padding]:
    import olefile

    if zipped.is_zip(file):
        return xlsx_padding(file)
    # calamine reads some containers that olefile takes for damaged.
    if "Workbook" not in (_ole_streams(file) or ()):
        return {}
    with olefile.OleFileIO(str(file.path)) as container:
        return xls_padding(container.openstream("Workbook").read())


def _rows(sheet: "CalamineSheet", padding: Padding) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is None:
        return
    # calamine gives the empty rows above the first cell, but not the empty columns to its left.
    margin = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells = margin + [cell_text(value) for value in values]
        for index, cell in enumerate(cells) if padding else ():
            if isinstance(cell, Typed) and (number_format := padding.get((number, index + 1))):
                cells[index] = padded(cell, number_format)
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells
