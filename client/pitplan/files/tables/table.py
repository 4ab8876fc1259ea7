"""A table as the file has it, before any column has a meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pyarrow as pa

from pitplan.files import keys, limits
from pitplan.files.contents import too_large
from pitplan.files.packing import Ints, Mask
from pitplan.problems import CaseError, Log, Problem, first_few

_BATCH_CELLS = 500_000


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

    shape: tuple[int, ...]
    first_centre: tuple[float, ...] | None = None
    size: tuple[float, ...] | None = None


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

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, column: int, entry: int) -> str:
        value = self.columns[column][entry].as_py()
        if value is None:
            return ""
        return f"{value:.15g}" if isinstance(value, float) else str(value).strip()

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


def check_size(file: str, rows: int, columns: int) -> None:
    if rows > limits.ROWS:
        raise too_large(file, f"{limits.ROWS:,} rows")
    if columns > limits.COLUMNS:
        raise too_large(file, f"{limits.COLUMNS:,} columns")
