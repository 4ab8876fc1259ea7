"""A table as the file has it, before any column has a meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa

from pitplan.files import keys, limits
from pitplan.files.contents import too_large
from pitplan.files.packing import Ints, Mask
from pitplan.problems import CaseError, Log, Problem, first_few, listed, quoted

_BATCH_CELLS = 500_000
_SAMPLE = 1000


@dataclass(frozen=True)
class Request:
    """What is known of a table before it is opened."""

    file: str
    format: keys.Format
    # The case's key for `format`, for remedies to name.
    setting: str
    is_known_name: Callable[[str], bool]
    log: Log
    # False for a table that may hold nothing but names.
    is_numeric: bool = True
    # Whether a column is only ever wanted as numbers, so that its text need not be kept.
    is_measure: Callable[[str], bool] = lambda _name: False

    def refuse(self, code: str, cause: str, remedy: str, row: int | None = None) -> CaseError:
        return CaseError([Problem(code, cause, remedy, self.file, row)])

    def warn(self, code: str, cause: str, row: int | None = None) -> None:
        self.log.warnings.append(Problem(code, cause, file=self.file, row=row))


@dataclass(frozen=True)
class StatedGrid:
    """The grid that a file's own header describes."""

    # Only of a file that holds every cell, x running fastest.
    shape: tuple[int, ...] | None = None
    # Of a parent block.
    size: tuple[float, ...] | None = None
    corner: tuple[float, ...] | None = None
    azimuth: float | None = None
    # Degrees out of the level, about either axis.
    dip: float = 0.0


@dataclass
class Table:
    request: Request
    names: list[str]
    # Text or numbers. An empty cell is null.
    columns: list[pa.ChunkedArray]
    # The row of the file that each entry is on, from 1.
    rows: Ints
    # The format, encoding and so on, for `inspect` to show.
    form: dict[str, str]
    units: dict[int, str] = field(default_factory=dict)
    # Whether 1.234 is a decimal when nothing else in the file tells.
    assumes_point: bool = True
    grid: StatedGrid | None = None
    # By a column's name, the number that the file itself says stands for no value in it.
    null_codes: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, column: int, entry: int) -> str:
        value = self.columns[column][entry].as_py()
        if value is None:
            return ""
        return f"{value:.15g}" if isinstance(value, float) else str(value).strip()

    def sample(self, column: int) -> list[str]:
        """Some of a column's distinct cells, from all along it. None is empty."""
        cells = self.columns[column].drop_null()
        cells = cells.take(np.arange(0, len(cells), max(len(cells) // _SAMPLE, 1)))
        texts = (
            f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in cells.unique().to_pylist()
        )
        return [text for text in texts if text and text != "nan"]

    def keep(self, kept: Mask) -> None:
        if not kept.all():
            self.columns = [column.filter(kept) for column in self.columns]
            self.rows = self.rows[kept]

    def problem(self, code: str, cause: str, remedy: str, column: int | None, entry: int | None = None) -> Problem:
        row = None if entry is None else int(self.rows[entry])
        return Problem(code, cause, remedy, self.request.file, row, "" if column is None else self.names[column])

    def fault(self, at: Mask, column: int | None, code: str, cause: Callable[[int], str], remedy: str) -> None:
        """Log an error for the entries marked."""
        entries = np.flatnonzero(at)
        self.request.log.errors += first_few(
            entries, len(entries), lambda entry: self.problem(code, cause(entry), remedy, column, entry)
        )

    def warn(self, at: Mask, column: int | None, code: str, cause: str, remedy: str = "") -> None:
        """Log one warning, at the first entry marked, if any is."""
        if at.any():
            self.request.log.warnings.append(self.problem(code, cause, remedy, column, int(at.argmax())))


def text_columns(
    records: Iterable[tuple[int, Sequence[str]]], width: int, file: str
) -> tuple[list[pa.ChunkedArray], Ints]:
    """Turn numbered rows of equal width into columns, a batch at a time to spare memory."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    rows = [np.zeros(0, dtype=np.int64)]
    size = 0
    records = iter(records)
    while batch := list(islice(records, _BATCH_CELLS // width)):
        rows.append(np.array([row for row, _ in batch], dtype=np.int64))
        for column, cells in zip(chunks, zip(*(cells for _, cells in batch), strict=True), strict=True):
            column.append(pa.array([cell or None for cell in cells], pa.string()))
            size += column[-1].nbytes
        if size > 2 * limits.TABLE_BYTES:
            raise too_large(file, f"{2 * limits.TABLE_BYTES // 2**20:,} MiB of cells")
    return [pa.chunked_array(column, pa.string()) for column in chunks], np.concatenate(rows)


def chosen_part(names: list[str], what: str, request: Request) -> int:
    """Which of the files in an archive, or of the block models in a file, is meant."""
    if not names:
        raise request.refuse("empty_file", f"It holds no {what}", "Export it again")
    places = list(range(len(names)))
    if wanted := request.format.part:
        wanted = wanted.replace("\\", "/").casefold()
        places = [place for place in places if names[place].casefold() == wanted] or [
            place for place in places if names[place].casefold().endswith(f"/{wanted}")
        ]
    if len(places) != 1:
        cause = f"It holds more than one {what}" if places else f"It holds no {what} {quoted(request.format.part)}"
        raise request.refuse("ambiguous_part", cause, f"Set {request.setting}.part to one of: {listed(names)}")
    return places[0]


def check_size(file: str, rows: int, columns: int) -> None:
    if rows > limits.ROWS:
        raise too_large(file, f"{limits.ROWS:,} rows")
    if columns > limits.COLUMNS:
        raise too_large(file, f"{limits.COLUMNS:,} columns")
