"""CSV files and workbooks in which no text can become a formula."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from pitplan.files.tables.formulas import guard

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Numbers keep every digit. Excel takes a file for UTF-8 only by its mark, so one is added where it matters."""
    columns = {guard(str(name)): _csv_column(column) for name, column in table.items()}
    # With CR LF as the line end, a name that holds either is quoted.
    has_return = any(column.astype("str").str.contains("\r").any() for column in columns.values() if _is_text(column))
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\r\n" if has_return else "\n")
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    book = Workbook(write_only=True)
    for name, table in sheets.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        for number, (heading, column) in enumerate(table.items(), 1):
            widest = max(len(str(value)) for value in (heading, *column)) if _is_text(column) else len(str(heading))
            sheet.column_dimensions[get_column_letter(number)].width = min(max(widest + 2, 16), 60)
        headings = [_cell(sheet, str(heading)) for heading in table]
        for cell in headings:
            cell.font = Font(bold=True)
        sheet.append(headings)
        for row in table.itertuples(index=False):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _is_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)


def _csv_column(column: pd.Series) -> pd.Series:
    if _is_text(column):
        risky = {text: guard(text) for text in column.unique() if isinstance(text, str) and guard(text) != text}
        return column.map(lambda text: risky.get(text, text)) if risky else column
    if column.dtype == np.float64 and (column.abs() < 2**53).all() and (column == column.round()).all():
        return column.astype(np.int64)
    return column


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"
        if guard(value) != value:
            cell.quotePrefix = True  # it stays text when the cell is edited
        return cell
    if pd.isna(value) or math.isinf(value):
        return None
    cell = WriteOnlyCell(sheet, value)
    if abs(value) >= 10_000:
        cell.number_format = "#,##0"
    return cell
