"""The most that is read. Each is well above a real mine's needs."""

from pitplan import contract

CASE_FILE_BYTES = 4 * 2**20
# After decompression.
TABLE_BYTES = 2 * 2**30
WORKBOOK_BYTES = 2**30
LINE_BYTES = 2**20
ROWS = contract.MOST_BLOCKS
COLUMNS = contract.MOST_GRADE_COLUMNS
# Of a Parquet or OMF file.
CELLS = 250_000_000
OMF_INDEX_BYTES = 256 * 2**20
# A drawing, or a table of a surface's points or an outline's corners.
DRAWING_BYTES = 256 * 2**20
BINARY_DXF_BYTES = 64 * 2**20
DRAWING_LINES = 40_000_000
DRAWING_OBJECTS = 1_000_000
DRAWING_CORNERS = 6_000_000
SURFACE_POINTS = 2_000_000
MINELIB_PERIODS = contract.MOST_PERIODS
MINELIB_LIMITS = contract.MOST_LIMITS
# Blocks times the columns of values and coefficients that they need.
MINELIB_VALUES = 100_000_000
