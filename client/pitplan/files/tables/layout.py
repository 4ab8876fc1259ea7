"""Finds the header among the titles, comments and rows of units at the top of a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pitplan.files.tables import statements
from pitplan.files.tables.table import Request, StatedGrid
from pitplan.files.units import DEFAULT_UNITS, unit_named
from pitplan.problems import quoted

HEAD_ROWS = 300
COMMENT_MARKS = ("#", "//")
_NUMBER = re.compile(r"[-+−($']*[.,]?\d[\d.,'’\s]*([eEdD][-+]?\d+)?[\s%)]*")  # noqa: RUF001
_NO_UNIT = re.compile(
    r"[-=_*.\s]*|(u?int|float|real|decimal|(var)?char)[\d.*()]*|integer|double|single|long|short|byte|num(eric|ber)?"
    r"|str(ing)?|text|alpha|character|bool(ean)?|name|code|id|index|object|category|units?|types?|none|n/a",
    re.IGNORECASE,
)
# Datamine's and Fortran's, such as A8. In a table of nothing but names, these are cuts.
_SHORT_TYPE = re.compile(r"[nafid][\d.]*", re.IGNORECASE)
# A row of data that another delimiter would split.
_UNSPLIT_NUMBERS = re.compile(r"\d[,;|]|\d\s+[-+]?[.\d]")
_VULCAN_LABEL = re.compile(r"variable (\w+:|(description|type|default|name)s?)", re.IGNORECASE)
_MOST_ROWS_OF_UNITS = 4

Record = tuple[int, list[str]]


class Score(NamedTuple):
    """How well a row serves as the header. The earlier fields count first, and more is better."""

    is_recognised: bool = False
    fits_body: bool = False
    known_names: int = 0
    has_no_gaps: bool = False
    is_not_comment: bool = False
    numeric_share: float = 0.0


class _Widths(NamedTuple):
    """Of most rows of data: up to the last cell that is not empty, and in all."""

    filled: int
    whole: int


@dataclass(frozen=True)
class Layout:
    names: list[str]
    # The place in the head of the first row of data.
    start: int
    header_row: int | None
    # To choose between delimiters or sheets.
    score: Score
    units: dict[int, str] = field(default_factory=dict)
    unexplained: list[Record] = field(default_factory=list)
    data_above: int | None = None
    loose_units: int | None = None
    grid: StatedGrid | None = None
    null_codes: dict[str, float] = field(default_factory=dict)


def looks_numeric(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def filled(cells: Sequence[str]) -> int:
    """The width of a row without its empty cells at the end."""
    return next((place + 1 for place in reversed(range(len(cells))) if cells[place]), 0)


def find_layout(head: list[Record], request: Request) -> Layout | None:
    body = [cells for _, cells in head if any(cells) and not cells[0].startswith(COMMENT_MARKS)]
    body = body[len(body) // 2 :] or [cells for _, cells in head]
    if not body:
        return None
    widths = _Widths(_commonest([filled(cells) for cells in body]), _commonest([len(cells) for cells in body]))
    sample = [cell for cells in body[-5:] for cell in cells if cell]
    numeric_share = sum(map(looks_numeric, sample)) / max(len(sample), 1)
    if request.format.names:
        return _named_layout(head, request, widths, numeric_share)
    scores = {
        place: score
        for place, (row, cells) in enumerate(head)
        if request.format.header_row in (None, row) and (score := _header_score(cells, widths, request))
    }
    if not scores:
        return None
    place = max(scores, key=lambda place: scores[place])
    return _layout_from(head, place, request, scores[place]._replace(numeric_share=numeric_share))


def accepted(layout: Layout | None, request: Request) -> Layout:
    """The chosen layout, once its doubts have been raised."""
    if layout is None:
        remedy = f'If it has none, list them in order, as in {request.setting}.names = ["x", "y", "z"]'
        raise request.refuse("no_header", "No row of column names was found", remedy)
    if layout.data_above is not None:
        cause = f"This looks like data, but the column names are below it, in row {layout.header_row}"
        remedy = f"Move them to the top, or set {request.setting}.header_row to skip all above them"
        raise request.refuse("data_above_header", cause, remedy, layout.data_above)
    if layout.loose_units is not None:
        cause = "This row names units, but not one for each column"
        remedy = "Write - for a column with none, or take the row out and set deposit.units"
        raise request.refuse("loose_units", cause, remedy, layout.loose_units)
    for row, cells in layout.unexplained:
        request.warn("row_skipped", f"A row with no numbers was skipped: {quoted(' '.join(cells).strip())}", row)
    return layout


def _commonest(widths: list[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def _names(cells: list[str]) -> list[str]:
    names = [" ".join(cell.split()) for cell in cells]
    return [names[0].lstrip("#/ "), *names[1:]] if names else []


def _header_score(cells: list[str], widths: _Widths, request: Request) -> Score | None:
    """None if the row cannot be the header."""
    is_stated = request.format.header_row is not None
    names = _names(cells)
    written = [name for name in names if name]
    words = [name for name in written if not looks_numeric(name)]
    if not words:
        return None
    is_like_data = all(map(looks_numeric, cells[-2:])) or 2 * len(words) <= len(written)
    if is_like_data and not is_stated:
        return None
    known = len({word for word in words if request.is_known_name(word)})
    is_as_wide = widths.filled <= len(names) and filled(names) <= widths.whole
    fits_body = is_as_wide and 2 * len(words) >= widths.filled
    if known < 2:
        is_all_words = len(words) == len(written)
        if not (is_stated or (fits_body and is_all_words)):
            return None
        if len(names) == 1 and _UNSPLIT_NUMBERS.search(names[0]):
            return None
    first_word = names.index(words[0])
    return Score(
        is_recognised=known >= 2,
        fits_body=fits_body and len(names) > 1,
        known_names=known,
        has_no_gaps=all(names[first_word : filled(names)]),
        is_not_comment=not cells[0].startswith(COMMENT_MARKS),
    )


def _is_about_columns(cells: list[str], is_numeric: bool = True) -> bool:
    """A row of units or types, a rule, or one of the "Variable ...:" rows that Vulcan writes."""
    said = [cell.strip("#()[] ") for cell in cells if cell]
    if any(_VULCAN_LABEL.fullmatch(cell) for cell in said):
        return True
    return all(
        _NO_UNIT.fullmatch(cell) or (is_numeric and (unit_named(cell) or _SHORT_TYPE.fullmatch(cell))) for cell in said
    )


def _units(cells: list[str], width: int) -> dict[int, str] | None:
    """None if the row names units, but cannot be lined up with the columns."""
    said = [cell.strip("#()[] ") for cell in cells]
    if not any(map(unit_named, said)):
        return {}
    if not filled(cells) <= width <= len(cells):
        changes_nothing = all(unit_named(cell) in (None, *DEFAULT_UNITS) for cell in said)
        return {} if changes_nothing else None
    return {place: cell for place, cell in enumerate(said) if not _NO_UNIT.fullmatch(cell)}


def _layout_from(head: list[Record], header: int, request: Request, score: Score) -> Layout:
    names = _names(head[header][1])
    below: list[Record] = []
    unexplained: list[Record] = []
    for row, cells in head[header + 1 :]:
        if not _is_about_columns(cells, request.is_numeric) and not statements.is_grid_row(cells):
            is_data = any(map(looks_numeric, cells)) or not request.is_numeric
            if is_data or len(unexplained) == _MOST_ROWS_OF_UNITS:
                break
            if not cells[0].startswith(COMMENT_MARKS) and not _units(cells, len(names)):
                unexplained.append((row, cells))
        below.append((row, cells))
    above = [record for record in head[max(header - 1, 0) : header] if _is_about_columns(record[1])]
    stated = {row: _units(cells, len(names)) for row, cells in above + below}
    start = header + 1 + len(below)
    return Layout(
        names,
        start,
        head[header][0],
        score,
        units={place: unit for units in stated.values() for place, unit in (units or {}).items()},
        unexplained=unexplained,
        data_above=None if request.format.header_row else _data_above(head, header, start),
        loose_units=next((row for row, units in stated.items() if units is None), None),
        grid=statements.stated_grid([cells for _, cells in head[:header] + below]),
        null_codes=statements.null_codes([cells for _, cells in below], names),
    )


def _data_above(head: list[Record], header: int, start: int) -> int | None:
    def pattern(cells: list[str]) -> list[bool]:
        return [looks_numeric(cell) for cell in cells[: filled(cells)]]

    has_data = start < len(head)
    data = pattern(head[start][1]) if has_data else [True] * filled(head[header][1])
    if sum(data) < 2:
        return None
    for row, cells in head[:header]:
        if pattern(cells) == data and not cells[0].startswith(COMMENT_MARKS):
            return row
    return None


def _named_layout(head: list[Record], request: Request, widths: _Widths, numeric_share: float) -> Layout:
    names = list(request.format.names or [])

    def is_data(row: int, cells: list[str]) -> bool:
        if request.format.header_row:
            return row > request.format.header_row
        if filled(cells) < min(2, len(names)) or cells[0].startswith(COMMENT_MARKS):
            return False
        if request.is_numeric:
            numbers = sum(map(looks_numeric, cells))
            return 2 * numbers > filled(cells) or (numbers > 0 and filled(cells) == len(names))
        return not all(map(request.is_known_name, cells))

    start = next((place for place, record in enumerate(head) if is_data(*record)), len(head))
    above = head[start - 1][1] if start else []
    units = _units(above, len(names)) if _is_about_columns(above) else None
    score = Score(is_recognised=widths.filled <= len(names) <= widths.whole, numeric_share=numeric_share)
    return Layout(names, start, None, score, units or {})
