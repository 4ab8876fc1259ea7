"""Takes out the rows of a text table that are not data: blanks, comments, repeated headers and footers."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pitplan.files.packing import Mask
from pitplan.files.tables.layout import COMMENT_MARKS, looks_numeric
from pitplan.files.tables.table import Table
from pitplan.problems import CaseError, counted, first_few, quoted

TOTAL = re.compile(r"(.* )?(sub-?)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_CLOSING_WORDS = re.compile(r"\W*(end|eof|totals?|exported|generated|\d+ (rows|records|blocks))\b|\W+$", re.IGNORECASE)
_SPREADSHEET_ERROR = r"^#(N/A|[A-Z/0]+[!?]|#+$)"
_MOST_FOOTER_ROWS = 10


def tidy(table: Table, ragged: Mapping[int, int]) -> None:
    """`ragged` maps each row of the wrong width to its width. Those that are not dropped are errors."""
    _drop_unnamed_empty_columns(table)
    is_blank = _rows_equal_to(table, [""] * len(table.names))
    table.keep(~(is_blank | _rows_equal_to(table, table.names) | _comments(table, ragged)))
    _drop_footer(table, ragged)
    if ragged:
        _refuse_ragged(table, ragged)


def _drop_unnamed_empty_columns(table: Table) -> None:
    kept = [place for place, name in enumerate(table.names) if name or table.columns[place].null_count < len(table)]
    table.units = {new: table.units[old] for new, old in enumerate(kept) if old in table.units}
    table.names = [table.names[place] for place in kept]
    table.columns = [table.columns[place] for place in kept]


def _rows_equal_to(table: Table, cells: list[str]) -> Mask:
    equal = np.ones(len(table), dtype=bool)
    # Columns of numbers are quicker to rule rows out.
    for column, cell in sorted(
        zip(table.columns, cells, strict=True), key=lambda pair: pa.types.is_string(pair[0].type)
    ):
        if pa.types.is_string(column.type):
            equal &= pc.equal(pc.utf8_trim_whitespace(column).fill_null(""), cell).to_numpy()
        else:
            equal &= column.is_null().to_numpy() if column.null_count and not cell else False
        if not equal.any():
            break
    return equal


def _comments(table: Table, ragged: Mapping[int, int]) -> Mask:
    if not pa.types.is_string(table.columns[0].type):
        return np.zeros(len(table), dtype=bool)
    first = pc.utf8_ltrim_whitespace(table.columns[0]).fill_null("")
    marked: Mask = pc.or_(*(pc.starts_with(first, mark) for mark in COMMENT_MARKS)).to_numpy()
    if not marked.any():
        return marked
    marked = marked & ~pc.match_substring_regex(first, _SPREADSHEET_ERROR).to_numpy()
    like_data = marked & table.columns[-1].is_valid().to_numpy() & ~np.isin(table.rows, list(ragged))
    if like_data.sum() > (~marked).sum():  # the mark is a part of the names, as in "#12"
        return np.where(like_data, False, marked)
    table.warn(like_data, None, "row_skipped", f"Left out as comments: {counted(like_data.sum(), 'full row')}")
    return marked


def _drop_footer(table: Table, ragged: Mapping[int, int]) -> None:
    kept = np.ones(len(table), dtype=bool)
    for entry in range(len(table) - 1, max(len(table) - 1 - _MOST_FOOTER_ROWS, 0), -1):
        row = int(table.rows[entry])
        cells = [cell for column in range(len(table.names)) if (cell := table.cell(column, entry))]
        text = " ".join(cells)
        is_short = row in ragged or len(cells) == 1
        is_prose = table.request.is_numeric and " " in text and not any(map(looks_numeric, cells))
        is_closing_note = is_short and (is_prose or _CLOSING_WORDS.match(text))
        if not cells or not (is_closing_note or TOTAL.fullmatch(cells[0])):
            break
        table.request.warn("row_skipped", f"A closing row was left out: {quoted(text)}", row)
        kept[entry] = False
    table.keep(kept)


def _refuse_ragged(table: Table, ragged: Mapping[int, int]) -> None:
    entries = np.flatnonzero(np.isin(table.rows, list(ragged)))
    remedy = "Give it one for each column. Quote any value that holds the delimiter, such as a decimal comma"

    def cause(entry: int) -> str:
        return f"The row has {counted(ragged[int(table.rows[entry])], 'value')} for {len(table.names)} columns"

    if len(entries):
        raise CaseError(
            first_few(
                entries, len(entries), lambda entry: table.problem("ragged_row", cause(entry), remedy, None, entry)
            )
        )
