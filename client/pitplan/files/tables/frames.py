"""Parquet files and DataFrames, whose columns already have types."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from pitplan.files import limits
from pitplan.files.contents import too_large
from pitplan.files.tables.table import Request, Table, check_size
from pitplan.problems import quoted


def read_parquet(data: bytes, request: Request) -> Table:
    try:
        table = parquet_columns(data, request.file)
        return typed_table(table.column_names, table.columns, table.num_rows, "Parquet", request)
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise request.refuse("damaged_file", f"Is a damaged Parquet file: {quoted(error)}", "Export it again") from None


def parquet_columns(data: bytes, file: str) -> pa.Table:
    """Text stays encoded, so that its full size can be checked before it is held."""
    facts = pyarrow.parquet.read_metadata(pa.BufferReader(data))
    _check_parquet_size(facts, file)
    names = [field.name for field in facts.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    table = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=names).read(names)
    check_bytes(sum(map(decoded_bytes, table.columns)), file)
    table.validate(full=True)
    return table


def check_bytes(size: int, file: str) -> None:
    if size > limits.TABLE_BYTES:
        raise too_large(file, f"{limits.TABLE_BYTES // 2**20:,} MiB once decompressed")


def check_cells(rows: int, columns: int, file: str) -> None:
    check_size(file, rows, columns)
    if rows * columns > limits.CELLS:
        raise too_large(file, f"{limits.CELLS:,} cells")


def read_frame(frame: Any, request: Request) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    check_size(request.file, *frame.shape)
    columns = [_from_series(series) for _, series in frame.items()]
    return typed_table([str(name) for name in frame.columns], columns, len(frame), "DataFrame", request)


def _check_parquet_size(facts: Any, file: str) -> None:
    groups = [facts.row_group(group) for group in range(facts.num_row_groups)]
    rows = max(facts.num_rows, sum(group.num_rows for group in groups))
    check_cells(rows, facts.num_columns, file)
    check_bytes(sum(group.total_byte_size for group in groups), file)


def decoded_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return 0
    return sum(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0 for chunk in column.chunks)


def _from_series(series: Any) -> pa.ChunkedArray:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # numbers and text mixed
        column = pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """As float64 or text."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        # By way of text, or a grade of 0.7 becomes 0.69999999 and misses a cut-off of 0.7.
        return column.cast(pa.string()).cast(pa.float64())
    is_number = any(test(column.type) for test in (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean))
    for kind in (pa.float64(), pa.string()) if is_number else (pa.string(),):
        try:
            return column.cast(kind)
        except pa.ArrowException:
            continue
    return pa.chunked_array([[None if cell is None else str(cell) for cell in column.to_pylist()]], pa.string())


def typed_table(names: list[str], columns: list[pa.ChunkedArray], length: int, kind: str, request: Request) -> Table:
    if request.format.names:
        if len(request.format.names) != len(names):
            cause = f"It has {len(names)} columns, but {len(request.format.names)} names are given"
            raise request.refuse("wrong_names", cause, f"Give {request.setting}.names one for each")
        names = request.format.names
    names = [" ".join(name.split()) for name in names]
    rows = np.arange(1, length + 1, dtype=np.int64)
    table = Table(request, names, [_plain(column) for column in columns], rows, {"format": kind})
    is_blank = np.ones(length, dtype=bool)
    for column in table.columns:
        if is_blank.any():
            is_blank &= column.is_null(nan_is_null=True).to_numpy()
    table.keep(~is_blank)
    return table
