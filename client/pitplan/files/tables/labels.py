"""Columns of names: cuts, pushbacks and rock types."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pitplan.files.contents import ASSUMED_CODE_PAGE
from pitplan.files.packing import Ints, Mask
from pitplan.files.tables.headings import as_seen, caseless
from pitplan.files.tables.table import Table
from pitplan.problems import quoted

_WHOLE_AS_DECIMAL = re.compile(r"-?\d{1,15}[.,]0*|-?\d([.,]\d{1,20})?[eE]\+\d\d")
_NUMBER_FROM_EXCEL = re.compile(r"-?\d+e-\d+")
# What a spreadsheet would take for a formula is written with an apostrophe before it.
_GUARDED = re.compile(r"""'['" ]*[=+\-@]""")


@dataclass(frozen=True)
class Labels:
    """Entry i is named `names[codes[i]]`. An empty cell is named ""."""

    names: list[str]
    codes: Ints

    def at(self, entry: int) -> str:
        return self.names[int(self.codes[entry])]

    def among(self, wanted: Iterable[str]) -> Mask:
        keys = set(map(loosely, wanted))
        return np.array([loosely(name) in keys for name in self.names], dtype=bool)[self.codes]

    def tolist(self) -> list[str]:
        return [self.names[code] for code in self.codes.tolist()]


def read_labels(table: Table, place: int) -> Labels:
    distinct, entries = _encoded(table.columns[place])
    cells = distinct.to_pylist()
    if not pa.types.is_string(distinct.type):
        written = [_number_as_name(cell) for cell in cells]
    else:
        written = [_text_as_name(cell or "", table) for cell in cells]
        if all(_WHOLE_AS_DECIMAL.fullmatch(name) for name in written if name):
            written = [name and _number_as_name(float(name.replace(",", "."))) for name in written]
    first_spelling: dict[str, str] = {"": ""}
    written = [first_spelling.setdefault(as_seen(name), name) for name in written]
    names = {name: code for code, name in enumerate(dict.fromkeys(written))}
    if len(names) < len(written):
        entries = np.array([names[name] for name in written], dtype=np.int64)[entries]
    return Labels(list(names), entries)


def _encoded(column: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """The distinct cells, and each entry's place among them."""
    chunks = column.dictionary_encode(null_encoding="encode").chunks
    if not chunks:
        return pa.array([], column.type), np.zeros(0, dtype=np.int64)
    return chunks[-1].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in chunks], dtype=np.int64)


def warn_of_code_page(table: Table, place: int, labels: Labels) -> None:
    """A guessed code page can change names, though never numbers."""
    if table.form.get("encoding") == ASSUMED_CODE_PAGE and not table.request.format.encoding:
        foreign = np.array([not name.isascii() for name in labels.names], dtype=bool)[labels.codes]
        example = next((name for name in labels.names if not name.isascii()), "")
        cause = f"The file is not UTF-8, so it was read as Western European: {quoted(example)}"
        table.warn(foreign, place, "assumed_encoding", cause, f"If that is wrong, set {table.request.setting}.encoding")


def loosely(name: str) -> str:
    """A name as it is after a trip through a spreadsheet: 007 is 7, 1.0 is 1, and case is lost."""
    name = caseless(name)
    if _WHOLE_AS_DECIMAL.fullmatch(name):
        return _number_as_name(float(name.replace(",", ".")))
    if name.isdigit():
        return name.lstrip("0") or "0"
    return name


def _number_as_name(number: float | None) -> str:
    if number is None or number != number:
        return ""
    return str(int(number)) if float(number).is_integer() else repr(number)


def _text_as_name(cell: str, table: Table) -> str:
    name = cell.strip()
    if table.form["format"] == "Excel" and _NUMBER_FROM_EXCEL.fullmatch(name):
        return repr(float(name))
    if len(name) > 1 and name[0] == name[-1] == "'":
        return name[1:-1]
    return name[1:] if _GUARDED.match(name) else name
