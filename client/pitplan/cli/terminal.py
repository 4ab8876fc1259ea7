"""Writes to the terminal. Results go to standard output; progress, warnings and errors to standard error."""

import logging
import math
import re
import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from pitplan.problems import printable

MATERIALS = {"rock": "Rock", "ore": "Ore", "oi": "OI", "tcs": "TCS", "waste": "Waste"}
UNKNOWN = "-"
FIGURES = re.compile(r"[-\d,.% /*]*")


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class WarnHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of figures are set to the right. No cell is ever cut short or wrapped, so output can be searched."""
    lines = [[printable(str(cell)) for cell in row] for row in (headers, *rows)]
    columns = [aligned(column) for column in zip(*lines, strict=True)]
    if title:
        say()
        say(title)
    for cells in zip(*columns, strict=True):
        say("  ".join(cells).rstrip())


def aligned(column: Sequence[str]) -> list[str]:
    width = max(map(cell_len, column))
    figures = all(map(FIGURES.fullmatch, column[1:]))
    gaps = [" " * (width - cell_len(cell)) for cell in column]
    return [gap + cell if figures else cell + gap for gap, cell in zip(gaps, column, strict=True)]


def number(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None or not math.isfinite(share) else f"{share:z,.2%}"
