"""Numbers as people write them: with either decimal mark, thousands separators, and percent or dollar signs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pitplan.files.packing import Floats, Mask, constant, extremes
from pitplan.files.tables.table import Table
from pitplan.problems import CaseError, quoted

NULL_WORDS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", ".", "<na>")
_SAMPLE = 1000
_SPACE = r"[ '\x{a0}\x{202f}\x{2009}\x{2019}]"
_OTHER = {".": ",", ",": "."}
# Each turns a spelling into a plainer one.
_RESPELLINGS = (
    (r"^'(.*?)'?$", r"\1"),
    (r"[\x{2212}\x{2013}]", "-"),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([-+]?)[$€£]\s*", r"\1"),
    (r"^\+|[\s\x{a0}\x{202f}]*[%$€£]$", ""),
    (r"(\d)[dD]([-+]?\d+)$", r"\1e\2"),
)


@dataclass(frozen=True)
class Numbers:
    # NaN where a cell is empty or is not a number.
    values: Floats
    is_bad: Mask
    # Of the cells with a number, those that end in "%".
    has_percent: Mask | None = None


def parse_numbers(table: Table, place: int, null_words: Sequence[str] = ()) -> Numbers:
    numbers = _parsed(table, place, null_words)
    if (code := table.null_codes.get(table.names[place])) is None:
        return numbers
    return replace(numbers, values=np.where(numbers.values == code, np.nan, numbers.values))


def _parsed(table: Table, place: int, null_words: Sequence[str]) -> Numbers:
    column = table.columns[place]
    if not pa.types.is_string(column.type):
        return _finite(column)
    plain = _as_plain_numbers(column)
    if plain is not None and _points_are_decimal(table, place):
        return _finite(plain)
    encoded = column.fill_null("").combine_chunks().dictionary_encode()
    entries = encoded.indices.to_numpy()
    written = pc.utf8_trim_whitespace(encoded.dictionary)
    is_null = pc.is_in(pc.utf8_lower(written), pa.array([*NULL_WORDS, *(word.lower() for word in null_words)]))
    cells = _respelled(pc.if_else(is_null, "", written))
    mark = _decimal_mark(table, place, cells)
    is_number = pc.match_substring_regex(cells, _pattern(mark))
    digits = pc.replace_substring_regex(cells, f"[{_OTHER[mark]}]|{_SPACE}", "")
    numbers = _finite(pc.if_else(is_number, pc.replace_substring(digits, mark, "."), None).cast(pa.float64()))
    is_bad = numbers.is_bad | ~_mask(pc.or_(is_number, is_null))
    has_percent = _mask(pc.ends_with(written, "%"))
    return Numbers(numbers.values[entries], is_bad[entries], has_percent[entries] if has_percent.any() else None)


def _mask(flags: pa.Array) -> Mask:
    mask: Mask = flags.to_numpy(zero_copy_only=False)
    return mask


def _finite(column: pa.Array | pa.ChunkedArray) -> Numbers:
    if _is_constant(column):
        return Numbers(constant(column[0].as_py(), len(column)), np.zeros(len(column), dtype=bool))
    chunks = [chunk.to_numpy(zero_copy_only=False) for chunk in getattr(column, "chunks", [column])]
    values = np.concatenate([np.zeros(0), *chunks], dtype=np.float64)
    if np.isfinite(extremes(values)).all():
        return Numbers(values, np.zeros(len(values), dtype=bool))
    is_bad = np.isinf(values)
    return Numbers(np.where(is_bad, np.nan, values), is_bad)


def _is_constant(column: pa.Array | pa.ChunkedArray) -> bool:
    """As block sizes and densities mostly are."""
    if column.null_count or not len(column):
        return False
    first = column[0].as_py()
    return math.isfinite(first) and all(
        (chunk.to_numpy() == first).all() for chunk in getattr(column, "chunks", [column])
    )


def _as_plain_numbers(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    try:
        column[:_SAMPLE].cast(pa.float64())  # a failing cast is slow, so fail on a few
        return column.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _points_are_decimal(table: Table, place: int) -> bool:
    """For a column with no commas: whether it is safe to take its points as they stand."""
    column = table.columns[place]
    stated = table.request.format.decimal
    if stated == "." or (not stated and _votes(column[:_SAMPLE])["."]):
        return True
    return not pc.any(pc.match_substring(column, ".")).as_py()


def _respelled(cells: pa.Array) -> pa.Array:
    if pc.any(pc.match_substring_regex(cells, r"[^-0-9.,]")).as_py():
        for pattern, replacement in _RESPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _pattern(mark: str) -> str:
    group = f"(?:[{_OTHER[mark]}]|{_SPACE})"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    if mark == ",":  # lakhs and crores are only written with a decimal point
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^-?(?:{whole}(?:[{mark}]\d*)?|\d*[{mark}]\d+)$|^-?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)[eE][-+]?\d+$"


def _votes(cells: pa.Array | pa.ChunkedArray) -> dict[str, int]:
    """For each decimal mark, how many cells are numbers with it alone."""
    valid = {mark: pc.match_substring_regex(cells, _pattern(mark)) for mark in _OTHER}
    return {mark: pc.sum(pc.and_not(valid[mark], valid[other])).as_py() or 0 for mark, other in _OTHER.items()}


def _decimal_mark(table: Table, place: int, cells: pa.Array) -> str:
    """The case decides; else the column's own cells; else the rest of the table."""
    if table.request.format.decimal:
        return table.request.format.decimal
    votes = _votes(cells)
    if any(votes.values()):
        table.form.setdefault("decimal", max(votes, key=lambda mark: votes[mark]))
        return max(votes, key=lambda mark: votes[mark])
    doubtful = cells.filter(pc.match_substring_regex(cells, r"^-?\d+[.,]\d{3}$"))
    if not len(doubtful):
        return "."
    marks = _marks_elsewhere(table, _SAMPLE) or _marks_elsewhere(table, len(table))
    if len(marks) == 1:
        return marks.pop()
    if not marks and table.assumes_point and not pc.any(pc.match_substring(doubtful, ",")).as_py():
        return "."
    example = doubtful[0].as_py()
    entry = max(pc.index(pc.match_substring(table.columns[place], example.lstrip("-")), True).as_py(), 0)
    cause = f"{quoted(example)} could be a decimal or thousands, and the rest of the file does not tell which"
    remedy = f'Set {table.request.setting}.decimal to "." or ","'
    raise CaseError([table.problem("ambiguous_decimal", cause, remedy, place, entry)])


def _marks_elsewhere(table: Table, rows: int) -> set[str]:
    marks = set()
    for column in table.columns:
        if pa.types.is_string(column.type):
            cells = _respelled(pc.utf8_trim_whitespace(column[:rows].unique()))
            marks |= {mark for mark, count in _votes(cells).items() if count}
    return marks
