"""CSV and other delimited text."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from pitplan.files import limits
from pitplan.files.contents import count_lines, too_large
from pitplan.files.packing import Ints
from pitplan.files.tables.layout import COMMENT_MARKS, HEAD_ROWS, Record, accepted, filled, find_layout
from pitplan.files.tables.regular import regular_columns
from pitplan.files.tables.table import Request, Table, check_size, text_columns
from pitplan.files.tables.tidying import tidy

# In order of preference, where two read the file equally well.
DELIMITERS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
_MOST_LINES_IN_A_HEADING = 40
_MOST_HEAD_BYTES = 2 * limits.LINE_BYTES


def read_delimited(data: bytes, request: Request) -> Table:
    lines = head_lines(data, request)
    tried = [request.format.delimiter] if request.format.delimiter else list(DELIMITERS)
    heads = {name: _head(lines, DELIMITERS[name]) for name in tried if _might_delimit(name, lines, tried)}
    layouts = {name: layout for name, head in heads.items() if (layout := find_layout(head, request))}
    name = max(layouts, key=lambda name: layouts[name].score, default="")
    layout = accepted(layouts.get(name), request)
    head = heads[name]
    first_row = head[layout.start][0] if layout.start < len(head) else head[-1][0] + 1
    columns, rows, ragged = read_body(data, first_row, DELIMITERS[name], layout.names, request)
    form = {"format": "delimited text", "delimiter": name, "header_row": str(layout.header_row or "none")}
    assumes_point = name in (",", "space") or not all(pa.types.is_string(column.type) for column in columns)
    table = Table(
        request, layout.names, columns, rows, form, layout.units, assumes_point, layout.grid, layout.null_codes
    )
    tidy(table, ragged)
    return table


def head_lines(data: bytes, request: Request, count: int = HEAD_ROWS) -> list[str]:
    """The first lines. A long preamble of comments does not count towards them."""
    lines: list[str] = []
    count += request.format.header_row or 0
    file = io.BytesIO(data)
    while count and file.tell() < _MOST_HEAD_BYTES and (line := file.readline(limits.LINE_BYTES + 1)):
        if len(line) > limits.LINE_BYTES:
            raise too_large(request.file, f"{limits.LINE_BYTES:,} bytes in a line")
        lines.append(line.decode().removesuffix("\n"))
        is_preamble = line.startswith(b"#") and len(lines) <= 10 * HEAD_ROWS
        if not is_preamble:
            count -= 1
    return lines


def read_body(
    data: bytes, first_row: int, delimiter: str, names: list[str], request: Request
) -> tuple[list[pa.ChunkedArray], Ints, dict[int, int]]:
    """The columns from `first_row` on, each entry's row, and the width of each row whose width is wrong."""
    file = io.BytesIO(data)
    for _ in islice(file, first_row - 1):
        pass
    start, end = file.tell(), len(data)
    while end > start and data[end - 1] == ord("\n"):
        end -= 1
    count = count_lines(memoryview(data)[start:end]) + 1
    check_size(request.file, count, len(names))
    if columns := regular_columns(data, slice(start, end), count, delimiter, names, request):
        return columns, np.arange(first_row, first_row + count, dtype=np.int64), {}
    ragged: dict[int, int] = {}
    records = _evened(_records(file, first_row, delimiter, len(names), request), names, ragged)
    return *text_columns(records, len(names), request.file), ragged


def _might_delimit(name: str, lines: list[str], tried: list[str]) -> bool:
    marks = (" ", "\t") if name == "space" else (DELIMITERS[name],)
    return len(tried) == 1 or name == "," or any(mark in line for line in lines for mark in marks)


def _head(lines: list[str], delimiter: str) -> list[Record]:
    """Line by line, so that a stray quote in a title cannot swallow the table."""
    head = []
    place = 0
    while place < len(lines):
        end = _end_of_record(lines, place, delimiter)
        try:
            record = _spaced(" ".join(lines[place:end]), delimiter)
            cells = next(csv.reader([record], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = []
        cells = [cell.strip() for cell in cells[: limits.COLUMNS + 1]]
        head.append((place + 1, _joined_headings(cells) if delimiter == " " else cells or [""]))
        place = end
    return head


def _end_of_record(lines: list[str], place: int, delimiter: str) -> int:
    """A quoted heading may be wrapped over lines, as Excel writes it."""
    quotes = lines[place].count('"')
    if quotes % 2 and f'{delimiter}"' in delimiter + lines[place] and not lines[place].startswith(COMMENT_MARKS):
        for end in range(place + 1, min(place + _MOST_LINES_IN_A_HEADING, len(lines))):
            if '"' not in lines[end] and delimiter in lines[end]:
                break
            quotes += lines[end].count('"')
            if quotes % 2 == 0:
                return end + 1
    return place + 1


def _joined_headings(cells: list[str]) -> list[str]:
    """Between spaces, "# X (m)" is one heading."""
    joined: list[str] = []
    for cell in cells:
        is_unit = cell.startswith(("(", "[")) and len(joined) > 0 and joined[-1][-1:].isalpha()
        if is_unit or (len(joined) == 1 and joined[0] in COMMENT_MARKS):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined or [""]


def _spaced(line: str, delimiter: str) -> str:
    return line.replace("\t", " ").strip() if delimiter == " " else line


def _records(file: io.BytesIO, first_row: int, delimiter: str, width: int, request: Request) -> Iterator[Record]:
    space_after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')

    def lines() -> Iterator[str]:
        while raw := file.readline(limits.LINE_BYTES + 1):
            if len(raw) > limits.LINE_BYTES:
                raise too_large(request.file, f"{limits.LINE_BYTES:,} bytes in a line")
            line = _spaced(raw.decode(), delimiter)
            if '"' in line and line.lstrip().startswith(COMMENT_MARKS):
                line = line.replace('"', "")
            yield space_after_quote.sub('"', line) if '"' in line and delimiter != " " else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    row = first_row
    try:
        for cells in reader:
            next_row = first_row + reader.line_num
            if next_row > row + 1 and any(cell.count(delimiter) >= width - 1 for cell in cells):
                raise csv.Error
            if cells:
                yield row, cells
            row = next_row
    except csv.Error:
        cause = "A quote is left open, or is followed by more text"
        raise request.refuse("stray_quote", cause, "Close it, and double any quote inside a value", row) from None


def _evened(records: Iterator[Record], names: list[str], ragged: dict[int, int]) -> Iterator[Record]:
    width, named = len(names), filled(names)
    for row, cells in records:
        if len(cells) != width:
            if len(cells) < named or any(cell.strip() for cell in cells[width:]):
                ragged[row] = len(cells)
            cells = (cells + [""] * width)[:width]
        yield row, cells
