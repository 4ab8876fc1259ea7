"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl

from pitplan.files import limits
from pitplan.files.contents import too_large
from pitplan.files.tables.layout import HEAD_ROWS, Layout, Record, accepted, find_layout
from pitplan.files.tables.table import Request, Table, check_size, text_columns
from pitplan.files.tables.tidying import tidy
from pitplan.problems import CaseError, listed, quoted

_EXCEL_ROWS = 2**20


def read_workbook(data: bytes, request: Request) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_size(data, request)
            return _read(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), request)
    except CaseError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        cause = f"Is a damaged workbook: {quoted(error)}"
        raise request.refuse("damaged_file", cause, "Save it again as .xlsx") from None


def _check_size(data: bytes, request: Request) -> None:
    """zipfile never yields more than a member's stated size, so the statements can be trusted."""
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(member.file_size for member in members) > limits.WORKBOOK_BYTES:
        raise too_large(request.file, f"{limits.WORKBOOK_BYTES // 2**20:,} MiB for a workbook once decompressed")


def _read(book: Any, request: Request) -> Table:
    name, layout = _choose_sheet(book, request)
    layout = accepted(layout, request)
    width = len(layout.names)
    check_size(request.file, 0, width)
    body = islice(_records(book[name], request), layout.start, None)
    records = ((row, (cells + [""] * width)[:width]) for row, cells in body if any(cells))
    columns, rows = text_columns(records, width, request.file)
    form = {"format": "Excel", "sheet": name, "header_row": str(layout.header_row or "none")}
    table = Table(
        request, layout.names, columns, rows, form, layout.units, grid=layout.grid, null_codes=layout.null_codes
    )
    tidy(table, {})
    return table


def _choose_sheet(book: Any, request: Request) -> tuple[str, Layout | None]:
    names = [sheet.title for sheet in book.worksheets]
    remedy = f"Set {request.setting}.sheet to one of: {listed(names)}"
    if wanted := request.format.sheet:
        names = [name for name in names if name.strip().casefold() == wanted.casefold()]
        if not names:
            raise request.refuse("unknown_sheet", f"There is no sheet {quoted(wanted)}", remedy)
    layouts = {name: layout for name in names if (layout := find_layout(_head(book[name], request), request))}
    likely = [name for name, layout in layouts.items() if layout.score.is_recognised] or list(layouts)
    if len(likely) > 1:
        raise request.refuse("ambiguous_sheet", f"More than one sheet could be the table: {listed(likely)}", remedy)
    return (likely[0], layouts[likely[0]]) if likely else ("", None)


def _head(sheet: Any, request: Request) -> list[Record]:
    head = list(islice(_records(sheet, request), HEAD_ROWS + (request.format.header_row or 0)))
    width = max((len(cells) for _, cells in head), default=1)
    return [(row, cells + [""] * (max(width, 1) - len(cells))) for row, cells in head]


def _records(sheet: Any, request: Request) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    for row, cells in enumerate(sheet.iter_rows(), 1):
        if row > _EXCEL_ROWS:
            raise too_large(request.file, f"{_EXCEL_ROWS:,} rows in a sheet")
        yield row, [_as_text(cell) for cell in cells[: limits.COLUMNS + 1]]


def _as_text(cell: Any) -> str:
    """A number is written with no decimal mark, 11.5 as 115e-1, so that it says nothing of the marks in text cells."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if not isinstance(value, int | float):
        return str(value).strip()
    is_percent = "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    if isinstance(value, int) and not is_percent:
        return str(value)
    number = Decimal(f"{value:.15g}").scaleb(2 if is_percent else 0)
    sign, digits, exponent = number.as_tuple()
    text = str(int(number)) if number == int(number) else f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return text + "%" * is_percent
