"""GSLIB (Geo-EAS): a title, a count of columns with perhaps a grid, a name on each line, then the data."""

import re

from pitplan.files import limits
from pitplan.files.tables.delimited import head_lines, read_body
from pitplan.files.tables.layout import looks_numeric
from pitplan.files.tables.table import Request, StatedGrid, Table
from pitplan.files.tables.tidying import tidy


def read_gslib(data: bytes, request: Request) -> Table | None:
    """None if the text is not laid out as GSLIB."""
    title, second, *_ = *head_lines(data, request, 2), "", ""
    counts = re.split(r"\s+", second.strip().rstrip(","))
    if not re.fullmatch(r"[1-9][0-9]{0,3}", counts[0]):
        return None
    width = int(counts[0])
    lines = head_lines(data, request, width + 10)
    names = [" ".join(line.split()) for line in lines[2 : 2 + width]]
    first = next((line for line in lines[2 + width :] if line.strip()), "")
    if not all(names) or any(map(_is_row, names)) or not any(map(looks_numeric, re.split(r"[\s,]+", first))):
        return None
    has_commas = width > 1 and first.count(",") == width - 1
    has_spaces = " " in first.replace(", ", "").strip()
    delimiter = "," if has_commas and not has_spaces else " "
    columns, rows, ragged = read_body(data, width + 3, delimiter, names, request)
    grid = _stated_grid(counts[1:], request) or _grid_in_title(title)
    table = Table(request, names, columns, rows, {"format": "GSLIB"}, grid=grid)
    tidy(table, ragged)
    return table


def _is_row(line: str) -> bool:
    """A row of a delimited table, where GSLIB would have one name."""
    return looks_numeric(re.split(r"[\s,;|]+", line)[0]) or line.count(",") + line.count(";") > 2


def _stated_grid(words: list[str], request: Request) -> StatedGrid | None:
    """nx ny nz, then perhaps the first centre, the block size and a count of realisations."""
    try:
        numbers = [float(word) for word in words if looks_numeric(word)]
    except ValueError:
        numbers = [0.0] * 3
    if len(numbers) < 3:
        return None
    is_whole = all(count.is_integer() and 1 <= count <= limits.ROWS for count in numbers[:3])
    if not is_whole or any(not 0 < size < 1e9 for size in numbers[6:9]) or len(numbers) not in (3, 4, 9, 10):
        remedy = "After the count of columns, give nx ny nz, and then perhaps xmn ymn zmn xsiz ysiz zsiz"
        raise request.refuse("bad_grid_line", "The grid on this line cannot be understood", remedy, 2)
    shape = tuple(int(count) for count in numbers[:3])
    if len(numbers) < 9:
        return StatedGrid(shape)
    size = tuple(numbers[6:9])
    return StatedGrid(shape, size, tuple(centre - step / 2 for centre, step in zip(numbers[3:6], size, strict=True)))


def _grid_in_title(title: str) -> StatedGrid | None:
    """SGeMS writes the counts after the grid's name, as in "pit (60x50x40)"."""
    counts = re.search(r"\(([1-9]\d{0,7}) ?x ?([1-9]\d{0,7}) ?x ?([1-9]\d{0,7})\)", title)
    return StatedGrid(tuple(map(int, counts.groups()))) if counts else None
